import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scge_jax as scge
from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.negatives import without_negatives
from scge_jax.accounts.reconcile import reconciled
from scge_jax.core.labels import Labels
from tests.accounts.tables import gaps

ROWS = ("A", "B", "C", "empty", "wages", "surplus", "taxes")
COLUMNS = ("A", "B", "C", "empty", "households", "stocks", "exports")


def table(**changes):
    """Three sectors with an output of 1,000 each, and an empty one. `A_B=1` adds 1 to a cell."""
    cells = np.array(
        [
            [100, 200, 50, 0, 500, 0, 150],
            [150, 50, 100, 0, 600, 0, 100],
            [50, 100, 50, 0, 780, 0, 20],
            [0, 0, 0, 0, 0, 0, 0],
            [400, 350, 500, 0, 0, 0, 0],
            [290, 280, 270, 0, 0, 0, 0],
            [10, 20, 30, 0, 0, 0, 0],
        ],
        dtype=float,
    )
    for name, amount in changes.items():
        row, column = name.split("_")
        cells[ROWS.index(row), COLUMNS.index(column)] += amount
    money = {
        "trade": cells[None, None, :4, :6].sum(axis=-1),
        "intermediate": cells[None, :4, :4],
        "value_added": cells[None, 4:6, :4],
        "output_tax": cells[None, 6, :4],
        "final_demand": cells[None, :4, 4],
        "inventory": cells[None, :4, 5],
        "exports": cells[None, :4, 6],
    }
    labels = Labels({"region": ["nation"], "sector": ROWS[:4], "factor": ROWS[4:6]})
    return without_negatives(Benchmark(labels, money), AdjustmentLog())


STRAYS = [f"empty_{column}" for column in COLUMNS] + [f"{row}_empty" for row in ROWS[:1] + ROWS[4:]]


@pytest.mark.parametrize(("amount", "balance"), [(1, False), (-1, False), (60, True), (-60, True)])
@pytest.mark.parametrize("cell", STRAYS)
def test_a_stray_cell_anywhere_in_an_empty_sector_is_dropped(cell, amount, balance):
    log, clean = AdjustmentLog(), table()
    found = reconciled(table(**{cell: amount}), balance, log)
    assert f"sector empty ({abs(amount)})" in log.dropped[0]
    assert abs(gaps(found)).max() <= abs(amount) * (cell == "A_empty" and not balance) + 1e-9
    if cell != "A_empty":  # There it is a sale of A's, which stays.
        for name in clean.money:
            assert_array_equal(found[name], clean[name], err_msg=name)


def test_the_buyer_of_a_stray_sale_keeps_its_costs():
    found = reconciled(table(empty_A=8, wages_A=-8), False, AdjustmentLog())
    assert_array_equal(found["output_tax"], [[18, 20, 30, 0]])
    assert not gaps(found).any()


def test_a_large_sector_with_one_side_is_refused_without_invented_costs():
    with pytest.raises(scge.InputError, match="0 or less, and differ from costs by 300") as caught:
        reconciled(table(empty_stocks=-300), True, AdjustmentLog())
    assert "come to 300" not in str(caught.value)


@pytest.mark.parametrize("balance", [False, True])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"wages_A": 690, "wages_B": 630, "wages_C": 770},
            "41.1% .* limit is 10%.* half of all value added.* Costs exceed sales",
        ),
        (
            {"taxes_A": 160, "taxes_B": 40, "taxes_C": 20},
            "one sign .* is 3%.* subsidies with a positive sign",
        ),
        (
            {"A_households": 90, "B_households": 60, "C_households": 10},
            "Sales exceed costs: look for a missing line of imports",
        ),
        (
            {"taxes_A": -20, "taxes_B": -40, "taxes_C": -60},
            "twice taxes less subsidies, whose sign may be wrong",
        ),
        ({"wages_A": -280}, "more than 25% of its account"),
    ],
)
def test_gaps_that_point_to_a_misread_are_never_balanced(changes, message, balance):
    with pytest.raises(scge.InputError, match=message) as caught:
        reconciled(table(**changes), balance, AdjustmentLog())
    assert "add --balance" not in str(caught.value)


@pytest.mark.parametrize(
    "changes",
    [
        {"A_B": 100},
        {"A_households": 120},
        {"A_households": 20, "B_households": 25, "C_households": 15},
        {"empty_households": 20, "wages_empty": 2},
    ],
)
def test_errors_of_measurement_are_balanced_when_that_is_asked_for(changes):
    with pytest.raises(scge.InputError, match="add --balance"):
        reconciled(table(**changes), False, AdjustmentLog())
    found = reconciled(table(**changes), True, AdjustmentLog())
    assert abs(gaps(found)).max() < 1e-9
    assert_allclose(found.sales().sum(), 3000, rtol=0.04)
