"""Any sheet of a CSV file or a workbook, as an array of numbers and the text among them."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.errors import InputError, located
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.numbers import (
    DASHES,
    bare_mark,
    bare_numbers,
    decimal_mark,
    readings,
    two_readings,
)
from scge_jax.io.tables.ranges import cell_name, parse_range
from scge_jax.io.tables.rows import Comment, Dialect, Source, sources
from scge_jax.io.tables.workbook import (
    MOST_CELLS,
    ErrorCell,
    cell_text,
    is_workbook,
    refuse_errors,
    too_many_cells,
    worksheets,
)
from scge_jax.io.text import existing

_NO_VALUE = (".", "..", "...", "…", ":")
"""What offices print in an empty cell."""
_QUICK = {"": "nan", "-": "0"}
LABEL_ROWS, LABEL_COLUMNS = 60, 12
"""Up to here a number may be a label, so its spelling is kept: 01 is not 1."""

Positions = Sequence[int] | np.ndarray


@dataclass(frozen=True)
class Grid:
    """One sheet. Rows and columns count from 0, so A1 is (0, 0)."""

    name: str
    """The file, and the sheet if there are several."""
    numbers: np.ndarray
    """NaN where a cell is empty or holds text. A dash is 0."""
    codes: np.ndarray
    """Each cell's place in `texts`, or 0 if no text is kept for it."""
    texts: list[str]
    errors: dict[tuple[int, int], ErrorCell] = field(default_factory=dict)
    """The cells that hold an error such as #REF!. They count as text too."""
    comments: set[int] = field(default_factory=set)
    """The rows that are marked as comments. Their cells are kept, as a heading may start with #."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and columns."""
        return self.numbers.shape

    def place(self, row: int, column: int) -> str:
        """Name a cell for a message."""
        return f"{self.name}, cell {cell_name(row, column)}"

    def text(self, row: int, column: int) -> str:
        """Return any cell as a label, with single spaces. An empty cell gives empty text."""
        code, number = self.codes[row, column], self.numbers[row, column]
        return self.texts[code] if code or math.isnan(number) else cell_text(number)

    def amounts(self) -> np.ndarray:
        """Mark the cells that hold a number, or an error where one may have been meant."""
        marked = ~np.isnan(self.numbers)
        for cell in self.errors:
            marked[cell] = True
        return marked

    def refuse_errors(self, rows: Positions, columns: Positions) -> None:
        """Refuse an error such as #REF! in cells that are used."""
        if self.errors:
            down, across = set(rows), set(columns)
            refuse_errors(e for (r, c), e in self.errors.items() if r in down and c in across)

    def span(self, text: str) -> tuple[range, range]:
        """Return the rows and columns of a range such as D4:CM91, CN:DC or 92:113."""
        if not self.numbers.size:
            raise InputError(f"{self.name} is empty, so it has no range {text}.")
        with located(self.name):
            rows, columns = parse_range(text)
            rows, columns = rows or range(self.shape[0]), columns or range(self.shape[1])
            if rows.stop > self.shape[0] or columns.stop > self.shape[1]:
                last = cell_name(self.shape[0] - 1, self.shape[1] - 1)
                raise InputError(f"the range {text} goes past the last cell, which is {last}.")
        return rows, columns

    def block(self, rows: Positions, columns: Positions) -> np.ndarray:
        """Return a copy of cells that must be numbers. An empty cell is 0, and text is refused."""
        cells = np.ix_(np.asarray(rows, dtype=int), np.asarray(columns, dtype=int))
        values = self.numbers[cells]
        empty = np.isnan(values)
        if (wrong := empty & (self.codes[cells] > 0)).any():
            self.refuse_errors(rows, columns)
            down, across = np.unravel_index(wrong.argmax(), wrong.shape)
            row, column = int(rows[down]), int(columns[across])
            raise InputError(
                f"{self.place(row, column)}: {self.text(row, column)!r:.40} is not a number. Write "
                "one there with the same decimal mark as the others, or leave it empty for 0."
            )
        values[empty] = 0.0
        return values


def sheet_names(path: Path) -> list[str]:
    """Return a workbook's sheets. A CSV file has one, whose name is empty."""
    path = existing(path)
    return worksheets(path) if is_workbook(path) else [""]


def read_grid(path: Path, sheet: str | None = None, dialect: Dialect | None = None) -> Grid:
    """Read a CSV file, or a sheet of a workbook: by default the first."""
    return as_grid(next(sources(path, dialect or Dialect(), sheet)))


def as_grid(source: Source) -> Grid:
    """Sort a sheet's cells into numbers and text."""
    name, mark = source.name, source.decimal or decimal_mark(source.sample())
    known, found, width = {"": 0}, [], 0
    errors, comments = {}, set()

    @functools.lru_cache(2**16)
    def numbers_in(text: str) -> list[float]:
        return [0.0] if text in DASHES else readings(text, mark, source.semicolons)

    for row, (_, cells) in enumerate(source.rows()):
        if cells and isinstance(cells[0], Comment):
            comments.add(row)
        values, codes = np.full(len(cells), np.nan), np.zeros(len(cells), np.int32)
        start = 0 if row < LABEL_ROWS else LABEL_COLUMNS
        for column in _left_over(cells, values, start, bare_mark(mark, source.semicolons)):
            cell = cells[column]
            text = " ".join(cell_text(cell).split())
            if text in _NO_VALUE:
                continue
            numbers = [float(cell)] if type(cell) in (int, float) else numbers_in(text)
            if len(numbers) > 1:
                raise two_readings(f"{name}, cell {cell_name(row, column)}", text, *numbers)
            values[column] = value = numbers[0] if numbers else math.nan
            if isinstance(cell, ErrorCell):
                errors[row, column] = cell
            may_label = row < LABEL_ROWS or column < LABEL_COLUMNS
            if math.isnan(value) or (may_label and text != cell_text(value)):
                codes[column] = known.setdefault(unescaped(text), len(known))
        used = np.flatnonzero((codes > 0) | ~np.isnan(values))
        if used.size:
            found.append((row, values[: used[-1] + 1], codes[: used[-1] + 1]))
            width = max(width, used[-1] + 1)
            if (row + 1) * width > MOST_CELLS:
                raise too_many_cells(name)
    shape = (found[-1][0] + 1 if found else 0, width)
    arrays = np.full(shape, np.nan), np.zeros(shape, np.int32)
    grid = Grid(name, *arrays, list(known), errors, comments)
    for row, values, codes in found:
        grid.numbers[row, : len(values)], grid.codes[row, : len(codes)] = values, codes
    return grid


def _left_over(cells: list[Any], values: np.ndarray, start: int, mark: str | None) -> Iterator[int]:
    """Fill `values` at one go from `start` on, if all is plain there. Yield the other columns."""
    rest = cells[start:] if start else []
    kinds = set(map(type, rest))
    if kinds == {str}:
        if (plain := bare_numbers(list(map(_QUICK.get, rest, rest)), mark)) is not None:
            values[start:] = plain
    elif kinds <= {str, float, int} and all(c in _QUICK for c in rest if type(c) is str):
        values[start : start + len(rest)] = np.array(list(map(_QUICK.get, rest, rest)), dtype=float)
    return (n for n in np.flatnonzero(~np.isfinite(values)).tolist() if cells[n] != "")
