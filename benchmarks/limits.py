"""The distance to the limit: a solve in residuals, and a residual in passes over its arrays."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import lax

import scge_jax as scge
from benchmarks.timing import Seconds, once, take_turns
from scge_jax.analysis.equilibrium import equilibrate
from scge_jax.xla.hoisting import hoisted

_LOOP_SECONDS = 0.03


class Distance(NamedTuple):
    """Seconds, and the solver's own counts."""

    solve: Seconds
    residual: Seconds
    one_pass: Seconds
    bytes_read: int
    steps: int
    products: int


def _bytes_read(function: Callable, start: jax.Array) -> int:
    """Return the size of the calibrated arrays that a function has closed over."""
    return sum(np.asarray(array).nbytes for array in jax.make_jaxpr(function)(start).consts)


def measure(model: scge.Model, rounds: int) -> Distance:
    """Time residuals in a compiled loop. A pass is one BLAS dot product over as many bytes.

    A solve calibrates once, so a residual's time leaves that out, as the solver's loop does.
    """
    special, start = model._specialised, jax.jit(type(model).start)(model)

    @jax.jit
    def repeat(model, start, count):
        residual = hoisted(model.residual, start)
        # Each turn waits for the last, so that none can be left out.
        return lax.fori_loop(0, count, lambda _, x: start + 0 * residual(x), start)

    def residuals(count: int) -> None:
        repeat(special, start, count).block_until_ready()

    residuals(1)
    count = 10
    while once(partial(residuals, count)) < _LOOP_SECONDS:
        count *= 2
    cells = np.ones(_bytes_read(hoisted(special.residual, start), start) // 8)
    jobs = {
        "solve": partial(scge.solve, model),
        "residuals": partial(residuals, count),
        "none": partial(residuals, 0),
        "pass": partial(np.dot, cells, cells),
    }
    times, report = take_turns(jobs, rounds), equilibrate(model)._report
    each = Seconds([(seconds - times["none"]) / count for seconds in times["residuals"].times])
    work = cells.nbytes, int(report.steps), int(report.products)
    return Distance(times["solve"], each, times["pass"], *work)
