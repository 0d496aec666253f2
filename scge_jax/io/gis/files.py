"""Finding a layer's files, and copying them to where GDAL may open them.

GDAL takes some paths for URLs or virtual file systems, and picks its driver by a file's contents.
So it is given only a private copy, under a fixed name, of a file that starts as its format does.
"""

import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from scge_jax.errors import InputError, byte_size, listing, require_modules, unknown
from scge_jax.io.text import MOST_BYTES, existing, find_file

_SOURCE = re.compile(r"(.*\.(?:gpkg|shp|zip))(?:(?::|\|layername=)(.+))?", re.IGNORECASE)
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
"""The files of a shapefile. It cannot do without the first three."""
_STARTS = {".gpkg": ("GeoPackage", b"SQLite format 3\0"), ".shp": ("shapefile", b"\0\0\x27\x0a")}


def is_gis(source: str | os.PathLike[str]) -> bool:
    """Say whether this names a GeoPackage or a shapefile, or a layer in one."""
    return bool(_SOURCE.fullmatch(Path(source).name))


def file_and_layer(source: Path) -> tuple[Path, str | None]:
    """Split `FILE:LAYER`, or `FILE|layername=LAYER` as QGIS writes it."""
    found = _SOURCE.fullmatch(source.name)
    return (source.with_name(found[1]), found[2]) if found else (source, None)


def require_gis(path: Path) -> None:
    """Refuse a file whose libraries are not installed."""
    require_modules(f"{path} needs", "gis", "pyogrio", "shapely", "pyproj")


def chosen_layer(file: Path, layers: Sequence[str], name: str | None, usual: Sequence[str]) -> str:
    """Return the layer of that `name`, or else the only one, or the one with a `usual` name."""
    by_spelling = {layer.casefold(): layer for layer in layers}
    if not layers:
        raise InputError(f"{file} holds no layer. Name a GeoPackage, or a shapefile or its zip.")
    if name is not None and name.casefold() not in by_spelling:
        raise InputError(f"{file}: {unknown('layer', name, layers)}")
    for wanted in [name] if name else layers if len(layers) == 1 else usual:
        if wanted.casefold() in by_spelling:
            return by_spelling[wanted.casefold()]
    raise InputError(
        f"{file} has the layers {listing(layers, 40)}, and none is called {usual[0]}. Name one, as "
        f"in {file.name}:{layers[0]}."
    )


@contextmanager
def private_folder() -> Iterator[Path]:
    """Yield an empty folder whose path no user chose."""
    with tempfile.TemporaryDirectory(prefix="scge-") as folder:
        yield Path(folder)


@contextmanager
def private_copy(file: Path, layer: str | None, usual: Sequence[str]) -> Iterator[Path]:
    """Yield a copy of a GeoPackage, or of a shapefile. Of a zip's shapefiles, `layer` names one."""
    require_gis(file)
    with private_folder() as folder:
        copy = folder / ("layer.gpkg" if file.suffix.casefold() == ".gpkg" else "layer.shp")
        if file.suffix.casefold() == ".zip":
            _unpack(file, layer, usual, copy)
        elif copy.suffix == ".shp":
            chosen_layer(file, [file.stem], layer, usual)
            parts = {end: p for end in _PARTS if (p := find_file(file.parent, file.stem + end))}
            _require_parts(file, file.stem, parts)
            for ending, part in parts.items():
                shutil.copyfile(existing(part), copy.with_suffix(ending))
        else:
            shutil.copyfile(file, copy)
            if edits := find_file(file.parent, f"{file.name}-wal"):  # QGIS has the file open.
                shutil.copyfile(existing(edits), f"{copy}-wal")
        if (projection := copy.with_suffix(".prj")).exists():  # Its names may be in any encoding.
            projection.write_bytes(re.sub(rb"[^\t-~]", b"", projection.read_bytes()))
        kind, start = _STARTS[copy.suffix]
        with copy.open("rb") as stream:
            if stream.read(len(start)) != start:
                raise InputError(f"{file} is not a {kind}. Export the layer again, as one.")
        yield copy


def _require_parts(file: Path, stem: str, endings: Collection[str]) -> None:
    if missing := [stem + ending for ending in _PARTS[:3] if ending not in endings]:
        raise InputError(
            f"{file}: a shapefile is several files, and this one lacks {listing(missing)}. Keep "
            "them together."
        )


def shapefiles_in(file: Path) -> list[str]:
    """Return the names of a zip's shapefiles. A shapefile is its own only layer."""
    if file.suffix.casefold() != ".zip":
        return [file.stem]
    with _unzipping(file) as archive:
        return [path.stem for path in _shapefiles(archive)]


@contextmanager
def _unzipping(file: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{file} cannot be unpacked ({error}). Is it complete?") from None


def _shapefiles(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    """Leave out the hidden twin that macOS gives each file."""
    paths = (PurePosixPath(name.replace("\\", "/")) for name in archive.namelist())
    return [path for path in paths if path.suffix.casefold() == ".shp" and path.name[:2] != "._"]


def _unpack(file: Path, layer: str | None, usual: Sequence[str], copy: Path) -> None:
    with _unzipping(file) as archive:
        found = _shapefiles(archive)
        stems = [path.stem for path in found]
        if stems.count(stem := chosen_layer(file, stems, layer, usual)) > 1:
            raise InputError(f"{file} holds several shapefiles called {stem}. Unpack it.")
        own = found[stems.index(stem)].with_suffix("").as_posix().casefold()
        entries = {e.filename.replace("\\", "/").casefold(): e for e in archive.infolist()}
        parts = {ending: entries[own + ending] for ending in _PARTS if own + ending in entries}
        _require_parts(file, stem, parts)
        if sum(entry.file_size for entry in parts.values()) > MOST_BYTES:
            raise InputError(
                f"{file} unpacks to more than {byte_size(MOST_BYTES)}, which is the limit. Keep "
                "only the features that are needed."
            )
        for ending, entry in parts.items():
            with archive.open(entry) as packed, copy.with_suffix(ending).open("wb") as plain:
                shutil.copyfileobj(packed, plain)
