"""What GMNS, and the tools that write it, mean by their links and nodes."""

import re

import numpy as np

from scge_jax.errors import listing, note
from scge_jax.io.networks.columns import Listed, beside, read_listed
from scge_jax.io.tables.rows import Dialect
from scge_jax.models.labels import spelling
from scge_jax.transport.columns import label
from scge_jax.transport.uses import CARS, NOT_CARS, bars_cars, uses_in

_UNREAD = ("movement.csv", "segment.csv", "lane.csv", "link_tod.csv")
_LANE_CAPACITY = 2600
"""More vehicles than one lane carries in an hour."""
_FEWEST_CENTROIDS = 5
"""So many zones do not each have a node of their own number by chance."""


def is_gmns(links: Listed) -> bool:
    """Say whether a table of links has the headings of GMNS."""
    return links.headings.get("from") == "from_node_id"


def config(links: Listed, dialect: Dialect) -> dict[str, str]:
    """Return the units and the currency that a `config.csv` beside the links states."""
    if unread := [name for name in _UNREAD if beside(links.path, name)]:
        note(f"{links.path.parent}: these files are not used: {listing(unread)}.")
    if not (path := beside(links.path, "config.csv")):
        return {}
    known = dict.fromkeys(("long_length", "speed", "short_length", "currency", "crs"), ())
    table = read_listed(path, dialect, known, (), known)
    return {key: cells[0] for key, cells in table.columns.items() if cells[0]}


def keep_roads(links: Listed, dialect: Dialect, trucks_only: bool) -> None:
    """Leave out the links that cars may not use, by their uses, their kind or their lanes."""
    groups = {}
    if path := beside(links.path, "use_group.csv"):
        known = {"use_group": (), "uses": ()}
        table = read_listed(path, dialect, known, list(known), known).columns
        groups = dict(zip(map(spelling, table["use_group"]), table["uses"], strict=True))
    cells = links.column("allowed_uses", "")
    uses = {cell: uses_in(cell, groups) for cell in set(cells)}
    if unknown := set().union(*(each - NOT_CARS for each in uses.values() if not each & CARS)):
        links.caution(f"links whose allowed_uses are {listing(sorted(unknown))} are open to cars.")
    kinds = links.column("facility_type", ""), links.column("link_mode", "")
    no_lanes = (links.column("lanes") == 0) & ~is_connector(links)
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


def is_connector(links: Listed) -> np.ndarray:
    """Mark the links that are called connectors, or that have no length or no time."""
    named = [
        bool(re.search("connec|centroid", k.lower())) for k in links.column("facility_type", "")
    ]
    sizes = links.column("length"), links.column("time")
    return np.any([named, *((size == 0) & (size > 0).any() for size in sizes)], axis=0)


def capacity_is_per_lane(links: Listed) -> bool:
    """Follow the specification, except for osm2gmns, which gives the capacity of all lanes."""
    lanes, capacity = links.column("lanes"), links.column("capacity")
    used = (capacity > 0) & (lanes > 0) & ~(links.column("vdf_cap") > 0)
    if not (wide := used & (lanes > 1) & ~is_connector(links)).any():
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


def convert_tolls(links: Listed, currency: str, value_of_time: float | None) -> None:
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


def zones_on(nodes: Listed) -> tuple[Listed | None, bool]:
    """Return the zones of a table of nodes, and whether each is on the node of its own number."""
    names, zone = (
        np.array([*map(label, nodes.column(key, ""))], object) for key in ("node", "zone")
    )
    centroid = np.array([spelling(kind) == "centroid" for kind in nodes.column("node_type", "")])
    if centroid.any():
        nodes.columns.setdefault("through", ~centroid)
        zone = np.where(centroid, np.where(zone == "", names, zone), "")
    elif (zone == "0").sum() > 1:  # Some tools write 0 for no zone.
        zone = np.where(zone == "0", "", zone)
    distinct, own = set(zone) - {""}, np.sum((zone == names) & (zone != ""))
    numbered = own == np.sum(zone != "") or own >= max(0.9 * len(distinct), _FEWEST_CENTROIDS)
    if numbered and not centroid.any():  # Other nodes' zone_id says only where they lie.
        found = distinct & set(names)
        zone = np.where([each in found for each in zone], "", zone)
        zone = np.where([name in found for name in names], names, zone)
    zones = Listed(nodes.path, {"zone": zone, "node": names}, nodes.lines)
    zones.keep(zone != "")
    return (zones, numbered) if zones.lines else (None, False)


def join_zones(zones: Listed, nodes: Listed, links: Listed) -> None:
    """Give a zone that has several nodes a centroid, with a free connector to each of them."""
    zone, node = zones.columns["zone"], zones.columns["node"]
    _, first, which, counts = np.unique(zone, True, True, True)
    if not (shared := counts[which] > 1).any():
        return
    note(
        f"{zones.path}: a zone with several nodes, such as {zone[shared][0]}, is reached at "
        "whichever is nearest. To have its trips start at one, keep zone_id on that node and "
        "blank it on the others."
    )
    centroid = "zone " + zone
    through = nodes.column("through", 1.0)
    nodes.columns["through"] = np.where(np.isin(nodes.columns["node"], node[shared]), 1.0, through)
    nodes.extend(node=np.unique(centroid[shared]), through=0.0)
    links.extend(to=node[shared], **{"from": centroid[shared]}, time=0.0, both_ways=1.0)
    zones.columns["node"] = np.where(shared, centroid, node)
    zones.keep(np.sort(first))


def add_stations(zones: Listed, nodes: Listed, named: list[str]) -> list[str]:
    """Add the zones that only the trips name, such as external stations, on their own nodes."""
    spare = set(map(label, nodes.columns["node"])) - set(zones.columns["zone"])
    if added := [name for name in named if name in spare]:
        note(f"no node has the zone_id {listing(added, 5)}, so these zones are put on those nodes.")
        zones.extend(zone=added, node=added)
    return added
