"""A parameter's table. One between regions, such as `commuters`, may be square as well as tidy."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.words import is_total
from scge_jax.core.labels import PAIR, spelling
from scge_jax.io.tables.matrices import Page
from scge_jax.io.tables.parquet import is_parquet
from scge_jax.io.tables.rows import Dialect, find_header, sources
from scge_jax.io.tables.tidy import Column, Tidy, read_tidy

_ENDS = re.compile(
    r"(?<![^\W_])(?:(?P<work>work ?places?|work(?! trips)|jobs?)|homes?|residences?)(?![^\W_])"
)


def read_parameter(
    path: Path, axes: tuple[str, ...], dialect: Dialect, regions: Sequence[str] = ()
) -> Tidy:
    """Read a table with these axes. `regions` help to find a square one, if they are known."""
    if axes != PAIR or is_parquet(path) or find_header(sources(path, dialect), _has_values):
        return read_tidy(path, axes, dialect)
    page = Page(path, regions, AdjustmentLog(), dialect)
    if listed := page.headed(origin=("home", "residence"), destination=("workplace", "work")):
        matrix = page.tidy(*listed)
    else:
        matrix = page.od_matrix("regions", "origin,destination,value", (), _names_workplaces)
    sides = matrix.rows, matrix.columns
    rows, across = ([not is_total(name) for name in side] for side in sides)
    cells = np.nonzero(np.outer(rows, across) & ~np.isnan(matrix.values))
    columns = dict(zip(axes, map(Column.in_order, sides, cells), strict=True))
    return Tidy(path, axes, columns, matrix.values[cells], cells[0] + 1, "origin number")


def _has_values(cells: list[str]) -> bool:
    return "value" in map(str.casefold, cells)


def _names_workplaces(corner: str) -> bool:
    """Say whether a corner such as `workplace / home` gives the rows to the workplaces."""
    first = _ENDS.search(spelling(corner))
    return bool(first and first["work"])
