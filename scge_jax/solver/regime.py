"""Which pairs of a complementarity problem are on at a root, and the derivatives that follow.

While no pair switches, the levels that are off stay 0 and the slacks of the others do. That linear
system J may be singular. It is solved by repeated corrections with (J + ε)⁻¹, which reach an exact
solution whenever there is one. A derivative that does not exist is NaN:

- to a change for which the system has no solution, or that pushes a tied pair either way;
- of a result that differs among the roots nearby.

A backward pass cannot know how parameters will be moved together, so it gives NaN for each cell
that has no derivative on its own.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree

from scge_jax.solver.complementarity import Complementarity, Inverse
from scge_jax.solver.system import LinearMap

T = TypeVar("T")
_Round = tuple[Array, Array, Array, Array]

ZERO = 1e-9
"""A level or a slack up to this counts as 0."""
NOTICEABLE = 1e-6
"""The least relative response to a probe that is not put down to rounding."""

_SHIFT = 3e-7
"""ε. Eliminating divides by it, so its square must stay well above rounding."""
_ROUNDS = 250
"""Each leaves ε / (λ + ε) of an eigenvalue λ's error, so a λ below about 2e-8 counts as 0."""
_AIM = 1e-12
_ACCEPTABLE = 1e-7
_ROUNDING = 1e-13


class Regime(NamedTuple):
    """The state of each pair at a root."""

    on: Array
    """Its level is above 0."""
    tied: Array
    """Its level and its slack are both 0, as far as the tolerance can tell, at all roots nearby."""
    drift: Array
    """A generic direction along which the root stays a root: 0 if it is the only one nearby."""


def is_on(level: Array, slack: Array) -> Array:
    """Say which levels of a root are above 0."""
    return level > jnp.maximum(slack, ZERO)


def regime(system: Complementarity, root: Array) -> Regime:
    """Return the state of each pair. It has no derivative."""
    return _survey(*lax.stop_gradient((system, root)))[0]


def _survey(system: Complementarity, root: Array) -> tuple[Regime, Inverse, LinearMap]:
    slack, response = jax.linearize(system.slack, root)
    on = is_on(root, slack)
    shifted = system.invert(root, jnp.where(on, _SHIFT, 1.0), on.astype(float))

    def inverse(target: Array, transposed: bool) -> Array:
        return jnp.where(on, shifted(jnp.where(on, target, 0.0), transposed), target)

    drift = _neutral(on * _generic(on.size), lambda x: inverse(on * response(x), False))
    tied = ~on & (slack <= ZERO) & (jnp.abs(response(drift)) <= NOTICEABLE)
    # Near a singularity the tolerance can leave a level that an exact Newton step takes away.
    exact = _neutral(root, lambda x: inverse(on * (slack + response(on * (x - root))), False))
    tied |= on & (drift == 0) & (exact < root / 10) & (root > NOTICEABLE)
    return Regime(on, tied, drift), inverse, response


def _generic(size: int) -> np.ndarray:
    """Return fixed numbers that no symmetry of a model shares."""
    return np.random.default_rng(0).uniform(1, 2, size)


def _neutral(probe: Array, effect: LinearMap) -> Array:
    """Take from a probe the part that has an effect, until the rest has none."""

    def unfinished(state: _Round) -> Array:
        _, size, before, rounds = state
        return (size > ZERO) & ((size < 0.999 * before) | (rounds < 3)) & (rounds < _ROUNDS)

    def correct(state: _Round) -> _Round:
        part = effect(state[0])
        return state[0] - part, jnp.max(jnp.abs(part)), state[1], state[3] + 1

    one = jnp.float64(1)
    probe = lax.while_loop(unfinished, correct, (probe, one, one, jnp.int32(0)))[0]
    return jnp.where(jnp.abs(probe) > NOTICEABLE / 10, probe, 0.0)


