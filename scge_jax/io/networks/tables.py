"""Links, nodes and zones from CSV files and workbooks, in this package's layout or in GMNS."""

from pathlib import Path

import numpy as np

from scge_jax.errors import InputError, located, note
from scge_jax.io.networks import gmns
from scge_jax.io.networks.columns import Headings, Listed, read_listed
from scge_jax.io.shapes import read_features
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import existing
from scge_jax.transport.columns import label
from scge_jax.transport.links import OPTIONAL
from scge_jax.transport.units import KILOMETRES, SPEEDS, TIMES, length_per_km, size_of
from scge_jax.transport.uses import bars_cars
from scge_jax.transport.valuation import Valuation

_LINKS: Headings = {
    "from": ("from_node_id", "from_node", "a_node", "anode", "init_node", "tail", "origin"),
    "to": ("to_node_id", "to_node", "b_node", "bnode", "term_node", "head", "destination"),
    "time": ("free_flow_time", "vdf_fftt", "vdf_fftt1", "fftt", "travel_time"),
    "capacity": (),
    "vdf_cap": ("vdf_cap1",),
    "length": ("distance",),
    "toll": ("vdf_toll", "vdf_toll1"),
    "alpha": ("vdf_alpha", "vdf_alpha1", "b"),
    "beta": ("vdf_beta", "vdf_beta1", "power"),
    "capacity_cost": (),
    "id": ("link_id",),
    "both_ways": ("two_way",),
    "directed": (),
    "oneway": ("one_way",),
    "speed": ("free_speed",),
    "lanes": (),
    "dir_flag": (),
    "allowed_uses": ("allowed_use",),
    "facility_type": ("link_type_name", "link_type", "type"),
    "link_mode": ("mode", "modes"),
}
_KINDS = ("allowed_uses", "facility_type", "link_mode")
_NODES: Headings = {
    "node": ("node_id", "id"),
    "x": ("x_coord", "lon", "longitude"),
    "y": ("y_coord", "lat", "latitude"),
    "through": (),
    "zone": ("zone_id",),
    "node_type": (),
}
_ZONES: Headings = {
    "zone": ("zone_id",),
    "region": (),
    "node": ("node_id",),
    "weight": (),
    "internal_time": (),
}

_USUAL_HOURS, _GMNS_HOURS = 10, 0.4
"""A median link that takes longer may have its length in metres or feet.

Tools that make GMNS files from street maps write metres, and many short links.
"""


def read_links(
    path: Path, dialect: Dialect, nodes: Listed | None, valuation: Valuation, per_lane: bool | None
) -> Listed:
    """Read links, with their times in the unit of the `valuation` and their whole capacities."""
    texts, truths = ("from", "to", "id", *_KINDS), ("both_ways", "directed", "oneway")
    table = read_listed(path, dialect, _LINKS, ("from", "to"), texts, truths)
    used, config, trucks_only = ["vdf_cap", "speed"], {}, valuation.truck_share == 1
    if gmns.is_gmns(table):
        config, used = gmns.config(table, dialect), [*used, *_KINDS, "lanes", "dir_flag"]
        gmns.keep_roads(table, dialect, trucks_only)
        gmns.convert_tolls(table, config.get("currency", ""), valuation.value_of_time)
        per_lane = gmns.capacity_is_per_lane(table) if per_lane is None else per_lane
    elif (others := np.any([bars_cars(table.column(k, ""), trucks_only) for k in _KINDS], 0)).any():
        table.caution(
            f"{others.sum():,} links, such as that on line {table.lines[others.argmax()]}, are "
            "marked as rail, freight or another use, but they are open to cars: there is one class "
            "of vehicle. Remove those that cars may not use."
        )
    columns = table.columns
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
    columns["is_road"] = 1.0 - gmns.is_connector(table)
    return table.finish(("from", "to", "time", "is_road", *OPTIONAL), used)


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
    unstated = gmns.is_gmns(links) and not all(words)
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


def read_nodes(path: Path, dialect: Dialect) -> Listed:
    """Read nodes, with the zones that a GMNS file puts on them."""
    if path.suffix.casefold() in (".geojson", ".json"):
        return _points(existing(path))
    return read_listed(path, dialect, _NODES, ["node"], ("node", "zone", "node_type"), ["through"])


def _points(path: Path) -> Listed:
    features = read_features(path)
    properties = [{key.casefold(): v for key, v in each.properties.items()} for each in features]
    key = next((key for key in ("node", *_NODES["node"]) if key in properties[0]), "node")
    if not all(
        key in own and len(f.points) == 1 for own, f in zip(properties, features, strict=True)
    ):
        raise InputError(
            f"{path} is no GeoJSON file of points that each have a property node, node_id or id."
        )
    x, y = np.array([feature.points[0] for feature in features]).T
    names = [label(own[key]) for own in properties]
    return Listed(path, {"node": names, "x": x, "y": y}, range(1, len(names) + 1), unit="feature")


def read_zones(path: Path, dialect: Dialect) -> Listed:
    """Read zones, with their regions."""
    return read_listed(path, dialect, _ZONES, ["zone"], ("zone", "region", "node")).finish(_ZONES)
