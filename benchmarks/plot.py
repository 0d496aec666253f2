"""The scaling plot: the time of one solve against the number of trade cells."""

from collections.abc import Mapping
from pathlib import Path

import altair as alt

from benchmarks.peers import NAMES
from benchmarks.races import OURS, Race

_COLORS = "#000000 #0072b2 #56b4e9 #009e73 #8fbf5a #7b52ab #8c6d31 #999999 #cc79a7 #d55e00 #e69f00"


def draw(races: Mapping[str, Mapping[int, Race]], path: Path) -> None:
    """Write a panel for each family of models, whose races are given by their trade cells."""
    rows = [
        {"family": family, "cells": cells, "solver": name}
        | {"median": 1e3 * seconds, "low": 1e3 * seconds.low, "high": 1e3 * seconds.high}
        for family, by_cells in races.items()
        for cells, race in by_cells.items()
        for name, seconds in ({OURS: race.ours} | race.peers).items()
        if not isinstance(seconds, str)
    ]
    colors = alt.Scale(domain=[OURS, *NAMES], range=_COLORS.split())
    base = alt.Chart(alt.Data(values=rows), width=360, height=340).encode(
        alt.X("cells:Q", title="Trade cells (regions² × sectors)")
        .scale(type="log", nice=False, padding=15)
        .axis(format="~s", grid=False),
        alt.Color("solver:N", title=None, scale=colors),
    )
    time = alt.Y("median:Q", title="One solve, ms (median and quartiles)").scale(type="log")
    width = alt.condition(alt.datum.solver == OURS, alt.value(3.5), alt.value(1.3))
    layers = alt.layer(
        base.mark_line(point=True).encode(time.axis(format=",~g"), strokeWidth=width),
        base.mark_rule(strokeWidth=2).encode(y="low:Q", y2="high:Q"),
    )
    panels = layers.facet(column=alt.Column("family:N", title=None, sort=list(races)))
    panels.resolve_scale(x="independent").configure_axis(gridColor="#eee").save(
        path, scale_factor=2
    )
