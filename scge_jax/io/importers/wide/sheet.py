"""A reading of one sheet: its industries, its other lines, and which of those count."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from scge_jax.accounts.totals import Slack
from scge_jax.io.importers.wide import counting
from scge_jax.io.importers.wide.industries import Industries
from scge_jax.io.importers.wide.layout import Layout
from scge_jax.io.importers.wide.lines import INDUSTRY, Line, by_category, describe, summed
from scge_jax.io.importers.wide.pairing import Pairs
from scge_jax.io.importers.wide.sides import Sides
from scge_jax.io.tables.grid import Grid
from scge_jax.io.tables.ranges import cell_name


@dataclass
class Sheet:
    """Pairs hold the rows' entry and then the columns'."""

    sides: Sides
    layout: Layout
    industries: Industries
    unit: float
    """The last decimal place, or 0 if the cells are not rounded."""
    is_whole: bool
    """All of each industry's sales and costs are on this sheet, so they must be equal."""
    lines: list[list[Line]] = field(default_factory=list)
    inner: list[np.ndarray] = field(default_factory=list)
    """Each industry's intermediate inputs, and its intermediate sales."""
    surprise: float = 0.0
    """How unlikely the changes are that the identity made to the first guess, as a logarithm."""
    by_identity: Pairs = field(default_factory=dict)
    """The industries whose row and column have different labels."""

    def read(self, regions: Sequence[str], slack: Slack, trusting: bool) -> None:
        """Give the lines their roles, find the totals, and let the identity choose the lines."""
        for side in self.sides:
            self.lines.append(lines := describe(side, self.industries, self.layout, regions))
            across = self.industries.lines[1 - side.index].values()
            self.inner.append(counting.first_guess(lines, side, across, slack, trusting))
            counting.close_table(lines)
        others = [line for lines in self.lines for line in lines if line.role != INDUSTRY]
        has_imports = any("imports" in str(line.role) for line in others)
        self.is_whole &= self.industries.is_square and (has_imports or not self.layout.by_product)
        if self.gap and not trusting:
            gaps = self.total(1) - self.total(0)
            self.surprise = counting.improve(others, gaps, self._output, self._rounding)
        for lines, inner in zip(self.lines, self.inner, strict=True):
            counting.prefer_parts(lines, Slack(min(self.unit, 1)))
            counting.explain_totals(lines, inner, slack, counted=False)
            counting.hand_down_roles(lines)

    @property
    def grid(self) -> Grid:
        """The cells."""
        return self.sides[0].grid

    @property
    def block(self) -> str:
        """The range of the intermediate block."""
        rows, columns = (lines.values() for lines in self.industries.lines)
        return f"{cell_name(min(rows), min(columns))}:{cell_name(max(rows), max(columns))}"

    @property
    def gap(self) -> float:
        """The part of output by which sales and costs differ, or 0 if rounding explains it."""
        gap = np.abs(self.total(1) - self.total(0)).sum() / self._output if self.is_whole else 0
        return float(gap) if gap and gap > self._rounding else 0.0

    @property
    def _output(self) -> float:
        return float(np.maximum(abs(self.total(0)), abs(self.total(1))).sum()) or 1.0

    @property
    def _rounding(self) -> float:
        errors = min(self.unit, 1) / 2 * len(self.inner[0]) * np.sqrt(sum(map(len, self.lines)))
        return float(np.clip(errors / self._output, 1e-4, 0.01))

    def others(self, side: int, counted: bool = True) -> list[Line]:
        """Return the rows (0) or the columns (1) that are no industries, and count or do not."""
        return [ln for ln in self.lines[side] if ln.counted == counted and ln.role != INDUSTRY]

    def categories(self, *sides: int, counted: bool = True) -> list[list[Line]]:
        """Return the `others`, gathered by category."""
        return by_category(line for side in sides for line in self.others(side, counted))

    def total(self, side: int) -> np.ndarray:
        """Return each industry's costs (0) or its sales (1)."""
        return self.inner[side] + summed(self.others(side))

    def name(self, lines: list[Line]) -> str:
        """Write "row 7 (Wages)"."""
        return self.sides[lines[0].side].name([ln.position for ln in lines], lines[0].category)

    def sums(self, side: int, positions: Iterable[int]) -> np.ndarray:
        """Return the sum of each of some lines, and its absolute part in final uses or factors."""
        across = [line for line in self.lines[1 - side] if line.counted]
        outer = [ln.role != INDUSTRY and (not side or ln.is_factor or not ln.role) for ln in across]
        cells = self.sides[side].cells(positions, (line.position for line in across))
        return np.array([cells @ [ln.sign for ln in across], np.abs(cells) @ outer])
