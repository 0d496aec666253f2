"""Factor markets, under each kind of mobility.

Cells are [region, sector, factor]. The sector axis has length 1 unless some factor's price differs
between sectors.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.models.arithmetic import divide
from scge_jax.models.ces import Choice, Sources, choose
from scge_jax.solver.system import pytree, static

MARKETS = {
    "sectors": ("region",),
    "fixed": ("region", "sector"),
    "regions": ("sector",),
    "everywhere": (),
    "migration": ("region",),
    "real_wage": ("region",),
}
"""Each kind of mobility, with the axes along which the factor has a price of its own."""

ELASTIC = ("migration", "real_wage")
"""The kinds under which a region's supply responds. Each adds an unknown for every region."""


def by_sector(mobility: tuple[str, ...]) -> bool:
    """Say whether some factor's price differs between a region's sectors."""
    return any("sector" in MARKETS[kind] for kind in mobility)


@pytree
@dataclass(frozen=True)
class Factors:
    """Who owns the factors, and how firms combine them. Prices are one flat vector of markets."""

    owned: Array
    """Benchmark payments. Owners stay where they are, wherever their factor goes."""
    share: Array
    sigma: Array
    log_endowment: Array
    migration_elasticity: Array | None
    mobility: tuple[str, ...] = static()

    @property
    def elastic(self) -> list[int]:
        """The factors whose supply responds."""
        return [factor for factor, kind in enumerate(self.mobility) if kind in ELASTIC]

    def market_shapes(self) -> list[tuple[int, int]]:
        """Return how many prices each factor has, along regions and along sectors."""
        regions, sectors, _ = self.owned.shape
        return [
            (regions if "region" in axes else 1, sectors if "sector" in axes else 1)
            for axes in map(MARKETS.__getitem__, self.mobility)
        ]

    def market_count(self) -> int:
        """Return the number of prices."""
        return sum(regions * sectors for regions, sectors in self.market_shapes())

    def spread(self, markets: Array) -> Array:
        """Give each cell its market's value."""
        shapes = self.market_shapes()
        if len(set(shapes)) == 1:
            return jnp.broadcast_to(markets.reshape(*shapes[0], -1), self.owned.shape)
        parts = jnp.split(markets, np.cumsum(np.prod(shapes, axis=1))[:-1])
        cells = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
        return jnp.stack([jnp.broadcast_to(part, self.owned.shape[:2]) for part in cells], axis=-1)

    def pool(self, cells: Array) -> Array:
        """Add up each market's cells."""
        return jax.linear_transpose(self.spread, jnp.zeros(self.market_count()))(cells)[0]

    def hire(self, log_price: Array) -> Choice:
        """Choose factors at each cell's price: v̂ = CES over factors of ŵ."""
        if by_sector(self.mobility):
            sources = Sources(self.share, jnp.zeros_like(log_price[:, 0]), log_price)
        else:
            sources = Sources(self.share, log_price[:, 0])
        return choose(self.sigma, sources)[0]

    def payments(self, hiring: Choice, value_added: Array) -> Array:
        """Return what firms pay in each cell."""
        if by_sector(self.mobility):
            return hiring.new_share * value_added[..., None]
        return hiring.sales(value_added)[:, None]

    def log_supply(self, response: Array) -> Array:
        """Return the log ratio of each region's supply, [region, factor].

        At a fixed real wage the response is the log of employment. Under migration it is the log
        of real income per head û, and workers are n̂ = û^η / Σ_region benchmark share · û^η.
        """
        log_supply = self.log_endowment
        for factor, log_ratio in zip(self.elastic, response.T, strict=True):
            if self.mobility[factor] == "migration":
                pull, workers = self.migration_elasticity * log_ratio, self._held()[:, factor]
                log_ratio = pull - jnp.log(divide(workers @ jnp.exp(pull), workers.sum(), 1.0))
            log_supply = log_supply.at[:, factor].add(log_ratio)
        return log_supply

    def population(self, log_supply: Array) -> Array:
        """Return the ratio of each region's migrating workers, weighted by their benchmark pay."""
        workers = self._held() * np.equal(self.mobility, "migration")
        moved = workers * jnp.exp(log_supply - self.log_endowment)
        return divide(moved.sum(axis=1), workers.sum(axis=1), 1.0)

    def response_gaps(
        self, response: Array, log_price: Array, log_consumer_price: Array, real_income: Array
    ) -> Array:
        """Return log(ŵ / Ĉ) at a fixed real wage, and log(û · population / real income)."""
        per_head = jnp.log(real_income / self.population(self.log_supply(response)))
        gaps = []
        for factor, own in zip(self.elastic, response.T, strict=True):
            if self.mobility[factor] == "migration":
                gaps.append(own - per_head)
            else:
                real_wage = log_price[:, 0, factor] - log_consumer_price
                gaps.append(jnp.where(self._held()[:, factor] == 0, own, real_wage))
        return jnp.stack(gaps, axis=1)

    def _held(self) -> Array:
        return self.owned.sum(axis=1)
