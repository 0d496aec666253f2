"""The Jacobian of the applied model with each region's sectors merged, as a preconditioner.

What slows a Krylov solve down is the regional modes: all of a region's prices, or sales, or a
factor price moving together. The merged model has 2 + factors unknowns for each region and takes
those modes out. On the NAFTA data that cuts a solve from over 400 products to about 25. Nothing
here changes a result, so small terms (tariffs' and households' substitution) are left out.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from scge_jax.blocks.nests import Nest
from scge_jax.core.arrays import divide
from scge_jax.models.applied.calibration import Calibration
from scge_jax.models.applied.equations import Flows
from scge_jax.solver.dense import inverse
from scge_jax.xla.arithmetic import over_buyers, over_sources

_REGIONS_PER_SECTOR = 150
"""Past this, inverting the links between regions costs more than the products it saves."""
_UNKNOWNS = {"price", "sales", "factor_price", "exchange_rate", "tariff_revenue"}


def supports(base: Calibration) -> bool:
    """Say whether the model has only the options that the formulas below cover."""
    return (
        dict(base.layout.shapes).keys() <= _UNKNOWNS
        and isinstance(base.technology, Nest)
        and base.outlets is None
        and base.classes.number == 1
        and base.markets.margins is None
        and base.markets.transformation is None
        and set(base.factors.mobility) == {"sectors"}
        and base.scale is None
        and (base.world is None or base.world.competes)
    )


def links_regions(base: Calibration) -> bool:
    """Say whether the merged model keeps the links between regions, or solves each by itself."""
    regions, sectors = base.sales.shape
    return regions <= _REGIONS_PER_SECTOR * sectors


def merged_sectors(base: Calibration, flows: Flows, shift: Array | float) -> Partial:
    """Return the map that corrects a residual's regional averages by the merged model.

    `shift` is what inertia adds to the slope of each factor market in its own price.
    """
    regions, coupled = len(base.sales), links_regions(base)
    costs = flows.production.costs
    weights = jnp.stack([divide(x, x.sum(axis=1, keepdims=True)) for x in (costs, flows.demand)])
    own = jnp.eye(regions) if coupled else jnp.ones((regions, 1))
    switching, own_price = _switching(base, flows, own)
    blocks = _merged_jacobian(base, flows, own, switching, shift)
    if coupled:
        matrix = blocks.transpose(0, 2, 1, 3).reshape(len(blocks) * regions, -1)
        correction = inverse(matrix)
    else:
        correction = jax.vmap(inverse)(blocks[..., 0].transpose(2, 0, 1))
    sellers = divide(flows.demand, flows.demand.sum(axis=0))
    parts = weights, sellers, divide(own_price, flows.demand)
    return Partial(_correct, *parts, correction - jnp.eye(correction.shape[-1]))


def _correct(
    weights: Array, sellers: Array, elasticity: Array, correction: Array, vector: Array
) -> Array:
    """Let sales answer the prices that stand out from their region and sector, and then merge."""
    regions = len(sellers)
    markets = correction.size // correction.shape[-1] - 2 * regions
    ends = [weights.size, weights.size + markets]
    goods, factors, others = jnp.split(vector, ends)
    goods, factors = goods.reshape(weights.shape), factors.reshape(regions, -1)
    relative = goods[0] - over_sources(weights[0] * goods[0])[:, None]
    relative -= jnp.sum(sellers * relative, axis=0)
    goods = jnp.stack([goods[0], goods[1] + elasticity * relative])
    means = jnp.concatenate([over_sources(weights * goods), factors.T])
    if correction.ndim == 2:
        shift = (correction @ means.ravel()).reshape(means.shape)
    else:
        shift = jnp.einsum("rkl,lr->kr", correction, means)
    moved = goods + shift[:2, :, None], factors + shift[2:].T, others
    return jnp.concatenate([part.ravel() for part in moved if part.size])


def _merged_jacobian(
    base: Calibration, flows: Flows, own: Array, switching: Array, shift: Any
) -> Array:
    """Return [equation, unknown, region, other region], for prices, sales and each factor.

    `own` is the identity, or a column of ones if only each region's effect on itself is wanted.
    """
    regions, _, factors = base.factors.owned.shape
    coupled = own.shape[1] == regions

    def bought(spending: Array, share: Array) -> Array:
        """Sum [destination, sector] spending into [destination, origin]."""
        total = jnp.sum(spending.T[..., None] * share, axis=0)
        return total if coupled else jnp.diagonal(total)[:, None]

    def paid_by(flow: Array, change: Array) -> Array:
        """Turn each destination's local `change` in spending into each origin's receipts."""
        return flow.T * change[..., None, :] if coupled else flow * change[..., None]

    share = flows.purchases.sourcing.shares().T
    if base.world is not None or base.markets.product_tax is not None:
        share *= divide(flows.home_spending, flows.spending, 1.0).T[..., None]
    net_share = share * base.trade.tariff.net
    costs = flows.production.costs
    inputs, hired = flows.production.intermediate_demand, flows.production.factor_demand[:, 0]
    final = flows.spending - inputs
    price, sales, *_ = unit = jnp.eye(2 + factors)[:, :, None]
    factor_price = unit[2:]

    # Changes within a region, as [unknown, region].
    value_added, input_value = hired.sum(axis=1), inputs.sum(axis=1)
    factor_cost = jnp.sum(hired.T[:, None] * factor_price, axis=0)
    value_added_price = divide(factor_cost, value_added)
    assert isinstance(base.technology, Nest)
    by_sector = flows.production.inputs.spending("value_added", costs)
    top, within = (
        divide(jnp.sum((1 - nest.sigma) * by_sector, axis=1), value_added)
        for nest in (base.technology, base.technology.nests["value_added"])
    )
    substitution = top * (value_added_price - price)
    input_spending = sales - divide(value_added, input_value) * substitution
    supply = flows.supply.income[:, 0]
    taxes = final.sum(axis=1) - supply.sum(axis=1) - flows.deficit
    income = jnp.sum(supply.T[:, None] * factor_price, axis=0) + taxes * sales
    factor_demand = sales + substitution + within * (factor_price - value_added_price)
    present = (base.factors.owned[:, 0] != 0).T[:, None]

    untaxed = value_added + input_value
    zero_profit = own * (price - factor_cost / untaxed)[..., None]
    zero_profit -= (
        price[..., None] * bought(inputs, _goods_only(base, flows, share)) / untaxed[:, None]
    )
    receipts = (
        paid_by(bought(inputs, net_share), input_spending)
        + paid_by(bought(final, net_share), income / final.sum(axis=1))
        + price[..., None] * switching
    )
    goods_market = own * sales[..., None] - receipts / flows.demand.sum(axis=1)[:, None]
    factor_market = own * ((1 + shift) * factor_price - present * factor_demand)[..., None]
    if coupled:
        numeraire = jnp.sum(supply.T[:, None] * factor_price, axis=0) / supply.sum()
        factor_market += present[..., None] * numeraire[:, None, :]
    return jnp.concatenate([zero_profit[None], goods_market[None], factor_market])


def _goods_only(base: Calibration, flows: Flows, share: Array) -> Array:
    """A product tax takes a part of spending, but leaves the origins' weights in the price."""
    tax = base.markets.product_tax
    return share if tax is None else share / tax.net.T[..., None]


