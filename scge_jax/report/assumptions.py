"""What went in: parameters, coefficients and projects, and checksums that pin them down."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from scge_jax.core.labels import counted
from scge_jax.core.model import Model
from scge_jax.core.swaps import Swapped
from scge_jax.errors import listing
from scge_jax.models.checksum import checksum
from scge_jax.report.parameter_names import choice, meaning, without_keys
from scge_jax.report.parts import Check, Table, table
from scge_jax.report.roads import works
from scge_jax.report.wording import capital, exact, number, spoken
from scge_jax.transport.appraisal.appraise import Appraisal
from scge_jax.transport.network.links import NUMBERS
from scge_jax.transport.network.network import MATRICES, Network

_MOST_LISTED, _MOST_NOTES = 8, 5_000
_COEFFICIENTS = {
    "time_unit": "Unit of the network's times",
    "toll_weight": "Time that one unit of toll counts as",
    "length_weight": "Time that one unit of length counts as",
    "value_of_time": "Money for an hour of one trip",
    "periods_per_year": "Times a year that the trips are made",
    "money_unit": "Money of tolls and time in one unit of the model's",
    "truck_share": "Part of the trips that carries freight",
    "capacity_cost": "Price of a unit of capacity along a unit of length",
    "time_share": "Part of a freight bill that moves with travel cost",
    "iceberg_per_hour": "Part of a shipment's value lost in an hour",
    "iceberg_elasticity": "Elasticity of other trade costs to travel cost",
}
_SIGMA = (
    "The elasticity of substitution between origins is σ. The trade elasticity, by which the value "
    "of a flow falls with its cost, is σ − 1."
)
_HEADER = ("Assumption", "Value")


def _text(value: Any, word: Callable[[Any], Any] = str) -> str:
    if isinstance(value, Mapping):
        pairs = ((key, _text(each, word), isinstance(each, str)) for key, each in value.items())
        return listing(
            (f"{key}{':' * is_text} {said}" for key, said, is_text in pairs), _MOST_LISTED
        )
    if isinstance(value, list | tuple) and not isinstance(value, Swapped):
        return listing((_text(each, word) for each in value), _MOST_LISTED)
    return exact(value) if isinstance(value, float | int | np.number) else str(word(value))


def _in_brief(model: Model, name: str) -> str:
    """Give one value, or those along the one axis on which they differ, or their range."""
    values, axes = model.array(name), model.parameters[name].axes
    varying = [n for n in range(values.ndim) if np.ptp(values, axis=n).any()]
    if not varying:
        return exact(values.flat[0])
    if len(varying) == 1 and values.shape[varying[0]] <= _MOST_LISTED:
        line = values[tuple(slice(None) if n in varying else 0 for n in range(values.ndim))]
        return _text(dict(zip(model.labels[axes[varying[0]]], line, strict=True)))
    return (
        f"{exact(values.min())} to {exact(values.max())}, by {', '.join(axes[n] for n in varying)}"
    )


def of_model(model: Model) -> list[Table]:
    """List the behavioural parameters, the options, how the benchmark was built, and the shocks."""
    sizes = ", ".join(counted(len(names), kind) for kind, names in model.labels.sets.items())
    rows, shocks = [["Kind and size", f"{model.kind}, with {sizes}"]], []
    for name, parameter in model.parameters.items():
        if parameter.shock and not model.is_default(name):
            shocks.append(name)
        elif model.is_given(name) and not (parameter.shock or parameter.benchmark):
            rows.append([meaning(model, name), _in_brief(model, name)])
    for name in model.settings:
        if name != "numeraire" and (value := getattr(model, name)) is not None:
            rows.append([meaning(model, name), _text(value, partial(choice, model, name))])
    rows.append(["Numeraire, in which money is measured", without_keys(model.numeraire_name())])
    notes = list(_provenance(model))
    is_ces = model.report_layout and getattr(model, "trade_form", "ces") == "ces"
    remark = _SIGMA * bool(is_ces and "sigma" in model.parameters)
    tables = [
        table("The model", _HEADER, rows, remark, 2),
        table("How the benchmark was built", ["Step", "What was done"], notes, "", 2, _MOST_NOTES),
    ]
    if shocks:
        cells = (row for name in shocks for row in _shock(model, name))
        caption = "Rates and rises are levels, as is a price of emissions. The others are ratios."
        tables.append(table("The scenario", ["Shock", "Where", "Value"], cells, caption, 2))
    return tables


def _provenance(model: Model) -> Iterator[list[str]]:
    """Yield each step's notes. A guessed sigma is named for as long as any cell still has it."""
    for step in model.provenance:
        notes, guess = list(step.notes), step.guessed_sigma
        if guess is not None and "sigma" in model.parameters:
            guessed = model.array("sigma") == guess
            where = "" if guessed.all() else f" in {guessed.sum():,} of {guessed.size:,} cells"
            notes += [
                f"The source has no elasticities, so sigma = {guess:g}{where} is a guess."
            ] * bool(guessed.any())
        yield from ([step.name, note] for note in notes)


