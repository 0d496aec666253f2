"""Scenario files: a list of changes, made in order."""

from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.core.change import Change, apply_all, note_ineffective
from scge_jax.core.labels import ROUTE
from scge_jax.core.model import Model
from scge_jax.core.selection import SWITCHES
from scge_jax.core.shocks import refuse_settings, require_parameter
from scge_jax.errors import InputError, located, note
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.tables.tidy import Tidy, read_tidy
from scge_jax.io.text import as_list, as_number, as_path, as_text, lower_keys, read_toml

_VALUES = ("times", "set", "table")


def read_scenario(
    model: Model, file: Path, encoding: str | None = None
) -> tuple[Model, list[Change]]:
    """Return the model with a scenario file's changes made, and those changes."""
    misplaced = ("parameters", *model.settings)
    document = read_toml(file, ("about", "change", *Dialect._fields, *misplaced), encoding)
    with located(file):
        refuse_settings(model, document)
        if "parameters" in document:
            refuse_settings(model, lower_keys(document["parameters"]))
            raise InputError(
                "[parameters] belongs in model.toml. Start each change with [[change]]."
            )
        dialect, entries = Dialect.take_from(document, encoding), document.get("change", [])
        if not isinstance(entries, list):
            raise InputError("start each change with [[change]], in double brackets.")
    if not entries:
        note(f"{file} has no [[change]], so it changes nothing.")
    steps: list[tuple[str, Change, Tidy | None, Any]] = []
    for number, entry in enumerate(entries, 1):
        with located(place := f"{file}, change {number}"):
            change, table = _read_change(model, lower_keys(entry), file.parent, dialect)
            cells = change.cells(model)  # Refuses unknown labels here, where the place is known.
            if table and not np.any(cells):
                note(f"{place} changes nothing: {table.path} has no row for the cells chosen.")
            steps.append((place, change, table, cells))
    changes = [change for _, change, *_ in steps]
    try:
        changed = apply_all(model, changes)
    except InputError as error:
        for place, change, table, cells in reversed(steps):
            anywhere = error.cell is None or cells is None
            if change.parameter == error.parameter and (anywhere or cells[error.cell]):
                where = table.place_of(model.labels, error.cell) if table else place
                raise InputError(f"{where}: {error}") from None
        raise InputError(f"{file}: {error}") from None
    note_ineffective(model, changes, [place for place, *_ in steps])
    return changed, changes


def _read_change(
    model: Model, entry: dict[str, Any], folder: Path, dialect: Dialect
) -> tuple[Change, Tidy | None]:
    refuse_settings(model, entry)
    if "parameter" not in entry:
        raise InputError('say what changes, with a line such as parameter = "sigma".')
    name = as_text("parameter", entry.pop("parameter")).casefold()
    axes = require_parameter(model, name, to_change=True)
    entry = lower_keys(entry, (*axes, *_VALUES, *SWITCHES))
    how = [key for key in _VALUES if key in entry]
    if len(how) != 1:
        raise InputError("give exactly one of times, set and table.")
    # In a file, a number is a label and never a position.
    keywords: dict[str, Any] = {a: [*map(str, as_list(entry[a]))] for a in axes if a in entry}
    for switch in SWITCHES:
        keywords[switch] = entry.get(switch, False)
        if not isinstance(keywords[switch], bool):
            raise InputError(f"{switch} must be true or false, without quotes.")
    if how != ["table"]:
        if reason := model.refusal(name, keywords):
            raise InputError(reason)
        keywords[how[0]] = as_number(how[0], entry[how[0]])
        return Change(name, **keywords), None
    table = read_tidy(folder / as_path("table", entry["table"]), axes, dialect)
    cells = np.broadcast_to(table.to_array(model.labels), model.labels.shape(axes))
    if keywords["both_ways"] and axes[:2] == ROUTE[:2]:
        cells = np.where(np.isnan(cells), cells.swapaxes(0, 1), cells)
    return Change(name, set=cells, **keywords).only(~np.isnan(cells)), table
