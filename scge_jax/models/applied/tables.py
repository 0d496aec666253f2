"""What the applied model takes: its benchmark tables, its elasticities and its shocks.

A table is declared here and nowhere else. The checks, balancing, merging, splitting and the social
accounting matrix follow from its payer and its payee.
"""

import math
from functools import partial
from typing import Any

from scge_jax.blocks.institutions import FACTOR, GOVERNMENT, HOUSEHOLD, INVESTMENT
from scge_jax.core.labels import REGION, REGION_SECTOR, ROUTE
from scge_jax.core.parameters import FINITE, NON_NEGATIVE, POSITIVE, RATE, Domain, Parameter
from scge_jax.core.payments import ABROAD, ACTIVITY, BETWEEN_REGIONS, COMMODITY, Account
from scge_jax.core.tables import Table

FACTOR_USE = ("region", "factor", "sector")
GROUP = ("region", "household")

FOREIGN_TRADE = "foreign trade"
INSTITUTIONS = "institutions"
"""The option that splits a region's single buyer into households, government and investment."""

_BELOW_ONE = Domain(-math.inf, False, "a fraction below 1", 1.0)
_POINTS = Domain(-1.0, False, "a fraction between -1 and 1, such as 0.02", 1.0)
_SHARE = Domain(0.0, True, "a share, from 0 to 1", 1 + 1e-15)

_BUYER, _SELLER = COMMODITY._replace(region="destination"), ACTIVITY._replace(region="origin")
_CARRIER = Account("activity", "origin", label="transport_sector")
_INPUT, _IMPORTER = COMMODITY._replace(item="input"), GOVERNMENT._replace(region="destination")


def _paid(
    payer: Account, payee: Account, axes: Any = REGION_SECTOR, *shocks: str, **more: Any
) -> Table:
    """Declare a table by who pays whom, its axes, and the shocks that move what it records."""
    return Table(axes, payer=payer, payee=payee, shocks=shocks, **more)


_amount = partial(_paid, domain=NON_NEGATIVE)
_freight = partial(_amount, default=0.0, follows="trade", via=Account("freight", "origin"))
_tax = partial(_paid, default=0.0, policy=True)
_foreign = partial(_amount, default=0.0, derived=True, option=FOREIGN_TRADE)
_demand = partial(_amount, default=0.0, derived=True, option=INSTITUTIONS, part_of="final_demand")
_income = partial(_paid, default=0.0, derived=True, option=INSTITUTIONS, follows="value_added")

TABLES = {
    "trade": _amount(_BUYER, _SELLER, ROUTE, "iceberg", "transport_cost", "tariff_rate"),
    "freight": _freight(_BUYER, _CARRIER, ROUTE, "transport_cost"),
    "tariff": _tax(
        _BUYER,
        _IMPORTER,
        ROUTE,
        "tariff_rate",
        levied_on=("trade", "freight"),
        via=Account("tariff", "origin"),
    ),
    "intermediate": _paid(ACTIVITY, _INPUT, ("region", "input", "sector"), "productivity"),
    "value_added": _paid(ACTIVITY, FACTOR, FACTOR_USE, "endowment", "productivity"),
    "final_demand": _paid(HOUSEHOLD, COMMODITY),
    "inventory": _paid(INVESTMENT, COMMODITY, default=0.0, residual=True, via=Account("inventory")),
    "output_tax": _tax(ACTIVITY, GOVERNMENT, residual=True, via=Account("output tax")),
    "imports": _foreign(COMMODITY, ABROAD, REGION_SECTOR, "import_price"),
    "exports": _foreign(ABROAD, ACTIVITY, REGION_SECTOR, "export_demand"),
    "household_demand": _demand(HOUSEHOLD, COMMODITY, (*GROUP, "sector")),
    "government_demand": _demand(
        GOVERNMENT, COMMODITY, REGION_SECTOR, "government_scale", policy=True
    ),
    "investment_demand": _demand(
        INVESTMENT, COMMODITY, REGION_SECTOR, "investment_scale", policy=True
    ),
    "household_income": _income(FACTOR, HOUSEHOLD, (*GROUP, "factor"), domain=NON_NEGATIVE),
    "factor_tax": _income(FACTOR, GOVERNMENT, ("region", "factor"), policy=True),
    "income_tax": _income(HOUSEHOLD, GOVERNMENT, GROUP, "income_tax_rise", policy=True),
    "transfer": _income(GOVERNMENT, HOUSEHOLD, GROUP, "transfer_scale", policy=True),
    "remittance": _income(BETWEEN_REGIONS, HOUSEHOLD, GROUP),
    "grant": _income(BETWEEN_REGIONS, GOVERNMENT, REGION),
}

