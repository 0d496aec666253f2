"""The distance to the limit: a solve in residuals, and a residual in passes over its arrays."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import lax
from jax.extend.core import ClosedJaxpr, Var, jaxpr_as_fun

import scge_jax as scge
from benchmarks.timing import Seconds, once, take_turns
from scge_jax.analysis.equilibrium import equilibrate

_LOOP_SECONDS = 0.03


class Distance(NamedTuple):
    """Seconds, and the solver's own counts."""

    solve: Seconds
    residual: Seconds
    one_pass: Seconds
    bytes_read: int
    steps: int
    products: int


def calibrated(model: scge.Model) -> tuple[Callable, list[jax.Array], jax.Array]:
    """Split `residual` into the work that depends on the unknowns, and the arrays that it reads.

    A solve calibrates once, so a residual's time must leave that out. Returns a function of those
    arrays and the unknowns, the arrays, and the start.
    """
    start = jax.jit(type(model).start)(model)
    traced = jax.make_jaxpr(type(model).residual)(model, start)
    program, fixed, varying = traced.jaxpr, [], []
    *parameters, unknowns = program.invars
    moving = {unknowns}
    for step in program.eqns:
        if moving.isdisjoint(v for v in step.invars if isinstance(v, Var)):
            fixed.append(step)
        else:
            varying.append(step)
            moving.update(step.outvars)
    inputs = (v for step in varying for v in step.invars if isinstance(v, Var))
    read = [v for v in dict.fromkeys(inputs) if v not in moving]
    calibrate = program.replace(invars=parameters, eqns=fixed, outvars=read)
    evaluate = program.replace(constvars=[], invars=[*read, unknowns], eqns=varying)
    arrays = jax.jit(jaxpr_as_fun(ClosedJaxpr(calibrate, traced.consts)))(*jax.tree.leaves(model))
    function = jaxpr_as_fun(ClosedJaxpr(evaluate, []))
    return lambda arrays, point: function(*arrays, point)[0], arrays, start


def measure(model: scge.Model, rounds: int) -> Distance:
    """Time residuals in a compiled loop. A pass is one BLAS dot product over as many bytes."""
    residual, arrays, start = calibrated(model)

    @jax.jit
    def repeat(arrays, start, count):
        # Each turn waits for the last, so that none can be left out.
        return lax.fori_loop(0, count, lambda _, x: start + 0 * residual(arrays, x), start)

    def residuals(count: int) -> None:
        repeat(arrays, start, count).block_until_ready()

    residuals(1)
    count = 10
    while once(partial(residuals, count)) < _LOOP_SECONDS:
        count *= 2
    cells, report = np.ones(sum(array.nbytes for array in arrays) // 8), equilibrate(model)._report
    jobs = {
        "solve": partial(scge.solve, model),
        "residuals": partial(residuals, count),
        "pass": partial(np.dot, cells, cells),
    }
    times = take_turns(jobs, rounds)
    work = cells.nbytes, int(report.steps), int(report.products)
    return Distance(times["solve"], times["residuals"].each(count), times["pass"], *work)
