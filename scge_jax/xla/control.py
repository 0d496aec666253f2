"""Branches that stay cheap under `vmap`, where a plain `lax.cond` always runs both sides."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

T = TypeVar("T")


@custom_vmap
def _anyone(needed: Array) -> Array:
    return needed


@_anyone.def_vmap
def _anyone_vmap(size: int, batched: list[bool], needed: Array) -> tuple[Array, bool]:
    return _anyone(needed.any()), False


def either(needed: Array, general: Callable[[], T], special: Callable[[], T]) -> T:
    """Return `general()` if any member of the batch needs it, else the short cut `special()`."""
    return lax.cond(_anyone(needed), general, special)


def when(needed: Array, update: Callable[[], T], otherwise: T) -> T:
    """Return `update()` for the members that need it, and `otherwise` for the rest."""

    def updated() -> T:
        return jax.tree.map(lambda new, old: jnp.where(needed, new, old), update(), otherwise)

    return either(needed, updated, lambda: otherwise)


def vmap_one(function: Callable[..., T], *batches: Any) -> T:
    """Map over batches of one without `vmap`, under which loops copy all they carry every turn."""
    found = function(*jax.tree.map(lambda batch: batch[0], batches))
    mapped: T = jax.tree.map(lambda array: array[None], found)
    return mapped
