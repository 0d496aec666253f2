"""A preconditioner for any system, from groups of unknowns that tend to move together.

What slows a Krylov solve is a few broad modes, such as all of a region's prices rising at once.
This solves exactly for the groups' averages. What remains it solves cell by cell, with each kind of
equation's typical slopes in the unknowns of the same cell, such as a sector's price and sales. Both
come from products with the Jacobian, one for each group and kind. So it needs no formula of the
model's, and an equation may have any sign or scale, and be paired with any unknown of its cell.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax, ops
from jax.tree_util import Partial

from scge_jax.solver.dense import inverse
from scge_jax.solver.system import LinearMap

_BATCH_CELLS = 2**21
_FEWEST_CELLS = 16
"""With fewer, random signs do not tell a cell's own slopes from those in other cells."""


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
    sizes = np.bincount(kind)
    firsts = np.cumsum(sizes) - sizes
    cell = np.arange(kind.size) - firsts[kind]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], sizes.max())[cell]

    def image(number: Array) -> Array:
        return product((number == group) + (number - count == kind) * signs)

    cells = max(group.size, *(leaf.size for leaf in jax.tree.leaves(system)))
    rounds = -(-(count + kinds) // max(1, _BATCH_CELLS // cells))
    images = lax.map(image, jnp.arange(count + kinds), batch_size=-(-(count + kinds) // rounds))
    images, probes = images[:count], images[count:]
    merged = inverse(ops.segment_sum((weight * images).T, group, count))
    merged = jnp.where(jnp.isfinite(merged).all(), merged, 0.0)
    # With random signs z, the mean of z · Jz is that of the diagonal in a block of the Jacobian.
    alike = (sizes[:, None] == sizes) & (sizes >= _FEWEST_CELLS) | np.eye(kinds, dtype=bool)
    slopes = alike * (((kind == np.arange(kinds)[:, None]) * signs / sizes[kind]) @ probes.T)
    scale = inverse(slopes + jnp.diag(1.0 * ~slopes.any(axis=1)))
    scale = jnp.where(jnp.isfinite(scale).all(), scale, jnp.eye(kinds))
    return Partial(
        _Correction(tuple(sizes.tolist())), jnp.asarray(group), weight, merged, images, scale
    )


class _Correction(NamedTuple):
    sizes: tuple[int, ...]

    def __call__(
        self, group: Array, weight: Array, merged: Array, images: Array, scale: Array, vector: Array
    ) -> Array:
        averages = merged @ ops.segment_sum(weight * vector, group, len(merged))
        rest = jnp.split(vector - averages @ images, np.cumsum(self.sizes)[:-1])
        solved = [
            sum(scale[n, m] * part for m, part in enumerate(rest) if part.size == size)
            for n, size in enumerate(self.sizes)
        ]
        return averages[group] + jnp.concatenate(solved)
