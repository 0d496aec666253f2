"""One sheet, understood: its industries, its other lines, and which of those are totals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from scge_jax.accounts.words import OUTPUT, says
from scge_jax.errors import InputError
from scge_jax.io.tables.grid import Grid
from scge_jax.io.tables.ranges import cell_name
from scge_jax.io.wide.choice import BALANCED, Fit, Lines, first_guess, settle
from scge_jax.io.wide.core import find_core
from scge_jax.io.wide.layout import Layout
from scge_jax.io.wide.lines import Line, describe
from scge_jax.io.wide.matching import Core
from scge_jax.io.wide.sides import Level, Side, filled, read_sides
from scge_jax.io.wide.totals import Slack, bins, leaves_of, mark_totals
from scge_jax.io.wide.words import SUBTRACTED
from scge_jax.models.applied.checks import last_place

_FAR_OFF = 0.01
_MOST_LINES = 20_000


@dataclass(frozen=True)
class Table:
    """A reading of a sheet. Pairs hold the rows' entry and then the columns'."""

    grid: Grid
    sides: tuple[Side, Side]
    core: Core
    lines: tuple[list[Line], list[Line]]
    unit: float
    """The last decimal place, or 0 if the cells are not rounded."""
    fit: Fit

    def positions(self, side: int) -> list[int]:
        """Return the industries' rows (0) or columns (1), both in the order of the rows."""
        return [places[side] for places in self.core.places.values()]

    def others(self, side: int) -> list[Line]:
        """Return the rows (0) or the columns (1) that count and are no industries."""
        return [line for line in self.lines[side] if line.counted and not line.industry]

    def region_names(self) -> list[str]:
        """Return the regions as the rows write them."""
        return self.names(0, filled(self.core.region.rows)) if self.core.region else [""]

    def names(self, part: int, level: Level) -> list[str]:
        """Return the label in some level of the first row of each region (0) or sector (1)."""
        firsts: dict[str, str] = {}
        for key, (row, _) in self.core.places.items():
            firsts.setdefault(key[part], level[row])
        return list(firsts.values())

    @property
    def block(self) -> str:
        """The range of the intermediate block."""
        rows, columns = self.positions(0), self.positions(1)
        return f"{cell_name(min(rows), min(columns))}:{cell_name(max(rows), max(columns))}"


