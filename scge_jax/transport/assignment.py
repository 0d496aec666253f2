"""`assign`: each trip takes a route of least generalised cost, given everyone else's."""

import importlib.util
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from scge_jax.errors import InputError, SolveError
from scge_jax.transport.network import Network, require_network
from scge_jax.transport.paths import Graph, Trees, shortest
from scge_jax.transport.valuation import amount

if TYPE_CHECKING:
    import xarray

GAP = 1e-12
_MOST_ROUNDS, _PASSES = 1000, 40


class Bushes(NamedTuple):
    """The flow from each origin that sends trips, with the links in the order of their tails."""

    origins: np.ndarray
    links: np.ndarray
    order: np.ndarray
    sizes: np.ndarray
    flow: np.ndarray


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
        import xarray

        zones = list(self.network.zones.names.names)
        arrays: dict[str, Any] = {"cost": (("origin", "destination"), self.cost)}
        labels = {"origin": zones, "destination": zones}
        if self.network.links is not None:
            arrays = {"flow": ("link", self.flow), "time": ("link", self.time), **arrays}
            labels["link"] = self.network.link_names()
        return xarray.Dataset(arrays, labels, {"gap": self.gap})

    def __repr__(self) -> str:
        return f"<Assignment (relative gap: {self.gap:.1e}) with flow, time, cost>"


def assign(network: Network, *, gap: float = GAP) -> Assignment:
    """Find the user equilibrium, to a relative `gap`. Without congestion it is the shortest paths.

    Raises:
        InputError: If a zone is cut off.
        SolveError: If the gap is not reached.
    """
    require_network(network)
    return reassign(network, None, amount("gap", gap, above=True))


def reassign(network: Network, start: Assignment | None, gap: float = GAP) -> Assignment:
    """Assign, from the routes of `start` if it has the same graph and the same origins."""
    links = network.links
    if links is None:
        cost = network.time_matrix + network.toll_time() * network.toll_matrix
        _require_routes(network, cost)
        return Assignment(network, np.zeros(0), np.zeros(0), cost, 0.0)
    graph, trips = network.graph(), network.trips * ~np.eye(len(network.trips), dtype=bool)
    extra = network.toll_time() * links.toll + network.valuation.length_weight * links.length
    congested = trips.any() and links.congestible.any()
    origins = np.flatnonzero(trips.any(axis=1))
    bushes = _reusable(start, graph, origins) if congested else None
    if bushes is None:
        trees = shortest(graph, links.time + extra)
        _require_routes(network, trees.between_zones())
        if not congested:
            flow = trees.load(trips)
            return Assignment(network, flow, links.time, trees.between_zones(), 0.0, trees)
    if not importlib.util.find_spec("numba"):
        raise InputError(
            'congestion needs an extra. In the project\'s folder: pip install ".[roads]"'
        )
    from scge_jax.transport import bushes as kernels

    by_tail = np.argsort(graph.tail, kind="stable")
    tail, own = graph.tail[by_tail], links.at(by_tail)
    roads = kernels.Roads(
        np.searchsorted(tail, np.arange(graph.size + 1)),
        tail,
        graph.head[by_tail],
        own.time + extra[by_tail],
        own.time * own.alpha,
        own.capacity,
        own.beta,
        *np.zeros((3, len(tail))),
    )
    if bushes is None:
        order = np.zeros((len(origins), len(tail)), np.int32)
        last = np.append(np.argsort(by_tail), -1)[trees.last[origins]]
        count = kernels.plant(roads, graph.start[origins], last, order)
        bushes = Bushes(origins, by_tail, order, count, np.zeros(order.shape))
    demand = np.zeros((len(origins), graph.size))
    demand[:, graph.end] = trips[origins]
    kernels.reload(roads, bushes.order, bushes.sizes, bushes.flow, demand)
    labels = kernels.Labels(*np.zeros((2, graph.size)), *np.zeros((3, graph.size), np.int64))
    flow, travelled = np.zeros(len(tail)), trips > 0
    for _ in range(_MOST_ROUNDS):
        roads.flow[:] = bushes.flow.sum(axis=0)
        kernels.improve(roads, bushes.order, bushes.sizes, bushes.flow, labels, _PASSES)
        flow[by_tail] = bushes.flow.sum(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            time = links.time * (1 + links.delay(flow))
            total = flow @ (time + extra)
        if not np.isfinite(total):
            raise SolveError("no user equilibrium was found: a link's time overflows. Check beta.")
        trees = shortest(graph, time + extra)
        cost = trees.between_zones()
        reached = abs(1 - cost[travelled] @ trips[travelled] / total) if total else 0.0
        if reached <= gap:
            return Assignment(network, flow, time, cost, float(reached), trees, bushes)
    busiest = int(np.argmax(flow / links.capacity))
    raise SolveError(
        f"no user equilibrium was found: the relative gap is {reached:.1e} after {_MOST_ROUNDS} "
        f"rounds. The link {network.link_names()[busiest]} carries "
        f"{flow[busiest] / links.capacity[busiest]:,.1f} times its capacity. Are trips and "
        "capacities for the same period?"
    )


def _reusable(start: Assignment | None, graph: Graph, origins: np.ndarray) -> Bushes | None:
    if start is None or start._bushes is None or start._trees is None:
        return None
    before: tuple[Any, ...] = (*start._trees.graph, start._bushes.origins)
    now: tuple[Any, ...] = (*graph, origins)
    if not all(np.array_equal(a, b) for a, b in zip(before, now, strict=True)):
        return None
    return Bushes(*(part.copy() for part in start._bushes))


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
            f"there, but trips do ({stranded.sum():,} such pairs in all). {remedy}"
        )
