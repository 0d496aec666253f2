"""Whether an equilibrium would return to itself after a small disturbance.

Two adjustment processes are tested, each with all other equations holding at once.

Walrasian    Factor prices and the exchange rate rise with excess demand, while populations,
             employment at a fixed real wage, sectors' sizes and productivity stay as they are.
Marshallian  With all markets clear, workers move towards real income, employment rises while its
             marginal product exceeds the real wage, sectors grow towards their demand, and
             productivity catches up with the jobs that a region has.

Near the equilibrium each is dx/dt = −S x, which is stable if every eigenvalue λ of S has a positive
real part. One linear solve multiplies a vector by (S + 1)⁻¹, which exists even near autarky. That
matrix has the eigenvalues 1 / (λ + 1), and the unstable ones lie outside the disc that holds all
the others, where Arnoldi's method finds them first.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from scge_jax.core.arrays import by_region
from scge_jax.models.applied.calibration import Calibration
from scge_jax.models.applied.conditions import conditions
from scge_jax.models.applied.equations import Flows, circular_flow, log_size
from scge_jax.models.applied.numerics import general_preconditioner
from scge_jax.solver.dense import inverse
from scge_jax.solver.implicit import krylov_solver
from scge_jax.solver.system import LinearMap
from scge_jax.xla.control import when

_QUANTITIES = ("supply", "utility", "jobs")
_SLOW = ("factor_price", *_QUANTITIES, "exchange_rate")
"""They follow the prices and sales of goods, in the vector of unknowns."""
_DIRECTIONS = 40
"""Up to this many adjusting variables, the eigenvalues are exact."""
_LARGEST_DENSE = 500
"""Unknowns up to which one inverse is cheaper than a Krylov solve in each direction."""


def slowest_rates(base: Calibration, unknowns: Array, elastic: Array | None = None) -> Array:
    """Return the least real part of λ in the Walrasian process, and in any Marshallian one.

    A rate is negative if that process is unstable, and NaN if its linear equations cannot be
    solved. Where trade is known to be `elastic`, the Walrasian process is not tested.
    """
    base, unknowns = lax.stop_gradient((base, unknowns))
    quantities_adjust = base.scale is not None or any(
        n in _QUANTITIES for n, _ in base.layout.shapes
    )

    def slowest(marshallian: Array) -> Array:
        response, count = _response(base, unknowns, marshallian)
        basis, images = _arnoldi(response, count)
        values, vectors = _eigen(jnp.nan_to_num(basis @ images.T))
        error = jnp.linalg.norm(images.T @ vectors - basis.T @ vectors * values, axis=0)
        rates = jnp.where(error < 0.1 * jnp.abs(values), (1 / values).real - 1, jnp.inf)
        return jnp.where(jnp.isfinite(images).all(), rates.min(), jnp.nan)

    def if_needed(marshallian: Array) -> Array:
        if elastic is None:
            return slowest(marshallian)
        return when(
            (marshallian > 0) | ~elastic, lambda: slowest(marshallian), jnp.float64(jnp.inf)
        )

    return lax.map(if_needed, jnp.arange(1.0 + quantities_adjust))


def _response(base: Calibration, unknowns: Array, marshallian: Array) -> tuple[LinearMap, int]:
    """Return the product with (S + 1)⁻¹, and the length of its vectors.

    `marshallian` is 0 or 1, so that one program tests both processes. The vectors hold the slow
    variables of both: those that do not adjust get λ = 1. Each is weighted by the square root of
    its market's size, which makes S nearly symmetric however much the markets differ.
    """
    layout = base.layout
    sizes = jnp.zeros(base.sales.shape if base.scale is not None else 0)
    prices = layout.fill(0.0, factor_price=1, exchange_rate=1)
    supplies = layout.fill(0.0, **dict.fromkeys(_QUANTITIES, 1))
    adjusting = marshallian * supplies + (1 - marshallian) * prices
    held = (1 - marshallian) * supplies

    def size_at(at: Array) -> Array:
        return log_size(base, layout.unpack(at)) if sizes.size else sizes

    def gaps(at: Array, push: Array) -> tuple[Array, Flows]:
        """The sizes s solve (s − true size) + s = push, in changes, or else are held."""
        moved, old = base, size_at(unknowns)
        if base.scale is not None:
            size = old + marshallian * (size_at(at) - old + push) / 2
            moved = base.replace(scale=base.scale.replace(held=size))
        flows = circular_flow(moved, layout.unpack(at))
        return (1 - held) * _restoring(moved, flows) + (adjusting + held) * at, flows

    _, slope, flows = jax.linearize(gaps, unknowns, sizes, has_aux=True)
    # With agglomeration any rate under 0.1 is flagged, so three digits of it are enough.
    rough = False if base.agglomeration is None else marshallian
    solve = _solver(base, flows, lambda step: slope(step, sizes), rough)
    _, size_change = jax.linearize(size_at, unknowns)
    first = 2 * base.sales.size
    slow = (shape for name, shape in layout.shapes if name in _SLOW)
    last = first + sum(map(math.prod, slow))
    weight = _weights(base, flows)
    weight = jnp.concatenate([weight[first:last], weight[: sizes.size]])
    active = jnp.concatenate([adjusting[first:last], jnp.full(sizes.size, marshallian)])

    def response(vector: Array) -> Array:
        push, on_sizes = jnp.split(active * vector / weight, [last - first])
        on_sizes = on_sizes.reshape(sizes.shape)
        target = jnp.pad(push, (first, unknowns.size - last))
        step = solve(target - slope(0 * target, on_sizes) if sizes.size else target)
        moved = jnp.concatenate([step[first:last], (size_change(step) + on_sizes).ravel() / 2])
        return active * weight * moved + (1 - active) * vector / 2

    return response, weight.size


def _restoring(base: Calibration, flows: Flows) -> Array:
    """Return the gaps with the signs for which dx/dt = −gap.

    Employment rises with the real wage. The balance of payments takes the numeraire's gap, as the
    factor markets do, so that the price level has λ = 1 and the other eigenvalues are untouched.
    """
    gaps, factors = conditions(base, flows), base.factors
    if factors.elastic:
        hired = np.array([factors.mobility[each] != "migration" for each in factors.elastic])
        hired = hired & (factors.by_region[:, np.array(factors.elastic)] != 0)
        gaps["supply"] *= jnp.where(hired, -1, 1)
    if base.world is not None:
        gaps["exchange_rate"] += jnp.log(flows.supply.price_level)
    return base.layout.pack(gaps)


def _weights(base: Calibration, flows: Flows) -> Array:
    """Return the square root of the money value that goes with each unknown."""
    sales, earned = flows.production.sales, flows.supply.income
    value = base.layout.fill(
        1.0,
        price=sales,
        factor_price=base.factors.pool(earned),
        supply=earned.sum(axis=1)[:, np.array(base.factors.elastic, int)],
        **dict.fromkeys(("utility", "jobs"), by_region(earned)),
        exchange_rate=0.0 if flows.foreign is None else flows.foreign.exports.sum(),
    )
    return jnp.sqrt(jnp.abs(value) / sales.sum() + 1e-12)


def _solver(base: Calibration, flows: Flows, product: LinearMap, rough: Array | bool) -> LinearMap:
    if (size := base.layout.size) > _LARGEST_DENSE:
        return krylov_solver(product, general_preconditioner(base, flows, product), rough)
    matrix = inverse(jax.vmap(product, out_axes=1)(jnp.eye(size)))
    return lambda target: matrix @ target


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
