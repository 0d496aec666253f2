"""The report of one equilibrium."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from scge_jax.analysis.equilibrium import Equilibrium
from scge_jax.models.builtin import KINDS
from scge_jax.report import maps, marks, welfare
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
from scge_jax.report.sections import policy_path
from scge_jax.report.wording import (
    capital,
    cell_names,
    change,
    counted,
    largest,
    number,
    percent,
    spoken,
)

_MOST_SECTORS = 14


def gain_map(
    regions: Sequence[str], changes: np.ndarray, setting: Setting, names: Collection[str] = ()
) -> Figure:
    """Draw each region's change in real income. `names` are those of the model's results."""
    names = names or (setting.model.outputs if setting.model else ())
    caption = f"Real income is income less the effect of consumer prices. {welfare.coverage(names)}"
    figure = "gains", "Real income by region", caption.strip()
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
        describer = policy_path.describe if "present_ev" in results else describer
        findings = describer(found._labels, results, setting)
    else:
        findings = _own(found, results)
    findings.checks.append(check)
    for name, result in found._outputs:
        if result.warning:
            said = result.told(found._labels, name, results[name])
            if not said and np.isnan(results[name]).any():
                said = "This was not tested. Solve the model outside jit or vmap"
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
    results = results | _without_noise(results)
    incidence = welfare.Incidence.of(labels, results)
    if not (results["ev"].any() or incidence.changes.any()):
        return _levels(labels, results, setting, "No region's real income changes. ")
    summary = f"Against the benchmark, {welfare.in_money(results)} {incidence.sentence()}"
    ends = {"Best off": incidence.changes.argmax(), "Worst off": incidence.changes.argmin()}
    totals = welfare.money_headlines(results)
    extremes = [
        Headline(label, percent(incidence.changes[n]), incidence.places[n])
        for label, n in list(ends.items())[len(totals) - 1 :]
    ]
    economy = sector_changes(labels, results["output"], results["purchase_price"])
    sections = [
        Section("Welfare by region", "", _by_region(labels, results, setting)),
        Section("The economy", "", economy),
    ]
    headlines = [*totals, incidence.count(), *extremes]
    return Findings("The effects of a scenario", summary, headlines, sections)


def _without_noise(results: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return EV and CV with 0 where the ratio behind them moves by rounding error alone."""
    ratios = {"ev": "real_income", "cv": "real_income", "household_ev": "consumption"}
    return {
        name: np.where(change(results[ratio]) == 0, 0.0, results[name])
        for name, ratio in ratios.items()
        if name in results
    }


def _by_region(labels: Any, results: dict[str, np.ndarray], setting: Setting) -> list[Any]:
    regions, ev, changes = labels["region"], results["ev"], change(results["real_income"])
    order = np.argsort(-changes, kind="stable")
    money = {"EV": ev, "CV": results["cv"]}
    ratios = {"Real income": results["real_income"], "Consumer prices": results["consumer_price"]}
    series = {"EV": ev}
    if "household_ev" in results:
        own = money["Households' EV"] = results["household_ev"].sum(axis=1)
        series = {"Households": own, "Government and investment": ev - own}
    if "population" in results:
        ratios["Population"] = results["population"]
        ratios["Real income per head"] = results["real_income"] / results["population"]
    chosen, left = largest(np.abs(list(series.values())).max(axis=0), marks.MOST_BARS, "regions")
    chosen = chosen[np.argsort(-ev[chosen], kind="stable")]
    shown = {name: values[chosen] for name, values in series.items()}
    bars = marks.bars([regions[n] for n in chosen], shown, "EV, money a year")
    title = f"{welfare.gain_or_loss(list(series.values()))} in money"
    caption = f"The same change in per cent is worth more in a larger region.{left}"
    rows = (
        [
            regions[n],
            *(v[n] for v in money.values()),
            *(percent(change(v[n])) for v in ratios.values()),
        ]
        for n in order
    )
    blocks = [
        gain_map(regions, changes, setting, results),
        Figure("ev", title, caption, bars),
        table("By region", ["Region", *money, *ratios], rows, welfare.ev_caption(results)),
    ]
    if "household_ev" in results and len(labels["household"]) > 1:
        groups = ([regions[n], *results["household_ev"][n]] for n in order)
        blocks.append(table("EV by household", ["Region", *labels["household"]], groups))
    return blocks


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
