"""Finding totals by arithmetic, whatever they are called.

A line is a total if it equals the sum of the lines just before it or just after it, or of all
that share a region, a sector, a category or a role. Totals found earlier are left out of the sums,
so totals of totals are found too.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from scge_jax.io.wide.lines import Line

_MOST_BINS = 128
_PROBES = 3
_NO_FIT = True, np.inf


@dataclass(frozen=True)
class Slack:
    """How far a total may be from the sum of its parts."""

    unit: float = 0.0
    """The last decimal place: each cell may be off by half of it."""
    relative: float = 1e-9
    slips: bool = False
    """A few cells may be plain wrong."""
    trusting: bool = False
    """A line with a plain label, such as Wages, is no total even if it equals a sum."""


def bins(count: int) -> np.ndarray:
    """Return where runs of a line's cells start. Adding runs up keeps every sum true."""
    return np.arange(0, count, -(-count // _MOST_BINS))


def mark_totals(
    lines: list[Line], values: np.ndarray, slack: Slack, may_be_total: Callable[[Line], bool]
) -> None:
    """Set the `parts` of each line that is a total. `values` has a row for each line."""
    leaves = [(line, cells) for line, cells in zip(lines, values, strict=True) if cells.any()]
    unchanged = 0
    while leaves and unchanged < 2:
        kept = _Sums(len(leaves), values.shape[1])
        for line, cells in leaves:
            parts, slipped = kept.parts_of(cells, slack) if may_be_total(line) else ([], False)
            if line.industry and len(parts) < 2:
                parts = []
            if len(parts) == 1 and not parts[0].industry and _clarity(line) > _clarity(parts[0]):
                # Of two equal lines the one with the plainer label stays.
                kept.lines[kept.lines.index(parts[0])], parts[0].parts = line, [line]
            elif parts:
                line.parts, line.slipped = parts, slipped
            else:
                kept.add(line, cells)
        unchanged = unchanged + 1 if len(kept.lines) == len(leaves) else 0
        leaves = list(zip(kept.lines, kept.cells, strict=True))[::-1]


def leaves_of(line: Line) -> Iterator[Line]:
    """Yield the lines that a total adds up, and that are no totals themselves."""
    for part in line.parts:
        yield from leaves_of(part) if part.parts else (part,)


def _clarity(line: Line) -> tuple[bool, bool, bool]:
    return not line.named_total, line.listed, line.role is not None


def _groups(line: Line) -> list[Hashable]:
    if line.industry:
        return ["industries", ("sector", line.sector), ("industries of", line.region)]
    return [
        ("category", line.category),
        ("role", line.role),
        ("others of", line.region),
        ("role in", line.role, line.region),
    ]


class _Sums:
    """The lines so far that are no totals, with their running sums and their sums by group."""

    def __init__(self, count: int, width: int) -> None:
        self.lines: list[Line] = []
        self.cells: list[np.ndarray] = []
        self.running = np.zeros((width, count + 1))
        self.group_sums = np.zeros((width, 4 * count))
        self.members: list[list[int]] = []
        self.groups: dict[Hashable, int] = {}

    def add(self, line: Line, cells: np.ndarray) -> None:
        """Take in a line."""
        n = len(self.lines)
        self.lines.append(line)
        self.cells.append(cells)
        self.running[:, n + 1] = self.running[:, n] + cells
        for name in _groups(line):
            group = self.groups.setdefault(name, len(self.groups))
            if group == len(self.members):
                self.members.append([])
            self.members[group].append(n)
            self.group_sums[:, group] += cells

    def parts_of(self, cells: np.ndarray, slack: Slack) -> tuple[list[Line], bool]:
        """Return the lines that add up to these cells, or none, and whether some cells slip."""
        n = len(self.lines)
        probes = np.argsort(-np.abs(cells))[: min(_PROBES, np.count_nonzero(cells))]
        runs = self.running[probes, n : n + 1] - self.running[probes, :n]
        sums = np.hstack([runs, self.group_sums[probes, : len(self.members)]])
        # The closest sums in the line's largest cells, but for one of them, are worth a full test.
        errors = np.abs(sums / cells[probes, None] - 1)
        errors = errors.sum(axis=0) - errors.max(axis=0) * (slack.slips and len(probes) > 2)
        close = np.flatnonzero(errors < 0.3)
        best, chosen = _NO_FIT, list[int]()
        for at in close[np.argsort(errors[close], kind="stable")[:8]].tolist():
            if at < n:
                members, total = list(range(at, n)), self.running[:, n] - self.running[:, at]
            else:
                members, total = self.members[at - n], self.group_sums[:, at - n]
            noise = 1e-13 * np.abs(self.running[:, n])
            if (error := _error(cells, total, len(members), slack, noise)) < best:
                best, chosen = error, members
        return [self.lines[member] for member in chosen], best[0]


def _error(
    cells: np.ndarray, total: np.ndarray, count: int, slack: Slack, noise: np.ndarray
) -> tuple[bool, float]:
    """Return whether a line slips from a sum of `count` lines, and how far it is from it."""
    gaps, sizes = np.abs(cells - total), np.abs(cells)
    fits = gaps <= slack.unit * (count + 1) / 2 + slack.relative * sizes + noise
    used = int(np.count_nonzero((sizes > 0) | ~fits))
    slips = max(used // 5, used > 2) if slack.slips else 0
    if np.count_nonzero(~fits) > slips or gaps[fits].sum() >= 0.1 * sizes[fits].sum():
        return _NO_FIT
    return not fits.all(), float(gaps.sum())
