"""The applied model's equilibrium conditions. Arrays are [region, …]; a hat is a ratio."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from scge_jax.models.applied import aggregate, coarse
from scge_jax.models.applied.abroad import Abroad, ForeignTrade
from scge_jax.models.applied.demand import Baskets, Demand
from scge_jax.models.applied.factors import Factors
from scge_jax.models.applied.finances import Finances
from scge_jax.models.applied.scale import Scale
from scge_jax.models.applied.trade import Sourcing, Trade
from scge_jax.models.arithmetic import divide, over_sources
from scge_jax.models.ces import Choice, Sources, choose
from scge_jax.models.institutions import Budgets
from scge_jax.solver.system import Local, System, pytree, static

_NOTHING = 1e-200
"""Keeps the log of a demand finite when a prohibitive cost makes it underflow."""

_VANISHED = -25.0
"""The log ratio of a sector's sales."""

DEFICITS = ("fixed", "proportional", "lump_sum")
"""A region's deficit is fixed per head, a fixed part of its factor income, or fixed in total."""


class Unknowns(NamedTuple):
    """The log ratios that are solved for, or the equations in their places. Some may be empty."""

    price: Array
    sales: Array
    factor_price: Array
    """One for each factor market."""
    response: Array
    """[region, factor whose supply responds]."""
    exchange_rate: Array
    tariffs: Array
    """With institutions: the change in each region's revenue, over its benchmark income."""

    def joined(self) -> Array:
        """Return one flat vector."""
        return jnp.concatenate([part.ravel() for part in self if part.size])


class Flows(NamedTuple):
    """Everyone's choices and payments at given prices and sales."""

    sourcing: Sourcing
    log_purchase_price: Array
    firms: Choice
    """Among the intermediate goods."""
    value_added: Array
    hiring: Choice
    baskets: Baskets
    budget: Array
    """Of each final buyer."""
    budgets: Budgets | None
    sales: Array
    income: Array
    """The sum of a region's budgets."""
    tariffs: Array
    spending: Array
    home_spending: Array
    """The part of spending that `sourcing` shares out among the regions."""
    inventory: Array
    deficit: Array
    heads: Array
    """The ratio by which each region's exogenous flows follow its population."""
    foreign: ForeignTrade | None
    demand: Array
    """What each sector's buyers pay it."""
    factor_demand: Array
    factor_supply: Array
    price_level: Array
    """Factor income over its benchmark value, summed over all regions."""


