"""The equilibrium as a complementarity problem, in units that follow the model's own."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from scge_jax.core.arrays import divide
from scge_jax.models.homogeneous.equations import Equations, Levels
from scge_jax.solver.complementarity import Complementarity, Inverse
from scge_jax.solver.dense import factorise, substitute
from scge_jax.solver.system import pytree

_ROUNDS = 12


@pytree
class HomogeneousSystem(Complementarity):
    """A price is paired with its excess supply, and an activity's level with its loss."""

    equations: Equations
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
        slack = self.equations.slacks(self.levels(scaled)).flat() / self.slack_unit.flat()
        return jnp.where(self.exists.flat(), slack, 1.0)

    def positive(self) -> Array:
        """Prices are, since costs and demands take their logarithms."""
        return jnp.arange(self.unit.flat().size) < self.unit.market.size

    def invert(self, scaled: Array, own: Array, cross: Array) -> Inverse:
        """Eliminate the activities, in the model's own units."""
        unit = self.unit.flat()
        own, cross = own / unit, self.exists.flat() * cross / self.slack_unit.flat()
        inverse = _eliminate(self, self.levels(scaled), *map(self.unit.like, (own, cross)))

        def in_scale(target: Array, transposed: bool) -> Array:
            return inverse(target / unit, True) if transposed else inverse(target, False) / unit

        return in_scale


def scaled(equations: Equations) -> HomogeneousSystem:
    """Choose the units: rough prices, and quantities that are worth a part of a region's income.

    They have no derivative. Any units would do, so they may stay as they are while parameters move.
    """
    fixed = lax.stop_gradient(equations)
    goods, owned = fixed.goods, fixed.pool(fixed.owned())
    exists = Levels((owned > 0) | (np.arange(len(fixed.pooled)) < goods), *fixed.activities())
    price, size = _rough_factor_prices(fixed)
    recipe, freight = fixed.recipe(price), fixed.freight_rate(price)
    factor_cost = jnp.sum(recipe[:, goods:] * price[:, goods:, None], axis=1)

    def lower_costs(_: int, known: Array) -> Array:
        making = factor_cost + jnp.sum(fixed.input_coefficient * known[..., None], axis=1)
        making = jnp.where(exists.producer, making, jnp.inf)
        buying = jnp.where(exists.route, making.T[:, None] + freight, jnp.inf).min(axis=2).T
        best = jnp.minimum(making, buying)
        reached = jnp.isfinite(best)
        dearest = jnp.where(reached, best, 0.0).max(axis=0)
        return jnp.where(reached, best, jnp.where(dearest > 0, dearest, 1.0))

    goods_price = lax.fori_loop(0, _ROUNDS, lower_costs, jnp.zeros_like(factor_cost))
    price = price.at[:, :goods].set(goods_price)
    quantity = size[:, None] / goods / goods_price
    supply = owned.at[:, :goods].set(quantity)
    ends = jnp.minimum(size[:, None], size) / goods
    delivered = goods_price.T[:, None, :] + freight
    unit = Levels(price, quantity, ends / delivered)
    slack_unit = Levels(jnp.where(exists.market, supply, 1.0), goods_price, delivered)
    return HomogeneousSystem(equations, exists, unit, slack_unit)


def _rough_factor_prices(equations: Equations) -> tuple[Array, Array]:
    """Return prices by market, of which only the factors' mean anything, and regions' sizes.

    Each factor earns as much as any other: in the world if trade evens its price out, and in each
    region if not. The guess is midway. A region's size is the value of the factors it may employ.
    """
    endowment, goods = equations.endowment, equations.goods
    regions, factors = endowment.shape
    pooled = jnp.array(equations.pooled[goods:])
    world = divide(jnp.ones(factors) / factors, endowment.sum(axis=0), 1.0)
    value = jnp.where(pooled, (endowment + endowment.mean(axis=0)) / 2, endowment) * world
    size = value.sum(axis=1)
    scarcity = jnp.where(pooled, 1.0, divide(size[:, None] / factors, value, 1.0))
    price = jnp.concatenate([jnp.ones((regions, goods)), world * jnp.sqrt(scarcity)], axis=1)
    return price, jnp.where(size > 0, size, 1 / regions)


