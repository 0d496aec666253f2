"""Matrices between zones: tidy or square tables, TNTP trips, and OMX files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scge_jax.accounts.journal import Journal
from scge_jax.accounts.matching import Matrix
from scge_jax.errors import InputError, note, unknown
from scge_jax.io.networks import omx, tntp
from scge_jax.io.tables.matrices import Page
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_path, existing, lower_keys

_VALUES = ("volume", "trips", "demand", "flow", "total")


def read_matrix(
    key: str, entry: Any, folder: Path, zones: Sequence[str], dialect: Dialect
) -> Matrix:
    """Read what a TOML entry names: a file, or {file = ..., matrix = ..., lookup = ...}."""
    entry = lower_keys(entry) if isinstance(entry, dict) else {"file": entry}
    for name in entry.keys() - {"file", "matrix", "lookup"}:
        raise InputError(f"{key}: {unknown('key', name, ('file', 'matrix', 'lookup'))}")
    path = existing(folder / as_path(key, entry.get("file")))
    if path.suffix.casefold() in omx.SUFFIXES:
        return omx.read_omx(path, key, entry.get("matrix"), entry.get("lookup"), dialect.encoding)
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
