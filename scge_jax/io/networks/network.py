"""`load_network`: a `network.toml` and the files that it names."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.errors import InputError, located
from scge_jax.io.examples import DEMO
from scge_jax.io.networks import matrices, tntp
from scge_jax.io.networks.tables import beside, finish, read_links, read_nodes, read_zones
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_path, existing, read_toml
from scge_jax.transport.caveats import announced, of_network
from scge_jax.transport.centroids import add_stations, with_centroids, zones_among, zones_on
from scge_jax.transport.columns import Names, label
from scge_jax.transport.listed import Listed
from scge_jax.transport.network import MATRICES, NODE_COLUMNS, SETTINGS, Network, check_size
from scge_jax.transport.valuation import Valuation
from scge_jax.transport.zoning import ABSENT, numbered, on_zones, zones_of

_TABLES = ("links", "nodes", "zones")


def load_network(source: str | os.PathLike[str]) -> Network:
    """Read a network: its TOML file, a folder with a `network.toml`, or "demo".

    A file of links will do too, or a folder of GMNS or TNTP files. The nodes and trips beside it
    are then read with it, and every coefficient has its default.
    """
    announced(of_network(network := read_network(source)))
    return network


def read_network(source: str | os.PathLike[str]) -> Network:
    """Read a network, and leave the warnings about its times to the analysis that follows."""
    file = _find(source)
    if file.suffix.casefold() == ".toml":
        keys = ("about", *_TABLES, *MATRICES, "capacity_per_lane", "through_zones", *SETTINGS)
        document = read_toml(file, (*keys, *Dialect._fields))
    else:
        document = _companions(file)
    with located(file):
        dialect, per_lane = Dialect.take_from(document), document.get("capacity_per_lane")
        settings = {key: document[key] for key in ("through_zones", *SETTINGS) if key in document}
        valuation = Valuation(**{key: settings[key] for key in SETTINGS if key in settings})
        paths = {
            key: file.parent / as_path(key, document[key]) for key in _TABLES if key in document
        }
        if ("links" in paths) == ("time_matrix" in document):
            raise InputError('it needs either links = "FILE" or time_matrix = "FILE".')
        if not isinstance(per_lane, bool | None):
            raise InputError("capacity_per_lane must be true or false, without quotes.")

    listed, weights, by_number = _read_tables(paths, dialect, valuation, per_lane)
    if valuation.value_of_time is not None and not weights.get("toll_weight"):
        weights.pop("toll_weight", None)
    zones = [label(zone) for zone in listed["zones"].columns["zone"]] if "zones" in listed else []
    read = {
        key: matrices.read_matrix(key, document[key], file.parent, zones, dialect)
        for key in MATRICES
        if key in document
    }
    lookup = next((m.rows for m in read.values() if isinstance(m, matrices.Omx) and m.rows), ())
    caveats = [text for table in listed.values() for text in table.caveats]
    for key in read:
        known = Names("zone", zones) if zones else None
        read[key], doubt = numbered(read[key], known, lookup)
        zones = zones or zones_of(read[key])
        caveats += [doubt] * bool(doubt)
    if by_number and "trips" in read and "zones" not in paths:
        zones += add_stations(listed["zones"], listed["nodes"], zones_of(read["trips"]))
    if not zones:
        links = listed["links"].columns
        pairs = zip(links["from"], links["to"], strict=True)
        zones = list(Names.among("node", (label(end) for pair in pairs for end in pair)).names)
    with located(file):
        check_size(len(zones))
    names = Names("zone", zones)
    arrays = {key: on_zones(matrix, names, ABSENT[key]) for key, matrix in read.items()}
    is_road = listed["links"].columns.pop("is_road", None) if "links" in listed else None
    given: dict[str, Any] = {"zones": zones, **arrays, **weights, **settings}
    given |= {key: table.columns for key, table in listed.items()}
    try:
        network = Network(**given)
    except InputError as error:
        place: object = file
        if table := listed.get(error.parameter or ""):
            place = table.place(error.cell[0]) if error.cell else table.path
        elif error.parameter in read or (error.parameter == "zones" and read):
            place = read.get(error.parameter, next(iter(read.values()))).name
        raise InputError(f"{place}: {error}") from None
    unsaid = "nodes" in listed and "through" not in given["nodes"] and "through_zones" not in given
    if unsaid and is_road is not None and listed["links"].is_gmns:
        on_roads = {n for end in ("from", "to") for n in listed["links"].column(end)[is_road == 1]}
        network = with_centroids(network, on_roads, by_number)
    return network.changed(caveats=tuple(caveats), lookup=lookup)


def _find(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    if source == "demo" and not (path / "network.toml").is_file():
        path = DEMO
    if not path.is_dir():
        return existing(path)
    others = re.compile(r"(nodes?|trips|flow|coordinates)\.", re.IGNORECASE)
    nets = [f.name for f in path.glob("*") if tntp.is_tntp(f) and not others.search(f.name)]
    nets = [name for name in nets if "_net." in name.casefold()] or nets
    found = beside(path / "_", "network.toml", "link.csv", *nets[: len(nets) == 1])
    found = found or beside(path / "GMNS" / "_", "link.csv")
    if not found:
        raise InputError(f"{path} has no network.toml, link.csv or one _net.tntp. Name the file.")
    return existing(found)


def _companions(links: Path) -> dict[str, Any]:
    """Name the files that go with a file of links, as a `network.toml` would."""
    names = {"nodes": ["node.csv", "nodes.csv"], "trips": ["demand.csv", "trips.csv"]}
    names["zones"] = ["zones.csv"]
    if tntp.is_tntp(links):
        stem = re.sub(r"_net\..*", "", links.name, flags=re.IGNORECASE)
        for key, kind in (("nodes", "node"), ("trips", "trips")):
            names[key] = [f"{stem}_{kind}.{end}" for end in ("tntp", "tntp.gz", "txt")]
    found = {key: beside(links, *each) for key, each in names.items()}
    named = {key: path.name for key, path in found.items() if path}
    if links.parent.name == "GMNS" and beside(links.parent, "demand.csv"):
        named.setdefault("trips", "../demand.csv")  # GMNS itself has no table of trips.
    return {"links": links.name} | named


def _read_tables(
    paths: dict[str, Path], dialect: Dialect, valuation: Valuation, per_lane: bool | None
) -> tuple[dict[str, Listed], dict[str, float], bool]:
    """Return the tables, a TNTP file's weights, and whether GMNS zones have their nodes' ids."""
    listed: dict[str, Listed] = {}
    placed, by_number, first_through, weights = None, False, 1, dict[str, float]()
    if (path := paths.get("nodes")) and tntp.is_tntp(path):
        listed["nodes"] = tntp.read_nodes(path)
    elif path:
        listed["nodes"] = nodes = read_nodes(path, dialect)
        placed, by_number = zones_on(nodes)
        finish(nodes, ("node", *NODE_COLUMNS), ("zone", "node_type"))
    if (path := paths.get("links")) and tntp.is_tntp(path):
        listed["links"], zones, first_through, weights = tntp.read_net(path)
        if zones and not placed:
            placed = Listed(path, {"zone": zones}, [1] * len(zones))
    elif path:
        listed["links"] = read_links(path, dialect, listed.get("nodes"), valuation, per_lane)
    own = read_zones(paths["zones"], dialect) if "zones" in paths else None
    if table := zones_among(listed, own, placed):
        listed["zones"] = table
    if first_through > 1:
        links = listed["links"]
        ends = np.unique([links.columns["from"], links.columns["to"]])
        nodes = listed.setdefault("nodes", Listed(links.path, {"node": ends}, [1] * len(ends)))
        names = map(label, nodes.columns["node"])
        nodes.columns["through"] = [not n.isdecimal() or int(n) >= first_through for n in names]
    return listed, weights, by_number
