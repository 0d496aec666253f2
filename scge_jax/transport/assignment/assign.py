"""`assign`: each trip takes a route of least generalised cost, given everyone else's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scge_jax.errors import InputError, SolveError, note, require_modules
from scge_jax.late import xarray
from scge_jax.transport.assignment.congestion import MOST_ROUNDS, Bushes, equilibrate
from scge_jax.transport.network.caveats import announced, of_network
from scge_jax.transport.network.network import Network, require_network
from scge_jax.transport.network.paths import Trees, shortest
from scge_jax.transport.network.valuation import amount

_AIM, _ACCEPTABLE = 1e-12, 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Assignment:
    """A network's traffic. Arrays by link are empty if the network has only matrices."""

    network: Network
    flow: np.ndarray
    time: np.ndarray
    """By link, congestion included."""
    cost: np.ndarray
    """The least generalised cost from zone to zone, in units of time. Infinite with no route."""
    gap: float
    """The part of all trips' cost that they would save, each on its cheapest route."""
    _trees: Trees | None = None
    _bushes: Bushes | None = None

    @property
    def tolls(self) -> float:
        """The tolls that one table of trips pays."""
        network = self.network
        if network.links is None:
            return float(np.sum(network.toll_matrix * network.trips))
        return float(network.links.toll @ self.flow)

    def without_routes(self) -> "Assignment":
        """Return this without the routes of each origin, which take most of its memory."""
        return Assignment(self.network, self.flow, self.time, self.cost, self.gap)

    def to_dataset(self) -> "xarray.Dataset":
        """Return flows, times and costs with their labels."""
        zones = list(self.network.zones.names.names)
        arrays: dict[str, Any] = {"cost": (("origin", "destination"), self.cost)}
        labels = {"origin": zones, "destination": zones}
        if self.network.links is not None:
            arrays = {"flow": ("link", self.flow), "time": ("link", self.time), **arrays}
            labels["link"] = self.network.link_names()
        return xarray.Dataset(arrays, labels, {"gap": self.gap})

    def __repr__(self) -> str:
        return f"<Assignment (relative gap: {self.gap:.1e}) with flow, time, cost>"


def assign(network: Network, *, gap: float | None = None) -> Assignment:
    """Find the user equilibrium. Without congestion it is the shortest paths.

    By default the relative `gap` is 1e-12. If that is out of reach, 1e-6 will do, with a note.

    Raises:
        InputError: If a zone is cut off.
        SolveError: If the gap is not reached.
    """
    require_network(network)
    announced(of_network(network))
    return reassign(network, None, None if gap is None else amount("gap", gap, above=True))


def reassign(network: Network, start: Assignment | None, gap: float | None = None) -> Assignment:
    """Assign, from the routes of `start` if it has the same graph and the same origins."""
    links = network.links
    if links is None:
        cost = network.time_matrix + network.toll_time() * network.toll_matrix
        _require_routes(network, cost)
        return Assignment(network, np.zeros(0), np.zeros(0), cost, 0.0)
    graph, trips = network.graph(), network.trips * ~np.eye(len(network.trips), dtype=bool)
    extra, congested = network.other_costs(), trips.any() and links.congestible.any()
    if congested:
        require_modules("congestion needs", "roads", "numba")
    first: Trees | Bushes
    if congested and start and start._bushes and start._bushes.fit(graph, trips):
        first = start._bushes
    else:
        first = trees = shortest(graph, links.time + extra)
        _require_routes(network, trees.between_zones())
        if not congested:
            flow = trees.load(trips)
            return Assignment(network, flow, links.time, trees.between_zones(), 0.0, trees)

    flow, trees, bushes, reached = equilibrate(graph, links, extra, trips, first, gap or _AIM)
    if not reached <= (gap or _AIM):
        load = flow / links.capacity
        state = (
            f"the relative gap is {reached:.1e} after {MOST_ROUNDS:,} rounds. The link "
            f"{network.link_names()[load.argmax()]} carries {load.max():,.1f} times its capacity. "
            "Are trips and capacities for the same period?"
        )
        if not reached <= (gap or _ACCEPTABLE):
            raise SolveError(f"no user equilibrium was found: {state}")
        note(f"small effects and returns are less exact than usual: {state}")
    time = links.time * (1 + links.delay(flow))
    return Assignment(network, flow, time, trees.between_zones(), reached, trees, bushes)


def _require_routes(network: Network, cost: np.ndarray) -> None:
    zones = network.zones.names.names
    joined = np.isfinite(cost) & ~np.eye(len(zones), dtype=bool)
    remedy = "Look for a missing link, or a one-way link that points the wrong way."
    if network.links is None:
        remedy = "Give the time_matrix those cells."
    for zone in np.flatnonzero(~(joined | joined.T).any(axis=1))[:1]:
        raise InputError(f"zone {zones[zone]} is disconnected from every other zone. {remedy}")
    stranded = (network.trips > 0) & ~joined & ~np.eye(len(zones), dtype=bool)
    for origin, destination in np.argwhere(stranded)[:1]:
        raise InputError(
            f"zone {zones[origin]} is disconnected from zone {zones[destination]}: no route leads "
            f"there, but trips do (such pairs in all: {stranded.sum():,}). {remedy}"
        )
