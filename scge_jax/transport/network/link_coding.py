"""Coding road links: which are open to cars, and their capacities, free-flow times and tolls."""

import re

import numpy as np

from scge_jax.errors import InputError, listing, located, note
from scge_jax.transport.network.listed import Listed
from scge_jax.transport.network.units import KILOMETRES, SPEEDS, TIMES, length_per_km, size_of
from scge_jax.transport.network.uses import CARS, NOT_CARS, TRUCKS, bars_cars, uses_in
from scge_jax.transport.network.valuation import Valuation

KINDS = ("allowed_uses", "facility_type", "link_mode")
"""The columns that may say who uses a link."""
_LANE_CAPACITY = 2600
"""More vehicles than one lane carries in an hour."""
_USUAL_HOURS, _GMNS_HOURS = 10, 0.4
"""A median link that takes longer may have its length in metres or feet.

Tools that make GMNS files from street maps write metres, and many short links.
"""
_DOUBTFUL = 1 / 3600, 1.5
"""The median link of a GMNS network seldom takes less, or more, than these hours."""


def code_links(
    table: Listed, nodes: Listed | None, valuation: Valuation, per_lane: bool | None, by_class: bool
) -> list[str]:
    """Give links their whole capacities, and times in the unit of the `valuation`.

    In a network `by_class`, a link with a mode or with classes is taken at its word. Return the
    other columns that were used on the way.
    """
    used, trucks_only = ["vdf_cap"], valuation.truck_share == 1
    if by_class and "link_mode" in table.columns:
        table.columns["mode"], used = table.columns.pop("link_mode"), [*used, "link_mode"]
    if table.is_gmns:
        used += [*KINDS, "lanes", "dir_flag"]
        _keep_roads(table, trucks_only)
    _name_other_uses(table, trucks_only)
    _convert_tolls(table, valuation)
    if per_lane is None and "lane" in table.units.get("capacity", "") and "lanes" in table.columns:
        per_lane = bool(re.search(r"(per|/) ?lane", table.units["capacity"]))
        if per_lane:
            note(f"{table.path}: capacity is multiplied by lanes, since its heading says per lane.")
    if per_lane is None and table.is_gmns:
        per_lane = _capacity_is_per_lane(table)
    path, columns = table.path, table.columns
    if per_lane and "capacity" in columns:
        columns["capacity"] = columns["capacity"] * np.fmax(table.column("lanes"), 1.0)
        used.append("lanes")
    if (given := table.column("vdf_cap") > 0).any():
        capacity = table.column("capacity")
        if differ := np.sum(given & (np.abs(capacity - columns["vdf_cap"]) > 1)):
            note(f"{path}: on {_links(differ)} VDF_cap and capacity disagree. VDF_cap is used.")
        columns["capacity"] = np.where(given, columns["vdf_cap"], capacity)
    for key in ("directed", "oneway"):
        if key in columns and "both_ways" not in columns:
            columns["both_ways"], used = 1 - columns[key], [*used, key]

    hours = valuation.hours
    scale = _hours_in_unit(table, hours) / hours
    time, table.weights = (
        table.column("time") * scale,
        {k: w * scale for k, w in table.weights.items()},
    )
    if by_class or (valuation.value_of_time is not None and not table.weights.get("toll_weight")):
        table.weights.pop("toll_weight", None)
    if columns.keys() >= {"speed", "length"} and np.isnan(time).any():
        time = np.where(np.isnan(time), _hours(table, nodes, np.isnan(time)) / hours, time)
        used.append("speed")
    elif "time" not in columns:
        raise InputError(f"{table.path} needs a column called time, or length and speed.")
    if np.mean((time == 0) & (table.column("length") > 0)) > 0.75 and time.any():
        table.caution("most links have a free-flow time of 0, so they cost nothing. Is that meant?")
    columns["time"] = time
    table.on_roads = set(table.ends[~_is_connector(table)].ravel())
    return used


def _links(count: int) -> str:
    return f"{count:,} {'link' if count == 1 else 'links'}"


def _hours_in_unit(links: Listed, default: float) -> float:
    """Return the hours in one unit of the column of times, by its heading."""
    if not (word := links.units.get("time")):
        return TIMES["min"] if links.headings.get("time", "").startswith("vdf_") else default
    try:
        return size_of(word, TIMES)
    except InputError:
        if default == TIMES["min"]:  # Otherwise the network says which unit it is.
            links.caution(
                f"the times are headed ({word}), which is no known unit, so they are taken for "
                "minutes. Write min, h or s there, or set time_unit in a network.toml."
            )
        return default


