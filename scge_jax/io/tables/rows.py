"""The one path from a CSV file or a workbook to rows of cells.

It holds the rules for the separator, for comments and for a spreadsheet's errors, and `numbers`
holds the rule for the decimal mark. Grids, tidy tables and matrices are views of its rows.
"""

import csv
import io
import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, note, unknown
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.numbers import is_number
from scge_jax.io.tables.ranges import cell_name
from scge_jax.io.tables.workbook import (
    ERROR,
    ErrorCell,
    Worksheet,
    cell_text,
    is_workbook,
    worksheet,
    worksheets,
)
from scge_jax.io.text import as_text, existing, read_text

_SEPARATORS = ",;\t|"
TITLE_ROWS = 50
_COVER_NUMBERS = 2

REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "source", "unit", "units"}
"""Headings of columns that are for people, and can never be a misspelt axis or parameter."""

Row = tuple[int, list[Any]]
"""A line number and the cells on it."""
IsData = Callable[[list[str]], bool]


class Comment(str):
    """The first cell of a row that starts with #, where that is no spreadsheet's error.

    A cell in quotes, or in a workbook, starts a comment only if it is alone on its row.
    """


class Dialect(NamedTuple):
    """What a TOML file may say about its tables, for when they do not show it themselves."""

    encoding: str | None = None
    decimal: str | None = None

    @classmethod
    def take_from(cls, document: dict[str, Any], encoding: str | None = None) -> "Dialect":
        """Read the two keys off a TOML document. `encoding` holds if it states none."""
        stated = {key: as_text(key, document[key]) for key in cls._fields if key in document}
        dialect = cls(encoding)._replace(**stated)
        if dialect.decimal not in (None, ".", ","):
            raise InputError('decimal must be "." or ",".')
        return dialect


class Source(NamedTuple):
    """A sheet of a workbook, or a text file split at one separator."""

    path: Path
    name: str
    """The file, and the sheet if there are several."""
    rows: Callable[[], Iterator[Row]]
    """Yields every row. A workbook's cells keep their types."""
    sample: Callable[[], list[str]]
    """Returns some cells with text, from which to tell the decimal mark."""
    separator: str
    decimal: str | None
    data: bytes = b""
    """A text file's, in UTF-8."""

    @property
    def semicolons(self) -> bool:
        """Whether cells are separated as they are in files with decimal commas."""
        return self.separator == ";"

    def filled_rows(self, is_data: IsData | None = None) -> Iterator[Row]:
        """Yield the rows as text, without empty ones and comments.

        `is_data` keeps a row whose first cell is a label that starts with #.
        """
        for line, cells in self.rows():
            if not self.separator:
                cells = list(map(cell_text, cells))
            if cells and type(cells[0]) is Comment and not (is_data and is_data(cells)):
                if cells[0][1:2].strip("# ") and any(cells[1:]):  # It might be a label.
                    note(f"{self.path}, line {line} starts with #, so it is taken for a comment.")
            elif any(map(str.strip, cells)):
                yield line, cells


class Sheet(NamedTuple):
    """A table's header, and the rows below it that are not empty."""

    path: Path
    header: list[str]
    rows: Iterator[Row]
    semicolons: bool
    decimal: str | None
    below: tuple[Source, int] | None = None
    """Its source, and the line of its header there."""

    @property
    def width(self) -> int:
        """The number of columns up to the last heading."""
        return max(n for n, name in enumerate(self.header) if name) + 1


def sources(path: Path, dialect: Dialect, sheet: str | None = None) -> Iterator[Source]:
    """Yield the places where a file's table may be, with the likeliest first.

    For text they are the separators. For a workbook they are the sheet that is named, or else the
    sheets up to the first that has too many numbers to be a cover.
    """
    path = existing(path)
    if not is_workbook(path):
        yield from _splits(path, dialect)
        return
    names = worksheets(path)
    chosen = [name for name in names if sheet is None or spelling(name) == spelling(sheet)]
    if not chosen:
        raise InputError(f"{path}: {unknown('sheet', sheet, names)}")
    for name in chosen:
        cells = worksheet(path, name)
        head = [cell for row in itertools.islice(cells, 2 * TITLE_ROWS) for cell in row]
        texts = [cell for cell in reversed(head) if cell and isinstance(cell, str)]
        title = f"{path}, sheet {name}" if len(names) > 1 else str(path)
        yield Source(path, title, partial(_sheet_rows, cells), texts.copy, "", dialect.decimal)
        if sum(isinstance(cell, int | float) for cell in head) > _COVER_NUMBERS:
            return


