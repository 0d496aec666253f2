"""Links, nodes and zones from tables and GIS layers, in this package's layout or in GMNS."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

from scge_jax.accounts.words import is_total
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing, note, unknown
from scge_jax.io.gis.files import file_and_layer, is_gis
from scge_jax.io.gis.layers import Layer, layers_in, read_layer
from scge_jax.io.gis.topology import Drawn
from scge_jax.io.shapes import read_features
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.columns import Headings, Table, matches, positions, records
from scge_jax.io.tables.numbers import MOST_DEGREES
from scge_jax.io.tables.rows import REMARKS, Dialect, Sheet, open_sheet
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.io.text import existing, find_file
from scge_jax.transport.network.link_coding import KINDS
from scge_jax.transport.network.listed import Listed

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
_DESCRIPTIVE |= {"fid", "ogc_fid", "objectid", "shape_leng", "shape_length", "shape_area"}
LAYERS = {"links": ("links", "link"), "nodes": ("nodes", "node"), "zones": ("zones", "zone")}
"""The layers that a file of several is taken to mean."""
_FIELD_LETTERS = 10
"""A shapefile cuts its fields' names to this length."""
_LABELS = ("from", "to", "id", "classes", *KINDS, "node", "node_type", "zone", "region")
_SWITCHES = ("both_ways", "directed", "oneway", "through")
_TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux"), 0.0),
}


def read_links(path: Path, dialect: Dialect, classes: Sequence[str] = ()) -> Listed:
    """Read links. In GMNS they have the units and groups of uses of the files beside them.

    With vehicle `classes`, the columns `classes` and `toll_CLASS` are read too.
    """
    if is_gis(path):
        layer = _turned(read_layer(path, LAYERS["links"], dialect.encoding))
        links: Listed = _as_drawn(path, layer, _link_headings(classes))
    else:
        links = _read_listed(path, dialect, _link_headings(classes), ("from", "to"))
    if classes:
        _refuse_unread_tolls(links, classes)
    if not links.is_gmns:
        return links
    if unread := [name for name in _UNREAD if find_file(path.parent, name)]:
        note(f"{path.parent}: these files are not used: {listing(unread)}.")
    if file := find_file(path.parent, "config.csv"):
        table = _read_listed(file, dialect, _CONFIG, (), _CONFIG).columns
        links.config = {key: cells[0] for key, cells in table.items() if cells[0]}
    if file := find_file(path.parent, "use_group.csv"):
        table = _read_listed(file, dialect, _GROUPS, _GROUPS, _GROUPS).columns
        links.groups = dict(zip(map(spelling, table["use_group"]), table["uses"], strict=True))
    return links


def _link_headings(classes: Sequence[str]) -> Headings:
    if not classes:
        return LINKS
    tolls = {f"toll_{c}": (f"(?:toll|fare)_{re.escape(_heading(c))}",) for c in classes}
    return {**LINKS, "toll": (*LINKS["toll"], "fare"), "classes": ("allowed_classes",), **tolls}


def _refuse_unread_tolls(links: Listed, classes: Sequence[str]) -> None:
    for name in links.unused:
        if found := re.fullmatch("(?:toll|fare)(?:_(.+))?", name):
            if found[1] is None or found[1] in map(_heading, classes):
                raise InputError(
                    f"{links.path}: {name} is a second column of the same tolls, since a fare is a "
                    "toll. Put both in one column."
                )
            raise InputError(f"{links.path}, column {name}: {unknown('class', found[1], classes)}")


def read_nodes(path: Path, dialect: Dialect) -> Listed:
    """Read nodes, with the zones that a GMNS file puts on them. GeoJSON properties are columns."""
    if is_gis(path):
        return _read_points(path, read_layer(path, LAYERS["nodes"], dialect.encoding))
    if path.suffix.casefold() not in (".geojson", ".json"):
        return _read_listed(path, dialect, NODES, ["node"])
    features, crs = read_features(path)
    keys = {key: None for f in features for key in f.properties if _heading(key) not in ("x", "y")}
    if "node" not in columns_in(keys, NODES) or any(len(f.points) != 1 for f in features):
        raise InputError(
            f"{path} is no GeoJSON file of points that each have a property node, node_id or id."
        )
    rows = (
        [*map(str, f.points[0]), *(f.properties.get(key, "") for key in keys)] for f in features
    )
    sheet = Sheet(path, ["x", "y", *keys], enumerate(rows, 1), False, ".")
    return Drawn(**vars(as_listed(sheet, NODES, unit="feature")), crs=crs)


