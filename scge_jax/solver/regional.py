"""A preconditioner for systems of very many regions: each region's own block of the Jacobian.

The blocks come from a few products with the Jacobian, so this needs no formula of the model's. Each
product moves one unknown in every eighth region, with random signs. A region's neighbours mostly
stand beside it in the list, and so stay still, while the effects of distant regions cancel.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from scge_jax.solver.dense import inverse
from scge_jax.solver.system import LinearMap

_SPACING = 8


def regional_preconditioner(product: LinearMap, cells: np.ndarray) -> Partial:
    """Return a linear map that is near the inverse of `product`.

    `cells` is [region, own unknown]: the position of each unknown, and of its equation.
    """
    regions, width = cells.shape
    turn, signs = np.arange(regions) % _SPACING, np.random.default_rng(0).choice([-1, 1], regions)
    probes = np.zeros((_SPACING, width, cells.size))
    probes[turn[:, None], np.arange(width), cells] = signs[:, None]
    images = jax.vmap(product)(jnp.reshape(probes, (-1, cells.size))).reshape(probes.shape)
    blocks = images[turn[:, None, None], np.arange(width), cells[..., None]] * signs[:, None, None]
    inverses = jax.vmap(inverse)(blocks)
    sound = jnp.isfinite(inverses).all(axis=(1, 2), keepdims=True)
    inverses = jnp.where(sound, inverses, jnp.eye(width))
    return Partial(_by_region, inverses, jnp.asarray(cells), jnp.asarray(cells.argsort(axis=None)))


def _by_region(inverses: Array, cells: Array, order: Array, vector: Array) -> Array:
    return jnp.sum(inverses * vector[cells][:, None], axis=2).ravel()[order]
