"""Bars, bands, heat maps and scatter plots in one style, narrow enough for a phone.

A label never becomes the name of a field or a key of a scale. Rows are told apart by position.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.errors import printable
from scge_jax.report.parts import Figure, Spec
from scge_jax.report.wording import capital, largest, number, spoken
from scge_jax.report.wrapping import width_of, wrapped

WIDTH = 420
MOST_BARS, _MOST_SECTORS = 24, 14
INK, GREY, PALE = "#1d2b36", "#5b6b77", "#f4f3ee"
GAIN, LOSS, LIGHT, GOLD = "#17688a", "#c8551b", "#8fc1d4", "#e3b23c"
_SERIES = (GAIN, LIGHT, GOLD, GREY, "#5fa67c", "#8a5fa6", "#d98fa3", INK)
MOST_SERIES = len(_SERIES)
_TICKS = {
    "tickCount": 5,
    "labelExpr": "replace(format(datum.value, abs(datum.value) >= 1e4 ? '~s' : ',~g'), 'G', 'B')",
    "labelFlush": False,
    "labelOverlap": True,
    "labelSeparation": 8,
}
_PADDING = {"left": 5, "right": 12, "top": 8, "bottom": 5}
_LINE, _NAME_WIDTH = 14, 160
"""In pixels: the height of a line of text, and the room for a name beside a bar."""
_TEXT = {"labelFontSize": 12, "titleFontSize": 12, "labelColor": INK, "titleColor": GREY}
STYLE = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "aria": False,
    "view": {"stroke": None},
    "axis": _TEXT
    | {"titleFontWeight": "normal", "gridColor": "#e7eaec", "domain": False, "ticks": False}
    | {"labelPadding": 6, "titlePadding": 8, "titleLimit": WIDTH - 60},
    "legend": _TEXT
    | {"titleFontWeight": "normal", "orient": "bottom", "titleLimit": WIDTH, "labelLimit": 0}
    | {"gradientLength": 240, "gradientThickness": 10, "offset": 16, "labelSeparation": 10}
    | {"rowPadding": 7, "columnPadding": 20, "titlePadding": 7, "gradientLabelOffset": 5},
    "text": {"fontSize": 12, "color": INK},
}


def layer(mark: Spec, columns: Mapping[str, Any], **encoding: Any) -> Spec:
    """Return one mark for each row of these columns."""
    cells = [np.asarray(column, object).tolist() for column in columns.values()]
    rows = [dict(zip(columns, map(_plain, row), strict=True)) for row in zip(*cells, strict=True)]
    return {"data": {"values": rows}, "mark": mark, "encoding": encoding}


def _plain(cell: Any) -> Any:
    if isinstance(cell, str):
        return printable(cell)
    return float(cell) if math.isfinite(cell) else None


def chart(layers: Sequence[Spec], height: float) -> Spec:
    """Stack layers, in a chart whose axes and legend fit within the width."""
    fit = {"type": "fit-x", "contains": "padding"}
    size = {"width": WIDTH, "height": height, "autosize": fit, "padding": _PADDING}
    return {"layer": list(layers), **size, "config": STYLE}


def amount(field: str, title: str | None, **scale: Any) -> Spec:
    """Encode a number along an axis."""
    title = title and printable(title)
    return {"field": field, "type": "quantitative", "title": title, "axis": _TICKS, "scale": scale}


def _lookup(names: Sequence[str], width: float) -> str:
    """Vega fails on a string such as "constructor", so each gets a space that is cut off again."""
    texts = [" " + "\n".join(wrapped(name, width)) for name in names]
    return f"split(slice({json.dumps(texts)}[datum.value], 1), '\\n')"


def _height(names: Sequence[str], step: float, width: float = _NAME_WIDTH) -> float:
    """Return the height of rows that are `step` apart, or further if their names need it."""
    lines = max((len(wrapped(name, width)) for name in names), default=1)
    return max(step, _LINE * lines + 6 * (lines > 1)) * len(names)


def named(
    field: str,
    names: Sequence[str],
    title: str | None = None,
    width: float = _NAME_WIDTH,
    **axis: Any,
) -> Spec:
    """Encode positions along an axis that shows their names, in lines of this `width`."""
    lines = _lookup(names, width)
    if axis.get("labelAngle") != 0:  # Vega centres the first line on its row.
        axis["labelOffset"] = {"expr": f"{_LINE / 2} * (1 - length({lines}))"}
    else:
        axis["labelBaseline"] = "top"
        axis["labelPadding"] = _height(names, _LINE, width) / len(names) + 2
    axis = {"labelExpr": lines, "labelLimit": 0, "labelLineHeight": _LINE, **axis}
    scale = {"domain": list(range(len(names)))}
    return {"field": field, "type": "ordinal", "title": title, "axis": axis, "scale": scale}


def classes(names: Sequence[str], colours: Sequence[str], title: str | None, **more: Any) -> Spec:
    """Colour by the position in the field `kind`, with a legend of names.

    It has as many of the `columns` as fit in its `room`.
    """
    scale = {"domain": list(range(len(names))), "range": list(colours[: len(names)])}
    room = more.pop("room", WIDTH)
    fitting = int((room + 20) // (max(map(width_of, names), default=0) + 38))
    more["columns"] = max(1, min(more.get("columns", 3), fitting))
    legend = {"labelExpr": _lookup(names, room - 20), "title": title, **more}
    return {
        "field": "kind",
        "type": "nominal",
        "scale": scale,
        "legend": legend if any(names) else None,
    }


def shades(values: np.ndarray, title: str) -> Spec:
    """Colour the field `value`: blue above 0 and orange below, equally deep at equal sizes."""
    finite = np.append(values[np.isfinite(values)], 0.0)
    size = float(np.abs(finite).max()) or 1.0
    low, high = float(finite.min()), float(finite.max()) if finite.any() else size
    steps = np.linspace(0, 1, 6) ** 2
    domain = np.unique(np.concatenate([low * steps, high * steps]) + 0.0).tolist()
    colours = [tint(LOSS if stop < 0 else GAIN, abs(stop / size)) for stop in domain]
    scale = {"domain": domain, "range": colours, "interpolate": "rgb"}
    legend = {"title": printable(title), "tickCount": 4, "labelExpr": _TICKS["labelExpr"]}
    return {"field": "value", "type": "quantitative", "scale": scale, "legend": legend}


def tint(colour: str, depth: float) -> str:
    """Mix a colour with the page's pale ground."""
    pairs = zip(bytes.fromhex(PALE[1:]), bytes.fromhex(colour[1:]), strict=True)
    return "#" + bytes(round(pale + depth * (full - pale)) for pale, full in pairs).hex()


