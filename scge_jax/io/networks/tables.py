"""Links, nodes and zones from CSV files and workbooks, in this package's layout or in GMNS."""

import difflib
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from scge_jax.accounts.words import is_total
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing, note
from scge_jax.io.shapes import read_features
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.columns import Headings, Table, matches, positions, records
from scge_jax.io.tables.numbers import MOST_DEGREES
from scge_jax.io.tables.rows import REMARKS, Dialect, open_sheet
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.io.text import existing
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

_EMPTY = ("", "na", "n/a", "nan", "null", "none")
_DESCRIPTIVE = {*REMARKS, "name", "geometry", "geometry_id", "wkt_coord"}
_TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux"), 0.0),
}


def read_links(
    path: Path, dialect: Dialect, nodes: Listed | None, valuation: Valuation, per_lane: bool | None
) -> Listed:
    """Read links, with their times in the unit of the `valuation` and their whole capacities."""
    texts, truths = ("from", "to", "id", *KINDS), ("both_ways", "directed", "oneway")
    table = _read_listed(path, dialect, _LINKS, ("from", "to"), texts, truths)
    config, groups = _companions(table.path, dialect) if table.is_gmns else ({}, {})
    used = code_links(table, nodes, valuation, per_lane, config, groups)
    return finish(table, ("from", "to", "time", "is_road", *OPTIONAL), used)


def _companions(links: Path, dialect: Dialect) -> tuple[dict[str, str], dict[str, str]]:
    """Return the units and the currency of a GMNS `config.csv`, and the groups of uses."""
    if unread := [name for name in _UNREAD if beside(links, name)]:
        note(f"{links.parent}: these files are not used: {listing(unread)}.")
    config, groups = {}, {}
    if path := beside(links, "config.csv"):
        table = _read_listed(path, dialect, _CONFIG, (), _CONFIG).columns
        config = {key: cells[0] for key, cells in table.items() if cells[0]}
    if path := beside(links, "use_group.csv"):
        table = _read_listed(path, dialect, _GROUPS, list(_GROUPS), _GROUPS).columns
        groups = dict(zip(map(spelling, table["use_group"]), table["uses"], strict=True))
    return config, groups


def read_nodes(path: Path, dialect: Dialect) -> Listed:
    """Read nodes, with the zones that a GMNS file puts on them."""
    if path.suffix.casefold() in (".geojson", ".json"):
        return _points(existing(path))
    return _read_listed(path, dialect, _NODES, ["node"], ("node", "zone", "node_type"), ["through"])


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
    return finish(_read_listed(path, dialect, _ZONES, ["zone"], ("zone", "region", "node")), _ZONES)


def beside(file: Path, *names: str) -> Path | None:
    """Return the first of these files that is in the same folder, whatever its letter case."""
    found = {path.name.casefold(): path for path in file.parent.glob("*") if path.is_file()}
    return next((found[name.casefold()] for name in names if name.casefold() in found), None)


def _heading(text: str) -> str:
    """Return a heading without its case, its spaces, and a unit in brackets."""
    return re.sub(r"[\s\-]+", "_", re.sub(r"[(\[].*[)\]]$", "", spelling(text)).strip())


def _read_listed(
    path: Path,
    dialect: Dialect,
    known: Headings,
    required: Sequence[str],
    labels: Collection[str],
    truths: Collection[str] = (),
) -> Listed:
    """Read the `known` columns. All but `labels` and `truths` are numbers, with NaN where empty."""
    headings = {key: (key, *others) for key, others in known.items()}

    def is_header(cells: list[str]) -> bool:
        found = matches(list(map(_heading, cells)), headings)
        return bool(found) and found.keys() >= set(required)

    sheet = open_sheet(path, dialect, is_header, ",".join(list(known)[:4]))
    refuse_errors(sheet.header)
    found = positions(sheet.path, names := list(map(_heading, sheet.header)), headings)
    unused = {name: n for n, name in enumerate(names) if n not in found.values() and name}
    for name in unused:
        if close := difflib.get_close_matches(name, known.keys() - found.keys(), 1, 0.85):
            raise InputError(
                f"{sheet.path}: unknown column {name!r}. If it is {close[0]}, call it that; if "
                "not, give it a name less like it."
            )

    rows = list(records(sheet, [{}, {}]))
    keys = [rows[-1][1][found[key]] for key in required] if rows else []
    if any(map(is_total, keys)) or (keys and not any(keys) and is_total(rows[-1][1][0])):
        rows.pop()
    table = Table.of(sheet, rows)
    listed = Listed(sheet.path, {}, [line for line, _ in rows])
    listed.unused = [name for name, n in unused.items() if any(r[n].strip() for _, r in rows)]
    for key, place in found.items():
        listed.headings[key] = names[place]
        if unit := re.search(r"[(\[](.*)[)\]]$", spelling(sheet.header[place])):
            listed.units[key] = unit[1].strip()
        if key in labels:
            listed.columns[key] = [unescaped(cell.strip()) for cell in table.cells(place)]
        elif key in truths:
            listed.columns[key] = _truths(listed, key, table.cells(place))
    numeric = {key: place for key, place in found.items() if key not in listed.columns}
    degrees = all(names[place].startswith(("lon", "lat")) for place in numeric.values())
    values = table.numbers(list(numeric.values()), MOST_DEGREES if degrees else np.inf, _EMPTY)
    listed.columns |= dict(zip(numeric, values, strict=True))
    return listed


def finish(table: Listed, kept: Collection[str], used: Collection[str] = ()) -> Listed:
    """Drop all but the `kept` columns, and name those that were not `used` on the way."""
    idle = [table.headings[key] for key in table.headings if key not in (*kept, *used)]
    if names := [name for name in (*idle, *table.unused) if name not in _DESCRIPTIVE]:
        note(f"{table.path}: these columns are not used: {listing(names, 40)}.")
    table.columns = {key: cells for key, cells in table.columns.items() if key in kept}
    return table


def _truths(listed: Listed, key: str, cells: list[str]) -> np.ndarray:
    words = [spelling(cell) for cell in cells]
    for row, word in enumerate(words):
        if word not in _TRUTHS and word not in _EMPTY:
            raise InputError(f"{listed.place(row)}: {key} is {word!r:.40}. Write true or false.")
    return np.array([_TRUTHS.get(word, np.nan) for word in words])
