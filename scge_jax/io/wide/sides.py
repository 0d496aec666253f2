"""Where a sheet's labels end and its numbers begin, and the labels of its rows and columns."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from scge_jax.errors import InputError
from scge_jax.io.tables.grid import LABEL_COLUMNS, LABEL_ROWS, Grid
from scge_jax.io.tables.ranges import range_names
from scge_jax.models.labels import spelling

SEPARATORS = (" - ", "_", ".", "-", ":", "/", "|", " ")
"""What may join a region and a sector in one label."""

_NUMBER = re.compile(r"[-+(]?[\d.,]+(?:[eE][-+]?\d+)?\)?")

Level = list[str]
"""One row of the header, or one column of labels: a text for every line of the sheet."""

key = functools.lru_cache(2**16)(spelling)


@dataclass(frozen=True)
class Side:
    """The rows of a table, or its columns. Either is a line."""

    columns: bool
    levels: list[Level]
    has_numbers: np.ndarray

    def name(self, positions: list[int]) -> str:
        """Write "row 7", or "columns CN:CQ, DD"."""
        ranges = range_names(positions, columns=self.columns)
        shown = ", ".join(ranges if len(ranges) < 5 else [*ranges[:2], "…", ranges[-1]])
        return f"{'column' if self.columns else 'row'}{'s' * (len(positions) > 1)} {shown}"


def is_code(text: str) -> bool:
    """Say whether a label is only a number."""
    return bool(_NUMBER.fullmatch(text))


def sources(level: Level) -> list[int]:
    """Return for each line the nearest at or before it with a label, as a merged cell has."""
    return list(itertools.accumulate((n if text else 0 for n, text in enumerate(level)), max))


def filled(level: Level) -> Level:
    """Repeat each label up to the next one."""
    return [level[source] for source in sources(level)]


def read_sides(grid: Grid, corner: tuple[int, int] | None) -> tuple[Side, Side]:
    """Return the rows and the columns. `corner` is the intermediate block's first cell if known."""
    turned = Grid(grid.name, grid.numbers.T, grid.codes.T, grid.texts)
    (top, left), header = (corner, (0, 0)) if corner else _corner(grid, turned)
    top, left = _first_line(grid, top, left, header[0]), _first_line(turned, left, top, header[1])
    numbers = grid.amounts()
    numbers[:top] = numbers[:, :left] = False
    rows = Side(False, _levels(grid, top, left), np.asarray(numbers.any(axis=1)))
    columns = Side(True, _levels(turned, left, top), np.asarray(numbers.any(axis=0)))
    # A row with no numbers may head those below it: a region, or imports.
    first = max(top - 1, 0)
    headings = [
        ""
        if n < first or rows.has_numbers[n]
        else next(filter(None, (grid.text(n, c) for c in range(min(left, LABEL_COLUMNS)))), "")
        for n in range(grid.shape[0])
    ]
    rows.levels.append(headings)
    return rows, columns


def _levels(grid: Grid, top: int, left: int) -> list[Level]:
    return [
        [""] * top + [grid.text(row, column) for row in range(top, grid.shape[0])]
        for column in range(min(left, LABEL_ROWS))
    ]


def _corner(grid: Grid, turned: Grid) -> tuple[tuple[int, int], tuple[int, int]]:
    """Find the row and the column that share most labels: where those start, and their crossing."""
    down = _levels(grid, 0, min(grid.shape[1], LABEL_COLUMNS))
    across = _levels(turned, 0, min(grid.shape[0], LABEL_ROWS))
    crossings = [
        (row, column)
        for row in range(len(across))
        for column in range(len(down))
        if np.isnan(grid.numbers[row, column])
    ]
    codes_down, codes_across = (
        [[item for item in enumerate(level) if is_code(item[1])] for level in side]
        for side in (down, across)
    )
    best = (0, 0, 0, (0, 0))
    for pieces in (_whole, _ends):
        below, beside = ([_first_places(each, pieces) for each in side] for side in (down, across))
        for row, column in crossings:
            words = [
                (below[column][word], beside[row][word])
                for word in below[column].keys() & beside[row].keys()
                if below[column][word] > row and beside[row][word] > column
            ]
            codes = _same_codes(
                (item for item in codes_down[column] if item[0] > row),
                (item for item in codes_across[row] if item[0] > column),
            )
            for shared in filter(None, (words, codes)):
                tops, lefts = map(set, zip(*shared, strict=True))
                count = min(len(tops), len(lefts))
                best = max(best, (count, -min(tops), -min(lefts), (row, column)))
    if best[0] < 2:
        raise InputError(
            f"{grid.name}: no row at the top repeats the labels of a column on the left, so the "
            "intermediate block cannot be found. Give its cells in a layout file, and pass that "
            "with --layout:\n\n"
            'format = 1\nintermediate = "D4:CM91"    # from its first number to its last\n\n'
            'Supply and use tables need a layout with kind = "supply-use": see docs/sources.md.'
        )
    return (-best[1], -best[2]), best[3]


def _whole(text: str) -> list[str]:
    return [text]


def _ends(text: str) -> list[str]:
    """Return a label, and what it may be joined from."""
    marks = [mark for mark in SEPARATORS if mark in text]
    return [text, *(p for m in marks for p in (*text.split(m, 1), *text.rsplit(m, 1)) if p)]


def _first_places(level: Level, pieces: Callable[[str], list[str]]) -> dict[str, int]:
    places: dict[str, int] = {}
    for position, text in enumerate(level):
        for piece in pieces(text) if text and not is_code(text) else ():
            places.setdefault(key(piece), position)
    return places


def _same_codes(
    down: Iterable[tuple[int, str]], across: Iterable[tuple[int, str]]
) -> list[tuple[int, int]]:
    """Return the places of the numbers with which a column and a row both begin."""
    places: dict[str, tuple[int, int]] = {}
    for (row, code), (column, other) in zip(down, across, strict=False):
        if code.lstrip("0") != other.lstrip("0"):
            break
        places.setdefault(code, (row, column))
    return list(places.values())


def _first_line(grid: Grid, top: int, left: int, header: int) -> int:
    """Move up from `top` over rows of amounts, so that none is taken for a part of the header."""
    for row in reversed(range(header + 1, top)):
        cells = grid.numbers[row, left:]
        numbers = cells[~np.isnan(cells)]
        words = np.count_nonzero(grid.codes[row, left:][np.isnan(cells)])
        if not numbers.size and not words:
            continue
        labelled = any(grid.text(row, column) for column in range(left))
        if words >= numbers.size or _counts_up(numbers) or not labelled:
            break
        top = row
    return top


def _counts_up(numbers: np.ndarray) -> bool:
    """Say whether numbers are codes: they rise, but for starting again from the first."""
    steps = np.diff(numbers)[numbers[1:] != numbers[0]]
    rising = (steps >= 0).all() and (len(steps) > 5 or (steps <= 1).all())
    return bool(
        rising or (steps == 1).mean() > 0.5 or (len(steps) > 20 and (steps > 0).mean() > 0.9)
    )
