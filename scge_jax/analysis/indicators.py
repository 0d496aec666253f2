"""The national accounts of a solved model, as one table of changes in per cent."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from scge_jax.core.labels import Labels
from scge_jax.core.model import Result

NATION = "All regions"
METHOD = (
    "Volumes are at the benchmark's prices. A region's exports and imports include its trade with "
    "the other regions. Prices and revenue are in the numeraire."
)

_WORDS = {
    "real_gdp": "Real GDP",
    "consumption": "Household consumption",
    "government": "Government consumption",
    "investment": "Investment",
    "exports": "Exports",
    "imports": "Imports",
    "consumer_price": "Consumer prices",
    "gdp_deflator": "GDP deflator",
    "terms_of_trade": "Terms of trade",
    "employment": "Employment",
    "real_wage": "Real wage",
    "revenue": "Tax revenue",
    "revenue_in_gdp": "Tax revenue, as % of GDP",
}
_NOISE = 1e-9
"""A solve's tolerance explains a smaller change in a ratio."""


class Indicators(NamedTuple):
    """Changes in per cent, [place, indicator]. NaN stands for one that does not apply."""

    title: str
    places: list[str]
    names: list[str]
    changes: np.ndarray


def indicators(
    labels: Labels, outputs: Mapping[str, Result], results: Mapping[str, Any]
) -> Indicators | None:
    """Return the table, with all regions together first, if the results have national accounts."""
    if not all(name in results and outputs[name].account for name in ("macro", "national")):
        return None
    by_year, kinds = "year" in outputs["macro"].axes, labels["indicator"]
    national, regional = (np.array(results[name], float) for name in ("national", "macro"))
    national[..., np.isin(kinds, outputs["national"].blank)] = np.nan
    regional[..., np.isin(kinds, outputs["macro"].blank)] = np.nan
    several = len(labels["region"]) > 1
    places = [*[NATION] * several, *labels["region"]]
    ratios = np.vstack([national, regional]) if several and not by_year else regional
    if by_year:
        places, ratios = list(labels["year"]), national
    rises = np.where(np.abs(ratios - 1) < _NOISE, 0.0, ratios - 1)
    revenue, in_gdp = map(kinds.index, ("revenue", "revenue_in_gdp"))
    rises[(ratios[:, revenue] == 1) & (rises[:, in_gdp] != 0), revenue] = np.nan  # It was 0.
    columns = dict(zip(map(_WORDS.__getitem__, kinds), rises.T, strict=True))
    if {"government", "investment"} <= set(outputs["macro"].blank):
        columns = {
            "Final demand" if n == _WORDS["consumption"] else n: v for n, v in columns.items()
        }
    if not by_year and {"real_income", "ev", "income"} <= results.keys():
        columns["Real income"] = _real_income(results)[-len(places) :]
    kept = {name: column for name, column in columns.items() if not np.isnan(column).all()}
    title = f"National accounts: change from the {'base path' if by_year else 'benchmark'}, %"
    return Indicators(title, places, list(kept), 100 * np.column_stack(list(kept.values())))


def _real_income(results: Mapping[str, Any]) -> np.ndarray:
    """Return the change for all regions together, and then for each."""
    rise, ev = np.asarray(results["real_income"]) - 1, np.asarray(results["ev"])
    before = (np.asarray(results["income"]) - np.asarray(results["cv"])) / np.asarray(
        results["consumer_price"]
    )
    moved = np.abs(rise) > 1e-6
    before = np.where(moved, ev / np.where(moved, rise, 1.0), before)
    rises = np.append(ev.sum() / before.sum(), rise)
    return np.where(np.abs(rises) < _NOISE, 0.0, rises)


def in_per_cent(changes: np.ndarray) -> list[list[str]]:
    """Write changes with one number of decimals, enough for the typical one to have two digits."""
    sizes = np.abs(changes[np.isfinite(changes) & (changes != 0)])
    decimals = int(np.clip(1 - np.floor(np.log10(np.median(sizes))), 2, 7)) if sizes.size else 2

    def written(change: float) -> str:
        if np.isnan(change):
            return "-"
        return f"{change:+,.{decimals}f}" if change else f"{0:.{decimals}f}"

    return [[written(change) for change in row] for row in changes]
