"""What stops a reading from being used, and the layout file that would settle it."""

import json

import numpy as np
import tomli_w

from scge_jax.errors import InputError, listing
from scge_jax.io.tables.ranges import range_names
from scge_jax.io.text import FORMAT
from scge_jax.io.wide.layout import ROLES
from scge_jax.io.wide.lines import Line, by_category
from scge_jax.io.wide.matching import comparable
from scge_jax.io.wide.sides import filled, is_code
from scge_jax.io.wide.table import Table
from scge_jax.io.wide.words import role_of

_MOST_UNKNOWN = 30
_DEMAND = ("final_demand", "local_demand")


def is_factor(line: Line) -> bool:
    """Say whether a row is a part of value added."""
    return line.role is not None and line.role not in ROLES


def refuse_error_cells(table: Table) -> None:
    """Refuse an error such as #REF! among the amounts or the labels of the lines that count.

    This comes first, since such a cell upsets totals and matching, and so causes other faults.
    """
    grid = table.grid
    for side in (0, 1) if grid.errors else ():
        counted = [line.position for line in table.lines[side] if line.counted]
        labels = [
            depth
            for depth, level in enumerate(table.sides[side].levels[: None if side else -1])
            if sum(bool(level[n]) for n in table.positions(side)) > 1
        ]
        across = [*labels, *table.positions(1 - side)]
        grid.refuse_errors(*((across, counted) if side else (counted, across)))


def refuse_other_codes(table: Table) -> None:
    """Refuse sectors that come again on both sides, under regions that do not match."""
    strays = [
        [
            line
            for line in lines
            if line.sector is not None
            and not (line.industry or line.parts or line.listed or line.named_total)
            and line.role is None
        ]
        for lines in table.lines
    ]
    if not all(strays) or (
        table.fit.gap < 0.01 and not any(ln.counted for s in strays for ln in s)
    ):
        return
    sector = strays[0][0].sector
    names = [
        {_label(table, side, line): None for line in lines if line.sector == sector}
        for side, lines in enumerate(table.lines)
    ]
    only = [[name for name in names[side] if name not in names[1 - side]] for side in (0, 1)]
    if not any(only):
        raise InputError(
            f"{table.grid.name}: {table.sides[0].name([strays[0][0].position])} repeats the labels "
            "of an earlier row, and so do the columns. Name each block's region, on both sides."
        )
    raise InputError(
        f"{table.grid.name}: the rows and the columns use different codes for their regions or "
        f"sectors. Only the rows have {listing(map(repr, only[0]), 5) or 'none'}; only the columns "
        f"have {listing(map(repr, only[1]), 5) or 'none'}. Use the same labels on both sides."
    )


def _label(table: Table, side: int, line: Line) -> str:
    """Return what tells a line from others of its sector."""
    if table.core.region:
        return filled(table.core.region[side])[line.position]
    sectors = set(table.core.labels(1))
    texts = (filled(level)[line.position] for level in table.sides[side].levels)
    return next(
        (t for t in texts if t and not is_code(t) and comparable([t])[0] not in sectors), ""
    )


def assume_only_choice(table: Table) -> list[str]:
    """Every table has final demand and value added, so a lone unknown category must be that."""
    notes = []
    lacks = (
        not any(map(is_factor, table.others(0))),
        not any(line.role in _DEMAND for line in table.others(1)),
    )
    for side, role in enumerate(("value_added", "final_demand")):
        unknown = [line for line in table.others(side) if line.role is None]
        if lacks[side] and len({line.category for line in unknown}) == 1:
            if (
                role_of([unknown[0].category], column=not side)
                == ("final_demand", "value_added")[side]
            ):
                raise InputError(
                    f"{table.grid.name} has final demand in rows and value added in columns. "
                    "Transpose it, so that rows sell to columns."
                )
            if not any(_is_misplaced(table, side, line) for line in unknown):
                for line in unknown:
                    line.role = role
                where = table.sides[side].name([line.position for line in unknown])
                notes.append(f"the label of {where} is not known, but nothing else can be {role}.")
    return notes


def _is_misplaced(table: Table, side: int, line: Line) -> bool:
    """Say whether a line looks like an industry that has no partner on the other side."""
    positions = table.positions(side)
    among = min(positions) < line.position < max(positions) and len(table.core.labels(0)) == 1
    return among or (line.sector is not None and line.region is not None and line.role is None)


