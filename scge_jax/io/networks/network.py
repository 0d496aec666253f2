"""`load_network`: a `network.toml` and the files that it names."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.errors import InputError, located, note
from scge_jax.io.examples import DEMO
from scge_jax.io.networks import matrices, tables, tntp
from scge_jax.io.networks.columns import Listed
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_path, existing, read_toml
from scge_jax.transport.columns import Names, label
from scge_jax.transport.network import SETTINGS, Network, check_size
from scge_jax.transport.valuation import Valuation

MATRICES = {"time_matrix": np.nan, "toll_matrix": 0.0, "trips": 0.0}
"""With the value of a cell that is left out."""
_TABLES = ("links", "nodes", "zones")


def load_network(source: str | os.PathLike[str]) -> Network:
    """Read a network: its TOML file, a folder with a `network.toml`, or "demo".

    A file of links will do too, or a folder of GMNS or TNTP files. The nodes and trips beside it
    are then read with it, and every coefficient has its default.
    """
    file = _find(source)
    if file.suffix.casefold() == ".toml":
        keys = ("about", *_TABLES, *MATRICES, "through_zones", *SETTINGS, *Dialect._fields)
        document = read_toml(file, keys)
    else:
        document = _companions(file)
    with located(file):
        dialect = Dialect.take_from(document)
        settings = {key: document[key] for key in ("through_zones", *SETTINGS) if key in document}
        hours = Valuation(time_unit=settings.get("time_unit", "minutes")).hours
        paths = {
            key: file.parent / as_path(key, document[key]) for key in _TABLES if key in document
        }
        if ("links" in paths) == ("time_matrix" in document):
            raise InputError('it needs either links = "FILE" or time_matrix = "FILE".')

    listed = _read_tables(paths, dialect, hours)
    zones = [label(zone) for zone in listed["zones"].columns["zone"]] if "zones" in listed else []
    read = {}
    for key in (key for key in MATRICES if key in document):
        read[key] = matrices.read_matrix(key, document[key], file.parent, zones, dialect)
        zones = zones or matrices.zones_of(read[key])
    if not zones:
        links = listed["links"].columns
        pairs = zip(links["from"], links["to"], strict=True)
        zones = list(Names.among("node", (label(end) for pair in pairs for end in pair)).names)
    with located(file):
        check_size(len(zones))
    names = Names("zone", zones)
    arrays = {key: matrices.on_zones(matrix, names, MATRICES[key]) for key, matrix in read.items()}
    if "time_matrix" in arrays:
        free = (arrays["time_matrix"] == 0) & ~np.eye(len(zones), dtype=bool)
        if free.any():
            note(
                f"{read['time_matrix'].name}: {free.sum():,} pairs of zones are no time apart, "
                "with a 0 or a dash. Where there is no route, leave the cell empty."
            )
    given: dict[str, Any] = {"zones": zones, **arrays, **settings}
    given |= {key: table.columns for key, table in listed.items()}
    try:
        return Network(**given)
    except InputError as error:
        place: object = file
        if table := listed.get(error.parameter or ""):
            place = table.place(error.cell[0]) if error.cell else table.path
        elif error.parameter in read or (error.parameter == "zones" and read):
            place = read.get(error.parameter, next(iter(read.values()))).name
        raise InputError(f"{place}: {error}") from None


def _find(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    if source == "demo" and not (path / "network.toml").is_file():
        path = DEMO
    if not path.is_dir():
        return existing(path)
    nets = [file.name for file in path.glob("*") if tntp.is_tntp(file) and "net" in _kind(file)]
    found = tables.beside(path / "_", "network.toml", "link.csv", *nets[: len(nets) == 1])
    if not found:
        raise InputError(f"{path} has no network.toml, link.csv or one _net.tntp. Name the file.")
    return existing(found)


def _kind(file: Path) -> str:
    return file.name.casefold().rpartition("_")[2]


def _companions(links: Path) -> dict[str, Any]:
    """Name the files that go with a file of links, as a `network.toml` would."""
    names = {"nodes": ["node.csv", "nodes.csv"], "trips": ["demand.csv", "trips.csv"]}
    names["zones"] = ["zones.csv"]
    if tntp.is_tntp(links):
        stem = re.sub(r"_net\..*", "", links.name, flags=re.IGNORECASE)
        for key, kind in (("nodes", "node"), ("trips", "trips")):
            names[key] = [f"{stem}_{kind}.{end}" for end in ("tntp", "tntp.gz", "txt")]
    found = {key: tables.beside(links, *each) for key, each in names.items()}
    return {"links": links.name} | {key: path.name for key, path in found.items() if path}


def _read_tables(paths: dict[str, Path], dialect: Dialect, hours: float) -> dict[str, Listed]:
    listed, first_through = {}, 1
    if (path := paths.get("links")) and tntp.is_tntp(path):
        listed["links"], zones, first_through = tntp.read_net(path)
        if zones:
            listed["zones"] = Listed(path, {"zone": zones}, [1] * len(zones))
    elif path:
        listed["links"] = tables.read_links(path, dialect, hours)
    placed = None
    if (path := paths.get("nodes")) and tntp.is_tntp(path):
        listed["nodes"] = tntp.read_nodes(path)
    elif path:
        listed["nodes"], placed = tables.read_nodes(path, dialect)
    if path := paths.get("zones"):
        listed["zones"] = _joined(tables.read_zones(path, dialect), placed or listed.get("zones"))
    elif placed:
        listed["zones"] = placed
    if first_through > 1:
        links = listed["links"]
        ends = np.unique([links.columns["from"], links.columns["to"]])
        nodes = listed.setdefault("nodes", Listed(links.path, {"node": ends}, [1] * len(ends)))
        names = map(label, nodes.columns["node"])
        nodes.columns["through"] = [not n.isdecimal() or int(n) >= first_through for n in names]
    return listed


def _joined(zones: Listed, others: Listed | None) -> Listed:
    """Give a user's zones the nodes that the network's own files put them on."""
    if others is not None and "node" in others.columns and "node" not in zones.columns:
        known = Names("zone", others.columns["zone"])
        if len(Names.among("zone", known.names)) < len(known):
            raise InputError(
                f"{others.path} puts a zone on several nodes. Give {zones.path} a column called "
                "node, with the one at which each zone's trips start."
            )
        nodes = others.columns["node"]
        zones.columns["node"] = [
            nodes[known.position(zone)] if zone in known else "" for zone in zones.columns["zone"]
        ]
    return zones
