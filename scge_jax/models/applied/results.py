"""What an equilibrium of the applied model amounts to: its results, and its own table."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.institutions import Buyers
from scge_jax.core.arrays import divide, unless_noise
from scge_jax.core.model import Model
from scge_jax.models.applied import flags, options
from scge_jax.models.applied.calibration import Calibration, calibrate
from scge_jax.models.applied.equations import Flows, log_consumer_price, log_size
from scge_jax.models.applied.numerics import flows_at, nominal


def in_numeraire(model: Model, unknowns: Array) -> tuple[Calibration, Flows]:
    """Return the calibration and the flows, with the numeraire's benchmark-weighted mean at 1.

    Every equation but the default numeraire's is homogeneous, so the scaled point solves them too.
    """
    base = calibrate(model)
    flows = flows_at(base, unknowns)
    if (held := options.numeraire(model)) is None:
        return base, flows
    name, cells = held
    values = {
        "consumer_price": base.income,
        "price": base.sales,
        "purchase_price": model.intermediate.sum(axis=2) + model.final_demand + base.inventory,
        "factor_price": jnp.maximum(model.value_added, 0.0),
    }
    weight = cells * values.get(name, jnp.float64(1))
    level = jnp.sum(weight * _prices(base, flows)[name]) / jnp.sum(weight)
    return base, flows_at(base, unknowns - jnp.log(level) * nominal(base))


def welfare(flows: Flows, before: Flows | None = None) -> dict[str, Array]:
    """(10): with income I and its price C, ev = I (Î / Ĉ − 1) and cv = I′ − I Ĉ.

    The hats are ratios to the equilibrium `before`, or to the benchmark. With several final buyers,
    each has its own C, and the region has the sums of their EV and CV.
    """
    old = None if before is None else (before.baskets, before.budget)
    ev = flows.baskets.equivalent_variation(flows.budget, old)
    cv = flows.baskets.compensating_variation(flows.budget, old)
    by_group = {} if flows.accounts is None else {"household_ev": Buyers.of(ev).households}
    return {"ev": ev.sum(axis=1), "cv": cv.sum(axis=1), **by_group}


def results(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return what `Applied.outputs` declares."""
    base, flows = in_numeraire(model, unknowns)
    log, baskets, sourcing = flows.log, flows.baskets, flows.purchases.sourcing
    real = baskets.real_spending(flows.budget)
    hired = flows.production.factor_demand / jnp.exp(base.factors.spread(log.factor_price))
    found: dict[str, Any] = {
        **flags.quick(model, base, flows),
        **_prices(base, flows),
        **welfare(flows),
        "real_income": real.sum(axis=1) / base.income,
        "income": flows.income,
        "output": jnp.exp(log.sales - log.price),
        "sales": flows.production.sales,
        "trade": _less_imports(base, flows, sourcing.values(flows.home_spending).goods),
        "trade_share": sourcing.shares(),
        "employment": divide(hired.sum(axis=1), base.factors.by_region, 1.0),
        "population": flows.supply.population,
    }
    if flows.foreign is not None:
        paid = _less_imports(base, flows, found["trade_share"] * flows.home_spending)
        found |= {"imports": flows.foreign.imports, "exports": flows.foreign.exports}
        found |= {"trade_share": divide(paid, flows.spending)}
    if flows.accounts is not None:
        ratio = Buyers.of(divide(real, base.demand.budget, 1.0))
        found |= {
            "consumption": ratio.households,
            "government": ratio.government,
            "investment": ratio.investment,
            "household_saving": flows.accounts.saving,
            "government_saving": flows.accounts.government_saving,
        }
    if base.scale is not None:
        found["firms"] = jnp.where(base.scale.markup > 0, jnp.exp(log_size(base, log)), 1.0)
    return {name: found[name] for name in model.outputs}


def table(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return the parameters with which the equilibrium is the benchmark."""
    base, flows = in_numeraire(model, unknowns)
    found = money_values(base, flows)
    if flows.baskets.needs is not None:
        bought = base.of_households(flows.baskets.purchases(flows.budget))
        found["subsistence"] = divide(flows.baskets.needs.sum(axis=1), bought.sum(axis=1))
    if base.finances is not None:  # A table has no factors that work for owners elsewhere.
        lent = base.finances.institutions.ownership * flows.earned_elsewhere[:, None]
        found["household_income"] = jnp.maximum(found["household_income"] - lent, 0.0)
        found["remittance"] += lent.sum(axis=2)
    for name in ("government_demand", "investment_demand"):
        if not model.is_given(name):  # Giving one would change what adjusts by default.
            found.pop(name, None)
    return found


def money_values(base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return the money values of these flows, under the names of the benchmark's tables."""
    firms, routes = flows.production, flows.purchases.sourcing.values(flows.home_spending)
    bought = flows.baskets.purchases(flows.budget)
    found = {
        "trade": _less_imports(base, flows, routes.goods),
        "freight": sum(routes.margins, jnp.zeros_like(routes.goods)),
        "tariff": routes.tariff,
        "intermediate": firms.inputs.spending("intermediate", firms.costs).swapaxes(1, 2),
        "value_added": firms.inputs.spending("factors", firms.costs).swapaxes(1, 2),
        "final_demand": bought.sum(axis=1),
        "inventory": unless_noise(flows.inventory, flows.spending),
        "output_tax": unless_noise(base.output_tax.revenue(firms.sales), firms.sales),
    }
    if flows.foreign is not None:
        found |= {"imports": flows.foreign.imports, "exports": flows.foreign.exports}
    if flows.accounts is not None and base.finances is not None:
        buyers, index = Buyers.of(bought), flows.supply.price_level * flows.supply.heads
        found |= {
            "household_demand": buyers.households,
            "government_demand": buyers.government,
            "investment_demand": buyers.investment,
            "household_income": jnp.maximum(flows.accounts.earnings, 0.0),
            "factor_tax": flows.accounts.factor_tax,
            "income_tax": flows.accounts.income_tax,
            "transfer": flows.accounts.transfer,
            "remittance": index[:, None] * base.finances.remittance,
            "grant": index * base.finances.grant,
        }
    return found


def _less_imports(base: Calibration, flows: Flows, routes: Array) -> Array:
    """Take out of home sales the imports that pass for local goods."""
    if base.world is None or flows.foreign is None or base.world.competes:
        return routes
    return routes - flows.foreign.imports * jnp.eye(len(routes))[..., None]


def _prices(base: Calibration, flows: Flows) -> dict[str, Array]:
    factor_price = jnp.exp(base.factors.spread(flows.log.factor_price))
    cells = (*base.sales.shape, len(base.factors.mobility))
    return {
        "consumer_price": jnp.exp(log_consumer_price(base, flows.baskets)),
        "price": jnp.exp(flows.log.price),
        "purchase_price": jnp.exp(flows.purchases.log_price),
        "factor_price": jnp.broadcast_to(factor_price, cells).swapaxes(1, 2),
        "exchange_rate": jnp.exp(getattr(flows.log, "exchange_rate", 0.0)),
    }