def _zero(channel: str) -> Spec:
    rule = {"type": "rule", "color": GREY}
    return layer(rule, {"zero": [0]}, **{channel: {"field": "zero", "type": "quantitative"}})


def bars(names: Sequence[str], series: Mapping[str, Any], title: str) -> Spec:
    """Draw a bar for each name, with its total. Several series are stacked."""
    values = np.nan_to_num(np.array(list(series.values()), float))
    up, down = (np.cumsum(part, axis=0) for part in (values.clip(0), values.clip(None, 0)))
    ends, (kind, row) = np.where(values < 0, down, up), np.indices(values.shape)
    room = WIDTH - 26 - min(max(map(width_of, names), default=0), _NAME_WIDTH)
    colour = classes(list(series), _SERIES, None, room=room)
    if len(series) == 1:
        kind, colour = 1 * (values < 0), classes(["", ""], (GAIN, LOSS), None)
    low, high = float(down.min()), float(up.max())
    texts = [number(total) for total in values.sum(axis=0)]
    spare = (max(map(width_of, texts), default=0) + 8) / room  # For the totals, right of the bars.
    x = amount("end", title, domain=[low, low + (high - low or 1) / (1 - spare)], nice=False)
    y = named("row", names)
    columns = {"row": row, "kind": kind, "end": ends, "start": ends - values}
    totals = {"row": row[0], "end": up[-1], "text": texts}
    step = 44 if len(names) <= 3 else 34 if len(names) <= 8 else 21
    bar = {"type": "bar", "height": {"band": 0.68}}
    flat = {name: column.ravel() for name, column in columns.items()}
    text = {"type": "text", "align": "left", "dx": 5}
    layers = [
        layer(bar, flat, x=x, x2={"field": "start"}, y=y, color=colour),
        layer(text, totals, x=x, y=y, text={"field": "text"}),
    ]
    return chart([*layers, _zero("x")], _height(names, step))


def region_bars(regions: Sequence[str], series: Mapping[str, Any], title: str) -> tuple[Spec, str]:
    """Draw the regions with the largest values, by their totals, and say if any is left out."""
    values = np.array(list(series.values()))
    chosen, left = largest(np.abs(values).max(axis=0), MOST_BARS, "regions", order=values.sum(0))
    shown = dict(zip(series, values[:, chosen], strict=True))
    return bars([regions[n] for n in chosen], shown, title), left


def bands(names: Sequence[str], ends: np.ndarray, title: str) -> Spec:
    """Draw a range for each name, with a dot in it. `ends` is the low, middle and high row."""
    low, middle, high = ends
    columns = {"row": range(len(names)), "low": low, "middle": middle, "high": high}
    ends = ends[np.isfinite(ends)]
    near_zero = bool(len(ends)) and bool(np.abs(ends).min() <= np.ptp(ends))
    y, x = named("row", names, grid=True), amount("low", title, zero=near_zero)
    band = {"type": "bar", "color": LIGHT, "height": 12, "cornerRadius": 3}
    dot = {"type": "circle", "color": INK, "size": 46, "opacity": 1}
    layers = [
        layer(band, columns, x=x, x2={"field": "high"}, y=y),
        *[_zero("x")] * near_zero,
        layer(dot, columns, x=x | {"field": "middle"}, y=y),
    ]
    return chart(layers, _height(names, 34 if len(names) <= 8 else 21))


