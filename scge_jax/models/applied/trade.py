"""Armington trade with freight margins and tariffs.

Arrays are [sector, destination, origin], or [sector, region].
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.models.arithmetic import log
from scge_jax.models.ces import Choice, choose
from scge_jax.solver.system import pytree, static


@pytree
@dataclass(frozen=True)
class Freight:
    """Margins that are bought from the origin's transport sector."""

    margin: Array
    """m = freight / (trade + freight)."""
    log_cost: Array
    carrier: int = static()


class Nest(NamedTuple):
    """The choice between a region's own good and the composite of all others."""

    share: Array
    sigma: Array


def _own(routes: Array) -> Array:
    return jnp.diagonal(routes, axis1=1, axis2=2)


class Sourcing(NamedTuple):
    """Where each region buys each good, at given prices."""

    origins: Choice
    """Among all origins, or with a nest among the other regions."""
    local: Choice | None
    net_of_duty: Array
    margin: Array | None
    """m′, freight's new part of the price at the border."""

    @property
    def log_purchase_price(self) -> Array:
        """log q̂."""
        return self.origins.log_index if self.local is None else self.local.log_index[..., 0]

    def _own_and_others(self) -> tuple[Array, Array]:
        assert self.local is not None
        parts = self.local.new_share()
        return parts[:, :, 0, 0], parts[:, :, 0, 1]

    def _receipts(self, part: Array, spending: Array) -> Array:
        """Return Σ_s part · π′ E′, for each origin."""
        if self.local is None:
            return self.origins.weighted(part).sales(spending)
        own, others = self._own_and_others()
        return self.origins.weighted(part).sales(others * spending) + _own(part) * own * spending

    def _goods_part(self) -> Array:
        return self.net_of_duty if self.margin is None else self.net_of_duty * (1 - self.margin)

    def goods_sales(self, spending: Array) -> Array:
        """Return Σ_s (1 − m′) π′ E′ / (1 + t′)."""
        return self._receipts(self._goods_part(), spending)

    def freight_sales(self, spending: Array) -> Array:
        """Return Σ_s Σ_i m′ π′ E′ / (1 + t′), for each origin."""
        assert self.margin is not None
        return self._receipts(self.net_of_duty * self.margin, spending).sum(axis=0)

    def duty_fraction(self) -> Array:
        """Return the part of spending that is tariffs: 1 − Σ_r π′ / (1 + t′)."""
        net = self.origins.weighted(self.net_of_duty).total_share()
        if self.local is not None:
            own, others = self._own_and_others()
            net = others * net + own * _own(self.net_of_duty)
        return 1 - net

    def shares(self) -> tuple[Array, Array]:
        """Return π′, and the part of spending that pays for each origin's goods at its price."""
        share = self.origins.new_share()
        if self.local is not None:
            own, others = self._own_and_others()
            share = share * others[..., None] + own[..., None] * jnp.eye(own.shape[1])
        return share, share * self._goods_part()


@pytree
@dataclass(frozen=True)
class Trade:
    """The benchmark's trade shares, and the shocks to each route."""

    share: Array
    sigma: Array
    log_iceberg: Array
    log_duty_change: Array | None
    """log((1 + t′) / (1 + t))."""
    net_of_duty: Array
    """1 / (1 + t′)."""
    freight: Freight | None
    nest: Nest | None

    def sourcing(self, log_price: Array) -> Sourcing:
        """Choose origins at delivered prices P̂ = b̂ (1 + t′) / (1 + t).

        The price at the border is b̂ = (1 − m) p̂ · iceberg + m p̂_T · transport_cost.
        """
        log_wedge, margin = self.log_iceberg, None
        if self.freight is not None:
            carriage = jnp.exp(log_price[self.freight.carrier] - log_price)[:, None, :]
            freight = self.freight.margin * jnp.exp(self.freight.log_cost) * carriage
            border = (1 - self.freight.margin) * jnp.exp(self.log_iceberg) + freight
            log_wedge, margin = log(border), freight / border
        if self.log_duty_change is not None:
            log_wedge += self.log_duty_change
        origins = choose(self.share, log_price, self.sigma, log_wedge)
        local = None
        if self.nest is not None:
            both = jnp.stack([log_price + _own(log_wedge), origins.log_index], axis=-1)
            local = choose(self.nest.share, both, self.nest.sigma)
        return Sourcing(origins, local, self.net_of_duty, margin)

    def eased(self, fraction: Array) -> "Trade":
        """Return the routes with each shock's ratio raised to the power `fraction`."""
        eased = replace(self, log_iceberg=fraction * self.log_iceberg)
        if self.freight is not None:
            freight = replace(self.freight, log_cost=fraction * self.freight.log_cost)
            eased = replace(eased, freight=freight)
        if self.log_duty_change is not None:
            eased = replace(
                eased,
                log_duty_change=fraction * self.log_duty_change,
                net_of_duty=self.net_of_duty * jnp.exp((1 - fraction) * self.log_duty_change),
            )
        return eased
