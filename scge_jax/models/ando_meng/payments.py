"""Every payment in an equilibrium of the Ando-Meng model."""

import jax.numpy as jnp
from jax import Array

from scge_jax.core.labels import EVERYONE, REGION, REGION_SECTOR, ROUTE, TRANSPORT
from scge_jax.core.model import Model
from scge_jax.core.payments import ABROAD, BETWEEN_REGIONS, Account, Payment, either_way
from scge_jax.models.ando_meng import economy, options, results
from scge_jax.models.ando_meng.factors import income

_ACTIVITY, _COMMODITY = Account("activity", item="activity"), Account("commodity", item="sector")
_MAKER, _CARRIER = _ACTIVITY._replace(item="sector"), Account("activity", label=TRANSPORT)
_HOUSEHOLD = Account("household", label=EVERYONE[0])


def payments(model: Model, unknowns: Array) -> list[Payment]:
    """The accounts are those of the applied model without institutions."""
    price, sales, routes, _ = results.settled(model, unknowns)
    flow, (_, labor, capital) = economy.flow(model, price, routes), economy.cost_shares(model)
    goods, freight = flow.shipments(sales)
    output = sales[:, :-1] / price.T
    inputs = flow.sourcing.purchase_price.T[..., None] * flow.input_coefficient * output[:, None]
    inputs = jnp.dstack([inputs, flow.transport_input_share * sales[:, -1:]])
    consumption = flow.consumption_share * income((labor, capital), sales)[:, None]
    buyer = _COMMODITY._replace(region="destination")
    found = [
        Payment(buyer, _MAKER._replace(region="origin"), ROUTE, goods),
        Payment(buyer, Account("freight", "origin"), ROUTE, freight),
        Payment(Account("freight"), _CARRIER, REGION, freight.sum(axis=(1, 2))),
        Payment(
            _ACTIVITY, _COMMODITY._replace(item="input"), ("region", "input", "activity"), inputs
        ),
        Payment(_HOUSEHOLD, _COMMODITY, REGION_SECTOR, consumption),
    ]
    for name, factor in zip(options.FACTORS, (labor, capital), strict=True):
        account = Account("factor", label=name)
        hired, earned = factor.cost_share * sales, factor.price(sales) * factor.owned
        found.append(Payment(_ACTIVITY, account, options.ACTIVITY, hired))
        found.append(Payment(account, _HOUSEHOLD, options.ACTIVITY, earned))
        if factor.crosses_regions:
            found += either_way(BETWEEN_REGIONS, account, REGION, (earned - hired).sum(axis=1))
    if options.is_open(model):
        found.append(Payment(_COMMODITY, ABROAD, REGION_SECTOR, flow.imported(sales).T))
        found.append(Payment(ABROAD, _MAKER, REGION_SECTOR, model.exports))
    return found
