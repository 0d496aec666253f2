"""A table of two axes on a sheet, tidy or wide, whatever stands around it."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from scge_jax.accounts.journal import Journal
from scge_jax.accounts.matching import Matrix, overlap
from scge_jax.accounts.words import is_total
from scge_jax.errors import InputError, listing
from scge_jax.io.tables.grid import Grid, read_grid, sheet_names
from scge_jax.io.tables.rows import REMARKS
from scge_jax.models.labels import spelling
from scge_jax.models.parameters import check_size

_TITLE_ROWS, _LABEL_COLUMNS = 50, 12


class Page:
    """A sheet's rows that are neither empty nor comments."""

    def __init__(self, grid: Grid, journal: Journal) -> None:
        self.grid, self.journal = grid, journal
        self.is_number = grid.amounts()
        self.is_filled = self.is_number | (grid.codes > 0)
        filled = np.flatnonzero(self.is_filled.any(axis=1)).tolist()
        self.lines = [row for row in filled if not self._is_comment(row)]

    def _is_comment(self, row: int) -> bool:
        return self.grid.text(row, 0).startswith("#") and not self.is_number[row].any()

    def row(self, row: int) -> list[str]:
        """Return a row's cells as text."""
        return [self.grid.text(row, column) for column in range(self.grid.shape[1])]

    def column(self, column: int, rows: Sequence[int]) -> list[str]:
        """Return some of a column's cells as text."""
        return [self.grid.text(row, column) for row in rows]

    def headed(self, *headings: Collection[str]) -> tuple[int, ...] | None:
        """Return the first row that has one of each set of headings, and then their columns."""
        for row in self.lines[:_TITLE_ROWS]:
            cells = list(map(spelling, self.row(row)))
            found = [next((name for name in each if name in cells), "") for each in headings]
            if all(found):
                if twice := [name for name in found if cells.count(name) > 1]:
                    raise InputError(f"{self.grid.name} has two columns called {twice[0]}.")
                return row, *map(cells.index, found)
        return None

    def below(self, header: int, values: Sequence[int]) -> list[int]:
        """Return the rows under a header, without its repeats and without remarks at the foot."""
        codes, numbers = self.grid.codes, self.grid.numbers
        same = (numbers == numbers[header]) | ~(self.is_number | self.is_number[header])
        repeats = (same & (codes == codes[header])).all(axis=1)
        rows = [row for row in self.lines if row > header and not repeats[row]]
        while rows and self._is_remark(rows[-1], values):
            row = rows.pop()
            remark = " ".join(filter(None, self.row(row)))
            self.journal.found.append(
                f"{self.grid.name}, row {row + 1} is taken for a remark: {remark:.60}"
            )
        if not rows:
            raise InputError(f"{self.grid.name} has no rows below its header.")
        return rows

    def _is_remark(self, row: int, values: Sequence[int]) -> bool:
        text = self.grid.text(row, int(self.is_filled[row].argmax()))
        alone = self.is_filled[row].sum() == 1 and (" " in text or ":" in text)
        return (alone or ":" in text) and not self.is_number[row, values].any()

    def labels(self, column: int, rows: Sequence[int]) -> tuple[str, ...]:
        """Return a column of labels, none of which may be empty."""
        self.grid.refuse_errors(rows, [column])
        names = self.column(column, rows)
        if "" in names:
            raise InputError(
                f"{self.grid.place(rows[names.index('')], column)}: there is no label. Give every "
                "row its labels, and call a total Total."
            )
        return tuple(names)

    def filled(self, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
        """Return cells that must all hold numbers."""
        values, empty = self.grid.block(rows, columns), ~self.is_filled[np.ix_(rows, columns)]
        if empty.any():
            down, across = np.argwhere(empty)[0]
            raise InputError(
                f"{self.grid.place(rows[down], columns[across])}: there is no value. Write a "
                "number there, or remove the row."
            )
        return values

    def tidy(self, header: int, *axes: int) -> Matrix:
        """Read a table with a column for each axis, and `value` or one other column of numbers."""
        value = self._value_column(header, axes)
        rows = self.below(header, [value])
        pairs = zip(rows, *(self.column(axis, rows) for axis in axes), strict=True)
        rows = [row for row, *pair in pairs if all(pair) or not any(map(is_total, pair))]
        (down, names), (across, others) = (_coded(self.labels(axis, rows)) for axis in axes)
        check_size(self.grid.name, (max(len(names), len(others)),) * 2)
        flat = down * len(others) + across
        first = np.unique(flat, return_index=True)[1]
        if len(first) < len(flat):
            again = np.setdiff1d(np.arange(len(flat)), first)[0]
            raise InputError(
                f"{self.grid.name}, row {rows[again] + 1}: {names[down[again]]}, "
                f"{others[across[again]]} is a duplicate of row "
                f"{rows[(flat == flat[again]).argmax()] + 1}. Keep one row."
            )
        values = np.full((len(names), len(others)), np.nan)
        values[down, across] = self.filled(rows, [value])[:, 0]
        return Matrix(self.grid.name, names, others, values)

    def _value_column(self, header: int, axes: Sequence[int]) -> int:
        headings = list(map(spelling, self.row(header)))
        numeric = np.asarray(self.is_number[header + 1 :].any(axis=0))
        found = [n for n, name in enumerate(headings) if name == "value"] or [
            n
            for n, name in enumerate(headings)
            if numeric[n] and n not in axes and name not in ("", *REMARKS)
        ]
        if len(found) != 1:
            raise InputError(
                f"{self.grid.name} needs one column of numbers, and has "
                f"{listing(headings[n] for n in found) or 'none'}. Call the right one value."
            )
        self._refuse_overflow(header)
        return found[0]

    def _refuse_overflow(self, header: int) -> None:
        """Refuse numbers past the last heading: a separator inside a number has split it."""
        width = np.flatnonzero(self.is_filled[header])[-1] + 1
        if (beyond := self.is_number[header + 1 :, width : width + 1]).any():
            raise InputError(
                f"{self.grid.place(header + 1 + int(beyond.argmax()), width)}: this number has no "
                "heading. Add one, or put quotes round any cell that holds the separator."
            )

    def wide(self, kind: str, known: Sequence[str], expected: str) -> Matrix:
        """Read a table with labels down its side and across its top, one of them `known`."""
        top = [row for row in self.lines[:_TITLE_ROWS] if self.is_filled[row, 1:].any()]
        corner = self._corner(top, known) if top else None
        if corner is None:
            raise InputError(f"{self.grid.name} has no header row. It should be like: {expected}")
        header, side = corner
        headings = self.row(header)
        names = list(filter(None, self.column(side, [row for row in self.lines if row > header])))
        if names and not overlap([*headings, *names], known):
            raise InputError(
                f"{self.grid.name} has none of these {kind}: {listing(known)}.\n  Its "
                f"rows are {listing(names)}; its columns are {listing(filter(None, headings))}.\n  "
                f"Use the same names or codes in both. A tidy table needs the header {expected}."
            )
        has_numbers = self.is_number[header + 1 :].any(axis=0)
        is_text = self.is_filled[header + 1 :].any(axis=0) & ~has_numbers
        columns = [
            n
            for n, name in enumerate(headings)
            if n != side and not is_text[n] and spelling(name) not in ("", *REMARKS)
        ]
        if any(n > side for n in columns):  # Numbers before the labels are codes.
            columns = [n for n in columns if n > side or overlap([headings[n]], known)]
        if not is_total(next(filter(None, reversed(headings)))):
            self._refuse_overflow(header)
        rows, across = self.below(header, columns), tuple(headings[n] for n in columns)
        self.grid.refuse_errors([header], columns)
        cells = np.ix_(rows, columns)
        values = np.where(self.is_filled[cells], self.grid.block(rows, columns), np.nan)
        return Matrix(self.grid.name, self.labels(side, rows), across, values)

    def _corner(self, top: list[int], known: Sequence[str]) -> tuple[int, int] | None:
        """Return the row of a wide table's headings, and the column of its labels."""
        width = self.grid.shape[1]
        sides = sorted({*range(min(width, _LABEL_COLUMNS)), width - 1})
        down = {n: overlap(self.column(n, self.lines), known) for n in sides}
        across = {row: overlap(self.row(row), known) for row in top}
        side, header = max(down, key=down.__getitem__), max(across, key=across.__getitem__)
        if across[header] >= down[side]:
            others = [
                n
                for n in sides
                if self.is_filled[header + 1 :, n].any()
                and not overlap([self.grid.text(header, n)], known)
                and spelling(self.grid.text(header, n)) not in REMARKS
            ]
            texts = [n for n in others if not self.is_number[header + 1 :, n].any()]
            return header, side if side in others and down[side] else [*texts, *others, 0][0]
        first = next(row for row in self.lines if overlap([self.grid.text(row, side)], known))
        above = [row for row in top if row < first]
        headings = [row for row in above[::-1] if not self.is_number[row].any()]
        widest = max(self.is_filled[above].sum(axis=1), default=0)
        wide = [row for row in headings + above if self.is_filled[row].sum() >= max(widest - 2, 2)]
        return (wide[0], side) if wide else None


def find_page(path: Path, known: Sequence[str], journal: Journal) -> Page:
    """Return the first sheet that has most of the `known` labels, or else just the first."""
    sheets = sheet_names(path)
    for sheet in sheets if len(sheets) > 1 else ():
        if 2 * overlap((grid := read_grid(path, sheet)).texts, known) > len(known):
            journal.found.append(f"the table is read from {grid.name}.")
            return Page(grid, journal)
    return Page(read_grid(path), journal)


def _coded(names: Sequence[str]) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return each name's position among the distinct ones, and those in order of appearance."""
    first: dict[str, str] = {}
    usual = {name: first.setdefault(spelling(name), name) for name in dict.fromkeys(names)}
    place = {name: n for n, name in enumerate(first.values())}
    return np.array([place[usual[name]] for name in names], dtype=int), tuple(place)
