"""What an equilibrium of the applied model amounts to: its results."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.institutions import Buyers
from scge_jax.core.arrays import by_region, divide
from scge_jax.core.model import Model
from scge_jax.models.applied import flags, macro, options, residents, revenue
from scge_jax.models.applied.calibration import Calibration, calibrate
from scge_jax.models.applied.equations import Flows, log_consumer_price, log_size, routes
from scge_jax.models.applied.numerics import flows_at, nominal
from scge_jax.models.applied.residents import Residents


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
        "purchase_price": base.classes.pooled(base.markets.spending),
        "factor_price": jnp.maximum(model.value_added, 0.0),
    }
    weight = cells * values.get(name, jnp.float64(1))
    level = jnp.sum(weight * _prices(base, flows)[name]) / jnp.sum(weight)
    return base, flows_at(base, unknowns - jnp.log(level) * nominal(base))


def welfare(
    base: Calibration, flows: Flows, before: tuple[Calibration, Flows] | None = None
) -> dict[str, Array]:
    """(10): with income I and its price C, ev = I (Î / Ĉ − 1) and cv = I′ − I Ĉ.

    The hats are ratios to the equilibrium `before`, or to the benchmark. With several final buyers,
    each has its own C, and the region has the sums of their EV and CV. With commuters, the
    surplus of workers and landlords takes the place of the change in real earnings.
    """
    old = None if before is None else (before[1].baskets, before[1].budget)
    ev = flows.baskets.equivalent_variation(flows.budget, old)
    cv = flows.baskets.compensating_variation(flows.budget, old)
    by_group = {} if flows.accounts is None else {"household_ev": Buyers.of(ev).households}
    found = {"ev": ev.sum(axis=1), "cv": cv.sum(axis=1), **by_group}
    if base.commuting is None:
        return found
    return residents.with_surplus(
        found, Residents.of(base, flows), before and Residents.of(*before)
    )


def results(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return what `Applied.outputs` declares."""
    base, flows = in_numeraire(model, unknowns)
    log, firms, paid = flows.log, flows.production, routes(base, flows)
    real = flows.baskets.real_spending(flows.budget)
    hired = firms.factor_demand / jnp.exp(base.factors.spread(log.factor_price))
    found: dict[str, Any] = {
        **flags.quick(model, base, flows),
        **_prices(base, flows),
        **welfare(base, flows),
        **macro.accounts(model, base, flows, paid),
        "real_income": real.sum(axis=1) / base.income,
        "income": flows.income,
        "output": jnp.exp(log.sales - firms.sold.log_price),
        "sales": firms.sales,
        "trade": less_imports(base, flows, paid.goods),
        "trade_share": flows.purchases.sourcing.shares(),
        "employment": divide(hired.sum(axis=1), base.factors.by_region, 1.0),
        "population": flows.supply.population,
    }
    if flows.foreign is not None or base.classes.number > 1:
        bought = base.classes.pooled(found["trade_share"] * flows.home_spending)
        composite = flows.home_spending + flows.purchases.import_share * flows.spending
        bought = less_imports(base, flows, bought)
        found["trade_share"] = divide(bought, base.classes.pooled(composite))
    if flows.foreign is not None:
        found |= {"imports": flows.foreign.imports, "exports": flows.foreign.exports}
        sold = base.world is not None and base.world.shipped > 0
        found["fob_price"] = jnp.exp(sold * flows.foreign.outward.log_world_price)
    if flows.accounts is not None:
        ratio = Buyers.of(divide(real, base.demand.budget, 1.0))
        found |= {
            "consumption": ratio.households,
            "government": ratio.government,
            "investment": ratio.investment,
            "household_saving": flows.accounts.saving,
            "government_saving": flows.accounts.government_saving,
        }
    if base.agglomeration is not None:
        found["jobs"] = jnp.exp(log.jobs)
        found["effective_density"] = jnp.exp(base.agglomeration.log_density(log.jobs))
    if base.commuting is not None:
        # These two stay the ratios of the EV, which is that of the benchmark's residents.
        found |= residents.results(base, flows) | {"real_income": 1 + found["ev"] / base.income}
        found |= macro.with_head_count(found, base.commuting.jobs)
        if flows.accounts is not None:
            budget = base.of_households(base.demand.budget)
            found["consumption"] = 1 + divide(found["household_ev"], budget)
    if base.scale is not None:
        found["firms"] = jnp.where(base.scale.markup > 0, jnp.exp(log_size(base, log)), 1.0)
    if base.factors.wage_curve is not None:
        found["unemployment_rate"] = base.factors.unemployment_rates(log.supply)
    if base.emissions is not None:
        emitted = revenue.emitted(base, flows)
        found |= {
            "emissions": emitted.output + emitted.inputs.sum(axis=2),
            "household_emissions": by_region(emitted.final),
            "regional_emissions": sum(map(by_region, emitted)),
            "total_emissions": divide(emitted.total(), base.emissions.benchmark, 1.0),
            "permit_price": flows.supply.price_level * base.emissions.permit_price(log),
        }
    return {name: found[name] for name in model.outputs}


def less_imports(base: Calibration, flows: Flows, routes: Array) -> Array:
    """Take out of home sales the imports that pass for local goods."""
    if base.world is None or flows.foreign is None or base.world.competes:
        return routes
    return routes - flows.foreign.landed * jnp.eye(len(routes))[..., None]


def _prices(base: Calibration, flows: Flows) -> dict[str, Array]:
    """With sourcing by buyer, the purchase price is the mean of what the classes pay."""
    factor_price = jnp.exp(base.factors.spread(flows.log.factor_price))
    cells = (*base.sales.shape, len(base.factors.mobility))
    purchase_price = jnp.exp(flows.purchases.log_price)
    if base.classes.number > 1:
        weight, pooled = base.markets.spending, base.classes.pooled
        purchase_price = divide(pooled(weight * purchase_price), pooled(weight), 1.0)
    return {
        "consumer_price": jnp.exp(log_consumer_price(base, flows.baskets, flows.final)),
        "price": jnp.exp(flows.production.sold.log_price),
        "home_price": jnp.exp(flows.log.price),
        "purchase_price": purchase_price,
        "factor_price": jnp.broadcast_to(factor_price, cells).swapaxes(1, 2),
        "exchange_rate": jnp.exp(getattr(flows.log, "exchange_rate", 0.0)),
    }
