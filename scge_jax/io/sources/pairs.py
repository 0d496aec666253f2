"""A file of flows between pairs of regions: one row a pair, or a square matrix."""

import re
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from scge_jax.accounts.journal import Journal
from scge_jax.accounts.words import is_called_whole
from scge_jax.errors import InputError, listing, unknown
from scge_jax.io.sources.files import first_words, unpacked
from scge_jax.io.tables.cells import unescaped
from scge_jax.io.tables.numbers import read_numbers
from scge_jax.io.tables.rows import REMARKS, Dialect, Sheet, open_sheet
from scge_jax.io.tables.tidy import records
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.models.labels import spelling
from scge_jax.models.parameters import check_size

COLUMNS = {
    "origin": ("exporter", "origin", "iso_o", "iso3_o", "orig", "from"),
    "destination": ("importer", "destination", "iso_d", "iso3_d", "dest", "to"),
    "value": ("trade", "value", "flow", "flows", "trade_value", "trade_flow", "tradeflow"),
}
"""The headings that each column is known by."""

_CORNER = re.compile(r"(exporter|origin)s?\b|(importer|destination)s?\b")
_EXPECTED = (
    "exporter,importer,trade. A layout file can name other headings, with the keys origin, "
    "destination and value."
)


def holds_pairs(path: Path) -> bool:
    """Say whether a file's headings show that it holds bilateral flows."""
    words = rf"\b({'|'.join(COLUMNS['origin'])}|importer|destination)s?\b"
    if path.suffix.casefold() not in (".xls", ".xlsb") and not re.search(words, first_words(path)):
        return False
    try:
        sheet = _open(path, Dialect(), {}, any_corner=False)
        if _is_long(sheet.header, {}):
            return True
        # A wide table may have such a corner too, but its rows are not its columns.
        across = set(map(spelling, sheet.header[1:])) - {""}
        down = {spelling(row[0]) for _, row in sheet.rows} - {""}
        return "porter" in sheet.header[0].casefold() or across == down
    except InputError:
        return False


def read_pairs(
    path: Path, dialect: Dialect, headings: Mapping[str, str], year: str | None, journal: Journal
) -> tuple[list[str], np.ndarray]:
    """Return the regions and [origin, destination], with NaN for a pair that is not given."""
    sheet = _open(path, dialect, headings, any_corner=not headings)
    cells = _Cells(sheet.path)
    if _is_long(sheet.header, headings):
        _read_long(sheet, cells, _positions(sheet, headings), year, journal)
    elif year is not None:
        raise InputError(f"{sheet.path} is a matrix, so there is no year to choose.")
    else:
        _read_matrix(sheet, cells, journal)
    return cells.names, cells.to_array(dialect, sheet.semicolons)


def _open(path: Path, dialect: Dialect, headings: Mapping[str, str], any_corner: bool) -> Sheet:
    def is_header(cells: list[str]) -> bool:
        corner, *labels = cells[_margin(cells) :]
        labels = [label for label in labels if label]
        cornered = _CORNER.match(spelling(corner)) or (any_corner and not corner)
        matrix = not headings and bool(cornered) and len(labels) == len(set(labels)) > 1
        return matrix or _is_long(cells, headings)

    sheet = open_sheet(unpacked(path), dialect, is_header, _EXPECTED)
    margin = _margin(sheet.header)
    if not margin or _is_long(sheet.header, headings):
        return sheet
    rows = ((line, cells[margin:]) for line, cells in sheet.rows if any(cells[margin:]))
    return sheet._replace(header=sheet.header[margin:], rows=rows)


def _margin(header: Sequence[str]) -> int:
    """Count the empty columns before a matrix, whose corner may be empty too."""
    first = next(n for n, cell in enumerate(header) if cell)
    return first if _CORNER.match(spelling(header[first])) else max(first - 1, 0)


def _matches(header: Sequence[str], key: str, headings: Mapping[str, str]) -> list[int]:
    def plain(heading: str) -> str:
        return spelling(heading).replace(" ", "_")

    names = [plain(headings[key])] if key in headings else COLUMNS.get(key, (key,))
    return [n for n, heading in enumerate(header) if plain(heading) in names]


def _is_long(header: Sequence[str], headings: Mapping[str, str]) -> bool:
    """Two of the three columns are enough, so that a message can name the third."""
    named = [heading for heading in header if heading]
    found = sum(bool(_matches(header, key, headings)) for key in COLUMNS)
    return found == 3 or (found == 2 and len(set(named)) == len(named) > 2)


