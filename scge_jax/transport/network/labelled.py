"""pandas and xarray values for a network. They are aligned by their labels, or refused."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.core.alignment import aligned, is_positional, places_of
from scge_jax.core.indexed import indexed
from scge_jax.core.labels import PAIR, Labels, spelling
from scge_jax.core.parameters import has_index
from scge_jax.errors import InputError, listing, note
from scge_jax.late import pandas

_SIDES = {"origin": "o|orig[a-z]*|from", "destination": "d|dest[a-z]*|to"}
_KEYS = {"zones": "zone", "nodes": "node", "links": "id"}
"""The column that names a table's rows."""


def between_zones(name: str, values: Any, zones: Sequence[str]) -> np.ndarray:
    """Return numbers as [origin, destination], in the order of the zones. Missing ones are NaN."""
    if has_index(values):
        values = _with_sides_named(values)
    labels = Labels({"region": zones})
    if (table := indexed(name, values)) is not None:
        by_place = [is_positional(index, "origin") for index in table.indexes]
        orders = [
            places_of(index, zones) for index in table.indexes if index.keys and not index.counts
        ]
        if any(by_place) and any(-1 not in order and order != sorted(order) for order in orders):
            raise InputError(
                f"{name} has its zones along one side only, in another order than the network's, "
                "so the order of the other side is not known. Label both sides.",
                parameter=name,
            )
    return np.asarray(aligned(name, values, PAIR, labels))


def _with_sides_named(values: Any) -> Any:
    """Rename indexes such as o_zone_id and dtaz. With other names, the first is the origin."""

    def side(name: Any) -> Any:
        forms = {axis: rf"({words})([ _]?(zone|taz).*)?" for axis, words in _SIDES.items()}
        return next(
            (a for a, form in forms.items() if re.fullmatch(form, spelling(str(name)))), name
        )

    if hasattr(values, "dims"):
        values = values.rename({name: side(name) for name in values.dims if side(name) != name})
        return values if values.ndim != 2 or set(values.dims) & set(PAIR) else values.to_pandas()
    for axis, index in enumerate(values.axes):
        values = values.set_axis(index.set_names([*map(side, index.names)]), axis=axis)
    return values


def by_label(name: str, values: Any) -> Any:
    """Return a Series or a DataArray as a dict with text keys, and anything else as it is."""
    if (table := indexed(name, values)) is None:
        return values
    if table.values.ndim == 0:
        return float(table.values)
    keys = table.indexes[0].keys
    if table.values.ndim != 1 or keys is None or len(set(map(spelling, keys))) < len(keys):
        raise InputError(
            f"{name} must have one number for each of its labels, and each label once."
        )
    return dict(zip(keys, table.values.tolist(), strict=True))


def as_columns(name: str, table: Any) -> dict[str, Any]:
    """Return a table's columns by their names in lower case, with their rows in one order.

    An index that is named after a column is that column. A masked cell is None.
    """
    if hasattr(table, "to_dataframe"):
        table = table.to_dataframe()
    if hasattr(table, "columns"):
        taken = [str(column).casefold() for column in table.columns]
        wanted = {_KEYS.get(name), *("from", "to") * (name == "links")} - set(taken)
        levels = [level for level in table.index.names if str(level).casefold() in wanted]
        table = table.reset_index(levels) if levels else table
    keys = [str(key).casefold() for key in table]
    for key in (key for key in keys if keys.count(key) > 1):
        raise InputError(f"{name} has two columns called {key}. Keep one.", parameter=name)
    columns = {key: table[given] for key, given in zip(keys, table, strict=True)}
    series = {
        key: cells.to_series() if hasattr(cells, "dims") else cells
        for key, cells in columns.items()
        if has_index(cells) and cells.ndim == 1
    }
    for key, cells in series.items():
        cells = cells.iloc[_rows(name, key, cells.index, columns, series)]
        columns[key] = cells.astype(object).where(cells.notna(), None).to_numpy()
    return {
        key: cells.tolist() if np.ma.isMaskedArray(cells) else cells
        for key, cells in columns.items()
    }


def _rows(
    name: str, key: str, index: Any, columns: Mapping[str, Any], series: Mapping[str, Any]
) -> Any:
    """Return where each row of the table is in the `index` of its column `key`.

    That is by the index of the table's first column, by its pairs of nodes, or by its row names.
    """

    first = "from" if name == "links" else _KEYS.get(name, "")
    own = series[first].index if first in series else None
    if own is not None and index.equals(own):
        return slice(None)
    counts = index.equals(pandas.RangeIndex(len(index)))
    choices = {"the index of " + first: own} if own is not None else {}
    given = {k: series.get(k, v) for k, v in columns.items() if np.ndim(v) == 1}
    if (naming := _KEYS.get(name)) in given and naming != key:
        choices[f"the column {naming}"] = given[naming]
    if index.nlevels == 2 and given.keys() >= {"from", "to"}:
        choices["from and to"] = list(zip(given["from"], given["to"], strict=True))
        index = index.swaplevel() if index.names == ["to", "from"] else index
    places = {_text(label): n for n, label in enumerate(index)}
    fits = {
        by: [places[_text(label)] for label in labels]
        for by, labels in choices.items()
        if sorted(map(_text, labels)) == sorted(places) and len(places) == len(index)
    }
    if counts and own is None:
        fits = {"position": list(range(len(index)))} | fits
    if not fits:
        raise InputError(
            f"{name}: the index of {key} ({listing(map(str, index), 4)}) does not have each row of "
            f"the table once. Index it by {naming}, or pass .to_numpy() to go by position.",
            parameter=name,
        )
    (by, rows), *others = fits.items()
    for other in (other for other, order in others if order != rows):
        note(f"{name}: the index of {key} fits both {by} and {other}. It is matched by {by}.")
    return rows


def _text(label: Any) -> str:
    if isinstance(label, tuple):
        return "\0".join(map(_text, label))
    return spelling(str(label)).removesuffix(".0")
