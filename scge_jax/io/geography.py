"""Files about regions: their activity by sector, and the distances between them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scge_jax.accounts.adjustment_log import Journal
from scge_jax.accounts.distances import DECAY, LATITUDE, LONGITUDE, great_circle
from scge_jax.accounts.matching import Matrix, overlap
from scge_jax.accounts.words import is_total
from scge_jax.core.labels import Labels, spelling
from scge_jax.errors import InputError, listing
from scge_jax.io.tables.columns import Table, records
from scge_jax.io.tables.matrices import Page
from scge_jax.io.tables.numbers import MOST_DEGREES, is_number, parse_number
from scge_jax.io.tables.rows import Dialect, Sheet, as_label
from scge_jax.io.tables.tidy import read_tidy
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.io.text import without_toml

_REGION = ("region", "regions", "zone", "state", "province", "prefecture", "country")
_SECTOR = ("sector", "sectors", "industry", "activity")


@without_toml()
def read_activity(path: Path, sectors: Sequence[str], journal: Journal) -> Matrix:
    """Read [region, sector]: a tidy table, or a wide one with its sectors down or across."""
    page = Page(path, sectors, journal)
    tidy = page.headed(region=_REGION, sector=_SECTOR)
    if tidy and overlap(tidy[0].header, sectors) < min(2, len(sectors)):
        return page.tidy(*tidy)
    table = page.cross_table("sectors", "region,sector,value")
    matrix = table.matrix(journal)
    down, across = (overlap(names, sectors) for names in (matrix.rows, matrix.columns))
    if down == across:
        if not overlap([table.corner], _SECTOR + _REGION):
            raise InputError(
                f"{matrix.name}: both its rows and its columns could be the sectors. Write region "
                "or sector above the first column."
            )
        down += overlap([table.corner], _SECTOR)
    return matrix.turned if down > across else matrix


@without_toml()
def read_distances(path: Path, regions: Sequence[str], journal: Journal) -> Matrix:
    """Read [origin, destination]: a tidy table, a square one, or longitudes and latitudes."""
    page = Page(path, regions, journal)
    if found := page.headed(lon=LONGITUDE, lat=LATITUDE):
        return great_circle(_places(*found, regions, journal))
    matrix = page.od_matrix("regions", "origin,destination,value or region,lon,lat")
    if not overlap(matrix.rows, matrix.columns):
        raise InputError(
            f"{matrix.name} is no table of distances: its columns are {listing(matrix.columns)}. "
            "It needs the header origin,destination,value or region,lon,lat, or the same regions "
            "down its side and across its top."
        )
    return matrix


def read_points(sheet: Sheet, axes: dict[str, int]) -> tuple[dict[str, list[str]], np.ndarray]:
    """Return the other columns by their headings, and [row, 2] from the two columns `axes`."""
    rows = [row for row in records(sheet, [{}, {}]) if not any(map(is_total, row[1]))]
    largest = MOST_DEGREES if "lon" in axes else np.inf
    points = Table.of(sheet, rows).numbers(list(axes.values()), largest)
    columns = {
        sheet.header[n] or f"column {n + 1}": [as_label(cells[n]) for _, cells in rows]
        for n in range(sheet.width)
        if n not in axes.values()
    }
    return columns, points.T


def _places(sheet: Sheet, axes: dict[str, int], regions: Sequence[str], journal: Journal) -> Matrix:
    """Read coordinates, under whichever column of codes or names has the regions."""
    columns, degrees = read_points(sheet, axes)
    if not columns:
        raise InputError(f"{sheet.path} names no regions. Add a column called region.")
    fit = {
        heading: (
            overlap(names, regions),
            spelling(heading) in _REGION,
            any(names) and not any(map(is_number, names)),
        )
        for heading, names in columns.items()
    }
    best = max(fit, key=fit.__getitem__)
    for rival, names in columns.items():
        if fit[rival] == fit[best] and fit[best][0] == len(regions) and names != columns[best]:
            raise InputError(
                f"{sheet.path}: the columns {best!r} and {rival!r} could both name the regions. "
                "Call the right one region."
            )
    refuse_errors(columns[best])
    if "" in columns[best]:
        lon, lat = degrees[columns[best].index("")]
        raise InputError(f"{sheet.path}: the point at {lon:g}, {lat:g} has no {best}. Add it.")
    journal.found.append(
        f"{sheet.path} has coordinates, with the regions under {best!r}. Distances are kilometres "
        "along great circles."
    )
    return Matrix(str(sheet.path), tuple(columns[best]), ("lon", "lat"), degrees)


@without_toml()
def read_decay(text: str, labels: Labels) -> float | np.ndarray:
    """Read one number, or the table in the file of that name. An absent sector has the default."""
    if np.isfinite(number := parse_number(text, "," if "," in text else ".")):
        return number
    decays = read_tidy(Path(text), ("sector",), Dialect()).to_array(labels)
    return np.where(np.isnan(decays), DECAY, decays)
