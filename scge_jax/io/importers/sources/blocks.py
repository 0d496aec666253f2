"""Blocks of cells that a layout file names, as in "[use.xlsx]Sheet 1!D6:BR132"."""

import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.matching import Matrix
from scge_jax.accounts.totals import find_totals
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing, located
from scge_jax.io.tables.grid import LABEL_COLUMNS, Grid, read_grid, sheet_names
from scge_jax.io.tables.ranges import column_name
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_text

_REFERENCE = re.compile(r"'?(?:\[([^\]]+)\])?(?:(.*?)'?!)?([^!]*)")


def side_by_side(blocks: Sequence[Matrix]) -> Matrix:
    """Join blocks that have the same rows. The first gives the name and the rows' places."""
    columns = tuple(place for block in blocks for place in block.columns)
    return Matrix(blocks[0].name, blocks[0].rows, columns, np.hstack([b.values for b in blocks]))


def refuse_totals(blocks: Sequence[Matrix]) -> None:
    """Put some blocks side by side, and refuse a column that is the sum of others."""
    places = [f"{block.name} includes {place}" for block in blocks for place in block.columns]
    for column in find_totals(side_by_side(blocks).values.T):
        raise InputError(
            f"{places[column]}, which is the sum of the cells next to it. Leave totals out: a "
            'list of ranges, as in ["B2:C9", "E2:F9"], can skip one.'
        )


class Book:
    """The sheets of a file and of the files beside it. Each is read once."""

    def __init__(self, path: Path, dialect: Dialect) -> None:
        self._path, self._dialect = path, dialect
        self._grid = functools.cache(self._read)
        self._orders: dict[frozenset[str], tuple[str, list[list[str]]]] = {}

    def block(self, key: str, entry: Any, count: int, what: str = "products") -> Matrix:
        """Read ranges with a row for every product, or else with a column for every industry.

        One that fits only the other way round is turned. The labels are the places of the lines.
        """
        parts = []
        with located(key):
            for grid, rows, columns in self._ranges(entry):
                self._refuse_other_order(key, grid, rows, columns, count)
                down = tuple(f"row {row + 1} of {grid.name}" for row in rows)
                across = tuple(f"column {column_name(n)} of {grid.name}" for n in columns)
                parts.append(Matrix(key, down, across, grid.block(rows, columns)))
        for n, part in enumerate(parts):
            ways = [part, part.transposed] if what == "products" else [part.transposed, part]
            if count not in part.values.shape:
                for way in ways:
                    refuse_totals([way])
                raise InputError(
                    f"{key} has sides of {len(part.rows)} and {len(part.columns)} cells, but there "
                    f"are {count} {what}. Correct the range, and leave out labels and totals."
                )
            parts[n] = next(way for way in ways if len(way.rows) == count)
        return side_by_side(parts) if what == "products" else side_by_side(parts).transposed

    def _refuse_other_order(
        self, key: str, grid: Grid, rows: range, columns: range, count: int
    ) -> None:
        """Ranges are matched by position, so the labels beside two must not be in two orders."""
        margins = [grid.codes[rows, n] for n in range(min(columns.start, LABEL_COLUMNS))]
        margins += [grid.codes[n, columns] for n in range(rows.start)]
        for codes in (each for each in margins if len(each) == count and each.all()):
            order = [spelling(grid.texts[code]) for code in codes]
            first, known = self._orders.setdefault(frozenset(order), (key, []))
            if first != key and order not in known and len(set(order)) == count:
                raise InputError(
                    f"its labels ({listing(order, 6)}) are in another order than those of {first} "
                    f"({listing(known[0], 6)}). Sort the tables alike."
                )
            known.append(order)

    def labels(self, key: str, entry: Any) -> list[str]:
        """Read a row or a column of labels, or a list of them."""
        seen: dict[str, str] = {}
        with located(key):
            for grid, rows, columns in self._ranges(entry):
                grid.refuse_errors(rows, columns)
                if len(rows) > 1 and len(columns) > 1:
                    raise InputError("labels must stand in one row or one column.")
                for cell in ((row, column) for row in rows for column in columns):
                    name = grid.text(*cell)
                    if not name or spelling(name) in seen:
                        fault = f"repeats the label {name!r}" if name else "is empty"
                        raise InputError(f"{grid.place(*cell)} {fault}. Correct the range.")
                    seen[spelling(name)] = name
        return list(seen.values())

    def _ranges(self, entry: Any) -> list[tuple[Grid, range, range]]:
        found = []
        for text in entry if isinstance(entry, list) and entry else [entry]:
            parts = _REFERENCE.fullmatch(as_text("a range", text).strip())
            file, sheet, cells = parts.groups() if parts else (None, None, text)
            grid = self._grid(self._path.parent / file if file else self._path, sheet or None)
            found.append((grid, *grid.span(cells)))
        return found

    def _read(self, path: Path, sheet: str | None) -> Grid:
        if sheet is None and len(names := sheet_names(path)) > 1:
            raise InputError(f'{path} has several sheets. Name one, as in "{names[0]}!B2:C9".')
        return read_grid(path, sheet, self._dialect)
