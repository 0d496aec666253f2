"""A sweep's changes, written as text: `iceberg[origin=North,both_ways]*=0.5:1:20`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.cli.brackets import PATTERN, read_cells, read_number
from scge_jax.core.change import Change
from scge_jax.core.model import Model
from scge_jax.core.selection import Selection
from scge_jax.core.shocks import refuse_settings
from scge_jax.errors import InputError, located, unknown
from scge_jax.io.tables.columns import Table, records
from scge_jax.io.tables.rows import REMARKS, Dialect, open_sheet

_MOST_VALUES = 10**8
_DISTRIBUTIONS = {
    "uniform": "LOW,HIGH",
    "normal": "MEAN,SD",
    "lognormal": "MEDIAN,SD_OF_LOG",
    "triangular": "LOW,MODE,HIGH",
}


def read_variation(text: str, model: Model) -> Change:
    """Read `CELLS=VALUES`."""
    head, equals, values = text.rpartition("=")
    with located(repr(text)):
        _refuse_setting(text, model)
        if not equals:
            raise InputError(f"its values should be after an equals sign, as in {text}=2,4,8.")
        return _change(head, _values(values.strip()))


def read_distribution(text: str, model: Model) -> Change:
    """Read `CELLS=DISTRIBUTION`. Each label along an axis that stands alone gets its own."""
    head, _, values = text.rpartition("=")
    with located(repr(text)):
        _refuse_setting(text, model)
        cells = read_cells(head, "sigma[sector]=uniform(2,8)")
        distribution = _values(values.strip())
        if not hasattr(distribution, "ppf"):
            raise InputError(f"this needs a distribution: {', '.join(_DISTRIBUTIONS)}.")
        cells.change(distribution).cells(model)  # Refuses unknown labels here, with their place.
        axes = model.parameters[cells.name].axes
        ones = np.ones(Selection(cells.name, axes, model.labels, {}, cells.axes).shape)
    arguments = (ones * number for number in distribution.args)
    return cells.change(distribution.dist(*arguments, **distribution.kwds))


def _refuse_setting(text: str, model: Model) -> None:
    """Do so before the values are read, since a setting's are words."""
    refuse_settings(model, [re.split(r"[\[*=]", text)[0].strip().casefold()])


def read_batch(path: Path, model: Model) -> list[Change]:
    """Read a table with `CELLS` at the head of each column, and a scenario on each row."""
    known = {*model.parameters, *model.settings}

    def is_header(cells: list[str]) -> bool:
        heads = (re.fullmatch(PATTERN, cell) for cell in cells)
        return any(head and head[1].casefold() in known for head in heads)

    sheet = open_sheet(path, Dialect(), is_header, "sigma,transport_cost*")
    table = Table(sheet, list(records(sheet, [])))
    headings = [heading.casefold() for heading in sheet.header if heading]
    if len(set(headings)) < len(headings):
        raise InputError(f"{path} has two columns with the same heading. Keep one.")
    changes = []
    for number, heading in enumerate(sheet.header):
        if heading.casefold() not in ("", "scenario", *REMARKS):
            with located(path):
                _refuse_setting(heading, model)
            (values,) = table.numbers([number])
            with located(f"{path}, column {heading!r}"):
                changes.append(_change(heading, values))
                changes[-1].cells(model)
    return changes


def _change(head: str, values: Any) -> Change:
    cells = read_cells(head, "sigma=2,4,8 or iceberg[origin=North]*=0.5:1:20")
    if cells.axes:
        raise InputError(f"{cells.axes[0]!r} should be AXIS=LABEL, or both_ways or foreign alone.")
    return cells.change(values)


def _numbers(text: str, separator: str) -> list[float]:
    form = "values like 2,4,8 or 1:10:100 or uniform(2,8)"
    return [read_number(part, form) for part in text.split(separator)]


def _values(text: str) -> Any:
    if call := re.fullmatch(r"(\w+)\s*\((.*)\)", text):
        return _distribution(call[1].casefold(), _numbers(call[2], ","))
    if ":" not in text:
        return _numbers(text, ",")
    *ends, count = _numbers(text, ":")
    if len(ends) != 2 or not count.is_integer() or not 1 <= count <= _MOST_VALUES:
        raise InputError(f"a range is FROM:TO:COUNT, with a whole COUNT up to {_MOST_VALUES:,}.")
    return np.linspace(ends[0], ends[1], int(count))


def _distribution(name: str, numbers: list[float]) -> Any:
    from scipy import stats

    if name not in _DISTRIBUTIONS:
        raise InputError(unknown("distribution", name, _DISTRIBUTIONS))
    match name, numbers:
        case "uniform", [low, high] if low < high:
            return stats.uniform(low, high - low)
        case "normal", [mean, spread] if spread > 0:
            return stats.norm(mean, spread)
        case "lognormal", [median, spread] if median > 0 and spread > 0:
            return stats.lognorm(spread, scale=median)
        case "triangular", [low, mode, high] if low <= mode <= high and low < high:
            return stats.triang((mode - low) / (high - low), low, high - low)
    raise InputError(f"write {name}({_DISTRIBUTIONS[name]}), with a spread above 0.")
