"""A table with labels down its side and across its top, whatever stands around it."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.matching import Matrix, overlap
from scge_jax.accounts.words import is_total
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing
from scge_jax.io.tables.columns import is_remark
from scge_jax.io.tables.grid import LABEL_COLUMNS, Grid
from scge_jax.io.tables.numbers import is_number
from scge_jax.io.tables.rows import REMARKS, TITLE_ROWS

_ENDS = re.compile(
    r"(?<![^\W_])(?:(?P<origin>(?:orig|origine?|orige[nm]|exporter|exportador|quelle?)s?|発.?)"
    r"|(?:dest|destination|destino|importer|importador|ziel)s?|着.?"
    r"|(?P<short>(?P<from>from|von|o)|to|nach|d))(?![^\W_])"
)
_SIDES = re.compile(r"(?P<across>column|across|→|->)|\brow|down|↓")


class CrossTable:
    """It is found by the `known` labels on one of its axes. With none, it must be square."""

    def __init__(self, grid: Grid, kind: str, known: Sequence[str], expected: str) -> None:
        self.grid, self._is_number = grid, grid.amounts()
        self._is_filled = self._is_number | (grid.codes > 0)
        filled = np.flatnonzero(self._is_filled.any(axis=1)).tolist()
        self._lines = [n for n in filled if n not in grid.comments or is_data(self._row(n))]
        self._known = known = known or self._own_labels()
        top = [row for row in self._lines[:TITLE_ROWS] if self._is_filled[row, 1:].any()]
        if not top or (corner := self._find_corner(top)) is None:
            raise InputError(f"{grid.name} has no header row. It should be like: {expected}")
        self._header, self._side = corner
        self.corner = grid.text(*corner)
        self._below = [row for row in self._lines if row > self._header]
        headings = list(filter(None, self._row(self._header)))
        names = list(filter(None, self._column(self._side, self._below)))
        if names and not overlap([*headings, *names], known):
            raise InputError(
                f"{grid.name} has none of these {kind}: {listing(known)}.\n  Its rows are "
                f"{listing(names)}; its columns are {listing(headings)}.\n  Use the same names or "
                f"codes in both. A tidy table needs the header {expected}."
            )
        # pandas and pivot tables may put the heading of the rows on a line of its own.
        first = list(filter(None, self._row(self._below[0]))) if self._below else []
        is_heading = len(first) == 1 and _axis_named(first) and not overlap(first, headings)
        self._side_heading = self._row(self._below.pop(0)) if is_heading else []

    def rows_are_destinations(self) -> bool:
        """Go by the heading of the rows, or else by the corner, the margin or the row above."""
        margin = (set(self._column(n, self._lines)) - {""} for n in range(self._side))
        rows = (
            _axis_named(self._side_heading)
            or end_named(self.corner)
            or _axis_named(text for texts in margin if len(texts) == 1 for text in texts)
        )
        above = self._row(self._header - 1)[self._side + 1 :] if self._header else []
        return rows == "destination" if rows else _axis_named(above) == "origin"

    def matrix(self, log: AdjustmentLog) -> Matrix:
        """Return the numbers, with NaN for an empty cell."""
        grid, columns = self.grid, self._columns()
        rows = self._rows(log)
        grid.refuse_errors([self._header], columns)
        cells = np.ix_(rows, columns)
        values = np.where(self._is_filled[cells], grid.block(rows, columns), np.nan)
        grid.refuse_errors(rows, [self._side])
        if "" in (names := self._column(self._side, rows)):
            raise InputError(
                f"{grid.place(rows[names.index('')], self._side)}: there is no label. Give every "
                "row its labels, and call a total Total."
            )
        across = tuple(grid.text(self._header, n) for n in columns)
        return Matrix(grid.name, tuple(names), across, values)

    def _row(self, row: int) -> list[str]:
        return [self.grid.text(row, column) for column in range(self.grid.shape[1])]

    def _column(self, column: int, rows: Sequence[int]) -> list[str]:
        return [self.grid.text(row, column) for row in rows]

    def _own_labels(self) -> list[str]:
        """Return the labels, at either end, of the rows that are about as wide as the widest."""
        widths = self._is_filled[self._lines].sum(axis=1)
        rows = [row for row, n in zip(self._lines, widths, strict=True) if n > widths.max() / 2]
        ends = np.flatnonzero(self._is_filled[rows[-1]])[[0, -1]].tolist() if rows else []
        top = [cell for row in rows[:3] for cell in self._row(row) if not is_number(cell)]
        sides = (self._column(end, rows[1:]) for end in ends)
        return max(sides, key=lambda labels: overlap(labels, top), default=[])

    def _rows(self, log: AdjustmentLog) -> list[int]:
        """Return the rows under the header, without its repeats and without remarks at the foot."""
        codes, numbers, header = self.grid.codes, self.grid.numbers, self._header
        same = (numbers == numbers[header]) | ~(self._is_number | self._is_number[header])
        repeats = (same & (codes == codes[header])).all(axis=1)
        rows = [row for row in self._below if not repeats[row]]
        while rows and is_remark(cells := self._row(rows[-1]), [self._known, self._row(header)]):
            remark = " ".join(filter(None, cells))
            log.found.append(
                f"{self.grid.name}, row {rows.pop() + 1} is taken for a remark: {remark:.60}"
            )
        if not rows:
            raise InputError(f"{self.grid.name} has no rows below its header.")
        return rows

    def _columns(self) -> list[int]:
        """Return the columns of numbers."""
        header, side, headings = self._header, self._side, self._row(self._header)
        has_numbers = self._is_number[header + 1 :].any(axis=0)
        is_text = self._is_filled[header + 1 :].any(axis=0) & ~has_numbers
        columns = [
            n
            for n, name in enumerate(headings)
            if n != side and not is_text[n] and spelling(name) not in ("", *REMARKS)
        ]
        if any(n > side for n in columns):  # Numbers before the labels are codes.
            columns = [n for n in columns if n > side or overlap([headings[n]], self._known)]
        width = np.flatnonzero(self._is_filled[header])[-1] + 1
        beyond = self._is_number[header + 1 :, width : width + 1]
        if beyond.any() and not is_total(headings[width - 1]):
            raise InputError(
                f"{self.grid.place(header + 1 + int(beyond.argmax()), width)}: this number has no "
                "heading. Add one, or put quotes round any cell that holds the separator."
            )
        return columns

    def _find_corner(self, top: list[int]) -> tuple[int, int] | None:
        """Return the row of the columns' labels, and the column of the rows' labels."""
        known, width = self._known, self.grid.shape[1]
        sides = sorted({*range(min(width, LABEL_COLUMNS)), width - 1})
        down = {n: overlap(self._column(n, self._lines), known) for n in sides}
        across = {row: overlap(self._row(row), known) for row in top}
        side, header = max(down, key=down.__getitem__), max(across, key=across.__getitem__)
        if across[header] >= down[side]:
            others = [
                n
                for n in sides
                if self._is_filled[header + 1 :, n].any()
                and not overlap([self.grid.text(header, n)], known)
                and spelling(self.grid.text(header, n)) not in REMARKS
            ]
            texts = [n for n in others if not self._is_number[header + 1 :, n].any()]
            return header, side if side in others and down[side] else [*texts, *others, 0][0]
        first = next(row for row in self._lines if overlap([self.grid.text(row, side)], known))
        above = [row for row in top if row < first]
        headings = [row for row in above[::-1] if not self._is_number[row].any()]
        widest = max(self._is_filled[above].sum(axis=1), default=0)
        wide = [row for row in headings + above if self._is_filled[row].sum() >= max(widest - 2, 2)]
        return (wide[0], side) if wide else None


def is_data(cells: list[str]) -> bool:
    """Say whether a row that starts with # has a label such as #1, and is no comment."""
    return not cells[0].startswith("# ") and any(map(is_number, cells[1:]))


def end_named(text: str) -> str | None:
    """Return the end of a route, "origin" or "destination", that a corner gives to the rows.

    It is the one named first, as in `to/from`, unless arrows or the word columns say otherwise.
    """
    text = spelling(text)
    words = list(_ENDS.finditer(text))
    ends = ["origin" if word["origin"] or word["from"] else "destination" for word in words]
    has_both = len(set(ends)) > 1
    if not ends or (words[0]["short"] and words[0].start() and not has_both):
        return None  # "Minutes to destination" describes the cells, and not the rows.
    side = _SIDES.search(text)
    is_route = has_both and side and side[0] in ("→", "->") and "↓" not in text
    if side and side["across"] and not is_route:
        return "destination" if ends[0] == "origin" else "origin"
    return ends[0]


def _axis_named(texts: Iterable[str]) -> str | None:
    """Return the end that a heading such as "Origin zone" names. A longer title names none."""
    for text in map(spelling, texts):
        words = re.findall(r"[^\W_]+", text)
        if 0 < len(words) <= 2 and len(_ENDS.findall(text)) == 1:
            return end_named(" ".join(words))
    return None
