"""The reports of a ranking of links, and of a plan for a budget."""

from typing import Any

import numpy as np

from scge_jax.report import marks, roads, traffic, welfare
from scge_jax.report.parts import Figure, Findings, Headline, Section, Setting, table
from scge_jax.report.sections.sensitivity import travel_elasticities
from scge_jax.report.wording import capital, counted, exact, largest, number
from scge_jax.transport.budget import Plan
from scge_jax.transport.ranking import Ranking

_MOST_BARS, _MOST_ROWS, _MOST_REGIONS = 12, 10, 12
_FOR_EACH = {
    "spending": "unit of money spent on capacity",
    "capacity": "unit of added capacity",
    "time": "unit of free-flow time saved",
}
_COLUMNS = {
    "per_spending": "Per money spent",
    "per_capacity": "Per capacity",
    "per_time": "Per time saved",
    "flow": "Flow",
}


def describe(found: Ranking, setting: Setting) -> Findings:
    """Colour the network by return, and list the best links."""
    returns, network, each = (
        found.results[f"per_{found.by}"],
        found.base.network,
        _FOR_EACH[found.by],
    )
    names, values = returns["link"].values.tolist(), returns.values
    weights = dict(zip(found.weights["region"].values.tolist(), found.weights.values, strict=True))
    counts = [region for region, weight in weights.items() if weight]
    weighted = any(weight != 1 for weight in weights.values())
    whose = f" to {counts[0]}" if weighted and len(counts) == 1 else ", as weighted" * weighted
    summary = (
        f"Of the network's {counted(len(names), 'link')}, {names[0]} is the most worth improving: "
        f"each {each} there returns {number(values[0])} a year{whose}."
    )
    if not values[0] > 0:
        summary = f"None of the network's {counted(len(names), 'link')} repays improving{whose}."
    harmful = int(np.sum(values < -1e-6 * np.nanmax(np.abs(values))))
    text = (
        "The return is the yearly benefit of a small improvement to one link of today's network, "
        "once traffic and the economy have adjusted. A large improvement usually earns less for "
        f"each unit. {welfare.coverage(found.model.outputs)}"
    ).strip()
    if harmful:
        text += f" On {counted(harmful, 'link')} it is negative: improving there does harm."
    marked = []
    if (appraisal := setting.appraisal) and appraisal.base.network is network:
        best = appraisal.projects[int(appraisal.npv.values.argmax())]
        marked = roads.works(network, appraisal.traffic[best.name].network)
    unit, blocks = f"Yearly return on each {each}", []
    in_place = returns.sel(link=network.link_names()).values
    if drawn := roads.network_map(network, in_place, found.base.flow, unit, setting.shapes, marked):
        blocks.append(Figure("returns", "The return on every link", drawn[1], drawn[0]))
    top = np.flatnonzero(np.isfinite(values))[:_MOST_BARS]
    spec = marks.bars([names[n] for n in top], {"": values[top]}, "Yearly return")
    caption = f"The best {len(top)} of {len(names):,}, by the return on each {each}."
    blocks.append(Figure("links", "The best links", caption, spec))
    columns = {
        title: found.results[key].values for key, title in _COLUMNS.items() if key in found.results
    }
    rows = zip(names, *columns.values(), strict=True)
    listed = table(
        "Returns by link",
        ["Link", *columns],
        rows,
        "Returns are money a year, for one unit.",
        most=_MOST_ROWS,
    )
    given = ([region, exact(weight)] for region, weight in weights.items())
    return Findings(
        "Which links are worth improving",
        traffic.reservation(found.caveats) + summary,
        [
            Headline("Best yearly return", number(values[0]), names[0]),
            Headline("Links ranked", f"{np.isfinite(values).sum():,} of {len(names):,}"),
            Headline("Links with a negative return", f"{harmful:,}"),
        ],
        [Section("Which links are worth improving", text, [*blocks, _heat_map(found), listed])],
        traffic.checks(found.base) + traffic.failed_checks(found.caveats),
        [table("The ranking's weights", ["Region", "Weight"], given)] * weighted,
    )


def _heat_map(found: Ranking) -> Figure:
    sizes = found.model.array("value_added").sum(axis=(1, 2))
    chosen, left = largest(sizes, _MOST_REGIONS, "regions", "economies")
    names = [found.model.labels["region"][n] for n in chosen]
    axes = "Real income of", "Travel to, from and within"
    spec = marks.heat_map(travel_elasticities(found, chosen), (names, names), axes, "Elasticity")
    caption = (
        "The change in the row's real income, in per cent, if all travel that touches the column "
        f"costs 1% more. It is the economy's exact derivative, with traffic held as it is.{left}"
    )
    return Figure("elasticities", "Who depends on whose roads", caption, spec)


def describe_plan(found: Plan, setting: Setting) -> Findings:
    """Show where the money goes, and what it gains over the simple rules."""
    spending, names = found.spending.values, found.spending["link"].values.tolist()
    used, total = int(np.sum(spending > 0)), spending.sum()
    rules, benefits = found.benefit["rule"].values.tolist(), found.benefit.values
    rival = 1 + int(benefits[1:].argmax())
    summary = (
        f"The plan spends {number(total)} on {counted(used, 'link')}, for a benefit of "
        f"{number(benefits[0])} a year. The better of two simple rules gives "
        f"{number(benefits[rival])}."
    )
    blocks: list[Any] = []
    if used and (network := setting.network) and set(network.link_names()) >= set(names):
        in_place = found.spending.reindex(link=network.link_names()).values
        if drawn := roads.network_map(network, in_place, None, "Money spent", setting.shapes):
            blocks.append(Figure("plan", "Where the money goes", drawn[1], drawn[0]))
    if top := min(used, _MOST_BARS):
        spec = marks.bars(names[:top], {"": spending[:top]}, "Money spent")
        left = f"The largest {top} of {used:,} are shown." * (top < used)
        blocks.append(Figure("spending", "The largest works", left, spec))
    spec = marks.bars([*map(capital, rules)], {"": benefits}, "Benefit, money a year")
    caption = (
        "One rule spends in proportion to traffic. The greedy one takes links in the order of "
        "their first return. The benefit includes any regional weights."
    )
    blocks.append(Figure("rules", "Against simple rules", caption, spec))
    rows = zip(names[:used], spending, found.capacity.values, strict=False)
    blocks += [table("The works", ["Link", "Money spent", "Capacity added"], rows, most=20)] * bool(
        used
    )
    outcome = (
        f"After {counted(found.evaluations, 'evaluation')}, moving the money to the best link "
        f"would add {found.gap:.2%} of the benefit at the margin. The search is local, and "
        "ends no lower than the simple rules."
    )
    return Findings(
        "How to spend the budget",
        traffic.reservation(found.caveats) + summary,
        [
            Headline("Benefit a year", number(benefits[0])),
            Headline("Money spent", number(total)),
            Headline("Links widened", f"{used:,} of {len(names):,}"),
        ],
        [Section("How to spend the budget", outcome, blocks)],
        traffic.failed_checks(found.caveats),
    )
