"""The cells of Excel and OpenDocument workbooks, with the stored values of their formulas."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scge_jax.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
MOST_CELLS = 100_000_000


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
        raise InputError(
            f"{path} is no Excel workbook that can be read ({error}). Save it again as .xlsx, "
            "without a password."
        ) from None


def worksheets(path: Path) -> list[str]:
    """Return the names of the sheets that have cells, which chart sheets do not."""
    with _opened(path) as book:
        names = [each.name for each in book.sheets_metadata if "WorkSheet" in str(each.typ)]
    if not names:
        raise InputError(f"{path} has no sheet with cells.")
    return names


def sheet_rows(path: Path, name: str) -> Iterator[list[Any]]:
    """Yield a sheet's rows from cell A1 on. An empty cell is empty text."""
    with _opened(path) as book:
        sheet = book.get_sheet_by_name(name)
    if sheet.start is not None:
        margin = [""] * sheet.start[1]
        for cells in sheet.iter_rows():
            yield margin + cells


def cell_text(cell: Any) -> str:
    """Write a cell as a spreadsheet shows it: 7 and not 7.0."""
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell)
