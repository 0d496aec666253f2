"""A system's preconditioner, extended to a few more unknowns and equations."""

import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.solver.dense import inverse
from scge_jax.solver.system import LinearMap


def bordered(product: LinearMap, inner: Partial, size: int, count: int) -> Partial:
    """Extend `inner`, a near inverse for the first `size` unknowns, to `count` more.

    Each added unknown moves the others by its response, and the added equations by their Schur
    complement. The map is block triangular, which costs a Krylov method one more step.
    """

    def response(number: Array) -> tuple[Array, Array]:
        unit = 1.0 * (jnp.arange(size + count) == size + number)
        moved = unit - jnp.pad(inner(product(unit)[:size]), (0, count))
        return moved, product(moved)[size:]

    moves, slopes = lax.map(response, jnp.arange(count))
    return Partial(_apply, inner, inverse(slopes) @ moves)


def _apply(inner: Partial, moves: Array, vector: Array) -> Array:
    count = len(moves)
    return jnp.pad(inner(vector[:-count]), (0, count)) + vector[-count:] @ moves
