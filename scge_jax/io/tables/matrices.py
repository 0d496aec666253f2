"""A table of two axes on a sheet, tidy or wide, whatever stands around it."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.matching import Matrix, overlap, squared
from scge_jax.accounts.words import is_total
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing
from scge_jax.io.tables.columns import matches, positions
from scge_jax.io.tables.cross import CrossTable, is_data
from scge_jax.io.tables.grid import as_grid, sheet_names
from scge_jax.io.tables.numbers import DASHES, is_number
from scge_jax.io.tables.rows import REMARKS, Dialect, Row, Sheet, find_header, sources
from scge_jax.io.tables.tidy import collect
from scge_jax.io.tables.workbook import ErrorCell

_ZONE = r"(?:[ _.-]?(?:zone|taz|node|region|district|id|code|no|nr|name))*"
_ORIGIN = ("origin", "from", "exporter", f"(?:origin|orig|org|from|o){_ZONE}", "i")
_DESTINATION = ("destination", "to", "importer", f"(?:destination|dest|dst|to|d){_ZONE}", "j")


class Page:
    """The sheet of a file on which most of the `known` labels stand, or else its first table."""

    def __init__(
        self, path: Path, known: Sequence[str], log: AdjustmentLog, dialect: Dialect | None = None
    ) -> None:
        self._known, self._log, dialect = known, log, dialect or Dialect()
        sheets = sheet_names(path)
        for sheet in sheets if known and len(sheets) > 1 else ():
            self._places = list(sources(path, dialect, sheet))
            cells = {cell for _, row in self._places[0].rows() for cell in row}
            texts = [cell for cell in cells if isinstance(cell, str)]
            if 2 * overlap(texts, known) > len(known) and any(map(is_number, map(str, cells))):
                log.found.append(f"the table is read from {self._places[0].name}.")
                return
        self._places = list(sources(path, dialect))

    def headed(self, **headings: Sequence[str]) -> tuple[Sheet, dict[str, int]] | None:
        """Return the table with a column for each set of headings, and those columns."""

        def names(cells: list[str]) -> list[str]:
            # In a long header, single letters such as D and O are the labels of a cross table.
            return [n if len(n) > 1 or len(cells) < 10 else "" for n in map(spelling, cells)]

        def is_header(cells: list[str]) -> bool:
            return len(matches(names(cells), headings)) == len(headings)

        if not (sheet := find_header(self._places, is_header, is_data)):
            return None
        found = positions(sheet.path, names(sheet.header), headings)
        return sheet._replace(rows=_without_margin(sheet)), found

    def tidy(self, sheet: Sheet, axes: dict[str, int], values: Sequence[str] = ()) -> Matrix:
        """Read a column for each of two axes, and one of numbers that may have one of `values`."""
        head = list(itertools.islice(sheet.rows, 1000))
        value = self._value_column(sheet, head, axes.values(), values)
        down, across = axes.values()

        def text(row: Row) -> str | None:
            cells = row[1]
            if not (cells[down] and cells[across]) and is_total(cells[down] + cells[across]):
                return None
            return "0" if cells[value].strip() in DASHES else cells[value]

        table = collect(sheet._replace(rows=itertools.chain(head, sheet.rows)), axes, text)
        if not len(table.values):
            raise InputError(f"{sheet.path} has no rows below its header.")
        return table.to_matrix()

    def _value_column(
        self, sheet: Sheet, head: list[Row], axes: Collection[int], values: Sequence[str]
    ) -> int:
        names = list(map(spelling, sheet.header))
        numeric = [
            n
            for n, name in enumerate(names)
            if n not in axes
            and name not in ("", *REMARKS)
            and any(_is_amount(cells[n]) for _, cells in head if n < len(cells))
        ]
        named = [names.index(name) for name in ("value", *values) if name in names]
        found = [n for n, name in enumerate(names) if name == "value"] or named[:1] or numeric
        if len(found) != 1:
            raise InputError(
                f"{sheet.path} needs one column of numbers, and has "
                f"{listing(names[n] for n in found) or 'none'}. Call the right one value."
            )
        if unused := [sheet.header[n] for n in numeric if n != found[0]]:
            self._log.found.append(
                f"{sheet.path}: the numbers are read from the column {sheet.header[found[0]]}, "
                f"and not from {listing(unused)}."
            )
        return found[0]

    def cross_table(self, kind: str, expected: str) -> CrossTable:
        """Find labels down the side and across the top."""
        places = self._places[:1] if self._places[0].separator else self._places
        grid = max(map(as_grid, places), key=lambda grid: grid.amounts().sum())
        return CrossTable(grid, kind, self._known, expected)

    def od_matrix(
        self,
        kind: str,
        expected: str,
        values: Sequence[str] = (),
        rows_end: Callable[[str], str | None] | None = None,
    ) -> Matrix:
        """Read [origin, destination]: a tidy table, or a square one either way round.

        `rows_end` knows further words with which a corner names the end that the rows are.
        """
        found = self.headed(origin=_ORIGIN, destination=_DESTINATION)
        if found and not overlap([found[0].header[n] for n in found[1].values()], self._known):
            return squared(self.tidy(*found, values))
        table = self.cross_table(kind, expected)
        matrix = table.matrix(self._log)
        is_square = len(matrix.columns) > 2 and set(matrix.rows) == set(matrix.columns)
        if not is_square and overlap([table.corner], [*self._known, *matrix.rows, *matrix.columns]):
            raise InputError(
                f"{matrix.name} seems to list pairs of {kind}, but its headings do not say so. It "
                f"needs the header {expected}. If it is a square table, leave its corner empty."
            )
        end = rows_end(table.corner) if rows_end else None
        if not (end == "destination" if end else table.rows_are_destinations()):
            return matrix
        self._log.found.append(
            f"{matrix.name} is read with destinations down its side, as its headings say."
        )
        return matrix.transposed


def _is_amount(cell: str) -> bool:
    return is_number(cell) or cell.strip() in DASHES or isinstance(cell, ErrorCell)


def _without_margin(sheet: Sheet) -> Iterator[Row]:
    """Drop remarks past the last heading. A number just there may be half of one that was split."""
    width = sheet.width
    for line, cells in sheet.rows:
        if len(cells) <= width or is_number(cells[width]):
            yield line, cells
        elif any(map(str.strip, cells[:width])):
            yield line, cells[:width]
