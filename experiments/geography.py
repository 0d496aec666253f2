"""Distances between places, and flows over them that meet given totals."""

from pathlib import Path

import numpy as np
import pandas as pd

_EARTH_RADIUS, _TOLERANCE, _MOST_ROUNDS = 6371.0, 1e-12, 200_000


def points(file: Path) -> pd.DataFrame:
    """Read each region's longitude and latitude."""
    return pd.read_csv(file, index_col="region")[["lon", "lat"]]


def kilometres(places: pd.DataFrame) -> np.ndarray:
    """Return great-circle distances, from the chords between the points on a unit sphere."""
    lon, lat = np.radians(places[["lon", "lat"]].to_numpy()).T
    position = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return 2 * _EARTH_RADIUS * np.arcsin(np.linalg.norm(position[:, None] - position, axis=2) / 2)


def with_internal(distance: np.ndarray) -> np.ndarray:
    """Take the distance within a region as half of the way to its nearest neighbour."""
    return distance + np.diag(np.sort(distance, axis=1)[:, 1] / 2)


def ras(seed: np.ndarray, supply: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """Scale the rows and the columns of a table in turn, until they have these sums."""
    column = np.ones(len(demand))
    for _ in range(_MOST_ROUNDS):
        row = share(supply, seed @ column)
        bought = row @ seed
        if np.abs(bought * column - demand).max() <= _TOLERANCE * demand.sum():
            return row[:, None] * seed * column
        column = share(demand, bought)
    raise ArithmeticError("the table cannot be scaled to these sums.")


def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Divide, and give 0 where the whole is 0."""
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole != 0)
