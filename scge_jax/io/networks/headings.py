"""The headings under which the columns of links and nodes are found."""

import re
from collections.abc import Iterable

from scge_jax.core.labels import spelling
from scge_jax.io.tables.columns import Headings, matches

LINKS: Headings = {
    "from": ("from_node_id", "from_node", "a_node", "anode", "(?:init|tail)(?:_node)?", "origin"),
    "to": ("to_node_id", "to_node", "b_node", "bnode", "(?:term|head)(?:_node)?", "destination"),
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
NODES: Headings = {
    "node": ("node_id", "id"),
    "x": ("x_coord", "lon", "longitude"),
    "y": ("y_coord", "lat", "latitude"),
    "through": (),
    "zone": ("zone_id",),
    "node_type": (),
}


def heading(text: str) -> str:
    """Return a heading without its case, its spaces, and a unit in brackets."""
    return re.sub(r"[\s\-]+", "_", re.sub(r"[(\[].*[)\]]$", "", spelling(text)).strip())


def patterns(known: Headings) -> Headings:
    """Return the headings of each column, with its own name first."""
    return {key: (re.escape(key), *others) for key, others in known.items()}


def columns_in(header: Iterable[str], known: Headings) -> dict[str, int]:
    """Return the place of each `known` column, under its own name or else one of its others."""
    found = matches([*map(heading, header)], patterns(known))
    return {key: places[0] for key, places in found.items()}
