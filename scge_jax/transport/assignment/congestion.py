"""The search for a user equilibrium: rounds of Algorithm B, until the relative gap is small."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy

from scge_jax.activity import announced_as
from scge_jax.errors import SolveError
from scge_jax.transport.assignment import bushes
from scge_jax.transport.network.links import Links
from scge_jax.transport.network.paths import Graph, Trees, shortest

MOST_ROUNDS = 1000
_PASSES, _PLAIN_ROUNDS = 40, 15
_FIRST_ROUNDS, _SWEEPS = 2, 200
"""With several groups, each round after so many ends with this many sweeps of `exchange`."""
_FEW_CELLS = 2000
_ONE_ROUND = 1000
"""About the most by which one round divides the gap. The first rounds gain less."""


class Bushes(NamedTuple):
    """The flow from each origin of each group that sends trips. Links are in their tails' order."""

    graph: Graph
    roads: bushes.Roads
    is_open: np.ndarray
    groups: np.ndarray
    origins: np.ndarray
    links: np.ndarray
    order: np.ndarray
    sizes: np.ndarray
    flow: np.ndarray

    def fit(self, graph: Graph, extra: np.ndarray, trips: np.ndarray) -> bool:
        """Say whether a search on this graph, for these trips, can start from here."""
        own: Any = *self.graph, self.is_open, self.groups, self.origins
        given: Any = (*graph, np.isfinite(extra), *np.nonzero(trips.any(axis=2)))
        return all(map(np.array_equal, own, given))

    def load(self, group: int, trips: np.ndarray) -> np.ndarray:
        """Return the flow by link of some of a group's trips."""
        own = self.groups == group
        flows, demand = self.flow[own], _by_vertex(self.graph, trips[self.origins[own]])
        _Kernels(self.flow.size).reload(self.roads, self.order[own], self.sizes[own], flows, demand)
        return flows.sum(axis=0)[np.argsort(self.links)]

    def mean(self, group: int, values: np.ndarray) -> np.ndarray:
        """Return the mean sum of `values` along a group's routes, or NaN where none is in use."""
        own, found = self.groups == group, np.full((len(self.graph.end),) * 2, np.nan)
        given = self.order[own], self.sizes[own], self.flow[own], values[self.links]
        means = _Kernels(self.flow.size).average(self.roads, *given)
        found[self.origins[own]] = means[:, self.graph.end]
        return found


def _by_vertex(graph: Graph, trips: np.ndarray) -> np.ndarray:
    demand = np.zeros((len(trips), graph.size))
    demand[:, graph.end] = trips
    return demand


