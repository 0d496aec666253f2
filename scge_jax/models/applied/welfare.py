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
from scge_jax.models.applied import revenue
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
    for levy in revenue.levies(base, flows):
        moved = levy.paid - fixed(levy.paid) * levy.log_price
        taxes += by_region(fixed(levy.part) * moved)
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
    consumer_price = fixed(jnp.exp(log_cost_of_living(base, flows.baskets)))
    if base.finances is not None or base.demand.subsistence is not None:
        basket = fixed(flows.baskets.purchases(flows.budget))
        pooled = flows.income - by_region(basket * by_buyer(flows.final.log_price))
        real = flows.baskets.real_spending(flows.budget).sum(axis=1)
        parts["distribution"] = consumer_price * real - pooled
    return {name: part / consumer_price for name, part in parts.items()}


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
