"""A table of two axes on a sheet, tidy or wide, whatever stands around it."""

from collections.abc import Collection, Sequence

import numpy as np

from scge_jax.accounts.journal import Journal
from scge_jax.accounts.matching import Matrix, is_total, overlap
from scge_jax.errors import InputError, listing
from scge_jax.io.grid import Grid
from scge_jax.io.rows import REMARKS
from scge_jax.models.labels import spelling
from scge_jax.models.parameters import check_size

_TITLE_ROWS, _LABEL_COLUMNS = 50, 12


class Page:
    """A sheet's rows that are neither empty nor comments."""

    def __init__(self, grid: Grid, journal: Journal) -> None:
        self.grid, self.journal = grid, journal
        self.is_number = ~np.isnan(grid.numbers)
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
        numeric = self.is_number[header + 1 :].any(axis=0)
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

    def wide(self, known: Sequence[str], expected: str) -> Matrix:
        """Read a table with labels down its side and across its top, one of them `known`."""
        header, side = self._corner(known, expected)
        headings = self.row(header)
        columns = [n for n in range(side + 1, len(headings)) if headings[n]]
        rows = self.below(header, columns)
        has_numbers, has_cells = (
            each[rows].any(axis=0) for each in (self.is_number, self.is_filled)
        )
        columns = [
            n
            for n in columns
            if (has_numbers[n] or not has_cells[n]) and spelling(headings[n]) not in REMARKS
        ]
        if not is_total(next(filter(None, reversed(headings)))):
            self._refuse_overflow(header)
        across = tuple(headings[n] for n in columns)
        return Matrix(
            self.grid.name, self.labels(side, rows), across, self.grid.block(rows, columns)
        )

    def _corner(self, known: Sequence[str], expected: str) -> tuple[int, int]:
        """Return the row of a wide table's headings, and the column of its labels."""
        top = [row for row in self.lines[:_TITLE_ROWS] if self.is_filled[row, 1:].any()]
        if not top:
            raise InputError(f"{self.grid.name} has no header row. It should be like: {expected}")
        sides = range(min(self.grid.shape[1] - 1, _LABEL_COLUMNS))
        down = [overlap(self.column(n, self.lines), known) for n in sides]
        across = [overlap(self.row(row), known) for row in top]
        if max(across) >= max(down):
            header = top[int(np.argmax(across))]
            hits = [n for n, name in enumerate(self.row(header)) if overlap([name], known)]
            left = self.is_filled[header + 1 :, : max([1, *hits[:1]])]
            used: list[int] = np.flatnonzero(left.any(axis=0)).tolist()
            texts = [n for n in used if not self.is_number[header + 1 :, n].any()]
            named = [n for n in sides if down[n] == max(down) > 0 and n in used]
            return header, [*named, *texts, *used, 0][0]
        side = int(np.argmax(down))
        first = next(row for row in self.lines if overlap([self.grid.text(row, side)], known))
        above = [row for row in top if row < first and self.is_filled[row, side + 1 :].any()]
        if not above:
            raise InputError(f"{self.grid.name} has no header row. It should be like: {expected}")
        texts = [row for row in above if not self.is_number[row, side + 1 :].any()]
        widths = {row: int(self.is_filled[row, side + 1 :].sum()) for row in texts[::-1] or above}
        return max(widths, key=widths.__getitem__), side


def _coded(names: Sequence[str]) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return each name's position among the distinct ones, and those in order of appearance."""
    first: dict[str, str] = {}
    usual = {name: first.setdefault(spelling(name), name) for name in dict.fromkeys(names)}
    place = {name: n for n, name in enumerate(first.values())}
    return np.array([place[usual[name]] for name in names], dtype=int), tuple(place)
