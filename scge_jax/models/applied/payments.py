"""Every payment in an equilibrium of the applied model."""

from dataclasses import replace
from itertools import pairwise

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.institutions import FACTOR, GOVERNMENT, HOUSEHOLD, INVESTMENT
from scge_jax.core.arrays import by_region
from scge_jax.core.labels import EVERYONE, REGION, REGION_SECTOR
from scge_jax.core.model import Model
from scge_jax.core.payments import (
    ABROAD,
    ACTIVITY,
    BETWEEN_REGIONS,
    COMMODITY,
    Account,
    Payment,
    either_way,
)
from scge_jax.core.tables import tables_of
from scge_jax.models.applied import options, results
from scge_jax.models.applied.outlets import secondary
from scge_jax.models.applied.rebasing import money_values
from scge_jax.models.applied.tables import FROM_ABROAD, GROUP

_BY_FACTOR = ("region", "factor")


def payments(model: Model, unknowns: Array) -> list[Payment]:
    """Return the equilibrium's tables, and the saving and lending that no table records."""
    base, flows = results.in_numeraire(model, unknowns)
    values, budgets, inflow = money_values(model, base, flows), flows.accounts, flows.deficit
    received = [by_region(values[name]) for name in FROM_ABROAD if name in values]
    if budgets is None:
        found = [Payment(FACTOR, HOUSEHOLD, _BY_FACTOR, flows.supply.received.sum(axis=1))]
    else:
        del values["final_demand"]  # Its parts stand for it.
        values["household_income"] = budgets.earnings  # Losses too, which the table cannot hold.
        inflow -= sum(received, values["remittance"].sum(axis=1) + values["grant"])
        found = [
            Payment(HOUSEHOLD, INVESTMENT, GROUP, budgets.saving),
            Payment(GOVERNMENT, INVESTMENT, REGION, budgets.government_saving),
        ]
    found += either_way(BETWEEN_REGIONS, INVESTMENT, REGION, inflow)
    if set(base.factors.mobility) & {"regions", "everywhere"} or base.commuting is not None:
        earned = flows.supply.received.sum(axis=1) - flows.production.factor_demand.sum(axis=1)
        found += either_way(BETWEEN_REGIONS, FACTOR, _BY_FACTOR, earned)
    if flows.foreign is not None:
        deficit = jnp.sum(flows.foreign.imports - flows.foreign.shipped) - sum(
            map(jnp.sum, received)
        )
        found += either_way(ABROAD, BETWEEN_REGIONS, (), deficit)
    found += [each for name, cells in values.items() for each in _of_table(model, name, cells)]
    if budgets is None:
        return [replace(p, payer=_pooled(p.payer), payee=_pooled(p.payee)) for p in found]
    return found


def _of_table(model: Model, name: str, cells: Array) -> list[Payment]:
    """Charges on exports pass through their seller, so that exports stand at their value f.o.b."""
    table = tables_of(type(model))[name]
    if table.payer == BETWEEN_REGIONS or name in FROM_ABROAD:
        return either_way(table.payer, table.payee, table.axes, cells)
    if name == "make":
        cells = secondary(cells)
    if (sector := table.payee.label and getattr(model, table.payee.label)) is None:
        return []
    stops = [table.payer, table.via, table.payee._replace(label=sector)]
    if name in ("export_tax", "export_margin"):
        stops.insert(1, COMMODITY if model.is_given("composite_exports") else ACTIVITY)
    found = []
    if table.payee.item == "margin":  # A freight account collects it for the sectors that earn it.
        stops[-1] = collector = Account("freight", table.payee.region, label=name.replace("_", " "))
        earned = table.summed(cells, table.payee.axes)
        by_sector = jnp.zeros(model.labels.shape(REGION_SECTOR))
        by_sector = by_sector.at[:, options.margin_sectors(model)].set(earned)
        found = [Payment(collector._replace(region="region"), ACTIVITY, REGION_SECTOR, by_sector)]
    return found + [Payment(*ends, table.axes, cells) for ends in pairwise(filter(None, stops))]


def _pooled(account: Account) -> Account:
    """Without institutions, a region's one household has all of its income and final demand."""
    if account.kind in (HOUSEHOLD.kind, GOVERNMENT.kind, INVESTMENT.kind):
        return Account(HOUSEHOLD.kind, account.region, label=EVERYONE[0])
    return account
