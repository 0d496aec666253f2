"""The least that makes a workbook in each format, with errors typed in or left by formulas.

Each has a sheet of notes and then one called Data, whose cells are numbers or errors.
"""

import struct
import zipfile

import openpyxl

CODES = {"#DIV/0!": 0x07, "#REF!": 0x17, "#N/A": 0x2A}
FREE, LAST = 0xFFFFFFFF, 0xFFFFFFFE


def xlsx(path, rows, notes=None):
    """Any cells will do. With no `notes`, Data is the only sheet."""
    book = openpyxl.Workbook()
    book.active.title = "Data"
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    if notes:
        book.create_sheet("Notes", 0)["A1"] = notes
    book.save(path)
    return path


def _cells(rows):
    return [(r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell != ""]


def xls(path, rows, notes, padding=0):
    """A stream of under 4096 bytes goes into the container's small sectors."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def part(kind, body):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + body + record(0x0A)

    def cell(r, c, value):
        place = struct.pack("<HHH", r, c, 0)
        if value not in CODES:
            return record(0x203, place + struct.pack("<d", value))
        if c % 2:
            return record(0x205, place + bytes([CODES[value], 1]))
        result = struct.pack("<BxB3xH6xH", 2, CODES[value], 0xFFFF, 2)
        return record(0x06, place + result + bytes([0x1C, CODES[value]]))

    def listed(name, start):
        return record(0x85, struct.pack("<I2xBx", start, len(name)) + name.encode())

    sheets = [part(0x10, b"".join(cell(*c) for c in _cells(each))) for each in ([[notes]], rows)]
    start = len(part(5, listed("Notes", 0) + listed("Data", 0)))
    head = part(5, listed("Notes", start) + listed("Data", start + len(sheets[0])))
    path.write_bytes(_compound(head + b"".join(sheets) + bytes(padding)))
    return path


def _compound(stream):
    def entry(name, kind, child, first, size):
        text = name.encode("utf-16-le").ljust(64, b"\0")
        links = struct.pack("<HBBIII", 2 * len(name) + 2, kind, 1, FREE, FREE, child)
        return text + links + struct.pack("<36xIQ", first, size)

    def table(*numbers):
        return struct.pack("<128I", *numbers, *[FREE] * (128 - len(numbers)))

    data, small = stream + bytes(-len(stream) % 512), len(stream) < 4096
    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    head += struct.pack("<9I", 1, 1, 0, 4096, 2, 1, LAST, 0, 0).ljust(468, b"\xff")
    root = entry("Root Entry", 5, 1, *((3, len(data)) if small else (LAST, 0)))
    directory = root + entry("Workbook", 2, FREE, 0 if small else 3, len(stream))
    return (
        head
        + table(0xFFFFFFFD, LAST, LAST, *range(4, 3 + len(data) // 512), LAST)
        + directory.ljust(512, b"\0")
        + (table(*range(1, len(data) // 64), LAST) if small else table())
        + data
    )


def xlsb(path, rows, notes):
    def record(kind, body=b""):
        head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*head, len(body)]) + body

    def text(word):
        return struct.pack("<I", len(word)) + word.encode("utf-16-le")

    def cell(r, c, value):
        row, place = record(0, struct.pack("<I13x", r)), struct.pack("<I4x", c)
        if value not in CODES:
            return row + record(5, place + struct.pack("<d", value))
        code = bytes([CODES[value]])
        return row + (record(3, place + code) if c % 2 else record(11, place + code + bytes(10)))

    names = ("Notes", "Data")
    listed = b"".join(record(156, bytes(8) + text(f"id{name}") + text(name)) for name in names)
    links = "".join(f'<Relationship Id="id{n}" Target="worksheets/{n}.bin"/>' for n in names)
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("xl/workbook.bin", listed + record(144) + record(157))
        book.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
        for name, cells in zip(names, ([[notes]], rows), strict=True):
            body = b"".join(cell(*each) for each in _cells(cells))
            sheet = (
                record(148, struct.pack("<4I", 0, len(cells), 0, max(map(len, cells))))
                + record(145)
                + body
                + record(146)
            )
            book.writestr(f"xl/worksheets/{name}.bin", sheet)
    return path


def ods(path, rows, notes):
    def cell(value):
        if value in CODES:
            kinds = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
            return f"<table:table-cell {kinds}><text:p>{value}</text:p></table:table-cell>"
        number = f'office:value-type="float" office:value="{value}"' if value != "" else ""
        return f"<table:table-cell {number}/>"

    def table(name, cells):
        lines = (f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in cells)
        return f'<table:table table:name="{name}">{"".join(lines)}</table:table>'

    tables = table("Notes", [[notes]]) + table("Data", rows)
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f"<office:spreadsheet>{tables}</office:spreadsheet>")
    return path
