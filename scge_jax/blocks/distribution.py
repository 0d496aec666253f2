"""Margins that a region's own sectors supply, such as wholesale and retail trade.

Arrays are [region, good], and with margins [region, good, margin]. Margins on routes between
regions are in `margins`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.blocks.block import Block
from scge_jax.blocks.nests import Group, Nest, NestChoice
from scge_jax.core.arrays import divide
from scge_jax.solver.system import static


class Distribution(Block):
    """A good and a CES bundle of services, in fixed proportions: (1 − m) p̂ + m CES(each p̂_T)."""

    goods_share: Array
    """1 − m."""
    services: Nest
    sectors: tuple[int, ...] = static()
    """The position of each margin's sector."""

    @classmethod
    def on(cls, goods: Array, margins: Array, sectors: Sequence[int], sigma: Any = 0.0) -> Self:
        """Calibrate to the benchmark values of the goods, and of the margins on them."""
        services = Nest.ces(sigma, services=Group(margins))
        return cls(divide(goods, goods + services.value, 1.0), services, tuple(sectors))

    def forward(self, log_goods_price: Array, log_producer_price: Array) -> "Distributed":
        """Add the margins to a price. The producers' prices are [region, sector]."""
        choice, margins = self._margins(log_producer_price)
        goods = self.goods_share * jnp.exp(log_goods_price)
        price = goods + margins
        return Distributed(self, choice, jnp.log(price), log_goods_price, goods / price)

    def backward(self, log_price: Array, log_producer_price: Array) -> "Distributed":
        """Take the margins out of a price. If they leave nothing for the good, it is NaN."""
        choice, margins = self._margins(log_producer_price)
        goods = jnp.exp(log_price) - margins
        log_goods_price = jnp.log(goods / self.goods_share)
        return Distributed(self, choice, log_price, log_goods_price, goods / jnp.exp(log_price))

    def _margins(self, log_producer_price: Array) -> tuple[NestChoice, Array]:
        choice = self.services.choose(services=log_producer_price[:, np.array(self.sectors)])
        return choice, (1 - self.goods_share) * jnp.exp(choice.log_price)


class Distributed(NamedTuple):
    """A good with its margins, at given prices."""

    distribution: Distribution
    choice: NestChoice
    log_price: Array
    log_goods_price: Array
    goods_share: Array
    """The goods' new part of what is paid."""

    def values(self, paid: Array) -> Array:
        """Return each margin's part of what is paid."""
        return self.choice.spending("services", (1 - self.goods_share) * paid)

    def earned(self, paid: Array, sales: Array) -> Array:
        """Return `sales` [region, sector], with what the margins' sectors earn added."""
        services = self.choice.demand("services", (1 - self.goods_share) * paid)
        return sales.at[:, np.array(self.distribution.sectors)].add(services)
