"""The header and the rows of a CSV or Excel table, whatever stands around them."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from scge_jax.errors import InputError, note
from scge_jax.io.tables.workbook import ErrorCell, cell_text, is_workbook, sheet_rows, worksheets
from scge_jax.io.text import as_text, existing, read_text

SEPARATORS = ",;\t|"
_TITLE_ROWS = 50
_COVER_NUMBERS = 2

REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "source", "unit", "units"}
"""Headings of columns that are for people, and can never be a misspelt axis or parameter."""

Row = tuple[int, list[str]]
"""A line number and the cells on it."""


class Dialect(NamedTuple):
    """What a TOML file may say about its tables, for when they do not show it themselves."""

    encoding: str | None = None
    decimal: str | None = None

    @classmethod
    def take_from(cls, document: dict[str, Any]) -> "Dialect":
        """Read the two keys off a TOML document."""
        dialect = cls(
            **{key: as_text(key, document[key]) for key in cls._fields if key in document}
        )
        if dialect.decimal not in (None, ".", ","):
            raise InputError('decimal must be "." or ",".')
        return dialect


class Sheet(NamedTuple):
    """A table's header, and the rows below it that are not empty."""

    path: Path
    header: list[str]
    rows: Iterator[Row]
    semicolons: bool


def open_sheet(
    path: Path, dialect: Dialect, is_header: Callable[[list[str]], bool], expected: str
) -> Sheet:
    """Find the separator and the header. `expected` says what the header should look like."""
    path = existing(path)
    candidates: Iterable[tuple[str, Iterator[Row]]]
    if is_workbook(path):
        candidates = (("", rows) for rows in workbook_pages(path))
    else:
        text = read_text(path, dialect.encoding)
        head = text[: 2**16]
        separators = sorted(SEPARATORS, key=head.count, reverse=True)
        candidates = [
            (mark, csv_rows(path, _uncommented(path, text, mark), mark)) for mark in separators
        ]
    for separator, rows in candidates:
        filled = (row for row in rows if any(map(str.strip, row[1])))
        for _, cells in itertools.islice(filled, _TITLE_ROWS):
            if is_header(header := [c if isinstance(c, ErrorCell) else c.strip() for c in cells]):
                return Sheet(path, header, filled, separator == ";")
    raise InputError(f"{path} has no header row. It should be like: {expected}")


def lines_of(text: str) -> Iterator[str]:
    """Yield a text's lines with their ends, without making a copy of all of it."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        line, start = text[start:end], end
        old_mac = "\r" in line.removesuffix("\r\n")
        yield from re.findall(r"[^\r]*\r\n?|[^\r]+", line) if old_mac else (line,)


def csv_rows(path: Path, lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Split lines into cells."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Is a quote left open?"
        ) from None


def _uncommented(path: Path, text: str, separator: str) -> Iterator[str]:
    for number, line in enumerate(lines_of(text), 1):
        if re.match(r"#[^\s#]", line) and separator in line:  # It might be a label.
            note(f"{path}, line {number} starts with #, so it is taken for a comment.")
        yield "\n" if line.startswith("#") else line


def workbook_pages(path: Path) -> Iterator[Iterator[Row]]:
    """Yield the rows of each sheet, up to the first that has too many numbers to be a cover."""
    for name in worksheets(path):
        rows = sheet_rows(path, name)
        head = list(itertools.islice(rows, 2 * _TITLE_ROWS))
        yield enumerate((list(map(cell_text, row)) for row in itertools.chain(head, rows)), 1)
        if sum(isinstance(cell, int | float) for row in head for cell in row) > _COVER_NUMBERS:
            return
