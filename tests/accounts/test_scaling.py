import numpy as np
import pytest
from numpy.testing import assert_allclose

from scge_jax import InputError
from scge_jax.accounts.scaling import ras


@pytest.mark.parametrize("shape", [(4, 4), (3, 7), (2, 3, 6, 2), (1, 1)])
def test_a_table_is_recovered_from_any_scaling_of_it(shape):
    random = np.random.default_rng(0)
    table = random.lognormal(0, 2, shape) * (random.random(shape) > 0.2)
    rows, columns = (random.lognormal(0, 3, table.sum(n, keepdims=True).shape) for n in (-1, -2))
    assert_allclose(ras(rows * table * columns, table.sum(-1), table.sum(-2)), table, rtol=1e-8)


@pytest.mark.parametrize("steepness", [1, 30, 400])
@pytest.mark.parametrize("unit", [1e-9, 1e15])
def test_steep_gravity_seeds_are_fitted(steepness, unit):
    random = np.random.default_rng(steepness)
    places = random.random((12, 2))
    seed = np.exp(-steepness * np.linalg.norm(places[:, None] - places, axis=2))
    rows, columns = random.lognormal(0, 4, (2, 5, 12)) * unit
    rows[:, 0] = 0
    columns *= rows.sum(axis=1, keepdims=True) / columns.sum(axis=1, keepdims=True)
    fitted = ras(seed, rows, columns)
    assert_allclose(fitted.sum(axis=2), rows, rtol=1e-12)
    assert_allclose(fitted.sum(axis=1), columns, rtol=1e-12)


def test_a_table_with_no_total_is_empty():
    assert_allclose(ras(np.ones((2, 2)), [[0, 0], [2, 2]], [[0, 0], [1, 3]])[0], 0)


@pytest.mark.parametrize(
    ("seed", "rows", "columns", "words"),
    [
        ([[1, 1], [1, 1]], [1, 2], [1, 1], "differ in total"),
        ([[0, 0], [1, 1]], [1, 1], [1, 1], "a row has a sum"),
        ([[1, 0], [1, 0]], [1, 1], [1, 1], "a column has a sum"),
        ([[1, 1], [0, 1]], [1, 3], [3, 1], "no way to meet"),
        ([[1, -1], [1, 1]], [1, 1], [1, 1], "0 or more"),
        ([[1, 1], [1, 1]], [1, np.nan], [1, 1], "finite"),
    ],
)
def test_sums_that_cannot_be_met_are_refused(seed, rows, columns, words):
    with pytest.raises(InputError, match=words):
        ras(seed, rows, columns)


def test_the_error_says_which_table_failed():
    with pytest.raises(InputError) as caught:
        ras([np.ones((2, 2)), np.eye(2)], [1, 3], [2, 2])
    assert caught.value.cell == (1,)
