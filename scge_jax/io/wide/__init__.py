"""Wide input-output tables as publishers ship them: sellers in rows, buyers in columns.

Detection only proposes. `pairing` and `industries` propose the intermediate block, `lines` the
roles of the other lines, and `counting` the totals, wherever a `layout` does not say. `proof`
accepts the `sheet` or stops with a `draft`, and `ledger` adds up the sheets that are accepted.
"""

import contextlib
from pathlib import Path

import numpy as np

from scge_jax.accounts.benchmark import MONEY, Benchmark
from scge_jax.accounts.flows import Flows, to_benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.accounts.words import says
from scge_jax.errors import InputError
from scge_jax.io.tables.grid import read_grid, sheet_names
from scge_jax.io.wide.book import read_flows
from scge_jax.io.wide.layout import Layout, read_layout
from scge_jax.io.wide.words import SUPPLY_USE
from scge_jax.models.applied.checks import accounts

_TITLES = 5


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
