"""Links, nodes and zones from CSV files and workbooks, in this package's layout or in GMNS."""

import re
from pathlib import Path

import numpy as np

from scge_jax.errors import InputError, note, unknown
from scge_jax.io.networks.columns import Headings, Listed, read_listed
from scge_jax.io.shapes import read_features
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import existing
from scge_jax.models.labels import spelling
from scge_jax.transport.columns import label
from scge_jax.transport.valuation import HOURS

_LINKS: Headings = {
    "from": ("from_node_id", "from_node", "a_node", "anode", "init_node", "tail", "origin"),
    "to": ("to_node_id", "to_node", "b_node", "bnode", "term_node", "head", "destination"),
    "time": ("free_flow_time", "vdf_fftt", "vdf_fftt1", "fftt", "travel_time"),
    "capacity": ("vdf_cap", "vdf_cap1"),
    "length": ("distance",),
    "toll": (),
    "alpha": ("vdf_alpha", "vdf_alpha1", "b"),
    "beta": ("vdf_beta", "vdf_beta1", "power"),
    "capacity_cost": (),
    "id": ("link_id",),
    "both_ways": ("two_way",),
    "directed": (),
    "oneway": ("one_way",),
    "speed": ("free_speed",),
    "lanes": (),
    "allowed_uses": (),
}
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

_NOT_ROADS = {"walk", "bike", "bicycle", "ped", "pedestrian", "none", "parking", "bus", "rail"}
_NOT_ROADS |= {"railway", "aeroway", "transit"}
_KILOMETRES = {
    "km": 1.0,
    "kilometer": 1.0,
    "kilometre": 1.0,
    "m": 1e-3,
    "meter": 1e-3,
    "metre": 1e-3,
}
_KILOMETRES |= {
    "mi": 1.609344,
    "mile": 1.609344,
    "ft": 3.048e-4,
    "foot": 3.048e-4,
    "feet": 3.048e-4,
}
_SPEEDS = {"kph": 1.0, "kmh": 1.0, "kmph": 1.0, "km/h": 1.0, "mph": 1.609344, "m/s": 3.6}
_SPEEDS |= {"km/hr": 1.0, "mi/h": 1.609344}
_TIMES = HOURS | {
    "s": 1 / 3600,
    "sec": 1 / 3600,
    "min": 1 / 60,
    "mins": 1 / 60,
    "h": 1.0,
    "hr": 1.0,
}
_USUAL_HOURS, _GMNS_HOURS = 10, 0.1
"""A median link that takes longer may have its length in metres or feet.

Tools that make GMNS files from street maps write metres, and many short links.
"""


def read_links(path: Path, dialect: Dialect, hours: float) -> Listed:
    """Read links. One with no time takes length / speed, in units of `hours`."""
    texts, truths = ("from", "to", "id", "allowed_uses"), ("both_ways", "directed", "oneway")
    table = read_listed(path, dialect, _LINKS, ("from", "to"), texts, truths)
    is_gmns = table.headings["from"] == "from_node_id"
    if is_gmns:
        _keep_roads(table)
    columns = table.columns
    speed, lanes = (columns.pop(key, None) for key in ("speed", "lanes"))
    columns.pop("allowed_uses", None)
    if is_gmns and lanes is not None and table.headings.get("capacity") == "capacity":
        columns["capacity"] = columns["capacity"] * np.where(lanes > 0, lanes, 1.0)
    elif lanes is not None:
        note(f"{table.path}: lanes is not used. A capacity is for the whole of one direction.")
    for key in ("directed", "oneway"):
        if key in columns:
            columns.setdefault("both_ways", 1 - columns.pop(key))
            columns.pop(key, None)

    time = columns.get("time", np.full(len(table.lines), np.nan))
    is_vdf = table.headings.get("time", "").startswith("vdf_")
    time = time * (_TIMES.get(table.units.get("time", "min" * is_vdf), hours) / hours)
    if speed is not None and "length" in columns and np.isnan(time).any():
        taken = np.divide(columns["length"], speed, out=np.full(len(time), np.nan), where=speed > 0)
        units = _length_over_speed(table, dialect, is_gmns)
        usual, used = _GMNS_HOURS if is_gmns else _USUAL_HOURS, taken[np.isnan(time) & (taken > 0)]
        if units is None and len(used) and np.median(used) > usual:
            raise InputError(
                f"{table.path}: length / speed is over {usual} hours on most links. Are the "
                "lengths in metres or feet? Put both units in the headings, as in length (m) and "
                "speed (km/h), or for GMNS in a config.csv with long_length and speed."
            )
        taken = np.where(columns["length"] == 0, 0.0, taken * (units or 1.0) / hours)
        time = np.where(np.isnan(time), taken, time)
    elif "time" not in columns:
        raise InputError(f"{table.path} needs a column called time, or length and speed.")
    columns["time"] = time
    return table


