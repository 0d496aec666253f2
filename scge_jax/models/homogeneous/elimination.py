"""Newton's linear system, with the producers and the routes eliminated.

With A the activities' net supplies and H the response of excess supply to prices, the slacks have
the Jacobian [[H, A], [−Aᵀ, 0]]. An activity's own row then gives its level from the prices, and
leaves a dense system with one unknown for each market: H + A Θ Aᵀ, with Θ diagonal.
"""

import jax
import jax.numpy as jnp
from jax import Array

from scge_jax.core.arrays import divide
from scge_jax.models.homogeneous.equations import Economy, Levels
from scge_jax.solver.complementarity import Inverse
from scge_jax.solver.dense import factorise, substitute


def eliminate(economy: Economy, levels: Levels, own: Levels, cross: Levels) -> Inverse:
    """Return the inverse of diag(own) + diag(cross) · the slacks' Jacobian."""
    price = economy.local(levels.market)
    recipe, exists = economy.recipe(price), economy.exists()
    producers, routes = cross.producer / own.producer, cross.route / own.route
    matrix = _within_regions(economy, price, recipe, levels.producer, producers)
    matrix += _between_regions(economy, routes) - _through_incomes(economy, price)
    matrix = economy.pool(economy.pool(matrix).transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1)
    matrix = (cross.market[..., None, None] * matrix).reshape(price.size, price.size)
    factors = factorise(matrix + jnp.diag(own.market.ravel()))

    def supplied(output: Array, shipments: Array) -> Array:
        output, shipments = exists.producer * output, exists.route * shipments
        return economy.pool(economy.net_supply(recipe, output, shipments))

    def inverse(vector: Array, transposed: bool) -> Array:
        target = levels.like(vector)
        if transposed:
            market = target.market + supplied(producers * target.producer, routes * target.route)
        else:
            moved = supplied(target.producer / own.producer, target.route / own.route)
            market = target.market - cross.market * moved
        market = substitute(factors, market.ravel(), transposed).reshape(price.shape)
        making, shipping = economy.losses(
            recipe, economy.local(cross.market * market if transposed else market)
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
    economy: Economy, price: Array, recipe: Array, output: Array, weights: Array
) -> Array:
    """Return the producers' part of A Θ Aᵀ, and H but for incomes.

    A unit's use x of factors responds by ∂xᵢ/∂wⱼ = σ (xᵢ xⱼ / cost − δᵢⱼ xᵢ / wᵢ).
    """
    goods, items = economy.goods, price.shape[1]
    net = jnp.eye(items, goods) - recipe
    blocks = jnp.einsum("rig,rg,rjg->rij", net, weights, net)
    use = recipe * (jnp.arange(items) >= goods)[:, None]
    shifting = economy.sigma_factor * output
    cost = jnp.sum(use * price[..., None], axis=1)
    blocks -= jnp.einsum("rig,rg,rjg->rij", use, divide(shifting, cost), use)
    demand = jnp.pad(economy.final_demand(price), ((0, 0), (0, items - goods)))
    diagonal = (demand + jnp.sum(use * shifting[:, None], axis=2)) / price
    return _by_region(blocks + diagonal[..., None] * jnp.eye(items))


def _between_regions(economy: Economy, weights: Array) -> Array:
    """Return the routes' part of A Θ Aᵀ. A unit arrives, leaves, and takes the origin's factors."""
    goods, regions, _ = weights.shape
    same, haul, carriers = jnp.eye(regions), economy.haul(), economy.transport_input
    links = weights + weights.swapaxes(1, 2)
    links = same * links.sum(axis=2, keepdims=True) - links
    by_goods = links.transpose(1, 0, 2)[..., None] * jnp.eye(goods)[:, None, :]
    taken = (weights * haul).swapaxes(0, 1)[..., None] * carriers.swapaxes(0, 1)[:, None]
    mixed = same[:, None, :, None] * taken.sum(axis=0) - taken
    squares = jnp.sum(weights * haul**2, axis=0)
    by_factors = _by_region(jnp.einsum("do,odf,odh->ofh", squares, carriers, carriers))
    top = jnp.concatenate([by_goods, mixed], axis=3)
    bottom = jnp.concatenate([mixed.transpose(2, 3, 0, 1), by_factors], axis=3)
    return jnp.concatenate([top, bottom], axis=1)


def _through_incomes(economy: Economy, price: Array) -> Array:
    """Return the response of final demand to prices, through each region's spending."""
    per_unit = economy.basket() / price[:, : economy.goods]
    per_unit = jnp.pad(per_unit, ((0, 0), (0, price.shape[1] - economy.goods)))
    return per_unit[..., None, None] * jax.jacrev(economy.spending)(price)[:, None]
