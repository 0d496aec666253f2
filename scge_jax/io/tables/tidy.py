"""Tidy tables: one column for each axis, then `value`."""

import difflib
from array import array
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scge_jax.accounts.matching import Matrix, distinct
from scge_jax.core.labels import Labels, spelling
from scge_jax.core.parameters import check_size
from scge_jax.errors import InputError, located, note, unknown
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.columns import positions, records
from scge_jax.io.tables.numbers import read_numbers
from scge_jax.io.tables.rows import REMARKS, Dialect, Row, Sheet, open_sheet
from scge_jax.io.tables.workbook import refuse_errors

_NO_VALUE = ("", ".", "..", "na", "n/a", "#n/a", "nan")


@dataclass(frozen=True)
class Column:
    """One axis of a table."""

    names: list[str]
    """The labels, in order of appearance."""
    codes: np.ndarray
    """For each row, its label's place in `names`."""

    def first_rows(self) -> np.ndarray:
        """Return the row in which each label first appears."""
        return np.unique(self.codes, return_index=True)[1]


@dataclass(frozen=True)
class Tidy:
    """A table as it was read, before its labels are matched to a model's."""

    path: Path
    axes: tuple[str, ...]
    """The parameter's axes. The table may leave some out."""
    columns: dict[str, Column]
    values: np.ndarray
    lines: np.ndarray

    def place(self, row: int) -> str:
        """Name a row by its file and line."""
        return f"{self.path}, line {self.lines[row]}"

    def _cells(self, labels: Labels) -> tuple[np.ndarray, tuple[int, ...]]:
        """Return each row's flat position, and the shape, with 1 for each axis left out."""
        shape = tuple(len(labels[axis]) if axis in self.columns else 1 for axis in self.axes)
        flat = np.zeros(len(self.values), dtype=np.int64)
        for axis, length in zip(self.axes, shape, strict=True):
            flat *= length
            if column := self.columns.get(axis):
                places = np.zeros(len(column.names), dtype=np.int64)
                for code, row in enumerate(column.first_rows()):
                    with located(self.place(row)):
                        places[code] = labels.position(axis, column.names[code])
                flat += places[column.codes]
        return flat, shape

    def to_array(self, labels: Labels) -> np.ndarray:
        """Return an array that broadcasts over the parameter, with NaN where there is no row."""
        flat, shape = self._cells(labels)
        self.refuse_duplicates(flat)
        values = np.full(shape, np.nan)
        values.flat[flat] = self.values
        return values

    def to_matrix(self) -> Matrix:
        """Return a table of two axes under its own labels."""
        sides = list(self.columns.values())
        (rows, down), (columns, across) = (distinct(side.names) for side in sides)
        down, across = down[sides[0].codes], across[sides[1].codes]
        check_size(str(self.path), shape := (len(rows), len(columns)))
        self.refuse_duplicates(down * shape[1] + across)
        values = np.full(shape, np.nan)
        values[down, across] = self.values
        return Matrix(str(self.path), rows, columns, values)

    def refuse_duplicates(self, cells: np.ndarray) -> None:
        """Refuse a row that gives the same cell as an earlier one."""
        if (np.diff(np.sort(cells)) == 0).any():
            firsts = np.unique(cells, return_index=True)[1]
            row = int(np.setdiff1d(np.arange(len(cells)), firsts)[0])
            cell = ", ".join(f"{axis} {c.names[c.codes[row]]}" for axis, c in self.columns.items())
            raise InputError(
                f"{self.place(row)}: {cell or 'the value'} is a duplicate of line "
                f"{self.lines[(cells == cells[row]).argmax()]}. Keep one row, or add the two up."
            )

    def place_of(self, labels: Labels, cell: tuple[int, ...] | None) -> str:
        """Name the line that gives a cell of the parameter, or else just the file."""
        if cell is None:
            return str(self.path)
        flat, shape = self._cells(labels)
        rows = np.flatnonzero(flat == np.ravel_multi_index(cell, shape, mode="clip"))
        return self.place(rows[0]) if rows.size else str(self.path)


def read_tidy(
    path: Path, axes: tuple[str, ...], dialect: Dialect, gaps: bool = False, result: str = ""
) -> Tidy:
    """Read a table with these axes. With `gaps`, a row whose value is blank or NA is left out.

    `result` picks one from a file of several results, such as `scge solve` writes.
    """

    def is_header(cells: list[str]) -> bool:
        names = {cell.casefold() for cell in cells if cell}
        return "value" in names and (len(names) > 1 or not axes)

    sheet = open_sheet(path, dialect, is_header, ",".join([*axes, "value"]))
    names = [name.casefold() for name in sheet.header]
    found = positions(sheet.path, names, {name: [name] for name in (*axes, "value")})
    results = names.index("result") if result and "result" in names else None
    if results is None:
        _check_others(sheet, found.values(), [axis for axis in axes if axis not in found])
    value = found.pop("value")

    def given(row: Row) -> str | None:
        text = row[1][value]
        is_other = results is not None and spelling(row[1][results]) != result
        return None if is_other or (gaps and text.strip().casefold() in _NO_VALUE) else text

    return replace(collect(sheet, found, given), axes=axes)


def collect(sheet: Sheet, labels: Mapping[str, int], value: Callable[[Row], str | None]) -> Tidy:
    """Gather each axis's column. `value` returns a row's number as text, or None to skip it."""
    seen: list[dict[str, int]] = [{} for _ in labels]
    codes, lines, texts = [array("i") for _ in labels], array("i"), []
    gathered = list(zip(labels.values(), seen, codes, strict=True))
    for row in records(sheet, seen):
        if (text := value(row)) is not None:
            line, cells = row
            for position, known, column in gathered:
                column.append(known.setdefault(cells[position], len(known)))
            texts.append(text)
            lines.append(line)

    refuse_errors(label for known in seen for label in known)
    columns = {
        axis: Column([unescaped(name.strip()) for name in known], np.array(column))
        for axis, known, column in zip(labels, seen, codes, strict=True)
    }

    def place(row: int) -> str:
        cell = ", ".join(filter(None, (c.names[c.codes[row]] for c in columns.values())))
        return f"{sheet.path}, line {lines[row]}" + (f" ({cell})" if cell else "")

    for axis, found in columns.items():
        if "" in found.names:
            raise InputError(
                f"{place(found.first_rows()[found.names.index('')])}: there is no {axis}. Give "
                "every row all of its labels, and remove any totals."
            )
    values = read_numbers(texts, place, sheet.decimal, sheet.semicolons)
    return Tidy(sheet.path, tuple(labels), columns, values, np.array(lines))


def _check_others(sheet: Sheet, found: Collection[int], missing: list[str]) -> None:
    """Refuse a column that may be a misspelt axis or value, and name any other that is not used."""
    refuse_errors(sheet.header if missing else ())
    for n, heading in enumerate(sheet.header):
        if n not in found and (name := heading.casefold()):
            if name not in REMARKS and (missing or difflib.get_close_matches(name, ["value"])):
                raise InputError(f"{sheet.path}: {unknown('column', heading, [*missing, 'value'])}")
            note(f"{sheet.path}: the column {heading!r} is not used.")
