"""The economic sources of a change in EV.

EV = I′ / Ĉ − I, so Ĉ dEV = dI′ − Σ final demand · dlog q̂. Zero profit and the accounts turn that
into a sum of money values, each times a change in a logarithm. Here the values are held fixed in
derivatives, so the derivative of each array, and not its level, is one source's part of dEV.
"""

import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient as fixed

from scge_jax.core.model import Model
from scge_jax.models.applied.calibration import calibrate
from scge_jax.models.applied.equations import log_consumer_price, log_size
from scge_jax.models.applied.numerics import flows_at
from scge_jax.xla.arithmetic import stored


def gains(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return an array by region for each source.

    freight         − Σ (goods · dlog iceberg + freight · dlog transport_cost), on purchases
    terms_of_trade  sales · dlog p̂ − purchases · dlog of their prices at the origin, and likewise
                    for factors that work elsewhere and for the price level in a deficit
    taxes           Σ tariff · dlog quantity + Σ output tax · dlog output
    productivity    costs · dlog productivity
    endowments      factor income · dlog supply
    deficits        the change in the deficit beyond the price level's, net of inventories
    scale           costs · elasticity · dlog size, and purchases · markup · dlog firms
    distribution    what comes of money being worth more to some buyers than to others
    """
    base = calibrate(model)
    flows = flows_at(base, unknowns)
    log, firms, supply = flows.log, flows.production, flows.supply
    routes = flows.purchases.sourcing.values(flows.home_spending)
    # Routes are [sector, destination, origin] here, as the trade block keeps them.
    goods, margins = routes.goods.T, [each.T for each in routes.margins]
    at_border = sum(margins, goods)
    by_costs = fixed(goods) * stored(jnp.log(model.iceberg).T)
    by_prices = fixed(goods) * log.price.T[:, None]
    for margin, freight in zip(base.trade.margins, fixed(margins), strict=True):
        by_costs += freight * stored(jnp.log(model.transport_cost).T)
        by_prices += freight * log.price[:, margin.sector]
    by_variety = 0 * by_costs
    if base.scale is not None:
        by_variety = -fixed(at_border) * (base.scale.markup * log_size(base, log)).T[:, None]

    def bought(values: Array) -> Array:
        return values.sum(axis=(0, 2))

    sales, costs, earned = fixed((firms.sales, firms.costs, supply.income))
    lent = (earned - fixed(firms.factor_demand)) * base.factors.spread(log.factor_price)
    inflation = fixed(flows.deficit) * jnp.log(supply.price_level)
    terms = jnp.sum(sales * log.price, axis=1) - bought(by_prices) + lent.sum(axis=(1, 2))
    if base.world is not None and base.world.competes and flows.foreign is not None:
        foreign_price = log.exchange_rate + base.world.log_import_price
        terms -= jnp.sum(fixed(flows.foreign.imports) * foreign_price, axis=1)
    taxes = base.output_tax.allocative_gain(sales, log.sales - log.price).sum(axis=1)
    rate = fixed(1 / base.trade.tariff.net - 1)
    stocks = fixed(flows.inventory).sum(axis=1) * jnp.log(supply.heads)
    parts = {
        "freight": -bought(by_costs),
        "terms_of_trade": terms + inflation,
        "taxes": taxes + bought(rate * (at_border - by_costs - by_variety - by_prices)),
        "productivity": jnp.sum(costs * base.log_productivity, axis=1),
        "endowments": jnp.sum(earned * supply.log_quantity[:, None], axis=(1, 2)),
        "deficits": flows.deficit - inflation - stocks,
    }
    if base.scale is not None:
        external = costs * base.scale.elasticity * log_size(base, log)
        parts["scale"] = external.sum(axis=1) - bought(by_variety)
    consumer_price = fixed(jnp.exp(log_consumer_price(base, flows.baskets)))
    if base.finances is not None or base.demand.subsistence is not None:
        basket = fixed(flows.baskets.demand(flows.budget))
        pooled = flows.income - jnp.sum(basket * flows.purchases.log_price, axis=1)
        real = flows.baskets.real_spending(flows.budget).sum(axis=1)
        parts["distribution"] = consumer_price * real - pooled
    return {name: part / consumer_price for name, part in parts.items()}
