"""Microsoft's compound file, the container of an .xls workbook (see [MS-CFB])."""

import struct
from collections.abc import Collection, Sequence

_SMALL_SECTOR, _SMALL_STREAM, _ENTRY = 64, 4096, 128


def compound_stream(data: bytes, names: Collection[str]) -> bytes:
    """Return the stream with the first of these names that the file has."""
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    directory, _, _, small_table, _, more, count = struct.unpack_from("<7I", data, 48)
    sectors = [data[at : at + size] for at in range(size, len(data), size)]
    listed = _numbers(data[76:512])
    for _ in range(min(count, len(sectors))):
        *others, more = _numbers(sectors[more])
        listed += others
    table = _numbers(b"".join(sectors[n] for n in listed if n < len(sectors)))
    entries = _chain(sectors, table, directory)
    streams = {}
    for at in reversed(range(0, len(entries), _ENTRY)):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams[name.casefold()] = struct.unpack_from("<II", entries, at + 116)
    first, length = streams[min(map(str.casefold, names), key=lambda name: name not in streams)]
    if length < _SMALL_STREAM:
        pool = _chain(sectors, table, struct.unpack_from("<I", entries, 116)[0])
        table = _numbers(_chain(sectors, table, small_table))
        sectors = [pool[at : at + _SMALL_SECTOR] for at in range(0, len(pool), _SMALL_SECTOR)]
    return _chain(sectors, table, first)[:length]


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: Sequence[bytes], table: Sequence[int], sector: int) -> bytes:
    """Join sectors from one on. `table` gives the next of each, and ends with a huge number."""
    found: list[bytes] = []
    while sector < len(sectors) > len(found):
        found.append(sectors[sector])
        sector = table[sector]
    return b"".join(found)
