"""Words for who may use a link. There is one class of vehicle, and it is a car."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from scge_jax.core.labels import spelling

CARS = {"all", "auto", "car", "cars", "sov", "drive", "road", "p", "passenger", "vehicle"}
TRUCKS = {"truck", "trucks", "trk", "hgv", "lorry", "freight", "truck_only", "freight_only"}
NOT_CARS = TRUCKS | {
    *("walk", "walking", "ped", "pedestrian", "foot", "footway", "sidewalk", "crosswalk", "steps"),
    *("bike", "bicycle", "cycle", "cycling", "bikeway", "cycleway"),
    *("bus", "busway", "bus_only", "transit", "tram", "subway", "metro", "light_rail"),
    *("rail", "railway", "railroad", "train", "rail_freight", "freight_rail", "aeroway"),
    *("hov", "hov2", "hov3", "hov2+", "hov3+", "taxi", "emergency", "none", "parking", "shoulder"),
}


def uses_in(cell: str, groups: Mapping[str, str] | None = None) -> set[str]:
    """Return the uses in a list such as "walk, bike", with each of the `groups` spelt out."""
    groups, found = groups or {}, set()
    for part in filter(None, map(str.strip, re.split(r"[,;|/]", spelling(cell)))):
        if part in groups:
            found |= uses_in(groups[part], {k: v for k, v in groups.items() if k != part})
        else:
            joined = re.sub(r"[\s-]+", "_", part)
            found |= {joined} if joined in NOT_CARS else set(re.findall(r"[\w+]+", part))
    return found


def bars_cars(
    cells: Iterable[str], trucks_only: bool = False, groups: Mapping[str, str] | None = None
) -> np.ndarray:
    """Mark the cells that name only other uses. With `trucks_only`, all trips are trucks."""
    cells, others = list(cells), NOT_CARS - TRUCKS if trucks_only else NOT_CARS
    barred = {cell for cell in set(cells) if set() < uses_in(cell, groups) <= others}
    return np.array([cell in barred for cell in cells], dtype=bool)
