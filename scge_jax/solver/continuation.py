"""Reach a large shock through smaller ones, when Gauss-Newton cannot take it whole."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from scge_jax.solver.complementarity import Complementarity
from scge_jax.solver.gauss_newton import descend, is_dense
from scge_jax.solver.interior import approach
from scge_jax.solver.system import Options, Report, Status, System

_STEPS_PER_ATTEMPT = 30
_SHORTEST_STRIDE = 1e-4
_MOST_SETTLING = 3000


class _Path(NamedTuple):
    solved: Array
    """The root at the fraction `report.reached`."""
    guess: Array
    slope: Array
    stride: Array
    last: Array
    """Where the last attempt ended."""
    report: Report


def follow(
    system: System, start: Array | None, tolerance: Array | float, options: Options
) -> tuple[Array, Report]:
    """Solve `system.eased(fraction)` for rising fractions, trying the whole shock first.

    The stride doubles after a success and shrinks after a failure. Each attempt starts from the
    secant through the last two roots. Returns where the last attempt ended, and a report.
    """
    if isinstance(system, Complementarity):
        return approach(system, start, tolerance, options)
    cold = system.start()
    dense = is_dense(options, cold.size)
    guess = cold if start is None else jnp.where(jnp.isfinite(start), start, cold)
    if system.linear:
        return descend(system, guess, tolerance, min(options.max_steps, _STEPS_PER_ATTEMPT), dense)

    def unfinished(path: _Path) -> Array:
        report = path.report
        return (
            (report.reached < 1)
            & (path.stride > _SHORTEST_STRIDE)
            & (report.steps < options.max_steps)
        )

    def attempt(path: _Path) -> _Path:
        before = path.report
        fraction = jnp.minimum(1.0, before.reached + path.stride)
        steps = jnp.minimum(_STEPS_PER_ATTEMPT, options.max_steps - before.steps)
        eased, guess = system.eased(fraction), path.guess
        if system.settles:
            guess = _settle(eased, guess, jnp.where(before.steps == 0, 0, _MOST_SETTLING))
        last, report = descend(eased, guess, tolerance, steps, dense)
        success = report.status == Status.CONVERGED
        taken = fraction - before.reached
        reached = jnp.where(success, fraction, before.reached)
        solved = jnp.where(success, last, path.solved)
        slope = jnp.where(success, (last - path.solved) / taken, path.slope)
        stride = jnp.where(success, 2 * path.stride, taken / 3)
        report = report._replace(
            status=jnp.where(success & (fraction < 1), Status.OUT_OF_STEPS, report.status),
            steps=before.steps + report.steps,
            products=before.products + report.products,
            reached=reached,
        )
        guess = solved + jnp.minimum(stride, 1 - reached) * slope
        return _Path(solved, guess, slope, stride, last, report)

    count, nothing = jnp.int32(0), jnp.float64(0)
    report = Report(jnp.int32(Status.OUT_OF_STEPS), nothing, count, count, count, nothing)
    path = _Path(cold, guess, jnp.zeros_like(cold), jnp.float64(1), guess, report)
    path = lax.while_loop(unfinished, attempt, path)
    stuck = (
        (path.report.reached > 0) & (path.report.reached < 1) & (path.stride <= _SHORTEST_STRIDE)
    )
    status = jnp.where(stuck, Status.STALLED, path.report.status).astype(jnp.int32)
    return path.last, path.report._replace(status=status)


def _settle(system: System, unknowns: Array, most: Array) -> Array:
    """Take damped fixed-point steps. They get past a fold in the path, where Newton's stall."""

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        residual = system.residual(state[0])
        return system.move(state[0], -0.8 * residual), jnp.max(jnp.abs(residual)), state[2] - 1

    start = unknowns, jnp.float64(jnp.inf), most
    return lax.while_loop(lambda state: (state[1] > 1e-6) & (state[2] > 0), step, start)[0]
