"""Run a batch of tiny problems with the batch axis last in memory.

`vmap` puts the batch first, and XLA on a CPU vectorises only the last axis. With three regions and
two goods nothing is then vectorised at all. `column_major` runs the same operations on arrays whose
axes are reversed, which makes such a sweep several times faster. An operation with no rule here
has its arrays turned back first, so a missing rule costs speed and never changes a value.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, Literal

ELEMENTWISE = {
    *("abs", "add", "add_any", "div", "exp", "log", "log1p", "max", "min", "mul", "neg", "sqrt"),
    *("and", "eq", "ge", "gt", "is_finite", "le", "lt", "ne", "not", "or", "select_n", "sub"),
    *("bitcast_convert_type", "convert_element_type", "integer_pow"),
    *("clamp", "round", "shift_left", "shift_right_logical", "stop_gradient"),
}
_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr", "custom_vmap_call": "call"}
_REDUCTIONS: dict[str, Callable[[Array, Array], Array]] = {
    "reduce_sum": lax.add,
    "reduce_max": lax.max,
    "reduce_min": lax.min,
    "reduce_and": lax.bitwise_and,
}
_MOST_TERMS = 24


def column_major(function: Callable[..., list[Array]], *arguments: Any) -> list[Array]:
    """Return `function(*arguments)`, computed with the axes of every array reversed."""
    traced = jax.make_jaxpr(function)(*arguments)
    return _reversed(_run(traced, *_reversed(jax.tree.leaves(arguments))))


def _reversed(arrays: Sequence[Any]) -> list[Any]:
    return [array.T if getattr(array, "ndim", 0) > 1 else array for array in arrays]


def _run(closed: ClosedJaxpr, *inputs: Any) -> list[Any]:
    jaxpr = closed.jaxpr
    names = [*jaxpr.constvars, *jaxpr.invars]
    values = dict(zip(names, [*_reversed(closed.consts), *inputs], strict=True))

    def read(variables: Sequence[Any]) -> list[Any]:
        return [_reversed([v.val])[0] if isinstance(v, Literal) else values[v] for v in variables]

    for equation in jaxpr.eqns:
        outputs = _apply(equation.primitive, equation.params, read(equation.invars))
        values.update(zip(equation.outvars, outputs, strict=True))
    return read(jaxpr.outvars)


def _apply(primitive: Any, settings: dict[str, Any], inputs: list[Any]) -> Sequence[Any]:
    name = primitive.name
    if name in ELEMENTWISE:
        return [primitive.bind(*inputs, **settings)]
    if name in _CALLS:
        return _run(settings[_CALLS[name]], *inputs)
    if name == "cond":
        return lax.switch(inputs[0], [partial(_run, b) for b in settings["branches"]], *inputs[1:])
    if name == "while":
        return _loop(settings, inputs)
    last = max((getattr(array, "ndim", 0) for array in inputs), default=0) - 1
    if name == "slice":
        bounds = (settings[key] for key in ("start_indices", "limit_indices", "strides"))
        return [lax.slice(inputs[0], *(bound and bound[::-1] for bound in bounds))]
    if name == "concatenate":
        return [lax.concatenate(inputs, last - settings["dimension"])]
    if name == "squeeze":
        return [lax.squeeze(inputs[0], [last - axis for axis in settings["dimensions"]])]
    if name == "transpose":
        return [lax.transpose(inputs[0], [last - axis for axis in settings["permutation"][::-1]])]
    if name == "broadcast_in_dim":
        shape, kept = settings["shape"][::-1], settings["broadcast_dimensions"][::-1]
        return [lax.broadcast_in_dim(inputs[0], shape, [len(shape) - 1 - axis for axis in kept])]
    if name in _REDUCTIONS:
        axes = [last - axis for axis in settings["axes"]]
        if 0 < math.prod(inputs[0].shape[axis] for axis in axes) <= _MOST_TERMS:
            total = inputs[0]
            for axis in sorted(
                axes, reverse=True
            ):  # Written out, a short sum fuses and vectorises.
                total = reduce(_REDUCTIONS[name], jnp.unstack(total, axis=axis))
            return [total]
    outputs = primitive.bind(*_reversed(inputs), **primitive.get_bind_params(settings))
    return _reversed(outputs if primitive.multiple_results else [outputs])


def _loop(settings: dict[str, Any], inputs: list[Any]) -> Sequence[Any]:
    """A batched loop goes on while any member does, and leaves the finished ones as they are."""
    first, second = settings["cond_nconsts"], settings["cond_nconsts"] + settings["body_nconsts"]

    def going(state: list[Any]) -> Array:
        return _run(settings["cond_jaxpr"], *inputs[:first], *state)[0]

    def turn(state: list[Any]) -> list[Any]:
        after, keep = _run(settings["body_jaxpr"], *inputs[first:second], *state), going(state)
        pairs = zip(after, state, strict=True)
        return [jnp.where(keep, new, old) for new, old in pairs] if keep.ndim else after

    return lax.while_loop(lambda state: going(state).any(), turn, list(inputs[second:]))
