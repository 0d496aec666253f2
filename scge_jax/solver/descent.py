"""One run of Gauss-Newton. jaxopt takes as long to import as JAX, so that waits until it runs."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from scge_jax.solver.system import Options, Report, Status, System
from scge_jax.xla.hoisting import hoisted

LARGEST_DENSE = 64
"""Unknowns up to which `method="auto"` takes LU."""


def is_dense(options: Options, size: int) -> bool:
    """Say whether linear solves of this size use LU rather than Krylov."""
    return size <= LARGEST_DENSE if options.method == "auto" else options.method == "lu"


def descend(
    system: System,
    start: Array,
    tolerance: Array | float,
    most_steps: Array | int,
    dense: bool,
    shared: Partial | None = None,
    uphill: Array | bool = False,
) -> tuple[Array, Report]:
    """Run damped Gauss-Newton from `start`. Returns the last accepted point and a report."""
    from scge_jax.solver.gauss_newton import DampedGaussNewton

    solver = DampedGaussNewton(
        system.residual,
        maxiter=most_steps + 1,
        tol=tolerance,
        implicit_diff=False,
        unroll=False,
        system=system,
        dense=dense,
        shared=shared,
        uphill=uphill,
    )
    return _outcome(solver.run(start).state)


def accelerate(
    system: System, start: Array, tolerance: Any, most_steps: Any, inverse: Partial
) -> tuple[Array, Report]:
    """Run quasi-Newton steps from `start`. Returns the last point and a report."""
    from scge_jax.solver.gauss_newton import QuasiNewton

    solver = QuasiNewton(
        hoisted(system.residual, start),
        maxiter=most_steps + 1,
        tol=tolerance,
        implicit_diff=False,
        unroll=False,
        inverse=inverse,
        step_limit=system.step_limit(),
    )
    return _outcome(solver.run(start).state)


def _outcome(state: Any) -> tuple[Array, Report]:
    size = jnp.where(jnp.isnan(state.residual), jnp.inf, jnp.abs(state.residual))
    return state.accepted, Report(
        status=state.status,
        error=jnp.max(size),
        worst=jnp.argmax(size).astype(jnp.int32),
        steps=state.iter_num,
        products=state.products,
        reached=jnp.float64(state.status == Status.CONVERGED),
    )
