"""Levels: the chapter's tables, other methods' answers, and random economies."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import scge_jax as scge
from benchmarks import homogeneous as benchmark
from benchmarks.homogeneous import random_model
from benchmarks.methods import quietly
from scge_jax.analysis.invariants import invariant_gaps
from scge_jax.cli import main
from tests.models.homogeneous_equations import (
    assert_equilibrium,
    awkward,
    balances,
    hauls,
    quiet_solve,
)

pytestmark = pytest.mark.slow

TABLES = json.loads((Path(__file__).parent / "isard_azis_printed.json").read_text())
SOURCES = {f"8-1 row {n}": ("isard-azis-8-1", f"row-{n}") for n in range(1, 9)} | {
    "8-2 H-O": ("isard-azis-8-2", "no-distance"),
    "8-2 I/A1": ("isard-azis-8-2", None),
    "8-2 I/A2": ("isard-azis-8-2", "plant-in-a"),
    "8-2 I/A3": ("isard-azis-8-2", "plant-in-b"),
    "8-3": ("isard-azis", None),
}
SERVICES = {"4": "AB", "5": "BA", "6": "ZA", "7": "ZB", "8": "AZ", "9": "BZ"}


def read(model, found, key):
    """Return a value by the chapter's numbering, or None for a price that is not unique."""
    kind, name = key.split()
    if kind == "income":
        return found.income["ABZ".index(name)]
    item, places = name.split(".")
    at = tuple("ABZ".index(place) for place in places.replace("W", "A").split(">"))
    if item in "KL":
        return found.factor_price[*at, "KL".index(item)]
    if item in SERVICES:
        origin, end = map("ABZ".index, SERVICES[item])
        if kind == "price":
            return model.array("transport_input")[origin, end] @ found.factor_price[origin]
        miles = model.array("distance")[origin, end]
        return miles * model.array("weight") @ found.shipment[origin, end]
    at = (*at, int(item) - 1)
    if kind == "price":
        return None if found.price_not_unique[at] else found.price[at]
    return (found.shipment if ">" in places else found.output)[at]


@pytest.mark.parametrize("table", SOURCES)
def test_the_chapters_tables(table):
    model, case = scge.load(*SOURCES[table]), TABLES[table]
    if table == "8-2 I/A2":  # That column alone has another numeraire.
        model = model.replace(price_level=4.55)
    found = jax.device_get(quiet_solve(model))
    assert_equilibrium(model, found, pooled=table.startswith("8-1"))
    for key, value in case["solution"].items():
        ours = read(model, found, key)
        if ours is None:
            assert (key, case["solution"]["level 3.B"]) == ("price 3.B", 0)
        else:
            assert ours == pytest.approx(value, abs=3e-6 * (value > 0), rel=0), key
    for key, value in case["printed"].items() if case["tolerance"] else ():
        assert read(model, found, key) == pytest.approx(value, case["tolerance"], 0.0011), key


def test_the_plant_costs_less_in_b_before_it_is_built_and_after():
    def cost(scenario, region):
        found = scge.solve(scge.load("isard-azis-8-2", scenario))
        return 0.2 * float(found.factor_price[region].sum() / found.price[0, 0])

    assert_allclose([cost(None, 0), cost(None, 1)], np.array([2.001, 1.960]) / 8.635, rtol=1e-3)
    assert_allclose([cost("plant-in-a", 0), cost("plant-in-b", 1)], [0.23449, 0.22835], rtol=1e-4)


def assert_accounts_balance(model, found):
    payments = jax.device_get(jax.jit(type(model).payments)(model, found._unknowns))
    books = balances(model, payments)
    receipts, outlays = np.array(list(books.values())).T
    assert_allclose(receipts, outlays, rtol=1e-8, atol=1e-9 * receipts.max())
    return books


def test_the_sam_keeps_prices_raises_outputs_by_a_tenth_and_balances():
    model = scge.load("isard-azis-sam")
    found, plain = quiet_solve(model), quiet_solve(scge.load("isard-azis"))
    assert_allclose(found.price, plain.price, rtol=1e-8)
    assert_allclose(found.output, np.array(plain.output) * [1.1, 1.1, 1], rtol=1e-8)
    books = assert_accounts_balance(model, found)
    printed = {
        ("activity", "A", "grain"): 1.22416,
        ("activity", "B", "textiles"): 1.40450,
        ("household", "A", "urban"): 0.63141,
        ("household", "A", "rural"): 0.86678,
        ("government", "A", None): 0.02697,
        ("investment", "A", None): 0.14982,
        ("freight", "A", None): 0.00895 + 0.00080,
    }
    assert_allclose([books[key][0] for key in printed], list(printed.values()), atol=2e-5)
    spent = np.sum(found.consumption, axis=1) + found.government + found.investment
    assert_allclose(spent, found.real_income)
    assert_allclose(found.consumption[0] * found.consumer_price[0], [0.5569, 0.7645], atol=1e-4)


