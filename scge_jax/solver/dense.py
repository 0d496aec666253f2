"""Dense linear solves, for small systems."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from scge_jax.solver.control import when
from scge_jax.solver.system import LinearMap

_LARGEST_UNROLLED = 12


def matrix_of(product: LinearMap, size: int) -> Array:
    """Return the matrix of a linear map."""
    return jax.vmap(product, out_axes=1)(jnp.eye(size))


@custom_vmap
def _by_lapack(matrix: Array, columns: Array) -> Array:
    return jnp.linalg.solve(matrix, columns)


@_by_lapack.def_vmap
def _by_lapack_vmap(size: int, batched: list[bool], matrix: Array, columns: Array) -> Any:
    """Never hand LAPACK a batch of matrices.

    jaxlib splits such a batch over XLA's threads and blocks one of them until it is done. As many
    of those calls at once as there are threads, two on two cores, wait for each other for ever.
    """
    if not batched[0]:
        side_by_side = _by_lapack(matrix, columns.swapaxes(0, 1).reshape(len(matrix), -1))
        return side_by_side.reshape(len(matrix), size, -1).swapaxes(0, 1), True
    if not batched[1]:
        columns = jnp.broadcast_to(columns, (size, *columns.shape))
    return lax.map(lambda pair: _by_lapack(*pair), (matrix, columns)), True


def inverse(matrix: Array) -> Array:
    """Return a matrix's inverse, for a preconditioner: it has no derivative."""
    return _by_lapack(lax.stop_gradient(matrix), jnp.eye(len(matrix)))


@custom_vmap
def _eliminate(rows: Array) -> Array:
    """Reduce [row, column, *batch] without pivoting, and return what its last column becomes."""
    numbers = jnp.arange(len(rows)).reshape(-1, *[1] * (rows.ndim - 1))
    for step in range(len(rows)):
        pivot_row = rows[step, 1:] * (1 / rows[step, 0])
        rows = jnp.where(numbers == step, pivot_row, rows[:, 1:] - rows[:, :1] * pivot_row)
    return rows[:, 0]


@_eliminate.def_vmap
def _eliminate_vmap(size: int, batched: list[bool], rows: Array) -> tuple[Array, bool]:
    """Put the batch last, where it vectorises."""
    return jnp.moveaxis(_eliminate(jnp.moveaxis(rows, 0, -1)), -1, 0), True


def solve_dense(matrix: Array, target: Array) -> Array:
    """Return matrix⁻¹ target, by LU.

    A call to LAPACK costs far more than the arithmetic of a tiny system, above all in a batch. So
    tiny ones are eliminated in line, and go to LAPACK only if they turn out to need pivoting.
    """

    def pivoted() -> Array:
        return _by_lapack(matrix, target[:, None])[:, 0]

    if target.size > _LARGEST_UNROLLED:
        return pivoted()
    solution = _eliminate(jnp.concatenate([matrix, target[:, None]], axis=1))
    remainder = target - jnp.sum(matrix * solution, axis=1)
    size = jnp.sum(jnp.abs(target))
    poor = ~(jnp.sum(jnp.abs(remainder)) <= 1e-6 * size) & jnp.isfinite(size)
    return when(poor, pivoted, solution)
