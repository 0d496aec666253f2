import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from scge_jax.solver.continuation import continuation
from scge_jax.solver.dense import balanced_sizes, inverse, solve_dense
from scge_jax.solver.descent import descend, is_dense
from scge_jax.solver.gauss_newton import DampedGaussNewton, jaxopt
from scge_jax.solver.implicit import differentiable
from scge_jax.solver.krylov import bicgstab
from scge_jax.solver.root import find_root
from scge_jax.solver.system import Options, Status, System, pytree, static

BOTH = pytest.mark.parametrize("options", [Options("lu"), Options("krylov")], ids=["lu", "krylov"])


@pytree
class Equations(System):
    target: jax.Array
    function: object = static()

    def start(self):
        return jnp.ones_like(self.target)

    def residual(self, unknowns):
        return self.function(unknowns) - self.target


def cube(x):
    return x**3


def test_it_is_jaxopts_solver_and_runs_in_jaxopts_loop():
    assert issubclass(DampedGaussNewton, jaxopt.GaussNewton)
    assert DampedGaussNewton._run is jaxopt.GaussNewton._run


def test_the_linear_solve_is_chosen_by_size():
    assert is_dense(Options(), 20)
    assert not is_dense(Options(), 2000)


@BOTH
def test_damping_saves_a_step_that_would_overshoot_for_ever(options):
    system = Equations(jnp.zeros(2), lambda x: jnp.arctan(10 * x))
    root, report = descend(system, jnp.array([1.0, -0.7]), 1e-12, 30, options.method == "lu")
    assert report.status == Status.CONVERGED
    assert_allclose(root, 0, atol=1e-12)


@BOTH
def test_a_system_with_no_root_is_not_converged(options):
    system = Equations(jnp.array([2.0, -1.0]), jnp.square)
    last, report = continuation(system, None, options)
    assert report.status != Status.CONVERGED
    assert report.worst == 1
    assert report.reached == pytest.approx(0.5, abs=0.01)  # x² = 1 − 2 · fraction.
    assert_allclose(report.error, 1 + last[1] ** 2)  # The gap of the whole shock, not of that half.


def test_continuation_reaches_what_a_cold_start_cannot():
    system = Equations(jnp.array([150.0]), lambda x: x + 0.5 * jnp.sin(x))
    assert descend(system, system.start(), 1e-10, 30, True)[1].status != Status.CONVERGED
    root, report = continuation(system, None, Options())
    assert report.status == Status.CONVERGED
    assert_allclose(root + 0.5 * np.sin(root), 150)


@BOTH
def test_derivatives_of_a_cube_root_to_third_order(options):
    def root(value):
        system = Equations(value * jnp.array([1.0, 8.0]), cube)
        return find_root(system, None, options._replace(tolerance=1e-13))[0][1]

    first, second = jax.grad(root), jax.jacfwd(jax.grad(root))
    slopes = jax.jit(jax.vmap(lambda v: (first(v), second(v), jax.grad(second)(v))))
    at = jnp.array([1.0, 8.0])
    exact = [2 / 3 * at ** (-2 / 3), -4 / 9 * at ** (-5 / 3), 20 / 27 * at ** (-8 / 3)]
    assert_allclose(slopes(at), exact, rtol=1e-9)


@BOTH
@pytest.mark.parametrize("transform", [jax.jacfwd, jax.jacrev])
def test_a_derivative_that_does_not_exist_is_nan(options, transform):
    def root(target):
        return differentiable(Equations(target, cube), jnp.zeros(2), options)

    assert np.isnan(transform(root)(jnp.zeros(2))).any(axis=1).all()


@pytest.mark.parametrize("size", [2, 9, 40, 70])
def test_dense_solves_pivot_alone_and_in_batches(size):
    random = np.random.default_rng(size)
    matrices, targets = random.normal(size=(4, size, size)), random.normal(size=(4, size))
    matrices[0, 0, 0] = 0
    for axes, pair in {
        (0, 0): (matrices, targets),
        (None, 0): (matrices[0], targets),
        (0, None): (matrices, targets[0]),
    }.items():
        found = jax.jit(jax.vmap(solve_dense, axes))(*pair)
        assert_allclose(found, np.linalg.solve(pair[0], pair[1][..., None])[..., 0], rtol=1e-7)


@pytest.mark.parametrize("size", [1, 30, 70])
def test_an_inverse_pivots(size):
    matrix = np.random.default_rng(size).normal(size=(size, size)) * (
        1 - np.eye(size) + (size == 1)
    )
    assert_allclose(jax.jit(inverse)(matrix) @ matrix, np.eye(size), atol=1e-10)


def test_balanced_sizes_keep_the_digits_of_the_smallest():
    sizes = 10.0 ** -np.array([0, 40, 7, 120, 3])
    flow = np.random.default_rng(0).random((5, 5)) * np.outer(sizes, sizes) * (1 - np.eye(5))
    found = balanced_sizes(jnp.asarray((flow + flow.T) / sizes[:, None]))
    assert_allclose(found, sizes / sizes.sum(), rtol=1e-13)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200, 0.0])
def test_krylov_matches_lu_at_any_scale(scale):
    random = np.random.default_rng(0)
    matrix, target = np.eye(80) - random.random((80, 80)) / 45, random.normal(size=80)
    found, _ = bicgstab(lambda x: matrix @ x, lambda x: x, scale * target, 1e-12, 200)
    assert_allclose(found, scale * np.linalg.solve(matrix, target), rtol=1e-8)
