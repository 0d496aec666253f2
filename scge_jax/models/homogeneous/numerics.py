"""The equilibrium as a complementarity problem, in units that follow the model's own."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array, lax

from scge_jax.core.arrays import divide
from scge_jax.models.homogeneous.elimination import eliminate
from scge_jax.models.homogeneous.equations import Economy, Levels
from scge_jax.solver.complementarity import Complementarity, Inverse
from scge_jax.solver.system import pytree

_ROUNDS = 12


@pytree
@dataclass(frozen=True)
class Equations(Complementarity):
    """A price is paired with its excess supply, and an activity's level with its loss."""

    economy: Economy
    exists: Levels
    unit: Levels
    """The size of each price and level that counts as 1."""
    slack_unit: Levels

    def levels(self, scaled: Array) -> Levels:
        """Return prices, outputs and shipments in their own units."""
        market, producer, route = self.unit.like(scaled)
        return Levels(
            self.unit.market * jnp.where(self.exists.market, market, 1.0),
            self.unit.producer * self.exists.producer * producer,
            self.unit.route * self.exists.route * route,
        )

    def start(self) -> Array:
        """Start from the prices that count as 1, with every region making a little of all."""
        market, producer, route = map(jnp.ones_like, self.unit)
        return Levels(market, producer, route / len(market)).flat()

    def slack(self, scaled: Array) -> Array:
        """Return excess supplies and losses. What does not exist has a slack of 1."""
        slack = self.economy.slacks(self.levels(scaled)).flat() / self.slack_unit.flat()
        return jnp.where(self.exists.flat(), slack, 1.0)

    def positive(self) -> Array:
        """Prices are, since costs and demands take their logarithms."""
        return jnp.arange(self.unit.flat().size) < self.unit.market.size

    def invert(self, scaled: Array, own: Array, cross: Array) -> Inverse:
        """Eliminate the activities, in the model's own units."""
        unit = self.unit.flat()
        own, cross = own / unit, self.exists.flat() * cross / self.slack_unit.flat()
        inverse = eliminate(self.economy, self.levels(scaled), *map(self.unit.like, (own, cross)))

        def in_scale(target: Array, transposed: bool) -> Array:
            return inverse(target / unit, True) if transposed else inverse(target, False) / unit

        return in_scale


def scaled(economy: Economy) -> Equations:
    """Choose the units: rough prices, and quantities that are worth a part of a region's income.

    They have no derivative. Any units would do, so they may stay as they are while parameters move.
    """
    fixed = lax.stop_gradient(economy)
    exists, goods = fixed.exists(), fixed.goods
    price, size = _rough_factor_prices(fixed)
    recipe, freight = fixed.recipe(price), fixed.freight_rate(price)
    factor_cost = jnp.sum(recipe[:, goods:] * price[:, goods:, None], axis=1)

    def cheapen(_: int, known: Array) -> Array:
        making = factor_cost + jnp.sum(fixed.input_coefficient * known[..., None], axis=1)
        making = jnp.where(exists.producer, making, jnp.inf)
        buying = jnp.where(exists.route, making.T[:, None] + freight, jnp.inf).min(axis=2).T
        best = jnp.minimum(making, buying)
        reached = jnp.isfinite(best)
        dearest = jnp.where(reached, best, 0.0).max(axis=0)
        return jnp.where(reached, best, jnp.where(dearest > 0, dearest, 1.0))

    goods_price = lax.fori_loop(0, _ROUNDS, cheapen, jnp.zeros_like(factor_cost))
    price = price.at[:, :goods].set(goods_price)
    quantity = size[:, None] / goods / goods_price
    supply = fixed.pool(fixed.owned()).at[:, :goods].set(quantity)
    ends = jnp.minimum(size[:, None], size) / goods
    delivered = goods_price.T[:, None, :] + freight
    unit = Levels(price, quantity, ends / delivered)
    slack_unit = Levels(jnp.where(exists.market, supply, 1.0), goods_price, delivered)
    return Equations(economy, exists, unit, slack_unit)


def _rough_factor_prices(economy: Economy) -> tuple[Array, Array]:
    """Return prices by market, of which only the factors' mean anything, and regions' sizes.

    Each factor earns as much as any other: in the world if trade evens its price out, and in each
    region if not. The guess is midway. A region's size is the value of the factors it may employ.
    """
    endowment, goods = economy.endowment, economy.goods
    regions, factors = endowment.shape
    pooled = jnp.array(economy.pooled[goods:])
    world = divide(jnp.ones(factors) / factors, endowment.sum(axis=0), 1.0)
    value = jnp.where(pooled, (endowment + endowment.mean(axis=0)) / 2, endowment) * world
    size = value.sum(axis=1)
    scarcity = jnp.where(pooled, 1.0, divide(size[:, None] / factors, value, 1.0))
    price = jnp.concatenate([jnp.ones((regions, goods)), world * jnp.sqrt(scarcity)], axis=1)
    return price, jnp.where(size > 0, size, 1 / regions)
