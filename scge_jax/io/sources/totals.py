"""Telling totals from their parts, by their names and by arithmetic."""

import re

import numpy as np

from scge_jax.models.labels import spelling

_CLOSE = 1e-3
_TOTAL = re.compile(r"(grand |sub-?|_)?tota(l|ls|le)\b.*|sum|output( at .*)?|合計|総計|合计")


def is_called_total(name: str) -> bool:
    """Say whether a name starts by saying that it is a total."""
    return bool(_TOTAL.fullmatch(spelling(name)))


def agree(one: np.ndarray, other: np.ndarray, within: float = _CLOSE) -> bool:
    """Say whether Σ |one − other| is at most a fraction of Σ |one|: by default, rounding."""
    return bool(np.abs(one - other).sum() <= within * np.abs(one).sum())


def sums_of_neighbours(lines: np.ndarray) -> list[int]:
    """Return the rows that equal the sum of two or more rows next to them, subtotals aside."""
    found: list[int] = []
    sizes = lines.sum(axis=1)
    filled = np.flatnonzero(lines.any(axis=1)).tolist()
    for order in (filled, filled[::-1]):
        parts: list[int] = []
        for row in [row for row in order if row not in found]:
            slack = _CLOSE * np.abs(lines[row]).sum()
            counts = np.flatnonzero(np.abs(np.cumsum(sizes[parts]) - sizes[row]) <= slack) + 1
            if np.count_nonzero(lines[row]) > 1 and any(
                agree(lines[row], lines[parts[:count]].sum(axis=0)) for count in counts[counts > 1]
            ):
                found.append(row)
            else:
                parts.insert(0, row)
    return sorted(found)
