"""The Jacobian of the applied model with each region's sectors merged, as a preconditioner.

What slows a Krylov solve down is the regional modes: all of a region's prices, or sales, or a
factor price moving together. The merged model has 2 + factors unknowns for each region and takes
those modes out. On the NAFTA data that cuts a solve from over 400 products to about 25. Nothing
here changes a result, so small terms (tariffs' and households' substitution) are left out.
"""

from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from scge_jax.models.arithmetic import divide, over_buyers, over_sources
from scge_jax.solver.dense import inverse

if TYPE_CHECKING:
    from scge_jax.models.applied.economy import Economy, Flows

_REGIONS_PER_SECTOR = 150
"""Past this, inverting the links between regions costs more than the products it saves."""


def preconditioner(economy: "Economy", flows: "Flows", drag: Array | float) -> Partial:
    """Return the map that corrects a residual's regional averages by the merged model.

    `drag` is what inertia adds to the slope of each factor market in its own price.
    """
    regions, sectors = economy.sales.shape
    costs = economy.cost_fraction * flows.sales
    weights = jnp.stack([divide(x, x.sum(axis=1, keepdims=True)) for x in (costs, flows.demand)])
    coupled = regions <= _REGIONS_PER_SECTOR * sectors
    blocks = _merged_jacobian(economy, flows, coupled, drag)
    if coupled:
        matrix = blocks.transpose(0, 2, 1, 3).reshape(len(blocks) * regions, -1)
        correction = inverse(matrix)
    else:
        correction = jax.vmap(inverse)(blocks[..., 0].transpose(2, 0, 1))
    return Partial(_correct, weights, correction - jnp.eye(correction.shape[-1]))


def _correct(weights: Array, correction: Array, vector: Array) -> Array:
    markets = correction.shape[-1] * (1 if correction.ndim == 2 else weights.shape[1])
    ends = [weights.size, weights.size + markets - 2 * weights.shape[1]]
    goods, factors, exchange_rate = jnp.split(vector, ends)
    goods, factors = goods.reshape(weights.shape), factors.reshape(weights.shape[1], -1)
    means = jnp.concatenate([over_sources(weights * goods), factors.T])
    if correction.ndim == 2:
        shift = (correction @ means.ravel()).reshape(means.shape)
    else:
        shift = jnp.einsum("rkl,lr->kr", correction, means)
    moved = goods + shift[:2, :, None], factors + shift[2:].T, exchange_rate
    return jnp.concatenate([part.ravel() for part in moved if part.size])


def _merged_jacobian(economy: "Economy", flows: "Flows", coupled: bool, drag: Any) -> Array:
    """Return [equation, unknown, region, other region], for prices, sales and each factor.

    If not `coupled`, the last axis has length 1 and holds each region's effect on itself.
    """
    regions, _, factors = economy.factors.owned.shape
    own = jnp.eye(regions) if coupled else jnp.ones((regions, 1))

    def bought(spending: Array, share: Array) -> Array:
        """Sum [destination, sector] spending into [destination, origin]."""
        total = jnp.sum(spending.T[..., None] * share, axis=0)
        return total if coupled else jnp.diagonal(total)[:, None]

    def paid_by(flow: Array, change: Array) -> Array:
        """Turn each destination's local `change` in spending into each origin's receipts."""
        return flow.T * change[..., None, :] if coupled else flow * change[..., None]

    at_home = divide(flows.home_spending, flows.spending, 1.0).T[..., None]
    among_regions = flows.sourcing.shares()[0]
    share = among_regions if economy.abroad is None else at_home * among_regions
    net_share = share * flows.sourcing.net_of_duty
    costs = economy.cost_fraction * flows.sales
    inputs, hired = flows.firms.sales(costs), flows.factor_demand[:, 0]
    final = flows.spending - inputs
    price, sales, *_ = unit = jnp.eye(2 + factors)[:, :, None]
    factor_price = unit[2:]

    # Changes within a region, as [unknown, region].
    value_added, input_value = hired.sum(axis=1), inputs.sum(axis=1)
    factor_cost = jnp.sum(hired.T[:, None] * factor_price, axis=0)
    value_added_price = divide(factor_cost, value_added)
    top, within = (
        divide(jnp.sum((1 - sigma) * flows.value_added, axis=1), value_added)
        for sigma in (economy.sigma_top, economy.factors.sigma)
    )
    substitution = top * (value_added_price - price)
    input_spending = sales - divide(value_added, input_value) * substitution
    supply = flows.factor_supply[:, 0]
    taxes = final.sum(axis=1) - supply.sum(axis=1) - flows.deficit
    income = jnp.sum(supply.T[:, None] * factor_price, axis=0) + taxes * sales
    factor_demand = sales + substitution + within * (factor_price - value_added_price)
    present = (economy.factors.owned[:, 0] != 0).T[:, None]

    zero_profit = own * (price - factor_cost / costs.sum(axis=1))[..., None]
    zero_profit -= price[..., None] * bought(inputs, share) / costs.sum(axis=1)[:, None]
    receipts = (
        paid_by(bought(inputs, net_share), input_spending)
        + paid_by(bought(final, net_share), income / final.sum(axis=1))
        + price[..., None] * _switching(economy, flows, among_regions, own)
    )
    goods_market = own * sales[..., None] - receipts / flows.demand.sum(axis=1)[:, None]
    factor_market = own * ((1 + drag) * factor_price - present * factor_demand)[..., None]
    if coupled:
        numeraire = jnp.sum(supply.T[:, None] * factor_price, axis=0) / supply.sum()
        factor_market += present[..., None] * numeraire[:, None, :]
    return jnp.concatenate([zero_profit[None], goods_market[None], factor_market])


def _switching(economy: "Economy", flows: "Flows", share: Array, own: Array) -> Array:
    """Return how each origin's receipts move with each origin's prices, as buyers switch.

    A term is some origins' shares, 1 − σ times the spending on them, and the like for what they
    all lose to the rest of the world. The exchange rate is held fixed.
    """
    sourcing, spending = flows.sourcing, flows.home_spending.T
    total, leaving = jnp.zeros_like(own), 0.0
    if economy.abroad is not None and flows.foreign is not None:
        lost = (1 - economy.abroad.sigma_import) * divide(flows.foreign.imports, flows.spending)
        leaving = lost.T * spending
        total += (
            own * over_sources((1 - economy.abroad.sigma_export) * flows.foreign.exports)[:, None]
        )
    terms = [(share, sourcing.origins.exponent * spending, leaving)]
    if sourcing.local is not None:
        outer, others = sourcing.local.exponent[..., 0], sourcing.local.new_share[:, :, 0, 1]
        inner = (sourcing.origins.exponent - outer) * others * spending
        terms = [(share, outer * spending, leaving), (sourcing.origins.new_share, inner, 0.0)]
    for part, weight, leaving in terms:
        earned = part * sourcing.net_of_duty
        moved = (earned * (weight - leaving)[..., None]).reshape(-1, len(own))
        part = part.reshape(moved.shape)
        rivals = moved.T @ part if own.shape[1] > 1 else jnp.sum(moved * part, axis=0)[:, None]
        total += own * over_buyers(earned, weight).sum(axis=0)[:, None] - rivals
    return total
