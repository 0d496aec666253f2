"""Units of length, speed and time, and a check on lengths from the nodes' coordinates."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, unknown

HOURS = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0, "days": 24.0}
KILOMETRES = {
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1.0),
    **dict.fromkeys(("m", "meter", "metre"), 1e-3),
    **dict.fromkeys(("mi", "mile"), 1.609344),
    **dict.fromkeys(("ft", "foot", "feet"), 3.048e-4),
}
SPEEDS = {"kph": 1.0, "kmh": 1.0, "kmph": 1.0, "mph": 1.609344, "mps": 3.6}
TIMES = HOURS | {"s": 1 / 3600, "sec": 1 / 3600, "min": 1 / 60, "h": 1, "hr": 1}


def size_of(word: str, units: Mapping[str, float]) -> float:
    """Return a unit's size, in the singular or the plural. A speed may be a length over a time."""
    word = spelling(word).removesuffix(".")
    if units is SPEEDS and len(parts := re.split("/| per ", word)) == 2:
        return size_of(parts[0], KILOMETRES) / size_of(parts[1], TIMES)
    if not (size := units.get(word) or units.get(word.removesuffix("s")) or units.get(word + "s")):
        raise InputError(unknown("unit", word, units))
    return size


def length_per_km(links: Mapping[str, Sequence], nodes: Mapping[str, Sequence]) -> float:
    """Return the median link's length over the kilometres between its ends, or 0 if unknown.

    It gives only the order of magnitude. Coordinates are taken for degrees, or if they are large
    for metres or feet; any others say nothing.
    """
    if not nodes.keys() >= {"x", "y"}:
        return 0.0
    points = np.asarray(nodes["x"]) + 1j * np.asarray(nodes["y"])
    size = np.abs(np.nan_to_num(points)).max()
    scale = 111.0 if 10 < size < 202 else 1e-3 if size > 1e5 else 0.0
    at = dict(zip(nodes["node"], points * scale, strict=True))
    pairs, length = zip(links["from"], links["to"], strict=True), np.asarray(links["length"])
    apart = np.abs([at.get(tail, np.nan) - at.get(head, np.nan) for tail, head in pairs])
    known = (apart > 0) & (length > 0)
    return float(np.median(length[known] / apart[known])) if known.any() else 0.0
