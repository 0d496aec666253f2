import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import scge_jax as scge
from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.balance import balanced
from scge_jax.accounts.benchmark import Benchmark
from tests.accounts.tables import MONEY, gaps, open_model
from tests.conftest import INPUTS

ROUTES = ("trade", "freight", "tariff")


def disturbed(seed, noise, *sizes):
    benchmark, random = Benchmark.of(open_model(seed, *sizes)), np.random.default_rng(seed)
    return benchmark.with_money(
        **{n: a * random.lognormal(0, noise, a.shape) for n, a in benchmark.money.items()}
    )


def test_an_optimiser_finds_the_same_least_cross_entropy():
    old = disturbed(0, 0.3, 2, 2)
    assert (old["inventory"] < 0).any()
    sizes = {name: abs(old[name]) for name in MONEY if name not in ROUTES}
    sizes["route"] = sum(abs(old[name]) for name in ROUTES)
    weight = np.concatenate([size.ravel() for size in sizes.values()])
    starts = np.cumsum([size.size for size in sizes.values()])[:-1]

    def tables(z):
        parts = dict(zip(sizes, np.split(z, starts), strict=True))
        return {n: old[n] * parts.get(n, parts["route"]).reshape(old[n].shape) for n in MONEY}

    best = minimize(
        lambda z: (weight @ (z * np.log(z) - z + 1) / 100, weight * np.log(z) / 100),
        np.ones(len(weight)),
        jac=True,
        method="SLSQP",
        bounds=[(1e-3, None)] * len(weight),
        constraints={"type": "eq", "fun": lambda z: gaps(tables(z))},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    new = balanced(old, AdjustmentLog())
    for name, expected in tables(best.x).items():
        assert_allclose(new[name], expected, rtol=1e-4, atol=1e-5, err_msg=name)


@pytest.mark.parametrize(("seed", "noise"), [(1, 1e-7), (2, 0.05), (3, 1), (4, 5)])
def test_both_balances_hold_and_signs_zeros_and_rates_are_kept(seed, noise):
    old = disturbed(seed, noise, 6, 5)
    new = balanced(old, AdjustmentLog())
    assert abs(gaps(new)).max() < 1e-12 * new.sales().max()
    for name in MONEY:
        assert_array_equal(np.sign(new[name]), np.sign(old[name]))
    for name in ("freight", "tariff"):
        assert_allclose(new[name] * old["trade"], old[name] * new["trade"], rtol=1e-13)


@pytest.mark.parametrize("unit", [1e-12, 1e18])
def test_the_currency_does_not_matter(unit):
    old = disturbed(5, 0.3)
    new = balanced(old, AdjustmentLog())
    other = balanced(old.with_money(**{n: old[n] * unit for n in MONEY}), AdjustmentLog())
    for name in MONEY:
        assert_allclose(other[name], new[name] * unit, rtol=1e-10)


def test_a_tiny_region_is_balanced_as_closely_as_the_others():
    old, size = disturbed(6, 0.3), np.array([1e-10, 1, 1, 1])
    small = {n: (old[n].T * size).T for n in MONEY if n not in ROUTES}
    small |= {n: old[n] * np.minimum.outer(size, size)[..., None] for n in ROUTES}
    relative = (
        gaps(balanced(old.with_money(**small), AdjustmentLog())).reshape(2, 4, 4) / size[:, None]
    )
    assert abs(relative).max() < 1e-9


def test_a_balanced_table_is_left_alone():
    old, log = Benchmark.of(scge.load(INPUTS / "clean")), AdjustmentLog()
    assert balanced(old, log) is old
    assert not log.moved


@pytest.mark.parametrize(
    ("emptied", "words"),
    [
        (["intermediate", "value_added", "output_tax"], "Sales at region R2, sector S1 .* to 0"),
        ([*ROUTES, "imports", "inventory"], "Purchases at region R2, sector S1 are 0"),
    ],
)
def test_an_account_with_one_side_is_named(emptied, words):
    old = disturbed(7, 0.1)
    tables = {name: old[name].copy() for name in emptied}
    for name, table in tables.items():
        table[(slice(None), 1, 0) if name in ROUTES else (1, ..., 0)] = 0
    with pytest.raises(scge.InputError, match=f"signs and zeros are kept. {words}"):
        balanced(old.with_money(**tables), AdjustmentLog())


def test_load_balances_only_when_asked_and_says_so():
    with pytest.raises(scge.InputError, match="scge check MODEL --balance"):
        scge.load(INPUTS / "unbalanced")
    with pytest.warns(scge.ModelWarning) as caught:
        model = scge.load(INPUTS / "unbalanced", INPUTS / "clean" / "scenario.toml", balance=True)
    assert "origin North, destination South, sector farm, from 900" in str(caught[1].message)
    assert type(model) is scge.Applied
    assert model.array("iceberg").min() == 0.9
    assert abs(gaps(Benchmark.of(model))).max() < 1e-9


def test_regions_that_trade_only_with_the_rest_of_the_world_are_connected():
    table = {"trade": np.eye(2)[..., None], "intermediate": 0, "sigma": 2, "factors": ["labor"]}
    with pytest.raises(scge.InputError, match="no link"):
        scge.Applied(**table, value_added=1, final_demand=1)
    model = scge.Applied(**table, value_added=2, final_demand=2, imports=1, exports=1)
    assert model.labels["region"] == ("R1", "R2")


def test_dust_in_an_empty_sector_is_dropped_without_a_note():
    old, log = Benchmark.of(scge.load(INPUTS / "empty-sector")), AdjustmentLog()
    dusty = old["intermediate"].copy()
    dusty[2, 1, 0] = 1e-12
    new = balanced(old.with_money(intermediate=dusty), log)
    assert_array_equal(new["intermediate"], old["intermediate"])
    assert not log.dropped