class _Kernels:
    """The functions of `bushes`: as plain Python, until a process has done enough to compile them.

    Numba takes seconds to compile them, in which Python assigns a small network many times over.
    """

    cells_left: ClassVar[int] = 100_000

    def __init__(self, cells: int) -> None:
        self._cells = cells
        """Origins × links, which the work of one call grows with."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        _Kernels.cells_left -= self._cells
        if _Kernels.cells_left > 0 and self._cells <= _FEW_CELLS:
            return np.errstate(all="ignore")(getattr(bushes, name))
        from scge_jax.transport.assignment.compiling import compiled_module

        _Kernels.cells_left = 0
        return getattr(compiled_module(bushes), name)


@announced_as("Assigning the traffic to the roads")
def equilibrate(
    graph: Graph,
    links: Links,
    extra: np.ndarray,
    trips: np.ndarray,
    first: list[Trees] | Bushes,
    aim: float,
) -> tuple[np.ndarray, list[Trees], Bushes, float]:
    """Return the flows, the shortest paths, the bushes and the relative gap at which it ends.

    `extra` is [group, link], and `trips` is [group, origin, destination].
    """
    by_tail = np.argsort(graph.tail, kind="stable")
    tail, own, back = graph.tail[by_tail], links.at(by_tail), np.argsort(by_tail)
    roads = bushes.Roads(
        np.searchsorted(tail, np.arange(graph.size + 1)),
        tail,
        graph.head[by_tail],
        np.zeros(len(tail)),
        own.time * own.alpha,
        own.capacity,
        own.beta,
        *np.zeros((3, len(tail))),
    )
    groups, origins = map(np.ascontiguousarray, np.nonzero(trips.any(axis=2)))
    fixed, is_open = np.ascontiguousarray(own.time + extra[:, by_tail]), np.isfinite(extra)
    member = np.equal.outer(np.arange(len(extra)), groups)
    kernels = _Kernels(len(origins) * len(tail))
    if isinstance(first, Bushes):
        order, sizes, flows = first.order.copy(), first.sizes.copy(), first.flow.copy()
    else:
        order, flows = (np.zeros((len(origins), len(tail)), kind) for kind in (np.int32, float))
        last = np.append(back, -1)[np.array([each.last for each in first])[groups, origins]]
        sizes = kernels.plant(roads, graph.start[origins], last, order)
    demand = _by_vertex(graph, trips[groups, origins])
    kernels.reload(roads, order, sizes, flows, demand)
    labels = bushes.Labels(*np.zeros((2, graph.size)), *np.zeros((3, graph.size), np.int64))

    earlier, worth_measuring = None, aim * min(_ONE_ROUND, aim**-0.35)
    for turn in range(1, MOST_ROUNDS + 1):
        if turn > _PLAIN_ROUNDS and turn % 4 == 0:  # Two rounds settle, and two are measured.
            earlier = flows.copy()
        elif earlier is not None and turn % 4 == 2:
            _extrapolate(own, fixed, groups, flows, flows - earlier)
            kernels.reload(roads, order, sizes, flows, demand)
        roads.flow[:] = flows.sum(axis=0)
        waste = kernels.improve(roads, fixed, groups, order, sizes, flows, labels, _PASSES)
        if len(extra) > 1 and turn > _FIRST_ROUNDS:
            kernels.exchange(roads, fixed, groups, order, sizes, flows, labels, _SWEEPS)
        by_group = np.array([flows.sum(axis=0, where=rows[:, None])[back] for rows in member])
        flow = by_group.sum(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            cost = links.time * (1 + links.delay(flow)) + extra
            total = by_group[is_open] @ cost[is_open]
        if not np.isfinite(total):
            raise SolveError("no user equilibrium was found: a link's time overflows. Check beta.")
        if waste > worth_measuring * total and turn < MOST_ROUNDS:
            continue  # The true gap takes shortest paths, which cost more than a round.
        trees = [shortest(graph, each) for each in cost]
        least = np.array([each.between_zones() for each in trees])[trips > 0] @ trips[trips > 0]
        gap = float(abs(1 - least / total)) if total else 0.0
        if gap <= aim:
            break
        if gap > 0.1 * waste / total:  # Rounds gain little now, so wait for them to gain more.
            worth_measuring = max(0.3 * waste / total, 2 * aim)
    found = Bushes(graph, roads, is_open, groups, origins, by_tail, order, sizes, flows)
    return flow, trees, found, gap


def _extrapolate(
    links: Links, fixed: np.ndarray, groups: np.ndarray, flows: np.ndarray, moves: np.ndarray
) -> None:
    """Repeat the last rounds' moves for as long as that lowers Beckmann's objective.

    Where two origins must trade places on overloaded links, each can move only a little in its
    turn, and rounds alone would creep.
    """
    room = np.divide(flows, -moves, out=np.full(flows.shape, np.inf), where=moves < 0).min(axis=1)
    free = (room > 1) & (room < np.inf)
    flow, move = flows.sum(axis=0), moves[free].sum(axis=0)
    constant = np.vdot(np.where(np.isfinite(fixed), fixed, 0.0)[groups[free]], moves[free])

    def slope(size: float) -> float:
        return constant + links.time * links.delay(np.maximum(flow + size * move, 0.0)) @ move

    if free.any() and slope(0.0) < 0:
        size = room[free].min()
        size = size if slope(size) <= 0 else scipy.optimize.brentq(slope, 0.0, size, disp=False)
        flows[free] = np.maximum(flows[free] + size * moves[free], 0.0)