def cautions(model: Model) -> Iterator[Check]:
    """Yield the model's warnings on its shocks, such as a tariff that falls on home sales."""
    for name, parameter in model.parameters.items():
        if parameter.shock and not model.is_default(name):
            cells = _moved(model, name) & (model.array(name) != 0)
            if said := model.caution(name, cells):
                yield Check(capital(spoken(name)), said, False)


def _moved(model: Model, name: str) -> np.ndarray:
    usual = model.parameters[name].default
    usual = model.replace(**{name: None}).array(name) if usual is None else usual
    return ~np.isclose(model.array(name), usual, rtol=1e-12, atol=1e-14)


def _shock(model: Model, name: str) -> Iterator[list[str]]:
    """Yield the cells that moved, without the axes along which they are alike."""
    parameter = model.parameters[name]
    values = np.where(_moved(model, name), model.array(name), np.inf)
    alike = [(values == values.take([0], n)).all() for n in range(values.ndim)]
    axes = [axis for axis, same in zip(parameter.axes, alike, strict=True) if not same]
    values = values[tuple(0 if same else slice(None) for same in alike)]
    moved = np.isfinite(values)
    if moved.sum() > 2 * _MOST_LISTED:
        span = f"{exact(values[moved].min())} to {exact(values[moved].max())}"
        yield [
            meaning(model, name),
            f"{moved.sum():,} of {moved.size:,} cells by {', '.join(axes)}",
            span,
        ]
        return
    for cell in np.argwhere(moved):
        yield [
            meaning(model, name),
            model.labels.place(axes, list(cell)) or "everywhere",
            exact(values[tuple(cell)]),
        ]


def of_network(network: Network) -> Table:
    """List the coefficients that turn times and tolls into money."""
    links = "matrices" if network.links is None else counted(len(network.links.tail), "link")
    size = f"{counted(len(network.zones.names), 'zone')}, {links}"
    rows = [["Size", f"{size}, {number(network.trips.sum())} trips a period"]]
    for field in dataclasses.fields(network.valuation):
        if (value := getattr(network.valuation, field.name)) is not None:
            rows.append([_COEFFICIENTS.get(field.name, capital(spoken(field.name))), _text(value)])
    unvalued = network.trips.any() and network.valuation.value_of_time is None
    caption = "With no value of time, travellers' time is not counted." * bool(unvalued)
    return table("The network", _HEADER, rows, caption, 2)


def of_projects(found: Appraisal) -> list[Table]:
    """List each project's terms, and what it does."""
    header = ["Project", "Cost", "Upkeep a year", "Discount rate", "In use", "Growth a year"]
    terms = (
        [
            p.name,
            exact(p.cost),
            exact(p.upkeep),
            "–" if p.days else f"{exact(100 * p.discount_rate)}%",
            f"{exact(p.days)} days"
            if p.days
            else f"years {p.opening} to {p.opening + p.years - 1}",
            "–" if p.days else f"{exact(100 * p.growth)}%",
        ]
        for p in found.projects
    )
    caption = "The table of trips is fixed: a project changes their routes, not their number."
    if found.feedback:
        caption = "Freight trips follow the economy's shipments. Other trips change only route."
    if any(project.trips is not None for project in found.projects):
        caption += " A project with its own table of trips uses that."
    changes = (row for project in found.projects for row in _changes(found, project))
    return [
        table("Costs and terms", header, terms, caption),
        table("What is built or closed", ["Project", "Where", "Change"], changes, words=3, most=30),
    ]


def _changes(found: Appraisal, project: Any) -> Iterator[list[str]]:
    before, after = found.base.network, found.traffic[project.name].network
    for work in works(before, after):
        yield [project.name, work.link, work.what + f": {work.detail}" * bool(work.detail)]
    times = zip(before.zones.internal_time, after.zones.internal_time, strict=True)
    for zone, (old, new) in zip(before.zones.names.names, times, strict=True):
        if not np.isnan(new) and old != new:
            yield [project.name, f"within {zone}", f"time set to {exact(new)}"]
    for name in MATRICES:
        if (given := getattr(project, name)) is not None:
            cells = before.matrix(name, given) != getattr(before, name)
            yield [
                project.name,
                capital(spoken(name)),
                f"replaced, with {counted(int(cells.sum()), 'cell')} changed",
            ]


def network_checksum(network: Network) -> str:
    """Return the SHA-256 of a network's names, coefficients and arrays."""
    zones, coefficients = network.zones, vars(network.valuation)
    words = zones.names.names, zones.region, network.link_names(), coefficients
    arrays = [network.trips, network.time_matrix, network.toll_matrix, network.through]
    arrays += [zones.node, zones.weight, np.nan_to_num(zones.internal_time, nan=-1)]
    if network.links is not None:
        arrays += [getattr(network.links, key) for key in ("tail", "head", *NUMBERS)]
    return checksum(words, arrays)
