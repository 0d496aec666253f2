"""A file of flows between pairs of regions: one row a pair, or a square matrix."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.gravity import gravity_benchmark
from scge_jax.accounts.matching import Matrix, squared
from scge_jax.accounts.totals import aggregates
from scge_jax.accounts.words import is_called_whole
from scge_jax.core.labels import Labels, spelling
from scge_jax.errors import InputError, listing, located, unknown, without_notes
from scge_jax.io.tables.columns import matches
from scge_jax.io.tables.cross import end_named
from scge_jax.io.tables.matrices import Page
from scge_jax.io.tables.numbers import DASHES
from scge_jax.io.tables.rows import Dialect, Row, Sheet, open_sheet
from scge_jax.io.tables.tidy import Tidy, collect
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.io.text import as_list, as_name, read_toml

_COLUMNS = {
    "origin": ("exporter", "origin", "iso_o", "iso3_o", "orig", "from"),
    "destination": ("importer", "destination", "iso_d", "iso3_d", "dest", "to"),
    "value": ("trade", "value", "flow", "flows", "trade_value", "trade_flow", "tradeflow"),
}
"""The headings that each column is known by."""

_CORNER = re.compile(r"(exporter|origin|importer|destination)s?\b")
"""The corners that mark a matrix as bilateral flows. A SAM may have from/to in its corner."""
_EXPECTED = (
    "exporter,importer,trade. A layout file can name other headings, with the keys origin, "
    "destination and value."
)


@without_notes()
def holds_pairs(path: Path) -> bool:
    """Say whether a file's headings show that it holds bilateral flows."""
    try:
        sheet = _open(path, Dialect(), {}, any_corner=False)
        if _is_long(sheet.header, {}):
            return True
        # A wide table may have such a corner too, but its rows are not its columns.
        side = next(n for n, cell in enumerate(sheet.header) if cell)
        across = set(map(spelling, sheet.header[side + 1 :])) - {""}
        down = {spelling("".join(row[side : side + 1])) for _, row in sheet.rows} - {""}
        return "porter" in sheet.header[side].casefold() or across == down
    except InputError:
        return False


def read_bilateral(path: Path, layout: Path | None, log: AdjustmentLog) -> Benchmark:
    """Read the flows, as a gravity model."""
    keys = ("kind", "about", "year", "regions", *_COLUMNS, *Dialect._fields)
    entries = read_toml(layout, keys) if layout else {}
    with located(layout):
        dialect = Dialect.take_from(entries)
        headings = {key: as_name(key, entries[key]) for key in _COLUMNS if key in entries}
    year = str(entries["year"]) if "year" in entries else None
    pairs = squared(_read_pairs(path, dialect, headings, year, log))
    if not (given := ~np.isnan(pairs.values)).any():
        raise InputError(f"{path} has no flows below its header.")
    for origin, destination in np.argwhere(pairs.values < 0):
        raise InputError(
            f"{path}, {pairs.rows[origin]} to {pairs.rows[destination]}: the flow is "
            f"{pairs.values[origin, destination]:g}. Make it 0 or more."
        )
    pairs = _among(pairs, np.flatnonzero(given.any(axis=0) | given.any(axis=1)).tolist())
    log.before = {"trade": float(np.nansum(pairs.values))}
    with located(layout or path):
        pairs = _chosen(pairs, entries.get("regions"), log)
    with located(path):
        return gravity_benchmark(list(pairs.rows), pairs.values, log)


def _among(pairs: Matrix, regions: list[int]) -> Matrix:
    return pairs.take(regions).transposed.take(regions).transposed


def _chosen(pairs: Matrix, listed: Any, log: AdjustmentLog) -> Matrix:
    """Keep the regions that the layout lists, or else all but the aggregates."""
    if listed is None:
        kept = sorted(set(range(len(pairs.rows))) - set(aggregates(pairs.rows, pairs.values)))
        why = "they add up other regions. To choose, list the regions in a layout file"
    else:
        labels, why = Labels({"region": pairs.rows}), "the layout does not list them"
        kept = labels.pick("regions", "region", [*map(str, as_list(listed))])
    chosen = _among(pairs, kept)
    if left_out := [name for name in pairs.rows if name not in chosen.rows]:
        amount = np.nansum(pairs.values) - np.nansum(chosen.values)
        log.dropped.append(
            f"flows of {amount:,.2f} to and from {listing(left_out)} are left out: {why}."
        )
    return chosen


