"""Coding road links: which are open to cars, and their capacities, free-flow times and tolls."""

import re
from collections.abc import Mapping

import numpy as np

from scge_jax.errors import InputError, listing, located, note
from scge_jax.transport.listed import Listed
from scge_jax.transport.units import KILOMETRES, SPEEDS, TIMES, length_per_km, size_of
from scge_jax.transport.uses import CARS, NOT_CARS, bars_cars, uses_in
from scge_jax.transport.valuation import Valuation

KINDS = ("allowed_uses", "facility_type", "link_mode")
"""The columns that may say who uses a link."""
_LANE_CAPACITY = 2600
"""More vehicles than one lane carries in an hour."""
_USUAL_HOURS, _GMNS_HOURS = 10, 0.4
"""A median link that takes longer may have its length in metres or feet.

Tools that make GMNS files from street maps write metres, and many short links.
"""


def code_links(
    table: Listed,
    nodes: Listed | None,
    valuation: Valuation,
    per_lane: bool | None,
    config: dict[str, str],
    groups: Mapping[str, str],
) -> list[str]:
    """Give links their whole capacities, and times in the unit of the `valuation`.

    `config` has the units and the currency of a GMNS network, and `groups` its groups of uses.
    Return the other columns that were used on the way.
    """
    used, trucks_only = ["vdf_cap", "speed"], valuation.truck_share == 1
    if table.is_gmns:
        used += [*KINDS, "lanes", "dir_flag"]
        _keep_roads(table, groups, trucks_only)
        _convert_tolls(table, config.get("currency", ""), valuation.value_of_time)
        per_lane = _capacity_is_per_lane(table) if per_lane is None else per_lane
    elif (others := np.any([bars_cars(table.column(k, ""), trucks_only) for k in KINDS], 0)).any():
        table.caution(
            f"{others.sum():,} links, such as that on line {table.lines[others.argmax()]}, are "
            "marked as rail, freight or another use, but they are open to cars: there is one class "
            "of vehicle. Remove those that cars may not use."
        )
    path, columns = table.path, table.columns
    if per_lane and "capacity" in columns:
        columns["capacity"] = columns["capacity"] * np.fmax(table.column("lanes"), 1.0)
        used.append("lanes")
    if (given := table.column("vdf_cap") > 0).any():
        capacity = table.column("capacity")
        if differ := np.sum(given & (np.abs(capacity - columns["vdf_cap"]) > 1)):
            note(f"{path}: on {differ:,} links VDF_cap and capacity disagree. VDF_cap is used.")
        columns["capacity"] = np.where(given, columns["vdf_cap"], capacity)
    for key in ("directed", "oneway"):
        if key in columns and "both_ways" not in columns:
            columns["both_ways"], used = 1 - columns[key], [*used, key]

    is_vdf, hours = table.headings.get("time", "").startswith("vdf_"), valuation.hours
    time = table.column("time") * TIMES.get(table.units.get("time", "min" * is_vdf), hours) / hours
    if columns.keys() >= {"speed", "length"} and np.isnan(time).any():
        time = np.where(np.isnan(time), _hours(table, nodes, config, np.isnan(time)) / hours, time)
    elif "time" not in columns:
        raise InputError(f"{table.path} needs a column called time, or length and speed.")
    columns["time"] = time
    columns["is_road"] = 1.0 - _is_connector(table)
    return used


def _hours(
    links: Listed, nodes: Listed | None, config: dict[str, str], needed: np.ndarray
) -> np.ndarray:
    """Return length / speed. Lengths that cannot be in their stated unit are in the short one."""
    length, speed = links.columns["length"], links.columns["speed"]
    words = [links.units.get("length", config.get("long_length"))]
    words.append(links.units.get("speed", config.get("speed")))
    kilometres, pace = 1.0, 1.0
    if words[0] and words[1]:
        with located(f"{links.path}, or its config.csv"):
            kilometres, pace = size_of(words[0], KILOMETRES), size_of(words[1], SPEEDS)
    speed = np.where(speed > 0, speed * pace, np.nan)
    hours = np.where(length == 0, 0.0, length * kilometres / speed)
    usual = np.median(hours[timed]) if (timed := needed & (hours > 0)).any() else 0.0
    unstated = links.is_gmns and not all(words)
    too_long = usual > (_GMNS_HOURS if unstated else _USUAL_HOURS)
    too_long |= bool(nodes and length_per_km(links.columns, nodes.columns) * kilometres > 100)
    if ("length" in links.units and all(words)) or not too_long:
        if unstated and usual > _GMNS_HOURS / 4:
            note(f"{links.path} has no units: lengths are taken as km or miles, as the speeds are.")
        return hours
    if not (short := config.get("short_length")) or size_of(short, KILOMETRES) >= kilometres:
        raise InputError(
            f"{links.path}: the lengths are too large to be in {words[0] or 'km or miles'}: the "
            f"median link would take {usual:,.3g} hours. Are they in metres or feet? Put both "
            "units in the headings, as in length (m) and speed (km/h), or for GMNS in the "
            "long_length and speed of a config.csv."
        )
    links.caution(
        f"config.csv has the long_length {words[0]}, but the median link would then take "
        f"{usual:,.3g} hours. Lengths are read in its short_length, {short}. Correct config.csv."
    )
    ratio = size_of(short, KILOMETRES) / kilometres
    links.columns["length"] = length * ratio
    return hours * ratio