def read_zones(path: Path, dialect: Dialect) -> Listed:
    """Read zones, with their regions."""
    if is_gis(path):
        layer = read_layer(path, LAYERS["zones"], dialect.encoding)
        return finish(_as_drawn(path, layer, _ZONES, ["zone"]), _ZONES)
    return finish(_read_listed(path, dialect, _ZONES, ["zone"]), _ZONES)


def layers_beside(links: Path) -> dict[str, str]:
    """Name the nodes and zones of a layer of links: in its own file, or in files beside it."""
    if not is_gis(links):
        return {}
    file, named = existing(file_and_layer(links)[0]), {}
    inside = {name.casefold() for name in layers_in(file)}
    for key in ("nodes", "zones"):
        if own := next((name for name in LAYERS[key] if name in inside), None):
            named[key] = f"{file.name}:{own}"
        elif found := find_file(file.parent, *(name + file.suffix for name in LAYERS[key])):
            named[key] = found.name
    return named


def _heading(text: str) -> str:
    """Return a heading without its case, its spaces, and a unit in brackets."""
    return re.sub(r"[\s\-]+", "_", re.sub(r"[(\[].*[)\]]$", "", spelling(text)).strip())


def _patterns(known: Headings) -> Headings:
    return {key: (re.escape(key), *others) for key, others in known.items()}


def columns_in(header: Iterable[str], known: Headings) -> dict[str, int]:
    """Return the place of each `known` column, under its own name or else one of its others."""
    found = matches([*map(_heading, header)], _patterns(known))
    return {key: places[0] for key, places in found.items()}


def _read_listed(
    path: Path,
    dialect: Dialect,
    known: Headings,
    required: Collection[str],
    labels: Collection[str] = _LABELS,
) -> Listed:
    def is_header(cells: list[str]) -> bool:
        return bool(found := columns_in(cells, known)) and found.keys() >= set(required)

    sheet = open_sheet(path, dialect, is_header, ",".join(list(known)[:4]))
    return as_listed(sheet, known, required, labels)


def as_listed(
    sheet: Sheet,
    known: Headings,
    required: Collection[str] = (),
    labels: Collection[str] = _LABELS,
    unit: str = "line",
) -> Listed:
    """Read the `known` columns: `labels`, switches, and numbers with NaN where they are empty."""
    refuse_errors(sheet.header)
    names = list(map(_heading, sheet.header))
    found = positions(sheet.path, names, _patterns(known))
    for name in (name for n, name in enumerate(names) if n not in found.values()):
        if close := difflib.get_close_matches(name, known.keys() - found.keys(), 1, 0.85):
            raise InputError(
                f"{sheet.path}: unknown column {name!r}. If it is {close[0]}, call it that; if "
                "not, give it a name less like it."
            )

    rows = list(records(sheet, [{}, {}]))
    keys = [rows[-1][1][found[key]] for key in required] if rows else []
    if any(map(is_total, keys)) or (keys and not any(keys) and is_total(rows[-1][1][0])):
        rows.pop()
    table = Table(sheet, rows) if unit == "line" else _Features(sheet, rows)
    filled = [name * any(row[n].strip() for _, row in rows) for n, name in enumerate(names)]
    found |= columns_in(filled, known)  # An empty column gives way to its synonym.
    listed = Listed(sheet.path, {}, [line for line, _ in rows], unit=unit)
    listed.unused = [name for n, name in enumerate(filled) if name and n not in found.values()]
    for key, place in found.items():
        listed.headings[key] = names[place]
        if stated := re.search(r"[(\[](.*)[)\]]$", spelling(sheet.header[place])):
            listed.units[key] = stated[1].strip()
        if key in labels:
            listed.columns[key] = [unescaped(cell.strip()) for cell in table.cells(place)]
        elif key in _SWITCHES:
            listed.columns[key] = _truths(listed, key, table.cells(place))
    numeric = {key: place for key, place in found.items() if key not in listed.columns}
    degrees = all(names[place].startswith(("lon", "lat")) for place in numeric.values())
    values = table.numbers(list(numeric.values()), MOST_DEGREES if degrees else np.inf, _EMPTY)
    listed.columns |= dict(zip(numeric, values, strict=True))
    return listed


