"""Whether routes may pass through zones, where a network's files do not say."""

from collections.abc import Iterable

import numpy as np

from scge_jax.transport.network import Network
from scge_jax.transport.paths import shortest


def likely_centroids(network: Network, on_roads: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes of the zones that a route could cut through, but that no route needs.

    The first array marks those that only connectors touch: they are not among the nodes
    `on_roads`. The second marks them all, if no link joins two zones, as none joins two centroids.
    """
    links, count = network.roads("a route"), len(network.nodes)
    ends = np.stack([links.tail, links.head])
    neighbours = np.bincount(np.unique(np.sort(ends, axis=0), axis=1).ravel(), minlength=count)
    is_zone = np.isin(np.arange(count), network.zones.node)
    passable = is_zone & network.through & (neighbours > 1)
    passable &= np.isin(np.arange(count), links.tail) & np.isin(np.arange(count), links.head)
    on_connectors = passable & ~np.isin(np.arange(count), [*map(network.nodes.position, on_roads)])
    apart = passable & ~is_zone[ends].all(axis=0).any()

    def reached(closed: np.ndarray) -> int:
        graph = network.changed(through=network.through & ~closed).graph()
        return int(np.isfinite(shortest(graph, links.time).between_zones()).sum())

    def needless(closed: np.ndarray) -> np.ndarray:
        return closed & (closed.any() and reached(closed) == reached(np.zeros_like(closed)))

    return needless(on_connectors), needless(apart)
