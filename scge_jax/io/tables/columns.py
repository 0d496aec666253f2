"""A table of named columns: finding them by their headings, and gathering its records."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, note
from scge_jax.io.tables.numbers import read_numbers
from scge_jax.io.tables.rows import REMARKS, Row, Sheet
from scge_jax.io.tables.workbook import ErrorCell, refuse_errors

Headings = Mapping[str, Sequence[str]]
"""For each column, the patterns of its headings. Of two in one table, the earlier counts."""


def matches(names: Sequence[str], headings: Headings) -> dict[str, list[int]]:
    """Return the places in a header that fit each column, for the columns that have any."""
    found = {
        key: [n for each in patterns for n, name in enumerate(names) if re.fullmatch(each, name)]
        for key, patterns in headings.items()
    }
    return {key: places for key, places in found.items() if places}


def positions(path: Path, names: Sequence[str], headings: Headings) -> dict[str, int]:
    """Return the place of each column that a header has."""
    found = {key: places[0] for key, places in matches(names, headings).items()}
    for place in found.values():
        if names.count(names[place]) > 1:
            raise InputError(f"{path} has two columns called {names[place]}. Keep one.")
    return found


class Table:
    """A table with all of its records in memory."""

    def __init__(self, sheet: Sheet, rows: list[Row]) -> None:
        """Hold some of a sheet's records, of which there must be one."""
        if not rows:
            raise InputError(f"{sheet.path} has no rows below its header. Add one for each entry.")
        self.path, self.header, self.rows = sheet.path, sheet.header, rows
        self.semicolons, self.decimal = sheet.semicolons, sheet.decimal

    def place(self, line: int) -> str:
        """Name a row."""
        return f"{self.path}, line {line}"

    def cells(self, column: int) -> list[str]:
        """Return a column that is used, and so must not hold a spreadsheet's error."""
        refuse_errors(cells := [row[column] for _, row in self.rows])
        return cells

    def numbers(
        self, columns: Sequence[int], largest: float = np.inf, empty: Collection[str] = ()
    ) -> np.ndarray:
        """Return [column, row], with NaN where a cell is one of the `empty` words.

        One decimal mark holds for all the columns, so any of them can settle it.
        """
        cells = [cell for column in columns for cell in self.cells(column)]
        filled = [n for n, cell in enumerate(cells) if cell.strip().casefold() not in empty]

        def place(n: int) -> str:
            column, row = divmod(filled[n], len(self.rows))
            name = self.header[columns[column]]
            return self.place(self.rows[row][0]) + (f" ({name})" if name else "")

        values, given = np.full(len(cells), np.nan), [cells[n] for n in filled]
        values[filled] = read_numbers(given, place, self.decimal, self.semicolons, largest)
        return values.reshape(len(columns), len(self.rows))


def records(sheet: Sheet, seen: list[dict[str, int]]) -> Iterator[Row]:
    """Yield rows as wide as the header. Repeated headers and remarks at the foot are left out."""
    width, header = sheet.width, sheet.header[: sheet.width]
    remarks: list[Row] = []
    for line, cells in sheet.rows:
        if len(cells) != width:
            if any(map(str.strip, cells[width:])):
                raise InputError(
                    f"{sheet.path}, line {line} has more cells than the header's {width}. Put "
                    "quotes round any label or number that holds the separator."
                )
            cells = (cells + [""] * width)[:width]
        if cells == header:
            continue
        if not cells[-1] and width > 1 and is_remark(cells, seen):
            remarks.append((line, cells))
            continue
        yield from remarks  # They were not at the foot after all, so the reader refuses them.
        remarks.clear()
        yield line, cells
    for line, cells in remarks:
        note(f"{sheet.path}, line {line} is taken for a remark: {''.join(cells).strip():.60}")


def is_remark(cells: list[str], seen: Sequence[Collection[str]]) -> bool:
    """Say whether a row at a table's foot is for people. `seen` has each axis's labels."""
    text, *others = [cell for cell in cells if cell.strip()]
    if isinstance(text, ErrorCell) or any(text in known for known in seen):
        return False
    word, colon, rest = spelling(text).partition(":")
    if others:
        return bool(colon) and (not rest or word.removesuffix("s") in REMARKS)
    return bool(colon) or text.startswith("```") or (len(seen) > 1 and " " in text)