def heat_map(
    values: np.ndarray, names: Sequence[Sequence[str]], axes: Sequence[str | None], title: str
) -> Spec:
    """Draw a matrix, with its numbers where there is room. `names` and `axes` start with rows."""
    row, column = (place.ravel() for place in np.indices(values.shape))
    flat = values.ravel()
    beside = min(max(map(width_of, names[0])), 120) + 12 + 24 * bool(axes[0])
    cell = (WIDTH - 10 - beside) / len(names[1])
    level = max(width_of(word, 11.5) for name in names[1] for word in [*name.split(), ""]) < cell
    upright = 120 if cell > 3 * _LINE else 200 if cell > 2 * _LINE else 1000
    top = {"labelAngle": 0, "width": cell} if level else {"labelAngle": -90, "width": upright}
    place = {"x": named("column", names[1], axes[1], orient="top", **top)}
    place["y"] = named("row", names[0], axes[0], 120)
    cells = {"row": row, "column": column, "value": flat}
    tile = {"type": "rect", "stroke": "white", "strokeWidth": 1.5}
    layers = [layer(tile, cells, color=shades(flat, title), **place)]
    size = np.abs(np.nan_to_num(flat)).max()
    digits = max(0, min(4, 2 - math.floor(math.log10(size or 1))))
    if size >= 1e-3 and width_of(f"{-size:,.{digits}f}", 11) < cell:
        texts = np.array([f"{v:z,.{digits}f}".replace("-", "−").replace("nan", "–") for v in flat])
        deep = np.abs(flat) > 0.65 * size
        for chosen, colour in ((deep, "white"), (~deep, INK)):
            own = {"row": row[chosen], "column": column[chosen], "text": texts[chosen]}
            mark = {"type": "text", "color": colour, "fontSize": 11}
            layers.append(layer(mark, own, text={"field": "text"}, **place))
    return chart(layers, _height(names[0], 34 if len(values) <= 8 else 19, 120))


def scatter(
    x: np.ndarray,
    y: np.ndarray,
    titles: tuple[str, str],
    *,
    changes: bool = False,
    joined: bool = False,
    tags: Mapping[int, str] | None = None,
) -> Spec:
    """Draw points, of which `tags` names a few. `changes` get lines through the origin."""
    place = {
        "x": amount("x", titles[0], zero=changes, padding=12, nice=False),
        "y": amount("y", titles[1], zero=changes, padding=16, nice=False),
    }
    many, points = len(x) > 200, {"x": x, "y": y}
    dot = {"type": "circle", "color": GAIN, "size": 14 if many else 56}
    layers = [_zero("x"), _zero("y")] if changes else []
    if joined:
        layers.append(layer({"type": "line", "color": GAIN}, points, **place))
    layers.append(layer(dot | {"opacity": 0.4 if many else 0.75}, points, **place))
    across, up = (pixels * v / (np.ptp(v) or 1.0) for pixels, v in ((330, x), (240, y)))
    taken: list[float] = []
    for n, tag in (tags or {}).items():
        side = -1 if x[n] > (x.min() + x.max()) / 2 else 1
        ahead = side * (across - across[n])
        reach = 12 + width_of(tag, 11)
        covered = (ahead > 3) & (ahead < reach) & (abs(up - up[n]) < 9)
        fits = reach < max(ahead.max(), 165)
        if fits and not covered.any() and all(abs(up[n] - other) > 13 for other in [0, *taken]):
            mark = {"type": "text", "align": "right" if side < 0 else "left", "dx": 8 * side}
            own = {"x": [x[n]], "y": [y[n]], "text": [tag]}
            text = {"field": "text"}
            layers.append(layer(mark | {"fontSize": 11}, own, text=text, **place))
            taken.append(up[n])
    return chart(layers, 270)


def by_sector(name: str, labels: Any, values: np.ndarray, unit: str, caption: str) -> Figure:
    """Draw a result by region and sector."""
    sizes = np.abs(np.nan_to_num(values))
    rows, regions_left = largest(sizes.max(axis=1), MOST_BARS, "regions")
    columns, sectors_left = largest(sizes.max(axis=0), _MOST_SECTORS, "sectors")
    names = [labels["region"][n] for n in rows], [labels["sector"][n] for n in columns]
    spec = heat_map(values[np.ix_(rows, columns)], names, (None, None), unit)
    title = f"{capital(spoken(name))} by sector"
    return Figure(name, title, (caption + regions_left + sectors_left).strip(), spec)
