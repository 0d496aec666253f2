"""The TNTP text format of the Transportation Networks for Research collection."""

import re
from pathlib import Path

from scge_jax.accounts.matching import Matrix, squared
from scge_jax.errors import InputError, listing, located, note
from scge_jax.io.networks.headings import LINKS, NODES, columns_in
from scge_jax.io.networks.tables import as_listed
from scge_jax.io.tables.numbers import is_number, parse_number, read_numbers
from scge_jax.io.tables.rows import Sheet
from scge_jax.io.tables.tidy import collect
from scge_jax.io.text import existing, read_text
from scge_jax.transport.network.link_coding import KINDS
from scge_jax.transport.network.listed import Listed
from scge_jax.transport.network.network import check_size

_USUAL = ["from", "to", "capacity", "length", "time", "alpha", "beta", "speed", "toll", "type"]
"""The columns of the links, where no line names them. Every row has the first seven."""
_LINKS = {**LINKS, "time": (*LINKS["time"], ".*time"), "speed": ("(?:ff_)?speed(?:_?limit)?",)}
_WORDS = r"(?:(?:free|flow|link|critical|ff|speed(?= limit)) )*[^\s(]+(?: node\b)?(?: ?\(.*?\))?"
"""One heading, in a line that has only spaces between them."""
_FACTORS = {"TOLL FACTOR": "toll_weight", "DISTANCE FACTOR": "length_weight"}
_COUNTS = ("NUMBER OF LINKS", "NUMBER OF ZONES", "FIRST THRU NODE")


def is_tntp(path: Path) -> bool:
    """Say whether a file's name ends as such a file's does."""
    return bool(re.search(r"(\.tntp|_(net|node|trips)\.txt)(\.gz)?$", path.name, re.IGNORECASE))


class _Text:
    """A file's metadata, its numbered lines, and the comments above the first of them."""

    def __init__(self, path: Path, *tags: str) -> None:
        self.path, self.metadata = existing(path), dict[str, str]()
        self.lines, self.remarks = list[tuple[int, str]](), list[str]()
        for number, line in enumerate(read_text(self.path).splitlines(), 1):
            if tag := re.match(r"\s*<([^>]*)>(.*)", line):
                key = " ".join(tag[1].upper().replace("_", " ").split())
                self.metadata[key] = tag[2].partition("~")[0].strip()
                self.remarks.extend([tag[2]] * (key == "ORIGINAL HEADER"))
                if key == "END OF METADATA":
                    self.lines.clear()  # Anything above is a title.
            elif line.lstrip().startswith("~") and not self.lines:
                self.remarks.append(line)
            elif (line := line.partition("~")[0].strip()).strip(";") and line[0] != "#":
                self.lines.append((number, line))
        if not self.lines:
            raise InputError(f"{self.path} has no rows. Is it cut short?")
        given = (key for key, value in self.metadata.items() if is_number(value))
        if unused := [f"<{key}>" for key in given if key not in tags and "NUMBER OF" not in key]:
            note(f"{self.path}: these tags are not used: {listing(unused)}.")

    def number(self, key: str) -> float:
        """Return the number after a tag, or 0 if there is none."""
        text, place = self.metadata.get(key, "").strip("; \t"), f"{self.path}, <{key}>"
        return read_numbers([text or "0"], lambda _: place, None, False).item()

    def sheet(self, header: list[str], least: int) -> Sheet:
        """Return the rows of numbers, filled up with 0. The first line may be headings."""
        rows = [(number, line.replace(";", " ").split()) for number, line in self.lines]
        rows = rows if re.search(r"\d", "".join(rows[0][1][:2])) else rows[1:]
        for number in (number for number, cells in rows if len(cells) < least):
            needed = ", ".join(header[:least])
            raise InputError(f"{self.path}, line {number} is too short. It needs: {needed}.")
        width = max([len(header), *(len(cells) for _, cells in rows)])
        header = header + [f"column {n + 1}" for n in range(len(header), width)]
        filled = ((number, cells + ["0"] * (width - len(cells))) for number, cells in rows)
        return Sheet(self.path, header, filled, False, None)


def _link_header(text: _Text) -> list[str]:
    """Return the last line of headings above the links. Unknown ones go by the usual order."""
    width = len(text.lines[-1][1].replace(";", " ").split())
    for line in reversed([*text.remarks, text.lines[0][1]]):
        line = line.casefold().strip("~; \t")
        splits = re.split(r"\s*[\t;]\s*|\s\s+", line), re.findall(_WORDS, line)
        found = columns_in(header := min(splits, key=lambda cells: abs(len(cells) - width)), _LINKS)
        unknown = [n for n in range(min(7, len(header))) if n not in found.values()]
        lacking = [key for key in _USUAL[:7] if key not in found]
        if 2 * len(found) > len(header) and not {"from", "to", "time"} & {*lacking[len(unknown) :]}:
            for n, key in zip(unknown, lacking, strict=False):
                note(f"{text.path}: the column {header[n]} is taken for {key}, by its place.")
                header[n] = key
            return header
    return _USUAL


def read_net(path: Path) -> tuple[Listed, list[str], int]:
    """Return the links, the zones, and the first node that routes may pass."""
    text = _Text(path, *_COUNTS, *_FACTORS)
    header = _link_header(text)
    links = as_listed(text.sheet(header, min(7, len(header))), _LINKS, labels=KINDS)
    for key in ("speed", *KINDS):  # The format has them, and nobody assigns by them.
        links.headings.pop(key, None)
    count, zones, first_through = (int(text.number(tag)) for tag in _COUNTS)
    if count not in (0, len(links.lines)):
        raise InputError(
            f"{text.path} has {len(links.lines):,} links, but its <NUMBER OF LINKS> is {count}. Is "
            "it cut short? If not, correct that number."
        )
    with located(text.path):
        check_size(max(zones, 2), len(links.lines))
    if "per lane" in "".join(text.remarks).casefold():
        links.units["capacity"] = "per lane"
    for tag in filter(text.metadata.get, _FACTORS):
        links.weights[_FACTORS[tag]] = text.number(tag)
    return links, [str(n + 1) for n in range(zones)], first_through


def read_nodes(path: Path) -> Listed:
    """Return the nodes' coordinates."""
    return as_listed(_Text(path).sheet(["node", "x", "y"], least=3), NODES, labels=())


def read_trips(path: Path) -> Matrix:
    """Return the trips, from blocks of `Origin n` and then `destination : trips;`."""
    text, origin, rows = _Text(path, "TOTAL OD FLOW"), None, []
    for number, line in text.lines:
        if found := re.match(r"origin\s+(\S+)", line, re.IGNORECASE):
            origin, line = found[1], line[found.end() :]
        for pair in filter(str.strip, line.split(";")):
            if origin is None or pair.count(":") != 1:
                raise InputError(
                    f"{text.path}, line {number}: expected Origin 1, or below it 2 : 100.0; and "
                    f"found {pair.strip()!r:.40}."
                )
            rows.append((number, [origin, *map(str.strip, pair.split(":"))]))
    sheet = Sheet(text.path, ["origin", "destination", "trips"], iter(rows), False, None)
    table = collect(sheet, {"origin": 0, "destination": 1}, lambda row: row[1][2])
    matrix, total = squared(table.to_matrix()), table.values.sum()
    stated = parse_number(text.metadata.get("TOTAL OD FLOW", ""), ".")
    if abs(stated - total) > 1e-3 * stated + 1:
        note(f"{text.path} has {total:,.0f} trips, not the {stated:,.0f} that it states.")
    return matrix
