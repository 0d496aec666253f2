"""The rest of the world, for a table that covers one country. Arrays are [region, sector]."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block, shock
from scge_jax.blocks.distribution import Distributed, Distribution
from scge_jax.blocks.nests import Nest
from scge_jax.blocks.taxes import Tax
from scge_jax.core.arrays import divide, log_ratio
from scge_jax.solver.system import static

SYSTEMS = ("armington", "closed", "open")
"""Imports are a further origin, or as in Miyagi's two systems add to a region's own supply."""


class Crossing(NamedTuple):
    """The prices of goods on both sides of the border, and the parts of the larger one."""

    log_home_price: Array
    """What buyers pay for imports, or what sellers get for exports."""
    log_world_price: Array
    """At the border, in money at home: c.i.f. for imports, and f.o.b. for exports."""
    goods: Any = 1.0
    """The part of what the buyer pays that reaches the seller."""
    tax: Any = 0.0
    distributed: Distributed | None = None
    before_margins: Any = 1.0
    """The part of it that pays for the goods and their margins together."""

    def margins(self, paid: Array) -> Array:
        """Return each margin's value."""
        assert self.distributed is not None
        return self.distributed.values(self.before_margins * paid)

    def earned(self, paid: Array, sales: Array) -> Array:
        """Return `sales`, with what the margins' sectors earn added."""
        if self.distributed is None:
            return sales
        return self.distributed.earned(self.before_margins * paid, sales)


class Border(Block):
    """The tax and the margins on imports, or on exports. Either may be absent."""

    tax: Tax | None
    margins: Distribution | None

    @property
    def log_wedge(self) -> Any:
        """log((1 + t′) / (1 + t))."""
        return None if self.tax is None or self.tax.benchmark_net is None else self.tax.log_wedge

    def inward(self, log_world_price: Array, log_producer_price: Array) -> Crossing:
        """Imports pay duty on their world price, and then margins."""
        log_price = log_world_price if self.log_wedge is None else log_world_price + self.log_wedge
        net, share, carried = 1.0 if self.tax is None else self.tax.net, 1.0, None
        if self.margins is not None:
            carried = self.margins.forward(log_price, log_producer_price)
            log_price, share = carried.log_price, carried.goods_share  # type: ignore[assignment]
        return Crossing(log_price, log_world_price, share * net, share * (1 - net), carried)

    def outward(self, log_price: Array, log_producer_price: Array, at_border: bool) -> Crossing:
        """Exports pay margins, and then tax. The price is the seller's, or that `at_border`."""
        wedge, carried = self.log_wedge, None
        home = world = log_price
        if at_border:
            home = world if wedge is None else world - wedge
            if self.margins is not None:
                home = (carried := self.margins.backward(home, log_producer_price)).log_goods_price
        else:
            if self.margins is not None:
                world = (carried := self.margins.forward(home, log_producer_price)).log_price
            world = world if wedge is None else world + wedge
        net = 1.0 if self.tax is None else self.tax.net
        goods = net if carried is None else net * carried.goods_share
        return Crossing(home, world, goods, 1 - net, carried, net)


class ForeignTrade(NamedTuple):
    """Trade with the rest of the world, in money at home."""

    inward: Crossing
    outward: Crossing
    landed: Array
    """Imports with their duties and margins."""
    shipped: Array
    """Exports with their margins and taxes, which is their value f.o.b."""
    deficit: Array
    """What the country may buy abroad beyond its sales there."""

    @property
    def imports(self) -> Array:
        """At their world price."""
        return self.inward.goods * self.landed

    @property
    def exports(self) -> Array:
        """At the price that their sellers get."""
        return self.outward.goods * self.shipped


