"""Recognising a social accounting matrix, and reading it as a benchmark."""

import contextlib
import warnings
from collections.abc import Set
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.sam.balancing import balanced_matrix, without_stray_cells
from scge_jax.accounts.sam.calibration import to_benchmark
from scge_jax.accounts.sam.matrix import Cells
from scge_jax.accounts.words import says
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing, located, without_notes
from scge_jax.io.importers.sam import words
from scge_jax.io.importers.sam.kinds import named_matrix, proposed_kinds, refuse_idle_entries
from scge_jax.io.importers.sam.layout import Layout, read_layout
from scge_jax.io.importers.sam.listed import find_list
from scge_jax.io.importers.sam.places import Labelled, labels_of
from scge_jax.io.importers.sam.square import find_square
from scge_jax.io.sam import HEADINGS, TITLE
from scge_jax.io.tables.grid import read_grid, sheet_names
from scge_jax.io.tables.rows import Dialect, find_header, sources
from scge_jax.io.text import Unsettled


def is_ours(path: Path) -> bool:
    """Say whether `scge sam` wrote a file."""

    def is_header(cells: list[str]) -> bool:
        names = list(map(spelling, filter(None, cells)))
        return (names[0] == TITLE and names[2:3] == ["region"]) or HEADINGS[1] in names

    with contextlib.suppress(InputError), without_notes():
        return find_header(sources(path, Dialect()), is_header) is not None
    return False


def is_circular(kinds: Set[str | None]) -> bool:
    """Say whether accounts of these kinds make a circular flow of income."""
    return bool(kinds & {"household", "government"} and kinds & {"factor", "investment"})


def holds_sam(path: Path, layout_file: Path | None, *, surely: bool) -> bool:
    """Say whether a file holds a matrix. Ask for `surely` if it also reads as another table."""
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        layout = read_layout(layout_file)
        test = _is_surely_sam if surely else _is_sam
        return any(test(each, layout) for each in _matrices(path, layout).values())
    return False


def _labelled_kinds(matrix: Labelled, layout: Layout) -> list[str]:
    return [each[0] if each else "" for each in proposed_kinds(labels_of(matrix, layout), layout)]


def _is_sam(matrix: Labelled, layout: Layout) -> bool:
    """Factors and institutions have both rows and columns, or else all accounts balance."""
    if matrix.spelt_out or is_circular(set(_labelled_kinds(matrix, layout))):
        return True
    return matrix.is_square and _balances(matrix.cells)


def _is_surely_sam(matrix: Labelled, layout: Layout) -> bool:
    """No row lacks a column, as value added does in other tables, or else factors buy no goods."""
    if matrix.is_square:
        return _is_sam(matrix, layout)
    kinds = np.array(_labelled_kinds(matrix, layout))
    paid = abs(matrix.cells) @ (kinds == "factor")
    buys = paid[np.isin(kinds, ("", "activity", "commodity"))].any()
    return bool({"government", "investment"} & {*kinds} and paid.any() and not buys)


def _matrices(path: Path, layout: Layout) -> dict[str, Labelled]:
    if not layout.sheet and (listed := find_list(path, layout)):
        return {"": listed}
    sheets = [layout.sheet] if layout.sheet else sheet_names(path)
    found = {}
    for sheet in sheets:
        with contextlib.suppress(*[InputError] * (len(sheets) > 1)):
            if square := _square(path, sheet, layout):
                found[sheet] = square
    return found


def _square(path: Path, sheet: str, layout: Layout) -> Labelled | None:
    """If 4,886 can be read in two ways, take the only one in which the matrix balances."""
    try:
        return find_square(read_grid(path, sheet, layout.dialect), layout)
    except Unsettled:
        dialects = (layout.dialect._replace(decimal=mark) for mark in ".,")
        readings = (find_square(read_grid(path, sheet, each), layout) for each in dialects)
        if len(balanced := [each for each in readings if each and _balances(each.cells)]) != 1:
            raise
        return balanced[0]


def _balances(cells: Cells) -> bool:
    net = cells - cells.T
    return bool(abs(net.sum(axis=0)).sum() < 0.01 * abs(net).sum())


def _chosen(path: Path, layout: Layout, log: AdjustmentLog) -> Labelled:
    """Return the matrix with the most accounts."""
    found = _matrices(path, layout)
    if len(found) > 1:
        found = {name: each for name, each in found.items() if _is_sam(each, layout)} or found
    if not found:
        raise InputError(
            f"{path} holds no social accounting matrix. It needs the same labels above its columns "
            "and to the left of its rows, or a list of cells under the header row,column,value."
        )
    most = max(len(each.levels) for each in found.values())
    sheet, *equals = (name for name, each in found.items() if len(each.levels) == most)
    if equals:
        raise InputError(
            f"{path} has a matrix on several sheets: {listing([sheet, *equals])}. Choose one in a "
            "layout file, and pass that with --layout:\n\n"
            f'format = 1\nkind = "sam"\nsheet = "{sheet}"'
        )
    if others := [name for name in found if name != sheet]:
        log.dropped.append(f"the sheets with a smaller matrix are not read: {listing(others)}.")
    return found[sheet]


def read_sam(path: Path, layout_file: Path | None, balance: bool, log: AdjustmentLog) -> Benchmark:
    """Read a matrix. A layout file need say only what cannot be detected."""
    layout = read_layout(layout_file)
    matrix = _chosen(path, layout, log)
    if matrix.fault:
        raise matrix.fault
    log.found.append(f"a social accounting matrix of {len(matrix.levels):,} accounts.")
    log.found += filter(None, [matrix.remark])
    if matrix.left_out:
        log.found.append(f"these lines are not counted: {listing(matrix.left_out)}.")
    with located(matrix.place):
        labels = labels_of(matrix, layout)
        refuse_idle_entries(matrix, labels, layout)
        cells = without_stray_cells(matrix.cells, [n.written for n in labels], balance, log)
        sam = named_matrix(cells, labels, layout, log)
        sam = balanced_matrix(sam, balance, log, abs(matrix.cells - cells).sum())
        sam = sam if matrix.spelt_out else words.without_prefixes(sam)
        benchmark = to_benchmark(sam, log, layout.exports_bear_margins)
    for axis in ("region", "sector"):
        log.found.append(f"the model's {axis}s are {listing(benchmark.labels[axis])}.")
    return benchmark if matrix.spelt_out else _with_roles(benchmark)


def _with_roles(benchmark: Benchmark) -> Benchmark:
    """Say which factors are labour, and which is capital where just one has such a code."""
    settings: dict[str, Any] = {}
    for role, pattern in (("labor", words.LABOR), ("capital", words.CAPITAL)):
        called = [name for name in benchmark.labels["factor"] if says(pattern, name)]
        if len(called) == 1 and spelling(called[0]) != role:
            settings[f"{role}_factor"] = called[0]
        elif role == "labor" and called[1:]:
            settings["labor_factor"] = tuple(called)
    return benchmark.with_others(**settings)
