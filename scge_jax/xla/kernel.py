"""Compile a whole small solve into one kernel.

XLA runs a program on a CPU as a list of kernels, and a small solve is thousands of them, each too
short to cover its own cost. As one kernel it runs up to about twice as fast. Such a kernel has one
thread and cannot call a library, so large or unusual programs stay as they are.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend import core

from scge_jax.xla.batch_last import ELEMENTWISE, column_major

T = TypeVar("T")

OPTIONS: dict[str, Any] = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}
"""For the `jit` around `in_one_kernel`: no sums by a library, and no loops split among threads."""

MOST_CELLS = 4000
"""In any one array. Past this the gain is small, and one kernel takes longer to compile."""
_TINY = 200
"""Up to here sums are written out: XLA allocates for each reduction at every call."""

_PLAIN = ELEMENTWISE | {
    *("cond", "custom_jvp_call", "custom_vmap_call", "jit", "scan", "while"),
    *("broadcast_in_dim", "concatenate", "iota", "pad", "reshape", "squeeze", "transpose"),
    *("dynamic_slice", "dynamic_update_slice", "gather", "slice", "split", "stack", "unstack"),
    *("argmax", "reduce_and", "reduce_max", "reduce_min", "reduce_or", "reduce_sum"),
    *("copy", "dot_general", "expm1", "pow", "rem", "sign", "square"),
}


def in_one_kernel(function: Callable[..., T], *arguments: Any) -> T:
    """Return `function(*arguments)`, as one kernel if that suits it."""
    inner = jax.jit(partial(function))
    traced = inner.trace(*arguments)
    cells = _largest_array(traced.jaxpr.jaxpr) if jax.default_backend() == "cpu" else math.inf

    def flat(*arguments: Any) -> list[Array]:
        return jax.tree.leaves(inner(*arguments))

    @jax.jit
    def whole(*arguments: Any) -> tuple[list[Array], Array]:
        """XLA aborts the process on an input that the kernel never reads. So it reads them all."""
        firsts = sum((leaf.ravel()[0] for leaf in jax.tree.leaves(arguments)), jnp.float64(0))
        return column_major(flat, *arguments) if cells <= _TINY else flat(*arguments), firsts

    if cells > MOST_CELLS or not all(leaf.size for leaf in jax.tree.leaves(arguments)):
        return inner(*arguments)
    leaves, firsts = whole(*arguments)
    # Marking an output marks the call that it comes from. The barrier keeps that output.
    firsts = set_xla_metadata(firsts, xla_cpu_small_call="true", inlineable="false")
    leaves, _ = lax.optimization_barrier((leaves, firsts))
    found: T = jax.tree.unflatten(traced.out_tree, leaves)
    return found


def _largest_array(jaxpr: core.Jaxpr) -> float:
    """Return its cells, or infinity if some operation is not known to work inside one kernel."""
    sizes: list[float] = [0, *map(_largest_array, core.subjaxprs(jaxpr))]
    for equation in jaxpr.eqns:
        name = equation.primitive.name
        one_place = name.startswith("scatter") and getattr(equation.invars[1].aval, "ndim", 0) == 1
        if name not in _PLAIN and not one_place:
            return math.inf
        sizes += [getattr(v.aval, "size", 0) for v in (*equation.invars, *equation.outvars)]
    return max(sizes)
