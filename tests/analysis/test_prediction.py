"""The start of a long sweep's scenarios."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from benchmarks.reference import assert_applied_equilibrium
from scge_jax.analysis import sweep
from scge_jax.analysis.prediction import fitted
from scge_jax.analysis.scenarios import Column

RANDOM = np.random.default_rng(0)
COLUMNS = [
    Column("elasticity", None, RANDOM.uniform(2, 8, 4000)),
    Column("change", None, RANDOM.normal(0, 0.1, 4000)),
]


def fit(function, columns=COLUMNS, count=4000):
    def moves(_, values):
        return np.outer(function(*values), np.ones(50))

    return fitted(columns, count, 50, moves)


def test_a_smooth_equilibrium_is_predicted_to_many_digits():
    def root(elasticity, change):
        return np.log1p(np.exp(elasticity * change) / elasticity)

    values = [column.values for column in COLUMNS]
    misses = np.abs(fit(root).moves(values)[:, 0] - root(*values))
    assert np.median(misses) < 1e-6
    assert misses.max() < 1e-2


def test_a_grid_with_few_values_along_one_axis_is_predicted_too():
    grid = [Column("a", None, np.array([1.0, 5.0]), 2000), Column("b", None, np.arange(2000.0))]
    found = fit(lambda a, b: a * b, grid).moves([np.array([5.0]), np.array([777.0])])
    assert_allclose(found, 5 * 777, rtol=1e-9)


@pytest.mark.parametrize("root", [lambda a, b: np.sin(1e4 * a), lambda a, b: np.nan * a])
def test_a_poor_prediction_is_not_used(root):
    assert not fit(root).coefficients.any()


def test_too_few_scenarios_for_their_inputs_are_not_fitted():
    assert fit(None, count=100) is None
    assert fit(None, [Column("draws", None, RANDOM.random((4000, 30)))]) is None


@pytest.mark.slow
def test_a_predicted_sweep_meets_every_equation_and_flags_an_invalid_scenario():
    model, sigma = scge.load("demo", "new-road"), np.linspace(2, 8, 300)
    sigma[7] = -1
    with pytest.warns(scge.ModelWarning, match="1 of 300 scenarios"):
        batch = sweep.sweep(model, sigma=sigma)
    assert np.flatnonzero(~batch.converged).tolist() == [7]
    for row in (0, 8, 150, 299):
        results = {name: values[row] for name, values in batch.results.items()}
        assert_applied_equilibrium(model.replace(sigma=sigma[row]), results)
