"""Tables of links, nodes and zones, under any of the headings that people and GMNS give them."""

import difflib
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from scge_jax.accounts.words import is_total
from scge_jax.errors import InputError, listing, note
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.columns import Headings, Table, matches, positions, records
from scge_jax.io.tables.numbers import MOST_DEGREES
from scge_jax.io.tables.rows import REMARKS, Dialect, open_sheet
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.models.labels import spelling
from scge_jax.transport.listed import Listed

_EMPTY = ("", "na", "n/a", "nan", "null", "none")
_DESCRIPTIVE = {*REMARKS, "name", "geometry", "geometry_id", "wkt_coord"}
_TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux"), 0.0),
}


def beside(file: Path, *names: str) -> Path | None:
    """Return the first of these files that is in the same folder, whatever its letter case."""
    found = {path.name.casefold(): path for path in file.parent.glob("*") if path.is_file()}
    return next((found[name.casefold()] for name in names if name.casefold() in found), None)


def heading(text: str) -> str:
    """Return a heading without its case, its spaces, and a unit in brackets."""
    return re.sub(r"[\s\-]+", "_", re.sub(r"[(\[].*[)\]]$", "", spelling(text)).strip())


def read_listed(
    path: Path,
    dialect: Dialect,
    known: Headings,
    required: Sequence[str],
    labels: Collection[str],
    truths: Collection[str] = (),
) -> Listed:
    """Read the `known` columns. All but `labels` and `truths` are numbers, with NaN where empty."""
    headings = {key: (key, *others) for key, others in known.items()}

    def is_header(cells: list[str]) -> bool:
        found = matches(list(map(heading, cells)), headings)
        return bool(found) and found.keys() >= set(required)

    sheet = open_sheet(path, dialect, is_header, ",".join(list(known)[:4]))
    refuse_errors(sheet.header)
    found = positions(sheet.path, names := list(map(heading, sheet.header)), headings)
    unused = {name: n for n, name in enumerate(names) if n not in found.values() and name}
    for name in unused:
        if close := difflib.get_close_matches(name, known.keys() - found.keys(), 1, 0.85):
            raise InputError(
                f"{sheet.path}: unknown column {name!r}. If it is {close[0]}, call it that; if "
                "not, give it a name less like it."
            )

    rows = list(records(sheet, [{}, {}]))
    keys = [rows[-1][1][found[key]] for key in required] if rows else []
    if any(map(is_total, keys)) or (keys and not any(keys) and is_total(rows[-1][1][0])):
        rows.pop()
    table = Table.of(sheet, rows)
    listed = Listed(sheet.path, {}, [line for line, _ in rows])
    listed.unused = [name for name, n in unused.items() if any(r[n].strip() for _, r in rows)]
    for key, place in found.items():
        listed.headings[key] = names[place]
        if unit := re.search(r"[(\[](.*)[)\]]$", spelling(sheet.header[place])):
            listed.units[key] = unit[1].strip()
        if key in labels:
            listed.columns[key] = [unescaped(cell.strip()) for cell in table.cells(place)]
        elif key in truths:
            listed.columns[key] = _truths(listed, key, table.cells(place))
    numeric = {key: place for key, place in found.items() if key not in listed.columns}
    degrees = all(names[place].startswith(("lon", "lat")) for place in numeric.values())
    values = table.numbers(list(numeric.values()), MOST_DEGREES if degrees else np.inf, _EMPTY)
    listed.columns |= dict(zip(numeric, values, strict=True))
    return listed


def finish(table: Listed, kept: Collection[str], used: Collection[str] = ()) -> Listed:
    """Drop all but the `kept` columns, and name those that were not `used` on the way."""
    idle = [table.headings[key] for key in table.headings if key not in (*kept, *used)]
    if names := [name for name in (*idle, *table.unused) if name not in _DESCRIPTIVE]:
        note(f"{table.path}: these columns are not used: {listing(names, 40)}.")
    table.columns = {key: cells for key, cells in table.columns.items() if key in kept}
    return table


def _truths(listed: Listed, key: str, cells: list[str]) -> np.ndarray:
    words = [spelling(cell) for cell in cells]
    for row, word in enumerate(words):
        if word not in _TRUTHS and word not in _EMPTY:
            raise InputError(f"{listed.place(row)}: {key} is {word!r:.40}. Write true or false.")
    return np.array([_TRUTHS.get(word, np.nan) for word in words])
