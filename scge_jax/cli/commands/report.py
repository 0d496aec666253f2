"""Write one HTML page on an appraisal, a solve, a sweep or a fit.

examples:
  scge report demo --out report.html
  scge report demo --project new-road --project bypass --charts charts --chart-format png
  scge report my-model --network roads/network.toml --project bridge.toml --map regions.geojson
  scge report demo --scenario new-road
  scge report demo --scenario new-road --vary 'sigma*=0.5:2:20'

It reports the first that applies: a sweep, with --vary or --table; an appraisal, with --network
or --project; a solve, with --scenario; an appraisal, if MODEL holds a network.toml; else a solve.
A fit.json in MODEL adds its estimates. --draws also sets the solves for an appraisal's bands.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from scge_jax.cli import flags, roads
from scge_jax.cli.commands import sweep
from scge_jax.errors import InputError, SolveError, note, printable

_MOST_REGIONS = 12
"""In the heat map. Each takes a linear solve."""


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    roads.add_study(parser)
    parser.add_argument(
        "--out",
        dest="report",
        type=Path,
        default=Path("report.html"),
        metavar="FILE",
        help="the page (default: report.html)",
    )
    flags.add_drawing(parser)
    roads.add_projects(parser)
    flags.add_sweep(parser)


def run(options: Namespace) -> int:
    """Work the results out, and write the page. The status is 3 if a scenario failed."""
    import scge_jax as scge
    from scge_jax.cli import delivery
    from scge_jax.io.fit import read_fit
    from scge_jax.report.findings import DRAWS, check_draws

    delivery.check_targets(options)
    sweeps = bool(options.vary or options.table)
    terms = (options.cost, options.discount_rate, options.years)
    asked = options.network or options.project or options.feedback or terms != (None,) * 3
    if sweeps and asked:
        raise InputError("a report is of a sweep or of an appraisal. Make one for each.")
    appraises = asked or (not (sweeps or options.scenario) and roads.has_network(options))
    draws = DRAWS if options.draws is None or sweeps else options.draws
    check_draws(draws)
    if not (sweeps or appraises):  # Loading a network does this itself.
        roads.compile_quickly(options)
    if appraises:
        model, network = roads.load(options)
    else:
        model, network = scge.load(options.model, options.scenario), None
    delivery.check_map(options, model)
    fits = [read_fit(options.model, model)] if roads.beside(options, "fit.json") else []
    found: list[Any]
    if sweeps:
        shown = [*model.headline(), *({"household_ev"} & model.outputs.keys())]
        found = [sweep.solve_scenarios(model, options, None, shown)]
    elif appraises:
        found = _appraise(options, model, network)
    else:
        found = [scge.solve(model), *_heat_map(model)]
    found = [*found, *fits] if options.scenario or sweeps or appraises else [*fits, *found]
    whole = delivery.report(options, *found, model=model, draws=draws)
    print(printable(whole.summary))
    return 3 if sweeps and not found[0].converged.all() else 0


def _appraise(options: Namespace, model: Any, network: Any) -> list[Any]:
    """Appraise any projects, and rank any links. A ranking brings a heat map of its own."""
    import scge_jax as scge

    found: list[Any] = []
    if options.project or roads.beside(options, "project.toml") or network.links is None:
        projects = roads.projects(options, network)
        found.append(scge.appraise(model, network, *projects, feedback=options.feedback))
    if network.links is None:
        return [*found, *_heat_map(model)]
    return [*found, scge.rank_links(model, network, feedback=options.feedback)]


def _heat_map(model: Any) -> list[Any]:
    """Return how each region responds to the cost of shipping to each of the largest."""
    import scge_jax as scge
    from scge_jax.analysis.equilibrium import attempt
    from scge_jax.report.wording import largest

    regions = model.labels["region"]
    held = (name for name in ("value_added", "labor") if name in model.parameters)
    sizes = model.array(name) if (name := next(held, None)) else attempt(model)[0].income
    sizes = sizes.reshape(len(regions), -1).sum(axis=1)
    chosen = [regions[n] for n in largest(sizes, _MOST_REGIONS, "regions")[0]]
    try:
        found = scge.elasticities(
            model,
            "real_income" if "real_income" in model.outputs else "income",
            "iceberg" if model.cannot_change("transport_cost") else "transport_cost",
            wrt_at={"destination": chosen} if len(chosen) < len(regions) else None,
            uniform=["origin", "sector"],
            mode="forward",
        )
    except SolveError as error:
        note(f"the report has no heat map of elasticities: {error}")
        return []
    if found.isnull().any():
        note("the report has no heat map of elasticities, since some of them do not exist.")
        return []
    remark = " A column is all shipments to that region, its own included."
    if len(chosen) < len(regions):
        remark += f" They are the {len(chosen)} largest of {len(regions):,} regions."
    return [found.assign_attrs(remark=remark)]