def find_header(
    places: Iterable[Source], is_header: Callable[[list[str]], bool], is_data: IsData | None = None
) -> Sheet | None:
    """Return the table under the first header that there is."""
    for source in places:
        rows = source.filled_rows(is_data)
        for line, cells in itertools.islice(rows, TITLE_ROWS):
            if is_header(header := [c if isinstance(c, ErrorCell) else c.strip() for c in cells]):
                marks = source.semicolons, source.decimal
                return Sheet(source.path, header, rows, *marks, (source, line))
    return None


def open_sheet(
    path: Path, dialect: Dialect, is_header: Callable[[list[str]], bool], expected: str
) -> Sheet:
    """Find a file's table by its header. `expected` says what the header should look like."""
    if sheet := find_header(sources(path, dialect), is_header):
        return sheet
    raise InputError(f"{path} has no header row. It should be like: {expected}")


def as_label(cell: str) -> str:
    """Return a cell with single spaces, and without the apostrophe that kept it as text."""
    return cell if isinstance(cell, ErrorCell) else unescaped(" ".join(cell.split()))


def _splits(path: Path, dialect: Dialect) -> Iterator[Source]:
    """Rank the separators by the numbers that they give, and then by the cells.

    A comma that stays inside a number counts too, so that A;1,5 is not split at the comma.
    """
    data = read_text(path, dialect.encoding).encode()
    stride = max(min(len(data) // 2**16, data.count(b"\n") // 20), 1)
    lines = itertools.islice(_lines(data), 0, None, stride)
    sample = [line[: csv.field_size_limit() // 2] for line in lines][::-1]

    def cells(separator: str) -> list[str]:
        rows = (next(csv.reader([line], delimiter=separator), []) for line in sample)
        return [cell for row in rows if len(row) > 1 for cell in reversed(row) if cell.strip()]

    def fit(separator: str) -> tuple[int, int]:
        step = len(found := cells(separator)) // 500 + 1
        numbers = step * sum(1 + cell.count(",") for cell in found[::step] if is_number(cell))
        return numbers, len(found)

    marks = [mark for mark in _SEPARATORS if mark.encode() in data] or [","]
    for mark in sorted(marks, key=fit, reverse=True) if marks[1:] else marks:
        rows = partial(_csv_rows, path, data, mark)
        yield Source(path, str(path), rows, partial(cells, mark), mark, dialect.decimal, data)


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")


def _csv_rows(path: Path, data: bytes, separator: str) -> Iterator[Row]:
    first = ""  # The line on which the current row starts.

    def watched() -> Iterator[str]:
        nonlocal first
        for line in _lines(data):
            first = first or line
            # A quote that a comment leaves open must not swallow the lines below it.
            yield line.replace('"', "") if first[0] == "#" and line.count('"') % 2 else line

    has_marks = b"#" in data or b"Err:" in data
    lines = watched() if has_marks else _lines(data)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row, cells in enumerate(reader):
            if has_marks and ("#" in (joined := "".join(cells)) or "Err:" in joined):
                for column, text in enumerate(map(str.strip, cells)):
                    if ERROR.fullmatch(text):
                        place = f"{path}, line {reader.line_num}, cell {cell_name(row, column)}"
                        cells[column] = ErrorCell.at(place, text)
                _mark_comment(cells, is_bare=first[0] == "#")
            first = ""
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Is a quote left open?"
        ) from None


def _sheet_rows(sheet: Worksheet) -> Iterator[Row]:
    for line, cells in enumerate(sheet, 1):
        _mark_comment(cells, is_bare=False)
        yield line, cells


def _mark_comment(cells: list[Any], is_bare: bool) -> None:
    starts_so = cells and type(cells[0]) is str and cells[0].startswith("#")
    if starts_so and (is_bare or all(cell == "" for cell in cells[1:])):
        cells[0] = Comment(cells[0])
