"""The tables and the verdict of a cost-benefit analysis, for the command and the report."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import as_sentence
from scge_jax.core.labels import counted
from scge_jax.errors import all_of, listing
from scge_jax.report import traffic
from scge_jax.report.parts import Check, Table, table
from scge_jax.report.wording import capital, number
from scge_jax.transport.cost_benefit import lines
from scge_jax.transport.cost_benefit.analysis import CostBenefit
from scge_jax.transport.cost_benefit.ledger import COSTS, OTHERS, USERS, WIDER

_MOST_ROWS, _MAIN = 200, 0.1
"""A main line has that part of the size of some option's benefits."""


def ranked(found: CostBenefit) -> list[str]:
    """Return the options from the highest net present value down."""
    return [
        str(name) for name in found.npv.option.values[np.argsort(-found.npv.values, stable=True)]
    ]


def amounts(found: CostBenefit, values: Iterable[float]) -> list[str]:
    """Write money to the same decimal place throughout, so that a reader can add it up."""
    size = float(np.abs(found.present_value).max()) or 1.0
    digits = min(12, max(0, 3 - math.floor(math.log10(size))))
    return [f"{v:z,.{digits}f}".replace("-", "−").replace("nan", "–") for v in values]


def ratios(values: Iterable[float]) -> list[str]:
    return [f"{value:z,.2f}".replace("-", "−").replace("nan", "–") for value in values]


def _per_cent(value: float, sign: str = "") -> str:
    return f"{value:{sign}z,.1%}".replace("-", "−") if math.isfinite(value) else "–"


def returns(found: CostBenefit, name: str) -> str:
    """Write an option's internal rate of return, or that it has none or several."""
    rates = [*map(_per_cent, found.rates_of_return[name])]
    return f"several: {', '.join(rates)}" if rates[1:] else rates[0] if rates else "none"


def introduction(found: CostBenefit) -> str:
    """Name the options, and the terms on which they are compared."""
    terms, names = found._terms, list(found.rates_of_return)
    named = (
        f"{counted(len(names), 'option')}, {all_of(names) if len(names) < 9 else listing(names)}"
    )
    return (
        f"{terms.about} This analysis compares {named}, with doing nothing from {terms.years[0]} "
        f"to {terms.years[-1]}. Money is in {found.money}, discounted to {terms.discount_year}."
    ).strip()


def verdict(found: CostBenefit) -> str:
    """Say which option is best, or that doing nothing is."""
    best, unit = ranked(found)[0], found._terms.money.name
    npv, direct = (float(a.sel(option=best)) for a in (found.npv, found.npv_without_wider))
    size, several = f"{amounts(found, [abs(npv)])[0]} {unit}", found.npv.size > 1
    if found.caveats:
        return (
            "The inputs fail a check, so no option can be recommended until they are confirmed. "
            f"On the figures as given, {best if npv > 0 else 'doing nothing'} comes first."
        )
    if npv <= 0:
        which = f"every option costs more than it brings, and even {best}" if several else best
        said = f"Doing nothing is best: {which} has a net present value of −{size}."
        if npv == 0:
            said = f"Doing nothing is as good as {best}, whose net present value is 0."
    else:
        which = "has the highest" if several else "is better than doing nothing, with a"
        said = f"{best} {which} net present value{', ' if several else ' of '}{size}."
        said = f"The option {said}"
    without = found.npv_without_wider
    other = str(without.idxmax().item()) if without.max() > 0 else None
    if other != (best if npv > 0 else None) and npv != direct:
        said += f" Without the wider impacts, {other or 'doing nothing'} would be best."
    if not (found.present_cost > 0).sel(option=best):
        said += f" No cost is set against {best}."
    return said


def failed_checks(found: CostBenefit) -> list[Check]:
    """Return the caveats, and the cases of the sensitivity analysis that have no result."""
    failures = filter(None, (outcome.failure for outcome in found._outcomes))
    cases = [Check("Sensitivity analysis", as_sentence(text), False) for text in failures]
    return [*traffic.checks(found.caveats), *cases]


def options(found: CostBenefit) -> Table:
    """List the options in the order in which they were given."""
    rows = []
    for name, about, stages, *_ in found._terms.options:
        opens = [f"{stage.opening} ({stage.project.name})" for stage in stages]
        rows.append([name, all_of(opens) if stages[1:] else str(stages[0].opening), about])
    return table("", ["Option", "Opens", "What it is"], rows, words=3)


