"""The applied model's equilibrium conditions: zero profit, market clearing and the budgets."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.core.arrays import by_region, divide, log_ratio
from scge_jax.models.applied import revenue
from scge_jax.models.applied.calibration import Calibration
from scge_jax.models.applied.equations import (
    Flows,
    expected_tariffs,
    expected_transfers,
    log_consumer_price,
)
from scge_jax.models.applied.residents import Residents


def sectors_and_goods(base: Calibration, flows: Flows) -> tuple[Array, Array]:
    """(3), (7): the gaps in zero profit, and in the goods markets.

    An empty sector, and a product that is not sold at home, keep their unknowns at 0.
    """
    log, firms = flows.log, flows.production
    profit = firms.sold.log_price - firms.log_unit_cost
    if base.outlets is None:
        return profit, log.sales - log_ratio(flows.demand, base.sales)
    offered = firms.sold.supply(firms.sales, "home")
    excess = log_ratio(offered, base.marketed) - log_ratio(flows.demand, base.marketed)
    active, marketed = base.sales > 0, base.marketed > 0
    return (
        jnp.where(active, profit, jnp.where(marketed, log.sales, log.price)),
        jnp.where(marketed, excess, jnp.where(active, log.price, log.sales)),
    )


def factor_markets(base: Calibration, flows: Flows) -> Array:
    """(8), (9): log(supply / demand) in each market, plus the log of the price level.

    The numeraire's gap is added to every factor market, rather than put in place of one. By Walras'
    law the markets can all be off by one ratio only if it is 1, so the roots are the same, and no
    small market is left to collect the others' rounding. An empty market keeps its price at 1. A
    negative income is no equilibrium: it gives NaN.
    """
    pool, owned = base.factors.pool, base.factors.owned
    supplied = log_ratio(pool(flows.supply.income), pool(owned))
    hired = log_ratio(pool(flows.production.factor_demand), pool(owned))
    excess = supplied - hired + jnp.log(flows.supply.price_level)
    solvent = jnp.where(flows.baskets.solvent(flows.budget).all(axis=1), 0.0, jnp.nan)
    excess = jnp.where(pool(owned) == 0, flows.log.factor_price, excess)
    return excess + pool(solvent[:, None, None] * owned)


def supply_responses(base: Calibration, flows: Flows) -> Array:
    """Return the gap for each factor whose supply responds, with ω̂ = ŵ / Ĉ its real price.

    migration   log(û · population / real income)
    real_wage   log ω̂
    wage_curve  log ω̂ + wage_curve_elasticity · log(unemployment′ / unemployment)
    elastic     supply_elasticity · log(ω̂ · the ratio of what direct taxes leave) − log supply
    """
    factors, log, gaps = base.factors, flows.log, []
    for factor, own in zip(factors.elastic, log.supply.T, strict=True):
        kind = factors.mobility[factor]
        if kind == "migration" and flows.supply.population is not None:
            real_income = flows.baskets.real_spending(flows.budget).sum(axis=1) / base.income
            gaps.append(own - jnp.log(real_income / flows.supply.population))
            continue
        log_wage = factors.spread(log.factor_price)[:, 0, factor]
        gap = log_wage - log_consumer_price(base, flows.baskets, flows.final)
        if kind == "wage_curve" and factors.wage_curve is not None:
            gap -= factors.wage_curve[1] * own
        elif kind == "elastic" and factors.supply_elasticity is not None:
            gap = factors.supply_elasticity * (gap + _log_kept(base, flows, factor)) - own
        gaps.append(jnp.where(factors.by_region[:, factor] == 0, own, gap))
    return jnp.stack(gaps, axis=1)


def _log_kept(base: Calibration, flows: Flows, factor: int) -> Array | float:
    """Return the log ratio of the part of their income that a factor's owners keep after tax."""
    if base.finances is None or flows.accounts is None:
        return 0.0
    rates, accounts = base.finances.institutions, flows.accounts
    owned, kept = rates.ownership[..., factor], 1 - divide(accounts.income_tax, accounts.income)
    return log_ratio(jnp.sum(owned * kept, axis=1), jnp.sum(owned * (1 - rates.income_tax_rate), 1))


def log_jobs(base: Calibration, flows: Flows) -> Array:
    """Return the log ratio of the commuters who work in each region, or of the labour it hires."""
    if flows.supply.commutes is not None:
        return flows.supply.commutes.log_jobs
    assert base.agglomeration is not None
    factors, is_labor = base.factors, np.array(base.agglomeration.labor)
    hired = flows.production.factor_demand / jnp.exp(factors.spread(flows.log.factor_price))
    return log_ratio(by_region(hired * is_labor), factors.by_region @ is_labor)


def conditions(base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return the gap in each equilibrium condition, under the name of its unknown."""
    log, price_level = flows.log, flows.supply.price_level
    gaps = dict(zip(("price", "sales"), sectors_and_goods(base, flows), strict=True))
    gaps["factor_price"] = factor_markets(base, flows)
    if base.factors.elastic:
        gaps["supply"] = supply_responses(base, flows)
    if base.commuting is not None:
        gaps["utility"] = log.utility - Residents.of(base, flows).log_utility
    if base.agglomeration is not None:
        gaps["jobs"] = log.jobs - log_jobs(base, flows)
    if base.world is not None and flows.foreign is not None:
        gaps["exchange_rate"] = base.world.balance(flows.foreign, log.exchange_rate, price_level)
        if hasattr(log, "export_price"):
            gaps["export_price"] = base.world.export_markets(log, flows.foreign)
    if base.finances is not None:
        shortfall = expected_tariffs(base, log, flows.supply) - flows.tariffs
        gaps["tariff_revenue"] = shortfall / (base.income * price_level)
    if base.nation and (expected := expected_transfers(base, log, flows.supply)) is not None:
        collected = revenue.by_tax(base, flows)
        if base.finances is not None and flows.accounts is not None:
            # What a region raises to balance its own budget stays there.
            rate = base.finances.institutions.income_tax_rate + base.finances.income_tax_rise
            collected["income_tax"] = by_region(rate * flows.accounts.income)
        pool = sum(collected[name] for name in base.nation.taxes)
        shortfall = expected - base.nation.transfers(jnp.asarray(pool), price_level)
        gaps["national_transfer"] = shortfall / (base.income * price_level)
    if base.emissions is not None and hasattr(log, "permit"):
        gaps["permit"] = base.emissions.permit_market(log, revenue.emitted(base, flows))
    return gaps
