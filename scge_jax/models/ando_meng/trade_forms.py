"""Trade shares of quantities, and the purchase prices that follow from them.

Arrays are [sector, destination, origin].
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from scge_jax.models.arithmetic import log, over_sources
from scge_jax.solver.implicit import jvp_of_moving
from scge_jax.solver.system import pytree, static

TRADE_FORMS: dict[str, Callable[[Array], Array]] = {"ces": log, "logit": lambda price: price}
"""The function g in t ∝ ν exp(−σ g(p + c)). CES is equation (15)."""


@pytree
@dataclass(frozen=True)
class Routes:
    """What buyers weigh when they choose among origins."""

    cost: Array
    preference: Array
    sigma: Array
    cheapest: Array
    """The origin with the lowest transport cost, of those that each buyer accepts."""
    form: str = static()

    @classmethod
    def of(cls, cost: Array, preference: Array, sigma: Array, form: str) -> "Routes":
        """Return the routes with these costs and preferences."""
        accepted = lax.stop_gradient(jnp.where(preference > 0, cost, jnp.inf))
        return cls(cost, preference, sigma, jnp.min(accepted, axis=-1), form)

    def weight(self, price: Array) -> Array:
        """Return ν exp(−σ g(p + c)), over a constant for each buyer that keeps it in range."""
        deterrence = TRADE_FORMS[self.form]
        delivered = self.cost + price[:, None, :]
        if self.form == "ces":  # A lower bound is close enough in logs, and saves a pass.
            lowest = self.cheapest + jnp.min(price, axis=-1, keepdims=True)
        else:
            lowest = jnp.min(jnp.where(self.preference > 0, delivered, jnp.inf), axis=-1)
        excess = deterrence(delivered) - deterrence(lax.stop_gradient(lowest))[..., None]
        return self.preference * jnp.exp(jnp.minimum(-self.sigma[..., None] * excess, 300.0))

    def sourcing(self, price: Array) -> tuple[Array, Array]:
        """Return the purchase prices q = Σ_r t (p + c) (5), and the trade shares t."""
        weight = self.weight(price)
        return purchase_price(self, price), weight * (1 / over_sources(weight))[..., None]

    def pass_through(self, price: Array) -> Array:
        """Return ∂q/∂p = t (1 − σ g′(p + c) (p + c − q))."""
        average, share = self.sourcing(price)
        delivered = self.cost + price[:, None, :]
        slope = jax.jvp(TRADE_FORMS[self.form], (delivered,), (jnp.ones_like(delivered),))[1]
        return share * (1 - self.sigma[..., None] * slope * (delivered - average[..., None]))


def _average(routes: Routes, price: Array) -> Array:
    weight = routes.weight(price)
    return over_sources(weight * (routes.cost + price[:, None, :])) / over_sources(weight)


@jax.custom_jvp
def purchase_price(routes: Routes, price: Array) -> Array:
    """Return q. Its derivative in prices is one matrix-vector product for each sector."""
    return _average(routes, price)


@partial(purchase_price.defjvp, symbolic_zeros=True)
def _purchase_price_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (routes, price), (d_routes, d_price) = primals, tangents
    change = jvp_of_moving(lambda moved: _average(moved, price), (routes,), (d_routes,))
    if not isinstance(d_price, SymbolicZero):
        change += over_sources(routes.pass_through(price), d_price)
    return purchase_price(routes, price), change