def _positions(sheet: Sheet, headings: Mapping[str, str]) -> list[int]:
    """Return the columns of the origin, the destination, the value and any year."""
    positions = []
    for key in (*COLUMNS, "year"):
        found = _matches(sheet.header, key, headings)
        if not found and key in headings:
            raise InputError(f"{sheet.path}: {unknown('column', headings[key], sheet.header)}")
        if len(found) > 1 or not (found or key == "year"):
            choices = [sheet.header[n] for n in found] or list(filter(None, sheet.header))
            raise InputError(
                f"{sheet.path}: which of the columns {listing(choices)} holds the {key}? Rename "
                f'them, or write kind = "bilateral" and {key} = "{choices[-1]}" in a layout file.'
            )
        positions += found
    return positions


class _Cells:
    """The flows as text, with their regions and lines."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.names: list[str] = []
        self.codes: dict[str, int] = {}
        self._by_spelling: dict[str, int] = {}
        self._texts: list[str] = []
        self._origins, self._destinations, self._lines = array("q"), array("q"), array("q")

    def add(self, line: int, origin: str, destination: str, text: str) -> None:
        self._origins.append(self._code(line, origin))
        self._destinations.append(self._code(line, destination))
        self._lines.append(line)
        self._texts.append(text)

    def _code(self, line: int, label: str) -> int:
        if label not in self.codes:
            refuse_errors([label])
            if not (name := unescaped(label.strip())):
                raise InputError(
                    f"{self.path}, line {line}: a region is missing. Give every flow its origin "
                    "and its destination, and remove any totals."
                )
            self.codes[label] = self._by_spelling.setdefault(spelling(name), len(self.names))
            if self.codes[label] == len(self.names):
                self.names.append(name)
        return self.codes[label]

    def _place(self, row: int) -> str:
        pair = f"{self.names[self._origins[row]]} to {self.names[self._destinations[row]]}"
        return f"{self.path}, line {self._lines[row]} ({pair})"

    def to_array(self, dialect: Dialect, semicolons: bool) -> np.ndarray:
        if not self._texts:
            raise InputError(f"{self.path} has no flows below its header.")
        count = len(self.names)
        check_size("trade", (count, count))
        values = read_numbers(self._texts, self._place, dialect.decimal, semicolons)
        if values.min() < 0:
            row = int(values.argmin())
            raise InputError(f"{self._place(row)}: the flow is {values[row]:g}. Make it 0 or more.")
        pairs = np.array(self._origins) * count + np.array(self._destinations)
        _, first, which = np.unique(pairs, return_index=True, return_inverse=True)
        if (repeated := first[which] != np.arange(len(pairs))).any():
            row = int(repeated.argmax())
            raise InputError(
                f"{self._place(row)} is a duplicate of line {self._lines[first[which[row]]]}. Keep "
                "one flow for each pair: choose one year, and add up any products."
            )
        flows = np.full(count * count, np.nan)
        flows[pairs] = values
        return flows.reshape(count, count)


def _read_long(
    sheet: Sheet, cells: _Cells, positions: list[int], year: str | None, journal: Journal
) -> None:
    origin, destination, value, *dated = positions
    if year is not None and not dated:
        raise InputError(f"{sheet.path} has no column called year. Take year out of the layout.")
    years: dict[str, None] = {}
    for line, row in records(sheet, [cells.codes] * 2):
        if not (row[origin].strip() and row[destination].strip()) and any(
            map(is_called_whole, row)
        ):
            journal.found.append(f"line {line} is a total, and is not counted.")
            continue
        refuse_errors(row[n] for n in dated)
        when = row[dated[0]].strip().removesuffix(".0") if dated else ""
        if dated and not when:
            raise InputError(f"{sheet.path}, line {line} has no year. Add it, or remove the row.")
        years[when] = None
        if when == year or (year is None and len(years) == 1):
            cells.add(line, row[origin], row[destination], row[value])
    if year is None and len(years) > 1:
        raise InputError(
            f"{sheet.path} holds {len(years)} years: {listing(sorted(years))}. Choose one in a "
            f'layout file, with the lines format = 1, kind = "bilateral" and year = {max(years)}.'
        )
    if year is not None and year not in years:
        raise InputError(f"{sheet.path} has no year {year}. It has {listing(sorted(years), 40)}.")
    journal.found.append(
        f"bilateral flows in the column {sheet.header[value]}, from {sheet.header[origin]} to "
        f"{sheet.header[destination]}" + (f", for {year or listing(years)}." if dated else ".")
    )


def _read_matrix(sheet: Sheet, cells: _Cells, journal: Journal) -> None:
    corner = _CORNER.match(spelling(sheet.header[0]))
    rows_buy = bool(corner and corner[2])
    for line, (label, *texts) in records(sheet, [cells.codes] * 2):
        for other, text in zip(sheet.header[1:], texts, strict=False):
            if text.strip() and spelling(other) not in REMARKS:
                origin, destination = (other, label) if rows_buy else (label, other)
                cells.add(line, origin, destination, text)
    rows = "destinations" if rows_buy else "origins"
    journal.found.append(f"a matrix of bilateral flows, whose rows are the {rows}.")
