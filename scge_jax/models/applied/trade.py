"""Armington trade with freight margins and tariffs.

Arrays are [sector, destination, origin], or [sector, region].
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.models.applied import hauling
from scge_jax.models.arithmetic import log
from scge_jax.models.ces import Choice, Sources, choose
from scge_jax.solver.system import pytree, static


@pytree
@dataclass(frozen=True)
class Freight:
    """Margins that are bought from the origin's transport sector."""

    margin: Array
    """m = freight / (trade + freight)."""
    cost: Array
    """transport_cost / iceberg."""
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
    haul: hauling.Haul | None

    @property
    def margin(self) -> Array | None:
        """m′, freight's new part of the price at the border."""
        return None if self.haul is None else self.haul.margin

    @property
    def log_purchase_price(self) -> Array:
        """log q̂."""
        return self.origins.log_index if self.local is None else self.local.log_index[..., 0]

    def _own_and_others(self) -> tuple[Array, Array]:
        assert self.local is not None
        parts = self.local.new_share
        return parts[:, :, 0, 0], parts[:, :, 0, 1]

    def _goods_part(self) -> Array:
        return self.net_of_duty if self.margin is None else self.net_of_duty * (1 - self.margin)

    def receipts(self, spending: Array, freight: Freight | None) -> Array:
        """Return Σ_s (1 − m′) π′ E′ / (1 + t′). The carrier also earns all the parts m′."""
        own, others = (None, 1.0) if self.local is None else self._own_and_others()
        if freight is None or self.haul is None:
            goods = self.origins.weighted(self.net_of_duty).sales(others * spending)
            return goods if own is None else goods + _own(self.net_of_duty) * own * spending
        whole, carriage = hauling.receipts(self.haul, others * spending)
        if own is not None:
            paid = _own(self.net_of_duty) * own * spending
            whole, carriage = whole + paid, carriage + _own(self.haul.margin) * paid
        return (whole - carriage).at[freight.carrier].add(carriage.sum(axis=0))

    def duty_fraction(self) -> Array:
        """Return the part of spending that is tariffs: 1 − Σ_r π′ / (1 + t′)."""
        if self.haul is None:
            net = self.origins.weighted(self.net_of_duty).total_share()
        else:
            net = hauling.net_share(self.haul)
        if self.local is not None:
            own, others = self._own_and_others()
            net = others * net + own * _own(self.net_of_duty)
        return 1 - net

    def shares(self) -> tuple[Array, Array]:
        """Return π′, and the part of spending that pays for each origin's goods at its price."""
        share = self.origins.new_share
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
    log_wedge: Array
    """log(iceberg · (1 + t′) / (1 + t))."""
    net_of_duty: Array
    """1 / (1 + t′)."""
    old_net_of_duty: Array
    freight: Freight | None
    nest: Nest | None
    folded: Array | None = None

    def sourcing(self, log_price: Array, log_variety: Array | None = None) -> Sourcing:
        """Choose origins at delivered prices P̂ = b̂ (1 + t′) / (1 + t).

        The price at the border is b̂ = (1 − m) p̂ · iceberg + m p̂_T · transport_cost. More
        variety at an origin is worth a cut in its delivered price, freight included.
        """
        log_wedge, haul = self.log_wedge, None
        if self.freight is not None:
            log_carriage = log_price[self.freight.carrier] - log_price
            freight = self.freight.margin * self.freight.cost * jnp.exp(log_carriage)[:, None, :]
            border = 1 - self.freight.margin + freight
            log_wedge, margin = log_wedge + log(border), freight / border
        if log_variety is not None:
            log_price += log_variety
        (origins,) = choose(self.sigma, Sources(self.share, log_price, log_wedge, self.folded))
        if self.freight is not None:
            haul = hauling.Haul(origins, margin, log_carriage, self.net_of_duty, self)
            origins = origins._replace(log_index=hauling.log_index(haul))
            haul = haul._replace(origins=origins)
        local = None
        if self.nest is not None:
            both = jnp.stack([log_price + _own(log_wedge), origins.log_index], axis=-1)
            (local,) = choose(self.nest.sigma, Sources(self.nest.share, both))
        return Sourcing(origins, local, self.net_of_duty, haul)

    def eased(self, fraction: Array) -> "Trade":
        """Return the routes with each shock's ratio raised to the power `fraction`."""
        log_wedge = fraction * self.log_wedge
        net_of_duty = self.net_of_duty + (1 - fraction) * (self.old_net_of_duty - self.net_of_duty)
        eased = replace(self, log_wedge=log_wedge, net_of_duty=net_of_duty)
        if self.freight is None:
            return eased.prepared()
        cost = jnp.exp(fraction * log(self.freight.cost))
        return replace(eased, freight=replace(self.freight, cost=cost))

    def prepared(self) -> "Trade":
        """Without freight the wedge stays the same through all steps, so take its power once."""
        if self.freight is not None:
            return self
        power = jnp.exp((1 - self.sigma[..., None]) * self.log_wedge)
        return replace(self, folded=self.share * power)
