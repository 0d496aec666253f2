"""Cells and ranges in a spreadsheet's own notation: D4, D4:CM91, CN:DC and 92:113."""

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from scge_jax.errors import InputError

_CORNER = r"\$?([A-Z]{1,4})?\$?([1-9][0-9]{0,8})?"
_RANGE = re.compile(rf"{_CORNER}(?:\s*:\s*{_CORNER})?")


class Span(NamedTuple):
    """A range's rows and columns, counted from 0. Whole columns have no rows, and vice versa."""

    rows: range | None
    columns: range | None


def column_name(column: int) -> str:
    """Return A for 0, and AA for 26."""
    before, last = divmod(int(column), 26)
    return (column_name(before - 1) if before else "") + chr(ord("A") + last)


def cell_name(row: int, column: int) -> str:
    """Return A1 for row 0 and column 0."""
    return f"{column_name(column)}{row + 1}"


def parse_range(text: str) -> Span:
    """Read a cell, a block of cells, or one or more whole rows or columns."""
    parts = _RANGE.fullmatch(text.strip().upper())
    if parts:
        left, top = parts[1], parts[2]
        right, bottom = (parts[3], parts[4]) if ":" in text else (left, top)
    if not parts or not (left or top) or (not left, not top) != (not right, not bottom):
        raise InputError(f'{text!r:.40} is no range. Write one like "D4:CM91", "CN:DC" or "7:9".')
    return Span(
        _between(int(top), int(bottom)) if top else None,
        _between(column_number(left), column_number(right)) if left else None,
    )


def column_number(letters: str) -> int:
    """Return 1 for A, and 27 for AA."""
    return sum((ord(letter) - ord("A") + 1) * 26**n for n, letter in enumerate(letters[::-1]))


def _between(one: int, other: int) -> range:
    return range(min(one, other) - 1, max(one, other))


def range_names(positions: Iterable[int], *, columns: bool) -> list[str]:
    """Write some rows or columns as the fewest ranges, as in ["7:9", "12"]."""
    names = []
    for _, pairs in itertools.groupby(enumerate(sorted(positions)), lambda pair: pair[1] - pair[0]):
        run = [position for _, position in pairs]
        ends = dict.fromkeys((run[0], run[-1]))
        names.append(":".join(column_name(end) if columns else str(end + 1) for end in ends))
    return names
