"""A user's own trade shares: a JAX function that weighs the origins of one good for one buyer."""

import inspect
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from scge_jax.errors import InputError, listing, unknown

ARGUMENTS = ("price", "cost", "output", "sigma")
"""What the function may ask for, by name. `sigma` is one number; the others run over origins."""


def asks_for(function: Callable[..., Array]) -> list[str]:
    """Return the arguments that the function takes."""
    return [name for name in inspect.signature(function).parameters if name in ARGUMENTS]


def weights(
    function: Callable[..., Array], price: Array, cost: Array, output: Array | None, sigma: Array
) -> Array:
    """Return every buyer's weights [sector, destination, origin], with NaN for a negative one."""
    made = None if output is None else jnp.broadcast_to(output[:, None, :], cost.shape)
    known = dict(zip(ARGUMENTS, (price, cost, made, sigma), strict=True))

    def one_buyer(own: dict[str, Array | None]) -> Array:
        return function(**{name: own[name] for name in asks_for(function)})

    weight = jax.vmap(jax.vmap(one_buyer))(known).astype(float)
    return weight * jnp.where(weight < 0, jnp.nan, 1.0)


def check(function: Callable[..., Array], regions: int) -> None:
    """Refuse a function that cannot be compiled, or that does not give a weight for each origin."""
    try:
        hash(function)
        declared = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise _refusal("must be a plain Python function. Wrap it in a def.") from None
    for argument in declared:
        optional = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        if argument.name not in ARGUMENTS and argument.default is argument.empty and not optional:
            raise _refusal(f"has an {unknown('argument', argument.name, ARGUMENTS)}")
    if not (names := asks_for(function)):
        raise _refusal(f"must name at least one of these arguments: {listing(ARGUMENTS)}.")
    shapes = {
        name: jax.ShapeDtypeStruct(() if name == "sigma" else (regions,), float) for name in names
    }
    try:
        found: Any = jax.eval_shape(function, **shapes)
    except Exception as error:  # The user's code may raise anything.
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        raise _refusal(
            f"fails on one buyer's {regions} origins ({reason}). Write it with jax.numpy, and "
            "with jnp.where in place of if."
        ) from error
    if getattr(found, "shape", None) != (regions,):
        what = f"shape {found.shape}" if hasattr(found, "shape") else type(found).__name__
        raise _refusal(
            f"returns {what}, but must return an array of shape ({regions},): a weight for each "
            "origin of one good, for one buyer."
        )


def _refusal(fault: str) -> InputError:
    return InputError(f"the function given as trade_form {fault}", parameter="trade_form")
