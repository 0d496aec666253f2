"""Whether routes may pass through zones, where a network's files do not say."""

from collections.abc import Iterable

import numpy as np

from scge_jax.errors import note
from scge_jax.transport.network import Network
from scge_jax.transport.paths import shortest


def with_centroids(network: Network, on_roads: Iterable[str], by_number: bool) -> Network:
    """Keep routes out of the zones that are centroids, and say so.

    Args:
        on_roads: The nodes of the links that are not connectors.
        by_number: Each zone is on the node of its own number, as centroids usually are.
    """
    on_connectors, apart = _likely_centroids(network, on_roads)
    if (closed := on_connectors | (apart & by_number)).any():
        note(
            "the nodes have no node_type, so the zones' own nodes are taken for centroids, which "
            "no route passes through. If they are junctions, put through_zones = true in a "
            "network.toml."
        )
        x, y = network.coordinates.T
        nodes = {"node": network.nodes.names, "x": x, "y": y, "through": network.through & ~closed}
        return network.replace(nodes=nodes)
    if apart.any():
        note(
            "the nodes mark no centroids, so routes may pass through zones. To keep them out, put "
            "through_zones = false in a network.toml."
        )
    return network


def _likely_centroids(network: Network, on_roads: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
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
