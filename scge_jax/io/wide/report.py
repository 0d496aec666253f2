"""Telling the user how every line of a table was read."""

import numpy as np

from scge_jax.accounts.journal import Journal
from scge_jax.errors import listing
from scge_jax.io.wide.faults import is_factor
from scge_jax.io.wide.lines import Line, by_category
from scge_jax.io.wide.table import Table
from scge_jax.io.wide.totals import leaves_of
from scge_jax.models.labels import Labels

_MEANINGS = {
    "final_demand": "final demand",
    "local_demand": "final demand in each seller's region",
    "net_exports": "exports less imports",
    "competing_imports": "imports that the products' rows include",
    "taxes": "taxes or margins",
    "value_added": "value added",
}


def report(table: Table, labels: Labels, journal: Journal) -> None:
    """Record the industries, each category with its sum, the totals, and what is left out."""
    regions, sectors = labels["region"], labels["sector"]
    journal.found += [
        f"a wide table in {table.grid.name}.",
        f"{_count(regions, 'region')}: {listing(regions, 8)}.",
        f"{_count(sectors, 'sector')}: {listing((f'{name!r}' for name in sectors), 4)}.",
        f"cells {table.block}: intermediate flows, "
        f"{_sum(table, table.positions(0), table.positions(1)):,.2f}.",
    ]
    columns = np.array(table.positions(1))
    if empty := sum(np.isnan(table.grid.numbers[row, columns]).sum() for row in table.positions(0)):
        journal.found.append(f"{empty:,} of those cells hold no value, and count as 0.")
    if table.core.by_position:
        journal.found.append(
            "the columns do not repeat the rows' sector labels, so they are paired in order."
        )
    if absent := len(regions) * len(sectors) - len(table.core.places):
        journal.found.append(f"{absent:,} pairs of region and sector have no line, and count as 0.")
    for side in (1, 0):
        for lines in by_category(table.others(side)):
            if _amount(table, side, lines, industries=False):
                journal.found.append(_counted(table, side, lines))
        left_out = [line for line in table.lines[side] if not line.counted]
        for lines in by_category([line for line in left_out if line.parts]):
            journal.found.append(_total(table, side, lines))
        _left_out(table, side, [line for line in left_out if not line.parts], journal)
    factors = [line.position for line in table.others(0) if is_factor(line)]
    if paid := _sum(table, factors, [line.position for line in table.others(1)]):
        journal.dropped.append(f"value added of {paid:,.2f} that stands under final uses.")


def _count(names: tuple[str, ...], noun: str) -> str:
    return f"{len(names):,} {noun}{'s' * (len(names) != 1)}"


def _sum(table: Table, rows: list[int], columns: list[int]) -> float:
    across = np.array(columns, dtype=int)
    return float(sum(np.nansum(table.grid.numbers[row, across]) for row in rows))


def _amount(table: Table, side: int, lines: list[Line], industries: bool = True) -> float:
    """Add lines up over the industries, or over all of the other side that counts."""
    across = [line for line in table.lines[1 - side] if line.counted]
    spans = [lines, [line for line in across if line.industry or not industries]]
    return _sum(table, *([line.position for line in each] for each in spans[:: -1 if side else 1]))


def _name(table: Table, side: int, lines: list[Line]) -> str:
    label = lines[0].category
    label = label if len(label) <= 50 else f"{label[:49]}…"
    where = table.sides[side].name([line.position for line in lines])
    return f"{where} ({label})" if label else where


def _counted(table: Table, side: int, lines: list[Line]) -> str:
    line = lines[0]
    role = str(line.role)
    meaning = _MEANINGS.get(role, f"the factor {role}" if is_factor(line) else role)
    meaning += " by product" * (role == "imports" and line.sector is not None)
    meaning += ", subtracted" * (line.sign < 0)
    own, everything = (_amount(table, side, lines, only) for only in (True, False))
    amounts = f"{own:,.2f}"
    if not side and f"{everything:,.2f}" != amounts:
        amounts = f"{everything:,.2f}, of which industries pay {amounts}"
    chance = " It equals a sum of others, but the balance needs it." * bool(line.parts)
    return f"{_name(table, side, lines)}: {meaning}, {amounts}.{chance}"


def _total(table: Table, side: int, lines: list[Line]) -> str:
    parts = [part.position for part in leaves_of(lines[0])]
    span = range(min(parts), max(parts))
    parts += [line.position for line in table.lines[side] if line.empty and line.position in span]
    added = table.sides[side].name(parts)
    if len(lines) > 1:
        what = f"totals, not counted; the first adds up {added}."
    else:
        what = f"a total, not counted; it adds up {added} to {_amount(table, side, lines):,.2f}."
    if any(line.slipped for line in lines):
        what += " Some cells differ from their sum by more than rounding: look for a slip."
    return f"{_name(table, side, lines)}: {what}"


def _left_out(table: Table, side: int, lines: list[Line], journal: Journal) -> None:
    reasons: dict[str, list[list[Line]]] = {}
    for group in by_category(lines):
        if group[0].listed and group[0].role == "ignore":
            reason = "as the layout says"
        elif _amount(table, side, group):
            reason = "as no part of the balance of rows and columns"
        elif _amount(table, side, group, industries=False):
            reason = "as no industry has an entry there"
        else:
            continue
        reasons.setdefault(reason, []).append(group)
    for reason, groups in reasons.items():
        names = (_name(table, side, group) for group in groups)
        journal.dropped.append(f"left out, {reason}: {listing(names, 8)}.")
