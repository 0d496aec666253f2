"""Complementarity problems, as equations that Gauss-Newton can solve.

Each unknown x has a slack s(x), with x ≥ 0, s ≥ 0 and x s = 0. That holds exactly where the
Fischer-Burmeister function x + s − √(x² + s²) is 0.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from scge_jax.solver.system import Linearization, System

Inverse = Callable[[Array, bool], Array]
"""Applies a matrix's inverse to a vector: its transpose's, if the second argument is true."""

LEAST_DAMPING = 1e-7
_DAMPING = 1e-3
_SHARPEST_FALL = 1e-2
_LEAST_POSITIVE = 1e-30


class Complementarity(System):
    """Unknowns and slacks of about 1 in size, whose Jacobian may be singular.

    A subclass gives `start`, which must be above 0, `slack` and `invert`. Every step and derivative
    then goes through `invert`, whatever method is asked for.
    """

    def slack(self, unknowns: Array) -> Array:
        """Return s(x)."""
        raise NotImplementedError

    def invert(self, unknowns: Array, own: Array, cross: Array) -> Inverse:
        """Factorise diag(own) + diag(cross) ∂s/∂x, where own > 0 and cross ≥ 0."""
        raise NotImplementedError

    def positive(self) -> Array | bool:
        """Say which unknowns may only tend to 0, since `slack` is undefined there."""
        return False

    def residual(self, unknowns: Array) -> Array:
        """Return the Fischer-Burmeister function of each pair."""
        return fischer_burmeister(unknowns, self.slack(unknowns))

    def linearize(self, unknowns: Array) -> Linearization:
        """Offer a Gauss-Newton step that is damped in proportion to the residual.

        The damping keeps the step finite where the Jacobian is singular, and fades fast enough for
        convergence to stay quadratic.
        """
        slack = self.slack(unknowns)
        residual = fischer_burmeister(unknowns, slack)

        def step() -> Array:
            length = jnp.maximum(jnp.sqrt(unknowns**2 + slack**2), 1e-300)
            own, cross = (jnp.maximum(1 - part / length, 0.0) for part in (unknowns, slack))
            damping = jnp.maximum(_DAMPING * jnp.max(jnp.abs(residual)), LEAST_DAMPING)
            return self.invert(unknowns, own + damping * cross, cross)(-residual, False)

        return Linearization(residual, lambda: jax.linearize(self.residual, unknowns)[1], step=step)

    def move(self, unknowns: Array, step: Array) -> Array:
        """Take the step, but stop a positive unknown short of 0."""
        floor = jnp.maximum(_SHARPEST_FALL * unknowns, _LEAST_POSITIVE)
        return jnp.maximum(unknowns + step, jnp.where(self.positive(), floor, -jnp.inf))

    def step_limit(self) -> float:
        """Levels may rightly move far, so only the line search shortens a step."""
        return 1e3


def fischer_burmeister(level: Array, slack: Array) -> Array:
    """Return level + slack − √(level² + slack²), without cancelling where one of them is large."""
    total, length = level + slack, jnp.sqrt(level**2 + slack**2)
    inside = total > 0
    return jnp.where(
        inside, 2 * level * slack / jnp.where(inside, total + length, 1.0), total - length
    )
