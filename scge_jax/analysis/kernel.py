"""Compile a whole small solve into one kernel.

XLA runs a program on a CPU as a list of kernels, and a small solve is thousands of them, each too
short to cover its own cost. As one kernel it runs up to twice as fast, and compiles sooner. Such a
kernel has one thread and cannot call a library, so large or unusual programs stay as they are.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend import core

from scge_jax.analysis.layout import ELEMENTWISE

T = TypeVar("T")

OPTIONS: dict[str, Any] = {"xla_cpu_experimental_ynn_fusion_type": ""}
"""For the `jit` around `in_one_kernel`. Without them XLA hands some sums to a library."""

_MOST_CELLS = 10_000
"""In any one array. Past this a second thread is worth more."""

_PLAIN = ELEMENTWISE | {
    *("cond", "custom_jvp_call", "custom_vmap_call", "jit", "scan", "while"),
    *("broadcast_in_dim", "concatenate", "iota", "pad", "reshape", "squeeze", "transpose"),
    *("dynamic_slice", "dynamic_update_slice", "gather", "slice", "split", "stack", "unstack"),
    *("argmax", "reduce_and", "reduce_max", "reduce_min", "reduce_or", "reduce_sum"),
    *("copy", "dot_general", "expm1", "pow", "rem", "sign", "square"),
}

with jax.core.eval_context():
    _UNTRACED = core.get_opaque_trace_state()


def at_top_level() -> bool:
    """Say whether no transformation is under way. JAX takes compiler options only there."""
    return bool(core.get_opaque_trace_state() == _UNTRACED)


def in_one_kernel(function: Callable[..., T], *arguments: Any) -> T:
    """Return `function(*arguments)`, as one kernel if that suits it."""
    inner = jax.jit(partial(function))
    suits = jax.default_backend() == "cpu" and _is_plain(inner.trace(*arguments).jaxpr.jaxpr)
    leaves, tree = jax.tree.flatten(inner(*arguments))
    if suits:  # Marking an output marks the call that it comes from.
        leaves[-1] = set_xla_metadata(leaves[-1], xla_cpu_small_call="true", inlineable="false")
    found: T = jax.tree.unflatten(tree, leaves)
    return found


def _is_plain(jaxpr: core.Jaxpr) -> bool:
    for equation in jaxpr.eqns:
        name = equation.primitive.name
        one_place = name.startswith("scatter") and getattr(equation.invars[1].aval, "ndim", 0) == 1
        large = any(getattr(v.aval, "size", 0) > _MOST_CELLS for v in equation.outvars)
        if large or not (name in _PLAIN or one_place):
            return False
    return all(map(_is_plain, core.subjaxprs(jaxpr)))
