"""The report of a policy path against its base path."""

from typing import Any

import numpy as np

from scge_jax.report import maps, marks
from scge_jax.report.parts import Figure, Findings, Headline, Section, Setting, table
from scge_jax.report.wording import change, counted, largest, number, percent


def by_year(years: Any, ev: np.ndarray) -> Figure:
    """Draw all regions' EV together, year by year."""
    counts = np.array(years, dtype=float) - int(years[0])
    spec = marks.scatter(counts, ev, (f"Years after {years[0]}", "EV, money a year"), joined=True)
    caption = "The gain in households' and the government's consumption, before discounting."
    return Figure("years", "The gain in each year", caption, spec)


def describe(labels: Any, results: dict[str, np.ndarray], setting: Setting) -> Findings:
    """Give the present value by region, the path of the gain, and the last year's changes."""
    regions, years, worth = labels["region"], labels["year"], results["present_ev"]
    income, stock = (change(results[name][-1]) for name in ("real_income", "capital"))
    summary = (
        f"Over the {counted(len(years), 'year')} from {years[0]}, the policy path is worth "
        f"{number(abs(worth.sum()))} {'more' if worth.sum() >= 0 else 'less'} than the base path."
    )
    headlines = [
        Headline("Present value of EV", number(worth.sum()), f"{years[0]} to {years[-1]}"),
        Headline("Regions that gain", f"{np.sum(worth > 0):,} of {len(regions):,}"),
    ]
    chosen, left = largest(worth, marks.MOST_BARS, "regions")
    chosen = chosen[np.argsort(-worth[chosen], kind="stable")]
    money = marks.bars([regions[n] for n in chosen], {"EV": worth[chosen]}, "Present value")
    figure = "gains", "Who gains", f"Real income in {years[-1]}, against the base path."
    rows = (
        [regions[n], worth[n], percent(income[n]), percent(stock[n])]
        for n in np.argsort(-worth, kind="stable")
    )
    header = ["Region", "Present value", f"Real income, {years[-1]}", f"Capital, {years[-1]}"]
    blocks: list[Any] = [
        by_year(years, results["ev"].sum(axis=1)),
        maps.by_region(figure, regions, income, "Change in real income, %", setting.shapes),
        Figure("ev", "The gain in money", f"With the capital left at the end.{left}", money),
        table("By region", header, rows),
    ]
    sections = [Section("Gains over the years", "", blocks)]
    return Findings("The effects of a scenario over the years", summary, headlines, sections)