def _keep_roads(table: Listed) -> None:
    """Leave out the GMNS links that only walkers, cyclists, buses or trains may use."""
    uses = [set(re.findall(r"\w+", spelling(u))) for u in table.columns.get("allowed_uses", ())]
    closed = np.array([bool(allowed) and allowed <= _NOT_ROADS for allowed in uses])
    if closed.any():
        note(f"{table.path}: {closed.sum():,} links are left out, since cars may not use them.")
        table.keep(~closed)


def _length_over_speed(links: Listed, dialect: Dialect, is_gmns: bool) -> float | None:
    """Return the hours in one length over one speed, if headings or GMNS's config give units."""
    if links.units.keys() >= {"length", "speed"}:
        place, words = str(links.path), [links.units["length"], links.units["speed"]]
    elif is_gmns and (path := beside(links.path, "config.csv")):
        known: Headings = {"long_length": (), "speed": ()}
        config = read_listed(path, dialect, known, list(known), known)
        place, words = config.place(0), [spelling(config.columns[key][0]) for key in known]
    else:
        return None
    sizes = []
    for key, word, units in zip(("length", "speed"), words, (_KILOMETRES, _SPEEDS), strict=True):
        if not (size := units.get(word) or units.get(word.removesuffix("s"))):
            raise InputError(f"{place}: {unknown(f'unit of {key}', word, units)}")
        sizes.append(size)
    return sizes[0] / sizes[1]


def beside(file: Path, *names: str) -> Path | None:
    """Return the first of these files that is in the same folder, whatever its letter case."""
    found = {path.name.casefold(): path for path in file.parent.glob("*") if path.is_file()}
    return next((found[name.casefold()] for name in names if name.casefold() in found), None)


def read_nodes(path: Path, dialect: Dialect) -> tuple[Listed, Listed | None]:
    """Read nodes, and the zones that a GMNS file puts on them."""
    if path.suffix.casefold() in (".geojson", ".json"):
        return _points(existing(path)), None
    texts = ("node", "zone", "node_type")
    nodes = read_listed(path, dialect, _NODES, ["node"], texts, ["through"])
    zone = np.array(list(map(label, nodes.columns.pop("zone", [""] * len(nodes.lines)))))
    centroid = np.array(
        [spelling(kind) == "centroid" for kind in nodes.columns.pop("node_type", ())]
    )
    if centroid.any():
        nodes.columns.setdefault("through", ~centroid)
        zone = np.where(centroid, np.where(zone == "", nodes.columns["node"], zone), "")
    elif (zone == "0").sum() > 1:  # Some tools write 0 for no zone.
        zone = np.where(zone == "0", "", zone)
    zones = Listed(nodes.path, {"zone": zone, "node": nodes.columns["node"]}, nodes.lines)
    zones.keep(zone != "")
    return nodes, zones if zones.lines else None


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
    return read_listed(path, dialect, _ZONES, ["zone"], ("zone", "region", "node"))