def test_taxes_that_adjust_and_saving_that_moves_between_regions():
    random = np.random.default_rng(0)
    model = random_model(4, 3).replace(
        households=["rich", "poor"],
        ownership=[[0.8, 0.3], [0.2, 0.7]],
        mobility={"F1": "everywhere"},
        saving_rate=random.uniform(0, 0.3, (4, 2)),
        factor_tax_rate=0.1,
        transfer=[0, 0.01],
        government_demand=[0.03, 0.02, 0.04, 0.01],
        investment_demand=[1, 2, 0, 1],
        government_adjusts="tax",
        investment_adjusts="inflow",
    )
    found = jax.device_get(scge.solve(model))
    spent = found.consumption.sum(axis=1) + found.government + found.investment
    assert np.abs(spent / found.real_income - 1).max() > 0.05
    assert_equilibrium(model, found, np.array([True, False]), spent * found.consumer_price)
    assert_accounts_balance(model, found)
    assert_allclose(found.government, model.government_demand)
    assert_allclose(found.investment / found.investment[0], [1, 2, 0, 1])
    with pytest.warns(scge.ModelWarning, match="less than nothing at region R2"):
        scge.solve(model.replace(government_demand=[0, 1.2 * found.real_income[1], 0, 0]))


def test_small_awkward_economies():
    for seed in range(150):
        for model in (awkward(4, 3, seed), awkward(4, 3, seed, distance=0)):
            assert_equilibrium(model, jax.device_get(quiet_solve(model)))


def test_thirty_regions_and_five_goods_from_a_cold_start():
    for seed in range(6):
        for model in (random_model(30, 5, seed), awkward(30, 5, seed)):
            found = jax.device_get(quiet_solve(model))
            assert_equilibrium(model, found)
            assert np.count_nonzero(found.shipment) < 4500 / (10 if seed % 2 == 0 else 2)


