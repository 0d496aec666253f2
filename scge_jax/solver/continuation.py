"""Reach a large shock through smaller ones, when Gauss-Newton cannot take it whole."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.solver.complementarity import Complementarity
from scge_jax.solver.descent import descend, is_dense
from scge_jax.solver.interior import interior_point
from scge_jax.solver.system import Options, Report, Status, System

_STEPS_PER_ATTEMPT = 30
_SHORTEST_STRIDE = 1e-4
_MOST_ITERATIONS = 3000
_INERTIAS = (1.0, 3.0, 0.3, 6.0, 0.1)
"""Taken in turn. Where prices go round in a cycle at one speed, another often ends it."""


class _Path(NamedTuple):
    solved: Array
    """The root at the fraction `report.reached`."""
    guess: Array
    slope: Array
    stride: Array
    last: Array
    """Where the last attempt ended."""
    adjustments: Array
    report: Report


def continuation(
    system: System, start: Array | None, tolerance: Array | float, options: Options
) -> tuple[Array, Report]:
    """Solve `system.homotopy(fraction)` for rising fractions, trying the whole shock first.

    The stride doubles after a success and shrinks after a failure. Each attempt starts from the
    secant through the last two roots. Where that path folds, a system that `adjusts` goes on from
    the last root with the whole shock and with inertia. Returns the last point, and a report.
    """
    if isinstance(system, Complementarity):
        return interior_point(system, start, tolerance, options)
    cold = system.start()
    dense = is_dense(options, cold.size)
    guess = cold if start is None else jnp.where(jnp.isfinite(start), start, cold)
    if system.linear:
        return _twice(system, guess, tolerance, options.max_steps, dense)

    def lost(path: _Path) -> Array:
        late = system.adjusts & (path.report.steps >= options.max_steps // 6)
        return ((path.stride <= _SHORTEST_STRIDE) | late) & (path.report.steps > 0)

    def unfinished(path: _Path) -> Array:
        inside = jnp.isfinite(path.report.error) & jnp.logical_not(system.at_corner(path.last))
        hope = ~lost(path) | (system.adjusts & ((path.adjustments == 0) | inside))
        return (path.report.status != 0) & (path.report.steps < options.max_steps) & hope

    def attempt(path: _Path) -> _Path:
        before, adjusting = path.report, system.adjusts & lost(path)
        fraction = jnp.where(adjusting, 1.0, jnp.minimum(1.0, before.reached + path.stride))
        steps = jnp.minimum(_STEPS_PER_ATTEMPT, options.max_steps - before.steps)
        partly = system.homotopy(fraction)
        guess = partly.presolve(path.guess, before.steps > 0)
        if system.adjusts:
            inertia = jnp.array(_INERTIAS)[path.adjustments % len(_INERTIAS)]
            partly = partly.with_inertia(adjusting * inertia)
        last, report = descend(partly, guess, tolerance, steps, dense, uphill=adjusting)
        success = report.status == Status.CONVERGED
        taken = fraction - before.reached
        reached = jnp.where(success, fraction, before.reached)
        solved = jnp.where(success, last, path.solved)
        slope = jnp.where(success, (last - path.solved) / taken, path.slope)
        stride = jnp.where(adjusting, 0.0, jnp.where(success, 2 * path.stride, taken / 3))
        report = report._replace(
            status=jnp.where(success & (fraction < 1), Status.OUT_OF_STEPS, report.status),
            steps=before.steps + report.steps,
            products=before.products + report.products,
            reached=reached,
        )
        guess = jnp.where(adjusting, last, solved + jnp.minimum(stride, 1 - reached) * slope)
        return _Path(solved, guess, slope, stride, last, path.adjustments + adjusting, report)

    path = _Path(cold, guess, jnp.zeros_like(cold), jnp.float64(1), guess, jnp.int32(0), _unbegun())
    path = lax.while_loop(unfinished, attempt, path)
    stuck = (
        (path.report.reached > 0) & (path.report.reached < 1) & (path.stride <= _SHORTEST_STRIDE)
    )
    status = jnp.where(stuck, Status.STALLED, path.report.status).astype(jnp.int32)
    return path.last, path.report._replace(status=status)


def newton_only(
    system: System,
    guess: Array,
    tolerance: Array | float,
    options: Options,
    shared: Partial | None = None,
) -> tuple[Array, Report]:
    """Try only the whole shock: in a batch, all members would wait for one continuation."""
    steps, dense = min(_STEPS_PER_ATTEMPT, options.max_steps), is_dense(options, guess.size)
    guess = jnp.where(system.needs_presolve(), jnp.nan, guess)
    return descend(system.prepared(), guess, tolerance, steps, dense, shared)


def _unbegun() -> Report:
    count, nothing = jnp.int32(0), jnp.float64(0)
    return Report(jnp.int32(Status.OUT_OF_STEPS), nothing, count, count, count, nothing)


def _twice(
    system: System, guess: Array, tolerance: Array | float, most: int, dense: bool
) -> tuple[Array, Report]:
    """Solve a linear system. If rounding defeats that, try again after its presolve."""

    def unfinished(state: tuple[Array, Report, Array]) -> Array:
        return (state[1].status != Status.CONVERGED) & (state[2] < 2) & (state[1].steps < most)

    def attempt(state: tuple[Array, Report, Array]) -> tuple[Array, Report, Array]:
        _, before, tries = state
        steps = jnp.minimum(_STEPS_PER_ATTEMPT, most - before.steps)
        last, report = descend(system, system.presolve(guess, tries > 0), tolerance, steps, dense)
        work = {"steps": before.steps + report.steps, "products": before.products + report.products}
        return last, report._replace(**work), tries + 1

    return lax.while_loop(unfinished, attempt, (guess, _unbegun(), jnp.int32(0)))[:2]


def iterate(system: System, unknowns: Array, needed: Array) -> Array:
    """Take damped steps of −F(x), for a system in which they lead towards a root.

    They get past a fold in the path, where Newton's steps stall.
    """

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        residual = system.residual(state[0])
        return system.move(state[0], -0.8 * residual), jnp.max(jnp.abs(residual)), state[2] - 1

    start = unknowns, jnp.float64(jnp.inf), jnp.where(needed, _MOST_ITERATIONS, 0)
    return lax.while_loop(lambda state: (state[1] > 1e-6) & (state[2] > 0), step, start)[0]
