"""Derivatives of a root, by the implicit function theorem: dx = −J⁻¹ (∂F/∂θ) dθ."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from scge_jax.solver.complementarity import Complementarity
from scge_jax.solver.dense import matrix_of, solve_dense
from scge_jax.solver.krylov import bicgstab
from scge_jax.solver.regime import root_tangent
from scge_jax.solver.system import LinearMap, System

_AIM = 1e-11
_ACCEPTABLE = 1e-8
_ROUGH = 1e-3
_ROUNDS = 8
_PRODUCTS_PER_ROUND = 400


def nan_unless(value: Array, sound: Array) -> Array:
    """Turn a value and its derivatives to NaN unless `sound`. A `where` would leave them 0."""
    return value * jnp.where(sound, 1.0, jnp.nan)


def jvp_of_moving(function: Callable[..., Array], primals: Any, tangents: Any) -> Array:
    """Return the tangent of `function(*primals)`, doing no work for symbolic zeros."""
    tree: Any
    leaves, tree = jax.tree.flatten(tuple(primals))
    changes = tree.flatten_up_to(tuple(tangents))
    moving = [n for n, change in enumerate(changes) if not isinstance(change, SymbolicZero)]

    def of_moving(*values: Array) -> Array:
        merged = dict(enumerate(leaves)) | dict(zip(moving, values, strict=True))
        return function(*tree.unflatten(merged.values()))

    return jax.jvp(of_moving, [leaves[n] for n in moving], [changes[n] for n in moving])[1]


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def differentiable(system: System, root: Array, dense: bool) -> Array:
    """Return `root`, with the derivatives that it has as a root of `system`, to any order."""
    return root


@partial(differentiable.defjvp, symbolic_zeros=True)
def _differentiable_jvp(dense: bool, primals: Any, tangents: Any) -> tuple[Array, Array]:
    system, root = primals
    root = differentiable(system, root, dense)
    if isinstance(system, Complementarity):
        return root, root_tangent(system, root, tangents[0])
    push = jvp_of_moving(lambda moved: moved.residual(root), (system,), tangents[:1])
    local = system.linearize(root)
    product = local.jacobian()

    forward: Callable[[LinearMap, Array], Array]
    backward: Callable[[LinearMap, Array], Array]
    if dense:
        matrix = lax.stop_gradient(matrix_of(local))
        forward = partial(_refined, lambda _, target, accuracy: solve_dense(matrix, target))
        backward = partial(_refined, lambda _, target, accuracy: solve_dense(matrix.T, target))
    else:
        precondition = lax.stop_gradient(local.preconditioner())
        transposed = jax.linear_transpose(precondition, root)
        forward = partial(_refined, _krylov(precondition))
        backward = partial(_refined, _krylov(lambda vector: transposed(vector)[0]))
    return root, lax.custom_linear_solve(product, -push, forward, backward)


def krylov_solver(product: LinearMap, precondition: LinearMap, rough: Any = False) -> LinearMap:
    """Return the inverse of `product`, as accurate as a derivative is or `rough`, or else NaN."""
    return partial(_refined, _krylov(precondition), product, aim=_AIM + rough * _ROUGH)


_Approximate = Callable[[LinearMap, Array, Array], Array]


def _krylov(precondition: LinearMap) -> _Approximate:
    return lambda product, target, accuracy: bicgstab(
        product, precondition, target, accuracy, _PRODUCTS_PER_ROUND
    )[0]


def _refined(
    approximate: _Approximate, product: LinearMap, target: Array, aim: Any = _AIM
) -> Array:
    """Solve A x = target by rounds of correction. Return NaN unless the true remainder is small."""
    size = jnp.max(jnp.abs(target))

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        _, remainder, rounds = state
        return (jnp.max(jnp.abs(remainder)) > aim * size) & (rounds < _ROUNDS)

    def correct(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        solution, remainder, rounds = state
        accuracy = 0.2 * aim * size / jnp.max(jnp.abs(remainder))
        solution += approximate(product, remainder, accuracy)
        return solution, target - product(solution), rounds + 1

    start = (jnp.zeros_like(target), target, jnp.int32(0))
    solution, remainder, _ = lax.while_loop(unfinished, correct, start)
    sound = jnp.all(jnp.abs(remainder) <= jnp.maximum(aim, _ACCEPTABLE) * size) & jnp.isfinite(size)
    return nan_unless(solution, sound)
