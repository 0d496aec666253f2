"""A preconditioner for any system, from groups of unknowns that tend to move together.

What slows a Krylov solve is a few broad modes, such as all of a region's prices rising at once.
This solves exactly for the groups' averages, and divides what remains by each kind of equation's
typical slope in its own unknown. Both come from products with the Jacobian, one for each group and
kind, so it needs no formula of the model's, and an equation may have any sign or scale.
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
    system: object, product: LinearMap, groups: np.ndarray, value: Array | None = None
) -> Partial:
    """Return a linear map that is near the inverse of `product`.

    `groups` has two rows, which number each unknown's kind and its group. `value` weights each
    equation in its group's average, as the size of its market does.
    """
    (kind, group), (kinds, count) = groups, (groups.max(axis=1) + 1).tolist()
    value = jnp.ones(group.size) if value is None else jnp.abs(value)
    value += 1e-30 * value.sum() * (value == 0)
    weight = value / ops.segment_sum(value, group, count)[group]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], group.size)

    def image(number: Array) -> Array:
        return product((number == group) + (number - count == kind) * signs)

    cells = max(group.size, *(leaf.size for leaf in jax.tree.leaves(system)))
    rounds = -(-(count + kinds) // max(1, _BATCH_CELLS // cells))
    images = lax.map(image, jnp.arange(count + kinds), batch_size=-(-(count + kinds) // rounds))
    images, probes = images[:count], images[count:]
    merged = inverse(ops.segment_sum((weight * images).T, group, count))
    merged = jnp.where(jnp.isfinite(merged).all(), merged, 0.0)
    # With random signs z, the mean of z · Jz is that of the Jacobian's diagonal.
    member = kind == np.arange(kinds)[:, None]
    slope = jnp.sum(probes * (member * signs / member.sum(axis=1, keepdims=True)), axis=1)
    scale = (1 / jnp.where(slope == 0, 1.0, slope))[kind]
    return Partial(_correct, jnp.asarray(group), weight, merged, images, scale)


def _correct(
    group: Array, weight: Array, merged: Array, images: Array, scale: Array, vector: Array
) -> Array:
    averages = merged @ ops.segment_sum(weight * vector, group, len(merged))
    return averages[group] + scale * (vector - averages @ images)
