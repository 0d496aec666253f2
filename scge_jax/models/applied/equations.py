"""The applied model's equations, numbered as in docs/applied.md.

A hat is a ratio to the benchmark and a prime a new level. `log` holds the unknowns, which are the
logarithms of such ratios, and `base` the calibration. Arrays are [region, sector] or [region].
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.armington import Sourcing
from scge_jax.blocks.demand import Baskets
from scge_jax.blocks.institutions import Budgets, Buyers
from scge_jax.blocks.nests import NestChoice
from scge_jax.core.arrays import divide, log_ratio
from scge_jax.models.applied.calibration import Calibration
from scge_jax.models.applied.rest_of_world import ForeignTrade
from scge_jax.xla.arithmetic import over_sources

Unknowns = Any
"""A named tuple with the fields that `Applied.unknowns` declares."""


class Purchases(NamedTuple):
    """Where each region buys each good."""

    log_price: Array
    sourcing: Sourcing
    """Among the model's regions."""
    tariff_share: Array
    """The part of spending that is tariffs."""
    home_share: Array | float = 1.0
    """The part of spending that `sourcing` shares out."""
    import_share: Array | float = 0.0


def purchase_prices(base: Calibration, log: Unknowns) -> Purchases:
    """(1), (2): q̂ = CES over origins of delivered prices, and then of that and e · import_price."""
    sourcing = base.trade.choose(log.price, log_variety(base, log))
    if base.world is None or base.world.sourcing is None:
        return Purchases(sourcing.log_price, sourcing, sourcing.tariff_share())
    log_import_price = log.exchange_rate + base.world.log_import_price
    choice = base.world.sourcing.choose(home=sourcing.log_price, imports=log_import_price)
    home, imported = choice.share("home"), choice.share("imports")
    return Purchases(choice.log_price, sourcing, home * sourcing.tariff_share(), home, imported)


def log_size(base: Calibration, log: Unknowns) -> Array:
    """With economies of scale, log n̂, from output = productivity · n̂^(1 + elasticity)."""
    assert base.scale is not None
    if base.scale.held is not None:
        return base.scale.held
    return (log.sales - log.price - base.log_productivity) / (1 + base.scale.elasticity)


def log_variety(base: Calibration, log: Unknowns) -> Array | None:
    """More firms are worth a cut of n̂^markup in a good's price."""
    return None if base.scale is None else base.scale.markup * log_size(base, log)


class Production(NamedTuple):
    """What each sector sells, and what it pays for."""

    sales: Array
    costs: Array
    inputs: NestChoice
    log_unit_cost: Array
    intermediate_demand: Array
    factor_demand: Array
    """[region, sector, factor], as `Factors` lays out its cells."""


def production(base: Calibration, log: Unknowns, log_purchase_price: Array) -> Production:
    """(3): unit cost = CES(each q̂, CES over factors of ŵ) / productivity."""
    sales, log_factor_price = base.sales * jnp.exp(log.sales), base.factors.spread(log.factor_price)
    costs, by_sector = base.output_tax.net * sales, base.factors.by_sector
    inputs = base.technology.choose(
        intermediate=log_purchase_price,
        factors=log_factor_price if by_sector else log_factor_price[:, 0],
    )
    log_unit_cost = inputs.log_price - base.log_productivity
    if base.scale is not None:
        log_unit_cost -= base.scale.elasticity * log_size(base, log)
    if by_sector:
        hired = inputs.spending("factors", costs)
    else:
        hired = inputs.demand("factors", costs)[:, None]
    bought = inputs.demand("intermediate", costs)
    return Production(sales, costs, inputs, log_unit_cost, bought, hired)


class Supply(NamedTuple):
    """What the owners of the factors supply, and earn."""

    log_quantity: Array
    """[region, factor]."""
    income: Array
    """[region, sector, factor], as `Factors` lays out its cells."""
    population: Array | None
    """Its ratio, under migration."""
    heads: Array
    """The ratio by which a region's exogenous flows follow its population."""
    price_level: Array
    """(9): all regions' factor income over its benchmark value."""


def factor_supply(base: Calibration, log: Unknowns) -> Supply:
    """(8): income = ŵ · endowment · benchmark payments, times any response of supply."""
    factors = base.factors
    log_quantity = factors.log_supply(log.supply) if factors.elastic else factors.log_endowment
    income = factors.owned * jnp.exp(factors.spread(log.factor_price) + log_quantity[:, None])
    population, heads = None, jnp.ones(len(income))
    if "migration" in factors.mobility:
        population = factors.population(log_quantity)
        heads = heads if base.deficits == "lump_sum" else population
    return Supply(log_quantity, income, population, heads, income.sum() / factors.owned.sum())


