"""Choosing the lines that belong to the table, by the rule that each industry's row = its column.

The first guess counts every line but the totals, up to the last total that runs from the
industries on. It is changed only where that closes most of the gap: a side block, a count of jobs
or a total with hidden parts goes out, and a line that equals a sum by chance comes back.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scge_jax.io.wide.lines import Line
from scge_jax.io.wide.totals import leaves_of

BALANCED = 1e-4
"""A mean gap this small, as a part of output, leaves nothing to choose."""

_MOST_MOVES, _MOST_PAIRS = 200, 40
"""These keep the search short where a sheet has thousands of other lines."""


class Lines(NamedTuple):
    """The rows or the columns, and each one's amounts by industry."""

    lines: list[Line]
    values: np.ndarray


class Fit(NamedTuple):
    """How well the counted lines balance."""

    gap: float
    """The mean gap between an industry's row and its column, as a part of output."""
    output: float
    changes: int
    """How often the balance overruled the first guess."""
    halved: bool
    """A row and a column are each half of output, as two missed grand totals would be."""


@dataclass(frozen=True)
class _Move:
    """Lines that go in or out together."""

    members: np.ndarray
    counted: np.ndarray | bool
    gain: float
    """The factor by which the gap must shrink."""


def first_guess(lines: list[Line]) -> None:
    """Set `counted` before looking at the balance."""
    industries = [line for line in lines if line.industry]
    closing = [
        line.position
        for line in lines
        if line.position > industries[-1].position and _closes(line, len(industries))
    ]
    end = max(closing, default=np.inf)
    for line in lines:
        line.counted = _may_count(line) and (line.position < end or line.listed)


def _may_count(line: Line) -> bool:
    return not line.parts and line.role != "ignore" and not (line.named_total and not line.role)


def _closes(line: Line, industries: int) -> bool:
    parts = [part.industry for part in leaves_of(line)]
    return 2 * sum(parts) > industries and not all(parts)


def settle(rows: Lines, columns: Lines) -> Fit:
    """Improve `counted`."""
    sides = rows, columns
    fixed = np.array(
        [side.values[[ln.industry for ln in side.lines]].sum(axis=0) for side in sides]
    )
    others = [[line for line in side.lines if not line.industry] for side in sides]
    lines, split = [*others[0], *others[1]], len(others[0])
    values = np.vstack([side.values[[not ln.industry for ln in side.lines]] for side in sides])
    moves = [*_moves(others[0], 0), *_moves(others[1], split)]

    def gap(counted: np.ndarray) -> float:
        costs = fixed[0] + counted[:split] @ values[:split]
        sales = fixed[1] + counted[split:] @ values[split:]
        size = np.maximum(np.abs(costs), np.abs(sales))
        # A tiny industry's gap may be all rounding, so it weighs less.
        return float(np.mean(np.abs(costs - sales) / (size + 0.01 * size.mean() + 1e-300)))

    counted, changes = np.array([line.counted for line in lines], dtype=float), 0
    while (now := gap(counted)) > BALANCED / 100:
        useful = [move for move in moves if (counted[move.members] != move.counted).any()]
        tries: list[tuple[_Move, ...]] = [(move,) for move in useful]
        tries += itertools.combinations(sorted(useful, key=lambda m: m.gain)[:_MOST_PAIRS], 2)
        # Rows and columns of the intermediate block alone may agree, but that is no table.
        tries = [
            t for t in tries if all(part.any() for part in np.split(_after(counted, t), [split]))
        ]
        floor = BALANCED / 1000
        costs = [(gap(_after(counted, t)) + floor) * np.prod([m.gain for m in t]) for t in tries]
        if min(costs, default=now) >= now:
            break
        best = tries[int(np.argmin(costs))]
        counted, changes = _after(counted, best), changes + len(best)
    for line, value in zip(lines, counted, strict=True):
        line.counted = bool(value)
        if line.counted and line.role == "ignore":  # It is money after all, but of what kind?
            line.role = None
    sums = np.abs(values).sum(axis=1) * counted
    costs = np.abs(fixed[0]).sum() + sums[:split].sum()
    half = np.abs(2 * sums - costs) < 0.1 * costs
    return Fit(now, float(costs), changes, bool(half[:split].any() and half[split:].any()))


def _after(counted: np.ndarray, moves: tuple[_Move, ...]) -> np.ndarray:
    counted = counted.copy()
    for move in moves:
        counted[move.members] = move.counted
    return counted


def _moves(lines: list[Line], offset: int) -> list[_Move]:
    """List the ways to end the table elsewhere, and to take a category in or out."""
    free = [n for n, line in enumerate(lines) if not (line.listed and line.role == "ignore")]
    groups: dict[tuple[object, ...], list[int]] = {}
    for n in free:
        line = lines[n]
        alone = n if not line.category and line.region is None else None
        groups.setdefault((line.category, bool(line.parts), line.counted, alone), []).append(n)
    moves = []
    for members in itertools.islice(groups.values(), _MOST_MOVES):
        line = lines[members[0]]
        sure = line.counted and line.role is not None and not line.named_total
        surely_total = bool(line.parts) and line.named_total
        gain = 20.0 if sure or surely_total else 2.0
        moves.append(_Move(offset + np.array(members), not line.counted, gain))
    open_to_cut = np.array([n for n in free if not lines[n].listed], dtype=int)
    allowed = np.array([_may_count(lines[n]) for n in open_to_cut], dtype=bool)
    starts = {members[0] for members in groups.values()}
    ends = [n for n in sorted(starts) if _may_end(lines, n)]
    for end in [*ends[:_MOST_MOVES], len(lines)]:
        moves.append(_Move(offset + open_to_cut, allowed & (open_to_cut < end), 2.0))
    return moves


def _may_end(lines: list[Line], n: int) -> bool:
    """Say whether the table may end before a line: at a total, a gap or an unknown label."""
    line, before = lines[n], lines[n - 1]
    return n > 0 and (
        line.role is None or not _may_count(before) or line.position > before.position + 1
    )
