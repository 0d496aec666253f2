"""What the applied model takes: its benchmark tables, its elasticities and its shocks.

A table is declared here and nowhere else. The checks, balancing, merging, splitting and the social
accounting matrix follow from its payer and its payee.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from scge_jax.blocks.institutions import FACTOR, GOVERNMENT, HOUSEHOLD, INVESTMENT
from scge_jax.core.labels import PAIR, REGION, REGION_SECTOR, ROUTE
from scge_jax.core.parameters import (
    FINITE,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    RATE,
    Domain,
    Parameter,
)
from scge_jax.core.payments import ABROAD, ACTIVITY, BETWEEN_REGIONS, COMMODITY, Account
from scge_jax.core.swaps import TARGETS
from scge_jax.core.tables import Table

FACTOR_USE = ("region", "factor", "sector")
INPUT_USE = ("region", "input", "sector")
GROUP = ("region", "household")

FOREIGN_TRADE = "foreign trade"
INSTITUTIONS = "institutions"
"""The option that splits a region's single buyer into households, government and investment."""

_BELOW_ONE = Domain(-math.inf, False, "a fraction below 1", 1.0)
_POINTS = Domain(-1.0, False, "a fraction between -1 and 1, such as 0.02", 1.0)
_UNEMPLOYED = Domain(0.0, False, "a fraction between 0 and 1, such as 0.05", 1.0)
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
_further_tax = partial(_tax, derived=True)
_further = partial(_amount, default=0.0, derived=True)
_from_abroad = partial(_income, ABROAD)
_BY_MARGIN = (*REGION_SECTOR, "margin")
_SUPPLIER = ACTIVITY._replace(item="margin")


def _buyers_tax(buyer: str, inside: str, payer: Account = COMMODITY, *axes: Any) -> Table:
    return _further_tax(payer, GOVERNMENT, *axes, inside=inside, via=Account("tax", label=buyer))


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
    "intermediate": _paid(ACTIVITY, _INPUT, INPUT_USE, "productivity"),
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
    "retained_earnings": _income(FACTOR, INVESTMENT, ("region", "factor")),
    "foreign_income": _from_abroad(FACTOR, ("region", "factor")),
    "foreign_transfer": _from_abroad(HOUSEHOLD, GROUP, "foreign_transfer_scale"),
    "foreign_grant": _from_abroad(GOVERNMENT, REGION),
    "import_tariff": _further_tax(
        COMMODITY, GOVERNMENT, follows="imports", via=Account("tariff", label="imports")
    ),
    "export_tax": _further_tax(ABROAD, GOVERNMENT, follows="exports", via=Account("export tax")),
    "product_tax": _further_tax(COMMODITY, GOVERNMENT, via=Account("tax", label="products")),
    "factor_use_tax": _further_tax(
        ACTIVITY, GOVERNMENT, FACTOR_USE, follows="value_added", via=Account("tax", item="factor")
    ),
    "input_tax": _buyers_tax("inputs", "intermediate", _INPUT, INPUT_USE),
    "consumption_tax": _buyers_tax("consumption", "final_demand"),
    "government_purchase_tax": _buyers_tax("government purchases", "final_demand"),
    "investment_tax": _buyers_tax("investment goods", "final_demand"),
    "make": _further(
        ACTIVITY._replace(item="product_made"), ACTIVITY, ("region", "product_made", "sector")
    ),
    "composite_exports": _foreign(ABROAD, COMMODITY, REGION_SECTOR, "export_price"),
    "route_margin": _further(
        _BUYER,
        _SUPPLIER._replace(region="origin"),
        (*ROUTE, "margin"),
        "transport_cost",
        "margin_cost",
        follows="trade",
    ),
    "import_margin": _further(COMMODITY, _SUPPLIER, _BY_MARGIN, follows="imports"),
    "export_margin": _further(ABROAD, _SUPPLIER, _BY_MARGIN, follows="exports"),
    "product_margin": _further(COMMODITY, _SUPPLIER, _BY_MARGIN),
    "input_trade": _further(
        _BUYER, _SELLER, ("origin", "destination", "input", "sector"), part_of="trade"
    ),
    "input_imports": _further(_INPUT, ABROAD, INPUT_USE, part_of="imports"),
    "cpi_weight": _further(HOUSEHOLD, COMMODITY, part_of="final_demand"),
    "revenue_share": _further(BETWEEN_REGIONS, GOVERNMENT, REGION, follows="value_added"),
}

FROM_ABROAD = ("foreign_income", "foreign_transfer", "foreign_grant")
FINAL_TAXES = ("consumption_tax", "government_purchase_tax", "investment_tax")
"""Those of households, of the government and of investment."""
RATES = {
    name: f"{name}_rate"
    for name in (
        *("import_tariff", "export_tax", "product_tax", "output_tax", "factor_use_tax"),
        *("input_tax", *FINAL_TAXES),
    )
}
"""The taxes whose rates are stored only once they are given."""
TABLES |= {name: replace(TABLES[name], shocks=(rate,)) for name, rate in RATES.items()}

