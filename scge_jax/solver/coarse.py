"""A preconditioner for any system, from groups of unknowns that tend to move together.

What slows a Krylov solve is a few broad modes, such as all of a region's prices rising at once.
This solves exactly for the groups' averages. It finds their Jacobian from the full one, at one
product for each group, so it needs no formula of the model's.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax, ops
from jax.tree_util import Partial

from scge_jax.solver.dense import inverse
from scge_jax.solver.system import LinearMap

_BATCH_CELLS = 2**21


def coarse_preconditioner(
    system: object, product: LinearMap, group: np.ndarray, value: Array | None = None
) -> Partial:
    """Return the map that corrects the averages of a residual's groups.

    `value` weights each equation in its group's average, as the size of its market does.
    """
    count = int(group.max()) + 1
    value = jnp.ones(group.size) if value is None else jnp.abs(value)
    value += 1e-30 * value.sum() * (value == 0)
    weight = value / ops.segment_sum(value, group, count)[group]

    def column(number: Array) -> Array:
        return ops.segment_sum(weight * product((number == group) * 1.0), group, count)

    cells = max(group.size, *(leaf.size for leaf in jax.tree.leaves(system)))
    rounds = -(-count // max(1, _BATCH_CELLS // cells))
    merged = lax.map(column, jnp.arange(count), batch_size=-(-count // rounds)).T
    return Partial(_correct, jnp.asarray(group), weight, inverse(merged) - jnp.eye(count))


def _correct(group: Array, weight: Array, correction: Array, vector: Array) -> Array:
    return vector + (correction @ ops.segment_sum(weight * vector, group, len(correction)))[group]
