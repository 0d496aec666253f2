"""Armington trade, with margins, tariffs and iceberg costs.

What goes in and out is [region, sector] or [origin, destination, sector]. Inside, the axes are
reversed, so that each sum over routes is a batched matrix-vector product.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks import margins
from scge_jax.blocks.block import Block, shock, with_all_axes
from scge_jax.blocks.ces import Choice, Elasticity, Form, Sources, choose
from scge_jax.blocks.margins import Delivery, Margin, MarginShare
from scge_jax.blocks.nests import Nest, NestChoice
from scge_jax.blocks.taxes import Tax
from scge_jax.core.arrays import divide
from scge_jax.errors import InputError
from scge_jax.solver.system import static
from scge_jax.xla.arithmetic import log, over_buyers, over_sources, own_routes, stored


class Armington(Block):
    """Each region buys a CES composite of every origin's variety of a good.

    The price at the border is b̂ = (1 − Σ m) p̂ · iceberg + Σ m p̂_T · cost, where m is a margin's
    benchmark share and T its sector. The purchase price is q̂ = CES of b̂ (1 + t′) / (1 + t).

        sourcing = Armington.calibrate(trade, sigma, iceberg=iceberg).choose(log_price)
        sourcing.log_price, sourcing.receipts(spending)
    """

    sales: Array
    """Benchmark sales of goods and of margin services, [region, sector]."""
    spending: Array
    """Benchmark purchases, with their margins and tariffs, [region, sector]."""
    share: Array
    sigma: Array
    log_wedge: Array = shock()
    """log(iceberg · (1 + t′) / (1 + t))."""
    tariff: Tax
    margins: list[MarginShare]
    local: Nest | None
    form: Form | None = static()
    folded: Array | None = None
    sigma_margin: Array | None = None

    @classmethod
    def calibrate(
        cls,
        trade: Any,
        sigma: Any,
        *,
        iceberg: Any = 1.0,
        margins: Sequence[Margin] = (),
        tariff: Any = 0.0,
        tariff_rate: Any = None,
        sigma_local: Any = None,
        sigma_margin: Any = None,
    ) -> Self:
        """Calibrate to flows at the origins' prices, sales at home included.

        `tariff` is benchmark revenue, and `tariff_rate` a new rate. With `sigma_local`, buyers
        choose between their own region's good and the composite of all others. With
        `sigma_margin` a route's margins replace one another, as road and rail do.
        """

        def routes(values: Any) -> Array:
            turned = with_all_axes(jnp.shape(trade), "a value for routes", values).T
            return stored(turned) if jnp.ndim(values) == 3 else turned

        goods, everyone = routes(trade), jnp.ones(jnp.shape(trade)[:0:-1])
        sales, at_border = over_buyers(goods, everyone), goods
        for margin in margins:
            if margin.sector not in range(len(goods)):
                raise InputError(
                    f"a margin's sector is a position from 0 to {len(goods) - 1}, not "
                    f'{margin.sector!r}. For a label, use model.labels.position("sector", label).'
                )
            sales = sales.at[margin.sector].add(over_buyers(routes(margin.value), everyone).sum(0))
            at_border += routes(margin.value)
        shares = [
            MarginShare(divide(routes(value), at_border), routes(cost) / routes(iceberg), sector)
            for sector, value, cost in margins
        ]
        duty = Tax.on(
            at_border, routes(tariff), None if tariff_rate is None else routes(tariff_rate)
        )
        wedge = routes(iceberg)
        if duty.benchmark_net is not None:
            wedge *= (1 + routes(tariff_rate)) * duty.benchmark_net

        delivered, local = at_border + routes(tariff), None
        spending = from_others = over_sources(delivered)
        if sigma_local is not None:
            own, delivered = own_routes(delivered), delivered * (1 - jnp.eye(goods.shape[1]))
            from_others = over_sources(delivered)
            sigma_local, form = Elasticity.of(sigma_local)
            sigma_local = Elasticity(
                with_all_axes(own.shape[::-1], "sigma_local", sigma_local).T, form
            )
            local = Nest.ces(sigma_local, own=own, others=from_others)
        share = divide(delivered, from_others[..., None])
        sigma, form = Elasticity.of(sigma)
        sigma = with_all_axes(sales.shape[::-1], "sigma", sigma).T
        if sigma_margin is not None and shares[1:]:
            sigma_margin = with_all_axes(sales.shape[::-1], "sigma_margin", sigma_margin).T
        else:
            sigma_margin = None
        parts = share, sigma, log(wedge), duty, shares, local, form
        return cls(sales.T, spending.T, *parts, sigma_margin=sigma_margin)

    def choose(self, log_price: Array, log_appeal: Array | None = None) -> "Sourcing":
        """Choose origins at these producer prices.

        `log_appeal`, such as that of more variety, is worth a cut in an origin's delivered price.
        """
        offered = (log_price if log_appeal is None else log_price - log_appeal).T
        sources, delivery = Sources(self.share, offered, self.log_wedge, self.folded), None
        if self.margins:
            used = self.margins
            if self.sigma_margin is not None:
                used = margins.substituted(used, log_price.T, self.sigma_margin)
            parts = used, log_price.T, self.tariff.net, self.form
            delivery = margins.deliver(self.sigma, sources, *parts)
        origins = delivery.origins if delivery else choose(self.sigma, sources, form=self.form)[0]
        local = None
        if self.local is not None:
            own = offered + own_routes(jnp.asarray(origins.sources.log_wedge))
            local = self.local.choose(own=own, others=origins.log_index)
        return Sourcing(self, origins, local, delivery)

    def homotopy(self, fraction: Array) -> Self:
        """Return the routes with each shock's ratio raised to the power `fraction`."""
        partly = [margin.homotopy(fraction) for margin in self.margins]
        return super().homotopy(fraction).replace(margins=partly).prepared()

    def prepared(self) -> Self:
        """Without margins the wedge stays the same through all steps, so take its power once."""
        if self.margins or self.form:
            return self
        return self.replace(
            folded=self.share * jnp.exp((1 - self.sigma[..., None]) * self.log_wedge)
        )


