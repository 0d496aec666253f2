"""The shapes that a network keeps from its layers, for maps."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from scge_jax.io.gis.layers import WGS84, transformed
from scge_jax.transport.network.columns import label
from scge_jax.transport.network.listed import Listed
from scge_jax.transport.network.network import Network


@dataclass
class Drawn(Listed):
    """A table whose rows are a layer's features."""

    shapes: dict[int, Any] = field(default_factory=dict)
    """By the feature's number, for those that have one."""
    crs: str | None = None

    def geometries(self) -> np.ndarray:
        """Return each row's shape, or None."""
        return np.fromiter(map(self.shapes.get, self.lines), object)


class Geometry(NamedTuple):
    """What a network keeps for maps. No result depends on it."""

    crs: str | None
    """That of these shapes, and of the nodes' coordinates."""
    links: dict[str, Any]
    zones: dict[str, Any]


def crs_of(*tables: Listed | None) -> str | None:
    """Return the CRS of the first table that states one."""
    for table in filter(None, tables):
        if isinstance(table, Drawn) and table.crs:
            return table.crs
        if table.headings.get("x", "").startswith("lon"):
            return WGS84
    return None


def places_of(nodes: Listed) -> np.ndarray:
    """Return the nodes' coordinates, with NaN where there are none."""
    return np.column_stack([nodes.column("x"), nodes.column("y")]).astype(float)


def with_geometry(network: Network, tables: dict[str, Listed]) -> Network:
    """Return the network with the shapes of its links and zones, and their CRS."""
    links, zones = tables.get("links"), tables.get("zones")
    crs = crs_of(links, tables.get("nodes"), zones)
    lines, areas = {}, {}
    if isinstance(links, Drawn) and links.shapes:
        lines = _by_link(network, links)
    if isinstance(zones, Drawn) and zones.shapes:
        shapes = transformed(zones.geometries(), zones.crs, crs)
        pairs = zip(map(label, zones.columns["zone"]), shapes, strict=False)
        areas = {zone: shape for zone, shape in pairs if shape is not None}
    return (
        network.changed(geometry=Geometry(crs, lines, areas)) if crs or lines or areas else network
    )


def _by_link(network: Network, table: Drawn) -> dict[str, Any]:
    """Give each link its line, turned to run its way. Parallel links keep their order."""
    import shapely

    waiting, left = defaultdict(list), dict(table.shapes)
    rows = zip(table.column("id", ""), table.ends, table.column("both_ways") == 1, strict=True)
    for (key, ends, both_ways), number in zip(rows, table.lines, strict=True):
        tail, head = map(network.nodes.position, ends)
        shape = left.pop(number, None)  # Connectors that were added repeat the last number.
        for pair in [(tail, head), (head, tail)][: 1 + both_ways]:
            waiting[label(key), *pair].append(shape)
    links, lines = network.roads("a map"), {}
    for name, key, tail, head in zip(links.name, links.id, links.tail, links.head, strict=True):
        if (queue := waiting[key, tail, head]) and (shape := queue.pop(0)) is not None:
            ends = shapely.get_coordinates(shape)[[0, -1]]
            apart = np.hypot(*(ends - network.coordinates[tail]).T)
            lines[name] = shapely.reverse(shape) if apart[1] < apart[0] else shape
    return lines


def geometry_of(network: Network) -> Geometry:
    """Return a network's shapes. One from plain tables has none."""
    return network.geometry or Geometry(None, {}, {})
