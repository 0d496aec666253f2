import re

import pytest

import scge_jax as scge
from scge_jax.io.folder import read
from tests.conftest import INPUTS

CODES = {"North": "N", "South": "S", "Isle": "I"}


def recode(path, codes, pattern=r"\w+"):
    path.write_text(re.sub(pattern, lambda m: codes.get(m[0], m[0]), path.read_text()))


@pytest.mark.parametrize("codes", [CODES, {"South": "ZA"}])
def test_two_tables_with_different_codes_are_refused(folder, codes):
    recode(folder / "final_demand.csv", codes)
    words = (
        r"final_demand.csv, line \d.* trade.csv seem to use different codes for the same regions"
    )
    with pytest.raises(scge.InputError, match=words):
        read(folder)


def test_origins_and_destinations_with_different_codes_are_refused(folder):
    recode(folder / "trade.csv", CODES, r"(?m)^\w+")
    with pytest.raises(scge.InputError, match="origins have N, S, I, where its destinations have"):
        read(folder)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("N,farm,0\nS,farm,0\nI,farm,0", "different codes for the same regions"),
        ("North,A,0\nNorth,B,0\nNorth,C,0", "different codes for the same sectors"),
        ("North,farm,0\nSouth,farm,0\nIsle,farm,0\nMoon,farm,0", "line 5: unknown region 'Moon'"),
    ],
)
def test_a_table_of_zeros_does_not_double_the_labels(folder, rows, words):
    (folder / "inventory.csv").write_text(f"region,sector,value\n{rows}\n")
    with pytest.raises(scge.InputError, match=words):
        read(folder)


def test_a_row_of_zeros_may_add_an_empty_sector(folder):
    with (folder / "inventory.csv").open("a") as file:
        file.write("North,mining,0\n")
    with pytest.warns(scge.ModelWarning, match="adds the sector 'mining'"):
        assert scge.load(folder).labels["sector"][-1] == "mining"


def test_tables_that_do_not_balance_can_be_read():
    assert read(INPUTS / "unbalanced").draft.array("trade")[0, 1, 0] == 900
