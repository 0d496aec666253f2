"""A network on a map, and what a project does to its links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scge_jax.core.labels import counted
from scge_jax.errors import all_of
from scge_jax.io.gis.topology import geometry_of
from scge_jax.io.shapes import Shapes
from scge_jax.report import maps, marks
from scge_jax.report.grades import graded
from scge_jax.report.parts import Spec
from scge_jax.report.wording import exact, largest
from scge_jax.transport.network.classes import ROAD
from scge_jax.transport.network.links import NUMBERS, Links
from scge_jax.transport.network.network import Network

_MOST_LINKS, _MOST_NAMES = 4000, 24
_RISING = ("#a3d8d0", "#35a9bd", "#2563b0", "#3a1269")
_FALLING = ("#f3c5a3", "#e8955a", marks.LOSS, "#8a1c12")
_STILL, _UNKNOWN, _MARKED = "#b9bfc4", "#dde0e2", "#f7d560"
_WORDS = {
    "time": "free-flow time",
    "alpha": "coefficient of congestion",
    "beta": "exponent of congestion",
    "capacity_cost": "price of capacity",
}


class Work(NamedTuple):
    """What a project does to one link."""

    link: str
    what: str
    detail: str
    ends: np.ndarray


def works(before: Network, after: Network) -> list[Work]:
    """Compare two networks' links."""
    if before.links is None or after.links is None:
        return []
    old, new = ({name: n for n, name in enumerate(each.link_names())} for each in (before, after))
    found = []
    for name in new | old:
        network, n = (after, new[name]) if name in new else (before, old[name])
        links = network.roads("a map")
        ends = network.coordinates[[links.tail[n], links.head[n]]]
        now = _described(network, n)
        if name not in new:
            found.append(Work(name, "closed", "", ends))
        elif name not in old:
            given = [f"{key} {said}" for key, said in now.items() if said not in ("0", "none")]
            given = [text for text in given if "congestion" not in text and "price" not in text]
            found.append(Work(name, "added", ", ".join(given), ends))
        else:
            was = _described(before, old[name])
            moves = [f"{key} from {was[key]} to {now[key]}" for key in now if was[key] != now[key]]
            found += [Work(name, "changed", ", ".join(moves), ends)] * bool(moves)
    return found


def _described(network: Network, link: int) -> dict[str, str]:
    """Return all that a project may change about a link, in words."""
    links = network.roads("a map")
    numbers = {_WORDS.get(key, key): getattr(links, key)[link] for key in NUMBERS}
    tolls = (f"toll for {each.name}" for each in network.classes)
    numbers |= zip(tolls, links.class_toll[link], strict=False)
    found = {key: exact(v) if np.isfinite(v) else "none" for key, v in numbers.items()}
    if network.classes:
        found["mode"] = all_of((links.mode[link] or ROAD).split(","))
    return found | {"open to": all_of(links.classes[link].split(",")) or "all traffic"}


def with_modes(names: Sequence[str], *networks: Network) -> list[str]:
    """Add its mode to the name of each link that is not a road."""
    every = (network.roads("a link's name") for network in networks)
    modes = {
        name: mode for links in every for name, mode in zip(links.name, links.mode, strict=True)
    }
    return [name + f", {modes[name]}" * (modes[name] not in ("", ROAD)) for name in names]


def with_closed(before: Network, after: Network) -> Network:
    """Return the network after a project, with the links that it closes put back, for a map."""
    old, new = before.roads("a map"), after.roads("a map")
    closed = old.at(np.flatnonzero(~np.isin(old.name, new.name)))
    return after.changed(links=Links(*map(np.concatenate, zip(new, closed, strict=True))))


def _backdrop(nodes: np.ndarray, shapes: Shapes | None) -> tuple[maps.Frame, list[Spec]]:
    """Draw land under the network, if the two seem to be in the same coordinates."""
    if shapes is not None and shapes.areas:
        corners = shapes.corners()
        within = ((nodes >= corners.min(axis=0)) & (nodes <= corners.max(axis=0))).all(axis=1)
        if within.mean() > 0.7 and np.ptp(nodes, axis=0).max() > np.ptp(corners, axis=0).max() / 3:
            frame = maps.Frame(np.vstack([corners, nodes]), 6)
            areas = maps.outlines(shapes, frame)
            style = {"fill": marks.PALE, "stroke": "#cfd3cf", "strokeWidth": 0.7}
            return frame, [maps.land(areas, np.zeros(len(areas)), style)]
    return maps.Frame(nodes, 24), []


def _lines(ends: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(("x", "y", "x2", "y2"), np.round(ends, 1).reshape(-1, 4).T, strict=True))


