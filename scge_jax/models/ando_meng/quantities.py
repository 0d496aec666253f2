"""The quantity block: at given prices, sales are the fixed point of a linear circular flow."""

from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.models.ando_meng.trade_forms import Routes
from scge_jax.models.arithmetic import over_buyers, over_sources
from scge_jax.solver.system import System, pytree


@pytree
@dataclass(frozen=True)
class Quantities(System):
    """S = M S (38), for sales S [region, activity] that add up to 1.

    Every unit of sales is spent again, so the columns of M add up to 1 and one equation is
    redundant. Adding ΣS − 1 to every market's relative gap makes the system regular without
    changing its root, and leaves no dropped row in which a gap could hide.
    """

    linear: ClassVar[bool] = True

    price: Array
    purchase_price: Array
    trade_share: Array
    freight: Array
    """Transport's revenue for each unit used: c t."""
    input_coefficient: Array
    transport_input_share: Array
    value_added_share: Array
    consumption_share: Array

    @classmethod
    def at(cls, price: Array, routes: Routes, *technology: Array) -> "Quantities":
        """Return the block at these prices."""
        purchase_price, trade_share = routes.sourcing(price)
        return cls(price, purchase_price, trade_share, routes.cost * trade_share, *technology)

    def demand(self, sales: Array) -> Array:
        """Return M S: the sales of goods (27) and of transport (28) that S gives rise to."""
        income = jnp.sum(self.value_added_share * sales, axis=1, keepdims=True)
        spending = self.consumption_share * income + self.transport_input_share * sales[:, -1:]
        inputs = over_sources(self.input_coefficient, sales[:, :-1] / self.price.T)
        use = inputs.T + spending.T / self.purchase_price
        goods = self.price * over_buyers(self.trade_share, use)
        transport = jnp.sum(over_buyers(self.freight, use), axis=0, keepdims=True)
        return jnp.concatenate([goods, transport]).T

    def start(self) -> Array:
        """Spend equal sales once."""
        equal = jnp.full_like(self.value_added_share, 1 / self.value_added_share.size)
        return self.demand(equal).ravel()

    def evaluate(self, unknowns: Array) -> tuple[Array, Array]:
        """Return each market's gap over its size. The size is held fixed in derivatives."""
        demand = self.demand(unknowns.reshape(self.value_added_share.shape)).ravel()
        size = lax.stop_gradient(jnp.maximum(jnp.abs(unknowns), jnp.abs(demand))) + 1e-100
        return (unknowns - demand) / size + (jnp.sum(unknowns) - 1), size

    def preconditioner(self, point: Array) -> Partial:
        """Undo the scaling of the rows."""
        return Partial(jnp.multiply, point)

    def step_limit(self) -> float:
        """A linear system needs no cap."""
        return jnp.inf
