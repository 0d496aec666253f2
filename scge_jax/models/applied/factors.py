"""Factor markets, under each kind of mobility.

Cells are [region, sector, factor]. The sector axis has length 1 unless some factor's price differs
between sectors.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.blocks.block import Block, shock
from scge_jax.core.arrays import divide
from scge_jax.solver.system import static

MARKETS = {
    "sectors": ("region",),
    "fixed": ("region", "sector"),
    "regions": ("sector",),
    "everywhere": (),
    "migration": ("region",),
    "real_wage": ("region",),
    "wage_curve": ("region",),
    "elastic": ("region",),
}
"""Each kind of mobility, with the axes along which the factor has a price of its own."""

ELASTIC = ("migration", "real_wage", "wage_curve", "elastic")
"""The kinds under which a region's supply responds. Each adds an unknown for every region."""


def by_sector(mobility: tuple[str, ...]) -> bool:
    """Say whether some factor's price differs between a region's sectors."""
    return any("sector" in MARKETS[kind] for kind in mobility)


def markets(mobility: tuple[str, ...]) -> dict[tuple[str, ...], tuple[int, ...]]:
    """Return the factors that have prices along each combination of axes."""
    axes = [MARKETS[kind] for kind in mobility]
    return {own: tuple(n for n, each in enumerate(axes) if each == own) for own in axes}


def elastic(mobility: tuple[str, ...]) -> tuple[int, ...]:
    """Return the factors whose supply responds."""
    return tuple(factor for factor, kind in enumerate(mobility) if kind in ELASTIC)


class Factors(Block):
    """Who owns the factors. Their prices are one flat vector, in the order of `markets`."""

    owned: Array
    """Benchmark payments. Owners stay where they are, wherever their factor goes."""
    migration_elasticity: Array | None
    supply_elasticity: Array | None
    wage_curve: tuple[Array, Array] | None
    """The benchmark's rate of unemployment, and the curve's elasticity."""
    log_endowment: Array = shock()
    mobility: tuple[str, ...] = static()

    @property
    def elastic(self) -> tuple[int, ...]:
        """The factors whose supply responds."""
        return elastic(self.mobility)

    @property
    def by_sector(self) -> bool:
        """Whether some factor's price differs between a region's sectors."""
        return by_sector(self.mobility)

    @property
    def by_region(self) -> Array:
        """Benchmark payments, [region, factor]."""
        return self.owned.sum(axis=1)

    def _shapes(self) -> list[tuple[int, int, int]]:
        regions, sectors, _ = self.owned.shape
        return [
            (regions if "region" in axes else 1, sectors if "sector" in axes else 1, len(factors))
            for axes, factors in markets(self.mobility).items()
        ]

    def spread(self, prices: Array) -> Array:
        """Give each cell its market's value."""
        shapes, cells = self._shapes(), dict[int, Array]()
        if len(shapes) == 1:
            return jnp.broadcast_to(prices.reshape(shapes[0]), self.owned.shape)
        parts = jnp.split(prices, np.cumsum(np.prod(shapes, axis=1))[:-1])
        for factors, part, shape in zip(
            markets(self.mobility).values(), parts, shapes, strict=True
        ):
            part = jnp.broadcast_to(part.reshape(shape), (*self.owned.shape[:2], len(factors)))
            cells |= {factor: part[..., n] for n, factor in enumerate(factors)}
        return jnp.stack([cells[factor] for factor in sorted(cells)], axis=-1)

    def pool(self, cells: Array) -> Array:
        """Add up each market's cells."""
        prices = jnp.zeros(sum(map(math.prod, self._shapes())))
        return jax.linear_transpose(self.spread, prices)(cells)[0]

    def log_supply(self, response: Array) -> Array:
        """Return the log ratio of each region's supply, [region, factor].

        At a fixed real wage the response is the log of employment. Under migration it is the log
        of real income per head û, and workers are n̂ = û^η / Σ_region benchmark share · û^η. On a
        wage curve it is log(u / u′), and employment is (1 − u′) / (1 − u) of the labour force.
        """
        log_supply = self.log_endowment
        for factor, log_ratio in zip(self.elastic, response.T, strict=True):
            if self.mobility[factor] == "migration":
                pull, workers = self.migration_elasticity * log_ratio, self.by_region[:, factor]
                log_ratio = pull - jnp.log(divide(workers @ jnp.exp(pull), workers.sum(), 1.0))
            elif self.mobility[factor] == "wage_curve" and self.wage_curve is not None:
                rate = self.wage_curve[0]
                log_ratio = jnp.log1p(-rate * jnp.exp(-log_ratio)) - jnp.log1p(-rate)
            log_supply = log_supply.at[:, factor].add(log_ratio)
        return log_supply

    def unemployment_rates(self, response: Array) -> Array:
        """Return the rate of each factor on a wage curve, and 0 for the others."""
        assert self.wage_curve is not None
        rates = jnp.zeros_like(self.log_endowment)
        for factor, fall in zip(self.elastic, response.T, strict=True):
            if self.mobility[factor] == "wage_curve":
                rates = rates.at[:, factor].set(self.wage_curve[0] * jnp.exp(-fall))
        return rates

    def population(self, log_supply: Array) -> Array:
        """Return the ratio of each region's migrating workers, weighted by their benchmark pay."""
        workers = self.by_region * np.equal(self.mobility, "migration")
        moved = workers * jnp.exp(log_supply - self.log_endowment)
        return divide(moved.sum(axis=1), workers.sum(axis=1), 1.0)
