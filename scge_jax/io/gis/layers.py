"""Reading a layer: its fields as text, its geometry and its coordinate reference system (CRS)."""

import codecs
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scge_jax.errors import InputError
from scge_jax.io.gis.files import chosen_layer, file_and_layer, private_copy, shapefiles_in
from scge_jax.io.text import decoded, existing

WGS84 = "EPSG:4326"
_LANGUAGES = {0x13: "cp932", 0x4D: "gbk", 0x4E: "cp949", 0xC8: "cp1250", 0xC9: "cp1251"}
"""The code pages that byte 29 of a .dbf file may state. Its other values are seldom meant."""


class Layer(NamedTuple):
    """A layer's features."""

    fields: dict[str, list[str]]
    """NULL is empty, and numbers have a decimal point."""
    numbers: list[int]
    """The number of each feature, as QGIS shows it."""
    shapes: np.ndarray
    """Shapely's geometries, with None for a feature that has none."""
    crs: str | None
    is_shapefile: bool


def layers_in(file: Path) -> list[str]:
    """Return the names of a GeoPackage's layers, or of the shapefiles in a zip."""
    if file.suffix.casefold() != ".gpkg":
        return shapefiles_in(file)
    with private_copy(file, None, ()) as copy, _explaining(file, copy):
        return _names(copy)


def read_layer(source: Path, usual: Sequence[str], encoding: str | None = None) -> Layer:
    """Read a layer. Of several, `source` names one, or else it has one of the `usual` names."""
    file, name = file_and_layer(source)
    with private_copy(file := existing(file), name, usual) as copy, _explaining(source, copy):
        import pyogrio.raw
        import shapely

        is_shapefile = copy.suffix == ".shp"
        # Latin-1 keeps every byte, so that a shapefile's text can be decoded as any table's is.
        how = {"encoding": "ISO-8859-1"}
        how = how if is_shapefile else {"layer": chosen_layer(file, _names(copy), name, usual)}
        about, numbers, geometry, columns = pyogrio.raw.read(
            copy, force_2d=True, return_fids=True, datetime_as_string=True, **how
        )
        fields = dict(zip(about["fields"], map(_texts, columns), strict=True))
        if is_shapefile:
            fields = _recoded(fields, source, _encoding(copy, encoding))
        elif (key := pyogrio.read_info(copy, **how)["fid_column"]) not in ("", "fid"):
            fields[key] = _texts(numbers)  # Exporting often makes a field `id` the primary key.
        shapes = np.full(len(numbers), None)
        if geometry is not None:
            shapes = shapely.from_wkb(geometry, on_invalid="ignore")
            shapes[shapely.is_empty(shapes)] = None
    if not len(numbers):
        raise InputError(f"{source} has no features. Name another layer.")
    if not (np.abs(shapely.get_coordinates(shapes)) < 1e12).all():
        raise InputError(f"{source} has coordinates that are not finite. Repair its geometry.")
    crs = about["crs"] if shapely.is_geometry(shapes).any() else None
    crs = None if "undefined" in str(crs)[:40].lower() else crs
    return Layer(fields, numbers.tolist(), shapes, crs, is_shapefile)


def _names(copy: Path) -> list[str]:
    import pyogrio

    return [name for name, _ in pyogrio.list_layers(copy) if name != "layer_styles"]


@contextmanager
def _explaining(source: Path, copy: Path) -> Iterator[None]:
    """Turn GDAL's errors into one line. Its warnings are of what is not used, such as heights."""
    from pyogrio import errors

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")
            yield
    except (errors.DataSourceError, errors.DataLayerError, UnicodeError) as error:
        reason = " ".join(str(error).replace(str(copy), source.name).split())
        raise InputError(
            f"{source} cannot be read: {reason:.200}. Is it complete? Export the layer again."
        ) from None


def _texts(column: np.ndarray) -> list[str]:
    """A field of whole numbers, or of truths, comes as floats if it has a NULL."""
    if column.dtype.kind == "f":
        return ["" if value != value else str(value).removesuffix(".0") for value in column]
    return [str(value) if isinstance(value, str | int) else "" for value in column.tolist()]


def _encoding(copy: Path, stated: str | None) -> str | None:
    """Return the encoding in a shapefile's .cpg, or the one `stated`, or that of its .dbf."""
    page = copy.with_suffix(".cpg")
    name = page.read_bytes()[:40].decode("ascii", "ignore").strip() if page.exists() else ""
    name = re.sub(r"(?i)^(?:ansi|oem)? ?(\d{3,4})$", r"cp\1", re.sub("^8859-?", "iso8859-", name))
    try:
        name = codecs.lookup(name).name
    except (LookupError, ValueError):
        with copy.with_suffix(".dbf").open("rb") as stream:
            return stated or _LANGUAGES.get(int.from_bytes(stream.read(30)[29:]))
    return {"shift_jis": "cp932", "gb2312": "gbk"}.get(name, name)  # Windows adds letters to these.


def _recoded(fields: dict[str, list[str]], source: Path, encoding: str | None) -> Any:
    """Decode the values, and the names, whose ten bytes may end in the middle of a letter."""
    values = [text for text in {t: 0 for c in fields.values() for t in c} if not text.isascii()]
    names = {}
    for name in (name for name in fields if not name.isascii()):
        names[name] = name if len(name) < 10 else re.sub(r"[\x80-\xff]+$", _whole_letters, name)
    if not (raw := [*values, *names.values()]):
        return fields
    data = "\n\x1e\n".join(raw).encode("latin-1")
    plain = decoded(data, source, encoding).split("\n\x1e\n")
    known = dict(zip([*values, *names], plain, strict=True))
    return {known.get(k, k): [known.get(t, t) for t in cells] for k, cells in fields.items()}


def _whole_letters(tail: re.Match[str]) -> str:
    """Drop the end of a text in UTF-8, if that is the start of a letter."""
    try:
        whole = codecs.getincrementaldecoder("utf-8")().decode(tail[0].encode("latin-1"))
    except UnicodeError:
        return tail[0]
    return whole.encode().decode("latin-1")


def transformed(shapes: Any, source: str | None, target: str | None) -> Any:
    """Return geometries, or an array [point, 2], in another CRS. An unknown CRS changes nothing."""
    if not source or not target or source == target:
        return shapes
    import pyproj
    import shapely

    try:
        move = pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"coordinates cannot be converted from {source:.60} to {target:.60}. Save the layers "
            "in one CRS."
        ) from None

    def moved(points: np.ndarray) -> np.ndarray:
        found = np.column_stack(move(*points.T.tolist()))
        if np.isfinite(found).sum() < np.isfinite(points).sum():
            raise InputError(
                f"some coordinates lie outside their CRS, {source:.60}. Assign the right one."
            )
        return found

    is_points = getattr(shapes, "dtype", None) == np.float64
    return moved(shapes) if is_points else shapely.transform(shapes, moved)


def in_degrees(points: np.ndarray) -> bool:
    """Say whether these coordinates could be longitudes and latitudes."""
    return not (np.abs(points) > (180, 90)).any()
