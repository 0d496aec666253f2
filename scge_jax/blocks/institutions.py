"""Households, government and the capital account: from a region's incomes to its budgets.

Arrays are [region], [region, household] or [region, factor], in money at current prices.
"""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block
from scge_jax.core.arrays import divide
from scge_jax.core.parameters import namespace
from scge_jax.core.payments import Account, Payment
from scge_jax.errors import InputError, unknown
from scge_jax.solver.system import static

CLOSURES = {
    "government_adjusts": ("spending", "saving", "tax"),
    "investment_adjusts": ("investment", "saving", "inflow"),
}
"""What can be endogenous, to balance each account. The first is the default."""

FURTHER_CLOSURES = {"government_adjusts": ("both",), "investment_adjusts": ("saving_rate",)}
"""The government saves a fixed part of its net revenue; one factor scales the saving rates."""

HOUSEHOLD = Account("household", item="household")
GOVERNMENT = Account("government")
INVESTMENT = Account("investment")
FACTOR = Account("factor", item="factor")


class Buyers(NamedTuple):
    """A region's final buyers by name. Households have a further axis, for their groups."""

    households: Any
    government: Any
    investment: Any

    @classmethod
    def of(cls, stacked: Any) -> Self:
        """Name the parts of an array [region, buyer, …]."""
        return cls(stacked[:, :-2], stacked[:, -2], stacked[:, -1])

    @classmethod
    def kind_at(cls, position: int, households: int) -> str:
        """Name the field at a position along such an array's buyers."""
        return cls._fields[max(0, 1 + position - households)]

    def stacked(self) -> Any:
        """Return one array [region, buyer, …], as `Demand` takes it."""
        others = self.government[:, None], self.investment[:, None]
        return namespace(*self).concatenate([self.households, *others], axis=1)


class Receipts(NamedTuple):
    """What the rest of a model hands to the institutions."""

    factor_income: Array
    """Of each region's owners."""
    transfer: Array
    """From the government to each household."""
    remittance: Array
    """Each household's net receipts from outside the region."""
    revenue: Array
    """The government's receipts besides direct taxes: indirect taxes, and grants from outside."""
    inflow: Array
    """The capital account's receipts besides the region's saving, less its inventories."""
    government: Array
    """What the government would spend. Not used if its spending adjusts."""
    government_saving: Array
    """What it would save. Not used if its saving adjusts."""
    investment: Array
    """What would be invested. Not used if investment adjusts."""


class Budgets(NamedTuple):
    """Every account, balanced."""

    earnings: Array
    """[region, household, factor], after factor taxes."""
    factor_tax: Array
    transfer: Array
    income: Array
    income_tax: Array
    saving: Array
    consumption: Array
    government: Array
    government_saving: Array
    investment: Array
    borrowing: Array
    """From other regions, on top of the given inflow. It adds up to 0."""

    def final_demand(self) -> Buyers:
        """Return what each buyer spends on goods."""
        return Buyers(self.consumption, self.government, self.investment)

    def payments(self) -> list[Payment]:
        """Return the payments from factors to institutions, and among those, in each region."""
        groups = ("region", "household")
        return [
            Payment(FACTOR, HOUSEHOLD, (*groups, "factor"), self.earnings),
            Payment(FACTOR, GOVERNMENT, ("region", "factor"), self.factor_tax),
            Payment(GOVERNMENT, HOUSEHOLD, groups, self.transfer),
            Payment(HOUSEHOLD, GOVERNMENT, groups, self.income_tax),
            Payment(HOUSEHOLD, INVESTMENT, groups, self.saving),
            Payment(GOVERNMENT, INVESTMENT, ("region",), self.government_saving),
        ]


class Institutions(Block):
    """Who owns what, the rates of tax and saving, and what adjusts."""

    ownership: Array
    """[region, household, factor]. A factor's shares add up to 1."""
    factor_tax_rate: Array
    income_tax_rate: Array
    saving_rate: Array
    """Of income after tax."""
    government_adjusts: str = static(default="spending")
    investment_adjusts: str = static(default="investment")
    government_saving_rate: Any = None
    """Of revenue less transfers, where both its spending and its saving adjust."""

    def __post_init__(self) -> None:
        for name in CLOSURES:
            if getattr(self, name) not in (closures := (*CLOSURES[name], *FURTHER_CLOSURES[name])):
                raise InputError(unknown(name, getattr(self, name), closures))

    def budgets(self, given: Receipts) -> Budgets:
        """Balance every account.

        income      = Σ ownership · (1 − factor tax rate) · factor income + transfer + remittance
        consumption = (1 − saving rate) (1 − income tax rate) · income
        government + its saving + transfers = revenue + factor taxes + income taxes
        investment  = households' saving + the government's + inflow + borrowing

        Where taxes or households' saving adjust, one factor in each region scales what every
        household keeps. Where the inflow does, one factor scales all regions' investment.
        """
        factor_tax = self.factor_tax_rate * given.factor_income
        earnings = self.ownership * (given.factor_income - factor_tax)[:, None]
        income = earnings.sum(axis=2) + given.transfer + given.remittance
        disposable = (1 - self.income_tax_rate) * income
        net = given.revenue + factor_tax.sum(axis=1)
        net += (income - disposable - given.transfer).sum(axis=1)
        government, government_saving = given.government, given.government_saving
        if self.government_adjusts == "spending":
            government = net - government_saving
        elif self.government_adjusts == "saving":
            government_saving = net - government
        elif self.government_adjusts == "both":
            government_saving = net * self.government_saving_rate
            government = net - government_saving
        else:
            disposable = _less(disposable, government + government_saving - net)

        consumption = (1 - self.saving_rate) * disposable
        funds = (disposable - consumption).sum(axis=1) + government_saving + given.inflow
        investment, borrowing = given.investment, jnp.zeros_like(funds)
        if self.investment_adjusts == "investment":
            investment = funds
        elif self.investment_adjusts == "saving":
            consumption = _less(consumption, investment - funds)
        elif self.investment_adjusts == "saving_rate":
            consumption = disposable - _less(disposable - consumption, funds - investment)
        else:
            investment = investment * divide(funds.sum(), investment.sum())
            borrowing = investment - funds
        return Budgets(
            earnings=earnings,
            factor_tax=factor_tax,
            transfer=given.transfer,
            income=income,
            income_tax=income - disposable,
            saving=disposable - consumption,
            consumption=consumption,
            government=government,
            government_saving=government_saving,
            investment=investment,
            borrowing=borrowing,
        )


def _less(amounts: Array, needed: Array) -> Array:
    """Take what a region needs from its households, in proportion."""
    return amounts * (1 - divide(needed, amounts.sum(axis=1)))[:, None]