class Sourcing(NamedTuple):
    """Where each region buys each good, at given prices. π′ is a route's new share of spending."""

    trade: Armington
    origins: Choice
    """Among all origins, or with a local nest among the other regions."""
    local: NestChoice | None
    delivery: Delivery | None

    @property
    def log_price(self) -> Array:
        """log q̂, the purchase price."""
        return (self.origins.log_index if self.local is None else self.local.log_price).T

    def receipts(self, spending: Array) -> Array:
        """Return Σ_destination (1 − Σ m′) π′ E′ / (1 + t′). A margin's sector also earns its m′."""
        net, local = self.trade.tariff.net, self.local
        on_routes = spending.T if local is None else local.spending("others", spending.T)
        if self.delivery is None:
            parts = [self.origins.weighted(net).sales(on_routes)]
        else:
            parts = margins.receipts(self.delivery, on_routes)
        if local is not None:
            paid = own_routes(net) * local.spending("own", spending.T)
            at_home = [paid, *(own_routes(share) * paid for share in self._margin_shares())]
            parts = list(map(jnp.add, parts, at_home))
        sales, *services = parts
        for margin, service in zip(self.trade.margins, services, strict=True):
            sales = (sales - service).at[margin.sector].add(service.sum(axis=0))
        return sales.T

    def tariff_share(self) -> Array:
        """Return the part of spending that is tariffs: 1 − Σ_origin π′ / (1 + t′)."""
        net = self.trade.tariff.net
        if self.delivery is None:
            left = self.origins.weighted(net).total_share()
        else:
            left = margins.net_share(self.delivery)
        if self.local is not None:
            left = self.local.spending("others", left) + self.local.spending("own", own_routes(net))
        return 1 - left.T

    def shares(self) -> Array:
        """Return π′ on every route."""
        share = self.origins.new_share
        if self.local is not None:
            own, others = (self.local.share(name)[..., None] for name in ("own", "others"))
            share = share * others + own * jnp.eye(share.shape[1])
        return share.T

    def values(self, spending: Array) -> "RouteValues":
        """Split each region's spending by route, and into goods, margins and tariffs."""
        paid = self.shares().T * spending.T[..., None]
        at_border, shares = paid * self.trade.tariff.net, self._margin_shares()
        goods = at_border * (1 - sum(shares)) if shares else at_border
        tariff = paid * (1 - self.trade.tariff.net)
        return RouteValues(goods.T, [(at_border * share).T for share in shares], tariff.T)

    def _margin_shares(self) -> list[Array]:
        return [] if self.delivery is None else self.delivery.margins


class RouteValues(NamedTuple):
    """What is paid on each route, [origin, destination, sector]."""

    goods: Array
    margins: list[Array]
    tariff: Array