@pytree
@dataclass(frozen=True)
class Economy(System):
    """The equations in share form, over the log ratios of prices, sales and factor prices."""

    adjusts: ClassVar[bool] = True

    trade: Trade
    factors: Factors
    abroad: Abroad | None
    demand: Demand
    finances: Finances | None
    scale: Scale | None
    sales: Array
    income: Array
    inventory: Array
    deficit: Array
    cost_fraction: Array
    """The part of sales that is not output tax."""
    input_share: Array
    value_added_share: Array
    sigma_top: Array
    log_productivity: Array
    deficit_scale: Array
    deficits: str = static()
    """One of `DEFICITS`."""
    inertia: Array | None = None

    def _shapes(self) -> list[tuple[int, ...]]:
        return [
            self.sales.shape,
            self.sales.shape,
            (self.factors.market_count(),),
            (len(self.sales), len(self.factors.elastic)),
            (0,) if self.abroad is None else (),
            (0,) if self.finances is None else self.income.shape,
        ]

    def split(self, unknowns: Array) -> Unknowns:
        """Name the parts of the unknowns, or of the residual."""
        shapes = self._shapes()
        parts = jnp.split(unknowns, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        return Unknowns(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))

    def start(self) -> Array:
        """Return the benchmark."""
        return jnp.zeros(sum(math.prod(shape) for shape in self._shapes()))

    def nominal(self) -> Array:
        """Return 1 for each unknown that moves with the numeraire, and 0 for the others."""
        made, ones = self.sales > 0, self.split(1 + self.start())
        hired = self.factors.pool(self.factors.owned) != 0
        real = {"response": 0 * ones.response, "tariffs": 0 * ones.tariffs}
        return ones._replace(price=made, sales=made, factor_price=hired, **real).joined() * 1.0

    def log_size(self, log: Unknowns) -> Array:
        """Return the log ratio of each sector's inputs, in a model with economies of scale."""
        assert self.scale is not None
        return self.scale.log_size(log.sales - log.price, self.log_productivity)

    def flows(self, unknowns: Array) -> Flows:
        """Follow the money round once: from sales to costs, incomes, spending and back."""
        log, abroad = self.split(unknowns), self.abroad
        variety = None if self.scale is None else -self.scale.markup * self.log_size(log)
        sourcing = self.trade.sourcing(log.price.T, None if variety is None else variety.T)
        log_purchase_price, duty = sourcing.log_purchase_price.T, sourcing.duty_fraction().T
        foreign_deficit = None
        if abroad is not None:
            log_purchase_price, home_and_foreign = abroad.buy(log_purchase_price, log.exchange_rate)
            duty *= home_and_foreign[..., 0]
            offered = log.price if variety is None else log.price + variety
            exports = abroad.sold(offered, log.exchange_rate)
            foreign_deficit = abroad.deficit(exports, log.exchange_rate, self.deficit_scale)

        log_factor_price = self.factors.spread(log.factor_price)
        hiring = self.factors.hire(log_factor_price)
        goods = Sources(self.input_share, log_purchase_price)
        no_price = jnp.zeros((len(self.sales), 1))
        primary = Sources(self.value_added_share[..., None], no_price, hiring.log_index[..., None])
        firms, primary_choice = choose(self.sigma_top, goods, primary)

        sales = self.sales * jnp.exp(log.sales)
        costs = self.cost_fraction * sales
        value_added = primary_choice.new_share[..., 0] * costs
        log_supply = self.factors.log_supply(log.response)
        people, heads = None, jnp.ones(len(self.sales))
        if "migration" in self.factors.mobility:
            people = self.factors.population(log_supply)
            heads = heads if self.deficits == "lump_sum" else people
        baskets = self.demand.baskets(log_purchase_price, people)
        factor_supply = self.factors.owned * jnp.exp(log_factor_price + log_supply[:, None])
        factor_income = factor_supply.sum(axis=(1, 2))
        price_level = factor_supply.sum() / self.factors.owned.sum()
        inventory = self.inventory * jnp.exp(log_purchase_price) * heads[:, None]
        deficit = self._deficits(factor_income, price_level * heads, foreign_deficit)
        fixed = inventory if baskets.needs is None else inventory + baskets.needs.sum(axis=1)
        committed, budgets = firms.sales(costs) + fixed, None
        if self.finances is None:
            # I′ = factor income + output taxes + tariffs + deficit − inventories. Tariffs are
            # levied on spending, which income is part of, so I′ is solved for in closed form.
            budget_share = baskets.choice.new_share[:, 0]
            receipts = factor_income + over_sources(sales - costs + duty * committed - fixed)
            chosen = ((receipts + deficit) / (1 - over_sources(duty * budget_share)))[:, None]
            budget = chosen if baskets.needs is None else chosen + baskets.needs.sum(axis=2)
            spending = committed + budget_share * chosen
        else:
            taxes = over_sources(sales - costs) + self._tariffs(log, price_level)
            inflow = deficit - over_sources(inventory)
            incomes = factor_supply, log_supply, taxes, inflow
            budgets = self._budgets(baskets, *incomes, price_level, heads)
            budget, deficit = budgets.final_demand(), deficit + budgets.borrowing
            spending = committed + baskets.choice.sales(baskets.chosen(budget))

        home_spending = spending if abroad is None else home_and_foreign[..., 0] * spending
        demand, foreign = sourcing.receipts(home_spending.T, self.trade.freight).T, None
        if abroad is not None and foreign_deficit is not None:
            imports = home_and_foreign[..., 1] * spending
            if not abroad.competes:
                volume = spending / jnp.exp(log_purchase_price)
                imports = abroad.landed(log.price, volume, log.exchange_rate)
                demand -= imports
            demand, foreign = demand + exports, ForeignTrade(imports, exports, foreign_deficit)
        return Flows(
            sourcing=sourcing,
            log_purchase_price=log_purchase_price,
            firms=firms,
            value_added=value_added,
            hiring=hiring,
            baskets=baskets,
            budget=budget,
            budgets=budgets,
            sales=sales,
            income=budget.sum(axis=1),
            tariffs=over_sources(duty * spending),
            spending=spending,
            home_spending=home_spending,
            inventory=inventory,
            deficit=deficit,
            heads=heads,
            foreign=foreign,
            demand=demand,
            factor_demand=self.factors.payments(hiring, value_added),
            factor_supply=factor_supply,
            price_level=price_level,
        )

    def _tariffs(self, log: Unknowns, price_level: Array) -> Array:
        """Return the revenue that the government counts on. An equation makes it the true one."""
        assert self.finances is not None
        return price_level * (self.finances.tariffs + self.income * log.tariffs)

    def _budgets(
        self,
        baskets: Baskets,
        factor_supply: Array,
        log_supply: Array,
        taxes: Array,
        inflow: Array,
        price_level: Array,
        heads: Array,
    ) -> Budgets:
        finances, earned = self.finances, factor_supply.sum(axis=1)
        assert finances is not None
        planned = (self.demand.budget * baskets.price)[:, -2:]
        if finances.investment_elasticity is not None:
            rents = _log_ratio(earned, self.factors.owned.sum(axis=1)) - log_supply
            real_rent = rents[:, finances.capital] - baskets.choice.log_index[:, -1]
            pull = finances.attraction(log_supply[:, finances.capital], real_rent)
            planned = planned.at[:, 1].multiply(pull)
        consumer_price = jnp.exp(self.demand.log_consumer_price(baskets))
        return finances.budgets(earned, taxes, inflow, price_level, heads, consumer_price, planned)

    def _deficits(self, factor_income: Array, index: Array, total: Array | None) -> Array:
        """Return D′ = D · deficit_scale · index, adjusted to sum to the deficit abroad, or to 0.

        The index is the price level times the population, or if deficits are proportional the
        ratio of the region's factor income. The adjustment is in proportion to income · index.
        """
        if self.deficits == "proportional":
            index = factor_income / self.factors.owned.sum(axis=(1, 2))
        deficit = self.deficit * self.deficit_scale * index
        same_index = self.deficits != "proportional" and "migration" not in self.factors.mobility
        if total is None and same_index:
            return deficit
        weight = self.income * index
        return deficit + weight / weight.sum() * ((0 if total is None else total) - deficit.sum())

    def residual(self, unknowns: Array) -> Array:
        """Return the gaps in zero profit, the goods markets and the factor markets."""
        return self.gaps(unknowns)[0].joined()

    def linearize(self, unknowns: Array) -> Local:
        """Precondition by a model with each region's sectors merged."""
        gaps, slope, flows = jax.linearize(self.gaps, unknowns, has_aux=True)
        residual = gaps.joined()
        drag = 0.0 if self.inertia is None else self.inertia * jnp.max(jnp.abs(residual))

        def product(step: Array) -> Array:
            change, moved = slope(step), self.split(step)
            slow = (own + drag * move for own, move in zip(change[2:], moved[2:], strict=True))
            return Unknowns(change.price, change.sales, *slow).joined()

        def preconditioner() -> Partial:
            plain = self.finances is None and self.scale is None
            plain &= self.abroad is None or self.abroad.competes
            if plain and set(self.factors.mobility) == {"sectors"}:
                return aggregate.preconditioner(self, flows, drag)
            return coarse.preconditioner(self, flows, product)

        return Local(residual, lambda: product, preconditioner)

    def with_inertia(self, inertia: Array) -> "Economy":
        """Let factor prices answer excess demand slowly, while the goods markets clear."""
        return replace(self, inertia=inertia)

    def at_corner(self, unknowns: Array) -> Array | bool:
        """With economies of scale, a sector that has all but vanished does not come back."""
        if self.scale is None:
            return False
        increasing = self.scale.elasticity + self.scale.markup > 0
        return jnp.any(increasing & (self.split(unknowns).sales < _VANISHED))

    def move(self, unknowns: Array, step: Array) -> Array:
        """Take the step, and while adjusting scale all prices back to the numeraire."""
        if self.inertia is None:
            return unknowns + step
        log, factors = self.split(unknowns + step), self.factors
        log_pay = factors.spread(log.factor_price) + factors.log_supply(log.response)[:, None]
        level = jnp.sum(factors.owned * jnp.exp(log_pay)) / factors.owned.sum()
        return unknowns + step - jnp.where(self.inertia > 0, jnp.log(level), 0.0) * self.nominal()

    def gaps(self, unknowns: Array) -> tuple[Unknowns, Flows]:
        """Return log(price / unit cost), log(sales / demand) and log(factor supply / demand).

        The numeraire's gap is added to every factor market, rather than put in place of one. By
        Walras' law the factor markets can all be off by one ratio only if it is 1, so the roots
        are the same, and no small market is left to collect the others' rounding. An empty
        sector or factor keeps its ratios at 1. A negative income is no equilibrium: it gives NaN.
        """
        log, flows, factors = self.split(unknowns), self.flows(unknowns), self.factors
        owned = factors.pool(factors.owned)
        supplied, hired = (
            _log_ratio(factors.pool(side), owned)
            for side in (flows.factor_supply, flows.factor_demand)
        )
        excess = supplied - hired + jnp.log(flows.price_level)
        pays = self.demand.solvent(flows.baskets, flows.budget).all(axis=1)
        solvent = factors.pool(jnp.where(pays, 0.0, jnp.nan)[:, None, None] * factors.owned)
        gaps = log._replace(
            price=log.price + self.log_productivity - flows.firms.log_index,
            sales=log.sales - _log_ratio(flows.demand, self.sales),
            factor_price=jnp.where(owned == 0, log.factor_price, excess) + solvent,
        )
        if self.scale is not None:
            gaps = gaps._replace(price=gaps.price + self.scale.elasticity * self.log_size(log))
        if self.finances is not None:
            expected = self._tariffs(log, flows.price_level) - flows.tariffs
            gaps = gaps._replace(tariffs=expected / (self.income * flows.price_level))
        if factors.elastic:
            log_consumer_price = self.demand.log_consumer_price(flows.baskets)
            real_income = self.demand.real(flows.baskets, flows.budget).sum(axis=1) / self.income
            prices = factors.spread(log.factor_price), log_consumer_price
            gaps = gaps._replace(response=factors.response_gaps(log.response, *prices, real_income))
        if self.abroad is not None and flows.foreign is not None:
            balance = self.abroad.gap(flows.foreign, log.exchange_rate, flows.price_level)
            gaps = gaps._replace(exchange_rate=balance)
        return gaps, flows

    def step_limit(self) -> Array:
        """Cap prices. Sales move σ times as far, but the equations are nearly linear in them."""
        limit = self.split(self.start() + 2.0)
        return limit._replace(sales=50 * limit.sales).joined()

    def prepared(self) -> "Economy":
        """Fold the shocks into the trade shares."""
        return replace(self, trade=self.trade.prepared())

    def eased(self, fraction: Array) -> "Economy":
        """Return the economy with a fraction of every shock. At 0 it is the benchmark.

        Deficits that shrink do so first: near autarky even a remnant would be a large shock.
        """
        early = jnp.where(
            jnp.abs(self.deficit_scale) < 1, jnp.minimum(1.0, 10 * fraction), fraction
        )
        return replace(
            self,
            trade=self.trade.eased(fraction),
            factors=replace(self.factors, log_endowment=fraction * self.factors.log_endowment),
            abroad=self.abroad and self.abroad.eased(fraction),
            finances=self.finances and self.finances.eased(fraction),
            log_productivity=fraction * self.log_productivity,
            deficit_scale=1 + early * (self.deficit_scale - 1),
        )


def _log_ratio(new: Array, benchmark: Array) -> Array:
    return jnp.log(divide(new, benchmark, 1.0) + _NOTHING)
