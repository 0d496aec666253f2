import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scge_jax as scge
from benchmarks.reference import assert_applied_equilibrium
from scge_jax.xla.batch_last import column_major

MODEL = scge.load("ando-meng-9")


def costs_and_sigma(scale, sigma, **options):
    return scge.sweep(MODEL, scge.Change("transport_cost", times=scale), sigma=sigma, **options)


def test_a_grid_of_ten_thousand_matches_single_solves():
    scale, sigma = np.linspace(0.5, 2, 100), np.linspace(0.1, 20, 100)
    batch = costs_and_sigma(scale, sigma, grid=True)
    assert len(batch) == batch.converged.sum() == 10_000
    assert batch.residual.max() <= 1e-10
    for row, column in [(0, 0), (13, 99), (71, 40), (99, 99)]:
        model = MODEL.replace(transport_cost=scale[row] * MODEL.transport_cost, sigma=sigma[column])
        for name, value in scge.solve(model).results.items():
            assert_allclose(batch.results[name][100 * row + column], value, rtol=1e-7)


def test_near_autarky_a_sweep_still_balances_each_regions_payments():
    far = 1 + 1e4 * (1 - np.eye(3))[:, :, None]
    model = MODEL.replace(transport_cost=far * MODEL.transport_cost)
    batch = scge.sweep(model, scge.Change("transport_cost", times=[1, 2]), sigma=[8, 9])
    doubled = model.replace(transport_cost=2 * model.transport_cost, sigma=9)
    assert_allclose(batch.income[1], scge.solve(doubled).income, rtol=1e-9)


def test_a_failure_is_flagged_and_leaves_its_neighbours_untouched():
    sound = costs_and_sigma([1, 1, 1, 1, 2], [2, 2, 2, 2, 3])
    with pytest.warns(scge.ModelWarning, match="3 of 5 scenarios"):
        batch = costs_and_sigma([1, -1, 0, 1, 2], [2, 2, 2, np.nan, 3])
    assert batch.status.tolist() == ["converged", "invalid", "invalid", "invalid", "converged"]
    for name, values in batch.results.items():
        assert np.isnan(values[1:4]).all()
        assert_array_equal(values[[0, 4]], sound.results[name][[0, 4]])


def test_draws_are_seeded_and_labelled(capsys):
    def drawn(seed):
        return costs_and_sigma(
            stats.lognorm(0.2), stats.uniform(2, 3), draws=12, seed=seed, progress=True
        )

    dataset = drawn(1).to_dataset()
    assert dataset.identical(drawn(1).to_dataset())
    assert not dataset.sigma.equals(drawn(2).to_dataset().sigma)
    assert ((dataset.sigma > 2) & (dataset.sigma < 5)).all()
    assert dataset.income.dims == ("scenario", "region")
    assert "/12" in capsys.readouterr().err


def test_arrays_in_small_chunks_with_shares_checked_for_each_scenario():
    shares = [[0.5, 0.5], [0.3, 0.7], [0.5, 0.7], [0.9, 0.1], [0.2, 0.8]]
    with pytest.warns(scge.ModelWarning, match=r"scenario 2 \(invalid\)"):
        batch = scge.sweep(MODEL, consumption_share=shares, keep="income", memory=30_000)
    assert list(batch.results) == ["income"]
    assert batch.to_dataset().consumption_share.dims == ("scenario", "sector")
    for row in (0, 1, 3, 4):
        assert_allclose(
            batch.income[row], scge.solve(MODEL.replace(consumption_share=shares[row])).income
        )


@pytest.mark.slow
def test_a_krylov_sweep_with_hard_and_impossible_scenarios():
    model = scge.load("demo").replace(sigma=25)
    link = scge.Change("iceberg", origin="Hills", both_ways=True, times=[0.9, 0.05, 1.0, 1.2])
    deficits = [1, 1, 1e4, 0]
    with pytest.warns(scge.ModelWarning, match="1 of 4"):
        batch = scge.sweep(model, link, deficit_scale=deficits)
    assert batch.converged.tolist() == [True, True, False, True]
    assert np.isnan(batch.ev[2]).all()
    for row in (0, 1, 3):
        scenario = (
            link.with_value(link.value[row]).apply(model).replace(deficit_scale=deficits[row])
        )
        results = {name: values[row] for name, values in batch.results.items()}
        assert_applied_equilibrium(scenario, results, rtol=1e-7)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "something to vary"),
        ({"sigma": 2}, "one value for each scenario"),
        ({"sigma": [1, 2], "anchor": [1, 2, 3]}, "sigma has 2, anchor has 3"),
        ({"sigma": np.ones((4, 3))}, "has shape"),
        ({"sigam": [1]}, "'sigma'"),
        ({"sigma": [1], "keep": "incme"}, "'income'"),
        ({"sigma": stats.norm()}, "number of draws"),
        ({"sigma": np.ones(10**4), "anchor": np.ones(10**4), "grid": True}, "GiB"),
        ({"sigma": np.ones(10**5), "anchor": np.ones(10**5), "grid": True}, "limit is 1,000,000,"),
    ],
)
def test_bad_requests_are_refused(arguments, words):
    with pytest.raises(scge.InputError, match=words):
        scge.sweep(MODEL, **arguments)


def test_reversing_the_axes_changes_no_value():
    table = np.arange(6.0).reshape(2, 3)

    def member(x):
        grown = jax.lax.while_loop(lambda y: y.sum() < 40, lambda y: 1.5 * y + table, x)
        mixed = jnp.concatenate([grown.T[::2], jnp.sort(x @ table.T)]).reshape(2, 2, 2)
        return [mixed.transpose(2, 0, 1).max(axis=1), mixed[0].sum(), grown[:, :1] * x]

    batch = np.random.default_rng(0).uniform(0, 9, (5, 2, 3))
    found = jax.jit(lambda x: column_major(jax.vmap(member), x))(batch)
    for ours, expected in zip(found, jax.vmap(member)(batch), strict=True):
        assert_allclose(ours, expected)
