"""A parameter's table. One between regions, such as `commuters`, may be square as well as tidy."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.words import is_total
from scge_jax.core.labels import PAIR, spelling
from scge_jax.errors import note
from scge_jax.io.tables.columns import matches
from scge_jax.io.tables.cross import end_named
from scge_jax.io.tables.matrices import Page
from scge_jax.io.tables.parquet import is_parquet
from scge_jax.io.tables.rows import Dialect, find_header, sources
from scge_jax.io.tables.tidy import Column, Tidy, read_tidy

_HOME, _WORK = "homes?|residences?|wohnort", "work ?places?|work|arbeitsort"
_HEADINGS = {"origin": (_HOME,), "destination": (_WORK,)}
_ENDS = re.compile(rf"(?<![^\W_])(?:(?P<work>{_WORK})|{_HOME})(?![^\W_])")
_PLAIN = re.compile(
    r"(?:origin|destination|from|to|rows?|columns?|down|across|in|of|place|location|area|zone|"
    r"region|county|district|municipality|id|code|name|[\W_])*"
)
"""All that may stand beside those words in a corner that names the sides, and is no title."""


def read_parameter(
    path: Path, axes: tuple[str, ...], dialect: Dialect, regions: Sequence[str] = ()
) -> Tidy:
    """Read a table with these axes. `regions` help to find a square one, if they are known."""
    if axes != PAIR or is_parquet(path) or find_header(sources(path, dialect), _is_usual):
        return read_tidy(path, axes, dialect)
    page = Page(path, regions, log := AdjustmentLog(), dialect)
    if listed := page.headed(**_HEADINGS):
        matrix = page.tidy(*listed)
    else:
        matrix = page.od_matrix("regions", "origin,destination,value", (), partial(_rows_end, path))
    for text in log.found:
        note(text)
    sides = matrix.rows, matrix.columns
    rows, across = ([not is_total(name) for name in side] for side in sides)
    cells = np.nonzero(np.outer(rows, across) & ~np.isnan(matrix.values))
    columns = dict(zip(axes, map(Column.in_order, sides, cells), strict=True))
    return Tidy(path, axes, columns, matrix.values[cells], cells[0] + 1, "origin number")


def _is_usual(cells: list[str]) -> bool:
    """Say whether this is the header of a tidy table that calls its axes by their own names."""
    names = [*map(spelling, cells)]
    return "value" in names and len(matches(names, _HEADINGS)) < len(_HEADINGS)


def _rows_end(path: Path, corner: str) -> str | None:
    """Return the end that a corner such as `work / home` gives to the rows. A title gives none."""
    if not (first := _ENDS.search(text := spelling(corner))):
        return None
    if _PLAIN.fullmatch(_ENDS.sub("", text)):
        return end_named(_ENDS.sub(lambda end: "destination" if end["work"] else "origin", text))
    if first["work"]:
        note(
            f"{path}: the corner {corner!r:.60} is taken for a title. Say there what the rows are, "
            "with home or workplace. They are the homes unless a heading says otherwise."
        )
    return None
