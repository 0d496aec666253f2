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
_FEW_CELLS = 2000
_ONE_ROUND = 1000
"""About the most by which one round divides the gap."""


class Bushes(NamedTuple):
    """The flow from each origin that sends trips, with the links in the order of their tails."""

    graph: Graph
    origins: np.ndarray
    links: np.ndarray
    order: np.ndarray
    sizes: np.ndarray
    flow: np.ndarray

    def fit(self, graph: Graph, trips: np.ndarray) -> bool:
        """Say whether a search on this graph, for these trips, can start from here."""
        pairs = zip(self.graph[1:], graph[1:], strict=True)
        same = self.graph.size == graph.size and all(np.array_equal(*pair) for pair in pairs)
        return same and np.array_equal(self.origins, np.flatnonzero(trips.any(axis=1)))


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
    first: Trees | Bushes,
    aim: float,
) -> tuple[np.ndarray, Trees, Bushes, float]:
    """Return the flows, the shortest paths, the bushes and the relative gap at which it ends."""
    by_tail = np.argsort(graph.tail, kind="stable")
    tail, own, back = graph.tail[by_tail], links.at(by_tail), np.argsort(by_tail)
    roads = bushes.Roads(
        np.searchsorted(tail, np.arange(graph.size + 1)),
        tail,
        graph.head[by_tail],
        own.time + extra[by_tail],
        own.time * own.alpha,
        own.capacity,
        own.beta,
        *np.zeros((3, len(tail))),
    )
    origins = np.flatnonzero(trips.any(axis=1))
    kernels = _Kernels(len(origins) * len(tail))
    if isinstance(first, Bushes):
        order, sizes, flows = first.order.copy(), first.sizes.copy(), first.flow.copy()
    else:
        order, flows = (np.zeros((len(origins), len(tail)), kind) for kind in (np.int32, float))
        last = np.append(back, -1)[first.last[origins]]
        sizes = kernels.plant(roads, graph.start[origins], last, order)
    demand = np.zeros((len(origins), graph.size))
    demand[:, graph.end] = trips[origins]
    kernels.reload(roads, order, sizes, flows, demand)
    labels = bushes.Labels(*np.zeros((2, graph.size)), *np.zeros((3, graph.size), np.int64))

    earlier = None
    for turn in range(1, MOST_ROUNDS + 1):
        if turn > _PLAIN_ROUNDS and turn % 4 == 0:  # Two rounds settle, and two are measured.
            earlier = flows.copy()
        elif earlier is not None and turn % 4 == 2:
            _extrapolate(own, roads.fixed, flows, flows - earlier)
            kernels.reload(roads, order, sizes, flows, demand)
        roads.flow[:] = flows.sum(axis=0)
        waste = kernels.improve(roads, order, sizes, flows, labels, _PASSES)
        flow = flows.sum(axis=0)[back]
        with np.errstate(over="ignore", invalid="ignore"):
            cost = links.time * (1 + links.delay(flow)) + extra
            total = flow @ cost
        if not np.isfinite(total):
            raise SolveError("no user equilibrium was found: a link's time overflows. Check beta.")
        if waste > _ONE_ROUND * aim * total and turn < MOST_ROUNDS:
            continue  # The true gap takes shortest paths, which cost more than a round.
        trees = shortest(graph, cost)
        least = trees.between_zones()[trips > 0] @ trips[trips > 0]
        gap = float(abs(1 - least / total)) if total else 0.0
        if gap <= aim:
            break
    return flow, trees, Bushes(graph, origins, by_tail, order, sizes, flows), gap


def _extrapolate(links: Links, fixed: np.ndarray, flows: np.ndarray, moves: np.ndarray) -> None:
    """Repeat the last rounds' moves for as long as that lowers Beckmann's objective.

    Where two origins must trade places on overloaded links, each can move only a little in its
    turn, and rounds alone would creep.
    """
    room = np.divide(flows, -moves, out=np.full(flows.shape, np.inf), where=moves < 0).min(axis=1)
    free = (room > 1) & (room < np.inf)
    flow, move = flows.sum(axis=0), moves[free].sum(axis=0)

    def slope(size: float) -> float:
        return (fixed + links.time * links.delay(np.maximum(flow + size * move, 0.0))) @ move

    if free.any() and slope(0.0) < 0:
        size = room[free].min()
        size = size if slope(size) <= 0 else scipy.optimize.brentq(slope, 0.0, size, disp=False)
        flows[free] = np.maximum(flows[free] + size * moves[free], 0.0)
