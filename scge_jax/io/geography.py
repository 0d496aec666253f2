"""Files about regions: their activity by sector, and the distances between them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scge_jax.accounts.distances import DECAY, LATITUDE, LONGITUDE, great_circle
from scge_jax.accounts.journal import Journal
from scge_jax.accounts.matching import Matrix, overlap
from scge_jax.accounts.words import is_total
from scge_jax.errors import InputError, listing
from scge_jax.io.tables.matrices import Page, find_page
from scge_jax.io.tables.numbers import parse_number
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.tables.tidy import read_tidy
from scge_jax.io.text import without_toml
from scge_jax.models.labels import Labels, spelling

_REGION = ("region", "regions", "zone", "state", "province", "prefecture", "country")
_SECTOR = ("sector", "sectors", "industry", "activity")
_ORIGIN = ("origin", "from", "exporter")
_DESTINATION = ("destination", "to", "importer")


@without_toml()
def read_activity(path: Path, sectors: Sequence[str], journal: Journal) -> Matrix:
    """Read [region, sector]: a tidy table, or a wide one with its sectors down or across."""
    page = find_page(path, sectors, journal)
    tidy = page.headed(_REGION, _SECTOR)
    if tidy and overlap(page.row(tidy[0]), sectors) < min(2, len(sectors)):
        return page.tidy(*tidy)
    matrix = page.wide("sectors", sectors, "region,sector,value")
    down, across = (overlap(names, sectors) for names in (matrix.rows, matrix.columns))
    if down == across:
        if not (heading := page.headed(_SECTOR) or page.headed(_REGION)):
            raise InputError(
                f"{matrix.name}: both its rows and its columns could be the sectors. Write region "
                "or sector above the first column."
            )
        down += spelling(page.grid.text(*heading)) in _SECTOR
    return matrix.turned if down > across else matrix


@without_toml()
def read_distances(path: Path, regions: Sequence[str], journal: Journal) -> Matrix:
    """Read [origin, destination]: a tidy table, a square one, or longitudes and latitudes."""
    page = find_page(path, regions, journal)
    if found := page.headed(LONGITUDE, LATITUDE):
        return great_circle(_points(page, regions, *found))
    if found := page.headed(_ORIGIN, _DESTINATION):
        return _square(page.tidy(*found))
    matrix = page.wide("regions", regions, "origin,destination,value or region,lon,lat")
    if not overlap(matrix.rows, matrix.columns):
        raise InputError(
            f"{matrix.name} is no table of distances: its columns are {listing(matrix.columns)}. "
            "It needs the header origin,destination,value or region,lon,lat, or the same regions "
            "down its side and across its top."
        )
    return matrix


def _points(page: Page, regions: Sequence[str], header: int, lon: int, lat: int) -> Matrix:
    """Read coordinates, under whichever column of codes or names has the regions."""
    headings = page.row(header)
    rows = [row for row in page.below(header, [lon, lat]) if not any(map(is_total, page.row(row)))]
    columns = {n: page.column(n, rows) for n in range(len(headings)) if n not in (lon, lat)}
    if not columns:
        raise InputError(f"{page.grid.name} names no regions. Add a column called region.")

    def fit(n: int) -> tuple[int, bool, bool]:
        is_text = bool(np.isnan(page.grid.numbers[rows, n]).all()) and any(columns[n])
        return overlap(columns[n], regions), spelling(headings[n]) in _REGION, is_text

    best = max(columns, key=fit)
    for rival, names in columns.items():
        if fit(rival) == fit(best) and fit(best)[0] == len(regions) and names != columns[best]:
            raise InputError(
                f"{page.grid.name}: the columns {headings[best]!r} and {headings[rival]!r} could "
                "both name the regions. Call the right one region."
            )
    page.journal.found.append(
        f"{page.grid.name} has coordinates, with the regions under {headings[best]!r}. Distances "
        "are kilometres along great circles."
    )
    degrees = page.filled(rows, [lon, lat])
    return Matrix(page.grid.name, page.labels(best, rows), ("lon", "lat"), degrees)


def _square(matrix: Matrix) -> Matrix:
    """List every region on both axes. A table of one direction lacks one region on each."""
    names = {spelling(name): name for name in (*matrix.rows, *matrix.columns)}
    place = {key: n for n, key in enumerate(names)}
    values = np.full((len(names), len(names)), np.nan)
    cells = ([place[spelling(name)] for name in side] for side in (matrix.rows, matrix.columns))
    values[np.ix_(*cells)] = matrix.values
    return Matrix(matrix.name, tuple(names.values()), tuple(names.values()), values)


@without_toml()
def read_decay(text: str, labels: Labels) -> float | np.ndarray:
    """Read one number, or the table in the file of that name. An absent sector has the default."""
    if np.isfinite(number := parse_number(text, "," if "," in text else ".")):
        return number
    decays = read_tidy(Path(text), ("sector",), Dialect()).to_array(labels)
    return np.where(np.isnan(decays), DECAY, decays)
