"""Seeded random applied models under each option, with small and with large shocks."""

from typing import Any

import numpy as np

import scge_jax as scge
from experiments.policies import random_policies, with_incomes, with_tables
from experiments.synthetic import random_shocks, random_table, with_institutions
from scge_jax.errors import without_notes

SHOCKS = {"small": 0.1, "large": 0.6}
"""The standard deviation of the logarithm of every shock, in every cell."""

_MIGRATION = {"mobility": {"labor": "migration"}, "migration_elasticity": 3.0}
_CLOSURES = {
    f"closure: {government}, {investment}": {
        "government_adjusts": government,
        "investment_adjusts": investment,
    }
    for government in ("spending", "saving", "tax")
    for investment in ("investment", "saving", "inflow")
}
_OPEN = {"rest_of_world": "armington"}
_TAXES = ("import_tariff", "export_tax", "product_tax", "factor_use_tax", "input_tax")
_FINAL_TAXES = ("consumption_tax", "government_purchase_tax", "investment_tax")
_MARGINS = ("route_margin", "import_margin", "export_margin", "product_margin")
_INCOMES = (
    "foreign_income",
    "foreign_transfer",
    "foreign_grant",
    "retained_earnings",
    "cpi_weight",
)
_NESTS = {
    "production_nests": {
        "energy": ["S1", "S2"],
        "KE": ["capital", "energy"],
        "value_added": ["KE"],
    },
    "consumption_nests": {"goods": ["S3", "S1"]},
    "sigma_nest": 0.6,
    "sigma_bundle": 2.0,
}
_EMISSIONS = {
    "emission_per_output": [0.3, 0.0, 0.1],
    "emission_per_input": [[1.0], [0.2], [0.0]],
    "emission_per_consumption": [1.0, 0.2, 0.0],
}
POLICIES: dict[str, dict[str, Any]] = {
    "taxes": _OPEN | {"tables": (*_TAXES, "consumption_tax")},
    "taxes in Miyagi's systems": {"rest_of_world": "open", "tables": (*_TAXES, "import_margin")},
    "CET": _OPEN
    | {"tables": _TAXES[:2], "sigma_transformation": 2.0, "mobility": {"capital": "fixed"}},
    "CET and export demand": _OPEN | {"sigma_transformation": 2.0, "sigma_export": 5.0},
    "exports of the composite": _OPEN
    | {"tables": ("composite_exports", *_TAXES[:3]), "sigma_transformation": 1.0},
    "make matrix": {"tables": ("make",), "sigma_make": 1.0},
    "margins": _OPEN | {"tables": _MARGINS, "sigma_margin": 1.5},
    "declared nests": _NESTS,
    "sourcing by buyer": _OPEN | {"tables": ("input_trade",)},
    "emission price": _EMISSIONS,
    "emission cap": _EMISSIONS | {"emission_cap": 0.95},
    **{f"run: {run}": {"closure": run} for run in ("short-run", "long-run")},
    **{f"mobility: {kind}": {"mobility": {"labor": kind}} for kind in ("wage_curve", "elastic")},
    "fixed exchange rate": _OPEN | {"foreign_adjusts": "current_account"},
    "tax replacement": {
        "tables": ("product_tax", *_FINAL_TAXES),
        "government_adjusts": "product_tax_rate",
        "investment_adjusts": "saving",
    },
    "national government": {
        "tables": ("product_tax", "revenue_share"),
        "national_taxes": ("product_tax", "income_tax", "tariff"),
        "government_adjusts": "spending",
    },
    "incomes from abroad": _OPEN
    | {"tables": _INCOMES, "government_adjusts": "both", "sigma_investment": 0.3},
    "a swap": {"swaps": [scge.Swap("real_gdp", "productivity", region="R1")]},
}
"""`tables` names those that are added to the benchmark."""
OPTIONS: dict[str, dict[str, Any]] = {
    "none": {},
    **{f"mobility: {kind}": {"mobility": kind} for kind in ("fixed", "regions", "everywhere")},
    "mobility: migration": _MIGRATION,
    "migration, lump-sum deficits": _MIGRATION | {"deficits": "lump_sum"},
    "mobility: real_wage": {"mobility": {"labor": "real_wage"}},
    "proportional deficits": {"deficits": "proportional"},
    **{f"abroad: {kind}": {"rest_of_world": kind} for kind in ("armington", "open", "closed")},
    **_CLOSURES,
    "subsistence": {"subsistence": 0.3},
    "external economies": {"scale_elasticity": 0.05},
    "monopolistic competition": {"markup": 0.1},
    "several together": _MIGRATION
    | {"rest_of_world": "armington", "government_adjusts": "tax", "scale_elasticity": 0.02},
    "years": {"investment_adjusts": "investment", "years": range(2025, 2031)},
    **POLICIES,
}


def benchmark(option: str | dict[str, Any], seed: int, regions: int = 4) -> scge.Applied:
    """Return a 4×3 table with freight, tariffs, taxes, inventories and deficits, and σ = 4."""
    values = dict(OPTIONS[option] if isinstance(option, str) else option)
    years, added = values.pop("years", None), values.pop("tables", ())
    table = random_table(seed, regions, 3, zeros=0.3, abroad="rest_of_world" in values)
    table = with_tables(table, seed, *added)
    if "composite_exports" in table:
        table["sigma_transformation"] = values["sigma_transformation"]
    model = scge.Applied(**table, factors=["labor", "capital"], sigma=4)
    if values.keys() & {"government_adjusts", "investment_adjusts"}:
        model = with_institutions(model, seed)
    model = with_incomes(model, seed, *added).replace(**values)
    if "rest_of_world" in values:  # With its shocks given, it shares its cases' compiled code.
        shocks = ("import_price", "export_demand")
        model = model.replace(**{name: 1 for name in shocks if not model.cannot_change(name)})
    return model if years is None else scge.Dynamic.of(model, years, growth=0.02)


def case(option: str, shock: str, seed: int) -> scge.Applied:
    """Draw every shock and elasticity. In one case of four, trade elasticities are below 1."""
    with without_notes():
        model = random_shocks(benchmark(option, seed), seed, SHOCKS[shock])
        model = random_policies(model, seed, SHOCKS[shock]) if option in POLICIES else model
        if seed % 4 == 3:
            random = np.random.default_rng([seed, 3])
            model = model.replace(sigma=random.uniform(0.05, 1, len(model.labels["sector"])))
    return model
