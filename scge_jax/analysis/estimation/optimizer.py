"""One round of optax's L-BFGS or Adam, compiled whole. The only module that imports optax.

Each turn of the loop evaluates one trial point, so the solve and its gradient are compiled once;
optax's own line searches would compile them several times. The loop also carries the last
equilibrium as the next solve's start, and steps back from a point that has none.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array, lax

from scge_jax.analysis.estimation.problem import Problem
from scge_jax.xla.compiling import Workload, program
from scge_jax.xla.control import vmap_one

_NOISE = 1e-9
"""The relative error in a loss that the solver's tolerance may cause."""
_SHORTEST = 1e-5


class Point(NamedTuple):
    """Where a search stands."""

    free: Any
    loss: Any
    slope: Any
    """The gradient, in the round's coordinates."""
    starts: Any
    evaluations: Any


class Round(NamedTuple):
    """A round searches over z = free + frame · u, until it expects to gain less than its aim."""

    frame: Any
    aim: Any
    """A least gain, and a further one for each unit of loss."""
    most: Any
    """Evaluations."""


class _State(NamedTuple):
    point: Point
    offset: Array
    direction: Array
    length: Array
    shortest: Array
    memory: Any
    finished: Array


def _one_round(problem: Problem, point: Point, plan: Round, adam: bool) -> Point:
    optimizer = optax.scale_by_adam(eps=1e-30) if adam else optax.scale_by_lbfgs(memory_size=15)
    origin, still = point.free, jnp.zeros_like(point.free)
    blank = optimizer.init(still)

    def loss(offset: Array, starts: Array) -> tuple[Array, Array]:
        return problem.loss(origin + plan.frame @ offset, starts)

    def turn(state: _State) -> _State:
        last, offset = state.point, state.offset + state.length * state.direction
        (value, starts), slope = jax.value_and_grad(loss, has_aux=True)(offset, last.starts)
        before, after = last.slope @ state.direction, slope @ state.direction
        # Where the gain drowns in the solver's noise, the slope still tells that a step is good.
        level = (value <= (1 + _NOISE) * last.loss) & (jnp.abs(after) <= 0.9 * jnp.abs(before))
        accept = (value <= last.loss + 1e-4 * state.length * before) | level
        accept &= jnp.isfinite(value + after)

        remembered, fresh = (optimizer.update(slope, m, offset) for m in (state.memory, blank))
        ascent, memory = _pick(remembered[0] @ slope > 0, remembered, fresh)
        length = jnp.float64(1)
        if adam:  # Its steps have size 1 in each coordinate, so the rate has to follow the slope.
            first = jnp.sqrt(jnp.mean(slope**2))
            length = jnp.where(jnp.isinf(last.loss), first, 1.3 * state.length)
        length = jnp.minimum(length, 1 / jnp.max(jnp.abs(plan.frame @ ascent)))
        expected = slope @ (slope if adam else ascent)
        reached = Point(origin + plan.frame @ offset, value, slope, starts, last.evaluations)
        finished = expected <= plan.aim[0] + plan.aim[1] * value
        moved = _State(reached, offset, -ascent, length, _SHORTEST * length, memory, finished)
        shortened = state._replace(length=state.length / 3, finished=state.length <= state.shortest)
        state = _pick(accept, moved, shortened)
        return state._replace(point=state.point._replace(evaluations=last.evaluations + 1))

    def unfinished(state: _State) -> Array:
        return ~state.finished & (state.point.evaluations < point.evaluations + plan.most)

    nothing = jnp.float64(0)
    unknown = point._replace(loss=jnp.float64(jnp.inf), slope=still)
    start = _State(unknown, still, still, nothing, nothing, blank, jnp.bool_(False))
    return lax.while_loop(unfinished, turn, start).point


def _pick(condition: Array, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(partial(jnp.where, condition), chosen, otherwise)


@program(Workload.MANY_SOLVES, of="estimation")
def minimize(
    problem: Problem, points: Point, plans: Round, weights: list[Any] | None, *, adam: bool
) -> Point:
    """Run a batch of rounds. Each may multiply the data's weights by its own."""

    def one(point: Point, plan: Round, own: list[Array] | None) -> Point:
        pairs = zip(problem.data, own or [jnp.float64(1)] * len(problem.data), strict=True)
        data = tuple(replace(each, weight=each.weight * factor) for each, factor in pairs)
        return _one_round(replace(problem, data=data), point, plan, adam)

    if len(points.free) == 1:
        return vmap_one(one, points, plans, weights)
    return jax.vmap(one)(points, plans, weights)
