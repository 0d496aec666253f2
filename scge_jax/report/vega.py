"""What every chart and map is made of in Vega-Lite: its style, layers, axes and legends.

A label never becomes the name of a field or a key of a scale. Rows are told apart by position.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.errors import printable
from scge_jax.report.parts import Spec
from scge_jax.report.wrapping import width_of, wrapped

WIDTH = 420
INK, GREY, PALE = "#1d2b36", "#5b6b77", "#f4f3ee"
GAIN, LOSS, LIGHT, GOLD = "#17688a", "#c8551b", "#8fc1d4", "#e3b23c"
SERIES = (GAIN, LIGHT, GOLD, GREY, "#5fa67c", "#8a5fa6", "#d98fa3", INK)
MOST_SERIES = len(SERIES)
_TICKS = {
    "tickCount": 5,
    "labelExpr": "replace(format(datum.value, abs(datum.value) >= 1e4 ? '~s' : ',~g'), 'G', 'B')",
    "labelFlush": False,
    "labelOverlap": True,
    "labelSeparation": 8,
}
_PADDING = {"left": 5, "right": 12, "top": 8, "bottom": 5}
LINE, NAME_WIDTH = 14, 160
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


def rows_height(names: Sequence[str], step: float, width: float = NAME_WIDTH) -> float:
    """Return the height of rows that are `step` apart, or further if their names need it."""
    lines = max((len(wrapped(name, width)) for name in names), default=1)
    return max(step, LINE * lines + 6 * (lines > 1)) * len(names)


def named(
    field: str,
    names: Sequence[str],
    title: str | None = None,
    width: float = NAME_WIDTH,
    **axis: Any,
) -> Spec:
    """Encode positions along an axis that shows their names, in lines of this `width`."""
    lines = _lookup(names, width)
    if axis.get("labelAngle") != 0:  # Vega centres the first line on its row.
        axis["labelOffset"] = {"expr": f"{LINE / 2} * (1 - length({lines}))"}
    else:
        axis["labelBaseline"] = "top"
        axis["labelPadding"] = rows_height(names, LINE, width) / len(names) + 2
    axis = {"labelExpr": lines, "labelLimit": 0, "labelLineHeight": LINE, **axis}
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
