"""The report of an equilibrium of the GTAP model."""

from typing import Any

import numpy as np

from scge_jax.core.labels import counted
from scge_jax.models.gtap.variables import ABOUT, HEADLINE, VARIABLES
from scge_jax.report import maps, marks
from scge_jax.report.parts import Context, Figure, Findings, Headline, Section, ranked_table
from scge_jax.report.welfare import Results
from scge_jax.report.wording import change, number, percent

_BY_SECTOR = {
    "qc": ("output", "The supply of each commodity in each region"),
    "qxw": ("exports", "The volume of exports, with sales to international transport"),
    "pds": ("price", "Basic prices, relative to the world price index of factors"),
}


def describe(labels: Any, results: Results, context: Context) -> Findings:
    """Give welfare, the regional indicators, and the changes by commodity."""
    regions, utility = labels["region"], change(results["u"])
    ev = np.where((utility == 0) & (change(results["y"]) == 0), 0.0, results["ev"])
    order, winners = np.argsort(-ev, kind="stable"), int((ev > 0).sum())
    if not ev.any():
        summary = f"No welfare changes in any of the {counted(len(regions), 'region')}."
    else:
        summary = (
            f"Against the benchmark, the world's equivalent variation (EV) is {number(ev.sum())} "
            f"in the database's money. Welfare rises in {winners or 'none'} of "
            f"{counted(len(regions), 'region')}."
        )
    headlines = [Headline("World EV", number(ev.sum()))] + [
        Headline(label, number(ev[n]), regions[n])
        for label, n in (("Highest EV", order[0]), ("Lowest EV", order[-1]))
        if ev.any()
    ]
    bars, left = marks.region_bars(regions, {"EV": ev}, "EV, money a year")
    caption = "EV is the change in income that gives the new utility at the benchmark's prices."
    about = "utility", "Utility by region", "It counts private and public consumption, and saving."
    welfare: list[Any] = [
        Figure("ev", "Equivalent variation", caption + left, bars),
        maps.by_region(about, regions, utility, "Change in utility, %", context.shapes),
    ]
    columns = {
        name: list(map(percent, change(results[name]))) if VARIABLES[name].ratio else results[name]
        for name in HEADLINE
    } | {"ev": ev}
    rows = ([regions[n], *(column[n] for column in columns.values())] for n in order)
    key = "; ".join(f"{name}: {ABOUT[name][0].lower()}{ABOUT[name][1:]}" for name in HEADLINE)
    welfare.append(
        ranked_table("By region", ["Region", *HEADLINE], rows, f"In GTAP's names. {key}.")
    )
    by_sector = [
        marks.by_sector(
            word, labels, change(results[name]), f"Change in {word}, %", f"{text} ({name})."
        )
        for name, (word, text) in _BY_SECTOR.items()
    ]
    sections = [Section("Welfare by region", "", welfare), Section("The economy", "", by_sector)]
    return Findings("The effects of a scenario", summary, headlines, sections)