def network_map(
    network: Network,
    values: np.ndarray,
    flow: np.ndarray | None,
    unit: str,
    shapes: Shapes | None,
    marked: Sequence[Work] = (),
    wider: str = "carry more traffic",
) -> tuple[Spec, str] | None:
    """Colour links by value, and return the chart with its caption, if they have coordinates.

    Their widths follow `flow`, and `wider` says what that is.
    """
    links = network.roads("a map")
    ends = np.stack([network.coordinates[links.tail], network.coordinates[links.head]], axis=1)
    placed = np.flatnonzero(np.isfinite(ends).all(axis=(1, 2)))
    if 2 * len(placed) <= len(ends):
        return None
    caption = "Each direction is drawn on its right-hand side"
    caption += "." if flow is None or not flow.any() else f", and wider links {wider}."
    flow = np.ones(len(ends)) if flow is None else flow
    if len(placed) < len(ends):
        caption += f" Left out for want of coordinates: {counted(len(ends) - len(placed), 'link')}."
    chosen, left = largest(values[placed], _MOST_LINKS, "links")
    chosen = placed[chosen]
    chosen = chosen[np.argsort(np.nan_to_num(np.abs(values[chosen]), nan=-1), kind="stable")]
    marked = [work for work in marked if np.isfinite(work.ends).all()][:_MOST_LINKS]
    sites = np.array([work.ends for work in marked]).reshape(-1, 2)
    shapes = shapes and shapes.in_crs(geometry_of(network).crs)
    frame, layers = _backdrop(np.vstack([ends[placed].reshape(-1, 2), sites]), shapes)

    widest = float(np.clip(40 / np.sqrt(len(chosen)), 2.4, 4.5))
    width = np.round(widest * (0.25 + 0.75 * np.sqrt(flow[chosen] / (flow.max() or 1.0))), 1)
    pixels = frame(ends[chosen].reshape(-1, 2)).reshape(-1, 2, 2)
    along = pixels[:, 1] - pixels[:, 0]
    right = along[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    dashed = ~links.open_to(None, ROAD)[chosen]
    pairs = np.sort([links.tail, links.head], axis=0).T @ [len(network.nodes), 1]
    beside_road = dashed & np.isin(pairs[chosen], pairs[links.open_to(None, ROAD)])
    pixels += (right * (width / 2 + 0.25 + beside_road * (widest + 1))[:, None])[:, None]
    place = maps.at("x", "y", "x2", "y2")
    if marked:
        band = {
            "type": "rule",
            "color": _MARKED,
            "strokeWidth": 2 * widest + 7,
            "strokeCap": "round",
        }
        layers.append(marks.layer(band, _lines(frame(sites)), **place))
        caption += " Yellow marks the project's links."
    grades = graded(values[chosen])
    names = grades.names if unit else [""] * len(grades.names)
    colours = grades.colours([*_RISING[::-1], _STILL, *_FALLING], _UNKNOWN)
    colour = marks.classes(names, colours, unit, symbolStrokeWidth=4, symbolDash=[])
    thick = {"field": "width", "type": "quantitative", "scale": None}
    for own, style in ((~dashed, {"strokeCap": "round"}), (dashed, {"strokeDash": [5, 2.5]})):
        if own.any():
            columns = _lines(pixels[own]) | {"kind": grades.kinds[own], "width": width[own]}
            rule = {"type": "rule", **style}
            layers.append(marks.layer(rule, columns, color=colour, strokeWidth=thick, **place))
    if dashed.any():
        modes = sorted({mode for cell in links.mode[chosen[dashed]] for mode in cell.split(",")})
        caption += f" Dashed lines are for {' or '.join(modes)}."
    return frame.chart([*layers, *_places(network, frame)]), caption + left


def _places(network: Network, frame: maps.Frame) -> list[Spec]:
    """Name the nodes if they are few, or else the zones if those are."""
    zones = network.zones.node
    nodes = np.append(zones, np.setdiff1d(np.arange(len(network.nodes)), zones))
    nodes = nodes if len(nodes) <= _MOST_NAMES else zones
    nodes = nodes[np.isfinite(network.coordinates[nodes]).all(axis=1)]
    if not 0 < len(nodes) <= _MOST_NAMES:
        return []
    spots = frame(network.coordinates[nodes])
    dot = {"type": "circle", "fill": "white", "stroke": marks.INK, "opacity": 1, "strokeWidth": 1.2}
    columns = {"x": spots[:, 0], "y": spots[:, 1], "size": np.where(np.isin(nodes, zones), 90, 30)}
    offsets = [_clear_of_roads(network, frame, n) for n in nodes]
    lines = [[network.nodes.names[n]] for n in nodes]
    return [
        marks.layer(dot, columns, **maps.at("x", "y", "size")),
        *maps.labels(spots + np.array(offsets), lines, 11),
    ]


def _clear_of_roads(network: Network, frame: maps.Frame, node: int) -> np.ndarray:
    """Return the way from a node to its name: into the widest gap between its links."""
    links = network.roads("a map")
    others = np.append(links.head[links.tail == node], links.tail[links.head == node])
    ways = frame(network.coordinates[others]) - frame(network.coordinates[[node]])
    angles = np.sort(np.arctan2(*ways[np.isfinite(ways).all(axis=1)].T[::-1]))
    gaps = np.diff(angles, append=angles[:1] + 2 * np.pi)
    angle = (angles + gaps / 2)[gaps.argmax()] if len(gaps) else -np.pi / 2
    half = min(3.2 * len(network.nodes.names[node]), 60)
    return np.array([(half + 11) * np.cos(angle), 17 * np.sin(angle)])
