"""Damped Gauss-Newton for square systems. The only module that imports jaxopt."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.solver.dense import eliminate, matrix_of, solve_dense
from scge_jax.solver.krylov import bicgstab
from scge_jax.solver.system import Linearization, Status
from scge_jax.xla.control import when

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "JAXopt is no longer maintained", DeprecationWarning)
    import jaxopt

_MOST_PRODUCTS = 200
_PRODUCTS_BEFORE_REFRESH = 24
_SHORTEST_STEP = 1e-3
_LOOSEST = 0.1
_FORCING = 0.5
_SECANTS = 5
_FREE_STEPS = 4
"""In which gaps may grow: at a high σ, closing a small one in a price opens a big one in sales."""


class _State(NamedTuple):
    """The search at the last accepted point. jaxopt runs while `error` exceeds its `tol`."""

    error: Any = None
    accepted: Any = None
    residual: Any = None
    norm: Any = None
    direction: Any = None
    length: Any = None
    longest: Any = None
    preconditioner: Any = None
    stale: Any = None
    status: Any = None
    iter_num: Any = None
    products: Any = None


@dataclass(eq=False)
class DampedGaussNewton(jaxopt.GaussNewton):
    """jaxopt's Gauss-Newton, with a step that suits square equilibrium systems.

    The step solves J d = −F directly, which on a square system is the Gauss-Newton step, without
    the normal equations that square the condition number. It is capped, and halved until ‖F‖
    falls. Convergence is judged by the residual, not by the step.

    One update evaluates one trial point. If the point is accepted the update goes on to find the
    next direction, and if not it shortens the last one. So the residual is compiled once, and the
    line search and the Jacobian share every evaluation.
    """

    system: Any = None
    dense: bool = False
    shared: Partial | None = None
    """A preconditioner to use throughout, in place of the system's own."""
    uphill: Any = False
    """Take steps along which ‖F‖ grows, within reason: an adjustment may have to pass a hill."""

    def init_state(self, init_params: Array) -> _State:
        """Return an empty state: jaxopt unrolls the first update, so that one only fills it."""
        return _State()

    def update(self, params: Array, state: _State) -> jaxopt.OptStep:
        """Evaluate the trial point `params`, and return the next one."""
        if state.error is None:
            return jaxopt.OptStep(params, self._first_state(params))

        local = self.system.linearize(params)
        residual = local.residual
        norm, error = jnp.sqrt(jnp.sum(residual**2)), jnp.max(jnp.abs(residual))
        first = state.iter_num == 0
        converged = (error <= self.tol) & jnp.isfinite(norm)
        accept = converged | (norm < (1 - 0.1 * state.length) * state.norm)
        mild = (norm < 2 * state.norm + 0.3) | (state.length < 0.2 * state.longest)
        accept |= self.uphill & mild & jnp.isfinite(norm)

        def advance() -> _State:
            direction, preconditioner, products = self._direction(local, state)
            length = 1 / jnp.maximum(1.0, jnp.max(jnp.abs(direction) / self.system.step_limit()))
            return state._replace(
                direction=direction,
                length=length,
                longest=length,
                preconditioner=preconditioner,
                stale=products > _PRODUCTS_BEFORE_REFRESH,
                products=state.products + products,
            )

        halved = state._replace(length=state.length / 2)
        moved = when(accept & ~converged, advance, halved)
        stalled = ~(moved.length > _SHORTEST_STEP * moved.longest)
        status = jnp.where(stalled, Status.STALLED, Status.OUT_OF_STEPS)
        status = jnp.where(first & ~accept, Status.UNDEFINED, status)
        status = jnp.where(converged, Status.CONVERGED, status).astype(jnp.int32)
        moved = moved._replace(
            error=jnp.where(status == Status.OUT_OF_STEPS, jnp.inf, -jnp.inf),
            accepted=jnp.where(accept, params, state.accepted),
            residual=jnp.where(accept | first, residual, state.residual),
            norm=jnp.where(accept, norm, state.norm),
            status=status,
            iter_num=state.iter_num + 1,
        )
        trial = self.system.move(moved.accepted, moved.length * moved.direction)
        return jaxopt.OptStep(trial, moved)

    def _first_state(self, params: Array) -> _State:
        preconditioner = None
        if not self.dense and self.shared is None:
            shapes = jax.eval_shape(lambda x: self.system.linearize(x).preconditioner(), params)
            preconditioner = jax.tree.map(jnp.zeros_like, shapes)
        infinite, one = jnp.float64(jnp.inf), jnp.float64(1)
        return _State(
            error=infinite,
            accepted=params,
            residual=jnp.zeros_like(params),
            norm=infinite,
            direction=jnp.zeros_like(params),
            length=one,
            longest=one,
            preconditioner=preconditioner,
            stale=jnp.bool_(True),
            status=jnp.int32(Status.OUT_OF_STEPS),
            iter_num=jnp.int32(0),
            products=jnp.int32(0),
        )

    def _direction(
        self, local: Linearization, state: _State
    ) -> tuple[Array, Partial | None, Array]:
        """Solve J d = −F. Returns d, the preconditioner to keep and the products used."""
        residual = local.residual
        if local.step is not None:
            return local.step(), state.preconditioner, jnp.int32(0)
        if self.dense:
            return solve_dense(matrix_of(local), -residual), None, jnp.int32(0)
        kept, precondition = None, self.shared
        if precondition is None:
            kept = precondition = when(state.stale, local.preconditioner, state.preconditioner)
        # A step leaves an error of about ‖F‖² anyway, and none below the tolerance is asked for.
        error = jnp.max(jnp.abs(residual))
        useful = 0.0 if self.system.linear else jnp.minimum(_LOOSEST, _FORCING * error)
        accuracy = jnp.clip(0.3 * self.tol / error, jnp.maximum(useful, 1e-13), _LOOSEST)
        product = local.jacobian()
        direction, products = bicgstab(product, precondition, -residual, accuracy, _MOST_PRODUCTS)
        return direction, kept, products