def account(found: CostBenefit) -> Table:
    """List each line's present value, with the totals and the measures of worth."""
    names = ranked(found)
    own = found.to_dataset().sel(option=names)

    def of_groups(*groups: str) -> list[list[str]]:
        chosen = (line for line, group in found._groups.items() if group in groups)
        values = {line: own.present_value.sel(line=line).values for line in chosen}
        return [[capital(line), *amounts(found, v)] for line, v in values.items() if v.any()]

    def total(title: str, values: Any) -> list[str]:
        return [title, *amounts(found, values.values)]

    rows = [
        *of_groups(USERS, OTHERS),
        total("= Benefits without wider impacts", own.present_benefit - own.present_wider),
        *of_groups(WIDER),
        total("= Benefits with wider impacts", own.present_benefit),
        *of_groups(COSTS),
        total("= Costs", -own.present_cost),
        total("Net present value without wider impacts", own.npv_without_wider),
        total("Net present value", own.npv),
        ["Benefit-cost ratio without wider impacts", *ratios(own.bcr_without_wider.values)],
        ["Benefit-cost ratio", *ratios(own.bcr.values)],
        ["Internal rate of return", *(returns(found, name) for name in names)],
    ]
    caption = (
        "The ratios divide by the costs: capital with its optimism bias, operation and maintenance "
        "and renewals, less the residual value. Revenue is a benefit. Lines of 0 are not shown."
    )
    title = f"Present values, in {found._terms.money.name}"
    return table(title, ["", *names], rows, caption, most=_MOST_ROWS)


def incidence(found: CostBenefit, name: str) -> Table:
    """Show who gains and who pays for one option, without its empty rows and columns."""
    cells = found.incidence.sel(option=name)
    cells = cells.isel(effect=cells.any("party").values, party=cells.any("effect").values)
    rows = [
        [capital(effect), *(s if v else "" for s, v in zip(amounts(found, row), row, strict=True))]
        for effect, row in zip(cells.effect.values.tolist(), cells.values, strict=True)
    ]
    for row, total in zip(rows, amounts(found, cells.values.sum(axis=1)), strict=True):
        row.append(total)
    rows.append(["Total", *amounts(found, [*cells.values.sum(axis=0), cells.values.sum()])])
    caption = (
        f"Present values in {found._terms.money.name}. Transfers cancel along their rows, and the "
        "grand total is the net present value. Savings on freight and business travel are shown "
        "where they arise, although prices and wages pass them on to households."
    )
    header = ["", *map(capital, cells.party.values.tolist()), "Total"]
    return table(f"Benefit incidence: {name}", header, rows, caption, most=_MOST_ROWS)


def switching(found: CostBenefit) -> Table:
    """List the switching values of the totals and of the main lines."""
    names = ranked(found)
    sizes = abs(found.present_value)
    main = (sizes > _MAIN * np.maximum(abs(found.present_benefit), found.present_cost)).any(
        "option"
    )
    items = [*lines.TOTALS, *main.line.values[main.values].tolist()]
    items = [item for item in items if item not in (lines.CHARGES, lines.REVENUE, lines.BIAS)]
    values = found.switching_value.sel(option=names, item=items).values.T
    rows = (
        [capital(i), *(_per_cent(v, "+") for v in own)]
        for i, own in zip(items, values, strict=True)
    )
    caption = (
        "The change in one item alone that brings the net present value to 0. A dash means that "
        "even the loss of the whole item would not."
    )
    return table("Switching values", ["", *names], rows, caption)


def sensitivity(found: CostBenefit) -> Table:
    """List the net present value, with the benefit-cost ratio, in each case."""
    names, rows = ranked(found), []
    if found._outcomes:
        own = found.to_dataset().sel(option=names)
        cases = zip(
            own.case.values.tolist(), own.sensitivity_npv.T, own.sensitivity_bcr.T, strict=True
        )
        for case, npv, bcr in [("central case", own.npv, own.bcr), *cases]:
            pairs = zip(amounts(found, npv.values), ratios(bcr.values), strict=True)
            rows.append([capital(case), *(f"{value} ({ratio})" for value, ratio in pairs)])
    caption = (
        "The net present value, and in brackets the benefit-cost ratio. For values of time, demand "
        "and sigma, the Armington elasticity of substitution, every modelled year is solved again."
    )
    return table("Sensitivity analysis", ["", *names], rows, caption)


def reference_year(found: CostBenefit, name: str) -> int:
    """Return the last modelled year, or that of the option's last opening if it is later."""
    terms = found._terms
    option = next(option for option in terms.options if option.name == name)
    year = max(terms.modelled[-1].year, option.stages[-1].opening)
    return min(year, int(terms.years[option.in_use][-1]))


def economy(found: CostBenefit) -> Table:
    """Set GDP and jobs beside welfare."""
    names = ranked(found)
    years = [reference_year(found, name) for name in names]
    gdp = (found.gdp.sum("region") @ found.discount_factor).sel(option=names)

    def yearly(array: Any) -> list[Any]:
        return [array.sel(option=n, year=year).values for n, year in zip(names, years, strict=True)]

    rows = [
        [
            "Benefits, present value",
            *amounts(found, found.present_benefit.sel(option=names).values),
        ],
        ["Real GDP, present value", *amounts(found, gdp.values)],
        ["In the year", *map(str, years)],
        ["Real GDP in that year", *(number(v.sum(), signed=True) for v in yearly(found.gdp))],
    ]
    if "jobs" in found.results:
        moved = (number(v.clip(0).sum()) for v in yearly(found.jobs))
        rows.append(["Jobs added in the regions that gain jobs", *moved])
    caption = (
        "GDP is another measure of the same effects, so it must not be added to the benefits. It "
        "leaves out travellers' own time, and the spending on the works."
        + " The number of workers is fixed, so one region's new jobs come from others."
        * ("jobs" in found.results)
    )
    return table("GDP and jobs, beside welfare", ["", *names], rows, caption)