_sigma = partial(Parameter, REGION_SECTOR, NON_NEGATIVE)
_optional = partial(Parameter, default=0.0, derived=True)

ELASTICITIES = {
    "sigma": _sigma(weight="trade + freight + tariff"),
    "sigma_local": _sigma(derived=True, weight="trade + freight + tariff"),
    "sigma_top": _sigma(default=1.0, weight="sales"),
    "sigma_factor": _sigma(default=1.0, weight="value_added"),
    "sigma_household": Parameter(REGION, NON_NEGATIVE, default=1.0, weight="final_demand"),
    "sigma_import": _sigma(derived=True, option=FOREIGN_TRADE, weight="purchases"),
    "sigma_export": _sigma(derived=True, option=FOREIGN_TRADE, weight="exports"),
    "migration_elasticity": _optional((), NON_NEGATIVE, default=1.0),
    "free_time": _optional(REGION, NON_NEGATIVE, weight="value_added"),
    "subsistence": _optional(REGION_SECTOR, _BELOW_ONE, weight="final_demand"),
    "scale_elasticity": _optional(REGION_SECTOR, RATE, weight="sales"),
    "markup": _optional(REGION_SECTOR, NON_NEGATIVE, weight="sales"),
    "investment_elasticity": _optional((), NON_NEGATIVE, option=INSTITUTIONS),
}
"""How agents respond. With no shock, no result depends on them."""

_ratio = partial(Parameter, domain=POSITIVE, default=1.0, shock=True)
_world = partial(_ratio, REGION_SECTOR, derived=True, option=FOREIGN_TRADE)
_policy = partial(_ratio, derived=True, option=INSTITUTIONS)

SHOCKS = {
    "iceberg": _ratio(ROUTE, weight="trade"),
    "transport_cost": _ratio(ROUTE, weight="freight"),
    "productivity": _ratio(REGION_SECTOR, weight="sales"),
    "endowment": _ratio(("region", "factor"), weight="value_added"),
    "deficit_scale": _ratio((), domain=FINITE),
    "tariff_rate": Parameter(ROUTE, RATE, derived=True, shock=True, weight="trade + freight"),
    "import_price": _world(weight="imports"),
    "export_demand": _world(weight="exports"),
    "travel_time": _ratio(REGION, derived=True, option="free time", weight="value_added"),
    "income_tax_rise": _policy(GROUP, domain=_POINTS, default=0.0, weight="household_demand"),
    "transfer_scale": _policy(GROUP, domain=NON_NEGATIVE, weight="transfer"),
    "government_scale": _policy(REGION, weight="government_demand"),
    "investment_scale": _policy(REGION, weight="investment_demand"),
}

SHARES = {
    "outflow_share": _optional(REGION_SECTOR, _SHARE, weight="exports"),
    "inflow_share": _optional(REGION_SECTOR, _SHARE, weight="imports"),
}
"""The parts of a table's exports and imports that are trade with the rest of the country."""

PARAMETERS = {**TABLES, **ELASTICITIES, **SHOCKS, **SHARES}
