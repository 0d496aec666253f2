import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from benchmarks.reference import assert_applied_equilibrium
from experiments.synthetic import random_shocks, random_table
from scge_jax.analysis.equilibrium import equilibrate
from scge_jax.analysis.invariants import invariant_gaps
from scge_jax.solver.descent import descend
from scge_jax.solver.system import Options

RATIOS = ("price", "purchase_price", "output", "factor_price", "consumer_price", "real_income")


def assert_replicates(model):
    found = scge.solve(model)
    for name in RATIOS:
        assert_allclose(found.results[name], 1, rtol=1e-13, err_msg=name)
    assert_allclose(found.trade, model.trade, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:this equilibrium is unstable")
def test_the_benchmark_replicates_at_any_elasticities():
    model = scge.Applied(**random_table(0), sigma=4)
    for sigma in (0, 0.5, 1, 30):
        assert_replicates(model.replace(sigma=sigma, sigma_top=sigma, sigma_factor=sigma))


@pytest.mark.parametrize(
    ("shape", "freight", "nest"),
    [((3, 3), True, False), ((3, 3), True, True), ((14, 7), False, False)],
)
def test_random_scenarios_meet_every_equation(shape, freight, nest):
    for seed in range(12):
        model = scge.Applied(**random_table(seed, *shape, freight=freight, zeros=0.4), sigma=4)
        model = random_shocks(model, seed).replace(sigma_local=1.0 + seed % 3 if nest else None)
        if seed % 2:  # One σ for each sector, and Cobb-Douglas firms: both have short cuts.
            model = model.replace(sigma=model.array("sigma")[0], sigma_top=1)
        assert_applied_equilibrium(model, scge.solve(model).results)


def test_money_units_and_the_order_of_regions_change_no_ratio():
    model = random_shocks(scge.Applied(**random_table(1), sigma=4), 1)
    base, order = scge.solve(model), [2, 0, 1]
    money = {n: 1e12 * cells for n, cells in random_table(1).items() if np.ndim(cells)}
    shuffled = {}
    for name in filter(model.is_given, model.parameters):
        shuffled[name] = model.array(name)
        for position, axis in enumerate(model.parameters[name].axes):
            if axis in ("region", "origin", "destination"):
                shuffled[name] = shuffled[name].take(order, position)
    in_yen, reordered = scge.solve(model.replace(**money)), scge.solve(model.replace(**shuffled))
    for name in RATIOS:
        assert_allclose(in_yen.results[name], base.results[name], rtol=1e-9)
        assert_allclose(reordered.results[name], np.asarray(base.results[name])[order], rtol=1e-9)


@pytest.mark.parametrize("regions", [4, 160])
def test_real_wages_follow_the_own_share_with_one_sector(regions):
    model = scge.Applied(**random_table(2, regions, 1, 1, freight=False, plain=True), sigma=5)
    cost = np.random.default_rng(0).uniform(0.6, 1.8, (regions, regions)) ** (1 - np.eye(regions))
    found = scge.solve(model.replace(iceberg=cost[:, :, None]))
    trade = model.array("trade")[:, :, 0]
    own_ratio = np.diagonal(found.trade_share[:, :, 0]) / np.diagonal(trade / trade.sum(axis=0))
    real_wage = found.factor_price[:, 0, 0] / found.consumer_price
    assert_allclose(real_wage, own_ratio ** (1 / (1 - 5)), rtol=1e-9)


def test_the_first_order_gain_is_the_freight_saved():
    model = scge.Applied(**random_table(3, plain=True), sigma=4, sigma_top=0.5)
    slopes = scge.elasticities(model, "ev", "transport_cost", log=False)
    assert_allclose(slopes.sum("region"), -model.array("freight"), rtol=1e-7)


def test_the_models_own_invariants_hold(shocked):
    gaps = invariant_gaps(shocked)
    assert len(gaps) == 5
    assert max(gaps.values()) < 1e-9


def test_continuation_reaches_a_shock_that_a_cold_start_cannot():
    cost = np.where(np.eye(3)[:, :, None], 1, np.random.default_rng(11).lognormal(1, 3, (3, 3, 3)))
    model = scge.Applied(**random_table(4, plain=True), sigma=50, iceberg=cost)
    economy = model.blocks()[0]()
    cold = jax.jit(lambda system: descend(system, system.start(), 1e-10, 30, True))(economy)
    assert cold[1].status != 0
    assert_applied_equilibrium(model, scge.solve(model).results, rtol=1e-7)


def test_the_preconditioner_keeps_krylov_solves_short():
    model = random_shocks(scge.Applied(**random_table(0, 14, 7, freight=False), sigma=4), 0)
    report = equilibrate(model, options=Options("krylov"))._report
    assert 0 < report.products < 15 * report.steps
    report = equilibrate(model)._report  # Quasi-Newton steps rest on the same inverse.
    assert (report.products, report.steps < 30) == (0, True)


def test_the_preconditioner_knows_the_rest_of_the_world():
    table = random_table(1, 12, 6, abroad=True)
    model = scge.Applied(**table, sigma=8, sigma_import=3, sigma_export=6, transport_cost=0.5)
    report = equilibrate(model, options=Options("krylov"))._report
    assert 0 < report.products < 13 * report.steps


def test_rounding_is_reported_and_is_no_effect():
    table = {n: np.round(v, 1) if np.ndim(v) else v for n, v in random_table(5).items()}
    with pytest.warns(scge.ModelWarning, match="only to rounding"):
        model = scge.Applied(**table, sigma=4)
    assert_replicates(model)
    rounded, exact = (
        scge.solve(m.replace(iceberg=0.999)).real_income - 1
        for m in (model, scge.Applied(**random_table(5), sigma=4))
    )
    assert_allclose(rounded, exact, rtol=0.01)


def test_negative_final_demand_counts_as_inventory():
    table = random_table(6)
    table["inventory"][1, 2] += table["final_demand"][1, 2]
    table["final_demand"][1, 2] = 0
    tidy = scge.Applied(**table, sigma=4, iceberg=0.9)
    table["inventory"][1, 2] += 5
    table["final_demand"][1, 2] = -5
    with pytest.warns(scge.ModelWarning, match="counts as inventory: -5 .* region R2, sector S3"):
        awkward = scge.Applied(**table, sigma=4, iceberg=0.9)
    assert_applied_equilibrium(tidy, scge.solve(awkward).results)


def test_a_light_loss_stays_and_a_heavy_one_counts_as_a_subsidy():
    def with_capital(value):
        table = random_table(7)
        table["output_tax"][0, 1] += table["value_added"][0, 1, 1] - value
        table["value_added"][0, 1, 1] = value
        return scge.Applied(**table, sigma=4, sigma_factor=0.6, iceberg=0.9)

    assert_applied_equilibrium(with_capital(-2), scge.solve(with_capital(-2)).results)
    with pytest.warns(scge.ModelWarning, match="value_added counts as output_tax"):
        heavy = with_capital(-500)
    assert_applied_equilibrium(with_capital(0), scge.solve(heavy).results)


@pytest.mark.filterwarnings("ignore:tariff_rate falls on home sales")
def test_tariff_rates_follow_a_new_benchmark_unless_they_were_set():
    model = scge.Change("tariff_rate", origin=0, set=0.5).apply(
        scge.Applied(**random_table(0), sigma=4)
    )
    fresh = scge.Applied(**random_table(1), sigma=4)
    rates = model.replace(**random_table(1)).array("tariff_rate")
    assert (rates[0] == 0.5).all()
    assert_allclose(rates[1:], fresh.array("tariff_rate")[1:])


def test_transport_cost_without_freight_points_to_iceberg():
    model = scge.Applied(**random_table(0, freight=False), sigma=4)
    with pytest.raises(scge.InputError, match="iceberg"):
        model.replace(transport_cost=0.9)
    with pytest.raises(scge.InputError, match="iceberg"):
        scge.sweep(model, transport_cost=[0.9, 1.0])


def test_bad_benchmarks_are_refused():
    table = random_table(0)
    with pytest.raises(scge.InputError, match="needs a transport_sector"):
        scge.Applied(**(table | {"transport_sector": None}), sigma=4)
    table["intermediate"][2, 0, 1] += 3
    with pytest.raises(scge.InputError, match=r"(?s)2 of 18 accounts.*region R3, sector S2"):
        scge.Applied(**table, sigma=4)
    apart = {"trade": np.eye(2)[:, :, None], "intermediate": 0, "final_demand": 1}
    with pytest.raises(scge.InputError, match="no link"):
        scge.Applied(**apart, value_added=np.ones((2, 1, 1)), sigma=4)


def test_an_impossible_scenario_names_the_equation_and_the_cause():
    model = scge.Applied(**random_table(0), sigma=4, deficit_scale=500)
    with pytest.raises(
        scge.SolveError, match=r"(?s)worst equation is .* region R\d.*deficit_scale"
    ):
        scge.solve(model)


def test_the_demo_road_helps_the_hills_most():
    model = scge.load("demo", "new-road")
    found = scge.solve(model)
    assert_applied_equilibrium(model, found.results)
    assert found.to_dataset().real_income.idxmax() == "Hills"
