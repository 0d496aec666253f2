"""Tidy tables: one column for each axis, then `value`."""

import difflib
from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scge_jax.accounts.matching import Matrix, distinct
from scge_jax.core.labels import Labels, spelling
from scge_jax.core.parameters import check_size
from scge_jax.errors import InputError, listing, located, note, unknown
from scge_jax.io.tables.bulk import in_bulk
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.columns import positions, records
from scge_jax.io.tables.numbers import read_numbers
from scge_jax.io.tables.parquet import ParquetTable, is_parquet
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
        return np.searchsorted(np.maximum.accumulate(self.codes), np.arange(len(self.names)))

    @classmethod
    def in_order(cls, names: Sequence[str], codes: np.ndarray) -> "Column":
        """Return it from labels in any order, of which some may be on no row."""
        firsts = np.full(len(names), len(codes))
        np.minimum.at(firsts, codes, np.arange(len(codes)))
        order = np.argsort(firsts)
        used = [names[n].strip() for n in order if firsts[n] < len(codes)]
        return cls(used, np.argsort(order).astype(np.int32)[codes])


@dataclass(frozen=True)
class Tidy:
    """A table as it was read, before its labels are matched to a model's."""

    path: Path
    axes: tuple[str, ...]
    """The parameter's axes. The table may leave some out."""
    columns: dict[str, Column]
    values: np.ndarray
    lines: np.ndarray
    unit: str = "line"
    """What `lines` counts. A Parquet file has rows."""

    def place(self, row: int) -> str:
        """Name a row by its file and line."""
        return f"{self.path}, {self.unit} {self.lines[row]}"

    def labelled_place(self, row: int) -> str:
        """Name a row by its labels too."""
        cell = ", ".join(filter(None, (c.names[c.codes[row]] for c in self.columns.values())))
        return self.place(row) + (f" ({cell})" if cell else "")

    def require_labels(self) -> None:
        """Refuse a row that lacks one of its labels."""
        for axis, found in self.columns.items():
            if "" in found.names:
                raise InputError(
                    f"{self.labelled_place(found.first_rows()[found.names.index('')])}: there is "
                    f"no {axis}. Give every row all of its labels, and remove any totals."
                )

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
                f"{self.place(row)}: {cell or 'the value'} is a duplicate of {self.unit} "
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

    example = ",".join([*axes, "value"])
    if is_parquet(path):
        if not is_header((table := ParquetTable(path)).header):
            found = listing(filter(None, table.header)) or "none"
            raise InputError(f"{path} should have columns like {example}, but it has {found}.")
        return _read_parquet(table, axes, dialect, gaps, result)
    sheet = open_sheet(path, dialect, is_header, example)
    labels, value, results = _layout(sheet.path, sheet.header, axes, result)

    def given(row: Row) -> str | None:
        text = row[1][value]
        is_other = results is not None and spelling(row[1][results]) != result
        return None if is_other or (gaps and text.strip().casefold() in _NO_VALUE) else text

    if results is None and (plain := in_bulk(sheet, value)):
        texts = {axis: plain.texts[position] for axis, position in labels.items()}
        columns = {
            axis: Column.in_order([unescaped(cell.strip()) for cell in cells], codes)
            for axis, (cells, codes) in texts.items()
        }
        return Tidy(sheet.path, axes, columns, plain.values, plain.lines)
    return replace(collect(sheet, labels, given), axes=axes)


def _layout(
    path: Path, header: list[str], axes: tuple[str, ...], result: str
) -> tuple[dict[str, int], int, int | None]:
    """Return the places of the axes, of the values, and of the results' names if one is wanted.

    Refuse a column that may be a misspelt axis or value, and name any other that is not used.
    """
    names = [name.casefold() for name in header]
    found = positions(path, names, {name: [name] for name in (*axes, "value")})
    results = names.index("result") if result and "result" in names else None
    missing = [axis for axis in axes if axis not in found]
    refuse_errors(header if missing and results is None else ())
    for n, (heading, name) in enumerate(zip(header, names, strict=True)):
        if results is None and name and n not in found.values():
            if name not in REMARKS and (missing or difflib.get_close_matches(name, ["value"])):
                raise InputError(f"{path}: {unknown('column', heading, [*missing, 'value'])}")
            note(f"{path}: the column {heading!r} is not used.")
    return found, found.pop("value"), results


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
    table = Tidy(sheet.path, tuple(labels), columns, np.empty(0), np.array(lines))
    table.require_labels()
    values = read_numbers(texts, table.labelled_place, sheet.decimal, sheet.semicolons)
    return replace(table, values=values)


def _read_parquet(
    file: ParquetTable, axes: tuple[str, ...], dialect: Dialect, gaps: bool, result: str
) -> Tidy:
    labels, value, results = _layout(file.path, file.header, axes, result)

    def rows_where(position: int, holds: Callable[[str], bool]) -> np.ndarray:
        cells, codes = file.texts(position)
        return np.array(list(map(holds, cells)))[codes]

    wanted = np.ones(file.rows, bool)
    if results is not None:
        wanted &= rows_where(results, lambda cell: spelling(cell) == result)
    if gaps:
        wanted &= rows_where(value, lambda cell: cell.strip().casefold() not in _NO_VALUE)
    rows, columns = np.flatnonzero(wanted), {}
    for axis, position in labels.items():
        names, codes = file.texts(position)
        columns[axis] = Column.in_order(names, codes[rows])
    table = Tidy(file.path, axes, columns, np.empty(0), rows + 1, "row")
    table.require_labels()
    return replace(table, values=file.values(value, rows, table.labelled_place, dialect.decimal))