def _keep_roads(links: Listed, groups: Mapping[str, str], trucks_only: bool) -> None:
    """Leave out the links that cars may not use, by their uses, their kind or their lanes."""
    cells = links.column("allowed_uses", "")
    uses = {cell: uses_in(cell, groups) for cell in set(cells)}
    if unknown := set().union(*(each - NOT_CARS for each in uses.values() if not each & CARS)):
        links.caution(f"links whose allowed_uses are {listing(sorted(unknown))} are open to cars.")
    kinds = links.column("facility_type", ""), links.column("link_mode", "")
    no_lanes = (links.column("lanes") == 0) & ~_is_connector(links)
    closed = np.where(
        cells == "",
        bars_cars(kinds[0], trucks_only) | bars_cars(kinds[1], trucks_only),
        bars_cars(cells, trucks_only, groups),
    )
    if (links.column("lanes") > 0).any():
        closed |= no_lanes & [not (uses[cell] - {"all"}) & CARS for cell in cells]
    if closed.any():
        note(f"{links.path}: {closed.sum():,} links are left out, since cars may not use them.")
        links.keep(~closed)
    if "directed" not in links.columns and np.isin(links.column("dir_flag"), (0, -1)).any():
        links.caution(
            "dir_flag is not used, so each link runs one way, from its from_node_id. For links "
            "that run both ways, add a column called directed, with false."
        )


def _is_connector(links: Listed) -> np.ndarray:
    """Mark the links that are called connectors, or that have no length or no time."""
    named = [
        bool(re.search("connec|centroid", k.lower())) for k in links.column("facility_type", "")
    ]
    sizes = links.column("length"), links.column("time")
    return np.any([named, *((size == 0) & (size > 0).any() for size in sizes)], axis=0)


def _capacity_is_per_lane(links: Listed) -> bool:
    """Follow the specification, except for osm2gmns, which gives the capacity of all lanes."""
    lanes, capacity = links.column("lanes"), links.column("capacity")
    used = (capacity > 0) & (lanes > 0) & ~(links.column("vdf_cap") > 0)
    if not (wide := used & (lanes > 1) & ~_is_connector(links)).any():
        return True
    whole = np.median(capacity[wide]) > _LANE_CAPACITY >= np.median((capacity / lanes)[wide])
    if from_osm := "osm_way_id" in links.unused:
        kinds = links.column("facility_type", "")[used]
        distinct = [len({*zip(kinds, c[used], strict=True)}) for c in (capacity / lanes, capacity)]
        whole |= distinct[0] < distinct[1]
    if whole and from_osm:
        note(
            f"{links.path}: capacity is taken for all lanes together, as osm2gmns writes it. If it "
            "is for each lane, put capacity_per_lane = true in a network.toml."
        )
    elif whole:
        links.caution(
            "capacity is multiplied by lanes, as GMNS specifies, but it looks like that of all "
            "lanes together. Say which in a network.toml, with capacity_per_lane = true or false."
        )
    return not (whole and from_osm)


def _convert_tolls(links: Listed, currency: str, value_of_time: float | None) -> None:
    """Name a currency of cents. A value of time under 100 cannot be in cents too."""
    if not re.search(r"cent|pence|penny", currency.lower()) or not np.any(links.column("toll") > 0):
        return
    if value_of_time is not None and value_of_time < 100:
        links.columns["toll"] = links.columns["toll"] / 100
        note(
            f"{links.path}: tolls are in {currency}, and value_of_time = {value_of_time:g} cannot "
            "be, so they are divided by 100. A project's tolls are in the money of value_of_time."
        )
    elif value_of_time is None or value_of_time < 500:
        note(f"{links.path}: tolls are in {currency}, so value_of_time and toll_weight are too.")
