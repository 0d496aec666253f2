"""The TNTP text format of the Transportation Networks for Research collection."""

import re
from pathlib import Path

import numpy as np

from scge_jax.accounts.matching import Matrix
from scge_jax.errors import InputError, located, note
from scge_jax.io.networks.tables import finish
from scge_jax.io.tables.columns import Table
from scge_jax.io.tables.numbers import read_numbers
from scge_jax.io.text import existing, read_text
from scge_jax.transport.columns import label
from scge_jax.transport.listed import Listed
from scge_jax.transport.network import check_size

_LINK_COLUMNS = {
    "from": "init|tail|from",
    "to": "term|head|to",
    "capacity": "capacity",
    "length": "length|distance",
    "time": "fftt|.*time",
    "alpha": "b|alpha",
    "beta": "power|beta",
    "speed": "(ff_)?speed(_?limit)?",
    "toll": "toll",
    "type": "(link_?)?type",
}
"""In their usual order, with a pattern for the headings of each. The first seven are needed."""
_FACTORS = {"TOLL FACTOR": "toll_weight", "DISTANCE FACTOR": "length_weight"}


def is_tntp(path: Path) -> bool:
    """Say whether a file's name ends as such a file's does."""
    return bool(re.search(r"(\.tntp|_(net|node|trips)\.txt)(\.gz)?$", path.name, re.IGNORECASE))


class _Text:
    """A file's metadata, its numbered lines, and the comments above the first of them."""

    def __init__(self, path: Path) -> None:
        self.path, self.metadata = existing(path), dict[str, str]()
        self.lines, self.remarks = list[tuple[int, str]](), list[str]()
        for number, line in enumerate(read_text(self.path).splitlines(), 1):
            if tag := re.match(r"\s*<([^>]*)>(.*)", line):
                key = " ".join(tag[1].upper().split())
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

    def stated(self, key: str) -> int | None:
        if key not in self.metadata:
            return None
        if not (found := re.fullmatch(r"([0-9]{1,12})[\s;]*", self.metadata[key])):
            raise InputError(f"{self.path}: <{key}> must be a whole number.")
        return int(found[1])

    def table(self, header: list[str], least: int) -> Table:
        """Return the rows of numbers, filled up with 0. The first line may be headings."""
        table = Table(self.path, header, [])
        for position, (number, line) in enumerate(self.lines):
            cells = line.replace(";", " ").split()
            if position == 0 and not re.search(r"\d", "".join(cells[:2])):
                continue
            if len(cells) < least:
                needed = ", ".join(header[:least])
                raise InputError(f"{table.place(number)} is too short. It needs: {needed}.")
            table.rows.append((number, cells + ["0"] * len(header)))
        return table


def _link_headings(text: _Text) -> list[str]:
    """Return the name of each column, from the last line above the links that names them."""
    usual = list(_LINK_COLUMNS)
    for line in reversed([*text.remarks, text.lines[0][1]]):
        line = re.sub(r"\(.*?\)|[~;]|[ _]node\b", "", line.casefold())
        line = re.sub(r"\b(free|flow|link|critical|ff|speed(?= limit)) (?=\w)", r"\1_", line)
        names = [
            next((key for key, form in _LINK_COLUMNS.items() if re.fullmatch(form, word)), word)
            for word in line.split()
        ]
        if all(names.count(key) == 1 for key in usual[:7]):
            return names
        if len(names) >= 7 and "capacity" in names:  # Some are unknown, so the order counts.
            return usual if "toll" in names else usual[:7] + names[7:]
    return usual


def read_net(path: Path) -> tuple[Listed, list[str], int, dict[str, float]]:
    """Return the links, the zones, the first node that routes may pass, and any cost weights."""
    text = _Text(path)
    names = _link_headings(text)
    read = {
        key: names.index(key) for key in (*list(_LINK_COLUMNS)[:7], "toll", "lanes") if key in names
    }
    table = text.table(names, least=max(list(read.values())[:7]) + 1)
    rows = table.rows
    if not rows or text.stated("NUMBER OF LINKS") not in (None, len(rows)):
        raise InputError(
            f"{text.path} has {len(rows):,} links, but its <NUMBER OF LINKS> is "
            f"{text.stated('NUMBER OF LINKS')}. Is it cut short? If not, correct that number."
        )
    columns = dict(zip(read, table.numbers(list(read.values())), strict=True))
    zones = text.stated("NUMBER OF ZONES") or 0
    with located(text.path):
        check_size(max(zones, 2), len(rows))
    links = Listed(text.path, columns, [number for number, _ in rows])
    links.unused = [name for name in names if name not in _LINK_COLUMNS]
    if "lanes" in columns and "per lane" in "".join(text.remarks).casefold():
        note(f"{text.path}: capacity is multiplied by lanes, since its heading says per lane.")
        columns["capacity"] = columns["capacity"] * np.maximum(columns["lanes"], 1)
        links.unused.remove("lanes")
    if 0.75 < np.mean(columns["time"] == 0) < 1:
        links.caution("most links have a free-flow time of 0, so they cost nothing. Is that meant?")
    tags = [tag for tag in _FACTORS if text.metadata.get(tag)]
    stated = [text.metadata[tag].strip("; \t") for tag in tags]
    factors = read_numbers(stated, lambda n: f"{text.path}, <{tags[n]}>", None, False)
    weights = {_FACTORS[tag]: float(value) for tag, value in zip(tags, factors, strict=True)}
    first_through = text.stated("FIRST THRU NODE") or 1
    return finish(links, _LINK_COLUMNS), [str(n + 1) for n in range(zones)], first_through, weights


def read_nodes(path: Path) -> Listed:
    """Return the nodes' coordinates."""
    table = _Text(path).table(["node", "x", "y"], least=3)
    columns = dict(zip(table.header, table.numbers(range(3)), strict=True))
    return Listed(table.path, columns, [number for number, _ in table.rows])


def read_trips(path: Path) -> Matrix:
    """Return the trips, from blocks of `Origin n` and then `destination : trips;`."""
    text, origin = _Text(path), None
    rows = []
    for number, line in text.lines:
        if found := re.match(r"origin\s+(\S+)", line, re.IGNORECASE):
            origin, line = found[1], line[found.end() :]
        for pair in filter(str.strip, line.split(";")):
            if origin is None or pair.count(":") != 1:
                raise InputError(
                    f"{text.path}, line {number}: expected Origin 1, or below it 2 : 100.0; and "
                    f"found {pair.strip()!r:.40}."
                )
            rows.append((number, [origin, *pair.split(":")]))
    cells = Table(text.path, ["origin", "destination", "trips"], rows).numbers(range(3)).T
    zones, places = np.unique(cells[:, :2], return_inverse=True)
    with located(text.path):
        check_size(len(zones))
    flat = places.reshape(-1, 2) @ np.array([len(zones), 1])
    for row in np.setdiff1d(np.arange(len(flat)), np.unique(flat, return_index=True)[1])[:1]:
        raise InputError(f"{text.path}, line {rows[row][0]}: a pair is given again. Keep one.")
    values = np.full(len(zones) ** 2, np.nan)
    values[flat] = cells[:, 2]
    stated = re.fullmatch(r"\d+(\.\d*)?", text.metadata.get("TOTAL OD FLOW", ""))
    if stated and abs(float(stated[0]) - cells[:, 2].sum()) > 1e-3 * float(stated[0]) + 1:
        note(f"{text.path} has {cells[:, 2].sum():,.0f} trips, not the {stated[0]} that it states.")
    names = tuple(map(label, zones))
    return Matrix(str(text.path), names, names, values.reshape(len(zones), -1))
