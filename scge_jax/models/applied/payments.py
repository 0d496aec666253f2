"""Every payment in an equilibrium of the applied model."""

from dataclasses import replace
from itertools import pairwise

from jax import Array

from scge_jax.blocks.institutions import FACTOR, GOVERNMENT, HOUSEHOLD, INVESTMENT
from scge_jax.core.labels import EVERYONE, REGION
from scge_jax.core.model import Model
from scge_jax.core.payments import ABROAD, BETWEEN_REGIONS, Account, Payment, either_way
from scge_jax.core.tables import tables_of
from scge_jax.models.applied import results
from scge_jax.models.applied.tables import GROUP

_BY_FACTOR = ("region", "factor")


def payments(model: Model, unknowns: Array) -> list[Payment]:
    """Return the equilibrium's tables, and the saving and lending that no table records."""
    base, flows = results.in_numeraire(model, unknowns)
    values, budgets, inflow = results.money_values(base, flows), flows.accounts, flows.deficit
    if budgets is None:
        found = [Payment(FACTOR, HOUSEHOLD, _BY_FACTOR, flows.supply.income.sum(axis=1))]
    else:
        del values["final_demand"]  # Its parts stand for it.
        values["household_income"] = budgets.earnings  # Losses too, which the table cannot hold.
        inflow -= values["remittance"].sum(axis=1) + values["grant"]
        found = [
            Payment(HOUSEHOLD, INVESTMENT, GROUP, budgets.saving),
            Payment(GOVERNMENT, INVESTMENT, REGION, budgets.government_saving),
        ]
    found += either_way(BETWEEN_REGIONS, INVESTMENT, REGION, inflow)
    if set(base.factors.mobility) & {"regions", "everywhere"}:
        found += either_way(BETWEEN_REGIONS, FACTOR, _BY_FACTOR, flows.earned_elsewhere)
    if flows.foreign is not None:
        deficit = values["imports"].sum() - values["exports"].sum()
        found += either_way(ABROAD, BETWEEN_REGIONS, (), deficit)
    found += [each for name, cells in values.items() for each in _of_table(model, name, cells)]
    if budgets is None:
        return [replace(p, payer=_pooled(p.payer), payee=_pooled(p.payee)) for p in found]
    return found


def _of_table(model: Model, name: str, cells: Array) -> list[Payment]:
    table = tables_of(type(model))[name]
    if table.payer == BETWEEN_REGIONS:
        return either_way(table.payer, table.payee, table.axes, cells)
    if (sector := table.payee.label and getattr(model, table.payee.label)) is None:
        return []
    accounts = filter(None, (table.payer, table.via, table.payee._replace(label=sector)))
    return [Payment(payer, payee, table.axes, cells) for payer, payee in pairwise(accounts)]


def _pooled(account: Account) -> Account:
    """Without institutions, a region's one household has all of its income and final demand."""
    if account.kind in (HOUSEHOLD.kind, GOVERNMENT.kind, INVESTMENT.kind):
        return Account(HOUSEHOLD.kind, account.region, label=EVERYONE[0])
    return account
