"""The applied model's institutions: from their tables to their rates, and to their budgets."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block, shock
from scge_jax.blocks.institutions import Budgets, Buyers, Institutions, Receipts
from scge_jax.core.arrays import divide
from scge_jax.core.model import Model
from scge_jax.core.parameters import namespace
from scge_jax.models.applied import options
from scge_jax.models.applied.tables import FROM_ABROAD
from scge_jax.solver.system import static


class FromAbroad(Block):
    """Net receipts from the rest of the world, which are fixed in foreign money."""

    factor_income: Array
    transfer: Array
    grant: Array
    transfer_rise: Array = shock()

    def at(self, log_exchange_rate: Array) -> tuple[Array, Array, Array]:
        """Return those of factors, of households and of the government, in money at home."""
        rate, transfer = jnp.exp(log_exchange_rate), self.transfer * (1 + self.transfer_rise)
        return rate * self.factor_income, rate * transfer, rate * self.grant


class Finances(Block):
    """The benchmark's flows that no rate explains. Arrays are [region], or [region, household]."""

    institutions: Institutions
    transfer: Array
    remittance: Array
    grant: Array
    abroad: FromAbroad | None
    retained: Array | None
    """The part of each factor's income that is saved before it reaches a household."""
    tariffs: Array
    """All taxes on purchases."""
    government_saving: Array
    investment_elasticity: Array | None
    income_tax_rise: Array = shock()
    transfer_rise: Array = shock()
    government_rise: Array = shock()
    investment_rise: Array = shock()
    capital: int = static()

    def budgets(
        self,
        factor_income: Array,
        indirect_taxes: Array,
        inflow: Array,
        planned: Buyers,
        index: Array,
        consumer_index: Array,
        log_exchange_rate: Array | None,
        shared: Array | None,
    ) -> Budgets:
        """Balance the accounts. `planned` is what buys the benchmark's baskets at the new prices.

        Transfers follow the consumer price. Remittances, grants and the government's saving follow
        the price level, as deficits do. All four are amounts per head, so both indices include the
        ratio of the population. `shared` comes from a national government. All receipts from
        outside the region are part of its `inflow`.
        """
        rate = self.institutions.income_tax_rate + self.income_tax_rise
        remittance, grant = index[:, None] * self.remittance, index * self.grant
        grant = grant if shared is None else grant + shared
        if self.abroad is not None and log_exchange_rate is not None:
            earned, transfer, aid = self.abroad.at(log_exchange_rate)
            factor_income, inflow = factor_income + earned, inflow - earned.sum(axis=1)
            remittance, grant = remittance + transfer, grant + aid
        if self.retained is not None:
            inflow += jnp.sum(self.retained * factor_income, axis=1)
        receipts = Receipts(
            factor_income=factor_income,
            transfer=self.transfer * (1 + self.transfer_rise) * consumer_index[:, None],
            remittance=remittance,
            revenue=indirect_taxes + grant,
            inflow=inflow - remittance.sum(axis=1) - grant,
            government=planned.government * (1 + self.government_rise),
            government_saving=index * self.government_saving,
            investment=planned.investment * (1 + self.investment_rise),
        )
        return self.institutions.replace(income_tax_rate=rate).budgets(receipts)


def calibrate_finances(
    model: Model, budget: Array, factor_income: Array, firms_taxes: Array, tariffs: Array
) -> Finances:
    """Households and the government save whatever their other accounts leave."""
    consumption, government, _ = Buyers.of(budget)
    owned, abroad, retained = ownership(model.array, consumption), None, None
    received, revenue = model.transfer + model.remittance, firms_taxes + tariffs + model.grant
    if any(map(model.is_given, FROM_ABROAD)):
        tables = (getattr(model, name) for name in FROM_ABROAD)
        abroad = FromAbroad(*tables, model.foreign_transfer_scale - 1)  # type: ignore[call-arg]
        factor_income += abroad.factor_income
        received, revenue = received + abroad.transfer, revenue + abroad.grant
    factor_tax_rate = divide(model.factor_tax, factor_income)
    if model.is_given("retained_earnings"):
        retained = divide(model.retained_earnings, factor_income)
        owned *= 1 - divide(retained, 1 - factor_tax_rate)[:, None]
    earnings = owned * ((1 - factor_tax_rate) * factor_income)[:, None]
    income = earnings.sum(axis=2) + received
    income_tax_rate = divide(model.income_tax, income)
    revenue += jnp.sum(factor_tax_rate * factor_income, axis=1)
    revenue += jnp.sum(income_tax_rate * income - model.transfer, axis=1)
    saving_rate = 1 - divide(consumption, (1 - income_tax_rate) * income)
    responds, closures = model.is_given("investment_elasticity"), options.closures(model)
    saved = 1 - divide(government, revenue) if closures[0] == "both" else None
    return Finances(
        institutions=Institutions(
            owned, factor_tax_rate, income_tax_rate, saving_rate, *closures, saved
        ),
        transfer=model.transfer,
        remittance=model.remittance,
        grant=model.grant,
        abroad=abroad,
        retained=retained,
        tariffs=tariffs,
        government_saving=revenue - government,
        investment_elasticity=model.investment_elasticity if responds else None,
        income_tax_rise=model.income_tax_rise,
        transfer_rise=model.transfer_scale - 1,
        government_rise=model.government_scale - 1,
        investment_rise=model.investment_scale - 1,
        capital=options.capital(model),
    )


def distributed(table: Callable[[str], Any], commuted: Any = 0.0) -> Any:
    """Return what households get of each factor's income, [region, factor].

    `commuted` is what the region's residents earn elsewhere, less what others earn in it.
    """
    earned = table("value_added").sum(axis=2) + commuted + table("foreign_income")
    return earned - table("factor_tax") - table("retained_earnings")


def purchases(table: Callable[[str], Any], final_demand: Any) -> Buyers:
    """Split final demand [region, sector] among the buyers, in NumPy or JAX.

    Households have what the government and investment leave, in proportion to `household_demand`.
    """
    parts = [
        table(name) * (final_demand > 0) for name in ("government_demand", "investment_demand")
    ]
    weights, taken = table("household_demand"), sum(parts)
    xp = namespace(final_demand, weights, *parts)
    # Where those two have it all, but for rounding, households have nothing.
    all_of_it = taken > (1 - 1e-12) * final_demand
    scale = xp.where(all_of_it, final_demand / (taken + (taken == 0)), 1.0)
    left = xp.where(all_of_it, 0.0, final_demand - taken)
    usual = _shares(weights.sum(axis=2, keepdims=True), 1 / weights.shape[1])
    return Buyers(_shares(weights, usual) * left[:, None], *(scale * part for part in parts))


def ownership(table: Callable[[str], Any], consumption: Any) -> Any:
    """Return the households' shares of each factor. By default they are those of consumption."""
    usual = _shares(consumption[..., None], 1 / consumption.shape[1])
    return _shares(table("household_income"), usual)


def _shares(weights: Any, otherwise: Any) -> Any:
    total = weights.sum(axis=1, keepdims=True)
    xp = namespace(weights, otherwise)
    return xp.where(total > 0, weights / (total + (total == 0)), otherwise)
