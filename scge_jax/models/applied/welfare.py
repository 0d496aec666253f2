"""The economic sources of a change in EV.

EV = I′ / Ĉ − I, so Ĉ dEV = dI′ − Σ final demand · dlog q̂. Zero profit and the accounts turn that
into a sum of money values, each times a change in a logarithm. Here the values are held fixed in
derivatives, so the derivative of each array, and not its level, is one source's part of dEV.
"""

import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient as fixed

from scge_jax.core.arrays import by_buyer, by_region, divide
from scge_jax.core.model import Model
from scge_jax.models.applied import residents, revenue
from scge_jax.models.applied.calibration import Calibration, calibrate
from scge_jax.models.applied.equations import Flows, log_cost_of_living, log_size, routes
from scge_jax.models.applied.numerics import flows_at
from scge_jax.models.applied.rest_of_world import ForeignTrade
from scge_jax.xla.arithmetic import stored

TERMS = {
    "taxes": "allocative efficiency",
    "freight": "transport costs",
    "productivity": "technical change",
    "deficits": "net transfers",
    "scale": "scale and variety",
    "commuting": "commuting costs",
    "labour_taxes": "taxes on labour supply and on moves to more productive jobs",
    "relocation": "relocation and housing",
}


def gains(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return an array by region for each source.

    freight         − Σ (goods · dlog iceberg + freight · dlog transport_cost), on purchases
    terms_of_trade  exports · dlog of their prices − imports · dlog of theirs, and likewise for
                    factors that work elsewhere, and for the money in which a deficit is fixed
    taxes           allocative efficiency: Σ over all indirect taxes of revenue · dlog quantity
    productivity    costs · dlog productivity, and likewise for each factor's own
    endowments      factor income · dlog supply
    deficits        the change in the deficit beyond that money's, net of inventories
    scale           costs · elasticity · dlog size, and purchases · markup · dlog firms
    distribution    what comes of money being worth more to some buyers than to others
    agglomeration   costs · agglomeration_elasticity · dlog effective density
    commuting       − earnings after tax · dlog commuting_cost
    labour_taxes    with commuters: direct taxes on earnings · dlog workers, and the part of
                    `taxes` that is levied on the use of labour
    relocation      the rest of the surplus of workers and landlords, which is of second order
    """
    base = calibrate(model)
    flows = flows_at(base, unknowns)
    log, firms, supply, paid = flows.log, flows.production, flows.supply, routes(base, flows)
    # Routes are [sector, destination, origin] here, as the trade block keeps them.
    goods, margins = paid.goods.T, [each.T for each in paid.margins]
    at_border = sum(margins, goods)
    by_costs = fixed(goods) * stored(jnp.log(model.iceberg).T)
    by_prices = fixed(goods) * log.price.T[:, None]
    first = model.transport_sector is not None
    for number, (margin, freight) in enumerate(
        zip(base.trade.margins, fixed(margins), strict=True)
    ):
        by_costs += freight * stored(jnp.log(model.transport_cost).T)
        if number >= first:
            by_costs += freight * jnp.log(model.margin_cost[..., number - first]).T
        by_prices += freight * log.price[:, margin.sector]
    by_variety = 0 * by_costs
    if base.scale is not None:
        by_variety = -fixed(at_border) * (base.scale.markup * log_size(base, log)).T[:, None]

    def bought(values: Array) -> Array:
        return values.sum(axis=(0, 2))

    costs, earned = fixed((firms.costs, supply.income))
    lent = (earned - fixed(firms.factor_demand)) * base.factors.spread(log.factor_price)
    inflation = fixed(flows.deficit) * jnp.log(supply.price_level)
    terms = by_prices.sum(axis=(0, 1)) - bought(by_prices) + lent.sum(axis=(1, 2))
    if base.world is not None and flows.foreign is not None:
        terms += _foreign_terms(base, flows, flows.foreign)
        abroad = fixed(jnp.sum(flows.foreign.imports - flows.foreign.shipped, axis=1))
        inflation += abroad * (log.exchange_rate - jnp.log(supply.price_level))
    rate = fixed(divide(paid.tariff.T, at_border))
    taxes = bought(rate * (at_border - by_costs - by_variety - by_prices))
    on_labor = jnp.zeros_like(taxes)
    for levy in revenue.levies(base, flows):
        added = fixed(levy.part) * (levy.paid - fixed(levy.paid) * levy.log_price)
        if base.commuting is not None and levy.tax == "factor_use_tax":
            on_labor = by_region(added * base.commuting.is_labor)
            added *= ~base.commuting.is_labor
        taxes += by_region(added)
    productivity = jnp.sum(costs * base.log_productivity, axis=1)
    if base.log_factor_productivity is not None:
        hired = fixed(firms.inputs.spending("factors", firms.costs))
        productivity += by_region(hired * base.log_factor_productivity)
    stocks = fixed(flows.inventory).sum(axis=1) * jnp.log(supply.heads)
    parts = {
        "freight": -bought(by_costs),
        "terms_of_trade": terms + inflation,
        "taxes": taxes,
        "productivity": productivity,
        "endowments": jnp.sum(earned * supply.log_quantity[:, None], axis=(1, 2)),
        "deficits": flows.deficit - inflation - stocks,
    }
    if base.scale is not None:
        external = costs * base.scale.elasticity * log_size(base, log)
        parts["scale"] = external.sum(axis=1) - bought(by_variety)
    if base.agglomeration is not None:
        parts["agglomeration"] = by_region(costs * base.agglomeration.log_productivity(log.jobs))
    if base.commuting is not None:
        for name, part in _of_commuters(base, flows).items():
            parts[name] = parts.get(name, 0.0) + part
        parts["labour_taxes"] += on_labor
    consumer_price = fixed(jnp.exp(log_cost_of_living(base, flows.baskets)))
    if base.finances is not None or base.demand.subsistence is not None:
        basket = fixed(flows.baskets.purchases(flows.budget))
        pooled = flows.income - by_region(basket * by_buyer(flows.final.log_price))
        real = flows.baskets.real_spending(flows.budget).sum(axis=1)
        parts["distribution"] = consumer_price * real - pooled
    return {name: part / consumer_price for name, part in parts.items()}


def _of_commuters(base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return what commuters add to the sources, in the new money.

    The other sources count labour's wage, endowment and jobs at the workplace. Here they move to
    the home, where a change in the number of workers adds only its taxes.
    """
    found = residents.Residents.of(base, flows)
    commuting, commutes, supply = found.commuting, found.commutes, flows.supply
    earned, pairs = fixed((supply.income * commuting.is_labor, found.pair_earnings))
    kept, price = fixed((found.kept.sum(axis=1), jnp.exp(found.log_consumer_price)))
    by_wages = by_region(earned * base.factors.spread(flows.log.factor_price))
    by_endowment = by_region(earned * base.factors.log_endowment[:, None])
    share = divide(pairs, pairs.sum(axis=0))
    moved = jnp.sum(pairs * found.log_flows, axis=1)
    saved = jnp.zeros_like(moved)
    if commuting.log_cost is not None:
        real = commuting.pair_earnings() * jnp.exp(found.log_flows + found.log_real_wage)
        real *= commuting.kept.sum(axis=1, keepdims=True)
        saved = -price * by_region(fixed(real) * commuting.log_cost)
    further = residents.with_surplus({"ev": 0 * moved, "cv": 0 * moved}, found)["ev"]
    return {
        "terms_of_trade": share @ by_wages - by_wages,
        "endowments": share @ by_endowment - by_endowment - by_region(earned) * commutes.log_jobs,
        "commuting": saved,
        "labour_taxes": (1 - kept) * moved,
        "relocation": price * further + kept * moved - saved,
    }


def _foreign_terms(base: Calibration, flows: Flows, foreign: ForeignTrade) -> Array:
    """Return exports · dlog price f.o.b. − imports · dlog price c.i.f."""
    assert base.world is not None
    terms = fixed(foreign.shipped) * foreign.outward.log_world_price
    terms -= fixed(foreign.imports) * foreign.inward.log_world_price
    if not base.world.competes and foreign.inward.distributed is not None:
        # Their margins earn their own sectors' prices, and cost the price of the local good.
        services = foreign.inward.earned(foreign.landed, 0 * foreign.landed)
        terms += fixed(services - foreign.inward.margins(foreign.landed).sum(2)) * flows.log.price
    return terms.sum(axis=1)