_sigma = partial(Parameter, REGION_SECTOR, NON_NEGATIVE)
_optional = partial(Parameter, default=0.0, derived=True)
_buyers_sigma = partial(Parameter, REGION, NON_NEGATIVE, derived=True, option=INSTITUTIONS)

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
    "sigma_transformation": _sigma(derived=True, option=FOREIGN_TRADE, weight="sales"),
    "sigma_make": _optional(REGION_SECTOR, NON_NEGATIVE, weight="sales"),
    "sigma_margin": _optional(REGION_SECTOR, NON_NEGATIVE, weight="purchases"),
    "sigma_nest": _optional((*REGION_SECTOR, "nest"), NON_NEGATIVE, default=1.0, weight="sales"),
    "sigma_bundle": _optional(
        ("region", "bundle"), NON_NEGATIVE, default=1.0, weight="final_demand"
    ),
    "sigma_government": _buyers_sigma(weight="government_demand"),
    "sigma_investment": _buyers_sigma(weight="investment_demand"),
    "supply_elasticity": _optional(REGION, NON_NEGATIVE, default=0.2, weight="value_added"),
    "wage_curve_elasticity": _optional(REGION, NON_NEGATIVE, default=0.1, weight="value_added"),
    "unemployment": _optional(REGION, _UNEMPLOYED, default=0.05, weight="value_added"),
    "commuting_elasticity": _optional((), POSITIVE, default=3.3),
    "housing_share": _optional(REGION, FRACTION, weight="earnings"),
    "housing_supply_elasticity": _optional(REGION, NON_NEGATIVE, weight="earnings"),
    "agglomeration_elasticity": _optional(REGION_SECTOR, RATE, weight="sales"),
    "distance_decay": _optional(("sector",), NON_NEGATIVE, default=1.0, weight="value_added"),
}
"""How agents respond. With no shock, no result depends on them."""

_ratio = partial(Parameter, domain=POSITIVE, default=1.0, shock=True)
_emission = partial(_ratio, derived=True, option="emissions")
_policy = partial(_ratio, derived=True, option=INSTITUTIONS)


def _world(axes: Any = REGION_SECTOR, **more: Any) -> Parameter:
    return _ratio(axes, derived=True, option=FOREIGN_TRADE, **more)


def _rate(tax: str) -> Parameter:
    """A rate is merged with its base as the weight. The output tax is a fraction of sales."""
    options = dict.fromkeys(("import_tariff", "export_tax"), FOREIGN_TRADE)
    options |= dict.fromkeys(FINAL_TAXES[1:], INSTITUTIONS)
    domain = _BELOW_ONE if tax == "output_tax" else RATE
    option, weight = options.get(tax, ""), f"the base of {tax}"
    return Parameter(
        TABLES[tax].axes, domain, derived=True, shock=True, option=option, weight=weight
    )


SHOCKS = {
    "iceberg": _ratio(ROUTE, weight="trade"),
    "transport_cost": _ratio(ROUTE, weight="freight"),
    "productivity": _ratio(REGION_SECTOR, weight="sales"),
    "endowment": _ratio(("region", "factor"), weight="value_added"),
    "deficit_scale": _ratio((), domain=FINITE),
    "tariff_rate": Parameter(ROUTE, RATE, derived=True, shock=True, weight="the base of tariff"),
    "import_price": _world(weight="imports"),
    "export_demand": _world(weight="exports"),
    "travel_time": _ratio(REGION, derived=True, option="free time", weight="value_added"),
    "income_tax_rise": _policy(GROUP, domain=_POINTS, default=0.0, weight="household_demand"),
    "transfer_scale": _policy(GROUP, domain=NON_NEGATIVE, weight="transfer"),
    "government_scale": _policy(REGION, weight="government_demand"),
    "investment_scale": _policy(REGION, weight="investment_demand"),
    **{rate: _rate(tax) for tax, rate in RATES.items()},
    "export_price": _world(weight="exports + composite_exports"),
    "capital_inflow": _world((), domain=_POINTS, default=0.0),
    "foreign_transfer_scale": _policy(GROUP, domain=NON_NEGATIVE, weight="foreign_transfer"),
    "government_shift": _policy(REGION_SECTOR, domain=NON_NEGATIVE, weight="government_demand"),
    "investment_shift": _policy(REGION_SECTOR, domain=NON_NEGATIVE, weight="investment_demand"),
    "factor_productivity": _ratio(FACTOR_USE, derived=True, weight="value_added"),
    "margin_cost": _ratio(
        (*ROUTE, "margin"), derived=True, option="margins", weight="route_margin"
    ),
    "emission_price": _emission(REGION, domain=FINITE, default=0.0, weight="value_added"),
    "emission_cap": _emission(()),
    **TARGETS,
    "commuting_cost": _ratio(PAIR, derived=True, option="commuting", weight="earnings"),
    "generalised_cost_scale": _ratio(
        PAIR, derived=True, option="agglomeration", weight="effective density"
    ),
}

EMISSIONS = {
    "emission_per_output": _optional(REGION_SECTOR, weight="sales"),
    "emission_per_input": _optional(INPUT_USE, weight="intermediate"),
    "emission_per_consumption": _optional(REGION_SECTOR, weight="consumption"),
}
"""For each unit of money in the benchmark."""

SHARES = {
    "outflow_share": _optional(REGION_SECTOR, _SHARE, weight="exports"),
    "inflow_share": _optional(REGION_SECTOR, _SHARE, weight="imports"),
}
"""The parts of a table's exports and imports that are trade with the rest of the country."""

TRAVEL = {
    "commuters": _optional(PAIR, NON_NEGATIVE, benchmark=True, linked=True),
    "generalised_cost": _optional(PAIR, NON_NEGATIVE, linked=True, weight="effective density"),
}
"""Benchmark levels that are not money: workers by home and workplace, and the cost of a trip."""

COMMUTING = ("commuting_cost", "commuting_elasticity", "housing_share", "housing_supply_elasticity")
AGGLOMERATION = ("generalised_cost", "generalised_cost_scale", "distance_decay")
"""The parameters that need `commuters`, and those that need an `agglomeration_elasticity`."""

PARAMETERS = {**TABLES, **ELASTICITIES, **SHOCKS, **SHARES, **EMISSIONS, **TRAVEL}
