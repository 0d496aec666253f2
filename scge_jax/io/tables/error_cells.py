"""Where a sheet holds errors such as #REF!. Calamine gives those cells as empty, which is 0."""

import posixpath
import struct
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from xml.parsers import expat

from scge_jax.io.tables.compound import compound_stream
from scge_jax.io.tables.ranges import column_number

ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
"""Excel's errors by their codes in its binary formats."""

_OTHER = "#ERROR"
_MOST_ERRORS = 1_000_000
"""No more are listed where one entry of an OpenDocument file stands for many cells."""

Found = dict[tuple[int, int], str]
"""Errors by row and column, counted from 0."""


def error_cells(path: Path, sheet: str, position: int) -> Found:
    """Return the errors on a sheet, which is given by its name and its position among all."""
    with path.open("rb") as file:
        if file.read(4) == b"\xd0\xcf\x11\xe0":
            return dict(_in_xls(compound_stream(path.read_bytes(), ("Workbook", "Book")), position))
    with zipfile.ZipFile(path) as book:
        parts = {name.casefold().replace("\\", "/"): name for name in book.namelist()}
        if "content.xml" in parts:
            return _in_ods(book, parts["content.xml"], position)
        part = _sheet_part(book, parts, sheet)
        return dict(_in_xlsb(book.read(part))) if part.endswith(".bin") else _in_xlsx(book, part)


def _walk(
    book: zipfile.ZipFile,
    part: str,
    start: Callable[[str, dict[str, str]], None],
    text: Callable[[str], None] | None = None,
) -> None:
    """Call `start` for each XML element, with its name bare of any prefix."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, keys: start(tag.rpartition(":")[2], keys)
    parser.CharacterDataHandler = text
    with book.open(part) as file:
        parser.ParseFile(file)


def _elements(book: zipfile.ZipFile, part: str, name: str) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []
    _walk(book, part, lambda tag, keys: found.append(keys) if tag == name else None)
    return [{key.rpartition(":")[2]: text for key, text in keys.items()} for keys in found]


def _mentions(book: zipfile.ZipFile, part: str, word: bytes) -> bool:
    """Look for a word in quotes. That is far quicker than parsing, and most sheets lack it."""
    tail = b""
    with book.open(part) as file:
        while chunk := file.read(2**20):
            if any(quote + word + quote in tail + chunk for quote in (b'"', b"'")):
                return True
            tail = chunk[-len(word) - 1 :]
    return False


def _sheet_part(book: zipfile.ZipFile, parts: dict[str, str], sheet: str) -> str:
    """Follow the package's links to the workbook, and the workbook's to a sheet."""

    def links(source: str) -> Iterator[tuple[dict[str, str], str]]:
        folder, name = posixpath.split(source)
        listed = parts.get(posixpath.join(folder, "_rels", f"{name}.rels"))
        for link in _elements(book, listed, "Relationship") if listed else ():
            target = posixpath.normpath(posixpath.join("/", folder, link["Target"]))
            yield link, target.lstrip("/").casefold()

    mains = [part for link, part in links("") if link["Type"].endswith("/officeDocument")]
    main = next(part for part in (*mains, "xl/workbook.xml", "xl/workbook.bin") if part in parts)
    if main.endswith(".bin"):
        records = _xlsb_records(book.read(parts[main]))
        ids = {name: key for key, name in (_two_texts(r[8:]) for k, r in records if k == 156)}
    else:
        ids = {each["name"]: each["id"] for each in _elements(book, parts[main], "sheet")}
    return parts[{link["Id"]: part for link, part in links(main)}[ids[sheet]]]


def _in_xlsx(book: zipfile.ZipFile, part: str) -> Found:
    found: Found = {}
    row, column, is_error, is_value = -1, -1, False, False

    def start(tag: str, keys: dict[str, str]) -> None:
        nonlocal row, column, is_error, is_value
        is_value = tag == "v"
        if tag == "row":
            row, column = int(keys.get("r", row + 2)) - 1, -1
        elif tag == "c":
            column += 1
            if "r" in keys:
                letters = keys["r"].rstrip("0123456789")
                row, column = int(keys["r"][len(letters) :]) - 1, column_number(letters) - 1
            if is_error := keys.get("t") == "e":
                found[row, column] = _OTHER

    def text(value: str) -> None:
        if is_error and is_value and value.strip():
            found[row, column] = value.strip()

    if _mentions(book, part, b"e"):
        _walk(book, part, start, text)
    return found


def _in_ods(book: zipfile.ZipFile, part: str, position: int) -> Found:
    found: Found = {}
    table, rows, columns = -1, range(0), range(0)
    cells: list[tuple[int, int]] = []

    def start(tag: str, keys: dict[str, str]) -> None:
        nonlocal table, rows, columns, cells
        if tag == "table":
            table, rows = table + 1, range(0)
        elif tag == "table-row":
            repeats = int(keys.get("table:number-rows-repeated", 1))
            rows, columns = range(rows.stop, rows.stop + repeats), range(0)
        elif tag in ("table-cell", "covered-table-cell"):
            repeats = int(keys.get("table:number-columns-repeated", 1))
            columns, cells = range(columns.stop, columns.stop + repeats), []
            kinds = keys.get("calcext:value-type"), keys.get("office:value-type")
            if table == position and "error" in kinds:
                cells = [
                    *islice(((r, c) for r in rows for c in columns), _MOST_ERRORS - len(found))
                ]
                found.update(dict.fromkeys(cells, _OTHER))

    def text(value: str) -> None:
        if value.startswith(("#", "Err:")):
            found.update(dict.fromkeys(cells, value.strip()))

    if _mentions(book, part, b"error"):
        _walk(book, part, start, text)
    return found


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each record's kind and body. The kind and the size take seven bits from each byte."""
    at = 0
    while at < len(data):
        head = [0, 0]
        for n in (0, 1):
            for shift in (0, 7, 14, 21):
                head[n] |= (data[at] & 0x7F) << shift
                at += 1
                if data[at - 1] < 0x80:
                    break
        yield head[0], data[at : (at := at + head[1])]


