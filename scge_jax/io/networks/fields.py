"""A network's GIS layers: which they are, and their fields' habits."""

import re
from pathlib import Path

import numpy as np

from scge_jax.core.labels import spelling
from scge_jax.errors import InputError
from scge_jax.io.gis.files import file_and_layer, is_gis
from scge_jax.io.gis.layers import Layer, layers_in
from scge_jax.io.networks.headings import LINKS, columns_in, heading
from scge_jax.io.tables.columns import Headings
from scge_jax.io.text import existing, find_file

LAYERS = {"links": ("links", "link"), "nodes": ("nodes", "node"), "zones": ("zones", "zone")}
"""The layers that a file of several is taken to mean."""
_FIELD_LETTERS = 10
"""A shapefile cuts its fields' names to this length."""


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


def in_full(path: Path, name: str, known: Headings) -> str:
    """Return the heading that a shapefile has cut short."""
    if len(name) != _FIELD_LETTERS or columns_in([name], known):
        return name
    if (cut := re.fullmatch(r"(.+?)[(\[][^)\]]*", name)) and columns_in([cut[1]], known):
        raise InputError(
            f"{path}: the field {name!r} has lost the end of its unit, since a shapefile cuts "
            "names to ten letters. Save the layer as a GeoPackage, or use a name that fits, such "
            "as time (h)."
        )
    headings = {key: [heading(key), *others] for key, others in known.items()}
    fits = {k: h for k, own in headings.items() for h in own[::-1] if h.startswith(heading(name))}
    if len(fits) > 1:
        raise InputError(
            f"{path}: the field {name} could be {' or '.join(fits)}, since a shapefile cuts names "
            "to ten letters. Save the layer as a GeoPackage."
        )
    return next(iter(fits.values()), name)


def doubt_of_codes(layer: Layer) -> str | None:
    """Say how the letters in `oneway` are read, if street maps give them another meaning too."""
    words = {*map(spelling, layer.fields.get(_oneway_field(layer), ()))}
    remedy = "Write 1 for along the line, -1 for against it, and 0 for both ways."
    if "b" not in words and words & {"f", "t"}:
        return (
            "oneway has F or T but no B, so T is taken for true (along the line) and F for false "
            f"(both ways). In some street maps F is along the line and T against it. {remedy}"
        )
    if words >= {"b", "n"}:
        return (
            "oneway has N beside B, and both are taken for both ways. In some street maps N is a "
            f"closed road: remove those. {remedy}"
        )
    return None


def _oneway_field(layer: Layer) -> str:
    fields = {heading(name): name for name in layer.fields}
    return fields.get("oneway") or fields.get("one_way", "")


def turned(layer: Layer) -> Layer:
    """Read `oneway` as street maps write it: -1 is against the line, and so is T among B and F."""
    if not (name := _oneway_field(layer)):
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
