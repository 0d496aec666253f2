"""Compiling for work that runs too briefly to repay XLA's optimiser."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax
from jax.extend import core

QUICK = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
"""These compile about three times faster. The code runs 1.5 times slower on tiny arrays, and up
to five times on large ones."""
QUICK_FLAGS = " ".join(f"--{name}={str(value).lower()}" for name, value in QUICK.items())
"""The same, as XLA_FLAGS takes them."""
SMALL = 20_000
"""Cells in a model's largest array, up to which a program that runs briefly compiles quickly."""


with jax.core.eval_context():
    _UNTRACED = core.get_opaque_trace_state()


def at_top() -> bool:
    """Say whether no JAX transformation is under way."""
    return core.get_opaque_trace_state() == _UNTRACED


def jit_by_size(most_cells: int, *static: int) -> Callable[[Callable], Callable]:
    """Return a `jit` that compiles quickly while no array in the first argument is larger.

    JAX takes compiler options only at the top, so under a transformation it is a plain `jit`.
    """

    def decorate(function: Callable) -> Callable:
        tuned = jax.jit(function, static_argnums=static)
        quick = jax.jit(function, static_argnums=static, compiler_options=QUICK)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            small = all(leaf.size <= most_cells for leaf in jax.tree.leaves(arguments[0]))
            return (quick if small and at_top() else tuned)(*arguments)

        return call

    return decorate
