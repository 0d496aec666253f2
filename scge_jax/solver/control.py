"""Control flow that stays cheap under `vmap`."""

from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
from jax import Array, lax

T = TypeVar("T")


def when(needed: Array, update: Callable[[T], T], value: T) -> T:
    """Return `update(value)` if needed, else `value`. Not differentiable in reverse.

    Under `vmap` a `lax.cond` always runs both branches. This loop of at most one turn runs only if
    some member of the batch needs it.
    """
    turn = lax.while_loop(
        lambda state: state[0], lambda state: (jnp.bool_(False), update(state[1])), (needed, value)
    )
    return turn[1]
