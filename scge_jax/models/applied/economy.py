"""The applied model's equilibrium conditions. Arrays are [region, …]; a hat is a ratio."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from scge_jax.models.applied import aggregate
from scge_jax.models.applied.trade import Sourcing, Trade
from scge_jax.models.arithmetic import divide, over_sources
from scge_jax.models.ces import Choice, Sources, choose
from scge_jax.solver.system import Local, System, pytree

_NOTHING = 1e-200
"""Keeps the log of a demand finite when a prohibitive cost makes it underflow."""


class Flows(NamedTuple):
    """Everyone's choices and payments at given prices and sales."""

    sourcing: Sourcing
    firms: Choice
    """Among the intermediate goods."""
    value_added: Array
    factors: Choice
    household: Choice
    sales: Array
    income: Array
    spending: Array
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

    trade: Trade
    sales: Array
    income: Array
    factor_income: Array
    inventory: Array
    deficit: Array
    cost_fraction: Array
    """The part of sales that is not output tax."""
    input_share: Array
    value_added_share: Array
    factor_share: Array
    household_share: Array
    sigma_top: Array
    sigma_factor: Array
    sigma_household: Array
    log_productivity: Array
    log_endowment: Array
    deficit_scale: Array

    def split(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """Return log p̂ and log Ŷ [region, sector], and log ŵ [region, factor]."""
        regions, cells = len(self.sales), self.sales.size
        price, sales, factor_price = jnp.split(unknowns, [cells, 2 * cells])
        return (
            price.reshape(regions, -1),
            sales.reshape(regions, -1),
            factor_price.reshape(regions, -1),
        )

    def start(self) -> Array:
        """Return the benchmark."""
        return jnp.zeros(2 * self.sales.size + self.factor_income.size)

    def flows(self, unknowns: Array) -> Flows:
        """Follow the money round once: from sales to costs, incomes, spending and back.

        Income is I′ = factor income + output taxes + tariffs + deficit − inventories. Tariffs are
        levied on spending, which income is part of, so I′ is solved for in closed form.
        """
        log_price, log_sales, log_factor_price = self.split(unknowns)
        sourcing = self.trade.sourcing(log_price.T)
        log_purchase_price = sourcing.log_purchase_price.T
        (factors,) = choose(self.sigma_factor, Sources(self.factor_share, log_factor_price))
        (household,) = choose(
            self.sigma_household, Sources(self.household_share, log_purchase_price)
        )
        goods = Sources(self.input_share, log_purchase_price)
        no_price = jnp.zeros((len(self.sales), 1))
        primary = Sources(self.value_added_share[..., None], no_price, factors.log_index[..., None])
        firms, primary_choice = choose(self.sigma_top, goods, primary)

        sales = self.sales * jnp.exp(log_sales)
        costs = self.cost_fraction * sales
        value_added = primary_choice.new_share[..., 0] * costs
        factor_supply = self.factor_income * jnp.exp(log_factor_price + self.log_endowment)
        price_level = factor_supply.sum() / self.factor_income.sum()
        inventory = self.inventory * jnp.exp(log_purchase_price)
        committed = firms.sales(costs) + inventory
        budget_share, duty = household.new_share[:, 0], sourcing.duty_fraction().T
        receipts = (
            factor_supply.sum(axis=1)
            + over_sources(sales - costs + duty * committed - inventory)
            + self.deficit * self.deficit_scale * price_level
        )
        income = receipts / (1 - over_sources(duty * budget_share))
        spending = committed + budget_share * income[:, None]

        demand = sourcing.goods_sales(spending.T).T
        if self.trade.freight is not None:
            demand = demand.at[:, self.trade.freight.carrier].add(
                sourcing.freight_sales(spending.T)
            )
        return Flows(
            sourcing=sourcing,
            firms=firms,
            value_added=value_added,
            factors=factors,
            household=household,
            sales=sales,
            income=income,
            spending=spending,
            demand=demand,
            factor_demand=factors.sales(value_added),
            factor_supply=factor_supply,
            price_level=price_level,
        )

    def residual(self, unknowns: Array) -> Array:
        """Return the gaps in zero profit, the goods markets and the factor markets."""
        return self._gaps(unknowns)[0]

    def linearize(self, unknowns: Array) -> Local:
        """Precondition by a model with each region's sectors merged."""
        residual, product, flows = jax.linearize(self._gaps, unknowns, has_aux=True)
        return Local(residual, lambda: product, lambda: aggregate.preconditioner(self, flows))

    def _gaps(self, unknowns: Array) -> tuple[Array, Flows]:
        """Return log(price / unit cost), log(sales / demand) and log(factor supply / demand).

        The numeraire's gap is added to every factor market, rather than put in place of one. By
        Walras' law the factor markets can all be off by one ratio only if it is 1, so the roots
        are the same, and no small market is left to collect the others' rounding. An empty
        sector or factor keeps its ratios at 1. A negative income is no equilibrium: it gives NaN.
        """
        log_price, log_sales, log_factor_price = self.split(unknowns)
        flows = self.flows(unknowns)
        zero_profit = log_price + self.log_productivity - flows.firms.log_index
        goods_market = log_sales - _log_ratio(flows.demand, self.sales)
        hired = _log_ratio(flows.factor_demand, self.factor_income)
        excess = self.log_endowment - hired + jnp.log(flows.price_level)
        factor_market = log_factor_price + jnp.where(self.factor_income == 0, 0.0, excess)
        factor_market += jnp.where(flows.income > 0, 0.0, jnp.nan)[:, None]
        gaps = zero_profit, goods_market, factor_market
        return jnp.concatenate([gap.ravel() for gap in gaps]), flows

    def step_limit(self) -> Array:
        """Cap prices. Sales move σ times as far, but the equations are nearly linear in them."""
        cells = self.sales.size
        return jnp.full_like(self.start(), 2.0).at[cells : 2 * cells].set(100.0)

    def eased(self, fraction: Array) -> "Economy":
        """Return the economy with a fraction of every shock. At 0 it is the benchmark.

        Deficits change first: near autarky even a remnant of them would be a large shock.
        """
        return replace(
            self,
            trade=self.trade.eased(fraction),
            log_productivity=fraction * self.log_productivity,
            log_endowment=fraction * self.log_endowment,
            deficit_scale=1 + jnp.minimum(1.0, 10 * fraction) * (self.deficit_scale - 1),
        )


def _log_ratio(new: Array, benchmark: Array) -> Array:
    return jnp.log(divide(new, benchmark, 1.0) + _NOTHING)