def _eliminate(system: HomogeneousSystem, levels: Levels, own: Levels, cross: Levels) -> Inverse:
    """Return the inverse of diag(own) + diag(cross) · the slacks' Jacobian.

    With A the activities' net supplies and H the response of excess supply to prices, that Jacobian
    is [[H, A], [−Aᵀ, 0]]. An activity's own row then gives its level from the prices, and leaves a
    dense system with one unknown for each market: H + A Θ Aᵀ, with Θ diagonal.
    """
    equations, exists = system.equations, system.exists
    price = equations.local(levels.market)
    recipe = equations.recipe(price)
    producers, routes = cross.producer / own.producer, cross.route / own.route
    matrix = _within_regions(equations, price, recipe, levels.producer, producers)
    matrix += _between_regions(equations, routes) - _through_incomes(equations, price)
    matrix = equations.pool(equations.pool(matrix).transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1)
    matrix = (cross.market[..., None, None] * matrix).reshape(price.size, price.size)
    factors = factorise(matrix + jnp.diag(own.market.ravel()))

    def supplied(output: Array, shipments: Array) -> Array:
        output, shipments = exists.producer * output, exists.route * shipments
        return equations.pool(equations.net_supply(recipe, output, shipments))

    def inverse(vector: Array, transposed: bool) -> Array:
        target = levels.like(vector)
        if transposed:
            market = target.market + supplied(producers * target.producer, routes * target.route)
        else:
            moved = supplied(target.producer / own.producer, target.route / own.route)
            market = target.market - cross.market * moved
        market = substitute(factors, market.ravel(), transposed).reshape(price.shape)
        making, shipping = equations.losses(
            recipe, equations.local(cross.market * market if transposed else market)
        )
        weights = exists if transposed else Levels(*(-part for part in cross))
        return Levels(
            market,
            (target.producer + weights.producer * making) / own.producer,
            (target.route + weights.route * shipping) / own.route,
        ).flat()

    return inverse


def _by_region(blocks: Array) -> Array:
    """Turn [region, item, item] into a matrix [region, item, region, item]."""
    return blocks[:, :, None, :] * jnp.eye(len(blocks))[:, None, :, None]


def _within_regions(
    equations: Equations, price: Array, recipe: Array, output: Array, weights: Array
) -> Array:
    """Return the producers' part of A Θ Aᵀ, and H but for incomes.

    A unit's use x of factors responds by ∂xᵢ/∂wⱼ = σ (xᵢ xⱼ / cost − δᵢⱼ xᵢ / wᵢ).
    """
    goods, items = equations.goods, price.shape[1]
    net = jnp.eye(items, goods) - recipe
    blocks = jnp.einsum("rig,rg,rjg->rij", net, weights, net)
    use = recipe * (jnp.arange(items) >= goods)[:, None]
    shifting = equations.sigma_factor * output
    cost = jnp.sum(use * price[..., None], axis=1)
    blocks -= jnp.einsum("rig,rg,rjg->rij", use, divide(shifting, cost), use)
    demand = jnp.pad(equations.final_demand(price), ((0, 0), (0, items - goods)))
    diagonal = (demand + jnp.sum(use * shifting[:, None], axis=2)) / price
    return _by_region(blocks + diagonal[..., None] * jnp.eye(items))


def _between_regions(equations: Equations, weights: Array) -> Array:
    """Return the routes' part of A Θ Aᵀ. A unit arrives, leaves, and takes the origin's factors."""
    goods, regions, _ = weights.shape
    same = jnp.eye(regions)
    freight_units, carriers = equations.freight_units(), equations.transport_input
    links = weights + weights.swapaxes(1, 2)
    links = same * links.sum(axis=2, keepdims=True) - links
    by_goods = links.transpose(1, 0, 2)[..., None] * jnp.eye(goods)[:, None, :]
    taken = (weights * freight_units).swapaxes(0, 1)[..., None] * carriers.swapaxes(0, 1)[:, None]
    mixed = same[:, None, :, None] * taken.sum(axis=0) - taken
    squares = jnp.sum(weights * freight_units**2, axis=0)
    by_factors = _by_region(jnp.einsum("do,odf,odh->ofh", squares, carriers, carriers))
    top = jnp.concatenate([by_goods, mixed], axis=3)
    bottom = jnp.concatenate([mixed.transpose(2, 3, 0, 1), by_factors], axis=3)
    return jnp.concatenate([top, bottom], axis=1)


def _through_incomes(equations: Equations, price: Array) -> Array:
    """Return the response of final demand to prices, through each region's spending."""
    per_unit = equations.basket() / price[:, : equations.goods]
    per_unit = jnp.pad(per_unit, ((0, 0), (0, price.shape[1] - equations.goods)))
    return per_unit[..., None, None] * jax.jacrev(equations.spending)(price)[:, None]
