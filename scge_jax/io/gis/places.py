"""The links, zones and regions of a result as features: their names, and where they lie."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from scge_jax.errors import InputError
from scge_jax.io.gis.geometry import geometry_of
from scge_jax.io.shapes import Shapes
from scge_jax.transport.assignment.assign import Assignment
from scge_jax.transport.network.classes import ROAD
from scge_jax.transport.network.network import Network


class Features(NamedTuple):
    """A layer before its results. The first column names each row."""

    columns: dict[str, Any]
    """Lists of text, or arrays of numbers."""
    shapes: list[Any]
    crs: str | None
    foreign: Mapping[str, list[bool]] = {}
    """For each project, the rows that only other projects add."""


def link_features(
    names: Sequence[str],
    network: Network,
    base: Assignment | None,
    traffic: Mapping[str, Assignment],
) -> Features:
    """Draw each link along its own line, or else straight. `traffic` is that with each project.

    Links that projects add under one name are features of their own, unless they are alike.
    """
    import shapely

    geometry, existing = geometry_of(network), _described(network)
    added: dict[str, dict[str, tuple[Any, list[str]]]] = {}
    for project, own in traffic.items():
        for name, link in _described(own.network).items():
            if name not in existing:  # As text, one NaN equals another.
                added.setdefault(name, {}).setdefault(repr(link), (link, []))[1].append(project)
    for name in set(names) - existing.keys() - added.keys():
        raise InputError(f"the network has no link {name}. Give the one that these results are of.")
    rows = [
        (name, *link, projects)
        for name in names
        for link, projects in (added[name].values() if name in added else [(existing[name], [])])
    ]
    names, words, figures, ends, adders = zip(*rows, strict=True)
    foreign = {project: [bool(by) and project not in by for by in adders] for project in traffic}
    keys = ["id", "from", "to", *["mode", "classes"] * bool(network.classes)]
    columns: dict[str, Any] = {"link": names}
    columns |= zip(keys, zip(*words, strict=True), strict=False)
    columns |= zip(("free_flow_time", "capacity", "length"), np.transpose(figures), strict=True)
    if added:
        columns["added_by"] = [", ".join(by) for by in adders]

    def flow(own: Assignment) -> np.ndarray:
        by_name = dict(zip(own.network.link_names(), own.flow, strict=True))
        return np.array([by_name.get(name, 0.0) for name in names])

    if base is not None:
        for project, own in traffic.items():
            change = flow(own) - flow(base)
            columns[f"flow_change[{project}]"] = np.where(foreign[project], 0.0, change)
    straight = (shapely.LineString(pair) if np.isfinite(pair).all() else None for pair in ends)
    shapes = [geometry.links.get(name, line) for name, line in zip(names, straight, strict=True)]
    return Features(columns, shapes, geometry.crs, foreign)


def _described(network: Network) -> dict[str, tuple[Any, ...]]:
    """Return each link's words, its figures and the places of its ends, by its name."""
    links, nodes, found = network.roads("a layer of links"), network.nodes.names, {}
    for n, (name, a, b) in enumerate(zip(links.name, links.tail, links.head, strict=True)):
        texts = links.id[n], nodes[a], nodes[b], links.mode[n] or ROAD, links.classes[n]
        numbers = links.time[n], links.capacity[n], links.length[n]
        found[name] = texts, numbers, network.coordinates[[a, b]].tolist()
    return found


def zone_features(base: Assignment, traffic: Mapping[str, Assignment]) -> Features:
    """Give each zone's trips, and the mean cost of those that leave it, at the base's weights."""
    import shapely

    network, geometry = base.network, geometry_of(base.network)
    names, trips = network.zones.names.names, network.trips
    weights = trips if trips.any() else np.broadcast_to(network.zones.weight, trips.shape)
    weights = weights * np.isfinite(base.cost) * (1 - np.eye(len(names)))
    total = np.where(weights.any(axis=1), weights.sum(axis=1), np.nan)

    def mean_cost(own: Assignment) -> np.ndarray:
        return np.sum(weights * np.where(weights > 0, own.cost, 0.0), axis=1) / total

    columns: dict[str, Any] = {"zone": names, "region": network.zones.region or names}
    columns |= {"trips_from": trips.sum(axis=1), "trips_to": trips.sum(axis=0)}
    for suffix, own in {"": base, **{f"{name}, ": own for name, own in traffic.items()}}.items():
        if own.by_class is not None:
            for each, cells in zip(own.by_class.segments.each, own.by_class.trips, strict=True):
                columns[f"trips_from[{suffix}{each.owner.name}, {each.mode}]"] = cells.sum(axis=1)
    columns["mean_cost"] = mean_cost(base)
    for name, own in traffic.items():
        columns[f"mean_cost_change[{name}]"] = mean_cost(own) - columns["mean_cost"]
    places = network.coordinates[network.zones.node]
    shapes = [shapely.Point(place) if np.isfinite(place).all() else None for place in places]
    return Features(
        columns, [*map(geometry.zones.get, names)] if geometry.zones else shapes, geometry.crs
    )


def region_features(regions: Sequence[str], shapes: Shapes | None) -> Features:
    """Give each region its areas on the map, or else its point."""
    import shapely

    found = {}
    if shapes is not None:
        found = {name: shapely.Point(point) for name, point in shapes.points.items()}
        for name, polygons in shapes.areas:
            rings = [[ring for ring in p if len(ring) > 2] for p in polygons if len(p[0]) > 2]
            found[name] = shapely.MultiPolygon([(outer, holes) for outer, *holes in rings])
    return Features({"region": regions}, [*map(found.get, regions)], shapes.crs if shapes else None)
