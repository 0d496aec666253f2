"""Array operations that stay finite, with their derivatives, where a table has empty cells."""

import jax.numpy as jnp
from jax import Array, lax


def flip_routes(array: Array) -> Array:
    """Turn [origin, destination, sector] into [sector, destination, origin], or back."""
    return array.transpose(2, 1, 0)


def divide(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    """Return top / bottom, or `otherwise` where bottom is 0, with finite derivatives throughout."""
    empty = bottom == 0
    return jnp.where(empty, otherwise, top * (1 / jnp.where(empty, 1.0, bottom)))


def log_ratio(new: Array, benchmark: Array) -> Array:
    """Return log(new / benchmark): 0 for an empty benchmark, and finite if `new` underflows."""
    return jnp.log(divide(new, benchmark, 1.0) + 1e-200)


def unless_noise(balancing: Array, account: Array) -> Array:
    """Return 0 for what is only the arithmetic's rounding, but keep its derivatives."""
    noise = jnp.where(jnp.abs(balancing) < 1e-13 * account, balancing, 0.0)
    return balancing - lax.stop_gradient(noise)


def by_buyer(log_price: Array) -> Array:
    """Give prices an axis for the buyer, if they lack it."""
    return log_price if log_price.ndim == 3 else log_price[:, None]


def by_region(cells: Array) -> Array:
    """Add up all axes but the first."""
    return cells.reshape(len(cells), -1).sum(axis=1)