class RestOfWorld(Block):
    """Benchmark imports and exports, and how they answer prices and the exchange rate e."""

    imports: Array
    landed: Array
    shipped: Array
    spending: Array
    """On goods from everywhere, before the margins and taxes on their composite."""
    inward: Border
    outward: Border
    sourcing: Nest | None
    """Between goods from home and imports. In Miyagi's systems buyers cannot tell them apart."""
    sigma_export: Array | None
    """None if the world takes any amount at its own price."""
    log_import_price: Array = shock()
    log_export_demand: Array = shock()
    log_export_price: Array | None = shock()
    capital_inflow: Array | None = shock()
    """Foreign saving on top of the benchmark's, in foreign money."""
    transfers: Array | None
    """The benchmark's net incomes and transfers from abroad, [region]."""
    transfer_rise: Array | None = shock()
    system: str = static()
    transformed: bool = static()
    """Exports have a price of their own, to which supply responds by a CET."""

    @property
    def competes(self) -> bool:
        """Say whether foreign goods have prices of their own."""
        return self.sourcing is not None

    def import_prices(self, log: Any) -> Crossing:
        """In Miyagi's systems, duties and margins keep their parts of the value of imports."""
        if self.competes:
            return self.inward.inward(log.exchange_rate + self.log_import_price, log.price)
        unchanged = self.inward.inward(0 * log.price, 0 * log.price)
        return unchanged._replace(log_home_price=log.price, log_world_price=log.price)

    def export_prices(self, log: Any) -> Crossing:
        """Without a CET exports leave at the home price. With one, the border's price leads."""
        if not self.transformed:
            return self.outward.outward(log.price, log.price, at_border=False)
        at_border = self._log_rival_price(log) if self.sigma_export is None else log.export_price
        return self.outward.outward(at_border + 0 * log.price, log.price, at_border=True)

    def _log_rival_price(self, log: Any) -> Array:
        rise = self.log_export_price
        return log.exchange_rate if rise is None else log.exchange_rate + rise

    def export_demand(self, log: Any, log_price: Array) -> Array:
        """Return exports′ = exports · export_demand · P · (p̂ / P)^(1−σ), f.o.b.

        P is e · export_price, and in Miyagi's systems σ is 1.
        """
        rivals = self._log_rival_price(log)
        log_value = self.log_export_demand + rivals
        if self.competes and self.sigma_export is not None:
            log_value += (1 - self.sigma_export) * (log_price - rivals)
        return self.shipped * jnp.exp(log_value)

    def export_markets(self, log: Any, trade: ForeignTrade) -> Array:
        """Return log(supply / demand), where both respond to the price at the border."""
        gap = log_ratio(trade.shipped, self.export_demand(log, log.export_price))
        return jnp.where(self.shipped == 0, log.export_price, gap)

    def landed_imports(self, log: Any, volume: Any) -> Array:
        """Return Miyagi's imports′: imports · e if closed, and imports · p̂ · Ê / q̂ if open."""
        if self.system == "closed":
            return self.landed * jnp.exp(log.exchange_rate)
        return self.landed * jnp.exp(log.price) * divide(volume, self.spending)

    def new_transfers(self, log: Any) -> Array:
        """Return each region's net receipts from abroad, which are fixed in foreign money."""
        assert self.transfers is not None
        rise = 0.0 if self.transfer_rise is None else self.transfer_rise
        return (self.transfers + rise) * jnp.exp(log.exchange_rate)

    def deficit(self, log: Any, shipped: Array | None, scale: Array) -> Array:
        """Return the trade deficit, which foreign saving and transfers pay for in foreign money.

        In the closed system trade decides it.
        """
        rate = jnp.exp(log.exchange_rate)
        if self.system == "closed" and shipped is not None:
            return self.imports.sum() * rate - shipped.sum()
        saving = self.imports.sum() - self.shipped.sum()
        saving = scale * (saving if self.transfers is None else saving - self.transfers.sum())
        saving = rate * (saving if self.capital_inflow is None else saving + self.capital_inflow)
        return saving if self.transfers is None else saving + self.new_transfers(log).sum()

    def balance(self, trade: ForeignTrade, log_exchange_rate: Array, price_level: Array) -> Array:
        """Return log(receipts / payments). If they agree at any e, e follows the price level."""
        follows = log_exchange_rate - jnp.log(price_level)
        if self.system == "closed":
            return follows
        receipts = trade.shipped.sum() + jnp.maximum(trade.deficit, 0.0)
        payments = trade.imports.sum() + jnp.maximum(-trade.deficit, 0.0)
        idle = self.imports.sum() + self.shipped.sum() == 0
        return jnp.where(idle, follows, jnp.log(jnp.where(idle, 1.0, divide(receipts, payments))))
