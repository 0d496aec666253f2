"""Wide input-output tables as publishers ship them: sellers in rows, buyers in columns.

`sides` finds the labels and `core` the industries. `lines` reads the other labels, `totals` finds
the totals by arithmetic, and `choice` lets the balance confirm or correct both.
"""

import contextlib
from pathlib import Path

import numpy as np

from scge_jax.accounts.benchmark import MONEY, Benchmark
from scge_jax.accounts.flows import Flows, to_benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.accounts.words import says
from scge_jax.errors import InputError, listing
from scge_jax.io.tables.grid import read_grid, sheet_names
from scge_jax.io.wide.amounts import to_flows
from scge_jax.io.wide.faults import (
    assume_only_choice,
    is_factor,
    refuse_error_cells,
    refuse_other_codes,
    refuse_unclear,
)
from scge_jax.io.wide.layout import Layout, read_layout
from scge_jax.io.wide.report import report
from scge_jax.io.wide.table import Table, read_table
from scge_jax.io.wide.words import SUPPLY_USE
from scge_jax.models.applied.checks import accounts

_TITLES = 5
_NO_TABLE = 0.2
"""A sheet whose rows and columns differ by this much, on average, holds something else."""


def read_wide(path: Path, layout_file: Path | None, journal: Journal) -> Benchmark:
    """Read a wide table. A layout file need say only what cannot be detected."""
    layout = read_layout(layout_file) if layout_file else Layout()
    try:
        flows, unit = read_flows(path, layout, journal)
    except InputError as error:
        if layout_file is None and (title := _supply_use_title(path)):
            raise InputError(
                f"{path} seems to hold supply and use tables ({title!r:.70}). They need a layout "
                "file that gives their ranges, as docs/sources.md shows. Pass it with --layout, "
                'and start it with:\n\nformat = 1\nkind = "supply-use"\n\n'
                f"It cannot be read as one wide table: {error}"
            ) from None
        raise
    return _without_rounding(to_benchmark(flows, journal), flows, unit, journal)


def _supply_use_title(path: Path) -> str | None:
    """Return a sheet's name, or a title at its top, that speaks of supply and use."""
    with contextlib.suppress(InputError):
        for name in sheet_names(path):
            for text in (name, *read_grid(path, name).texts[:_TITLES]):
                if says(SUPPLY_USE, text):
                    return text
    return None


def read_flows(path: Path, layout: Layout, journal: Journal) -> tuple[Flows, float]:
    """Return the flows by seller and buyer as published, and the table's last decimal place."""
    sheet, table = _find_table(path, layout, journal)
    refuse_error_cells(table)
    refuse_other_codes(table)
    assumed = assume_only_choice(table)
    refuse_unclear(table, sheet)
    flows = to_flows(table, layout, journal)
    report(table, flows.labels, journal)
    journal.found += assumed
    return flows, table.unit


def _find_table(path: Path, layout: Layout, journal: Journal) -> tuple[str, Table]:
    """Return the sheet with the most detailed table, and its name if the workbook has others."""
    names = sheet_names(path)
    if layout.sheet or len(names) == 1:
        return layout.sheet or "", read_table(read_grid(path, layout.sheet, layout.dialect), layout)
    best: tuple[str, Table] | None = None
    found = {}
    for name in names:
        try:
            table = read_table(read_grid(path, name, layout.dialect), layout)
        except InputError:
            continue
        if _is_plausible(table):
            found[name] = len(table.core.places), table.fit.gap
            if best is None or _rank(*found[name]) > _rank(*found[best[0]]):
                best = name, table
    if best is None:
        raise InputError(
            f"{path}: no sheet ({listing(names)}) is seen to hold industries whose rows and "
            "columns agree. To learn what a sheet lacks, name it in a layout file and pass that "
            f'with --layout:\n\nformat = 1\nsheet = "{names[0]}"\n\n'
            'Supply and use tables need a layout with kind = "supply-use": see docs/sources.md.'
        )
    size, gap = found[best[0]]
    rivals = [name for name in found if found[name][1] <= max(10 * gap, 0.01)]
    if len(equals := [name for name in rivals if found[name][0] == size]) > 1:
        raise InputError(
            f"{path} has a table on several sheets: {listing(equals)}. Choose one in a layout "
            f'file, and pass that with --layout:\n\nformat = 1\nsheet = "{equals[0]}"'
        )
    rivals.remove(best[0])
    if rivals:
        journal.dropped.append(f"the sheets with another table are not read: {listing(rivals)}.")
    return best


def _is_plausible(table: Table) -> bool:
    """Say whether the balance, or else the labels, show a whole input-output table."""
    rows, columns = table.others(0), table.others(1)
    labelled = any(map(is_factor, rows)) and any(line.role == "final_demand" for line in columns)
    return bool(rows and columns) and (table.fit.gap < _NO_TABLE or labelled)


def _rank(industries: int, gap: float) -> tuple[bool, int, float]:
    return gap < _NO_TABLE, industries, -gap


def _without_rounding(
    benchmark: Benchmark, flows: Flows, unit: float, journal: Journal
) -> Benchmark:
    """Book gaps that the table's own rounding explains, which pooled tables no longer show.

    That is half of the last decimal place for each cell of an industry's row and column, up to 1%
    of its output or 0.01% of the average industry's.
    """
    sales = accounts({name: benchmark[name] for name in MONEY}, None)[0]
    cells = 2 * (sales.size.size + 2 * len(sales.size)) + len(flows.labels["factor"]) + 2
    explained = np.minimum(
        unit / 2 * cells, np.maximum(0.01 * sales.size, 1e-4 * sales.size.mean())
    )
    beyond = sales.gap > sales.rounding
    if not beyond.any() or (sales.gap > explained)[beyond].any():
        return benchmark
    gaps = sales.traded - sales.booked
    journal.moved.append(
        f"rows and columns differ by the table's rounding to {unit:g}, by at most "
        f"{np.abs(gaps).max():,.6g}. The gaps, {gaps.sum():,.6g} in all, count as output_tax."
    )
    return benchmark.with_money(output_tax=benchmark["output_tax"] + gaps)
