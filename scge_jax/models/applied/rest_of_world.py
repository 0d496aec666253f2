"""The rest of the world, for a table that covers one country. Arrays are [region, sector]."""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block, shock
from scge_jax.blocks.ces import Elasticity
from scge_jax.blocks.nests import Nest
from scge_jax.core.arrays import divide
from scge_jax.core.model import Model
from scge_jax.solver.system import static

SYSTEMS = ("armington", "closed", "open")
"""Imports are a further origin, or as in Miyagi's two systems add to a region's own supply."""


class ForeignTrade(NamedTuple):
    """Trade with the rest of the world, in money at home."""

    imports: Array
    exports: Array
    deficit: Array
    """What the country may buy abroad beyond its sales there."""


class RestOfWorld(Block):
    """Benchmark imports and exports, and how they answer prices and the exchange rate e."""

    imports: Array
    exports: Array
    spending: Array
    """On goods from everywhere."""
    sourcing: Nest | None
    """Between goods from home and imports. In Miyagi's systems buyers cannot tell them apart."""
    sigma_export: Array
    log_import_price: Array = shock()
    log_export_demand: Array = shock()
    system: str = static()

    @classmethod
    def calibrate(cls, model: Model, spending: Array, sigma: Elasticity) -> Self:
        """`spending` is what buyers take to be spent on goods from the model's regions."""
        sourcing = None
        if model.rest_of_world == "armington":
            sourcing = Nest.ces(sigma, home=spending, imports=model.imports)
            spending += model.imports
        shocks = jnp.log(model.import_price), jnp.log(model.export_demand)
        tables = model.imports, model.exports, spending
        return cls(*tables, sourcing, model.sigma_export, *shocks, model.rest_of_world)

    @property
    def competes(self) -> bool:
        """Say whether foreign goods have prices of their own."""
        return self.sourcing is not None

    def export_sales(self, log_price: Array, log_exchange_rate: Array) -> Array:
        """Return exports′ = exports · export_demand · e · (p̂ / e)^(1−σ), with σ = 1 in Miyagi's."""
        log_ratio = self.log_export_demand + log_exchange_rate
        if self.competes:
            log_ratio += (1 - self.sigma_export) * (log_price - log_exchange_rate)
        return self.exports * jnp.exp(log_ratio)

    def landed_imports(self, log_price: Array, volume: Array, log_exchange_rate: Array) -> Array:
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

    def balance(self, trade: ForeignTrade, log_exchange_rate: Array, price_level: Array) -> Array:
        """Return log(receipts / payments). If they agree at any e, e follows the price level."""
        follows = log_exchange_rate - jnp.log(price_level)
        if self.system == "closed":
            return follows
        receipts = trade.exports.sum() + jnp.maximum(trade.deficit, 0.0)
        payments = trade.imports.sum() + jnp.maximum(-trade.deficit, 0.0)
        idle = self.imports.sum() + self.exports.sum() == 0
        return jnp.where(idle, follows, jnp.log(jnp.where(idle, 1.0, divide(receipts, payments))))
