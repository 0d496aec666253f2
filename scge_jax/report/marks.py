"""Bars, bands, heat maps and scatter plots in one style, narrow enough for a phone."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.report import vega
from scge_jax.report.parts import Figure, Spec
from scge_jax.report.wording import capital, largest, number, spoken
from scge_jax.report.wrapping import width_of

MOST_BARS, _MOST_SECTORS = 24, 14


def _zero(channel: str) -> Spec:
    rule = {"type": "rule", "color": vega.GREY}
    return vega.layer(rule, {"zero": [0]}, **{channel: {"field": "zero", "type": "quantitative"}})


def bars(names: Sequence[str], series: Mapping[str, Any], title: str) -> Spec:
    """Draw a bar for each name, with its total. Several series are stacked."""
    values = np.nan_to_num(np.array(list(series.values()), float))
    up, down = (np.cumsum(part, axis=0) for part in (values.clip(0), values.clip(None, 0)))
    ends, (kind, row) = np.where(values < 0, down, up), np.indices(values.shape)
    room = vega.WIDTH - 26 - min(max(map(width_of, names), default=0), vega.NAME_WIDTH)
    colour = vega.classes(list(series), vega.SERIES, None, room=room)
    if len(series) == 1:
        kind, colour = 1 * (values < 0), vega.classes(["", ""], (vega.GAIN, vega.LOSS), None)
    low, high = float(down.min()), float(up.max())
    texts = [number(total) for total in values.sum(axis=0)]
    spare = (max(map(width_of, texts), default=0) + 8) / room  # For the totals, right of the bars.
    x = vega.amount("end", title, domain=[low, low + (high - low or 1) / (1 - spare)], nice=False)
    y = vega.named("row", names)
    columns = {"row": row, "kind": kind, "end": ends, "start": ends - values}
    totals = {"row": row[0], "end": up[-1], "text": texts}
    step = 44 if len(names) <= 3 else 34 if len(names) <= 8 else 21
    bar = {"type": "bar", "height": {"band": 0.68}}
    flat = {name: column.ravel() for name, column in columns.items()}
    text = {"type": "text", "align": "left", "dx": 5}
    layers = [
        vega.layer(bar, flat, x=x, x2={"field": "start"}, y=y, color=colour),
        vega.layer(text, totals, x=x, y=y, text={"field": "text"}),
    ]
    return vega.chart([*layers, _zero("x")], vega.rows_height(names, step))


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
    y, x = vega.named("row", names, grid=True), vega.amount("low", title, zero=near_zero)
    band = {"type": "bar", "color": vega.LIGHT, "height": 12, "cornerRadius": 3}
    dot = {"type": "circle", "color": vega.INK, "size": 46, "opacity": 1}
    layers = [
        vega.layer(band, columns, x=x, x2={"field": "high"}, y=y),
        *[_zero("x")] * near_zero,
        vega.layer(dot, columns, x=x | {"field": "middle"}, y=y),
    ]
    return vega.chart(layers, vega.rows_height(names, 34 if len(names) <= 8 else 21))


def heat_map(
    values: np.ndarray, names: Sequence[Sequence[str]], axes: Sequence[str | None], title: str
) -> Spec:
    """Draw a matrix, with its numbers where there is room. `names` and `axes` start with rows."""
    row, column = (place.ravel() for place in np.indices(values.shape))
    flat = values.ravel()
    beside = min(max(map(width_of, names[0])), 120) + 12 + 24 * bool(axes[0])
    cell = (vega.WIDTH - 10 - beside) / len(names[1])
    level = max(width_of(word, 11.5) for name in names[1] for word in [*name.split(), ""]) < cell
    upright = 120 if cell > 3 * vega.LINE else 200 if cell > 2 * vega.LINE else 1000
    top = {"labelAngle": 0, "width": cell} if level else {"labelAngle": -90, "width": upright}
    place = {"x": vega.named("column", names[1], axes[1], orient="top", **top)}
    place["y"] = vega.named("row", names[0], axes[0], 120)
    cells = {"row": row, "column": column, "value": flat}
    tile = {"type": "rect", "stroke": "white", "strokeWidth": 1.5}
    layers = [vega.layer(tile, cells, color=vega.shades(flat, title), **place)]
    size = np.abs(np.nan_to_num(flat)).max()
    digits = max(0, min(4, 2 - math.floor(math.log10(size or 1))))
    if size >= 1e-3 and width_of(f"{-size:,.{digits}f}", 11) < cell:
        texts = np.array([f"{v:z,.{digits}f}".replace("-", "−").replace("nan", "–") for v in flat])
        deep = np.abs(flat) > 0.65 * size
        for chosen, colour in ((deep, "white"), (~deep, vega.INK)):
            own = {"row": row[chosen], "column": column[chosen], "text": texts[chosen]}
            mark = {"type": "text", "color": colour, "fontSize": 11}
            layers.append(vega.layer(mark, own, text={"field": "text"}, **place))
    return vega.chart(layers, vega.rows_height(names[0], 34 if len(values) <= 8 else 19, 120))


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
        "x": vega.amount("x", titles[0], zero=changes, padding=12, nice=False),
        "y": vega.amount("y", titles[1], zero=changes, padding=16, nice=False),
    }
    many, points = len(x) > 200, {"x": x, "y": y}
    dot = {"type": "circle", "color": vega.GAIN, "size": 14 if many else 56}
    layers = [_zero("x"), _zero("y")] if changes else []
    if joined:
        layers.append(vega.layer({"type": "line", "color": vega.GAIN}, points, **place))
    layers.append(vega.layer(dot | {"opacity": 0.4 if many else 0.75}, points, **place))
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
            layers.append(vega.layer(mark | {"fontSize": 11}, own, text=text, **place))
            taken.append(up[n])
    return vega.chart(layers, 270)


def by_sector(name: str, labels: Any, values: np.ndarray, unit: str, caption: str) -> Figure:
    """Draw a result by region and sector."""
    sizes = np.abs(np.nan_to_num(values))
    rows, regions_left = largest(sizes.max(axis=1), MOST_BARS, "regions")
    columns, sectors_left = largest(sizes.max(axis=0), _MOST_SECTORS, "sectors")
    names = [labels["region"][n] for n in rows], [labels["sector"][n] for n in columns]
    spec = heat_map(values[np.ix_(rows, columns)], names, (None, None), unit)
    title = f"{capital(spoken(name))} by sector"
    return Figure(name, title, (caption + regions_left + sectors_left).strip(), spec)
