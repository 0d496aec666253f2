"""What an equilibrium of the applied model amounts to: its results, and its own table."""

import jax.numpy as jnp
from jax import Array, lax

from scge_jax.models.applied import options
from scge_jax.models.applied.calibration import calibrate
from scge_jax.models.applied.economy import Economy, Flows
from scge_jax.models.arithmetic import divide, flip_routes
from scge_jax.models.base import Model


def results(model: Model, unknowns: Array) -> dict[str, Array]:
    """With income I and its price C: real income = Î / Ĉ, ev = I (Î / Ĉ − 1), cv = I′ − I Ĉ."""
    economy = calibrate(model)
    unknowns = _in_numeraire(model, economy, unknowns)
    log, flows, factors = economy.split(unknowns), economy.flows(unknowns), economy.factors
    prices = _prices(economy, unknowns, flows)
    real_income = flows.income / (economy.income * prices["consumer_price"])
    trade_share, goods_share = flows.sourcing.shares()
    found = {
        **prices,
        "real_income": real_income,
        "ev": economy.income * (real_income - 1),
        "cv": flows.income - economy.income * prices["consumer_price"],
        "income": flows.income,
        "output": jnp.exp(log.sales - log.price),
        "sales": flows.sales,
        "trade": flip_routes(_from_regions(economy, flows, goods_share)),
        "trade_share": flip_routes(trade_share),
    }
    if flows.foreign is not None:
        share = divide(_from_regions(economy, flows, trade_share), flows.spending.T[..., None])
        found |= {"imports": flows.foreign.imports, "exports": flows.foreign.exports}
        found |= {"trade_share": flip_routes(share)}
    hired = flows.factor_demand / jnp.exp(factors.spread(log.factor_price))
    found["employment"] = divide(hired.sum(axis=1), factors.owned.sum(axis=1), 1.0)
    found["population"] = factors.population(factors.log_supply(log.response))
    return {name: found[name] for name in model.outputs}


def table(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return the equilibrium's money values, in the form of a benchmark."""
    economy = calibrate(model)
    flows = economy.flows(_in_numeraire(model, economy, unknowns))
    sourcing, costs = flows.sourcing, economy.cost_fraction * flows.sales
    share, goods_share = sourcing.shares()
    paid = share * flows.home_spending.T[..., None]
    margin = 0.0 if sourcing.margin is None else sourcing.margin
    found = {
        "trade": flip_routes(_from_regions(economy, flows, goods_share)),
        "freight": flip_routes(paid * sourcing.net_of_duty * margin),
        "tariff": flip_routes(paid * (1 - sourcing.net_of_duty)),
        "intermediate": (flows.firms.new_share * costs[..., None]).swapaxes(1, 2),
        "value_added": (flows.hiring.new_share * flows.value_added[..., None]).swapaxes(1, 2),
        "final_demand": flows.household.new_share[:, 0] * flows.income[:, None],
        "inventory": _unless_noise(
            economy.inventory * jnp.exp(flows.log_purchase_price), flows.spending
        ),
        "output_tax": _unless_noise(flows.sales - costs, flows.sales),
    }
    if flows.foreign is not None:
        found |= {"imports": flows.foreign.imports, "exports": flows.foreign.exports}
    return found


def _unless_noise(balancing: Array, account: Array) -> Array:
    """Return 0 for what is only the arithmetic's rounding, but keep its derivatives."""
    noise = jnp.where(jnp.abs(balancing) < 1e-13 * account, balancing, 0.0)
    return balancing - lax.stop_gradient(noise)


def _from_regions(economy: Economy, flows: Flows, share: Array) -> Array:
    """Return share · home spending on each route, less the imports that pass for local goods."""
    paid = share * flows.home_spending.T[..., None]
    if economy.abroad is None or flows.foreign is None or economy.abroad.competes:
        return paid
    return paid - flows.foreign.imports.T[..., None] * jnp.eye(len(economy.sales))


def _prices(economy: Economy, unknowns: Array, flows: Flows) -> dict[str, Array]:
    log = economy.split(unknowns)
    factor_price = jnp.exp(economy.factors.spread(log.factor_price))
    return {
        "consumer_price": jnp.exp(flows.household.log_index[:, 0]),
        "price": jnp.exp(log.price),
        "purchase_price": jnp.exp(flows.log_purchase_price),
        "factor_price": jnp.broadcast_to(factor_price, economy.factors.share.shape).swapaxes(1, 2),
        "exchange_rate": jnp.exp(log.exchange_rate.sum()),
    }


def _in_numeraire(model: Model, economy: Economy, unknowns: Array) -> Array:
    """Scale all prices and values, so that the numeraire's benchmark-weighted mean is 1.

    Every equation but the default numeraire's is homogeneous, so the scaled point solves them too.
    """
    held = options.numeraire(model)
    if held is None:
        return unknowns
    name, cells = held
    uses = model.intermediate.sum(axis=2) + model.final_demand + economy.inventory
    values = {
        "consumer_price": economy.income,
        "price": economy.sales,
        "purchase_price": uses,
        "factor_price": jnp.maximum(model.value_added, 0.0),
    }
    weight = cells * values.get(name, jnp.float64(1))
    price = _prices(economy, unknowns, economy.flows(unknowns))[name]
    return unknowns - jnp.log(jnp.sum(weight * price) / jnp.sum(weight)) * economy.nominal()
