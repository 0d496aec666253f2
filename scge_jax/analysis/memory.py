"""Batches of solves or derivatives, in bounded memory."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from scge_jax.core.model import Model

_BATCH_BYTES = 2**29


def working_bytes(model: Model) -> int:
    """Return roughly the memory that one member of a batch of solves or derivatives works in."""
    sizes = [leaf.size for leaf in jax.tree.leaves(model)]
    return 8 * (6 * sum(sizes) + 12 * max(sizes))


def in_batches(function: Callable[[Array], Array], count: int, model: Model) -> Array:
    """Stack `function(0)` … `function(count − 1)`, vmapped in batches of bounded memory."""
    batches = math.ceil(count / min(max(_BATCH_BYTES // working_bytes(model), 1), 64))
    positions = jnp.arange(batches * math.ceil(count / batches)).reshape(batches, -1)
    return lax.map(jax.vmap(function), positions).reshape(positions.size, -1)[:count]