def read_table(grid: Grid, layout: Layout) -> Table:
    """Read a sheet with ever more slack in its totals, until its rows and columns agree."""
    if max(grid.shape) > _MOST_LINES:
        raise InputError(
            f"{grid.name} has {grid.shape[0]:,} rows and {grid.shape[1]:,} columns, and the limit "
            f"for a wide table is {_MOST_LINES:,} of each. If it has one flow on each row, see "
            "docs/sources.md and docs/files.md."
        )
    within = grid.span(layout.intermediate) if layout.intermediate else None
    sides = read_sides(grid, (within[0].start, within[1].start) if within else None)
    core = find_core(*sides, within)
    if core is None:
        raise InputError(
            f"{grid.name}: the rows and the columns have different labels, so they cannot be "
            "paired. Give them the same labels, or give the intermediate block in a layout file, "
            "with as many rows as columns and with labels on its left."
        )
    rows, columns = zip(*core.places.values(), strict=True)
    if not sides[0].has_numbers[list(rows)].any() or not sides[1].has_numbers[list(columns)].any():
        raise InputError(
            f"{grid.name} has no numbers under its labels. If they are formulas, open the file in "
            "a spreadsheet and save it again, so that their values are stored."
        )
    unit = last_place([np.nan_to_num(grid.numbers[list(rows[:: len(rows) // 40 + 1])][:, columns])])
    rounded = Slack(unit, 1e-3)

    def reading(industries: Core, slack: Slack) -> Table:
        industries = _without_totals(grid, sides, industries, slack)
        lines = [_lines(grid, side, industries, layout, slack) for side in sides]
        fit = settle(*lines)
        return Table(grid, sides, industries, (lines[0].lines, lines[1].lines), unit, fit)

    readings = []
    for slack in (Slack(trusting=True), Slack(), rounded, replace(rounded, slips=True)):
        readings.append(table := reading(core, slack))
        gap, _, changes, halved = table.fit
        if gap < BALANCED and not (changes or halved or _has_loose_ends(table)):
            return table
    most = max(map(_totals, readings))
    fewest = min(len(table.core.places) for table in readings)
    # A reading that sees fewer totals may fit better by luck, so it has to be much better.
    readings = [t for t in readings if len(t.core.places) == fewest or t.fit.gap < 10 * BALANCED]
    best = min(readings, key=lambda table: _doubt(table) * (1 if _totals(table) == most else 4))
    if best.fit.gap > _FAR_OFF or best.fit.changes or _has_loose_ends(best):
        for other in (reading(industries, rounded) for industries in _other_cores(core)):
            margin = 1 if best.fit.changes else 5
            if margin * _doubt(other) < _doubt(best) and not other.fit.changes:
                best = other
    return best


def _other_cores(core: Core) -> Iterator[Core]:
    """A real sector may be called Total manufacturing, and a last total may have any name."""
    if core.doubtful:
        everything = sorted((core.places | core.doubtful).items(), key=lambda item: item[1])
        yield replace(core, places=dict(everything))
    if len(core.places) > 2 and core.region is None:
        yield replace(core, places=dict(list(core.places.items())[:-1]))


def _totals(table: Table) -> int:
    """Count the lines that sums explain."""
    return sum(bool(line.parts) and not line.counted for lines in table.lines for line in lines)


def _has_loose_ends(table: Table) -> bool:
    """Say whether a line counts with no role, or is called a total that no sum explains."""
    others = [line for lines in table.lines for line in lines if not (line.industry or line.parts)]
    return any(line.named_total or (line.counted and line.role is None) for line in others)


def _doubt(table: Table) -> float:
    """Weigh a reading by its gap in money, and by how often its first guess was wrong."""
    gap, output, changes, _ = table.fit
    whole = table.others(0) and table.others(1)
    return (gap + BALANCED / 100) * output * 2.0**changes if whole else np.inf


def _binned(numbers: np.ndarray, lines: list[int], cells: list[int]) -> np.ndarray:
    """Return some rows' cells in some columns, with neighbours added up to keep them few."""
    starts, columns = bins(len(cells)), np.array(cells)
    found = np.zeros((len(lines), len(starts)))
    for first in range(0, len(lines), 256):
        block = numbers[np.ix_(np.array(lines[first : first + 256]), columns)]
        found[first : first + 256] = np.add.reduceat(np.nan_to_num(block), starts, axis=1)
    return found


def _widened(slack: Slack, cells: int) -> Slack:
    return replace(slack, unit=slack.unit * np.ceil(cells / len(bins(cells))))


def _without_totals(grid: Grid, sides: tuple[Side, Side], core: Core, slack: Slack) -> Core:
    """Take out the industries whose row and column are both sums of the same others."""
    places = [list(each) for each in zip(*core.places.values(), strict=True)]
    halves = []
    for side, numbers in enumerate((grid.numbers, grid.numbers.T)):
        # An exact sum must hold outside the block too, so that few do by chance.
        everything = sides[1 - side].has_numbers.nonzero()[0].tolist()
        cells = everything if slack.relative == Slack().relative else places[1 - side]
        halves.append(_binned(numbers, places[side], cells))
    regions, sectors = ({name: n for n, name in enumerate(core.labels(p))} for p in (0, 1))
    lines = [Line(0, "", regions[r], sectors[s], industry=True) for r, s in core.places]
    mark_totals(lines, np.hstack(halves), _widened(slack, len(lines)), lambda _: True)
    kept = zip(core.places.items(), lines, strict=True)
    return replace(core, places=dict(item for item, line in kept if not line.parts))


def _lines(grid: Grid, side: Side, core: Core, layout: Layout, slack: Slack) -> Lines:
    """Give a side's lines their roles, find its totals, and guess which lines count."""
    lines = describe(side, core)
    _apply_layout(grid, side, lines, layout)
    industries = [places[not side.columns] for places in core.places.values()]
    numbers = grid.numbers.T if side.columns else grid.numbers
    values = _binned(numbers, [line.position for line in lines], industries)
    for line, cells in zip(lines, values, strict=True):
        if _is_subtracted(line, side) and cells.sum() > 0:
            line.sign = -1
            cells *= -1
        line.empty = not cells.any()
        if line.empty and not line.industry and not line.listed:
            line.role = "ignore" if line.named_total else line.role or "ignore"
    money = [n for n, line in enumerate(lines) if line.role != "ignore"]
    slack = _widened(slack, len(industries))

    def may_be_total(line: Line) -> bool:
        return not line.industry and not (line.plain and slack.trusting)

    mark_totals([lines[n] for n in money], values[money], slack, may_be_total)
    _hand_down_roles(lines)
    if not side.columns:
        _find_competing_imports(lines)
    first_guess(lines)
    return Lines(lines, values)


def _apply_layout(grid: Grid, side: Side, lines: list[Line], layout: Layout) -> None:
    for listed in (each for each in layout.listed if each.columns == side.columns):
        chosen = [line for line in lines if line.position in listed.positions]
        if not chosen:
            raise InputError(f"{grid.name} has no numbers where the layout has {listed.written}.")
        if all(line.industry for line in chosen):
            raise InputError(
                f"{grid.name}: the layout has {listed.written}, but that lies in the intermediate "
                "block. Correct the range, or give the block as intermediate."
            )
        for line in (line for line in chosen if not line.industry):
            line.role, line.listed = listed.role, True


def _is_subtracted(line: Line, side: Side) -> bool:
    """Say whether a line counts negatively, though it may be printed without the sign."""
    imports = side.columns and line.role == "competing_imports"
    return imports or (line.role is not None and says(SUBTRACTED, line.category))


def _hand_down_roles(lines: list[Line]) -> None:
    """Give a total's role to its parts: if they have none, or if only the total is listed."""
    totals = [(line, list(leaves_of(line))) for line in lines if line.parts and line.role]
    for total, parts in sorted(totals, key=lambda pair: len(pair[1])):
        if not any(part.industry for part in parts):
            only_total = total.listed and not any(part.listed for part in parts)
            for part in parts:
                if only_total or part.role is None:
                    part.role, part.listed = total.role, total.listed


def _find_competing_imports(rows: list[Line]) -> None:
    """Imports below output are no input: they are the supply from abroad of a column's product."""
    below_output = False
    for line in rows:
        if below_output and line.role == "imports" and not line.listed and line.sector is None:
            line.role = "competing_imports"
        if line.parts and says(OUTPUT, line.category):
            roles = {part.role for part in leaves_of(line)}
            below_output |= None in roles and bool(roles - {None, "imports", "taxes"})