class _Features(Table):
    def place(self, line: int) -> str:
        return f"{self.path}, feature {line}"


def _as_drawn(path: Path, layer: Layer, known: Headings, required: Collection[str] = ()) -> Drawn:
    """Read a layer's fields as a table's columns."""
    header = [_in_full(path, name, known) if layer.is_shapefile else name for name in layer.fields]
    for key in set(required) - columns_in(header, known).keys():
        raise InputError(
            f"{path} has no field called {key}. Its fields are: {listing(header, 40) or 'none'}."
        )
    # With these two cells filled, no feature can be taken for a remark at the foot of a table.
    cells = zip(layer.numbers, *layer.fields.values(), strict=True)
    rows = ((number, [*row, "-", "-"]) for number, *row in cells)
    sheet = Sheet(path, [*header, "geometry", "geometry_id"], rows, False, ".")
    shapes = {n: s for n, s in zip(layer.numbers, layer.shapes, strict=True) if s is not None}
    return Drawn(**vars(as_listed(sheet, known, unit="feature")), shapes=shapes, crs=layer.crs)


def _in_full(path: Path, name: str, known: Headings) -> str:
    """Return the heading that a shapefile has cut short."""
    if len(name) != _FIELD_LETTERS or columns_in([name], known):
        return name
    headings = {key: [_heading(key), *others] for key, others in known.items()}
    fits = {k: h for k, own in headings.items() for h in own[::-1] if h.startswith(_heading(name))}
    if len(fits) > 1:
        raise InputError(
            f"{path}: the field {name} could be {' or '.join(fits)}, since a shapefile cuts names "
            "to ten letters. Save the layer as a GeoPackage."
        )
    return next(iter(fits.values()), name)


def _turned(layer: Layer) -> Layer:
    """Read `oneway` as street maps write it: -1 is against the line, and so is T among B and F."""
    fields = {_heading(name): name for name in layer.fields}
    if not (name := fields.get("oneway") or fields.get("one_way")):
        return layer
    import shapely

    words = [spelling(cell) for cell in layer.fields[name]]
    codes = {"b": "0", "f": "1", "t": "-1"} if "b" in words else {}
    words = [codes.get(word, word) for word in words]
    if columns_in(layer.fields, LINKS).keys() & {"from", "to"} and "-1" in words:
        return layer  # Its from and to say which way a link runs, so the code is refused.
    shapes = np.where(np.equal(words, "-1"), shapely.reverse(layer.shapes), layer.shapes)
    cells = ["1" if word == "-1" else word for word in words]
    return layer._replace(fields=layer.fields | {name: cells}, shapes=shapes)


def _read_points(path: Path, layer: Layer) -> Drawn:
    """Read a layer of nodes. Its points count before any fields of coordinates."""
    import shapely

    nodes = _as_drawn(path, layer, NODES, ["node"])
    if nodes.shapes:
        shapes = nodes.geometries()
        for row in np.flatnonzero(shapely.get_num_coordinates(shapes) > 1).tolist():
            raise InputError(f"{nodes.place(row)} is not one point, as a node must be.")
        points = shapely.centroid(shapes)
        nodes.columns |= {"x": shapely.get_x(points), "y": shapely.get_y(points)}
        nodes.headings |= {"x": "x", "y": "y"}
    return nodes


def finish(table: Listed, kept: Collection[str], used: Collection[str] = ()) -> Listed:
    """Drop all but the `kept` columns, and name those that were not `used` on the way."""
    idle = [table.headings[key] for key in table.headings if key not in (*kept, *used)]
    if names := [name for name in (*table.unused, *idle) if name not in _DESCRIPTIVE]:
        note(f"{table.path}: these columns are not used: {listing(names, 40)}.")
    table.columns = {key: cells for key, cells in table.columns.items() if key in kept}
    return table


def _truths(listed: Listed, key: str, cells: list[str]) -> np.ndarray:
    words = [spelling(cell) for cell in cells]
    for row, word in enumerate(words):
        if word not in _TRUTHS and word not in _EMPTY:
            raise InputError(f"{listed.place(row)}: {key} is {word!r:.40}. Write true or false.")
    return np.array([_TRUTHS.get(word, np.nan) for word in words])
