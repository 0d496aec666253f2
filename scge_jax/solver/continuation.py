"""Reach a large shock through smaller ones, when Gauss-Newton cannot take it whole."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from scge_jax.solver.descent import descend, is_dense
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
    searching: Array
    partial: Array
    """The report's gap is that of a part of the shock."""


def continuation(system: System, start: Array | None, options: Options) -> tuple[Array, Report]:
    """Solve `system.homotopy(fraction)` for rising fractions, trying the whole shock first.

    The stride doubles after a success and shrinks after a failure. Each attempt starts from the
    secant through the last two roots. Where that path folds, a system that `adjusts` goes on from
    the last root with the whole shock and with inertia. Returns the last point, and a report.

    A search that ends at a part of the shock takes one more turn, which only measures the whole
    shock's gap there. So the program holds the equations once.
    """
    cold = system.start()
    dense = is_dense(options, cold.size)
    guess = cold if start is None else jnp.where(jnp.isfinite(start), start, cold)
    if system.linear:
        return _solve_linear(system, guess, options, dense)

    def lost(path: _Path) -> Array:
        late = system.adjusts & (path.report.steps >= options.max_steps // 6)
        return ((path.stride <= _SHORTEST_STRIDE) | late) & (path.report.steps > 0)

    def unfinished(path: _Path) -> Array:
        inside = jnp.isfinite(path.report.error) & jnp.logical_not(system.at_corner(path.last))
        hope = ~lost(path) | (system.adjusts & ((path.adjustments == 0) | inside))
        return (path.report.status != 0) & (path.report.steps < options.max_steps) & hope

    def attempt(path: _Path) -> _Path:
        before, searching, adjusting = path.report, path.searching, system.adjusts & lost(path)
        onward = jnp.minimum(1.0, before.reached + path.stride)
        fraction = jnp.where(searching & ~adjusting, onward, 1.0)
        steps = jnp.minimum(_STEPS_PER_ATTEMPT, options.max_steps - before.steps)
        steps = jnp.where(searching, steps, 1)
        partly = system.homotopy(fraction)
        guess = jnp.where(searching, path.guess, path.last)
        guess = partly.presolve(guess, searching & (before.steps > 0))
        if system.adjusts:
            inertia = jnp.array(_INERTIAS)[path.adjustments % len(_INERTIAS)]
            partly = partly.with_inertia(adjusting * inertia)
        last, report = descend(partly, guess, options.tolerance, steps, dense, uphill=adjusting)
        success = report.status == Status.CONVERGED
        taken = fraction - before.reached
        reached = jnp.where(success, fraction, before.reached)
        solved = jnp.where(success, last, path.solved)
        slope = jnp.where(success, (last - path.solved) / taken, path.slope)
        stride = jnp.where(adjusting, 0.0, jnp.where(success, 2 * path.stride, taken / 3))
        status = jnp.where(success & (fraction < 1), Status.OUT_OF_STEPS, report.status)
        stuck = (reached > 0) & (reached < 1) & (stride <= _SHORTEST_STRIDE)
        advanced = report._replace(
            status=jnp.where(stuck, Status.STALLED, status).astype(jnp.int32),
            steps=before.steps + report.steps,
            products=before.products + report.products,
            reached=reached,
        )
        measured = before._replace(error=report.error, worst=report.worst)
        report = jax.tree.map(lambda *pair: jnp.where(searching, *pair), advanced, measured)
        guess = jnp.where(adjusting, last, solved + jnp.minimum(stride, 1 - reached) * slope)
        adjustments = path.adjustments + adjusting
        partial = (fraction < 1) & jnp.isfinite(report.error)
        path = _Path(solved, guess, slope, stride, last, adjustments, report, searching, partial)
        return path._replace(searching=searching & unfinished(path))

    flat, stride, yes = jnp.zeros_like(cold), jnp.float64(1), jnp.bool_(True)
    path = _Path(cold, guess, flat, stride, guess, jnp.int32(0), Report.initial(), yes, yes)
    path = lax.while_loop(lambda path: path.searching | path.partial, attempt, path)
    return path.last, path.report


def _solve_linear(
    system: System, guess: Array, options: Options, dense: bool
) -> tuple[Array, Report]:
    """Solve a linear system. If rounding defeats that, try again after its presolve."""
    tolerance, most = options.tolerance, options.max_steps

    def unfinished(state: tuple[Array, Report, Array]) -> Array:
        return (state[1].status != Status.CONVERGED) & (state[2] < 2) & (state[1].steps < most)

    def attempt(state: tuple[Array, Report, Array]) -> tuple[Array, Report, Array]:
        _, before, tries = state
        steps = jnp.minimum(_STEPS_PER_ATTEMPT, most - before.steps)
        last, report = descend(system, system.presolve(guess, tries > 0), tolerance, steps, dense)
        work = {"steps": before.steps + report.steps, "products": before.products + report.products}
        return last, report._replace(**work), tries + 1

    return lax.while_loop(unfinished, attempt, (guess, Report.initial(), jnp.int32(0)))[:2]


def iterate(system: System, unknowns: Array, needed: Array) -> Array:
    """Take damped steps of −F(x), for a system in which they lead towards a root.

    They get past a fold in the path, where Newton's steps stall.
    """

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        residual = system.residual(state[0])
        return system.move(state[0], -0.8 * residual), jnp.max(jnp.abs(residual)), state[2] - 1

    start = unknowns, jnp.float64(jnp.inf), jnp.where(needed, _MOST_ITERATIONS, 0)
    return lax.while_loop(lambda state: (state[1] > 1e-6) & (state[2] > 0), step, start)[0]
