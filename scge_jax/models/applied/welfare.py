"""The economic sources of a change in EV.

EV = I′ / Ĉ − I, so Ĉ dEV = dI′ − Σ final demand · dlog q̂. Zero profit and the accounts turn that
into a sum of money values, each times a change in a logarithm. Here the values are held fixed in
derivatives, so the derivative of each array, and not its level, is one source's part of dEV.
"""

import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient as fixed

from scge_jax.models.applied.calibration import calibrate
from scge_jax.models.arithmetic import flip_routes
from scge_jax.models.base import Model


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
    economy = calibrate(model)
    log, flows, factors = economy.split(unknowns), economy.flows(unknowns), economy.factors
    sourcing, carrier = flows.sourcing, economy.trade.freight
    at_border = sourcing.shares()[0] * flows.home_spending.T[..., None] * sourcing.net_of_duty
    freight = fixed(at_border * (0.0 if sourcing.margin is None else sourcing.margin))
    goods, rate = fixed(at_border) - freight, fixed(1 / sourcing.net_of_duty - 1)
    by_costs = goods * jnp.log(flip_routes(model.iceberg))
    by_costs += freight * jnp.log(flip_routes(model.transport_cost))
    by_prices = goods * log.price.T[:, None, :]
    by_prices += 0.0 if carrier is None else freight * log.price[:, carrier.carrier]

    by_variety = 0 * by_costs
    if economy.scale is not None:
        by_variety = fixed(at_border) * (-economy.scale.markup * economy.log_size(log)).T[:, None]

    def bought(routes: Array) -> Array:
        return routes.sum(axis=(0, 2))

    sales, supply = fixed(flows.sales), fixed(flows.factor_supply)
    costs = fixed(economy.cost_fraction) * sales
    lent = (supply - fixed(flows.factor_demand)) * factors.spread(log.factor_price)
    inflation = fixed(flows.deficit) * jnp.log(flows.price_level)
    terms = jnp.sum(sales * log.price, axis=1) - bought(by_prices) + lent.sum(axis=(1, 2))
    if economy.abroad is not None and economy.abroad.competes and flows.foreign is not None:
        foreign_price = log.exchange_rate + economy.abroad.log_import_price
        terms -= jnp.sum(fixed(flows.foreign.imports) * foreign_price, axis=1)
    taxes = jnp.sum((sales - costs) * (log.sales - log.price), axis=1)
    stocks = fixed(flows.inventory).sum(axis=1) * jnp.log(flows.heads)
    parts = {
        "freight": -bought(by_costs),
        "terms_of_trade": terms + inflation,
        "taxes": taxes + bought(rate * (at_border - by_costs - by_variety - by_prices)),
        "productivity": jnp.sum(costs * economy.log_productivity, axis=1),
        "endowments": jnp.sum(supply * factors.log_supply(log.response)[:, None], axis=(1, 2)),
        "deficits": flows.deficit - inflation - stocks,
    }
    if economy.scale is not None:
        external = costs * economy.scale.elasticity * economy.log_size(log)
        parts["scale"] = external.sum(axis=1) - bought(by_variety)
    consumer_price = fixed(jnp.exp(economy.demand.log_consumer_price(flows.baskets)))
    if economy.finances is not None or economy.demand.subsistence is not None:
        basket = fixed(flows.baskets.purchases(flows.budget).sum(axis=1))
        pooled = flows.income - jnp.sum(basket * flows.log_purchase_price, axis=1)
        real = economy.demand.real(flows.baskets, flows.budget).sum(axis=1)
        parts["distribution"] = consumer_price * real - pooled
    return {name: part / consumer_price for name, part in parts.items()}
