"""Where zones meet the network: their centroids and connectors, and routes through them."""

from collections.abc import Iterable, Mapping

import numpy as np

from scge_jax.core.labels import spelling
from scge_jax.errors import listing, note
from scge_jax.transport.network.columns import Names, label
from scge_jax.transport.network.listed import Listed
from scge_jax.transport.network.network import Network
from scge_jax.transport.network.paths import shortest

_FEWEST_CENTROIDS = 5
"""So many zones do not each have a node of their own number by chance."""
_NO_ZONE = ("0", "-1", "na", "n/a", "nan", "null", "none")
"""What tools write for a node that is in no zone."""


def zones_on(nodes: Listed) -> tuple[Listed | None, bool]:
    """Return the zones of a table of nodes, and whether each is on the node of its own number."""
    names, zone = (
        np.array([*map(label, nodes.column(key, ""))], object) for key in ("node", "zone")
    )
    spelt = np.array([*map(spelling, zone)])
    in_numbers = all(each.isdecimal() for each in set(spelt) - {"", *_NO_ZONE})
    for word in _NO_ZONE:  # On one node, 0 may be a zone's number, and NA a zone's initials.
        if np.sum(spelt == word) > 1 or (in_numbers and word != "0"):
            zone = np.where(spelt == word, "", zone)
    kinds = np.array([*map(spelling, nodes.column("node_type", ""))])
    if (centroid := np.char.find(kinds, "centroid") >= 0).any():
        centroid |= (kinds == "external") & ~np.isin(zone, ["", *zone[centroid]])
        nodes.columns.setdefault("through", ~centroid)
        zone = np.where(centroid, np.where(zone == "", names, zone), "")
    distinct, own = set(zone) - {""}, np.sum((zone == names) & (zone != ""))
    numbered = own == np.sum(zone != "") or own >= max(0.9 * len(distinct), _FEWEST_CENTROIDS)
    if numbered and not centroid.any():  # Other nodes' zone_id says only where they lie.
        found = distinct & set(names)
        zone = np.where([each in found for each in zone], "", zone)
        zone = np.where([name in found for name in names], names, zone)
    zones = Listed(nodes.path, {"zone": zone, "node": names}, nodes.lines)
    zones.keep(zone != "")
    return (zones, numbered) if zones.lines else (None, False)


def zones_among(
    tables: Mapping[str, Listed], own: Listed | None, placed: Listed | None
) -> Listed | None:
    """Return the user's `own` zones, or else those that the network's files have `placed`.

    A user's zones that name no nodes get those on which the network's files put them.
    """
    if placed and "node" in placed.columns and not (own and "node" in own.columns):
        if "links" in tables:
            _join_zones(placed, tables["nodes"], tables["links"])
        if own:
            known, nodes = Names("zone", placed.columns["zone"]), placed.columns["node"]
            own.columns["node"] = [
                nodes[known.position(zone)] if zone in known else "" for zone in own.columns["zone"]
            ]
    return own or placed


def _join_zones(zones: Listed, nodes: Listed, links: Listed) -> None:
    """Give a zone that has several nodes a centroid, with a free connector to each of them."""
    zone, node = zones.columns["zone"], zones.columns["node"]
    _, first, which, counts = np.unique(zone, True, True, True)
    if not (shared := counts[which] > 1).any():
        return
    note(
        f"{zones.path}: a zone with several nodes, such as {zone[shared][0]}, is reached at "
        "whichever is nearest. To have its trips start at one, keep zone_id on that node and "
        "blank it on the others."
    )
    centroid = "zone " + zone
    through = nodes.column("through", 1.0)
    nodes.columns["through"] = np.where(np.isin(nodes.columns["node"], node[shared]), 1.0, through)
    nodes.extend(node=np.unique(centroid[shared]), through=0.0)
    links.extend(to=node[shared], **{"from": centroid[shared]}, time=0.0, both_ways=1.0)
    zones.columns["node"] = np.where(shared, centroid, node)
    zones.keep(np.sort(first))


def add_stations(zones: Listed, nodes: Listed, named: list[str]) -> list[str]:
    """Add the zones that only the trips name, such as external stations, on their own nodes."""
    spare = set(map(label, nodes.columns["node"])) - set(zones.columns["zone"])
    if added := [name for name in named if name in spare]:
        note(f"no node has the zone_id {listing(added, 5)}, so these zones are put on those nodes.")
        zones.extend(zone=added, node=added)
    return added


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
