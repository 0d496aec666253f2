"""Control flow that stays cheap under `vmap`."""

from collections.abc import Callable
from typing import TypeVar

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


def when(needed: Array, update: Callable[[], T], otherwise: T) -> T:
    """Return `update()` if needed, else `otherwise`.

    Under `vmap` a plain `lax.cond` always runs both branches. This runs `update` only if some
    member of the batch needs it, and still leaves the other members as they were.
    """

    def updated() -> T:
        return jax.tree.map(lambda new, old: jnp.where(needed, new, old), update(), otherwise)

    return lax.cond(_anyone(needed), updated, lambda: otherwise)
