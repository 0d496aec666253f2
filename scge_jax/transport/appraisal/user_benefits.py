"""The users' gain by purpose and component, and the traffic's hours and kilometres."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from scge_jax.transport.assignment.demand import finite
from scge_jax.transport.network.classes import PURPOSES
from scge_jax.transport.network.valuation import Valuation

COMPONENTS = ("time", "operating cost", "user charges", "new and diverted trips")


class Travel(NamedTuple):
    """Trips between zones, with the means over their routes. Those are NaN where none is in use."""

    vehicle_class: str
    mode: str
    purpose: str
    time: np.ndarray
    length: np.ndarray
    toll: np.ndarray
    vehicles: float
    """For one trip."""
    per_time: float
    per_length: float
    per_toll: float = 1.0
    """What its users count for one unit of each, in the network's money."""
    trips: Any = 0.0

    def total(self, means: np.ndarray) -> float:
        """Return the sum over all trips."""
        return float(np.sum(self.trips * finite(means)))


def components(before: Sequence[Travel], after: Sequence[Travel], yearly: float) -> np.ndarray:
    """Return the first three `COMPONENTS`, as [purpose, component].

    Time and operating cost follow the rule of half, on each mode that is in use before and after.
    User charges are the fall in all that is paid, so that they cancel against revenue.
    """
    found = np.zeros((len(PURPOSES), len(COMPONENTS)))
    for old, new in zip(before, after, strict=True):
        mean = new._replace(trips=(old.trips + new.trips) / 2)
        with np.errstate(invalid="ignore"):
            time, length = (
                old.time - new.time,
                np.where(np.isfinite(old.time + new.time), old.length - new.length, 0),
            )
        found[PURPOSES.index(new.purpose), :3] += (
            new.per_time * mean.total(time),
            new.per_length * mean.total(length),
            old.per_toll * old.total(old.toll) - new.per_toll * new.total(new.toll),
        )
    return yearly * found


def totals(
    travel: Sequence[Travel], labels: Mapping[str, Sequence[str]], valuation: Valuation
) -> dict[str, np.ndarray]:
    """Return a year's trips, vehicle-hours and vehicle-kilometres, as [class, mode]."""
    classes, modes = labels["vehicle_class"], labels["mode"]
    found = np.zeros((3, len(classes), len(modes)))
    for each in travel:
        hours = each.vehicles * each.total(each.time) * valuation.hours
        kilometres = each.vehicles * each.total(each.length) * (valuation.kilometres or 0.0)
        cell = classes.index(each.vehicle_class), modes.index(each.mode)
        found[:, *cell] += each.trips.sum(), hours, kilometres
    names = ("trips", "vehicle_hours", "vehicle_km")[: 2 + bool(valuation.kilometres)]
    return dict(zip(names, found * (valuation.periods_per_year or 0.0), strict=False))
