"""Demand segments: each class by each of its modes, and what its trips cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scge_jax.transport.assignment.routes import Routes
from scge_jax.transport.network.classes import ROAD, Skims, VehicleClass, modes_of
from scge_jax.transport.network.intrazonal import intrazonal_time
from scge_jax.transport.network.network import Network
from scge_jax.transport.network.paths import Trees


class Segment(NamedTuple):
    """One class on one mode. Money is the network's, for one trip."""

    owner: VehicleClass
    mode: str
    skims: Skims | None
    group: int
    """Without skims, its group on the links. Segments whose costs are the same share one."""
    toll: np.ndarray
    """By link, or with skims between zones."""
    per_length: float
    """The operating cost."""
    per_time: float
    """The value of one unit of time."""

    @property
    def space(self) -> float:
        """What one trip adds to a link's flow."""
        return self.owner.space(self.mode)

    def between_zones(self, routes: Routes | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean toll and length of a trip. They may be NaN where there are no trips."""
        if self.skims is not None:
            return self.toll, self.skims.length_matrix
        assert routes is not None
        return routes.mean(self.group, self.toll), routes.mean(self.group, routes.links.length)

    def in_time(self, toll: np.ndarray, length: np.ndarray) -> np.ndarray:
        """Return the time that tolls and operating costs count as."""
        return (toll + self.per_length * length) / self.per_time


class Segments:
    """A network's segments, class by class. Arrays of them are [segment, origin, destination]."""

    def __init__(self, network: Network) -> None:
        self.network, links = network, network.links
        self.each: list[Segment] = []
        groups: dict[bytes, np.ndarray] = {}
        for number, owner in enumerate(network.classes):
            for mode in owner.modes:
                segment = _segment(network, number, mode)
                if segment.skims is None and links is not None:
                    extra = segment.in_time(segment.toll, links.length)
                    extra = np.where(links.open_to(owner.name, mode), extra, np.inf)
                    groups.setdefault(key := extra.tobytes(), extra)
                    segment = segment._replace(group=list(groups).index(key))
                self.each.append(segment)
        self.extra = np.array(list(groups.values()))
        """[group, link], as `Routes` has it."""
        self.space = np.array([segment.space for segment in self.each])[:, None, None]
        self._ends = np.cumsum([len(owner.modes) for owner in network.classes])[:-1]

    def by_class(self, values: np.ndarray) -> list[np.ndarray]:
        """Split an array of segments into one for each class, by mode."""
        return np.split(values, self._ends)

    def by_mode(self, values: np.ndarray, absent: float = 0.0) -> np.ndarray:
        """Lay an array of segments out as [class, mode, …], with all the network's modes."""
        classes, modes = self.network.classes, modes_of(self.network.classes)
        found = np.full((len(classes), len(modes), *values.shape[1:]), absent)
        for row, owner, own in zip(found, classes, self.by_class(values), strict=True):
            row[[*map(modes.position, owner.modes)]] = own
        return found

    def by_group(self, values: np.ndarray) -> np.ndarray:
        """Add up the segments of each group on the links."""
        member = np.equal.outer(np.arange(len(self.extra)), [each.group for each in self.each])
        return np.tensordot(member, values, 1)

    def of_groups(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Give each segment its group's matrix, and 0 if it has skims."""
        none = np.zeros_like(self.network.trips)
        return np.array([values[each.group] if each.skims is None else none for each in self.each])

    def costs(self, trees: Sequence[Trees], intrazonal: Sequence[np.ndarray]) -> np.ndarray:
        """Return the least generalised costs. `intrazonal` has each class's default times."""
        network, found = self.network, self.of_groups([each.between_zones() for each in trees])
        defaults = np.repeat(intrazonal, [len(owner.modes) for owner in network.classes], axis=0)
        for cost, segment, default in zip(found, self.each, defaults, strict=True):
            if (skims := segment.skims) is not None:
                cost[:] = skims.time_matrix
            np.fill_diagonal(cost, intrazonal_time(network, cost, default))
            if skims is not None:
                cost += segment.in_time(segment.toll, skims.length_matrix)
        return found


def _segment(network: Network, number: int, mode: str) -> Segment:
    owner, prices, skims = network.classes[number], network.valuation, network.skims(mode)
    on_road, per_time = mode == ROAD, owner.value_of_time * prices.hours
    factor = owner.toll_factor if on_road else 1.0
    if skims is None:
        links = network.roads("a route")
        own = links.class_toll[:, number]
        toll = np.where(np.isnan(own), factor * links.toll, own)
    else:
        toll = factor * skims.toll_matrix
    per_length = on_road * (
        owner.operating_cost / owner.occupancy + prices.length_weight * per_time
    )
    return Segment(owner, mode, skims, -1, toll * owner.vehicles(mode), per_length, per_time)
