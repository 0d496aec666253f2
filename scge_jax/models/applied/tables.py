"""What the applied model takes: its benchmark tables, its elasticities and its shocks."""

import dataclasses
import math

from scge_jax.core.labels import REGION, REGION_SECTOR, ROUTE
from scge_jax.core.parameters import FINITE, NON_NEGATIVE, POSITIVE, RATE, Domain, Parameter

FACTOR_USE = ("region", "factor", "sector")
GROUP = ("region", "household")
_BELOW_ONE = Domain(-math.inf, False, "a fraction below 1", 1.0)
_POINTS = Domain(-1.0, False, "a fraction between -1 and 1, such as 0.02", 1.0)
_SHARE = Domain(0.0, True, "a share, from 0 to 1", 1 + 1e-15)


def _money(axes: tuple[str, ...], domain: Domain, default: float | None = None) -> Parameter:
    return Parameter(axes, domain, default, benchmark=True, linked=True)


def _ratio(axes: tuple[str, ...], domain: Domain = POSITIVE) -> Parameter:
    return Parameter(axes, domain, default=1.0, shock=True)


def _optional(parameter: Parameter) -> Parameter:
    return dataclasses.replace(parameter, derived=True)


PARAMETERS = {
    "trade": _money(ROUTE, NON_NEGATIVE),
    "freight": _money(ROUTE, NON_NEGATIVE, 0.0),
    "tariff": _money(ROUTE, FINITE, 0.0),
    "intermediate": _money(("region", "input", "sector"), FINITE),
    "value_added": _money(FACTOR_USE, FINITE),
    "final_demand": _money(REGION_SECTOR, FINITE),
    "inventory": _money(REGION_SECTOR, FINITE, 0.0),
    "output_tax": _money(REGION_SECTOR, FINITE, 0.0),
    "imports": _optional(_money(REGION_SECTOR, NON_NEGATIVE, 0.0)),
    "exports": _optional(_money(REGION_SECTOR, NON_NEGATIVE, 0.0)),
    "household_demand": _optional(_money((*GROUP, "sector"), NON_NEGATIVE, 0.0)),
    "government_demand": _optional(_money(REGION_SECTOR, NON_NEGATIVE, 0.0)),
    "investment_demand": _optional(_money(REGION_SECTOR, NON_NEGATIVE, 0.0)),
    "household_income": _optional(_money((*GROUP, "factor"), NON_NEGATIVE, 0.0)),
    "factor_tax": _optional(_money(("region", "factor"), FINITE, 0.0)),
    "income_tax": _optional(_money(GROUP, FINITE, 0.0)),
    "transfer": _optional(_money(GROUP, FINITE, 0.0)),
    "remittance": _optional(_money(GROUP, FINITE, 0.0)),
    "grant": _optional(_money(REGION, FINITE, 0.0)),
    "sigma": Parameter(REGION_SECTOR, NON_NEGATIVE),
    "sigma_local": Parameter(REGION_SECTOR, NON_NEGATIVE, derived=True),
    "sigma_top": Parameter(REGION_SECTOR, NON_NEGATIVE, default=1.0),
    "sigma_factor": Parameter(REGION_SECTOR, NON_NEGATIVE, default=1.0),
    "sigma_household": Parameter(REGION, NON_NEGATIVE, default=1.0),
    "sigma_import": Parameter(REGION_SECTOR, NON_NEGATIVE, derived=True),
    "sigma_export": Parameter(REGION_SECTOR, NON_NEGATIVE, derived=True),
    "migration_elasticity": _optional(Parameter((), NON_NEGATIVE, default=1.0)),
    "free_time": _optional(Parameter(REGION, NON_NEGATIVE, default=0.0)),
    "subsistence": _optional(Parameter(REGION_SECTOR, _BELOW_ONE, default=0.0)),
    "scale_elasticity": _optional(Parameter(REGION_SECTOR, RATE, default=0.0)),
    "markup": _optional(Parameter(REGION_SECTOR, NON_NEGATIVE, default=0.0)),
    "investment_elasticity": _optional(Parameter((), NON_NEGATIVE, default=0.0)),
    "iceberg": _ratio(ROUTE),
    "transport_cost": _ratio(ROUTE),
    "productivity": _ratio(REGION_SECTOR),
    "endowment": _ratio(("region", "factor")),
    "deficit_scale": _ratio((), FINITE),
    "tariff_rate": Parameter(ROUTE, RATE, derived=True, shock=True),
    "import_price": _optional(_ratio(REGION_SECTOR)),
    "export_demand": _optional(_ratio(REGION_SECTOR)),
    "travel_time": _optional(_ratio(REGION)),
    "income_tax_rise": _optional(Parameter(GROUP, _POINTS, default=0.0, shock=True)),
    "transfer_scale": _optional(_ratio(GROUP, NON_NEGATIVE)),
    "government_scale": _optional(_ratio(REGION)),
    "investment_scale": _optional(_ratio(REGION)),
    "outflow_share": _optional(Parameter(REGION_SECTOR, _SHARE, default=0.0)),
    "inflow_share": _optional(Parameter(REGION_SECTOR, _SHARE, default=0.0)),
}
