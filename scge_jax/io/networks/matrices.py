"""Matrices between zones: tidy or square tables, TNTP trips, and OMX files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import Journal
from scge_jax.accounts.matching import Matrix
from scge_jax.errors import InputError, listing, located, note, require_modules, unknown
from scge_jax.io.networks import tntp
from scge_jax.io.tables.matrices import Page
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_path, decoded, existing, lower_keys
from scge_jax.transport.columns import Names, label
from scge_jax.transport.network import check_size

_VALUES = ("volume", "trips", "demand", "flow", "total")


class Omx(Matrix):
    """A matrix whose labels are a lookup's, in the order of the model that wrote it, or empty."""


def read_matrix(
    key: str, entry: Any, folder: Path, zones: Sequence[str], dialect: Dialect
) -> Matrix:
    """Read what a TOML entry names: a file, or {file = ..., matrix = ..., lookup = ...}."""
    entry = lower_keys(entry) if isinstance(entry, dict) else {"file": entry}
    for name in entry.keys() - {"file", "matrix", "lookup"}:
        raise InputError(f"{key}: {unknown('key', name, ('file', 'matrix', 'lookup'))}")
    path = existing(folder / as_path(key, entry.get("file")))
    if path.suffix.casefold() in (".omx", ".h5", ".hdf5"):
        return _read_omx(path, key, entry.get("matrix"), entry.get("lookup"), dialect.encoding)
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


def _read_omx(path: Path, key: str, matrix: Any, lookup: Any, encoding: str | None) -> Omx:
    """Read one matrix, with the lookup that names its zones if there is one."""
    require_modules(f"{path} needs", "roads", "h5py")
    import h5py

    def chosen(kind: str, name: Any, known: list[str]) -> str:
        if name is None and len(known) != 1:
            raise InputError(
                f'say which {kind} to read, as in {key} = {{file = "{path.name}", {kind} = '
                f'"..."}}. It has: {listing(known) or "none"}.'
            )
        return known[0 if name is None else Names(kind, known).position(name)]

    def side(axis: int, lookups: dict[str, Any]) -> tuple[str, ...]:
        """Return the zones along one axis. A lookup with a DIM is for that axis alone."""
        own = [n for n, each in lookups.items() if np.all(each.attrs.get("DIM", axis) == axis)]
        if lookup is not None and (name := chosen("lookup", lookup, list(lookups))) in own:
            return _labels(path, lookups[name], len(data), encoding)
        own = [name for name in own if len(np.unique(lookups[name])) == lookups[name].size]
        if lookup is not None:  # The other axis has the same zones, in an order of its own.
            zones = set(lookups[name][:])
            own = [n for n in own if set(lookups[n][:]) == zones and "DIM" in lookups[n].attrs]
        return (
            _labels(path, lookups[chosen("lookup", None, own)], len(data), encoding) if own else ()
        )

    try:
        with h5py.File(path, "r") as file, located(path):
            name = chosen("matrix", matrix, list(file["data"]))
            data, lookups = file["data"][name], dict(file.get("lookup", {}))
            if data.ndim != 2 or data.shape[0] != data.shape[1]:
                raise InputError(f"{name} has the shape {data.shape}. It must be square.")
            check_size(len(data))
            rows, columns = side(0, lookups), side(1, lookups)
            if lookups and not rows + columns:
                note(f"{path}: lookups that repeat a value name no zones: {listing(lookups)}.")
            cells, mark = data[:], np.ravel(data.attrs.get("NA", np.nan)).item(0)
            values = np.where(cells == mark, np.nan, cells.astype(float))
            return Omx(f"{path}, matrix {name}", rows or columns, columns or rows, values)
    except InputError:
        raise
    except (OSError, KeyError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as an OMX file ({error!s:.80}). Export it again, with no "
            "compression or with zlib."
        ) from None


def _labels(path: Path, lookup: Any, count: int, encoding: str | None) -> tuple[str, ...]:
    if lookup.shape != (count,):
        raise InputError(f"{lookup.name} does not have the matrix's {count} zones.")
    if isinstance((names := lookup[:].tolist())[0], bytes):
        names = decoded(b"\n".join(names), path, encoding).split("\n")
    return tuple(map(label, names))
