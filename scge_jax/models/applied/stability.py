"""Whether an equilibrium with economies of scale would survive a small push.

Let sectors grow slowly towards the size that their demand supports, while all else adjusts at once.
M is the matrix of elasticities of that size to the actual one. The equilibrium is stable if every
eigenvalue of M has a real part below 1. A nudge u to the sizes ends up moving them by (1 − M)⁻¹ u,
which is one implicit derivative, so Arnoldi's method finds the eigenvalues that are nearest to 1.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from scge_jax.models.applied.economy import Economy
from scge_jax.models.base import Result
from scge_jax.solver.implicit import differentiable
from scge_jax.solver.system import LinearMap, Options

_DIRECTIONS = 24
"""Up to this many sectors in all regions together, the eigenvalues are exact."""
_NEARLY_UNSTABLE = 0.9

FLAGS = {
    "unstable": Result(
        (),
        warning="this equilibrium is unstable: a sector that grew a little would go on growing, so "
        "the economy would not stay here, and effects may have the wrong sign. Lower "
        "scale_elasticity, markup or sigma.",
    ),
    "may_not_be_unique": Result(
        (),
        warning="economies of scale are so strong that there may be other equilibria. This is the "
        "one that was reached from the start.",
    ),
}


def flags(economy: Economy, unknowns: Array) -> dict[str, Array]:
    """Doubt uniqueness near instability, and where (elasticity + markup) (σ − 1) is above 1."""
    economy, unknowns = lax.stop_gradient((economy, unknowns))
    assert economy.scale is not None
    gain = feedback(economy, unknowns)
    strength = (economy.scale.elasticity + economy.scale.markup).T
    strong = jnp.any(strength * (economy.trade.sigma.max(axis=1, keepdims=True) - 1) > 1 + 1e-6)
    doubtful = strong | ~(gain < _NEARLY_UNSTABLE)
    return {"unstable": 1.0 * ~(gain < 1), "may_not_be_unique": 1.0 * doubtful}


def feedback(economy: Economy, unknowns: Array) -> Array:
    """Return the largest real part of an eigenvalue of M, or NaN where 1 − M is singular."""
    scale = economy.scale
    assert scale is not None
    # With these weights M is nearly symmetric, however much the sectors differ in size.
    weight = jnp.sqrt(jnp.where(economy.sales > 0, economy.sales, economy.sales.max()))

    def sizes(nudge: Array) -> Array:
        nudged = replace(economy, scale=replace(scale, nudge=nudge.reshape(weight.shape) / weight))
        log = nudged.split(differentiable(nudged, unknowns, Options()))
        return (weight * nudged.log_size(log)).ravel()

    _, response = jax.linearize(sizes, jnp.zeros(weight.size))
    basis, images = _arnoldi(response, weight.size)
    values, vectors = _eigen(jnp.nan_to_num(basis @ images.T))
    remainder = jnp.linalg.norm(images.T @ vectors - basis.T @ vectors * values, axis=0)
    gains = jnp.where(remainder < 0.5 * jnp.abs(values), (1 - 1 / values).real, -jnp.inf)
    return jnp.where(jnp.isfinite(images).all(), gains.max(), jnp.nan)


@sequential_vmap
def _eigen(matrix: Array) -> tuple[Array, Array]:
    """One matrix at a time: batches of them can deadlock LAPACK's threads."""
    values, vectors = jnp.linalg.eig(matrix)
    return values, vectors


def _arnoldi(response: LinearMap, size: int) -> tuple[Array, Array]:
    """Return orthonormal rows that span a Krylov space, and their images."""
    # A little noise carries the search on when it has found an invariant subspace.
    noise = np.random.default_rng(0).normal(size=(min(size, _DIRECTIONS), size))

    def extend(state: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[tuple, Array]:
        (basis, last), (number, fresh) = state, row
        vector = last + 1e-7 * fresh * (1 + jnp.linalg.norm(last))
        for _ in range(2):
            vector -= (basis @ vector) @ basis
        vector /= jnp.linalg.norm(vector)
        image = response(vector)
        return (basis.at[number].set(vector), image), image

    start = jnp.zeros(noise.shape), jnp.zeros(size)
    (basis, _), images = lax.scan(extend, start, (jnp.arange(len(noise)), jnp.asarray(noise)))
    return basis, images
