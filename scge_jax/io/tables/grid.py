"""Any sheet of a CSV file or a workbook, as an array of numbers and the text among them."""

import contextlib
import csv
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.errors import InputError, located, unknown
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.error_cells import ERRORS
from scge_jax.io.tables.numbers import parse_number, two_readings
from scge_jax.io.tables.ranges import cell_name, parse_range
from scge_jax.io.tables.rows import SEPARATORS, Dialect, csv_rows, lines_of
from scge_jax.io.tables.workbook import (
    MOST_CELLS,
    ErrorCell,
    cell_text,
    is_workbook,
    refuse_errors,
    sheet_rows,
    too_many_cells,
    worksheets,
)
from scge_jax.io.text import existing, read_text
from scge_jax.models.labels import spelling

_DASHES = frozenset(["-", "--", "–", "—", "−", "‐", "－", "―", "ー"])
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
    path, dialect = existing(path), dialect or Dialect()
    if not is_workbook(path):
        lines = list(lines_of(read_text(path, dialect.encoding)))
        separator, mark = _separator_and_mark(lines)
        rows = (cells for _, cells in csv_rows(path, lines, separator))
        mark = dialect.decimal or mark
        return _collect(str(path), rows, mark, mark or ("" if separator == ";" else "."))
    names = worksheets(path)
    same = [name for name in names if sheet is None or spelling(name) == spelling(sheet)]
    if not same:
        raise InputError(f"{path}: {unknown('sheet', sheet, names)}")
    name = f"{path}, sheet {same[0]}" if len(names) > 1 else str(path)
    cells = sheet_rows(path, same[0])
    head = list(itertools.islice(cells, 2 * LABEL_ROWS))
    texts = [cell for row in head for cell in row if cell and isinstance(cell, str)]
    mark = dialect.decimal or _vote(texts)[1]
    return _collect(name, itertools.chain(head, cells), mark, mark or ".")


def _vote(cells: list[str]) -> tuple[int, str | None]:
    """Return about how many cells are numbers, and the decimal mark that fits more of them."""
    step = len(cells) // 2000 + 1
    points, commas = (
        sum(not math.isnan(parse_number(cell, mark)) for cell in cells[::step]) for mark in ".,"
    )
    return step * max(points, commas), None if points == commas else ".,"[commas > points]


def _separator_and_mark(lines: list[str]) -> tuple[str, str | None]:
    """Return the separator and the decimal mark with which most of a sample reads as numbers."""
    stride = min(sum(map(len, lines)) // 2**16, len(lines) // 20)
    sample = [line[: csv.field_size_limit() // 2] for line in lines[:: -max(stride, 1)]]
    scores = {}
    for separator in SEPARATORS:
        rows = (next(csv.reader([line], delimiter=separator), []) for line in sample)
        cells = [cell for row in rows if len(row) > 1 for cell in row if cell.strip()]
        scores[separator] = _vote(cells), len(cells)
    separator = max(scores, key=lambda each: (scores[each][0][0], scores[each][1]))
    return separator, scores[separator][0][1]


def _collect(name: str, rows: Iterable[list[Any]], mark: str | None, plain: str) -> Grid:
    """Sort cells into numbers and text. `plain` is the mark of a bare number such as 1.234."""
    known, found, width = {"": 0}, [], 0
    errors = {}
    number = functools.lru_cache(2**16)(functools.partial(_readings, mark=mark, plain=plain))
    for row, cells in enumerate(rows):
        values, codes = np.full(len(cells), np.nan), np.zeros(len(cells), np.int32)
        for column in _left_over(cells, values, 0 if row < LABEL_ROWS else LABEL_COLUMNS, plain):
            text = " ".join(cell_text(cells[column]).split())
            readings = _stored(cells[column], number)
            if len(readings) > 1:
                raise two_readings(f"{name}, cell {cell_name(row, column)}", text, *readings)
            values[column] = value = readings[0] if readings else math.nan
            if isinstance(cells[column], ErrorCell):
                errors[row, column] = cells[column]
            elif text in ERRORS.values():  # A spreadsheet wrote it into a CSV file.
                errors[row, column] = ErrorCell.at(f"{name}, cell {cell_name(row, column)}", text)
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
    grid = Grid(name, np.full(shape, np.nan), np.zeros(shape, np.int32), list(known), errors)
    for row, values, codes in found:
        grid.numbers[row, : len(values)], grid.codes[row, : len(codes)] = values, codes
    return grid


def _left_over(cells: list[Any], values: np.ndarray, start: int, plain: str) -> Iterator[int]:
    """Fill `values` at one go from `start` on, if all is plain there. Yield the other columns."""
    rest = cells[start:] if start and plain else []
    kinds = set(map(type, rest))
    if kinds == {str} and plain == ",":
        rest = [cell.replace(".", "_").replace(",", ".") for cell in rest]
    texts = rest if kinds == {str} else [cell for cell in rest if isinstance(cell, str)]
    # Python reads 1_0 as a number, and a workbook's text may have either mark.
    doubtful = "_" in "".join(texts) or (plain == "," and kinds != {str} and any(texts))
    if rest and kinds <= {str, float, int} and not doubtful:
        with contextlib.suppress(ValueError):
            values[start:] = np.array(list(map(_QUICK.get, rest, rest)), dtype=float)
    return (n for n in np.flatnonzero(~np.isfinite(values)).tolist() if cells[n] != "")


def _stored(cell: Any, readings: Callable[[str], list[float]]) -> list[float]:
    if isinstance(cell, str):
        return readings(cell.strip())
    return [float(cell)] if type(cell) in (int, float) else []


def _readings(text: str, mark: str | None, plain: str) -> list[float]:
    """Return the numbers that some text may be. With no `mark` there can be two."""
    if text in _DASHES:
        return [0.0]
    if plain == "." and "_" not in text:
        with contextlib.suppress(ValueError):
            return [value] if math.isfinite(value := float(text)) else []
    return sorted({v for each in mark or ".," if math.isfinite(v := parse_number(text, each))})
