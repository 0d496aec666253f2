"""The rest of the world, for a table that covers one country. Arrays are [region, sector]."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.models.arithmetic import divide
from scge_jax.models.ces import Sources, choose
from scge_jax.solver.system import pytree, static

SYSTEMS = ("armington", "closed", "open")
"""Imports are a further origin, or as in Miyagi's two systems add to a region's own supply."""


class ForeignTrade(NamedTuple):
    """Trade with the rest of the world, in money at home."""

    imports: Array
    exports: Array
    deficit: Array
    """What the country may buy abroad beyond its sales there."""


@pytree
@dataclass(frozen=True)
class Abroad:
    """Benchmark imports and exports, and how they answer prices and the exchange rate e."""

    imports: Array
    exports: Array
    spending: Array
    """On goods from everywhere."""
    sigma_import: Array
    sigma_export: Array
    log_import_price: Array
    log_export_demand: Array
    system: str = static()

    @property
    def competes(self) -> bool:
        """Say whether foreign goods have prices of their own."""
        return self.system == "armington"

    def buy(self, log_home_price: Array, log_exchange_rate: Array) -> tuple[Array, Array]:
        """Return log q̂ = log CES(home price, e · import_price), and the new shares of the two.

        In Miyagi's systems buyers see imports as their own region's good, so all goes to home.
        """
        if not self.competes:
            return log_home_price, jnp.broadcast_to(jnp.array([1.0, 0.0]), (*self.imports.shape, 2))
        values = jnp.stack([self.spending - self.imports, self.imports], axis=-1)
        prices = jnp.stack([log_home_price, log_exchange_rate + self.log_import_price], axis=-1)
        sources = Sources(divide(values, self.spending[..., None])[:, :, None], prices)
        (choice,) = choose(self.sigma_import[..., None], sources)
        return choice.log_index[..., 0], choice.new_share[:, :, 0]

    def sold(self, log_price: Array, log_exchange_rate: Array) -> Array:
        """Return exports′ = exports · export_demand · e · (p̂ / e)^(1−σ), with σ = 1 in Miyagi's."""
        log_ratio = self.log_export_demand + log_exchange_rate
        if self.competes:
            log_ratio += (1 - self.sigma_export) * (log_price - log_exchange_rate)
        return self.exports * jnp.exp(log_ratio)

    def landed(self, log_price: Array, volume: Array, log_exchange_rate: Array) -> Array:
        """Return Miyagi's imports′: imports · e if closed, and imports · p̂ · Ê / q̂ if open."""
        if self.system == "closed":
            return self.imports * jnp.exp(log_exchange_rate)
        return self.imports * jnp.exp(log_price) * divide(volume, self.spending)

    def deficit(self, exports: Array, log_exchange_rate: Array, scale: Array) -> Array:
        """Return the deficit, which is fixed in foreign prices. If closed, trade decides it."""
        bought = self.imports.sum() * jnp.exp(log_exchange_rate)
        if self.system == "closed":
            return bought - exports.sum()
        return scale * (bought - self.exports.sum() * jnp.exp(log_exchange_rate))

    def gap(self, trade: ForeignTrade, log_exchange_rate: Array, price_level: Array) -> Array:
        """Return log(receipts / payments). If they agree at any e, e follows the price level."""
        follows = log_exchange_rate - jnp.log(price_level)
        if self.system == "closed":
            return follows
        receipts = trade.exports.sum() + jnp.maximum(trade.deficit, 0.0)
        payments = trade.imports.sum() + jnp.maximum(-trade.deficit, 0.0)
        idle = self.imports.sum() + self.exports.sum() == 0
        return jnp.where(idle, follows, jnp.log(jnp.where(idle, 1.0, divide(receipts, payments))))

    def eased(self, fraction: Array) -> "Abroad":
        """Return the world with each shock's ratio raised to the power `fraction`."""
        return replace(
            self,
            log_import_price=fraction * self.log_import_price,
            log_export_demand=fraction * self.log_export_demand,
        )
