"""Activity, distances and coordinates, matched to each other and to a model by their labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.distances import LATITUDE, LONGITUDE, between, great_circle
from scge_jax.accounts.matching import Matrix, in_order, overlap, without_totals
from scge_jax.accounts.words import is_total
from scge_jax.core.alignment import is_positional
from scge_jax.core.indexed import indexed
from scge_jax.core.labels import Labels, spelling
from scge_jax.core.parameters import as_numbers
from scge_jax.errors import InputError, listing, note

Names = Sequence[str]


def as_matrices(
    activity: Any, distance: Any, coordinates: Any, regions: Names, sectors: Names
) -> tuple[Matrix | None, Matrix | None]:
    """Read `calibrate`'s activity, and its distance or coordinates, from Python's objects."""
    if distance is not None and coordinates is not None:
        raise InputError("give distance or coordinates, not both.")
    jobs = None if activity is None else _activity(activity, sectors)
    regions = regions if jobs is None else jobs.rows
    lengths = None
    if distance is not None:
        lengths = _distance(distance, regions)
    elif coordinates is not None:
        lengths = great_circle(_points(coordinates, regions))
    if jobs is not None and not jobs.rows and lengths is not None:
        jobs = replace(jobs, rows=_codes("activity", activity, len(jobs.values), lengths.rows))
    return jobs, lengths


def _as_matrix(name: str, value: Any, axes: tuple[str, str]) -> tuple[Matrix, bool]:
    """Read an array, or a pandas or xarray object, and say whether it names either of its axes.

    An axis without labels, or with only the numbers that pandas gives by default, has none.
    """
    if getattr(value, "ndim", 0) == 2 and getattr(getattr(value, "index", None), "nlevels", 1) == 2:
        value = value.squeeze(axis=1)
    table = indexed(name, value)
    numbers = as_numbers(name, value) if table is None else table.values
    if numbers.ndim != 2:
        raise InputError(f"{name} needs the axes ({', '.join(axes)}), not shape {numbers.shape}.")
    if table is None:
        return Matrix(name, (), (), numbers), False
    numbered = [type(side).__name__ == "RangeIndex" for side in getattr(value, "axes", ())]
    rows, columns = (
        () if numbered[n : n + 1] == [True] and is_positional(index, axes[n]) else index.keys or ()
        for n, index in enumerate(table.indexes)
    )
    matrix, (down, across) = Matrix(name, rows, columns, numbers), (i.axis for i in table.indexes)
    turned = down == axes[1] or across == axes[0]
    return matrix.transposed if turned else matrix, turned or down == axes[0] or across == axes[1]


def _is_shuffled_count(names: Names) -> bool:
    """Say whether labels are 0, 1, 2, … in another order."""
    counts = [str(n) for n in range(len(names))]
    return list(names) != counts and set(names) == set(counts)


def _codes(name: str, value: Any, length: int, known: Names) -> tuple[str, ...]:
    """Return pandas' default numbers as labels if they are the `known` ones, and else none."""
    if not (hasattr(value, "iloc") and length == len(known) and _is_shuffled_count(known)):
        return ()
    note(
        f"{name} is numbered 0, 1, 2, …, which could be positions or the codes "
        f"{listing(known, 4)}. It is matched by code. To go by position, pass .to_numpy()."
    )
    return tuple(map(str, range(length)))


def _activity(value: Any, sectors: Names) -> Matrix:
    """Return [region, sector]. Unless an axis is named, the sectors are the side that has them."""
    matrix, named = _as_matrix("activity", value, ("region", "sector"))
    down, across = (overlap(side, sectors) for side in (matrix.rows, matrix.columns))
    if not named and down > across:
        matrix = matrix.transposed
    elif not named and down == across == len(matrix.rows) == len(matrix.columns) == len(sectors):
        note(
            "both the rows and the columns of activity have the sectors' labels. The rows are read "
            'as the regions. To say so, use .rename_axis(index="region").'
        )
    columns = matrix.columns or _codes("activity", value, matrix.values.shape[1], sectors)
    return replace(matrix, columns=columns)


def _distance(value: Any, regions: Names) -> Matrix:
    """Return [origin, destination]. A side without labels has those of the other side."""
    matrix, named = _as_matrix("distance", value, ("origin", "destination"))
    values, names = matrix.values, matrix.rows or matrix.columns
    if len(values) != values.shape[1]:
        return matrix
    table = indexed("distance", value)
    ends = [] if table is None else [index.axis for index in table.indexes]
    if (
        not named
        and len(set(ends) - {None}) == 2
        and not np.allclose(values, values.T, equal_nan=True)
    ):
        note(
            f"the dimension {ends[0]!r} of distance is read as the origin. To say so, call "
            'its dimensions "origin" and "destination".'
        )
    if not (matrix.rows and matrix.columns) and _is_shuffled_count(names):
        raise InputError(
            "one side of distance is numbered 0, 1, 2, …, and the other has those codes in another "
            'order. Name both, as in .rename_axis(index="origin", columns="destination").'
        )
    names = names or _codes("distance", value, len(values), regions)
    return replace(matrix, rows=matrix.rows or names, columns=matrix.columns or names)


def _points(coordinates: Any, regions: Names) -> Matrix:
    """Return longitude and latitude, by the index or else by the column that has the regions."""
    table = coordinates.to_pandas() if hasattr(coordinates, "to_pandas") else coordinates
    if hasattr(table, "columns"):
        named = [[c for c in table if spelling(str(c)) in names] for names in (LONGITUDE, LATITUDE)]
        if any(len(columns) != 1 for columns in named):
            raise InputError("coordinates needs one column called lon, and one called lat.")
        degrees = [*named[0], *named[1]]
        others = [column for column in table if column not in degrees]
        naming = [column for column in others if spelling(str(column)) == "region"] or [
            column
            for column in others
            if regions and overlap(list(map(str, table[column])), regions) == len(regions)
        ]
        if naming and table.index.name is None and table.index.dtype.kind == "i":
            table = table.set_index(naming[0])
        table = table[degrees]
    points, _ = _as_matrix("coordinates", table, ("region", "longitude and latitude"))
    if points.values.shape[1] != 2:
        raise InputError("coordinates needs a longitude and a latitude for each region.")
    rows = points.rows or _codes("coordinates", table, len(points.values), regions)
    return replace(points, rows=rows)


def regions_of(
    activity: Matrix, distance: Matrix, labels: Labels, log: AdjustmentLog
) -> tuple[Matrix, np.ndarray]:
    """Return activity [region, sector] without its totals, and its regions' distances."""
    sectors = labels["sector"]
    by_sector = activity.transposed
    if overlap(by_sector.rows, sectors) < len(by_sector.rows):
        by_sector = without_totals(by_sector, sectors, log)
    listed = in_order(by_sector, "sector", sectors, "the model", spare=False).transposed
    activity = without_totals(listed, distance.rows, log)
    if not activity.rows:
        numbered = tuple(f"R{n + 1}" for n in range(len(activity.values)))
        regions = distance.rows if len(distance.rows) == len(numbered) else numbered
        activity = replace(activity, rows=regions)
    if len(activity.rows) < 2:
        raise InputError(f"{activity.name} needs two or more regions: {listing(activity.rows)}.")
    totals = set(map(spelling, listed.rows)) - set(map(spelling, activity.rows))
    for _ in ("origins", "destinations"):
        kept = [
            n for n, r in enumerate(distance.rows) if not (spelling(r) in totals or is_total(r))
        ]
        distance = (distance.take(kept) if distance.rows else distance).transposed
    return activity, between(distance, activity.rows, activity.name, False, log)
