"""Shortest paths from every zone, and sums along them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


class Graph(NamedTuple):
    """Directed links between vertices, and the vertices at which each zone's trips start and end.

    A zone that traffic may not pass through is two vertices: its links out leave from one, and
    its links in reach the other.
    """

    size: int
    tail: np.ndarray
    head: np.ndarray
    start: np.ndarray
    end: np.ndarray


class Trees(NamedTuple):
    """For each zone and vertex: the least cost, and the last link of the way there, or −1."""

    graph: Graph
    cost: np.ndarray
    last: np.ndarray

    def between_zones(self) -> np.ndarray:
        """Return the least cost from zone to zone: infinite with no route, and 0 within a zone."""
        cost = self.cost[:, self.graph.end]
        np.fill_diagonal(cost, 0.0)
        return cost

    def walk(self, zone: np.ndarray, vertex: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Step back along many paths at once. Yields the paths still under way, and their links."""
        path = np.arange(len(zone))
        while len(path):
            link = self.last[zone, vertex]
            going = link >= 0
            path, zone, link = path[going], zone[going], link[going]
            yield path, link
            vertex = self.graph.tail[link]

    def load(self, amounts: np.ndarray) -> np.ndarray:
        """Put an amount for each pair of zones on its path, and return the total on each link."""
        origin, destination = np.nonzero((amounts != 0) & ~np.eye(len(amounts), dtype=bool))
        amount, total = amounts[origin, destination], np.zeros(len(self.graph.tail))
        for path, link in self.walk(origin, self.graph.end[destination]):
            total += np.bincount(link, amount[path], len(total))
        return total

    def skim(self, values: np.ndarray) -> np.ndarray:
        """Add up a value of each link along the path of each pair of zones: `load`, transposed."""
        origin, destination = np.nonzero(~np.eye(len(self.cost), dtype=bool))
        sums, found = np.zeros(len(origin)), np.zeros((len(self.cost),) * 2)
        for path, link in self.walk(origin, self.graph.end[destination]):
            sums[path] += values[link]
        found[origin, destination] = sums
        return found


def shortest(graph: Graph, cost: np.ndarray) -> Trees:
    """Run Dijkstra's algorithm from every zone. Of parallel links, only the cheapest counts.

    A link whose cost is infinite is on no path.
    """
    pair = graph.tail * graph.size + graph.head
    order = np.lexsort((cost, pair))
    pairs, first = np.unique(pair[order], return_index=True)
    links = order[first]
    rows = np.searchsorted(graph.tail[links], np.arange(graph.size + 1))
    # Built from its parts, the matrix keeps the links that cost nothing.
    matrix = sparse.csr_matrix((cost[links], graph.head[links], rows), (graph.size,) * 2)
    least, before = csgraph.dijkstra(matrix, indices=graph.start, return_predecessors=True)
    arrival = before.astype(np.int64) * graph.size + np.arange(graph.size)
    last = np.where(before >= 0, links[np.searchsorted(pairs, arrival)], -1)
    return Trees(graph, least, last.astype(np.int32))