def _hours(links: Listed, nodes: Listed | None, needed: np.ndarray) -> np.ndarray:
    """Return length / speed. Lengths that cannot be in their stated unit are in the short one."""
    length, speed, config = links.columns["length"], links.columns["speed"], links.config
    words = [links.units.get("length", config.get("long_length"))]
    words.append(links.units.get("speed", config.get("speed")))
    kilometres, pace = 1.0, 1.0
    if words[0] and words[1]:
        with located(f"{links.path}, or its config.csv"):
            kilometres, pace = size_of(words[0], KILOMETRES), size_of(words[1], SPEEDS)
    elif words[0] and KILOMETRES.get(words[0].casefold().removesuffix("s"), 1) < 1:
        raise InputError(
            f"{links.path}: the lengths are in {words[0]}, and the speeds have no unit. Put it in "
            "the heading, as in speed (km/h), or for GMNS in the speed of a config.csv."
        )
    speed = np.where(speed > 0, speed * pace, np.nan)
    hours = np.where(length == 0, 0.0, length * kilometres / speed)
    usual = np.median(hours[timed]) if (timed := needed & (hours > 0)).any() else 0.0
    unstated = links.is_gmns and not all(words)
    too_long = usual > (_GMNS_HOURS if unstated else _USUAL_HOURS)
    detour = length_per_km(links.columns, nodes.columns) * kilometres if nodes else 0.0
    too_long |= detour > 100
    if ("length" in links.units and all(words)) or not too_long:
        if unstated and usual > _GMNS_HOURS / 4:
            note(f"{links.path} has no units: lengths are taken as km or miles, as the speeds are.")
        elif links.is_gmns and (
            usual > _DOUBTFUL[1] or 0 < usual < _DOUBTFUL[0] or 0 < detour < 0.01
        ):
            links.caution(
                f"with lengths in {words[0] or 'km or miles'}, the median link takes "
                f"{60 * usual:,.3g} minutes. If that is wrong, correct long_length in config.csv."
            )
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


def _keep_roads(links: Listed, trucks_only: bool) -> None:
    """Leave out the links that cars may not use, by their uses, their kind or their lanes."""
    cells, groups = links.column("allowed_uses", ""), links.groups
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
    if (closed := closed & ~_has_users(links)).any():
        verb = "is" if closed.sum() == 1 else "are"
        note(f"{links.path}: {_links(closed.sum())} that cars may not use {verb} left out.")
        links.keep(~closed)
    if "directed" not in links.columns and np.isin(links.column("dir_flag"), (0, -1)).any():
        links.caution(
            "dir_flag is not used, so each link runs one way, from its from_node_id. For links "
            "that run both ways, add a column called directed, with false."
        )


def _name_other_uses(links: Listed, trucks_only: bool) -> None:
    """Warn of links that stay open although their kind mentions another use, as a bus lane does."""
    others = NOT_CARS - TRUCKS if trucks_only else NOT_CARS
    marked = np.zeros(len(links.lines), bool)
    for key in KINDS[links.is_gmns :]:
        cells = links.column(key, "")
        uses = {cell: uses_in(cell) for cell in set(cells)}
        marked |= np.isin(cells, [c for c, own in uses.items() if own & others and not own & CARS])
    if links.is_gmns:  # There a link's uses count before its kind.
        marked &= links.column("allowed_uses", "") == ""
    if (marked := marked & ~_has_users(links)).any():
        links.caution(
            f"cars may use {_links(marked.sum())} marked as rail, freight or another use, as on "
            f"line {links.lines[int(marked.argmax())]}. Remove any that is closed to cars, or "
            "declare the network's classes and give the link its mode or its classes."
        )


def _has_users(links: Listed) -> np.ndarray:
    return (links.column("mode", "") != "") | (links.column("classes", "") != "")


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


def _convert_tolls(links: Listed, valuation: Valuation) -> None:
    """Name a currency of cents. A value of time under 100 cannot be in cents too."""
    weighed = valuation.toll_weight is not None or links.weights.get("toll_weight")
    headed = "" if weighed else links.units.get("toll", "")  # A weight is for the tolls as given.
    currency, value_of_time = headed or links.config.get("currency", ""), valuation.value_of_time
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
