"""Matrices between zones: tidy or square tables, TNTP trips, and OMX files."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.journal import Journal
from scge_jax.accounts.matching import Matrix
from scge_jax.accounts.words import is_total
from scge_jax.errors import InputError, listing, located, note, require_modules, unknown
from scge_jax.io.networks import tntp
from scge_jax.io.tables.matrices import Page
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_path, existing, lower_keys
from scge_jax.transport.columns import Names, label
from scge_jax.transport.network import check_size

_VALUES = ("volume", "trips", "demand", "flow", "total")


def read_matrix(
    key: str, entry: Any, folder: Path, zones: Sequence[str], dialect: Dialect
) -> Matrix:
    """Read what a TOML entry names: a file, or {file = ..., matrix = ..., lookup = ...}."""
    entry = lower_keys(entry) if isinstance(entry, dict) else {"file": entry}
    for name in entry.keys() - {"file", "matrix", "lookup"}:
        raise InputError(f"{key}: {unknown('key', name, ('file', 'matrix', 'lookup'))}")
    path = existing(folder / as_path(key, entry.get("file")))
    if path.suffix.casefold() in (".omx", ".h5", ".hdf5"):
        return _read_omx(path, key, entry.get("matrix"), entry.get("lookup"))
    if len(entry) > 1:
        raise InputError(f"{key}: matrix and lookup are for OMX files, and {path} is none.")
    if tntp.is_tntp(path):
        return tntp.read_trips(path)
    journal = Journal()
    page = Page(path, zones, journal, dialect)
    matrix = page.od_matrix("zones", "origin,destination,value", _VALUES)
    for remark in journal.found:
        note(remark)
    return matrix


def zones_of(matrix: Matrix) -> list[str]:
    """Return the zones that a matrix names, without its totals."""
    names = Names.among("zone", (*matrix.rows, *matrix.columns)).names
    return [name for name in names if not is_total(name)]


def on_zones(matrix: Matrix, zones: Names, absent: float) -> np.ndarray:
    """Put a matrix in the order of the zones. A cell that it does not have is `absent`."""
    values, sides = matrix.values, []
    for axis, names in enumerate((matrix.rows, matrix.columns)):
        kept = [n for n, name in enumerate(names) if name in zones or not is_total(name)]
        with located(matrix.name):
            places = [zones.position(names[n]) for n in kept]
        if len(set(places)) < len(places):
            twice = next(zones.names[place] for place in places if places.count(place) > 1)
            raise InputError(f"{matrix.name} has zone {twice} twice. Keep one.")
        values = values.take(kept, axis)
        sides.append(places)
    found = np.full((len(zones),) * 2, absent)
    found[np.ix_(*sides)] = np.where(np.isnan(values), absent, values)
    return found


def _read_omx(path: Path, key: str, matrix: Any, lookup: Any) -> Matrix:
    require_modules(f"{path} needs", "roads", "h5py")
    import h5py

    def chosen(kind: str, name: Any, known: Iterable[str]) -> str:
        names = Names(kind, known)
        if name is None and len(names) != 1:
            raise InputError(
                f'say which {kind} to read, as in {key} = {{file = "{path.name}", {kind} = '
                f'"..."}}. It has: {listing(names.names) or "none"}.'
            )
        return names.names[0 if name is None else names.position(name)]

    try:
        with h5py.File(path, "r") as file, located(path):
            name = chosen("matrix", matrix, file["data"])
            data, lookups = file["data"][name], file.get("lookup", {})
            if data.ndim != 2 or data.shape[0] != data.shape[1]:
                raise InputError(f"{name} has the shape {data.shape}. It must be square.")
            check_size(len(data))
            zones = np.arange(1, len(data) + 1)
            if lookup is not None or len(lookups):
                zones = lookups[chosen("lookup", lookup, lookups)]
                if zones.shape != data.shape[:1]:
                    raise InputError(f"its lookup does not have the matrix's {len(data)} zones.")
            names = tuple(label(z.decode() if isinstance(z, bytes) else z) for z in zones[:])
            cells, mark = data[:], np.ravel(data.attrs.get("NA", np.nan)).item(0)
            values = np.where(cells == mark, np.nan, cells.astype(float))
            return Matrix(f"{path}, matrix {name}", names, names, values)
    except InputError:
        raise
    except (OSError, KeyError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as an OMX file ({error!s:.80}). Export it again, with no "
            "compression or with zlib."
        ) from None
