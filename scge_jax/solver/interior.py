"""Bring Gauss-Newton near the root of a complementarity problem, along an interior path.

From afar, Gauss-Newton switches a few pairs a step and often stalls. The path keeps every level
and slack above 0 and shrinks all their products together, so its length hardly grows with their
number. Its steps are Mehrotra's predictor and corrector.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from scge_jax.solver.complementarity import LEAST_DAMPING, Complementarity, fischer_burmeister
from scge_jax.solver.descent import descend
from scge_jax.solver.system import Options, Report, Status

_STEPS_FROM_START = 20
_STEPS_FROM_PATH = 6
_FIRST_AIM = 1e-6
_STEPS_PER_PATH = 100
_SHORTEST_STEP = 1e-4
_CENTRING = (0.0, 0.3, 0.5, 0.7)
"""For each path in turn, the least part of the products that a step aims to leave."""
_LONGEST = _STEPS_PER_PATH * len(_CENTRING)
_DAMPING = 1e-5


class _Point(NamedTuple):
    level: Array
    slack: Array
    """An unknown of its own, which meets the true slack only at the end."""
    true_slack: Array
    error: Array
    steps: Array
    progress: Array
    """`_STEPS_PER_PATH` for each path that was given up, and the steps on this one."""


class _Search(NamedTuple):
    point: _Point
    aim: Array
    last: Array
    report: Report


def interior_point(
    system: Complementarity, start: Array | None, options: Options
) -> tuple[Array, Report]:
    """Run Gauss-Newton from `start` if there is one, and then from ever later points of the path.

    Returns where the last attempt ended, and a report.
    """
    cold, tolerance = system.start(), options.tolerance
    start = jnp.full_like(cold, jnp.nan) if start is None else start

    def unfinished(search: _Search) -> Array:
        report, point = search.report, search.point
        alive = (point.progress < _LONGEST) & (point.error > tolerance)
        return (report.status != Status.CONVERGED) & (report.steps < options.max_steps) & alive

    def attempt(search: _Search) -> _Search:
        before = search.report
        warm = (before.steps == 0) & jnp.isfinite(start).all()
        left = options.max_steps - before.steps
        most = jnp.where(warm, 0, search.point.steps + left - 1)
        point = lax.while_loop(
            lambda at: (at.error > search.aim) & (at.steps < most) & (at.progress < _LONGEST),
            lambda at: _advance(system, at),
            search.point,
        )
        walked = point.steps - search.point.steps
        steps = jnp.minimum(jnp.where(warm, _STEPS_FROM_START, _STEPS_FROM_PATH), left - walked)
        last, report = descend(system, jnp.where(warm, start, point.level), tolerance, steps, True)
        report = report._replace(steps=before.steps + walked + report.steps)
        aim = jnp.where(warm, search.aim, jnp.maximum(point.error / 100, tolerance))
        return _Search(point, aim, last, report)

    count = jnp.int32(0)
    point = _Point(
        cold, jnp.ones_like(cold), system.slack(cold), jnp.float64(jnp.inf), count, count
    )
    first = _Search(point, jnp.float64(_FIRST_AIM), cold, Report.initial())
    end = lax.while_loop(unfinished, attempt, first)
    stuck = (end.report.status == Status.OUT_OF_STEPS) & (end.report.steps < options.max_steps)
    status = jnp.where(stuck, Status.STALLED, end.report.status).astype(jnp.int32)
    return end.last, end.report._replace(status=status)


def _advance(system: Complementarity, point: _Point) -> _Point:
    """Take a Newton step on level · slack = aim and slack = s(level), short of the boundary.

    The predictor aims at 0. The further it gets, the lower the corrector aims. A path that
    jams, as strong income effects can make it, starts again with more caution.
    """
    level, slack, path = point.level, point.slack, point.progress // _STEPS_PER_PATH
    gap = jnp.mean(level * slack)
    damping = jnp.maximum(_DAMPING * jnp.sqrt(gap), LEAST_DAMPING)
    inverse = system.invert(level, slack + damping * level, level)

    def aimed(_: int, state: tuple[Array, ...]) -> tuple[Array, ...]:
        aim = state[0]
        d_level = inverse(aim - level * point.true_slack, False)
        d_slack = (aim - slack * d_level) / level - slack
        room = 1 / jnp.max(jnp.maximum(jnp.maximum(-d_level / level, -d_slack / slack), 1e-9))
        reach = jnp.minimum(room, 1.0)
        left = jnp.mean((level + reach * d_level) * (slack + reach * d_slack)) / gap
        # The second-order term misleads after a short predictor, and can make a path go round.
        trust = jnp.minimum(1.0, 4 * reach) * (path == 0)
        left = jnp.clip(left**3, jnp.array(_CENTRING)[path], 1.0)
        return gap * left - trust * d_level * d_slack, d_level, d_slack, room

    zeros = jnp.zeros_like(level)
    _, d_level, d_slack, room = lax.fori_loop(0, 2, aimed, (zeros, zeros, zeros, gap))
    length = jnp.minimum(1.0, jnp.clip(1 - jnp.sqrt(gap), 0.9, 0.999) * room)
    level, slack = level + length * d_level, slack + length * d_slack
    jammed = ~(length > _SHORTEST_STEP) | ((point.progress + 1) % _STEPS_PER_PATH == 0)
    again = jammed & (path + 1 < len(_CENTRING))
    level = jnp.where(again, system.start(), jnp.where(jammed, point.level, level))
    true_slack = system.slack(level)
    return _Point(
        level=level,
        slack=jnp.where(again, 3.0 ** (path + 1), slack),
        true_slack=true_slack,
        error=jnp.nan_to_num(jnp.max(jnp.abs(fischer_burmeister(level, true_slack))), nan=jnp.inf),
        steps=point.steps + 1,
        progress=jnp.where(jammed, (path + 1) * _STEPS_PER_PATH, point.progress + 1),
    )
