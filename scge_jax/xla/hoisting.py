"""Take out of a loop the work that does not depend on its variable. XLA leaves it in, on a CPU."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
from jax import Array
from jax.extend.core import ClosedJaxpr, Literal

_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}


@dataclass(eq=False)
class _Later:
    """An array that each call works out. A broadcast is one too, though its `value` is known."""

    value: Any = None


def hoisted(function: Callable[[Array], Array], example: Array) -> Callable[[Array], Array]:
    """Do now all that does not depend on the argument, and return a function that does the rest.

    It is for values only: the functions within lose their own rules for derivatives.
    """
    argument, rest = _Later(), list[Any]()
    (result,) = _split(jax.make_jaxpr(function)(example), [argument], rest)

    def finish(vector: Array) -> Array:
        values = {argument: vector}

        def read(each: Any) -> Any:
            return values[each] if isinstance(each, _Later) else each

        for equation, inputs, outputs in rest:
            values.update(zip(outputs, _bind(equation, map(read, inputs)), strict=True))
        return read(result)

    return finish


def _split(closed: ClosedJaxpr, arguments: Sequence[Any], rest: list[Any]) -> list[Any]:
    jaxpr = closed.jaxpr
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*closed.consts, *arguments], strict=True))

    def read(variables: Sequence[Any]) -> list[Any]:
        return [each.val if isinstance(each, Literal) else values[each] for each in variables]

    for equation in jaxpr.eqns:
        inputs, name = read(equation.invars), equation.primitive.name
        known = [each.value if isinstance(each, _Later) else each for each in inputs]
        if name in _CALLS:
            outputs = _split(equation.params[_CALLS[name]], inputs, rest)
        elif any(each is None for each in known):
            rest.append((equation, inputs, outputs := [_Later() for _ in equation.outvars]))
        elif name == "broadcast_in_dim":  # It costs nothing within a kernel, and memory outside.
            rest.append((equation, inputs, outputs := list(map(_Later, _bind(equation, known)))))
        else:
            outputs = _bind(equation, known)
        values.update(zip(equation.outvars, outputs, strict=True))
    return read(jaxpr.outvars)


def _bind(equation: Any, inputs: Any) -> list[Any]:
    primitive = equation.primitive
    found = primitive.bind(*inputs, **primitive.get_bind_params(equation.params))
    return list(found) if primitive.multiple_results else [found]