def refuse_unclear(table: Table, sheet: str) -> None:
    """Say all that is still unknown, and draft a layout with what is known."""
    faults = [fault for side in (0, 1) for fault in _unclear(table, side)]
    if all(_unclear(table, side) for side in (0, 1)):
        faults.append("if a row and a column above are one industry, spell their labels alike.")
    faults += _split_industries(table)
    if not faults:
        if not any(map(is_factor, table.others(0))):
            faults.append("no row holds value added: give its rows under [factors].")
        if not any(line.role in _DEMAND for line in table.others(1)):
            faults.append("no column holds final demand: give its columns as final_demand.")
    if faults:
        shown = faults[:12] + [f"and {len(faults) - 12} more."] * (len(faults) > 12)
        raise InputError(
            f"{table.grid.name}: the layout cannot be told for sure.\n"
            + "".join(f"  {fault[0].upper()}{fault[1:]}\n" for fault in shown)
            + "Complete this draft, save it as layout.toml and pass it with --layout:\n\n"
            + _draft(table, sheet)
        )


def _split_industries(table: Table) -> list[str]:
    """Find an industry that has two labels, of which one reads as a cost and one as a use.

    Its row and its column have the same sum, it sells to final users, and it pays factors.
    """
    counted = [[line.position for line in lines if line.counted] for lines in table.lines]
    others = [[line.position for line in table.others(side)] for side in (0, 1)]
    numbers, faults = table.grid.numbers, []
    beside = [_beside_industries(table, side) for side in (0, 1)]
    for row, column in zip(*beside, strict=False):
        sales, costs = np.nansum(numbers[row, counted[1]]), np.nansum(numbers[counted[0], column])
        final = np.nansum(numbers[row, [n for n in others[1] if n != column]])
        factors = np.nansum(numbers[[n for n in others[0] if n != row], column])
        if min(final, factors) > 0.05 * abs(sales) and abs(sales - costs) < 0.005 * abs(sales):
            faults.append(
                f"{table.sides[0].name([row])} and {table.sides[1].name([column])} balance as an "
                "industry does, but their labels differ. Spell them alike, or list both."
            )
    return faults


def _beside_industries(table: Table, side: int) -> list[int]:
    edges = min(table.positions(side)) - 1, max(table.positions(side)) + 1
    return [ln.position for ln in table.others(side) if ln.position in edges and not ln.listed]


def _unclear(table: Table, side: int) -> list[str]:
    choices = (
        "Is it a factor, or one of imports, taxes and ignore?",
        "Is it final_demand, inventory, exports, competing_imports or ignore?",
    )
    faults = []
    for lines in by_category(table.others(side)):
        line, where = lines[0], table.sides[side].name([line.position for line in lines])
        label = line.category or " ".join(lv[line.position] for lv in table.sides[side].levels)
        where += f" ({label.strip()!r:.60})" if label.strip() else ""
        regionless = [line for line in lines if line.region is None]
        if _is_misplaced(table, side, line) and not line.listed:
            faults.append(
                f"{where}: this stands among the industries, but no "
                f"{'row' if side else 'column'} has its label. Spell it alike on both sides."
            )
        elif line.role is None:
            faults.append(f"{where}: no known word says what this is. {choices[side]}")
        elif line.role == "final_demand" and regionless:
            faults.append(
                f"{where}: this is final demand, but its labels name none of the regions "
                f"({listing(table.region_names(), 4)}). Use the rows' codes, or list it as "
                "local_demand if each row's own region buys it."
            )
    return faults


def _draft(table: Table, sheet: str) -> str:
    """Write a layout with what is known, and a comment for each category that is not."""
    roles: dict[str, list[str]] = {}
    unknown = []
    for side in (1, 0):
        others = table.others(side)
        for role in dict.fromkeys(line.role for line in others if line.role):
            ranges = _ranges([line for line in others if line.role == role], side)
            roles.setdefault(role, []).extend(ranges)
        for lines in by_category([line for line in others if line.role is None]):
            unknown.append(f"# ? = {json.dumps(_ranges(lines, side))}    # {lines[0].category:.60}")
    entries = {role: f"{_key(role)} = {json.dumps(ranges)}" for role, ranges in roles.items()}
    head = {"format": FORMAT, **({"sheet": sheet} if sheet else {}), "intermediate": table.block}
    return "\n".join(
        [
            tomli_w.dumps(head).rstrip(),
            *(entry for role, entry in entries.items() if role in ROLES),
            *unknown[:_MOST_UNKNOWN],
            "\n[factors]",
            *(entry for role, entry in entries.items() if role not in ROLES),
        ]
    )


def _key(role: str) -> str:
    return role if role.isascii() and role.isidentifier() else json.dumps(role, ensure_ascii=False)


def _ranges(lines: list[Line], side: int) -> list[str]:
    return range_names([line.position for line in lines], columns=bool(side))
