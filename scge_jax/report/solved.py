"""The report of one equilibrium."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scge_jax.analysis.equilibrium import Equilibrium
from scge_jax.models.builtin import KINDS
from scge_jax.report import maps, marks, yearly
from scge_jax.report.parts import (
    Check,
    Figure,
    Findings,
    Headline,
    Section,
    Setting,
    residual_check,
    table,
)
from scge_jax.report.wording import (
    capital,
    cell_names,
    change,
    counted,
    largest,
    number,
    percent,
    spoken,
    winners,
)

EV = (
    "EV (equivalent variation) is the extra yearly income, at the old prices, that would be worth "
    "as much to a region's households. CV (compensating variation) is the same at the new prices."
)
_MOST_SECTORS = 14


def gain_map(regions: Sequence[str], changes: np.ndarray, setting: Setting) -> Figure:
    """Draw each region's change in real income."""
    figure = "gains", "Who gains", "Real income is income less the effect of consumer prices."
    return maps.by_region(figure, regions, changes, "Change in real income, %", setting.shapes)


def by_sector(name: str, labels: Any, values: np.ndarray, unit: str, caption: str) -> Figure:
    """Draw a result by region and sector."""
    sizes = np.abs(np.nan_to_num(values))
    rows, regions_left = largest(sizes.max(axis=1), marks.MOST_BARS, "regions")
    columns, sectors_left = largest(sizes.max(axis=0), _MOST_SECTORS, "sectors")
    names = [labels["region"][n] for n in rows], [labels["sector"][n] for n in columns]
    spec = marks.heat_map(values[np.ix_(rows, columns)], names, (None, None), unit)
    title = f"{capital(spoken(name))} by sector"
    return Figure(name, title, (caption + regions_left + sectors_left).strip(), spec)


def sector_changes(labels: Any, output: Any, price: Any) -> list[Figure]:
    """Draw the changes in what is made, and in what buyers pay."""
    made = "The quantity that each sector makes in each region."
    paid = "What buyers pay, freight included, relative to the model's numeraire."
    return [
        by_sector("output", labels, change(output), "Change in output, %", made),
        by_sector("purchase_price", labels, change(price), "Change in price, %", paid),
    ]


def describe(found: Equilibrium, setting: Setting) -> Findings:
    """Give gains against the benchmark where the model has one, and else levels."""
    results = {name: np.asarray(values) for name, values in found.results.items()}
    check = residual_check("Equilibrium", float(found.residual), bool(found.converged))
    if not found.converged:
        return Findings("Equilibrium", "No equilibrium was found.", checks=[check])
    if issubclass(found._model, tuple(KINDS.values())):
        describer = _gains if "ev" in results else _levels
        describer = yearly.describe if "present_ev" in results else describer
        findings = describer(found._labels, results, setting)
    else:
        findings = _own(found, results)
    findings.checks.append(check)
    for name, result in found._outputs:
        if result.warning:
            said = result.told(found._labels, name, results[name])
            findings.checks.append(Check(capital(spoken(name)), said or "No", not said))
    return findings


def _own(found: Equilibrium, results: dict[str, np.ndarray]) -> Findings:
    """Of a user's own model nothing is known but its results' axes."""
    blocks: list[Any] = []
    for name, result in (pair for pair in found._outputs if not pair[1].warning):
        values, word = results[name].ravel(), capital(spoken(name))
        chosen, left = largest(values, marks.MOST_BARS, "cells")
        cells = cell_names([found._labels[axis] for axis in result.axes], chosen)
        spec = marks.bars(cells, {word: values[chosen]}, word)
        blocks.append(Figure(name, word, left.strip(), spec))
    summary = f"The {found._model.kind} model is in equilibrium."
    return Findings("Equilibrium", summary, sections=[Section("The results", "", blocks)])


def _gains(labels: Any, results: dict[str, np.ndarray], setting: Setting) -> Findings:
    regions, changes = labels["region"], change(results["real_income"])
    ev, cv = (np.where(changes == 0, 0.0, results[name]) for name in ("ev", "cv"))
    order, total = np.argsort(-changes, kind="stable"), ev.sum()
    summary = (
        f"Against the benchmark, households {'gain' if total >= 0 else 'lose'} "
        f"{number(abs(total))} a year in all. {winners(regions, changes)}"
    )
    if not changes.any():
        return _levels(labels, results, setting, "No region's real income changes. ")
    headlines = [
        Headline("Total gain (EV)", number(total), "a year"),
        Headline("Regions that gain", f"{np.sum(changes > 0):,} of {len(regions):,}"),
        Headline("Best off", percent(changes[order[0]]), regions[order[0]]),
        Headline("Worst off", percent(changes[order[-1]]), regions[order[-1]]),
    ]
    chosen, left = largest(ev, marks.MOST_BARS, "regions")
    chosen = chosen[np.argsort(-ev[chosen], kind="stable")]
    money = marks.bars([regions[n] for n in chosen], {"EV": ev[chosen]}, "EV, money a year")
    prices = change(results["consumer_price"])
    rows = ([regions[n], ev[n], cv[n], percent(changes[n]), percent(prices[n])] for n in order)
    header = ["Region", "EV", "CV", "Real income", "Consumer prices"]
    blocks: list[Any] = [
        gain_map(regions, changes, setting),
        Figure(
            "ev", "The gain in money", f"A large region gains more from the same rise.{left}", money
        ),
        table("By region", header, rows, EV),
    ]
    if "household_ev" in results and len(labels["household"]) > 1:
        groups = ([regions[n], *results["household_ev"][n]] for n in order)
        remark = "A region's EV also has the change in what its government and investment buy."
        blocks.append(table("EV by household", ["Region", *labels["household"]], groups, remark))
    economy = sector_changes(labels, results["output"], results["purchase_price"])
    sections = [Section("Gains by region", "", blocks), Section("The economy", "", economy)]
    return Findings("The effects of a scenario", summary, headlines, sections)


def _levels(
    labels: Any, results: dict[str, np.ndarray], setting: Setting, remark: str = ""
) -> Findings:
    regions, income = labels["region"], results["income"]
    order = np.argsort(-income, kind="stable")
    summary = (
        f"{remark}The total income of the {counted(len(regions), 'region')} is "
        f"{number(income.sum())}, of which {regions[order[0]]} has "
        f"{income[order[0]] / income.sum():.1%}."
    )
    headlines = [
        Headline("Total income", number(income.sum())),
        Headline("Highest income", number(income[order[0]]), regions[order[0]]),
        Headline("Lowest income", number(income[order[-1]]), regions[order[-1]]),
    ]
    figure = "income", "Income", "Each region's income in the equilibrium."
    blocks: list[Any] = [maps.by_region(figure, regions, income, "Income", setting.shapes)]
    for name in ["sales"] if "sales" in results else ["output", "price"]:
        blocks.append(by_sector(name, labels, results[name], capital(name), ""))
    rows = ([regions[n], income[n], f"{income[n] / income.sum():.1%}"] for n in order)
    blocks.append(table("By region", ["Region", "Income", "Share"], rows))
    return Findings("Equilibrium", summary, headlines, [Section("The regions", "", blocks)])
