"""Where a sheet's labels end and its numbers begin, and the labels of its rows and columns."""

import functools
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from scge_jax.io.importers.wide.joined import SEPARATORS, Level, halves, is_code, key
from scge_jax.io.tables.grid import LABEL_COLUMNS, LABEL_ROWS, Grid
from scge_jax.io.tables.ranges import range_names

Cell = tuple[int, int]
HEADINGS = -1
"""The level of rows that have no numbers, and head those below them: a region, or imports."""


@dataclass(frozen=True)
class Side:
    """The rows of a table (index 0), or its columns (1). Either is a line."""

    grid: Grid
    index: int
    levels: dict[int, Level]
    """The labels, by the column or the row in which they stand."""
    lines: list[int]
    """The lines that have numbers."""

    @property
    def numbers(self) -> np.ndarray:
        """The sheet's numbers, with a row for each line."""
        return self.grid.numbers.T if self.index else self.grid.numbers

    @functools.cached_property
    def cuts(self) -> list[tuple[Level, Level]]:
        """Every way to cut a level's labels in two."""
        return [both for level in self.levels.values() for both in halves(level)]

    def with_halves(self) -> list[Level]:
        """Return the levels, and then their halves."""
        return [*self.levels.values(), *itertools.chain(*self.cuts)]

    def cells(self, lines: Iterable[int], across: Iterable[int]) -> np.ndarray:
        """Return some lines' amounts at some lines of the other side. Text counts as 0."""
        at = np.ix_(np.fromiter(lines, int), np.fromiter(across, int))
        return np.nan_to_num(self.numbers[at], copy=False)

    def texts(self, line: int) -> list[str]:
        """Return a line's own labels."""
        return [level[line] for level in self.levels.values() if level[line]]

    def name(self, positions: list[int], label: str = "") -> str:
        """Write "row 7 (Wages)", or "columns CN:CQ, DD". One line has its own label by default."""
        label = label or " ".join(self.texts(positions[0])) * (len(positions) == 1)
        ranges = range_names(positions, columns=bool(self.index))
        shown = ", ".join(ranges if len(ranges) < 5 else [*ranges[:2], "…", ranges[-1]])
        where = f"{('row', 'column')[self.index]}{'s' * (len(positions) > 1)} {shown}"
        return f"{where} ({label:.49}{'…' * (len(label) > 49)})" if label else where


Sides = tuple[Side, Side]


def read_sides(grid: Grid, corner: Cell) -> Sides:
    """Return the rows and the columns, given the first cell of the numbers."""
    top, left = corner
    amounts = grid.amounts()
    amounts[:top] = amounts[:, :left] = False
    rows, columns = (np.flatnonzero(amounts.any(axis=axis)).tolist() for axis in (1, 0))
    down, across = (
        {n: _level(grid, side, n, corner[side]) for n in range(max(end - LABEL_ROWS, 0), end)}
        for side, end in enumerate((left, top))
    )
    down[HEADINGS] = [""] * grid.shape[0]
    for row in set(range(max(top - 1, 0), grid.shape[0])).difference(rows):
        down[HEADINGS][row] = next(filter(None, (grid.text(row, n) for n in range(left))), "")
    return Side(grid, 0, down, rows), Side(grid, 1, across, columns)


def _level(grid: Grid, side: int, at: int, start: int = 0) -> Level:
    lines = range(start, grid.shape[side])
    return [""] * start + [grid.text(at, n) if side else grid.text(n, at) for n in lines]


def corner_by_labels(grid: Grid) -> Cell | None:
    """Find the column and the row that share most labels, and return where their numbers start."""
    down = [_level(grid, 0, n) for n in range(min(grid.shape[1], LABEL_COLUMNS))]
    across = [_level(grid, 1, n) for n in range(min(grid.shape[0], LABEL_ROWS))]
    crossings = np.argwhere(np.isnan(grid.numbers[: len(across), : len(down)])).tolist()
    codes_down, codes_across = (
        [[item for item in enumerate(level) if is_code(item[1])] for level in side]
        for side in (down, across)
    )
    best = (1, 0, 0, (0, 0))
    for pieces in (lambda text: [text], _ends):
        below, beside = ([_first_places(each, pieces) for each in side] for side in (down, across))
        for row, column in crossings:
            shared = below[column].keys() & beside[row].keys()
            words = [(below[column][word], beside[row][word]) for word in shared]
            codes = zip(
                (item for item in codes_down[column] if item[0] > row),
                (item for item in codes_across[row] if item[0] > column),
                strict=False,
            )
            same = itertools.takewhile(lambda both: key(both[0][1]) == key(both[1][1]), codes)
            numbered = {code: (r, c) for (r, code), (c, _) in reversed(list(same))}
            for places in (
                [at for at in words if at[0] > row and at[1] > column],
                numbered.values(),
            ):
                tops, lefts = ({at[side] for at in places} for side in (0, 1))
                if tops:
                    count = min(len(tops), len(lefts))
                    best = max(best, (count, -min(tops), -min(lefts), (row, column)))
    return widened(grid, (-best[1], -best[2]), best[3]) if best[0] > 1 else None


def corner_by_numbers(grid: Grid) -> Cell | None:
    """Start in the middle of the numbers, and go up and left as far as they do."""
    counts = [grid.amounts().sum(axis=axis) for axis in (1, 0)]
    if min(map(np.count_nonzero, counts)) < 3:
        return None
    top, left = (int(np.median(np.flatnonzero(2 * each >= each.max()))) for each in counts)
    return widened(grid, (top, left))


def widened(grid: Grid, corner: Cell, header: Cell = (0, 0)) -> Cell:
    """Move a corner up and left over lines of amounts, so that none is taken for labels."""
    start = list(corner)
    for side, (numbers, codes) in enumerate(
        [(grid.numbers, grid.codes), (grid.numbers.T, grid.codes.T)]
    ):
        for line in reversed(range(header[side] + 1, start[side])):
            cells, texts = numbers[line, start[1 - side] :], codes[line, start[1 - side] :]
            amounts, words = cells[~np.isnan(cells)], np.count_nonzero(texts[np.isnan(cells)])
            margin = np.s_[line, : start[1 - side]]
            labelled = codes[margin].any() or not np.isnan(numbers[margin]).all()
            if amounts.size or words:
                if words >= amounts.size or (amounts.any() and _counts_up(amounts)) or not labelled:
                    break
                start[side] = line
    return start[0], start[1]


def _ends(text: str) -> list[str]:
    """Return a label, and what it may be joined from."""
    marks = [mark for mark in SEPARATORS if mark in text]
    return [text, *(p for m in marks for p in (*text.split(m, 1), *text.rsplit(m, 1)) if p)]


def _first_places(level: Level, pieces: Callable[[str], list[str]]) -> dict[str, int]:
    worded = [(n, text) for n, text in enumerate(level) if text and not is_code(text)]
    return {key(piece): n for n, text in reversed(worded) for piece in pieces(text)}


def _counts_up(numbers: np.ndarray) -> bool:
    """Say whether numbers are codes: they rise, but for starting again from the first."""
    steps = np.diff(numbers)[numbers[1:] != numbers[0]]
    rising = (steps >= 0).all() and (len(steps) > 5 or (steps <= 1).all())
    return bool(
        rising or (steps == 1).mean() > 0.5 or (len(steps) > 20 and (steps > 0).mean() > 0.9)
    )