class _History(NamedTuple):
    """The last point that was evaluated, and the differences between those before it."""

    error: Any = None
    accepted: Any = None
    residual: Any = None
    status: Any = None
    iter_num: Any = None
    products: Any = None
    lowest: Any = None
    step: Any = None
    target: Any = None
    step_changes: Any = None
    target_changes: Any = None
    overlaps: Any = None


@dataclass(eq=False)
class QuasiNewton(jaxopt.GaussNewton):
    """jaxopt's Gauss-Newton with a frozen approximate inverse M of the Jacobian.

    The step −M F is corrected by the secants through the last few points, as in Anderson's
    acceleration. That takes no product with the Jacobian, so it is quick to compile and to run. It
    has no line search: if the residual later grows tenfold it gives up, and Newton takes over.
    """

    inverse: Any = None
    step_limit: Any = None

    def init_state(self, init_params: Array) -> _History:
        """Return an empty state: jaxopt unrolls the first update, so that one only fills it."""
        return _History()

    def update(self, params: Array, state: _History) -> jaxopt.OptStep:
        """Evaluate the point `params`, and return the next one."""
        if state.error is None:
            count, infinite, zeros = jnp.int32(0), jnp.float64(jnp.inf), jnp.zeros_like(params)
            changes = jnp.zeros((_SECANTS, params.size))
            first = infinite, params, zeros, jnp.int32(Status.OUT_OF_STEPS), count, count, infinite
            return jaxopt.OptStep(
                params, _History(*first, zeros, zeros, changes, changes, jnp.zeros((_SECANTS,) * 2))
            )

        residual = self.residual_fun(params)
        error = jnp.max(jnp.where(jnp.isnan(residual), jnp.inf, jnp.abs(residual)))
        step = -self.inverse(residual)
        target, slot, later = params + step, state.iter_num % _SECANTS, state.iter_num > 0
        step_changes = lax.dynamic_update_index_in_dim(
            state.step_changes, later * (step - state.step), slot, 0
        )
        target_changes = lax.dynamic_update_index_in_dim(
            state.target_changes, later * (target - state.target), slot, 0
        )
        # The secants are weighted so as to leave the least step, by the normal equations.
        with_last, with_step = step_changes @ (later * (step - state.step)), step_changes @ step
        newest = jnp.arange(_SECANTS) == slot
        overlaps = jnp.where(newest, with_last[:, None], state.overlaps)
        overlaps = jnp.where(newest[:, None], with_last, overlaps)
        ridge = jnp.eye(_SECANTS) * (1e-10 * overlaps + (overlaps == 0))
        weights = eliminate(overlaps + ridge, with_step)
        move = step - sum(weights[n] * target_changes[n] for n in range(_SECANTS))
        move /= jnp.maximum(1.0, jnp.max(jnp.abs(move) / self.step_limit))

        status = jnp.where(error < 10 * state.lowest, Status.OUT_OF_STEPS, Status.STALLED)
        status = jnp.where(error <= self.tol, Status.CONVERGED, status).astype(jnp.int32)
        moved = _History(
            error=jnp.where(status == Status.OUT_OF_STEPS, jnp.inf, -jnp.inf),
            accepted=params,
            residual=residual,
            status=status,
            iter_num=state.iter_num + 1,
            products=state.products,
            lowest=jnp.where(
                state.iter_num < _FREE_STEPS, jnp.inf, jnp.minimum(error, state.lowest)
            ),
            step=step,
            target=target,
            step_changes=step_changes,
            target_changes=target_changes,
            overlaps=overlaps,
        )
        return jaxopt.OptStep(params + move, moved)