def root_tangent(system: Complementarity, root: Array, change: Any) -> Array:
    """Return the change in the root for a change in the system, which may hold symbolic zeros."""
    tree: Any
    leaves, tree = jax.tree.flatten(system)
    changes = tree.flatten_up_to(change)
    moving = [n for n, each in enumerate(changes) if not isinstance(each, SymbolicZero)]

    def slack(values: list[Array], unknowns: Array, others: list[Array]) -> Array:
        merged = dict(enumerate(others)) | dict(zip(moving, values, strict=True))
        return tree.unflatten(merged.values()).slack(unknowns)

    values = [leaves[n] for n in moving]
    fixed_values, fixed_root, fixed = lax.stop_gradient((values, root, leaves))
    (on, tied, _), inverse, fixed_response = _survey(tree.unflatten(fixed), fixed_root)
    # What the tolerance leaves of a level that is off must not pass for a response.
    root, fixed_root = (jnp.where(on, each, NOTICEABLE * each) for each in (root, fixed_root))
    pull = jax.vjp(lambda moved: slack(moved, fixed_root, fixed), fixed_values)[1]
    kinks = _kinks(on, tied, inverse, fixed_response, lambda weights: pull(weights)[0])
    changes = _screened(
        [changes[n] for n in moving], lambda same: same, partial(jax.tree.map, _nan_where, kinks)
    )
    push = jax.jvp(lambda moved: slack(moved, root, leaves), [values], [changes])[1]
    response = jax.linearize(system.slack, root)[1]

    def product(vector: Array) -> Array:
        return jnp.where(on, response(jnp.where(on, vector, 0.0)), vector)

    forward, backward = (partial(_corrected, inverse, way) for way in (False, True))
    tangent = lax.custom_linear_solve(product, jnp.where(on, -push, 0.0), forward, backward)
    tangent = jnp.where(on, tangent, 0.0)

    def unless_switching(parts: tuple[Array, Array]) -> tuple[Array, Array]:
        size = _ACCEPTABLE * jnp.max(jnp.abs(parts[0])) + _ROUNDING
        return _nan_where(jnp.max(jnp.abs(parts[1])) > size, parts[0]), parts[1]

    ties = jnp.where(tied, jnp.where(on, tangent, response(tangent) + push), 0.0)
    return _screened((tangent, ties), unless_switching, lambda same: same)[0]


def _kinks(
    on: Array, tied: Array, inverse: Inverse, response: LinearMap, pull: Callable[[Array], Any]
) -> Any:
    """Say which cells of the parameters have no derivative, by weighing the slacks twice.

    The first weights cancel every move of the levels, so any response to a cell is one that no
    move can undo. The second are generic, and show what counts as a response in that cell's units.
    """
    generic = _generic(on.size)
    back = jax.linear_transpose(response, generic)
    weights = _neutral(
        (on | tied) * generic, lambda x: inverse(on * (back(x)[0] + tied * generic), True)
    )
    both = jax.vmap(pull)(jnp.stack([weights, generic]))
    return jax.tree.map(lambda pair: jnp.abs(pair[0]) > NOTICEABLE * jnp.abs(pair[1]), both)


def _corrected(inverse: Inverse, transposed: bool, product: LinearMap, target: Array) -> Array:
    """Solve by rounds of correction, while they help. Return NaN if a remainder stays."""
    size = jnp.max(jnp.abs(target))

    def unfinished(state: _Round) -> Array:
        _, remainder, before, rounds = state
        left = jnp.max(jnp.abs(remainder))
        return (left > _AIM * size) & ((left < 0.99 * before) | (rounds < 3)) & (rounds < _ROUNDS)

    def correct(state: _Round) -> _Round:
        solution, remainder, _, rounds = state
        solution += inverse(remainder, transposed)
        return solution, target - product(solution), jnp.max(jnp.abs(remainder)), rounds + 1

    start = (jnp.zeros_like(target), target, size, jnp.int32(0))
    solution, remainder, _, _ = lax.while_loop(unfinished, correct, start)
    return _nan_where(~jnp.all(jnp.abs(remainder) <= _ACCEPTABLE * size + _ROUNDING), solution)


def _nan_where(where: Array, tangent: Array) -> Array:
    return jnp.where(where, jnp.nan, tangent)


def _nan_if_used(where: Array, tangent: Array) -> Array:
    return _nan_where(where & (tangent != 0), tangent)


def _screened(tangent: T, forward: Callable[[T], T], backward: Callable[[T], T]) -> T:
    """Pass a tangent through a test in each direction. To JAX it is solving with the identity."""
    flat, unravel = ravel_pytree(tangent)  # JAX cannot nest a solve of which only a part moves.

    def tested(test: Callable[[T], T], _: LinearMap, vector: Array) -> Array:
        return ravel_pytree(test(unravel(vector)))[0]

    both = partial(tested, forward), partial(tested, backward)
    return unravel(lax.custom_linear_solve(lambda same: same, flat, *both))


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def without_derivative(values: T, where: T, inputs: bool = False) -> T:
    """Return `values`, but make the derivatives of some cells NaN: or to them, if they are inputs.

    The other cells' derivatives stay as they are, in both directions.
    """
    return values


@without_derivative.defjvp
def _without_derivative_jvp(inputs: bool, primals: Any, tangents: Any) -> tuple[Any, Any]:
    values, where = primals
    tests = [partial(jax.tree.map, mark, where) for mark in (_nan_where, _nan_if_used)]
    forward, backward = reversed(tests) if inputs else tests
    return without_derivative(values, where, inputs), _screened(tangents[0], forward, backward)