class _Rivalry(NamedTuple):
    """One level at which buyers switch between origins."""

    share: Array
    shifting: Array
    """(1 − σ) · spending."""
    staying: Array
    """The part of that which goes to other regions, and not to the rest of the world."""


def _rivalries(base: Calibration, flows: Flows) -> list[_Rivalry]:
    sourcing, spending = flows.purchases.sourcing, flows.home_spending.T
    leaving = jnp.zeros_like(spending)
    if base.world is not None and base.world.sourcing is not None:
        lost = (1 - base.world.sourcing.sigma) * flows.purchases.import_share
        leaving = lost.T * spending
    share, exponent = sourcing.shares().T, sourcing.origins.exponent
    if sourcing.local is None:
        return [_Rivalry(share, exponent * spending, exponent * spending - leaving)]
    outer, others = 1 - sourcing.local.nest.sigma, sourcing.local.share("others")
    inner = (exponent - outer) * others * spending
    return [
        _Rivalry(share, outer * spending, outer * spending - leaving),
        _Rivalry(sourcing.origins.new_share, inner, inner),
    ]


def _switching(base: Calibration, flows: Flows, own: Array) -> tuple[Array, Array]:
    """Return how receipts move with prices as buyers switch, at a fixed exchange rate.

    The first is by [origin, origin whose prices all move]. The second is by [origin, sector], for
    that one price alone.
    """
    direct, alone, between = map(jnp.zeros_like, (base.sales, base.sales, own))
    if base.world and base.world.sigma_export is not None and flows.foreign is not None:
        direct = (1 - base.world.sigma_export) * flows.foreign.exports
    for share, shifting, staying in _rivalries(base, flows):
        earned = share * base.trade.tariff.net
        direct += over_buyers(earned, shifting).T
        alone += over_buyers(earned * share, staying).T
        if own.shape[1] > 1:
            moved = (earned * staying[..., None]).reshape(-1, len(own))
            between += moved.T @ share.reshape(moved.shape)
    between = between if own.shape[1] > 1 else over_sources(alone)[:, None]
    return own * over_sources(direct)[:, None] - between, direct - alone
