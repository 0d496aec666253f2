"""Every payment in an equilibrium of the applied model."""

from collections.abc import Mapping

from jax import Array

from scge_jax.blocks.institutions import FACTOR, GOVERNMENT, HOUSEHOLD, INVESTMENT
from scge_jax.core.labels import REGION, REGION_SECTOR, ROUTE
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
from scge_jax.models.applied import results
from scge_jax.models.applied.equations import Flows

_OUTPUT_TAX, _INVENTORY = Account("output tax"), Account("inventory")


def payments(model: Model, unknowns: Array) -> list[Payment]:
    """Without institutions, a region's one household has all of its income and final demand."""
    base, flows = results.in_numeraire(model, unknowns)
    table = results.money_values(base, flows)
    bought = flows.baskets.purchases(flows.budget)
    groups = base.households
    lent = (flows.supply.income - flows.production.factor_demand).sum(axis=1)
    found = [
        *_production(model, table),
        Payment(HOUSEHOLD, COMMODITY, ("region", "household", "sector"), bought[:, :groups]),
    ]
    if set(base.factors.mobility) & {"regions", "everywhere"}:
        found += either_way(BETWEEN_REGIONS, FACTOR, ("region", "factor"), lent)
    if flows.foreign is not None:
        found.append(Payment(COMMODITY, ABROAD, REGION_SECTOR, table["imports"]))
        found.append(Payment(ABROAD, ACTIVITY, REGION_SECTOR, table["exports"]))
        found += either_way(
            ABROAD, BETWEEN_REGIONS, (), table["imports"].sum() - table["exports"].sum()
        )
    return found + _institutions(flows, table)


def _production(model: Model, table: Mapping[str, Array]) -> list[Payment]:
    """The accounts for freight and for tariffs are those of the goods' origin."""
    buyer = COMMODITY._replace(region="destination")
    found = [
        Payment(buyer, ACTIVITY._replace(region="origin"), ROUTE, table["trade"]),
        Payment(buyer, Account("tariff", "origin"), ROUTE, table["tariff"]),
        Payment(
            ACTIVITY,
            COMMODITY._replace(item="input"),
            ("region", "input", "sector"),
            table["intermediate"],
        ),
        Payment(ACTIVITY, FACTOR, ("region", "factor", "sector"), table["value_added"]),
        Payment(ACTIVITY, _OUTPUT_TAX, REGION_SECTOR, table["output_tax"]),
        Payment(_INVENTORY, COMMODITY, REGION_SECTOR, table["inventory"]),
    ]
    if model.transport_sector is not None:
        carrier = Account("activity", label=model.transport_sector)
        found.append(Payment(buyer, Account("freight", "origin"), ROUTE, table["freight"]))
        found.append(Payment(Account("freight"), carrier, REGION, table["freight"].sum((1, 2))))
    return found


def _institutions(flows: Flows, table: Mapping[str, Array]) -> list[Payment]:
    budgets, inflow = flows.accounts, flows.deficit
    collector, investor = GOVERNMENT, INVESTMENT
    if budgets is None:
        collector = investor = Account("household", label="all")
        found = [Payment(FACTOR, collector, ("region", "factor"), flows.supply.income.sum(axis=1))]
    else:
        remittance, grant = table["remittance"], table["grant"]
        inflow -= remittance.sum(axis=1) + grant
        found = [
            *budgets.payments(),
            Payment(GOVERNMENT, COMMODITY, REGION_SECTOR, table["government_demand"]),
            Payment(INVESTMENT, COMMODITY, REGION_SECTOR, table["investment_demand"]),
            *either_way(BETWEEN_REGIONS, HOUSEHOLD, ("region", "household"), remittance),
            *either_way(BETWEEN_REGIONS, GOVERNMENT, REGION, grant),
        ]
    levier = collector._replace(region="destination")
    return [
        *found,
        *either_way(BETWEEN_REGIONS, investor, REGION, inflow),
        Payment(Account("tariff", "origin"), levier, ROUTE, table["tariff"]),
        Payment(_OUTPUT_TAX, collector, REGION_SECTOR, table["output_tax"]),
        Payment(investor, _INVENTORY, REGION_SECTOR, table["inventory"]),
    ]
