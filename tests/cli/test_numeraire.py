"""Every output names what its prices and money values are measured in."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray

import scge_jax as scge
from scge_jax.cli import main
from scge_jax.io.results import Output, Table, write
from tests.report.pages import Page

NAME = "the consumer price of region B (consumer_price = 1)"


def test_a_solve_names_the_price_that_it_holds(tmp_path, capsys):
    model = scge.Applied(
        trade=[[[60], [20]], [[20], [40]]],
        intermediate=0,
        value_added=[[[80]], [[60]]],
        final_demand=[[80], [60]],
        sigma=4,
        productivity={"A": 1.2},
        numeraire={"price": "consumer_price", "region": "B"},
        regions=["A", "B"],
    )
    scge.save(model, tmp_path / "m")
    command = ["solve", str(tmp_path / "m")]
    assert main([*command, "--json", "--report", str(tmp_path / "r.html")]) == 0
    found = json.loads(capsys.readouterr().out)
    prices = {row["region"]: row["value"] for row in found["results"]["consumer_price"]}
    assert (found["numeraire"], prices["B"]) == (NAME, pytest.approx(1))
    assert prices["A"] < 0.99
    assert f"Numeraire: {NAME.replace('_', ' ')}." in Page(tmp_path / "r.html").text
    assert main(command) == 0
    assert f"Numeraire: {NAME}." in capsys.readouterr().out


@pytest.mark.parametrize("by_scenario", [False, True])
def test_every_format_names_it_and_its_values_stay_numbers(by_scenario, tmp_path):
    axes = {"scenario": [0], "region": ["A", "B"]} if by_scenario else {"region": ["A", "B"]}
    values = np.array([[1.5, 2.5]] if by_scenario else [1.5, 2.5])
    output = Output({"numeraire": NAME}, {"income": Table(axes, values)}, by_scenario)
    for name in ("folder", "a.xlsx", "a.nc", "a.csv"):
        write(output, tmp_path / name)
    for about in (
        pd.read_csv(tmp_path / "folder" / "about.csv", index_col=0),
        pd.read_excel(tmp_path / "a.xlsx", "about", index_col=0, engine="openpyxl"),
    ):
        assert about.loc["numeraire", "value"] == NAME
    assert xarray.load_dataset(tmp_path / "a.nc").attrs["numeraire"] == NAME
    one_file = pd.read_csv(tmp_path / "a.csv")
    if by_scenario:
        assert one_file.loc[0, ["income[B]", "numeraire"]].tolist() == [2.5, NAME]
    else:
        assert one_file["value"].dtype == float
        assert f"numeraire: {NAME}" in one_file["result"].tolist()


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("demo", {}, "total factor income"),
        ("demo", {"numeraire": "price"}, "benchmark-weighted average price (mean price = 1)"),
        ("demo-years", {}, "follows the growth trend"),
        ("demo-years", {"numeraire": "consumer_price"}, "consumer_price = 1), in every year"),
        ("ando-meng", {}, "money of the exogenous transport_cost"),
        ("ando-meng", {"exports": 1, "import_share": 0.1}, "import_price and transport_cost"),
        ("ando-meng", {"transport_pricing": "unit_cost"}, "unweighted average freight rate"),
        ("isard-azis", {}, "region A, factor labor (factor_price = price_level)"),
    ],
)
def test_each_kind_of_model_says_what_fixes_its_price_level(name, settings, words):
    assert words in scge.load(name).replace(**settings).numeraire_name()
