"""scge cba, from its files to the terminal, result files and the report."""

import json
import shutil

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.io.examples import COMMUTERS, DEMO
from tests.cli.test_analyses import run, values
from tests.report.pages import Page, value

TERMS = """format = 1
currency = "EUR"
unit = "million"
price_year = 2025
period = [2025, 2034]
discount_rate = 0.04
"""


@pytest.fixture
def island(tmp_path):
    return shutil.copytree(DEMO, tmp_path / "island")


def cba(capsys, folder, text, *flags, status=0):
    (folder / "cba.toml").write_text(TERMS + text, encoding="utf-8")
    return run(capsys, "cba", "demo", "--appraisal", folder / "cba.toml", *flags, status=status)


@pytest.mark.slow
def test_the_files_of_years_and_stages_are_read_and_appraised(capsys, island):
    roads = (island / "network.toml").read_text(encoding="utf-8")
    (island / "later.toml").write_text(roads.replace("value_of_time = 10", "value_of_time = 14"))
    change = 'format = 1\n[[change]]\nparameter = "sigma"\ntimes = 1.5'
    (island / "open.toml").write_text(change)
    (island / "faster.toml").write_text(
        'format = 1\n[[change]]\nfrom = "Ford"\nto = "Hills"\ntimes = {time = 0.5}'
    )
    text = """
    modelled_year = [{year = 2026}, {Year = 2030, network = "later.toml", scenario = "open.toml"}]
    [[option]]
    name = "<b>hills</b>"
    stage = [{project = "project.toml", opening = 2026}, {project = "faster.toml", opening = 2029}]
    """
    out = island / "out.nc"
    printed = cba(capsys, island, text, "--no-sensitivity", "--out", out).out
    assert printed.index("<b>hills</b>, from 2026") < printed.index("Doing nothing is best")
    assert "accidents, for which no rate is given" in printed

    model, network = scge.load("demo"), scge.load_network("demo")
    road = scge.load_project("new-road", network)
    halved = [dict(road.add[0], both_ways=False, time=67.5)]
    back = [dict(road.add[0], both_ways=False, to="Ford") | {"from": "Hills"}]
    whole = scge.Project("whole", add=halved + back, change=road.change)
    later = model.replace(sigma=1.5 * model.sigma), network.replace(value_of_time=14)
    first, last = (10 * scge.appraise(*y, road, whole).benefit for y in ((model, network), later))
    found = xarray.load_dataset(out, engine="h5netcdf").isel(option=0)
    costs = found.by_year.sel(line=["capital", "operation and maintenance"]).sum("line")
    assert_allclose(costs, [-1500, *[-10] * 9])
    expected = [first[0], (first[0] + last[0]) / 2, (first[1] + 3 * last[1]) / 4, last[1]]
    benefits = (found.by_year.sum("line") - costs).sel(year=[2026, 2028, 2029, 2034])
    assert_allclose(benefits, expected, rtol=1e-7)
    assert found.attrs["money"] == "million EUR at 2025 prices"


@pytest.mark.slow
def test_the_islands_railways_balance_and_the_report_shows_the_same_figures(capsys, tmp_path):
    flags = "--no-sensitivity", "--json", "--report", tmp_path / "cba.html"
    text = run(capsys, "cba", "demo-commuters", *flags).out
    assert "warnings" not in json.loads(text)
    npv, cells = values(text, "npv"), json.loads(text)["results"]["incidence"]
    effects = list(dict.fromkeys(cell["effect"] for cell in cells))
    table = values(text, "incidence").reshape(len(npv), len(effects), -1)
    assert_allclose(table.sum(axis=(1, 2)), npv)
    transfers = table[:, [effects.index("tolls and fares"), effects.index("rents")]]
    assert_allclose(transfers.sum(axis=2), 0, atol=1e-6)
    assert np.abs(transfers).sum(axis=2).min() > 1

    def total(*rows):
        return table[:, [effects.index(row) for row in rows]].sum(axis=(1, 2))

    users = total("time", "operating cost", "new and diverted trips")
    paid = transfers[:, 0, :4].sum(axis=1)
    regions = values(text, "regional_benefit").reshape(len(npv), -1).sum(axis=1)
    assert_allclose(regions, users + paid + values(text, "present_wider"))

    page = Page(tmp_path / "cba.html")
    assert_allclose([*map(value, page.row("Net present value"))], np.sort(npv)[::-1], atol=0.5)
    assert page.text.index("“freight line”") < page.text.index("is best")
    assert {"options", "years", "gains", "jobs"} <= page.charts.keys()
    assert "What is left out" in page.text
    assert "units of the model's tables" not in page.text


def test_the_islands_file_is_read_as_the_keywords_of_cost_benefit():
    model, network = scge.load("demo"), scge.load_network(COMMUTERS)
    keys = scge.load_appraisal(COMMUTERS, model, network)
    names = [stage["project"].name for stage in keys["option"][1]["stage"]]
    assert names == ["railway", "railway-extension"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "cba.toml: option must be given"),
        ("option = []", "give it either a project"),
        ('[option]\nproject = "bypass.toml"', "start each entry with [[option]]"),
        ('[[option]]\nproject = "bypas.toml"', "Did you mean 'bypass.toml'"),
        ("[[option]]\nproject = 3", "project must be text"),
        ('[[option]]\nproject = {soon = "bypass.toml"}', "must be a calendar year"),
        ('[[option]]\nproject = "bypass.toml"\nopening = "2030"', "without quotes"),
        ('[[option]]\nproject = "bypass.toml"\ncost = 3', "option 1: unknown key 'cost'"),
        ('[[option]]\nproject = "bypass.toml"\n' * 2, "another option is called bypass"),
        ('[[option]]\nproject = "bypass.toml"\n' * 51, "the limit is 50"),
        ('[[option]]\n[[option.stage]]\nproject = "bypass.toml"', "stage 1: opening must be given"),
    ],
)
def test_mistakes_in_the_file_get_a_remedy(capsys, island, text, words):
    assert words in cba(capsys, island, text, status=2).err


def test_a_model_without_the_file_says_how_to_name_one(capsys):
    assert "Name one with --appraisal" in run(capsys, "cba", "demo", status=2).err