def test_units_change_neither_the_answer_nor_the_search():
    model, tons = random_model(4, 3, 1).replace(sigma_factor=0.5), np.array([1e-6, 1, 1e7])
    other = model.replace(
        endowment=1e9 * model.array("endowment"),
        productivity=tons * model.array("productivity"),
        input_coefficient=tons[:, None] / tons * model.array("input_coefficient"),
        weight=model.array("weight") / tons,
    )
    found, again = scge.solve(model), scge.solve(other)
    assert_allclose(again.shipment, 1e9 * tons * found.shipment, rtol=1e-9)
    assert_allclose(again._unknowns, found._unknowns, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_with_fixed_ratios_and_one_consumed_good_it_is_a_linear_programme(seed):
    """That good ships for nothing, so the equilibrium maximises the world's consumption of it."""
    model = random_model(4, 3, seed)
    weight = model.array("weight") * [0, 1, 1]
    model = model.replace(sigma_factor=0, consumption_share=[1, 0, 0], weight=weight)
    same, goods = np.eye(4), np.eye(3)
    making = np.einsum("rs,rig->risg", same, goods - model.array("input_coefficient"))
    shipping = np.einsum("rod,ig->riodg", same[:, None] - same[..., None], goods)
    eating = -np.einsum("rs,i->ris", same, goods[0])
    use = model.array("factor_input") / model.array("productivity")[:, None]
    hiring = [np.einsum("rs,rfg->rfsg", same, use), np.einsum("ro,odgf->rfodg", same, hauls(model))]
    markets = np.hstack([part.reshape(12, -1) for part in (making, shipping, eating)])
    factors = np.hstack([*(part.reshape(8, -1) for part in hiring), np.zeros((8, 4))])
    aim = np.r_[np.zeros(60), -np.ones(4)]
    best = linprog(aim, factors, model.array("endowment").ravel(), markets, np.zeros(12))
    found = quiet_solve(model)
    assert found.real_income.sum() == pytest.approx(-best.fun, rel=1e-8)
    assert_allclose(found.factor_price.ravel(), -best.ineqlin.marginals, atol=1e-7)


def test_the_applied_model_tends_to_it_as_sigma_grows():
    """Both regions start out alike. Then A gets capital, and B gets better at making grain."""
    shares = np.array([[0.25, 0.5], [0.75, 0.5]])
    endowment, productivity = np.array([[1.6, 1], [1, 1]]), np.array([[1, 1], [1.1, 1]])
    applied = scge.Applied(
        trade=np.full((2, 2, 2), 0.5),
        intermediate=np.zeros((2, 2, 2)),
        value_added=np.stack([shares, shares]),
        final_demand=1.0,
        sigma=2.0,
        endowment=endowment,
        productivity=productivity,
    )
    model = scge.load("isard-azis-8-2", "no-distance")
    limit = quiet_solve(
        model.replace(endowment=endowment * shares.sum(axis=1), productivity=productivity)
    )
    gaps = [
        np.abs(scge.solve(applied.replace(sigma=sigma)).real_income - limit.real_income / 2).max()
        for sigma in (10, 100, 1000)
    ]
    assert gaps[2] < gaps[1] / 5 < gaps[0] / 10
    assert gaps[2] < 1e-3


def test_the_baselines_of_the_benchmark_find_the_same_outputs():
    model = random_model(4, 3, 1)
    baseline, output = benchmark.Baseline(model), scge.solve(model).output
    for name in ("our path, in NumPy", "augmented Lagrangian"):
        with quietly():
            root = baseline.unit * benchmark.METHODS[name][-1](baseline, np.inf)
        assert_allclose(root[20:32], output.ravel(), atol=1e-8)


def test_a_region_without_a_factor_cannot_use_it():
    model = random_model(4, 3, 2)
    inputs, endowment = np.array(model.factor_input), np.array(model.endowment)
    inputs[:, 0, 0], endowment[3, 0] = 0, 0
    model = model.replace(factor_input=inputs, endowment=endowment, transport_input=[0, 0.1])
    found = scge.solve(model)
    assert found.factor_price[3, 0] == 0
    assert (np.asarray(found.output[3]) > 0).tolist() == [True, False, False]
    assert found.employment[3, 1] == pytest.approx(endowment[3, 1])


def test_a_folder_holds_the_model_and_the_commands_take_it(tmp_path, capsys):
    model = scge.load("isard-azis-sam")
    scge.save(model, tmp_path / "sam")
    again = scge.load(tmp_path / "sam")
    assert again.chosen_settings() == model.chosen_settings()
    jax.tree.map(assert_allclose, again, model)
    assert main(["solve", "isard-azis-8-2", "--scenario", "plant-in-b"]) == 0
    shown = capsys.readouterr().out
    assert "5.30641" in shown
    assert "not_unique" not in shown


def test_theory_holds():
    gaps = invariant_gaps(scge.load("isard-azis-8-2"))
    assert {"Walras' law", "Homogeneity"} < gaps.keys()
    assert max(gaps.values()) < 1e-10


def test_a_numeraire_without_a_price_is_named():
    model = scge.load("isard-azis")
    with pytest.raises(scge.SolveError, match=r"numeraire .* has the price 0"):
        scge.solve(scge.Change("endowment", region="A", set=0).apply(model))


def test_a_technology_that_yields_nothing_is_named():
    with pytest.raises(scge.SolveError, match=r"(?s)worst equation is .* at .*uses up as much"):
        scge.solve(random_model(4, 3).replace(input_coefficient=0.4))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"consumption_share": [0.5, 0.3, 0]}, "adds up to 0.8 at region A"),
        ({"productivity": [1, 1, 0]}, "demand at region A, sector grain, but no region"),
        ({"endowment": [0, 1]}, "an endowment of each factor"),
        ({"endowment": 0}, "0 everywhere"),
        ({"households": ["a", "b"], "ownership": 0.4}, "0.8 at region A, factor capital"),
        ({"investment_adjusts": "inflow"}, "in proportion to investment_demand"),
        ({"government_demand": 1}, 'Set government_adjusts to "saving"'),
        ({"mobility": {"labor": "everywere"}}, "Did you mean 'everywhere'"),
        ({"numeraire": {"price": "price", "factor": "labor"}}, "unknown axis 'factor'"),
    ],
)
def test_bad_input_is_refused(changes, message):
    model = scge.load("isard-azis").replace(input_coefficient={"input": {"coal": 0.1}})
    with pytest.raises(scge.InputError, match=message):
        model.replace(**changes)


def test_a_model_past_the_limit_is_refused():
    labels = {"regions": range(1000), "sectors": range(40), "factors": ["labor"]}
    with pytest.raises(scge.InputError, match=r"41,000 markets; .* limit is 3,000"):
        scge.Homogeneous(**labels, endowment=1, distance=1, transport_input=1)