def _two_texts(body: bytes) -> tuple[str, str]:
    """Read two texts, each of which follows its length."""
    end = 4 + 2 * int.from_bytes(body[:4], "little")
    return body[4:end].decode("utf-16-le"), body[end + 4 :].decode("utf-16-le")


def _in_xlsb(data: bytes) -> Iterator[tuple[tuple[int, int], str]]:
    row = 0
    for kind, body in _xlsb_records(data):
        if kind == 0:  # BrtRowHdr
            row = int.from_bytes(body[:4], "little")
        elif kind in (3, 11):  # BrtCellError and BrtFmlaError
            yield (row, int.from_bytes(body[:4], "little")), ERRORS.get(body[8], _OTHER)


def _xls_records(data: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Yield the records from a BOF to its EOF, without those of the charts inside."""
    depth = 0
    while at + 4 <= len(data):
        kind, size = struct.unpack_from("<HH", data, at)
        at += 4 + size
        depth += (kind == 0x809) - (kind == 0x0A)
        if depth < 1:
            return
        if depth == 1:
            yield kind, data[at - size : at]


def _in_xls(data: bytes, position: int) -> Iterator[tuple[tuple[int, int], str]]:
    starts = [body[:4] for kind, body in _xls_records(data, 0) if kind == 0x85]  # BoundSheet
    for kind, body in _xls_records(data, int.from_bytes(starts[position], "little")):
        if kind == 0x205 and body[7]:  # BoolErr
            yield struct.unpack_from("<HH", body), ERRORS.get(body[6], _OTHER)
        elif kind == 0x06 and body[6] == 2 and body[12:14] == b"\xff\xff":  # Formula
            yield struct.unpack_from("<HH", body), ERRORS.get(body[8], _OTHER)
