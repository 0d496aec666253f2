"""Telling totals from their parts by arithmetic, whatever they are called.

`find_totals` tests each line against the lines next to it and against groups of lines. `parts_of`
tests one line against any choice of the others. Small tables have sums that hold by chance, so a
caller that knows an accounting identity lets it decide.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scge_jax.accounts.words import is_called_total, is_called_whole

_CLOSE = 1e-3
_PROBES = 3
"""A sum is tested in full only if it comes close in this many of a line's largest cells."""
_MOST_ENUMERATED = 12
"""Up to this many lines, every choice of parts is tried. Beyond it, least squares picks them."""
_MOST_FITTED = 40
"""Only this many of the last rows are tested against rows that are not next to them."""
_MOST_SEARCHED = 300
"""Only this many of the largest regions are tested for being groups of others."""
_MOST_MEMBERS = 100
"""A group's members are picked from at most this many regions that are small enough."""


class Slack(NamedTuple):
    """How far a total may be from the sum of its parts."""

    unit: float = 0.0
    """The last decimal place: each cell may be off by half of it."""
    relative: float = _CLOSE
    slips: bool = False
    """Up to a fifth of the cells may be plain wrong."""

    def misses(self, total: np.ndarray, summed: np.ndarray, count: int) -> np.ndarray:
        """Mark the cells where a total is not the sum of `count` lines."""
        sizes = np.abs(total)
        allowed = self.unit * (count + 1) / 2 + self.relative * (sizes + sizes.mean())
        return np.asarray(np.abs(total - summed) > allowed)

    def distance(self, total: np.ndarray, summed: np.ndarray, count: int) -> float:
        """Return Σ |total − sum|, or infinity if that is more than this slack allows."""
        gaps, sizes = np.abs(total - summed), np.abs(total)
        missed = self.misses(total, summed, count)
        used = int(np.count_nonzero((sizes > 0) | missed))
        slips = max(used // 5, used > 2) if self.slips else 0
        fits = missed.sum() <= slips and gaps[~missed].sum() < 0.1 * sizes[~missed].sum()
        return float(gaps.sum()) if fits else np.inf


ROUNDED = Slack()
EXACT = Slack(relative=1e-9)


def agree(one: np.ndarray, other: np.ndarray, within: float = _CLOSE) -> bool:
    """Say whether Σ |one − other| is at most a fraction of Σ |one|: by default, rounding."""
    return bool(np.abs(one - other).sum() <= within * np.abs(one).sum())


def find_totals(
    lines: np.ndarray,
    slack: Slack = ROUNDED,
    *,
    suspects: Sequence[bool] | None = None,
    groups: Sequence[Iterable[Hashable]] | None = None,
    fewest: int = 2,
) -> dict[int, list[int]]:
    """Return the rows that are totals, each with the rows that it adds up.

    A total equals the sum of at least `fewest` rows just before it or just after it, or of all
    rows that share one of their `groups`. Totals found earlier are left out of the sums, so totals
    of totals are found too. Only `suspects` can be totals; by default, rows of two or more cells.
    """
    cells = np.count_nonzero(lines, axis=1)
    tested = cells > 1 if suspects is None else np.asarray(suspects)
    leaves, found, idle = np.flatnonzero(cells).tolist(), {}, 0
    while leaves and idle < 2:
        kept = _Sums(lines, len(leaves))
        for row in leaves:
            if tested[row] and (parts := kept.parts_of(lines[row], slack, fewest)):
                found[row] = parts
            else:
                kept.add(row, groups[row] if groups else ())
        idle = idle + 1 if len(kept.rows) == len(leaves) else 0
        leaves = kept.rows[::-1]

    def leaves_of(row: int) -> list[int]:
        return [leaf for part in found[row] for leaf in leaves_of(part)] if row in found else [row]

    return {row: sorted(leaves_of(row)) for row in sorted(found)}


class _Sums:
    """The rows so far that are no totals, with their running sums and their sums by group."""

    def __init__(self, lines: np.ndarray, count: int) -> None:
        self.lines, self.rows = lines, list[int]()
        self.running = np.zeros((lines.shape[1], count + 1))
        self.group_sums = np.zeros((lines.shape[1], 8))
        self.groups: dict[Hashable, int] = {}
        self.members: list[list[int]] = []

    def add(self, row: int, groups: Iterable[Hashable]) -> None:
        """Take in a row."""
        self.running[:, len(self.rows) + 1] = self.running[:, len(self.rows)] + self.lines[row]
        self.rows.append(row)
        for name in groups:
            group = self.groups.setdefault(name, len(self.groups))
            if group == len(self.members):
                self.members.append([])
            if group == self.group_sums.shape[1]:
                self.group_sums = np.pad(self.group_sums, ((0, 0), (0, group)))
            self.members[group].append(row)
            self.group_sums[:, group] += self.lines[row]

    def parts_of(self, total: np.ndarray, slack: Slack, fewest: int) -> list[int]:
        """Return the last rows, or the group, whose sum is nearest to a total, or none."""
        n = len(self.rows)
        probes = np.argsort(-np.abs(total))[: min(_PROBES, np.count_nonzero(total))]
        runs = self.running[probes, n : n + 1] - self.running[probes, :n]
        sums = np.hstack([runs, self.group_sums[probes, : len(self.members)]])
        errors = np.abs(sums / total[probes, None] - 1)
        errors = errors.sum(axis=0) - errors.max(axis=0) * (slack.slips and len(probes) > 2)
        close = np.flatnonzero(errors < 0.3)
        best, chosen = np.inf, list[int]()
        for at in close[np.argsort(errors[close], kind="stable")[:8]].tolist():
            if at < n:
                parts, summed = self.rows[at:], self.running[:, n] - self.running[:, at]
            else:
                parts, summed = self.members[at - n], self.group_sums[:, at - n]
            if len(parts) >= fewest and (gap := slack.distance(total, summed, len(parts))) < best:
                best, chosen = gap, list(parts)
        return chosen


def parts_of(total: np.ndarray, lines: np.ndarray, slack: Slack = ROUNDED) -> list[int]:
    """Return the rows that add up to a total, wherever they stand, or none."""
    rows = np.flatnonzero(lines.any(axis=1))
    if len(rows) <= _MOST_ENUMERATED:
        choices = (np.arange(2 ** len(rows))[:, None] >> np.arange(len(rows))) & 1
        probes = np.argsort(-np.abs(total))[:64]
        gaps = np.abs(choices @ lines[np.ix_(rows, probes)] - total[probes]).sum(axis=1)
        parts = rows[choices[gaps.argmin()] > 0]
    else:
        # Least squares would give each of two equal rows a weight of a half.
        rows = rows[np.sort(np.unique(lines[rows], axis=0, return_index=True)[1])]
        scale = np.abs(total) + _CLOSE * np.abs(total).mean() + 1e-300
        parts = rows[np.linalg.lstsq((lines[rows] / scale).T, total / scale)[0] > 0.5]
    fits = slack.distance(total, lines[parts].sum(axis=0), len(parts)) < np.inf
    return parts.tolist() if fits else []


def totals_among(names: Sequence[str], lines: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Mark the rows that add up other rows, in any order, or those and the intermediate `inputs`.

    A row that repeats just one other is a total only if it is called so.
    """
    lines, rows = np.vstack([inputs, lines]), np.arange(len(lines) + 1)
    found = np.isin(rows, list(find_totals(lines))) & (rows > 0)
    for row in [row for row in rows[:0:-1] if lines[row].any()][:_MOST_FITTED]:
        others = np.flatnonzero(~found & (rows != row))
        parts = others[parts_of(lines[row], lines[others])]
        found[row] |= len(parts) > (0 if 0 in parts or is_called_total(names[row - 1]) else 1)
    return found[1:]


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
    parts, total = table[np.ix_(rows, columns)].T, total[rows]
    if len(columns) < 2 or np.count_nonzero(total) < 3:
        return False
    if not agree(total, parts.sum(axis=0)):
        if len(columns) > _MOST_MEMBERS or parts.sum() < total.sum():
            return False
        parts = parts[parts_of(total, parts)]
    return len(parts) > 1 and not agree(parts, np.outer(parts.sum(axis=1), total) / total.sum())
