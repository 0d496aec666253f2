"""Blocks of cells that a layout file names, as in "[use.xlsx]Sheet 1!D6:BR132"."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.totals import find_totals
from scge_jax.errors import InputError, located
from scge_jax.io.tables.grid import Grid, read_grid, sheet_names
from scge_jax.io.tables.ranges import column_name
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_text
from scge_jax.models.labels import spelling

_REFERENCE = re.compile(r"'?(?:\[([^\]]+)\])?(?:(.*?)'?!)?([^!]*)")


@dataclass(frozen=True)
class Block:
    """Numbers, with the place of each row and column for messages."""

    key: str
    values: np.ndarray
    rows: list[str]
    columns: list[str]

    @property
    def turned(self) -> "Block":
        """The block with its rows and columns swapped."""
        return Block(self.key, self.values.T, self.columns, self.rows)

    def fitted(self, count: int, what: str) -> "Block":
        """Return the block with `count` rows, turned if only that fits."""
        for block in (self, self.turned):
            if len(block.rows) == count:
                return block
        refuse_totals([self])
        refuse_totals([self.turned])
        raise InputError(
            f"{self.key} has sides of {len(self.rows)} and {len(self.columns)} cells, but there "
            f"are {count} {what}. Correct the range, and leave out labels and totals."
        )


def side_by_side(blocks: Sequence[Block]) -> Block:
    """Join blocks that have the same rows. The first gives the key and the rows' places."""
    columns = [place for block in blocks for place in block.columns]
    return Block(blocks[0].key, np.hstack([b.values for b in blocks]), blocks[0].rows, columns)


def refuse_totals(blocks: Sequence[Block]) -> None:
    """Put some blocks side by side, and refuse a column that is the sum of others."""
    places = [f"{block.key} includes {place}" for block in blocks for place in block.columns]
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

    def along_products(self, key: str, entry: Any, count: int) -> Block:
        """Read one or more ranges that each have a row for every product."""
        return side_by_side([part.fitted(count, "products") for part in self._blocks(key, entry)])

    def along_industries(self, key: str, entry: Any, count: int) -> Block:
        """Read one or more ranges that each have a column for every industry."""
        parts = [part.turned.fitted(count, "industries") for part in self._blocks(key, entry)]
        return side_by_side(parts).turned

    def _blocks(self, key: str, entry: Any) -> list[Block]:
        with located(key):
            return [
                Block(
                    key,
                    grid.block(rows, columns),
                    [f"row {row + 1} of {grid.name}" for row in rows],
                    [f"column {column_name(column)} of {grid.name}" for column in columns],
                )
                for grid, rows, columns in self._ranges(entry)
            ]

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
