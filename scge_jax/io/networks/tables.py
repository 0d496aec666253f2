"""Links, nodes and zones from CSV files and workbooks, in this package's layout or in GMNS."""

from pathlib import Path

import numpy as np

from scge_jax.errors import InputError, listing, note
from scge_jax.io.networks.columns import beside, finish, read_listed
from scge_jax.io.shapes import read_features
from scge_jax.io.tables.columns import Headings
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import existing
from scge_jax.models.labels import spelling
from scge_jax.transport.columns import label
from scge_jax.transport.link_coding import KINDS, code_links
from scge_jax.transport.links import OPTIONAL
from scge_jax.transport.listed import Listed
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
_CONFIG: Headings = dict.fromkeys(("long_length", "speed", "short_length", "currency", "crs"), ())
_GROUPS: Headings = {"use_group": (), "uses": ()}
_UNREAD = ("movement.csv", "segment.csv", "lane.csv", "link_tod.csv")


def read_links(
    path: Path, dialect: Dialect, nodes: Listed | None, valuation: Valuation, per_lane: bool | None
) -> Listed:
    """Read links, with their times in the unit of the `valuation` and their whole capacities."""
    texts, truths = ("from", "to", "id", *KINDS), ("both_ways", "directed", "oneway")
    table = read_listed(path, dialect, _LINKS, ("from", "to"), texts, truths)
    config, groups = _companions(table.path, dialect) if table.is_gmns else ({}, {})
    used = code_links(table, nodes, valuation, per_lane, config, groups)
    return finish(table, ("from", "to", "time", "is_road", *OPTIONAL), used)


def _companions(links: Path, dialect: Dialect) -> tuple[dict[str, str], dict[str, str]]:
    """Return the units and the currency of a GMNS `config.csv`, and the groups of uses."""
    if unread := [name for name in _UNREAD if beside(links, name)]:
        note(f"{links.parent}: these files are not used: {listing(unread)}.")
    config, groups = {}, {}
    if path := beside(links, "config.csv"):
        table = read_listed(path, dialect, _CONFIG, (), _CONFIG).columns
        config = {key: cells[0] for key, cells in table.items() if cells[0]}
    if path := beside(links, "use_group.csv"):
        table = read_listed(path, dialect, _GROUPS, list(_GROUPS), _GROUPS).columns
        groups = dict(zip(map(spelling, table["use_group"]), table["uses"], strict=True))
    return config, groups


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
    return finish(read_listed(path, dialect, _ZONES, ["zone"], ("zone", "region", "node")), _ZONES)
