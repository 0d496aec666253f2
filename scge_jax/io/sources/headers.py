"""The labelled arrays of a GEMPACK header array (HAR) file.

It is a series of Fortran records, each of which stands between two copies of its length. A header
is a record with its name of four letters, one with its type and shape, and then its data. All but
the first start with four spaces. Only headers of the type RE, real numbers, have labelled axes.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from scge_jax.errors import InputError, listing
from scge_jax.io.text import existing
from scge_jax.models.labels import spelling
from scge_jax.models.parameters import MOST_CELLS

_LABEL = 12
"""The length of a set's name, and of an element's."""


class Headers:
    """One file. A header is read only when it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = existing(path)
        with _damage(f"{self.path} is cut short, or is no HAR file in today's format"):
            self._records = _split(self.path.read_bytes())

    def __contains__(self, name: str) -> bool:
        return name in self._records

    def read(self, name: str, *ranks: int) -> tuple[np.ndarray, list[list[str]]]:
        """Return a header's values and the labels along each axis. `ranks` may be its rank."""
        if name not in self:
            raise InputError(
                f"{self.path} has no header {name}. It has: {listing(self._records, 24)}."
            )
        with _damage(f"{self.path}: header {name} cannot be read"):
            values, found = _parse(self._records[name])
        axes = [axis for axis in found if axis is not None]
        if len(axes) not in ranks or len(axes) < len(found):
            raise InputError(
                f"{self.path}: header {name} must have {' or '.join(map(str, ranks))} axes, each "
                "with the names of its elements. Attach the sets in ViewHAR, and save it again."
            )
        if not np.isfinite(values).all():
            raise InputError(f"{self.path}: header {name} has a value that is not finite.")
        return values, axes

    def array(self, name: str, *axes: Sequence[str]) -> np.ndarray:
        """Return a header that has exactly these labels, in their order."""
        values, found = self.read(name, len(axes))
        for axis, (own, wanted) in enumerate(zip(found, axes, strict=True)):
            at = {spelling(label): n for n, label in enumerate(own)}
            if sorted(map(spelling, own)) != sorted(set(map(spelling, wanted))):
                raise InputError(
                    f"{self.path}: axis {axis + 1} of header {name} has the labels "
                    f"{listing(own)}, but the data have {listing(wanted)}. Use files of one "
                    "aggregation, with one code for each region and sector."
                )
            values = values.take([at[spelling(label)] for label in wanted], axis)
        return values


@contextmanager
def _damage(fault: str) -> Iterator[None]:
    """Report the ValueError with which the functions below, and NumPy, meet a damaged file."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{fault}: {error}. Open it in ViewHAR, and save it again.") from None


def _split(data: bytes) -> dict[str, list[memoryview]]:
    """Return each header's records, without their leading spaces."""
    headers: dict[str, list[memoryview]] = {}
    at, records = 0, None
    while at < len(data):
        marker = data[at : at + 4]
        start, end = at + 4, at + 4 + int.from_bytes(marker, "little")
        _require(
            end - start >= 4 and data[end : end + 4] == marker, f"byte {at:,} starts no record"
        )
        if name := data[start : start + 4].strip().decode("latin-1").upper():
            _require(end - start == 4 and name not in headers, f"byte {at:,} starts no new header")
            records = headers[name] = []
        elif records is not None:
            records.append(memoryview(data)[start + 4 : end])
        at = end + 4
    return headers


def _parse(records: Sequence[memoryview]) -> tuple[np.ndarray, list[list[str] | None]]:
    """Return a header's values, and the labels along each axis that has any."""
    description = _next(rest := iter(records))
    shape = _integers(description[80:], _integers(description[76:], 1)[0])
    if description[:2] != b"RE":
        return np.zeros(0), [None]
    _require(len(shape) == 7 and min(shape) >= 0, "its shape is damaged")
    axes, size, is_sparse = _sets(rest, shape), math.prod(shape), description[2:6] == b"SPSE"
    room = MOST_CELLS if is_sparse else min(sum(map(len, records)) // 4, MOST_CELLS)
    _require(size <= room, f"it claims {size:,} cells, which is too many")
    values = _sparse(rest, size) if is_sparse else _full(rest, shape)
    return values.reshape(shape[: len(axes)], order="F"), axes


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _next(records: Iterator[memoryview]) -> memoryview:
    return next(records, memoryview(b""))  # Reading anything from this fails.


def _integers(record: memoryview, count: int) -> list[int]:
    _require(0 <= 4 * count <= len(record), "it ends too soon")
    return np.frombuffer(record, "<i4", count).tolist()


def _words(record: memoryview, count: int, length: int) -> list[str]:
    _require(0 <= count * length <= len(record), "it ends too soon")
    parts = (bytes(record[n * length : (n + 1) * length]) for n in range(count))
    return [part.decode("latin-1").strip() for part in parts]


def _elements(records: Iterator[memoryview]) -> list[str]:
    """Each record has the number of records left, the size of the set, and its own count."""
    labels, left = [], 2
    while left > 1:
        left, _, here = _integers(record := _next(records), 3)
        labels += _words(record[12:], here, _LABEL)
    return labels


def _sets(records: Iterator[memoryview], shape: list[int]) -> list[list[str] | None]:
    """Read the set of each axis. Its elements are known (k), unknown (u), or one is chosen (e)."""
    rank = _integers(record := _next(records), 3)[2]
    _require(rank <= len(shape), "it has more sets than axes")
    names = _words(record[28:], rank, _LABEL)
    states = _words(record[28 + _LABEL * rank :], rank, 1)
    chosen = iter(_words(record[32 + (_LABEL + 5) * rank :], states.count("e"), _LABEL))
    sets, axes = {}, []
    for name, state, length in zip(names, states, shape, strict=False):
        if state == "k" and name not in sets:  # A set that two axes share is listed once.
            sets[name] = _elements(records)
        axes.append(labels := [next(chosen)] if state == "e" else sets.get(name))
        _require(labels is None or len(labels) == length, f"the set {name} does not fit its axis")
    return axes


def _full(records: Iterator[memoryview], shape: list[int]) -> np.ndarray:
    """Join blocks of cells. Each comes with its first and last position along every axis."""
    values, given = np.zeros(shape, order="F"), np.zeros(shape, bool, order="F")
    _next(records)  # The shape again.
    for record in records:
        bounds, cells = _integers(record, 15)[1:], _next(records)[4:]
        block = tuple(slice(a - 1, b) for a, b in zip(bounds[::2], bounds[1::2], strict=True))
        _require(len(cells) == 4 * values[block].size, "a block of its cells has the wrong size")
        values[block] = np.frombuffer(cells, "<f4").reshape(values[block].shape, order="F")
        given[block] = True
    _require(given.all(), "some of its cells are missing")
    return values


def _sparse(records: Iterator[memoryview], size: int) -> np.ndarray:
    """Each record lists the positions of some cells that are not 0, and then their values."""
    values, (missing,) = np.zeros(size), _integers(_next(records), 1)
    for record in records:
        here = _integers(record, 3)[2]
        _require(len(record) >= 12 + 8 * here >= 12, "it ends too soon")
        positions = np.frombuffer(record, "<i4", here, 12)
        _require(((positions > 0) & (positions <= size)).all(), "a cell lies outside it")
        values[positions - 1] = np.frombuffer(record, "<f4", here, 12 + 4 * here)
        missing -= here
    _require(missing == 0, "some of its cells are missing")
    return values
