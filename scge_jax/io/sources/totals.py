"""Telling totals from their parts, by their names and by arithmetic."""

from collections.abc import Sequence

import numpy as np

from scge_jax.accounts.words import is_called_total, is_called_whole

_CLOSE = 1e-3
_MOST_SEARCHED = 300
"""Only this many of the largest regions are tested for being groups of others."""
_MOST_MEMBERS = 100
"""A group's members are picked from at most this many regions that are small enough."""
_MOST_FITTED = 40
"""Only this many of the last rows are tested against rows that are not next to them."""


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


def totals_among(names: Sequence[str], lines: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Mark the rows that add up other rows, in any order, or those and the intermediate `inputs`.

    A row that repeats just one other is a total only if it is called so.
    """
    lines = np.vstack([inputs, lines])
    called = np.array([False, *map(is_called_total, names)])
    found = np.isin(np.arange(len(lines)), sums_of_neighbours(lines))
    found[0] = False
    for row in [row for row in range(1, len(lines))[::-1] if lines[row].any()][:_MOST_FITTED]:
        others = np.flatnonzero(~found & (np.arange(len(lines)) != row) & lines.any(axis=1))
        others = _without_repeats(lines, others)
        parts = others[np.linalg.lstsq(lines[others].T, lines[row])[0] > 0.5]
        telling = called[row] or 0 in parts or len(parts) > 1
        found[row] |= telling and agree(lines[row], lines[parts].sum(axis=0))
    return found[1:]


def _without_repeats(lines: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Keep the first of equal rows. Least squares would give each of two a weight of a half."""
    sizes = np.abs(lines[rows]).sum(axis=1)
    alike = np.tril(np.abs(sizes - sizes[:, None]) <= _CLOSE * sizes, -1)
    repeats = [n for n, m in np.argwhere(alike) if agree(lines[rows[m]], lines[rows[n]])]
    return np.delete(rows, repeats)


def aggregates(names: Sequence[str], flows: np.ndarray) -> list[int]:
    """Return the labels of a square table that stand for several of the others.

    Such a label is called a total and is larger than the rest, or its row and its column are sums
    of others. NaN is a cell that is not given.
    """
    size = np.nansum(flows, axis=0) + np.nansum(flows, axis=1) - 2 * np.nan_to_num(flows.diagonal())
    called = np.array([is_called_whole(name) for name in names])
    named = called & (size > size[~called].max(initial=0))
    buys, sells = (~np.isnan(flows).all(axis=axis) for axis in (0, 1))
    summed = _summed_columns(flows, named, buys) | ~buys
    summed &= _summed_columns(flows.T, named, summed & sells) | ~sells
    return np.flatnonzero(named | (summed & (buys | sells))).tolist()


def _summed_columns(flows: np.ndarray, known: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """Mark the columns that add up others, with or without those regions' sales at home."""
    whole, found = np.nan_to_num(flows), known.copy()
    foreign = whole - np.diag(whole.diagonal())
    for table in (whole, foreign):
        sizes = table.sum(axis=0)
        order = np.argsort(sizes)
        for column in order[suspects[order]][-_MOST_SEARCHED:]:
            smaller = ~found & (sizes > 0) & (sizes < (1 - _CLOSE) * sizes[column])
            found[column] |= _is_sum(flows[:, column], table, np.flatnonzero(smaller))
    return found


def _is_sum(total: np.ndarray, table: np.ndarray, columns: np.ndarray) -> bool:
    """Say whether `total` adds up some of these columns, which must not be all alike."""
    rows = np.flatnonzero(~np.isnan(total))
    for some in (rows[np.argsort(total[rows])[:16]], rows):  # The small cells rule out most.
        cells = table[np.ix_(some, columns)]
        fits = (cells <= (1 + _CLOSE) * total[some, None]).all(axis=0)
        columns = columns[fits]
        if len(columns) > _MOST_SEARCHED and not agree(total[some], cells @ fits):
            return False
    parts, total = table[np.ix_(rows, columns)], total[rows]
    if len(columns) < 2 or np.count_nonzero(total) < 3:
        return False
    if not agree(total, parts.sum(axis=1)):
        if len(columns) > _MOST_MEMBERS or parts.sum() < total.sum():
            return False
        scale = np.abs(total) + _CLOSE * np.abs(total).mean()
        parts = parts[:, np.linalg.lstsq(parts / scale[:, None], total / scale)[0] > 0.5]
    if not agree(total, parts.sum(axis=1)):
        return False
    return not agree(parts, np.outer(total, parts.sum(axis=0)) / total.sum())
