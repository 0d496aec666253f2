"""The layout of a GEMPACK header array (HAR) file.

It is a series of Fortran records, each of which stands between two copies of its length. A header
is a record with its name of four letters, one with its type and shape, and then its data. All but
the first start with four spaces. Damage raises ValueError.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

_LABEL = 12
"""The length of a set's name, and of an element's."""

Axes = list[list[str] | None]
"""The labels along each axis, where the file has them."""


def split_headers(data: bytes) -> dict[str, list[memoryview]]:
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


def parse_header(records: Sequence[memoryview], most_cells: int) -> tuple[np.ndarray, Axes]:
    """Return the values of a header of type RE, RL, 2R, 2I or 1C, and the labels of its axes."""
    rest = iter(records)
    description = _next(rest)
    kind, storage = bytes(description[:2]).decode(), bytes(description[2:6]).decode()
    shape = _integers(description[80:], _integers(description[76:], 1)[0])
    _require(kind in ("RE", "RL", "2R", "2I", "1C"), f"its type {kind!r} is not known")
    _require(len(shape) in (2, 7) and min(shape) >= 0, "its shape is damaged")
    if kind == "1C":
        return np.array(_texts(rest, *shape), dtype=str), [None]
    axes: Axes = _sets(rest, shape) if kind == "RE" else [None] * len(shape)
    room = most_cells if storage == "SPSE" else min(sum(map(len, records)) // 4, most_cells)
    _require(math.prod(shape) <= room, f"it claims {math.prod(shape):,} cells, which is too many")
    if storage == "SPSE":
        values = _sparse(rest, math.prod(shape))
    else:
        values = _full(rest, shape, "<i4" if kind == "2I" else "<f4")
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
    _require(length > 0 and 0 <= count * length <= len(record), "it ends too soon")
    parts = (bytes(record[n * length : (n + 1) * length]) for n in range(count))
    return [part.decode("latin-1").strip() for part in parts]


def _texts(records: Iterator[memoryview], count: int, length: int) -> list[str]:
    """Each record has the number of records left, the count of all texts, and its own count."""
    texts, left = [], 2
    while left > 1:
        left, _, here = _integers(record := _next(records), 3)
        texts += _words(record[12:], here, length)
    _require(len(texts) == count, f"it has {len(texts):,} labels where it needs {count:,}")
    return texts


def _sets(records: Iterator[memoryview], shape: list[int]) -> Axes:
    """Read the set of each axis. Its elements are known (k), unknown (u), or one is chosen (e)."""
    rank = _integers(record := _next(records), 3)[2]
    _require(rank <= len(shape), "it has more sets than axes")
    names = _words(record[28:], rank, _LABEL)
    states = _words(record[28 + _LABEL * rank :], rank, 1)
    chosen = iter(_words(record[32 + (_LABEL + 5) * rank :], states.count("e"), _LABEL))
    sets: dict[str, list[str]] = {}
    axes: Axes = []
    for name, state, length in zip(names, states, shape, strict=False):
        if state == "k" and name not in sets:  # A set that two axes share is listed once.
            sets[name] = _texts(records, length, _LABEL)
        axes.append(labels := [next(chosen)] if state == "e" else sets.get(name))
        _require(labels is None or len(labels) == length, f"the set {name} does not fit its axis")
    return axes


def _full(records: Iterator[memoryview], shape: list[int], dtype: str) -> np.ndarray:
    """Join blocks of cells. Each comes with its first and last position along every axis."""
    values, given = np.zeros(shape, order="F"), np.zeros(shape, bool, order="F")
    if len(shape) > 2:
        _next(records)  # The shape again.
    for record in records:
        if len(shape) > 2:
            bounds, cells = _integers(record, 15)[1:], _next(records)[4:]
        else:
            bounds, cells = _integers(record, 7)[3:], record[28:]
        block = tuple(slice(a - 1, b) for a, b in zip(bounds[::2], bounds[1::2], strict=True))
        _require(len(cells) == 4 * values[block].size, "a block of its cells has the wrong size")
        values[block] = np.frombuffer(cells, dtype).reshape(values[block].shape, order="F")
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
