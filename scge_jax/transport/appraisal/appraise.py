"""`appraise`: who gains from a project, how much, and whether it is worth its cost."""

from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from scge_jax.activity import announced_as
from scge_jax.analysis.equilibrium import NamedResults
from scge_jax.core.labels import PAIR, REGION
from scge_jax.core.model import Model, require_model
from scge_jax.errors import InputError, SolveError, located, note
from scge_jax.late import xarray
from scge_jax.transport.appraisal import user_benefits, years
from scge_jax.transport.appraisal.economy import Counterfactual
from scge_jax.transport.appraisal.study import State, Study
from scge_jax.transport.appraisal.user_benefits import Travel
from scge_jax.transport.assignment.assign import Assignment
from scge_jax.transport.network.caveats import Caveat, announced, from_files, of_economy, of_project
from scge_jax.transport.network.classes import PURPOSES
from scge_jax.transport.network.network import Network, require_network
from scge_jax.transport.network.project import Project

_RATIOS = (
    "real_income",
    "consumer_price",
    "output",
    "price",
    "purchase_price",
    "factor_price",
    "employment",
    "population",
    "consumption",
    "residents",
    "rent",
    "effective_density",
)
_BY_CLASS = ("vehicle_class", "mode")

Arrays = dict[str, tuple[tuple[str, ...], Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal(NamedResults):
    """Labelled arrays whose first axis is `project`: `found.ev`, `found.npv` and so on."""

    results: "dict[str, xarray.DataArray]"
    model: Model
    projects: tuple[Project, ...]
    base: Assignment
    """The traffic without any project."""
    traffic: dict[str, Assignment]
    """The traffic with each project, by its name."""
    feedback: bool
    caveats: tuple[Caveat, ...] = ()
    """The reasons to doubt these results, each of which was given as a warning."""
    _responses: dict[str, Counterfactual] = field(default_factory=dict)

    def to_dataset(self) -> "xarray.Dataset":
        """Return all the results together."""
        return xarray.Dataset(self.results, attrs={"numeraire": self.model.numeraire_name()})

    def __repr__(self) -> str:
        return f"<Appraisal of {', '.join(self.traffic)} with {', '.join(self.results)}>"


@announced_as("Appraising the projects")
def appraise(
    model: Model, network: Network, *projects: Project, feedback: bool = False
) -> Appraisal:
    """Judge each project against the network and the model as they are.

    With `feedback`, the trips of freight and of commuters follow the economy's until both agree.
    With a dynamic model, present values follow its years, and all else is for its benchmark.

    Raises:
        SolveError: If the traffic or the economy has no equilibrium with some project.
    """

    require_network(network)
    if not projects or not all(isinstance(project, Project) for project in projects):
        raise InputError("appraise needs one or more projects, from Project() or load_project().")
    names = [project.name for project in projects]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"two projects are called {name}. Give each a name of its own.")
    require_model(model)
    networks, dynamic = [], None if model.static_model() is model else model
    for project in projects:
        with located(project.name):
            networks.append(project.applied_to(network))
            if dynamic is not None:
                years.require_fit(dynamic, project)
            if networks[-1].trips.any() and not network.trips.any():
                raise InputError("it has trips, so the network needs those without it.")
    study = Study(model, network, feedback)
    valued = network.classes or network.valuation.value_of_time or study.economy.values_time.any()
    if network.trips.any() and not valued and (network.valuation.truck_share or 0) < 1:
        note("only freight is counted. For other travellers, give the network a value_of_time.")

    before = study.coupling.travel(network, study.base)
    labels: dict[str, Any] = {"purpose": PURPOSES, "component": user_benefits.COMPONENTS}
    for axis in ("vehicle_class", "mode"):
        labels[axis] = list(dict.fromkeys(getattr(each, axis) for each in before))
    parts, traffic, responses, caveats = [], {}, {}, study.caveats
    for project, changed in zip(projects, networks, strict=True):
        caveats += from_files(project) + announced(of_project(project, network, changed))
        try:
            state = study.state(changed)
            part = _account(study, state, project, dynamic) | _economy(study, state)
            parts.append(part | _travel(study, state, before, labels))
        except (InputError, SolveError) as error:
            raise type(error)(f"{project.name}: {error}") from None
        caveats += announced(study.coupling.project_caveats(project.name, state.traffic))
        flagged = of_economy(state.economy.equilibrium, project.name)
        caveats += tuple(c for c in flagged if c._replace(project=None) not in caveats)
        traffic[project.name], responses[project.name] = (
            state.traffic.without_routes(),
            state.economy,
        )
    results = {
        name: (("project", *axes), np.stack([part[name][1] for part in parts]))
        for name, (axes, _) in parts[0].items()
    }
    for name, values in _totals(network, before, labels).items():
        results[f"base_{name}"] = _BY_CLASS, values
    links, by_link = _by_link(study.base, list(traffic.values()))
    labels |= {"project": tuple(names), "link": links}
    arrays = {
        name: xarray.DataArray(
            values, {axis: list(labels.get(axis) or model.labels[axis]) for axis in axes}, axes
        )
        for name, (axes, values) in (results | by_link).items()
    }
    base = study.base.without_routes()
    return Appraisal(arrays, model, projects, base, traffic, feedback, caveats, responses)


def _account(study: Study, state: State, project: Project, dynamic: Model | None) -> Arrays:
    """Set the whole benefit beside the conventional one. Their difference is the wider effect."""
    economy, response = study.economy, state.economy
    savings = {f"{purpose}_saving": each for purpose, each in economy.savings(response).items()}
    conventional = sum(savings.values()) + state.travellers.sum() + state.tolls
    benefit = study.benefit(state, study.weights(None, None))
    present_benefit, present_cost = project.present_values(benefit)
    paths: Arrays = {}
    if dynamic is not None:
        yearly, worth = years.over_the_years(dynamic, economy, response, project)
        further = worth - project.present_values(float(response.ev.sum()))[0]
        paths = {"yearly_ev": (("year", "region"), yearly), "dynamic_effect": ((), further)}
        present_benefit += further
    figures = {
        "benefit": benefit,
        "rule_of_half": conventional,
        "wider": benefit - conventional,
        **savings,
        "time_saving": state.travellers.sum(),
        "tolls": state.tolls,
        "present_benefit": present_benefit,
        "present_cost": present_cost,
        "npv": present_benefit - present_cost,
        "bcr": present_benefit / present_cost if present_cost else np.nan,
        "residual": float(response.equilibrium.residual),
        "traffic_gap": state.traffic.gap,
    }
    if study.feedback:
        figures["feedback_gap"] = state.disagreement
    travellers = study.averages.member @ state.travellers
    by_region = {
        "regional_freight_saving": economy.rule_of_half(response),
        "regional_time_saving": travellers,
        "regional_benefit": response.ev + travellers * ~economy.values_time,
    }
    if economy.values_time.any():
        at_work = economy.respond(response.rises._replace(trip=0 * response.rises.trip))
        by_region["free_time"] = response.ev - at_work.ev
    return (
        paths
        | {name: ((), value) for name, value in figures.items()}
        | {name: (REGION, values) for name, values in by_region.items()}
    )


def _economy(study: Study, state: State) -> Arrays:
    """Return welfare, and the economy's changes as ratios to the base."""
    response, coefficients, outputs = state.economy, study.economy.coefficients, study.model.outputs
    before, after = map(
        jax.device_get, (study.economy.baseline.results, response.equilibrium.results)
    )
    ratios = {n: after[n] / before[n] for n in _RATIOS if n in outputs}
    found: Arrays = {
        **{
            name: (outputs[name].axes, value) for name, value in (response.welfare | ratios).items()
        },
        "gdp": (REGION, before["gdp"] * (after["real_gdp"] / before["real_gdp"] - 1)),
        "travel_cost": (PAIR, 1 + response.rises.route * coefficients.per_route_cost),
        "freight_volume": (PAIR, 1 + response.traffic_growth[0]),
        "trade_volume": ((*PAIR, "sector"), 1 + response.growth),
    }
    if "commuters" in after:
        more = after["commuters"] - before["commuters"]
        found |= {"jobs": (REGION, more.sum(axis=0)), "commuters": (PAIR, more)}
    return found


def _totals(
    network: Network, travel: list[Travel], labels: dict[str, Any]
) -> dict[str, np.ndarray]:
    counted = network.trips.any() and network.valuation.periods_per_year
    return user_benefits.totals(travel, labels, network.valuation) if counted else {}


def _travel(study: Study, state: State, before: list[Travel], labels: dict[str, Any]) -> Arrays:
    """Split the users' benefit, and return the change in a year's traffic."""
    network, after = study.network, study.coupling.travel(state.network, state.traffic)
    prices = network.valuation
    split = user_benefits.components(
        before, after, (prices.periods_per_year or 0) / prices.money_unit
    )
    inside = study.economy.savings(state.economy)
    gains = study.coupling.by_purpose(state.traffic, state.travellers)
    gains += [inside.get(purpose, 0.0) for purpose in PURPOSES]
    rest = gains - split.sum(axis=1)
    if not network.classes:  # Freight's time is then valued by the model's bill.
        split[-1, 0], rest[-1] = split[-1, 0] + rest[-1], 0.0
    split[:, -1] = np.where(abs(rest) > 1e-9 * abs(split).sum(), rest, 0.0)
    old, new = (_totals(network, each, labels) for each in (before, after))
    changes: Arrays = {name: (_BY_CLASS, new[name] - old[name]) for name in old}
    return {"user_benefit": (("purpose", "component"), split)} | changes


def _by_link(base: Assignment, others: list[Assignment]) -> tuple[tuple[str, ...], Arrays]:
    """Return every link that any network has, with NaN wherever it is missing."""
    if base.network.links is None:
        return (), {}
    names = [traffic.network.link_names() for traffic in (base, *others)]
    place = {name: n for n, name in enumerate(dict.fromkeys(n for own in names for n in own))}

    def by_link(name: str, axes: tuple[str, ...], values: list[np.ndarray]) -> Arrays:
        found = np.full((len(names), *values[0].shape[:-1], len(place)), np.nan)
        for row, own, each in zip(found, names, values, strict=True):
            row[..., [place[link] for link in own]] = each
        return {name: (("project", *axes), found[1:]), f"base_{name}": (axes, found[0])}

    every = (base, *others)
    found = by_link("flow", ("link",), [each.flow for each in every])
    found |= by_link("time", ("link",), [each.time for each in every])
    if vehicles := [each.by_class.vehicles() for each in every if each.by_class]:
        found |= by_link("class_flow", ("vehicle_class", "link"), vehicles)
    return tuple(place), found
