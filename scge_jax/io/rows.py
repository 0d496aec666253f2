"""The header and the rows of a CSV or Excel table, whatever stands around them."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from scge_jax.errors import InputError, note
from scge_jax.io.text import as_text, existing, read_text

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50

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
    if path.suffix.casefold() in (".xlsx", ".xlsm"):
        candidates = [("", _excel_rows(path))]
    else:
        text = read_text(path, dialect.encoding)
        head = text[: 2**16]
        separators = sorted(_SEPARATORS, key=head.count, reverse=True)
        candidates = [(mark, _csv_rows(path, text, mark)) for mark in separators]
    for separator, rows in candidates:
        filled = (row for row in rows if any(map(str.strip, row[1])))
        for _, cells in itertools.islice(filled, _TITLE_ROWS):
            if is_header(header := [cell.strip() for cell in cells]):
                return Sheet(path, header, filled, separator == ";")
    raise InputError(f"{path} has no header row. It should be like: {expected}")


def _csv_rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    def uncommented() -> Iterator[str]:
        for number, line in enumerate(io.StringIO(text, newline=""), 1):
            if re.match(r"#[^\s#]", line) and separator in line:  # It might be a label.
                note(f"{path}, line {number} starts with #, so it is taken for a comment.")
            yield "\n" if line.startswith("#") else line

    reader = csv.reader(uncommented(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Is a quote left open?"
        ) from None


def _excel_rows(path: Path) -> Iterator[Row]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{path}: reading Excel files needs the extra 'excel'.") from None
    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        for sheet in book.worksheets[:1]:
            sheet.reset_dimensions()
            for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
                yield line, ["" if cell is None else str(cell) for cell in cells]
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(
            f"{path} is no Excel workbook ({error}). Save it again as .xlsx."
        ) from None
