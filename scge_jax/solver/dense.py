"""Dense linear solves, for small systems."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap, sequential_vmap
from jax.scipy.linalg import solve_triangular

from scge_jax.solver.system import Linearization
from scge_jax.xla.control import when

LARGEST_UNROLLED = 12
_LARGEST_IN_LINE = 256
"""Up to here LAPACK saves less than its threads then cost, which spin on beside the solve. A
single target takes a third of an inverse's work in LAPACK, so there the limit is lower."""


def matrix_of(local: Linearization) -> Array:
    """Return the Jacobian as a matrix."""
    if local.matrix is not None:
        return local.matrix()
    return jax.vmap(local.jacobian(), out_axes=1)(jnp.eye(local.residual.size))


def _lu(matrix: Array) -> tuple[Array, Array]:
    """Return the LU factors in one array, and the order of the rows."""
    factors, swaps, _ = lax.linalg.lu(matrix)

    # JAX's own loop over the row swaps costs more than the factorisation. This one is one kernel.
    def swap(row: Array, place: Array) -> Array:
        here, there = row.astype(place.dtype), swaps[row].astype(place.dtype)
        return jnp.where(place == here, there, jnp.where(place == there, here, place))

    rows = jnp.arange(len(matrix), dtype=np.min_scalar_type(len(matrix)))
    place = lax.fori_loop(0, len(matrix), swap, rows).astype(int)
    return factors, jnp.argsort(place)


@custom_vmap
def _by_lapack(matrix: Array, columns: Array) -> Array:
    factors, order = _lu(matrix)
    columns = solve_triangular(factors, columns[order], lower=True, unit_diagonal=True)
    return solve_triangular(factors, columns)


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


def _in_line(matrix: Array, columns: Array) -> tuple[Array, Array]:
    """Return matrix⁻¹ and matrix⁻¹ columns, by Gauss-Jordan elimination with partial pivoting.

    Rows are never swapped, and each eliminated column makes room for one of the inverse.
    """
    size = len(matrix)
    rows, across = jnp.arange(size), jnp.arange(size + columns.shape[1])

    def plan(turn: Array | int, table: Array, turns: Array) -> tuple[Array, ...]:
        column = lax.dynamic_index_in_dim(table, turn, 1, keepdims=False)
        pivot = jnp.argmax(jnp.where(turns < 0, jnp.abs(column), -1.0))
        row = lax.dynamic_index_in_dim(table, pivot, keepdims=False)
        row = jnp.where(across == turn, 1.0, row) / lax.dynamic_index_in_dim(column, pivot)
        turns = jnp.where((rows == pivot) & (turn < size), turn, turns)
        kept = 1.0 * (rows != pivot), 1.0 * (across != turn)
        return table, turns, jnp.where(rows == pivot, -1.0, column), row, *kept

    def eliminate(turn: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        """Vectors that come with the loop's state make this one plain pass, six times as fast."""
        table, turns, column, row, rows_kept, columns_kept = state
        table = table * rows_kept[:, None] * columns_kept - column[:, None] * row
        return plan(turn + 1, table, turns)

    start = plan(0, jnp.hstack([matrix, columns]), jnp.full(size, -1))
    table, turns = lax.fori_loop(0, size, eliminate, start)[:2]
    table = table[jnp.argmax(turns == rows[:, None], axis=1)]
    return table[:, turns], table[:, size:]


def inverse(matrix: Array) -> Array:
    """Return a matrix's inverse, for a preconditioner: it has no derivative."""
    matrix = lax.stop_gradient(matrix)
    if len(matrix) <= _LARGEST_IN_LINE:
        return _in_line(matrix, matrix[:, :0])[0]
    return _by_lapack(matrix, jnp.eye(len(matrix)))


def eliminate(matrix: Array, target: Array) -> Array:
    """Eliminate one unknown after another without pivoting, then substitute back."""
    pivots = []
    for _ in range(len(matrix)):
        scale = 1 / matrix[0, 0]
        row, value = scale * matrix[0, 1:], scale * target[0]
        pivots.append((row, value))
        matrix, target = matrix[1:, 1:] - matrix[1:, :1] * row, target[1:] - matrix[1:, 0] * value
    solution: list[Array] = []
    for row, value in reversed(pivots):
        solution.insert(0, value - sum(row[n] * known for n, known in enumerate(solution)))
    return jnp.stack(solution)


def solve_dense(matrix: Array, target: Array) -> Array:
    """Return matrix⁻¹ target, by LU.

    Pivoting costs far more than the arithmetic of a tiny system, above all in a batch. So tiny ones
    go without, unless they turn out to need it.
    """

    def pivoted() -> Array:
        if target.size <= _LARGEST_IN_LINE // 4:
            return _in_line(matrix, target[:, None])[1][:, 0]
        return _by_lapack(matrix, target[:, None])[:, 0]

    if target.size > LARGEST_UNROLLED:
        return pivoted()
    solution = eliminate(matrix, target)
    remainder = target - jnp.sum(matrix * solution, axis=1)
    size = jnp.sum(jnp.abs(target))
    poor = ~(jnp.sum(jnp.abs(remainder)) <= 1e-6 * size) & jnp.isfinite(size)
    return when(poor, pivoted, solution)


def balanced_sizes(rate: Array) -> Array:
    """Return sizes that add up to 1, at which each node's outflow equals its inflow.

    `rate[from, to]` is the flow for a unit of size. This is the elimination of Grassmann, Taksar
    and Heyman. It never subtracts, so flows and sizes of any smallness keep their digits.
    """
    nodes = jnp.arange(len(rate))

    def remove(count: Array, rate: Array) -> Array:
        last = len(rate) - 1 - count
        onward, inward = (jnp.where(nodes < last, line[last], 0.0) for line in (rate, rate.T))
        total = jnp.maximum(onward.sum(), 1e-300)
        rate += inward[:, None] * (onward / total)
        return rate.at[last, last].set(total)

    def restore(node: Array, size: Array) -> Array:
        inflow, outflow = size @ rate[:, node], rate[node, node]
        return jnp.where(nodes == node, inflow, size * outflow) / (inflow + outflow)

    rate = lax.fori_loop(0, len(rate) - 1, remove, rate)
    return lax.fori_loop(1, len(rate), restore, 1.0 * (nodes == 0))


factorise = sequential_vmap(_lu)
"""Returns a matrix's factors, for several solves. They have no derivative."""


def substitute(factors: tuple[Array, Array], target: Array, transposed: bool = False) -> Array:
    """Return matrix⁻¹ target, or the same for its transpose, from the factors."""

    @sequential_vmap
    def one(packed: Array, order: Array, target: Array) -> Array:
        lower = partial(solve_triangular, packed, lower=True, unit_diagonal=True)
        if not transposed:
            return solve_triangular(packed, lower(target[order]))
        shuffled = lower(solve_triangular(packed, target, trans=1), trans=1)
        return jnp.zeros_like(target).at[order].set(shuffled)

    return one(*factors, target)
