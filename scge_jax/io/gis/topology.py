"""From layers of lines and points to a network's links and nodes."""

from collections import Counter

import numpy as np

from scge_jax.core.labels import counted, spelling
from scge_jax.errors import InputError, located, note
from scge_jax.io.gis.geometry import Drawn, crs_of, places_of
from scge_jax.io.gis.layers import in_degrees, transformed
from scge_jax.io.gis.lengths import measure
from scge_jax.transport.network.columns import Names, label
from scge_jax.transport.network.listed import Listed

_SNAP = 0.5
"""End points within so many metres of each other are one node."""
_METRES_A_DEGREE = 111_000


def join_links(links: Listed, tables: dict[str, Listed], length_unit: str | None) -> None:
    """Give lines the ends and the lengths that their fields lack, and the nodes their places."""
    if not isinstance(links, Drawn):
        return
    joined = links.columns.keys() >= {"from", "to"}
    if joined and not links.shapes:
        return
    import shapely

    shapes = _lines(links, whole=not joined)
    points = shapely.get_coordinates(shapes)
    counts = shapely.get_num_coordinates(shapes)
    ends = np.stack([points[np.cumsum(counts) - n] for n in (np.maximum(counts, 1), 1)], axis=1)
    ends[counts == 0] = np.nan
    nodes = tables.setdefault("nodes", Listed(links.path, {"node": []}, [], unit="feature"))
    with located(nodes.path):
        places = transformed(places_of(nodes), crs_of(nodes), links.crs)
    if not joined:
        places = _name_ends(links, nodes, places, ends, shapes)
    else:
        places = _place_ends(links, nodes, places, ends)
    nodes.columns["x"], nodes.columns["y"] = places.T
    measure(links, shapes, length_unit)


def _lines(links: Drawn, whole: bool) -> np.ndarray:
    """Join the parts of each line. With `whole`, each feature must then be one line."""
    import shapely

    shapes = links.geometries()
    parted = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
    for directed in (True, False):
        shapes[parted] = shapely.line_merge(shapes[parted], directed=directed)
        parted &= shapely.get_num_geometries(shapes) > 1
    wrong = shapely.get_dimensions(shapes) != 1
    for row in np.flatnonzero(
        (wrong | parted) if whole else wrong & shapely.is_geometry(shapes)
    ).tolist():
        fault = "has parts that do not meet" if parted[row] else "is not a line"
        raise InputError(
            f"{links.place(row)} {fault}. A link is one line, or has the fields from and to."
        )
    links.shapes = {n: s for n, s in zip(links.lines, shapes, strict=True) if s is not None}
    return shapes


def _add_nodes(nodes: Listed, names: list[str], line: int) -> None:
    if names and nodes.lines:
        nodes.extend(node=names)
    elif names:
        nodes.columns["node"], nodes.lines = names, [line] * len(names)


def _name_ends(
    links: Drawn, nodes: Listed, places: np.ndarray, ends: np.ndarray, shapes: np.ndarray
) -> np.ndarray:
    """Make a node wherever lines end, unless one is there. Return the places of all nodes."""
    import shapely
    from scipy import sparse, spatial

    if one := links.columns.keys() & {"from", "to"}:
        raise InputError(f"{links.path} has a field {one.pop()}, but not both from and to.")
    points, known = np.vstack([places, ends.reshape(-1, 2)]), len(places)
    reach = _SNAP / (_METRES_A_DEGREE if in_degrees(ends) else 1)
    reach = min(reach, float(np.median(shapely.length(shapes))) / 100)
    pairs = spatial.KDTree(np.nan_to_num(points, nan=1e13)).query_pairs(
        reach, output_type="ndarray"
    )
    near = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    group = sparse.csgraph.connected_components(near, directed=False)[1]
    first = np.unique(group, return_index=True)[1][group[known:]]
    new, taken = np.unique(first[first >= known]), Names("node", nodes.columns["node"])
    if known and (first >= known).all():
        raise InputError(
            f"{nodes.path}: no node lies at the end of a line of {links.path}. Snap the nodes to "
            "the lines, in the same CRS, or give the lines the fields from and to."
        )
    fresh = [name for n in range(known + len(new)) if (name := f"n{n + 1}") not in taken]
    names = dict(enumerate(taken.names)) | dict(zip(new.tolist(), fresh, strict=False))
    _add_nodes(nodes, fresh[: len(new)], links.lines[0])
    tail, head = first.reshape(-1, 2).T.tolist()
    links.columns["from"], links.columns["to"] = ([names[n] for n in e] for e in (tail, head))
    note(
        f"{links.path} has no fields from and to, so its lines are joined at their end points, "
        f"which makes {counted(len(np.unique(first)), 'node')}."
    )
    loose = np.flatnonzero(np.bincount(first)[first] == 1)
    touching = shapely.STRtree(shapes).query(shapely.points(points[first[loose]]), "dwithin", reach)
    if len(rows := np.unique((loose[touching[0]] // 2)[loose[touching[0]] // 2 != touching[1]])):
        links.caution(
            f"{counted(len(rows), 'line')} with a dead end in the middle of another line, such as "
            f"feature {links.lines[rows[0]]}. If they meet there, split the lines at the junctions."
        )
    _set_directions(links, set(zip(tail, head, strict=True)))
    return np.vstack([places, points[new]])


def _set_directions(links: Listed, pairs: set[tuple[int, int]]) -> None:
    """A map draws a road once, so a line runs both ways unless the layer says otherwise."""
    if "oneway" in links.columns:
        links.columns["oneway"] = np.nan_to_num(links.columns["oneway"])
    elif not links.columns.keys() & {"both_ways", "directed"}:
        once = np.mean([(head, tail) not in pairs for tail, head in pairs]) > 0.5
        links.columns["both_ways"] = np.full(len(links.lines), float(once))
        said = "both ways" if once else "as it is drawn, since most have a twin that runs back"
        note(f"{links.path} has no field both_ways or oneway, so each line runs {said}.")


def _place_ends(links: Drawn, nodes: Listed, places: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the nodes' places, taken from their lines where their own are lacking or far off."""
    if not nodes.lines:
        _add_nodes(nodes, [*Names.among("node", links.ends.ravel()).names], links.lines[0])
        places = places_of(nodes)
    names = [[spelling(label(name)) for name in pair] for pair in links.ends]
    rows = [(n, [*map(tuple, e)]) for n, e in zip(names, ends, strict=True) if np.isfinite(e).all()]
    votes = Counter((name, point) for pair, points in rows for name in pair for point in points)
    found: dict[str, tuple[float, ...]] = {}
    for (tail, head), (start, end) in rows:  # A line may have been drawn from its `to` node.
        back = votes[tail, end] + votes[head, start] > votes[tail, start] + votes[head, end]
        found |= {tail: end, head: start} if back else {tail: start, head: end}
    own = np.array([found.get(spelling(label(n)), (np.nan,) * 2) for n in nodes.columns["node"]])
    apart = np.hypot(*(own - places).T)
    span = np.hypot(*(np.nanmax(ends, axis=(0, 1)) - np.nanmin(ends, axis=(0, 1))))
    if np.sum(apart > span) > np.sum(apart <= span):
        note(f"{nodes.path}: the nodes lie far from their lines, so maps put them at the ends.")
        return own
    return np.where(np.isnan(places), own, places)