def _read_pairs(
    path: Path, dialect: Dialect, headings: Mapping[str, str], year: str | None, log: AdjustmentLog
) -> Matrix:
    """Return [origin, destination], with NaN for a pair that is not given."""
    sheet = _open(path, dialect, headings, any_corner=not headings)
    if _is_long(sheet.header, headings):
        return _read_long(sheet, _positions(sheet, headings), year, log).to_matrix()
    if year is not None:
        raise InputError(f"{sheet.path} is a matrix, so there is no year to choose.")
    log.found.append("a matrix of bilateral flows.")
    labels = [heading for heading in sheet.header if heading and not _is_corner(heading)]
    return Page(path, labels, log, dialect).od_matrix("regions", _EXPECTED)


def _open(path: Path, dialect: Dialect, headings: Mapping[str, str], any_corner: bool) -> Sheet:
    def is_header(cells: list[str]) -> bool:
        first, *others = names = list(filter(None, cells))
        is_bare = not cells[0] and not _is_corner(first)
        cornered = _CORNER.match(spelling(first)) or (any_corner and (is_bare or _is_corner(first)))
        is_matrix = len(names) == len(set(names)) and len(others) + is_bare > 1
        return bool(not headings and cornered and is_matrix) or _is_long(cells, headings)

    return open_sheet(path, dialect, is_header, _EXPECTED)


def _is_corner(heading: str) -> bool:
    return len(heading) > 1 and end_named(heading) is not None  # D may be Germany.


def _matches(header: Sequence[str], headings: Mapping[str, str]) -> dict[str, list[int]]:
    def plain(heading: str) -> str:
        return spelling(heading).replace(" ", "_")

    stated = {key: [re.escape(plain(heading))] for key, heading in headings.items()}
    return matches(list(map(plain, header)), {**_COLUMNS, "year": ["year"], **stated})


def _is_long(header: Sequence[str], headings: Mapping[str, str]) -> bool:
    """Two of the three columns are enough, so that a message can name the third."""
    named = [heading for heading in header if heading]
    found = len(_matches(header, headings).keys() - {"year"})
    return found == 3 or (found == 2 and len(set(named)) == len(named) > 2)


def _positions(sheet: Sheet, headings: Mapping[str, str]) -> list[int]:
    """Return the columns of the origin, the destination, the value and any year."""
    positions = []
    for key in (*_COLUMNS, "year"):
        found = sorted(_matches(sheet.header, headings).get(key, []))
        if not found and key in headings:
            raise InputError(f"{sheet.path}: {unknown('column', headings[key], sheet.header)}")
        if len(found) > 1 or not (found or key == "year"):
            choices = [sheet.header[n] for n in found] or list(filter(None, sheet.header))
            raise InputError(
                f"{sheet.path}: which of the columns {listing(choices)} holds the {key}? Rename "
                f'them, or write kind = "bilateral" and {key} = "{choices[-1]}" in a layout file.'
            )
        positions += found
    return positions


def _read_long(sheet: Sheet, positions: list[int], year: str | None, log: AdjustmentLog) -> Tidy:
    origin, destination, value, *dated = positions
    years: dict[str, None] = {}

    def flow(record: Row) -> str | None:
        line, row = record
        has_ends = row[origin].strip() and row[destination].strip()
        if not has_ends and any(map(is_called_whole, row)):
            log.found.append(f"line {line} is a total, and is not counted.")
            return None
        refuse_errors(row[n] for n in dated)
        when = row[dated[0]].strip().removesuffix(".0") if dated else ""
        if dated and not when:
            raise InputError(f"{sheet.path}, line {line} has no year. Add it, or remove the row.")
        years[when] = None
        amount = "0" if row[value].strip() in DASHES else row[value]
        return amount if when == year or (year is None and len(years) == 1) else None

    table = collect(sheet, {"origin": origin, "destination": destination}, flow)
    if year is None and len(years) > 1:
        raise InputError(
            f"{sheet.path} holds {len(years)} years: {listing(sorted(years))}. Choose one in a "
            f'layout file, with the lines format = 1, kind = "bilateral" and year = {max(years)}.'
        )
    if year is not None and year not in years:
        found = listing(sorted(years), 40) or "no column called year"
        raise InputError(f"{sheet.path} has no year {year}. It has {found}.")
    log.found.append(
        f"bilateral flows in the column {sheet.header[value]}, from {sheet.header[origin]} to "
        f"{sheet.header[destination]}" + (f", for {year or listing(years)}." if dated else ".")
    )
    return table
