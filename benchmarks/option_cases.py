"""Seeded random applied models under each option, with small and with large shocks."""

from typing import Any

import numpy as np

import scge_jax as scge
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
}


def benchmark(option: str, seed: int) -> scge.Applied:
    """Return a 4×3 table with freight, tariffs, taxes, inventories and deficits, and σ = 4."""
    values = dict(OPTIONS[option])
    years = values.pop("years", None)
    table = random_table(seed, 4, 3, zeros=0.3, abroad="rest_of_world" in values)
    model = scge.Applied(**table, factors=["labor", "capital"], sigma=4)
    if any(name.endswith("_adjusts") for name in values):
        model = with_institutions(model, seed)
    model = model.replace(**values)
    if "rest_of_world" in values:  # With its shocks given, it shares its cases' compiled code.
        shocks = ("import_price", "export_demand")
        model = model.replace(**{name: 1 for name in shocks if not model.cannot_change(name)})
    return model if years is None else scge.Dynamic.of(model, years, growth=0.02)


def case(option: str, shock: str, seed: int) -> scge.Applied:
    """Draw every shock and elasticity. In one case of four, trade elasticities are below 1."""
    with without_notes():
        model = random_shocks(benchmark(option, seed), seed, SHOCKS[shock])
        if seed % 4 == 3:
            random = np.random.default_rng([seed, 3])
            model = model.replace(sigma=random.uniform(0.05, 1, len(model.labels["sector"])))
    return model
