"""The price block: zero profit in every region and sector."""

from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.models.ando_meng.trade_forms import Routes, purchase_price
from scge_jax.models.arithmetic import over_buyers, over_sources
from scge_jax.solver.system import System, pytree


@pytree
@dataclass(frozen=True)
class Prices(System):
    """p[s,j] = Σ_i q[s,i] a[s,i,j] / (1 − α_L − α_K) (25), in log prices [sector, region]."""

    routes: Routes
    input_coefficient: Array
    markup: Array
    """1 / (1 − α_L − α_K)."""

    def levels(self, log_price: Array) -> Array:
        """Return prices [sector, region]."""
        return jnp.exp(log_price).reshape(self.routes.sigma.shape)

    def _unit_cost(self, purchase_price: Array) -> Array:
        return (over_buyers(self.input_coefficient, purchase_price.T) * self.markup).T

    def evaluate(self, unknowns: Array) -> tuple[Array, Any]:
        """Return log(price / unit cost)."""
        price = self.levels(unknowns)
        unit_cost = self._unit_cost(purchase_price(self.routes, price))
        return unknowns - jnp.log(unit_cost).ravel(), None

    def start(self) -> Array:
        """Price each good at the freight in its inputs, their inputs and so on, at average costs."""
        preference = self.routes.preference
        freight = over_sources(preference * self.routes.cost) / over_sources(preference)
        first = self._unit_cost(freight + 1e-3 * jnp.mean(freight))
        second = self._unit_cost(first)
        third = self._unit_cost(second)
        decay = jnp.minimum(jnp.sum(third) / jnp.sum(second), 0.99)
        return jnp.log(first + second + third / (1 - decay)).ravel()

    def eased(self, fraction: Array) -> "Prices":
        """Scale σ. At 0 the trade shares are fixed, and the equations are linear in prices."""
        return replace(self, routes=replace(self.routes, sigma=fraction * self.routes.sigma))
