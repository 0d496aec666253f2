"""Array operations that the models share, in the forms that XLA runs fastest on a CPU.

Large arrays are kept as [batch, buyer, source], so that each sum over one of the last two axes is
a batched matrix-vector product. XLA runs those about three times faster than a reduction.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

_FEW = 1000
"""Up to this many cells, a sum that fuses with its neighbours beats a product of its own."""

_ONE = 0x3FF0_0000_0000_0000
_ROOT_HALF = 0x3FE6_A09E_667F_3BCD
_MANTISSA = 0x000F_FFFF_FFFF_FFFF
_TWO_TO_52 = 0x4330_0000_0000_0000


def over_sources(matrix: Array, vector: Array | None = None) -> Array:
    """Return Σ_source matrix[…, buyer, source] · vector[…, source]. The default vector is 1."""
    if matrix.size <= _FEW:
        return jnp.sum(matrix if vector is None else matrix * vector[..., None, :], axis=-1)
    if vector is None:
        return matrix @ jnp.ones(matrix.shape[-1])
    return jnp.einsum("...bs,...s->...b", matrix, vector)


def over_buyers(matrix: Array, vector: Array) -> Array:
    """Return Σ_buyer matrix[…, buyer, source] · vector[…, buyer]."""
    if matrix.size <= _FEW:
        return jnp.sum(matrix * vector[..., None], axis=-2)
    return jnp.einsum("...bs,...b->...s", matrix, vector)


def flip_routes(array: Array) -> Array:
    """Turn [origin, destination, sector] into [sector, destination, origin], or back."""
    return array.transpose(2, 1, 0)


def divide(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    """Return top / bottom, or `otherwise` where bottom is 0, with finite derivatives throughout."""
    empty = bottom == 0
    return jnp.where(empty, otherwise, top * (1 / jnp.where(empty, 1.0, bottom)))


@jax.custom_jvp
def log(value: Array) -> Array:
    """Return the natural logarithm, to within a few units in the last place.

    XLA calls the C library for each float64 logarithm. This form vectorises and fuses with its
    neighbours, and is about three times faster. With value = 2^k · m and m within √2 of 1,
    log m = 2 atanh((m − 1) / (m + 1)), whose series needs ten terms.
    """
    bits = lax.bitcast_convert_type(value, jnp.int64) + (_ONE - _ROOT_HALF)
    exponent = lax.bitcast_convert_type((bits >> 52) | _TWO_TO_52, jnp.float64) - (2.0**52 + 1023)
    mantissa = lax.bitcast_convert_type((bits & _MANTISSA) + _ROOT_HALF, jnp.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = polynomial(ratio * ratio, [2 / (2 * n + 1) for n in range(10)])
    limit = jnp.where(value == 0, -jnp.inf, jnp.where(value > 0, jnp.inf, jnp.nan))
    return jnp.where(
        (value > 0) & (value < jnp.inf), exponent * math.log(2) + ratio * series, limit
    )


@log.defjvp
def _log_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    return log(primals[0]), tangents[0] / primals[0]


def polynomial(x: Array, coefficients: list[float]) -> Array:
    """Return Σ coefficients[n] · xⁿ."""
    total = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total