def exports(base: Calibration, log: Unknowns) -> Array | None:
    """Foreigners buy at each region's price, less what more variety is worth to them."""
    if base.world is None:
        return None
    variety = log_variety(base, log)
    offered = log.price if variety is None else log.price - variety
    return base.world.export_sales(offered, log.exchange_rate)


def deficits(base: Calibration, supply: Supply, national: Array | None) -> Array:
    """D′ = D · deficit_scale · index, adjusted to sum to the national deficit abroad, or to 0.

    The index is the price level times the population, or if deficits are proportional the ratio of
    the region's factor income. The adjustment is in proportion to income · index.
    """
    index, proportional = supply.price_level * supply.heads, base.deficits == "proportional"
    if proportional:
        index = supply.income.sum(axis=(1, 2)) / base.factors.owned.sum(axis=(1, 2))
    deficit = base.deficit * base.deficit_scale * index
    if national is None and not proportional and supply.population is None:
        return deficit
    weight = base.income * index
    return deficit + weight / weight.sum() * ((0 if national is None else national) - deficit.sum())


def sole_buyer(by_buyer: Array) -> Array:
    """Drop the buyers' axis, where each region has one final buyer."""
    return by_buyer.squeeze(axis=1)


def log_consumer_price(base: Calibration, baskets: Baskets) -> Array:
    """(4): log Ĉ, the ratio of the cost of living of all a region's households."""
    if baskets.needs is None and base.finances is None:
        return sole_buyer(baskets.choice.log_price)
    new, old = map(base.of_households, (baskets.cost_of_living(), base.demand.budget))
    return jnp.log(divide(new.sum(axis=1), old.sum(axis=1), 1.0))


def single_budget(baskets: Baskets, receipts: Array, other_spending: Array, duty: Array) -> Array:
    """(5): I′ = receipts + tariffs, for a region with one final buyer.

    Tariffs are the part `duty` of all spending, which I′ is a part of, so I′ is solved for.
    """
    needs = 0.0 if baskets.needs is None else sole_buyer(baskets.needs)
    free = receipts + over_sources(duty * (other_spending + needs) - needs)
    free /= 1 - over_sources(duty * sole_buyer(baskets.choice.share("goods")))
    return free[:, None] if baskets.needs is None else free[:, None] + baskets.needs.sum(axis=2)


def expected_tariffs(base: Calibration, log: Unknowns, supply: Supply) -> Array:
    """The revenue that a government counts on. An equation makes it the true one."""
    assert base.finances is not None
    return supply.price_level * (base.finances.tariffs + base.income * log.tariff_revenue)


def institutional_budgets(
    base: Calibration, supply: Supply, baskets: Baskets, indirect_taxes: Array, inflow: Array
) -> Budgets:
    """(5), for households, a government and investment that each have an account.

    Planned investment moves by K̂ · (rent / the price of investment)^investment_elasticity.
    """
    finances, earned = base.finances, supply.income.sum(axis=1)
    assert finances is not None
    planned = Buyers.of(base.demand.budget * baskets.price)
    if finances.investment_elasticity is not None:
        log_stock, owned = supply.log_quantity[:, finances.capital], base.factors.owned.sum(axis=1)
        log_rent = log_ratio(earned, owned)[:, finances.capital] - log_stock
        log_return = log_rent - Buyers.of(baskets.choice.log_price).investment
        pull = jnp.exp(log_stock + finances.investment_elasticity * log_return)
        planned = planned._replace(investment=planned.investment * pull)
    prices = supply.price_level, jnp.exp(log_consumer_price(base, baskets))
    return finances.budgets(earned, indirect_taxes, inflow, planned, *prices, supply.heads)


class Income(NamedTuple):
    """What each region has to spend."""

    budget: Array
    """Of each final buyer, [region, buyer]."""
    accounts: Budgets | None
    deficit: Array
    inventory: Array


def income(
    base: Calibration,
    log: Unknowns,
    purchases: Purchases,
    firms: Production,
    supply: Supply,
    baskets: Baskets,
    deficit: Array,
) -> Income:
    """(5): I′ = factor income + output taxes + tariffs + deficit − inventories."""
    inventory = base.inventory * jnp.exp(purchases.log_price) * supply.heads[:, None]
    taxes = over_sources(base.output_tax.revenue(firms.sales))
    inflow = deficit - over_sources(inventory)
    if base.finances is None:
        receipts = supply.income.sum(axis=(1, 2)) + taxes + inflow
        other_spending = firms.intermediate_demand + inventory
        budget = single_budget(baskets, receipts, other_spending, purchases.tariff_share)
        return Income(budget, None, deficit, inventory)
    taxes += expected_tariffs(base, log, supply)
    accounts = institutional_budgets(base, supply, baskets, taxes, inflow)
    budget = accounts.final_demand().stacked()
    return Income(budget, accounts, deficit + accounts.borrowing, inventory)


