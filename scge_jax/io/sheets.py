"""Writing rows for a spreadsheet: as a CSV file, or as the sheets of an Excel workbook."""

import csv
import functools
import io
import re
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from scge_jax.errors import InputError
from scge_jax.io.tables.cells import escaped

EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384

Rows = Iterable[Sequence[Any]]


def write_rows(rows: Rows, path: Path) -> None:
    """Write a CSV file in which text stays text."""
    escape = functools.lru_cache(2**16)(escaped)  # A tidy table repeats its labels on every row.
    safe = ([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    # The byte-order mark is what makes Excel read labels as UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        # Before Python 3.13, `csv` quotes a carriage return only if the line ending has one. So
        # each row is made with one, and written without it.
        lines = SimpleNamespace(write=lambda row: file.write(row.removesuffix("\r\n") + "\n"))
        csv.writer(lines, lineterminator="\r\n").writerows(safe)


def check_excel_size(sizes: Sequence[int], scenarios: int | None = None) -> None:
    """Refuse tables with too many cells for a sheet. A sweep's sizes are those of one scenario."""
    rows = 1 + (scenarios or max(sizes, default=0))
    columns = 2 + sum(sizes) if scenarios else 0
    if rows > EXCEL_ROWS or columns > _EXCEL_COLUMNS:
        need = f"{rows:,} rows" if rows > EXCEL_ROWS else f"{columns:,} columns"
        raise InputError(
            f"the results do not fit Excel's {EXCEL_ROWS:,} rows and {_EXCEL_COLUMNS:,} columns: "
            f"they need {need}. Keep fewer, or write a .csv or .nc file."
        )


def write_sheets(sheets: dict[str, Rows], path: Path) -> None:
    """Write a workbook in which text stays text."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    def as_cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", value))
        cell.data_type = "s"  # Else a label that starts with = would become a formula.
        return cell

    book = openpyxl.Workbook(write_only=True)
    finished = io.BytesIO()  # A zip file that meets a full disk cannot be closed.
    try:
        for number, (name, content) in enumerate(sheets.items()):
            sheet = book.create_sheet(name if len(name) <= 31 else f"{name[:27]}~{number}")
            for row in content:
                sheet.append([as_cell(sheet, value) for value in row])
        book.save(finished)
    except BaseException as error:
        _discard(book)
        if isinstance(error, OSError) or str(error).startswith("IO_"):  # As lxml words it.
            raise InputError(
                f"{path.name} cannot be written: there is no room for its sheets in the folder for "
                f"temporary files, {tempfile.gettempdir()}. Free some space, or write a .csv file."
            ) from None
        raise
    path.write_bytes(finished.getvalue())


def _discard(book: Any) -> None:
    """Close and remove the sheets' temporary files. Left open, they print errors when collected."""
    for sheet in book.worksheets:
        if writer := sheet._writer:
            for step in (sheet._rows and sheet._rows.close, writer.close, writer.cleanup):
                with suppress(Exception):
                    step()
