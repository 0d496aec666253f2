"""Tables of links, nodes and zones, under any of the headings that people and GMNS give them."""

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.words import is_total
from scge_jax.errors import InputError, listing, note
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.numbers import read_numbers
from scge_jax.io.tables.rows import REMARKS, Dialect, open_sheet
from scge_jax.io.tables.tidy import records
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.models.labels import spelling

Headings = Mapping[str, Sequence[str]]
"""For each column its other headings. Of two in one file, the earlier counts."""

_EMPTY = ("", "na", "n/a", "nan", "null", "none")
_DESCRIPTIVE = {*REMARKS, "name", "geometry", "geometry_id", "wkt_coord"}
_TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux"), 0.0),
}


@dataclass
class Listed:
    """A table that has been read: its columns, and the line of each row."""

    path: Path
    columns: dict[str, Any]
    lines: Sequence[int]
    headings: dict[str, str] = field(default_factory=dict)
    """The heading under which each column was found."""
    unit: str = "line"
    units: dict[str, str] = field(default_factory=dict)
    """What each heading has in brackets."""
    unused: list[str] = field(default_factory=list)
    """The headings of the columns that hold something, and were not read."""
    caveats: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        """Name a row by its file and line."""
        return f"{self.path}, {self.unit} {self.lines[row]}"

    def keep(self, rows: np.ndarray) -> None:
        """Leave the other rows out."""
        self.columns = {key: np.asarray(cells)[rows] for key, cells in self.columns.items()}
        self.lines = np.asarray(self.lines)[rows].tolist()

    def column(self, key: str, absent: Any = np.nan) -> np.ndarray:
        """Return a column, or one full of `absent`."""
        return np.asarray(self.columns.get(key, [absent] * len(self.lines)))

    def extend(self, **given: Any) -> None:
        """Add rows, as many as the first column given has. Their other cells are empty."""
        count = len(next(iter(given.values())))
        for key in {**self.columns, **given}:
            old = self.column(key)
            new = given.get(key, np.nan if old.dtype.kind == "f" else "")
            self.columns[key] = np.append(old, np.broadcast_to(new, count))
        self.lines = [*self.lines, *[self.lines[-1]] * count]

    def caution(self, text: str) -> None:
        """Warn of a guess that the results depend on, and keep it for the report."""
        self.caveats.append(f"{self.path.name}: {text}")
        note(f"{self.path}: {text}")

    def finish(self, kept: Collection[str], used: Collection[str] = ()) -> "Listed":
        """Drop all but the `kept` columns, and name those that were not `used` on the way."""
        idle = [self.headings[key] for key in self.headings if key not in (*kept, *used)]
        if names := [name for name in (*idle, *self.unused) if name not in _DESCRIPTIVE]:
            note(f"{self.path}: these columns are not used: {listing(names, 40)}.")
        self.columns = {key: cells for key, cells in self.columns.items() if key in kept}
        return self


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

    def places(cells: list[str]) -> dict[str, int]:
        names = list(map(heading, cells))
        found = {key: [n for n in (key, *others) if n in names] for key, others in known.items()}
        return {key: names.index(each[0]) for key, each in found.items() if each}

    def is_header(cells: list[str]) -> bool:
        return bool(found := places(cells)) and found.keys() >= set(required)

    sheet = open_sheet(path, dialect, is_header, ",".join(list(known)[:4]))
    found, names = places(sheet.header), list(map(heading, sheet.header))
    refuse_errors(sheet.header)
    for place in found.values():
        if names.count(names[place]) > 1:
            raise InputError(f"{sheet.path} has two columns called {names[place]}. Keep one.")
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
    if not rows:
        raise InputError(f"{sheet.path} has no rows below its header.")
    listed = Listed(
        sheet.path, {}, [line for line, _ in rows], {k: names[n] for k, n in found.items()}
    )
    listed.unused = [name for name, n in unused.items() if any(r[n].strip() for _, r in rows)]
    for key, place in found.items():
        if unit := re.search(r"[(\[](.*)[)\]]$", spelling(sheet.header[place])):
            listed.units[key] = unit[1].strip()
    texts = {key: [cells[place] for _, cells in rows] for key, place in found.items()}
    for key, cells in texts.items():
        refuse_errors(cells)
        if key in labels:
            listed.columns[key] = [unescaped(cell.strip()) for cell in cells]
        elif key in truths:
            listed.columns[key] = _truths(listed, key, cells)
    numeric = [key for key in texts if key not in listed.columns]
    cells = [cell for key in numeric for cell in texts[key]]
    filled = np.flatnonzero([cell.strip().casefold() not in _EMPTY for cell in cells])

    def place_of(n: int) -> str:
        column, row = divmod(filled[n], len(rows))
        return f"{listed.place(row)} ({numeric[column]})"

    values = np.full(len(cells), np.nan)
    if len(filled):  # One decimal mark holds for all columns, so any of them can settle it.
        given = [cells[n] for n in filled]
        degrees = all(listed.headings[key].startswith(("lon", "lat")) for key in numeric)
        largest = 360 if degrees else np.inf
        values[filled] = read_numbers(given, place_of, dialect.decimal, sheet.semicolons, largest)
    listed.columns |= dict(zip(numeric, values.reshape(len(numeric), len(rows)), strict=True))
    return listed


def _truths(listed: Listed, key: str, cells: list[str]) -> np.ndarray:
    words = [spelling(cell) for cell in cells]
    for row, word in enumerate(words):
        if word not in _TRUTHS and word not in _EMPTY:
            raise InputError(f"{listed.place(row)}: {key} is {word!r:.40}. Write true or false.")
    return np.array([_TRUTHS.get(word, np.nan) for word in words])
