"""The cells of Excel and OpenDocument workbooks, with the stored values of their formulas."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile

from scge_jax.errors import InputError
from scge_jax.io.tables.error_cells import error_cells
from scge_jax.io.tables.ranges import cell_name

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
MOST_CELLS = 100_000_000


class ErrorCell(str):
    """The text of an error such as #REF!, which is refused only where its cell is used."""

    place: str

    @classmethod
    def at(cls, place: str, text: str) -> "ErrorCell":
        """Return an error that knows its file, sheet and cell."""
        cell = cls(text)
        cell.place = place
        return cell


def refuse_errors(cells: Iterable[str]) -> None:
    """Refuse the first error among cells that are used."""
    for cell in cells:
        if isinstance(cell, ErrorCell):
            raise InputError(
                f"{cell.place}: {cell} is a spreadsheet's error, and no value. Repair the formula, "
                "or type in what belongs there."
            )


def too_many_cells(name: str) -> InputError:
    """Refuse a sheet that spans more than `MOST_CELLS`."""
    return InputError(
        f"{name} spans more than {MOST_CELLS:,} cells, which is the limit. Remove what stands far "
        "from the table, or merge regions or sectors."
    )


def is_workbook(path: Path) -> bool:
    """Say whether a file's name is a workbook's."""
    return path.suffix.casefold() in WORKBOOKS


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import python_calamine as calamine
    except ImportError:
        raise InputError(
            f"{path}: reading workbooks needs the extra 'excel'. Run pip install \".[excel]\" in "
            "the project's folder, or save the table as CSV."
        ) from None
    try:
        # Given bytes, calamine goes by the content, so an .xlsx file may be named .xls.
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
            yield book
    except calamine.CalamineError as error:
        if "limit exceeded" in str(error):
            raise too_many_cells(str(path)) from None
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} is no Excel workbook that can be read ({error}). Save it again as .xlsx, "
        "without a password."
    )


def worksheets(path: Path) -> list[str]:
    """Return the names of the sheets that have cells, which chart sheets do not."""
    with _opened(path) as book:
        names = [each.name for each in book.sheets_metadata if "WorkSheet" in str(each.typ)]
    if not names:
        raise InputError(f"{path} has no sheet with cells.")
    return names


def sheet_rows(path: Path, name: str) -> Iterator[list[Any]]:
    """Yield a sheet's rows from cell A1 on. An empty cell is "", and an error an `ErrorCell`."""
    with _opened(path) as book:
        sheet, position = book.get_sheet_by_name(name), book.sheet_names.index(name)
    errors = _errors_by_row(path, name, position)
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    rows = sheet.iter_rows() if sheet.start else iter(())
    for row in range(max([sheet.end[0] if sheet.end else -1, *errors]) + 1):
        cells = margin + next(rows, [])
        for column, text in errors.get(row, ()):
            cells += [""] * (column + 1 - len(cells))
            place = f"{path}, sheet {name}, cell {cell_name(row, column)}"
            cells[column] = ErrorCell.at(place, text)
        yield cells


def _errors_by_row(path: Path, name: str, position: int) -> dict[int, list[tuple[int, str]]]:
    errors: dict[int, list[tuple[int, str]]] = {}
    try:
        found = error_cells(path, name, position)
    except (LookupError, ValueError, struct.error, zlib.error, BadZipFile, ExpatError) as error:
        raise _unreadable(path, error) from None
    for (row, column), text in found.items():
        if (row + 1) * (column + 1) > MOST_CELLS:
            raise too_many_cells(str(path))
        errors.setdefault(row, []).append((column, text))
    return errors


def cell_text(cell: Any) -> str:
    """Write a cell as a spreadsheet shows it: 7 and not 7.0."""
    if isinstance(cell, str):
        return cell
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell)
