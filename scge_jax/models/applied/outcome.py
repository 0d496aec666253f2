"""What an equilibrium of the applied model amounts to: its results, and its own table."""

import jax.numpy as jnp
from jax import Array

from scge_jax.models.applied import flags, options
from scge_jax.models.applied.calibration import calibrate
from scge_jax.models.applied.economy import Economy, Flows
from scge_jax.models.arithmetic import divide, flip_routes, unless_noise
from scge_jax.models.base import Model


def settled(model: Model, unknowns: Array) -> tuple[Economy, Flows]:
    """Return the model's equations, and their flows at the equilibrium, in the numeraire."""
    economy = calibrate(model)
    return economy, economy.flows(_in_numeraire(model, economy, unknowns))


def results(model: Model, unknowns: Array) -> dict[str, Array]:
    """With income I and its price C: real income = Î / Ĉ, ev = I (Î / Ĉ − 1), cv = I′ − I Ĉ.

    With several final buyers, each has its own C, and the region has the sums of their EV and CV.
    """
    economy = calibrate(model)
    unknowns = _in_numeraire(model, economy, unknowns)
    log, flows, factors = economy.split(unknowns), economy.flows(unknowns), economy.factors
    demand, real = economy.demand, economy.demand.real(flows.baskets, flows.budget)
    trade_share, goods_share = flows.sourcing.shares()
    found = {
        **flags.quick(model, economy, flows),
        **_prices(economy, unknowns, flows),
        "real_income": real.sum(axis=1) / economy.income,
        "ev": jnp.sum(real - demand.budget, axis=1),
        "cv": flows.income - demand.cost_of_living(flows.baskets).sum(axis=1),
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
    if flows.budgets is not None:
        ratio = divide(real, demand.budget, 1.0)
        found |= {"household_ev": (real - demand.budget)[:, :-2], "consumption": ratio[:, :-2]}
        found |= {"government": ratio[:, -2], "investment": ratio[:, -1]}
        found |= {"household_saving": flows.budgets.saving}
        found |= {"government_saving": flows.budgets.government_saving}
    if economy.scale is not None:
        found["firms"] = jnp.where(economy.scale.markup > 0, jnp.exp(economy.log_size(log)), 1.0)
    hired = flows.factor_demand / jnp.exp(factors.spread(log.factor_price))
    found["employment"] = divide(hired.sum(axis=1), factors.owned.sum(axis=1), 1.0)
    found["population"] = factors.population(factors.log_supply(log.response))
    return {name: found[name] for name in model.outputs}


def table(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return the parameters with which the equilibrium is the benchmark."""
    economy, flows = settled(model, unknowns)
    found = tables(economy, flows)
    if flows.baskets.needs is not None:
        bought = flows.baskets.purchases(flows.budget)[:, : economy.demand.households]
        found["subsistence"] = divide(flows.baskets.needs.sum(axis=1), bought.sum(axis=1))
    if economy.finances is not None:  # A table has no factors that work for owners elsewhere.
        lent = (flows.factor_supply - flows.factor_demand).sum(axis=1)
        lent = economy.finances.institutions.ownership * lent[:, None]
        found["household_income"] = jnp.maximum(found["household_income"] - lent, 0.0)
        found["remittance"] += lent.sum(axis=2)
    for name in ("government_demand", "investment_demand"):
        if not model.is_given(name):  # Giving one would change what adjusts by default.
            found.pop(name, None)
    return found


def tables(economy: Economy, flows: Flows) -> dict[str, Array]:
    """Return the money values of these flows, in the form of a benchmark."""
    sourcing, costs = flows.sourcing, economy.cost_fraction * flows.sales
    share, goods_share = sourcing.shares()
    paid = share * flows.home_spending.T[..., None]
    margin = 0.0 if sourcing.margin is None else sourcing.margin
    bought = flows.baskets.purchases(flows.budget)
    found = {
        "trade": flip_routes(_from_regions(economy, flows, goods_share)),
        "freight": flip_routes(paid * sourcing.net_of_duty * margin),
        "tariff": flip_routes(paid * (1 - sourcing.net_of_duty)),
        "intermediate": (flows.firms.new_share * costs[..., None]).swapaxes(1, 2),
        "value_added": (flows.hiring.new_share * flows.value_added[..., None]).swapaxes(1, 2),
        "final_demand": bought.sum(axis=1),
        "inventory": unless_noise(flows.inventory, flows.spending),
        "output_tax": unless_noise(flows.sales - costs, flows.sales),
    }
    if flows.foreign is not None:
        found |= {"imports": flows.foreign.imports, "exports": flows.foreign.exports}
    if flows.budgets is not None and economy.finances is not None:
        found |= {
            "household_demand": bought[:, :-2],
            "government_demand": bought[:, -2],
            "investment_demand": bought[:, -1],
            "household_income": jnp.maximum(flows.budgets.earnings, 0.0),
            "factor_tax": flows.budgets.factor_tax,
            "income_tax": flows.budgets.income_tax,
            "transfer": flows.budgets.transfer,
            "remittance": flows.price_level * flows.heads[:, None] * economy.finances.remittance,
            "grant": flows.price_level * flows.heads * economy.finances.grant,
        }
    return found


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
        "consumer_price": jnp.exp(economy.demand.log_consumer_price(flows.baskets)),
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
