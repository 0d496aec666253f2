import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from scge_jax.solver.complementarity import Complementarity, fischer_burmeister
from scge_jax.solver.dense import factorise, substitute
from scge_jax.solver.implicit import differentiable
from scge_jax.solver.interior import interior_point
from scge_jax.solver.regime import without_derivative
from scge_jax.solver.system import Options, Status, pytree


@pytree
class Linear(Complementarity):
    matrix: jax.Array
    offset: jax.Array

    def start(self):
        return jnp.ones_like(self.offset)

    def slack(self, unknowns):
        return self.matrix @ unknowns + self.offset

    def invert(self, unknowns, own, cross):
        factors = factorise(jnp.diag(own) + cross[:, None] * self.matrix)
        return lambda target, transposed: substitute(factors, target, transposed)


@jax.jit
def search(system):
    return interior_point(system, None, Options())


def test_the_function_keeps_a_tiny_slack_beside_a_huge_level():
    found = fischer_burmeister(np.array([1e9, 0, 0, -1]), np.array([1e-12, 3, 0, 0]))
    assert_allclose(found, [1e-12, 0, 0, -2], rtol=1e-12)


def test_factors_solve_both_ways_and_in_batches():
    random = np.random.default_rng(0)
    matrices, target = random.normal(size=(3, 6, 6)), random.normal(size=6)

    def both(matrix):
        return [substitute(factorise(matrix), target, way) for way in (False, True)]

    plain, transposed = jax.jit(jax.vmap(both))(matrices)
    assert_allclose(plain, np.linalg.solve(matrices, target))
    assert_allclose(transposed, np.linalg.solve(matrices.swapaxes(1, 2), target))


def programme(cost, rows, needs):
    """Minimise cost · x over x ≥ 0 with rows x ≥ needs. The unknowns are x, then the duals."""
    zeros = [np.zeros((n, n)) for n in rows.shape]
    return Linear(np.block([[zeros[1], -rows.T], [rows, zeros[0]]]), np.r_[cost, -needs])


@pytest.mark.parametrize("seed", range(5))
def test_it_solves_linear_programmes_with_repeated_rows_and_columns(seed):
    random = np.random.default_rng(seed)
    rows, cost, needs = random.random((5, 8)), random.random(8), random.random(5)
    rows, cost, needs = np.tile(rows, (2, 2)), np.tile(cost, 2), np.tile(needs, 2)
    root, report = search(programme(cost, rows, needs))
    assert report.status == Status.CONVERGED
    assert cost @ root[:16] == pytest.approx(linprog(cost, -rows, -needs).fun, rel=1e-8)


def test_a_problem_with_no_solution_is_given_up():
    _, report = search(programme(np.ones(16), -np.ones((10, 16)), np.ones(10)))
    assert report.status == Status.STALLED
    assert report.steps < 500


@pytree
class Twins(Complementarity):
    """Two unknowns that need only add up to 3 / slope, and a third that is off."""

    slope: jax.Array

    def linear(self):
        matrix = self.slope * jnp.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]])
        return Linear(matrix, jnp.array([-3.0, -3, 1]))

    def slack(self, unknowns):
        return self.linear().slack(unknowns)

    def invert(self, *point):
        return self.linear().invert(*point)


def test_second_derivatives_are_exact_where_the_jacobian_is_singular():
    def total(slope):
        root = differentiable(Twins(slope), jnp.array([1.0, 0.5, 0]), Options())
        values, loose = {"sum": root.sum(), "twin": root[0]}, {"sum": False, "twin": True}
        return without_derivative(values, loose)["sum"] ** 2

    first, second = jax.jit(lambda x: jax.jvp(jax.grad(total), (x,), (1.0,)))(2.0)
    assert_allclose([first, second], [-18 / 8, 54 / 16], rtol=1e-9)