def goods_demand(
    base: Calibration, log: Unknowns, purchases: Purchases, spending: Array
) -> tuple[Array, Array]:
    """(7): what of all regions' spending reaches each sector, and what goes to imports."""
    demand = purchases.sourcing.receipts(purchases.home_share * spending)
    if base.world is None or base.world.competes:
        return demand, purchases.import_share * spending
    volume = spending / jnp.exp(purchases.log_price)
    imports = base.world.landed_imports(log.price, volume, log.exchange_rate)
    return demand - imports, imports


class Flows(NamedTuple):
    """Everyone's choices and payments, at given values of the unknowns."""

    log: Unknowns
    purchases: Purchases
    production: Production
    supply: Supply
    baskets: Baskets
    budget: Array
    """Of each final buyer, [region, buyer]."""
    accounts: Budgets | None
    deficit: Array
    inventory: Array
    spending: Array
    foreign: ForeignTrade | None
    demand: Array
    """What each sector's buyers pay it."""

    @property
    def income(self) -> Array:
        """I′, the sum of a region's budgets."""
        return self.budget.sum(axis=1)

    @property
    def tariffs(self) -> Array:
        """Each region's revenue."""
        return over_sources(self.purchases.tariff_share * self.spending)

    @property
    def earned_elsewhere(self) -> Array:
        """The net income of a region's factors from other regions, [region, factor]."""
        return (self.supply.income - self.production.factor_demand).sum(axis=1)

    @property
    def home_spending(self) -> Array:
        """Spending on goods from the model's regions."""
        return self.purchases.home_share * self.spending


def circular_flow(base: Calibration, log: Unknowns) -> Flows:
    """Follow the money round once: from sales to costs, incomes, spending and back to sales."""
    purchases = purchase_prices(base, log)
    firms = production(base, log, purchases.log_price)
    supply = factor_supply(base, log)
    baskets = base.demand.choose(purchases.log_price, supply.population)
    exported, national_deficit = exports(base, log), None
    if base.world is not None and exported is not None:
        national_deficit = base.world.deficit(exported, log.exchange_rate, base.deficit_scale)
    deficit = deficits(base, supply, national_deficit)
    means = income(base, log, purchases, firms, supply, baskets, deficit)
    spending = firms.intermediate_demand + means.inventory + baskets.demand(means.budget)  # (6)
    (demand, imported), foreign = goods_demand(base, log, purchases, spending), None
    if exported is not None and national_deficit is not None:
        demand, foreign = demand + exported, ForeignTrade(imported, exported, national_deficit)
    return Flows(log, purchases, firms, supply, baskets, *means, spending, foreign, demand)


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
    """log(ŵ / Ĉ) at a fixed real wage, and under migration log(û · population / real income)."""
    factors, log, gaps = base.factors, flows.log, []
    for factor, own in zip(factors.elastic, log.supply.T, strict=True):
        if factors.mobility[factor] == "migration" and flows.supply.population is not None:
            real_income = flows.baskets.real_spending(flows.budget).sum(axis=1) / base.income
            gaps.append(own - jnp.log(real_income / flows.supply.population))
        else:
            log_wage = factors.spread(log.factor_price)[:, 0, factor]
            log_real_wage = log_wage - log_consumer_price(base, flows.baskets)
            gaps.append(jnp.where(factors.by_region[:, factor] == 0, own, log_real_wage))
    return jnp.stack(gaps, axis=1)


def conditions(base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return the gap in each equilibrium condition, under the name of its unknown."""
    log, price_level = flows.log, flows.supply.price_level
    gaps = {
        "price": log.price - flows.production.log_unit_cost,  # (3) Zero profit.
        "sales": log.sales - log_ratio(flows.demand, base.sales),  # (7) Goods markets clear.
        "factor_price": factor_markets(base, flows),
    }
    if base.factors.elastic:
        gaps["supply"] = supply_responses(base, flows)
    if base.world is not None and flows.foreign is not None:
        gaps["exchange_rate"] = base.world.balance(flows.foreign, log.exchange_rate, price_level)
    if base.finances is not None:
        shortfall = expected_tariffs(base, log, flows.supply) - flows.tariffs
        gaps["tariff_revenue"] = shortfall / (base.income * price_level)
    return gaps
