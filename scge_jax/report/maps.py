"""Regions on a map, and the page's frame for anything with coordinates."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from scge_jax.errors import listing
from scge_jax.io.shapes import Shapes
from scge_jax.report import marks, vega
from scge_jax.report.grades import graded
from scge_jax.report.parts import Figure, Spec
from scge_jax.report.wording import number, percent
from scge_jax.report.wrapping import width_of, wrapped

_MOST_CORNERS, _MOST_NAMES, _MOST_HEIGHT = 12_000, 30, 540
_FEW = 12
_DEPTHS = (1.0, 0.68, 0.42, 0.2)
_SCALE = [
    *(vega.tint(vega.GAIN, depth) for depth in _DEPTHS),
    vega.PALE,
    *(vega.tint(vega.LOSS, depth) for depth in _DEPTHS[::-1]),
]
_NO_VALUE = "#d5d8da"
_PIXELS = {"type": "identity", "scale": 1, "translate": [0, 0]}

Box = tuple[float, float, float, float]
"""A middle, half a width and half a height, in pixels."""


class Frame:
    """Turns coordinates into pixels. Those that could be degrees are taken for degrees."""

    def __init__(self, points: np.ndarray, margin: float) -> None:
        x, y = points.T
        degrees = np.abs(x).max() <= 360 and np.abs(y).max() <= 90
        self.wraps = degrees and np.ptp(x % 360) < min(np.ptp(x), 270) - 1
        squeeze = max(np.cos(np.radians((y.min() + y.max()) / 2)), 0.1) if degrees else 1.0
        self.stretch = np.array([squeeze, -1.0])
        flat = self._flat(points)
        span = np.ptp(flat, axis=0)
        room = np.array([vega.WIDTH, _MOST_HEIGHT]) - 2 * margin
        self.scale = 1 / ((span / room).max() or 1.0)
        self.centre = flat.min(axis=0) + span / 2
        self.height = round(float(span[1] * self.scale + 2 * margin))

    def _flat(self, points: np.ndarray) -> np.ndarray:
        x, y = points.T
        return np.stack([x % 360 if self.wraps else x, y], axis=1) * self.stretch

    def __call__(self, points: np.ndarray) -> np.ndarray:
        middle = np.array([vega.WIDTH, self.height]) / 2
        return np.round((self._flat(points) - self.centre) * self.scale + middle, 2)

    def chart(self, layers: Sequence[Spec]) -> Spec:
        """Stack layers whose places are in pixels."""
        return vega.chart(layers, self.height) | {"autosize": "pad", "padding": 0}


def at(*fields: str) -> dict[str, Spec]:
    """Encode fields that are in pixels, each as the channel of its own name."""
    pixels = {"type": "quantitative", "scale": None}
    return {name: {"field": name} | ({} if name.endswith("2") else pixels) for name in fields}


def _area(ring: np.ndarray) -> float:
    return float(ring[:, 0] @ np.roll(ring[:, 1], -1) - ring[:, 1] @ np.roll(ring[:, 0], -1)) / 2


def outlines(shapes: Shapes, frame: Frame) -> list[list[np.ndarray]]:
    """Return each area's rings in pixels, on a grid coarse enough to bound the page's size.

    Holes wind against their outer ring, which is what leaves them unpainted.
    """
    drawn = [
        [(frame(ring), n > 0) for polygon in polygons for n, ring in enumerate(polygon)]
        for _, polygons in shapes.areas
    ]
    grid = 0.25
    while True:
        areas: list[list[np.ndarray]] = [[] for _ in drawn]
        for rings, kept in zip(drawn, areas, strict=True):
            for ring, hole in rings:
                ring = np.round(ring / grid) * grid
                ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
                if area := _area(ring):
                    kept.append(ring if (area < 0) == hole else ring[::-1])
        if sum(len(ring) for rings in areas for ring in rings) <= _MOST_CORNERS:
            return areas
        grid *= 2


def land(areas: Sequence[list[np.ndarray]], kinds: Any, style: Spec, **encoding: Any) -> Spec:
    """Return a layer of areas, each with its class."""
    features = [
        {"type": "Feature", "kind": int(kind), "geometry": _polygon(rings)}
        for rings, kind in zip(areas, kinds, strict=True)
        if rings
    ]
    mark = {"type": "geoshape", "strokeJoin": "round", **style}
    return {"data": {"values": features}, "mark": mark, "encoding": encoding, "projection": _PIXELS}


def _polygon(rings: list[np.ndarray]) -> Spec:
    return {"type": "Polygon", "coordinates": [[*r.tolist(), r[0].tolist()] for r in rings]}


def _inside(rings: list[np.ndarray]) -> np.ndarray:
    """Return the middle of the widest stretch of land that is level with the centroid."""
    ring = max(rings, key=_area)
    after = np.roll(ring, -1, axis=0)
    weights = ring[:, 0] * after[:, 1] - ring[:, 1] * after[:, 0]
    y = weights @ (ring + after)[:, 1] / (3 * weights.sum()) + 1e-3
    start, end = np.vstack(rings), np.vstack([np.roll(r, -1, axis=0) for r in rings])
    crossing = (start[:, 1] < y) != (end[:, 1] < y)
    start, step = start[crossing], (end - start)[crossing]
    stretches = np.sort(start[:, 0] + step[:, 0] * (y - start[:, 1]) / step[:, 1]).reshape(-1, 2)
    if not len(stretches):
        return ring.mean(axis=0)
    return np.array([stretches[np.ptp(stretches, axis=1).argmax()].mean(), y])


def labels(
    places: np.ndarray,
    lines: Sequence[Sequence[str]],
    size: int,
    on_dark: Sequence[bool] = (),
    dots: Sequence[Box] = (),
    movable: bool = False,
) -> list[Spec]:
    """Write lines of text at places, or beside any dot there. One with no room is left out.

    Only among large areas are they `movable`, since a name must not land on another area.
    """
    groups: dict[tuple[bool, bool], list[tuple[float, float, str]]] = {}
    taken, step = list(dots), size + 2
    radii = {(x, y): radius for x, y, radius, _ in dots}
    for (x, y), texts, dark in zip(places, lines, on_dark or [False] * len(lines), strict=True):
        name = wrapped(texts[0], 120, size)
        texts = [*name, *texts[1:]]
        wide = max(width_of(text, 1.08 * size) for text in texts) / 2 + 2
        tall = step * len(texts) / 2
        moves = [
            (0.0, 0.0),
            *((0.0, n * step) for n in (1, -1, 2, -2, 3, -3) if movable),
        ]
        if radius := radii.get((x, y)):
            across, down = wide + radius + 2, tall + radius + 1
            moves = [(0, down), (across, 0), (-across, 0), (0, -down)]
        for right, lower in moves:
            a, b = float(np.clip(x + right, wide, vega.WIDTH - wide)), y + lower
            if all(abs(a - c) >= wide + w or abs(b - d) >= tall + t for c, d, w, t in taken):
                taken.append((a, b, wide, tall))
                for n, text in enumerate(texts):
                    row = a, b - tall + step * (n + 0.5), text
                    groups.setdefault((dark, n < len(name)), []).append(row)
                break
    halos, letters = [], []
    for (dark, first), rows in groups.items():
        columns = dict(zip(("x", "y", "text"), zip(*rows, strict=True), strict=True))
        mark = {"type": "text", "fontSize": size}
        mark |= {
            "fontWeight": "bold" if first else "normal",
            "color": "white" if dark else vega.INK,
        }
        halo = {"stroke": vega.INK if dark else "white", "strokeWidth": 3}
        halo["opacity"] = 0.3 if dark else 0.85
        place = {"text": {"field": "text"}, **at("x", "y")}
        halos.append(vega.layer(mark | halo | {"strokeJoin": "round"}, columns, **place))
        letters.append(vega.layer(mark, columns, **place))
    return halos + letters


def by_region(
    figure: tuple[str, str, str],
    regions: Sequence[str],
    values: np.ndarray,
    unit: str,
    shapes: Shapes | None,
) -> Figure:
    """Draw a value for each region: as areas, or as points, or with no map as bars.

    `figure` is the name, the title and the caption.
    """
    name, title, caption = figure
    if shapes is None:
        spec, left = marks.region_bars(regions, {"": values}, unit)
        return Figure(name, title, caption + left, spec)
    few = len(regions) <= _FEW
    frame = Frame(shapes.corners(), (56 if shapes.points else 10) if few else 24)
    grades, value = graded(np.asarray(values, float)), dict(zip(regions, values, strict=True))
    kind = dict(zip(regions, grades.kinds.tolist(), strict=True))
    key = {"symbolStrokeColor": "#7d8b95", "symbolStrokeWidth": 0.5, "symbolSize": 150}
    colour = vega.classes(grades.names, grades.colours(_SCALE, _NO_VALUE), unit, **key)
    colour["legend"] |= {"symbolType": "square"}
    areas, owners = outlines(shapes, frame), [owner for owner, _ in shapes.areas]
    known = [np.isfinite(value.get(owner, np.nan)) for owner in owners]
    places = {o: _inside(r) for o, r in zip(owners, areas, strict=True) if r and o in value}
    layers, dots = [], []
    if blank := [rings for rings, has in zip(areas, known, strict=True) if not has]:
        layers.append(land(blank, np.zeros(len(blank)), {"fill": _NO_VALUE, "stroke": "white"}))
        caption += " Grey areas have no value."
    if own := [n for n, has in enumerate(known) if has]:
        style = {"stroke": "#7d8b95", "strokeWidth": 0.7 if len(own) < 60 else 0.3}
        shaded = [areas[n] for n in own], [kind[owners[n]] for n in own]
        layers.append(land(*shaded, style, color=colour))
    if points := {region: point for region, point in shapes.points.items() if region in value}:
        spots, radius = frame(np.array(list(points.values()))), 15 if len(points) <= _FEW else 7
        radius = 4 if len(points) > 150 else radius
        dot = {"type": "circle", "size": 4 * radius**2, "opacity": 1, "stroke": vega.GREY}
        columns = {"x": spots[:, 0], "y": spots[:, 1], "kind": [kind[r] for r in points]}
        layers.append(vega.layer(dot | {"strokeWidth": 0.7}, columns, color=colour, **at("x", "y")))
        places |= dict(zip(points, spots, strict=True))
        dots = [(x, y, radius, radius) for x, y in spots]
    named = sorted(places, key=lambda region: -abs(np.nan_to_num(value[region])))
    if len(places) > 2 * _MOST_NAMES:  # On a crowded map, the three largest rises and falls.
        signed = ([r for r in named if sign * value[r] > 0][:3] for sign in (1, -1))
        named = sorted(itertools.chain(*signed), key=named.index)
    named = named[:_MOST_NAMES]
    lines = [[region, (percent if "%" in unit else number)(value[region])] for region in named]
    if len(points) > _FEW:
        lines = [line[:1] for line in lines]
    size = 12 if len(places) <= _FEW else 10
    deep = [grades.depths[kind[region]] in (4, -4) for region in named]
    dark = [d and r not in points and len(places) <= _FEW for r, d in zip(named, deep, strict=True)]
    spots = np.array([places[region] for region in named])
    if len(places) > 2 * _MOST_NAMES and not points and named:  # A name would hide its area.
        pin = {"type": "circle", "size": 14, "opacity": 1, "fill": "white", "stroke": vega.INK}
        layers.append(
            vega.layer(
                pin | {"strokeWidth": 1}, dict(zip("xy", spots.T, strict=True)), **at("x", "y")
            )
        )
        dots = [(x, y, 2, 2) for x, y in spots]
    layers += labels(spots, lines, size, dark, dots, movable=len(places) <= _FEW)
    if missing := [region for region in regions if region not in places]:
        caption += f" Not on the map, or too small to see: {listing(missing, 8)}."
    return Figure(name, title, caption, frame.chart(layers))
