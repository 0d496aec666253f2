"""Concordances and tables of weights. Their columns are told by the labels that they hold."""

import difflib
import re
from collections.abc import Collection, Sequence
from itertools import chain
from pathlib import Path

from scge_jax.accounts.concordance import Concordance, Entry
from scge_jax.accounts.words import is_total
from scge_jax.core.labels import Labels, spelling
from scge_jax.errors import InputError, listing, note
from scge_jax.io.tables.columns import Table, records
from scge_jax.io.tables.numbers import is_number
from scge_jax.io.tables.rows import REMARKS, Dialect, Row, Sheet, Source, as_label, sources
from scge_jax.io.tables.workbook import ErrorCell, refuse_errors
from scge_jax.io.text import without_toml

_ROLES = {
    "old": {"old", "from", "original"},
    "new": {"new", "to", "part", "group", "aggregate", "target"},
    "sector": {"sector"},
    "weight": {"weight", "value", "share"},
}
"""A short heading with one of these words settles what its column is."""

_HEADINGS = {"region", "zone", "factor", "activity", "code", "name"}.union(*_ROLES.values())


@without_toml()
def read_concordance(path: Path, kind: str, known: Sequence[str], dialect: Dialect) -> Concordance:
    """Read rows of an old label and a new one. `known` are the labels that the old ones can be."""
    table = _Table(path, kind, known, dialect, "old,new")
    new = table.take("new", table.free)
    entries = [Entry(table.place(line), cells[table.old], cells[new]) for line, cells in table.rows]
    return Concordance(str(table.path), entries)


@without_toml()
def read_weights(path: Path, labels: Labels, dialect: Dialect) -> Concordance:
    """Read rows of a region, a part of it, perhaps a sector, and a weight."""
    table = _Table(path, "region", labels["region"], dialect, "region,part,weight")
    sectors = set(map(spelling, labels["sector"]))
    likely = [n for n in table.free if len(table.free) > 2 and table.count(n, sectors)]
    sector = table.take("sector", likely) if likely or table.headed("sector") else None
    others = [n for n in table.free if n not in table.headed("weight")]
    part = table.take("new", others if table.headed("weight") else others[:1])
    weight = table.take("weight", table.free)
    table.leave_out_totals()
    (numbers,) = table.numbers([weight]).tolist()
    entries = [
        Entry(table.place(n), row[table.old], row[part], w, None if sector is None else row[sector])
        for (n, row), w in zip(table.rows, numbers, strict=True)
    ]
    return Concordance(str(table.path), entries)


def _words(heading: str) -> set[str]:
    words = re.findall(r"[^\W\d_]+", spelling(heading))
    return set(words) if len(words) <= 2 else set()


def _is_header(cells: list[str]) -> bool:
    is_bare = not _HEADINGS.isdisjoint(map(spelling, cells))
    return is_bare or sum(bool(_words(cell) & _HEADINGS) for cell in cells) > 1


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


class _Table(Table):
    """The rows of a table in which one column holds known labels. It need not have a header."""

    def __init__(
        self, path: Path, kind: str, known: Sequence[str], dialect: Dialect, example: str
    ) -> None:
        self.path, self.example, self.known = path, example, set(map(spelling, known))
        readings = ((source, self._rows(source)) for source in sources(path, dialect))
        first = next(readings)
        source, rows = next((r for r in chain([first], readings) if self._hits(r[1])), first)
        self.semicolons, self.decimal = source.semicolons, source.decimal
        if not self._hits(rows):
            refuse_errors(cell for _, cells in rows for cell in cells)
            raise InputError(
                f"{self.path} has no row with one of the model's {kind}s and a new name. It should "
                f"be like {example}, with the model's own codes: {listing(known)}."
            )
        width = max(len(cells) for _, cells in rows)
        self.rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
        header = self._cut_head(self._labelled(range(width)))
        named = header if any(header) else ["unnamed"] * width
        sheet = Sheet(self.path, named, iter(self.rows), self.semicolons, self.decimal)
        self.header = header[: sheet.width]
        self.rows = list(records(sheet, [dict.fromkeys(known, 0), {}]))
        self.free = self._columns()
        """The columns that have no role yet."""
        unnamed = [n for n in self.free if n not in self.headed("new")] or self.free
        self.old = self.take("old", [self._labelled(unnamed)] if unnamed else [])

    def leave_out_totals(self) -> None:
        """Remove the rows that have a word for a total in place of a known label."""
        for row in list(self.rows):
            if is_total(label := row[1][self.old]) and spelling(label) not in self.known:
                note(f"{self.place(row[0])} is a total, and is left out.")
                self.rows.remove(row)

    def count(self, column: int, known: Collection[str]) -> int:
        """Count the different known labels in a column."""
        return len({key for _, cells in self.rows if (key := spelling(cells[column])) in known})

    def headed(self, role: str) -> list[int]:
        """Return the free columns whose heading gives them this role."""
        return [n for n in self.free if _words(self.header[n]) & _ROLES[role]]

    def take(self, role: str, likely: Sequence[int]) -> int:
        """Return the one column that is headed for a role, or else the one that is likely."""
        columns = self.headed(role) or likely
        what = "new names" if role == "new" else "old names" if role == "old" else f"{role}s"
        if not columns:
            raise InputError(
                f"{self.path} has no column of {what}. It should be like {self.example}."
            )
        if len(columns) > 1:
            line, cells = max(self.rows, key=lambda row: _filled([row[1][n] for n in columns]))
            raise InputError(
                f"{self.place(line)}: the {what} could be "
                f"{' or '.join(repr(cells[n]) for n in columns[:4])}. Give one column the heading "
                f"{role}, or put quotes round a label or a number that holds the separator."
            )
        refuse_errors(cells[columns[0]] for _, cells in self.rows)
        self.free = [n for n in self.free if n != columns[0]]
        return columns[0]

    def _rows(self, source: Source) -> list[Row]:
        rows = source.filled_rows(lambda cells: spelling(cells[0]) in self.known)
        return [(line, list(map(as_label, cells))) for line, cells in rows]

    def _hits(self, rows: list[Row]) -> int:
        return sum(len(c) > 1 and not self.known.isdisjoint(map(spelling, c)) for _, c in rows)

    def _labelled(self, columns: Sequence[int]) -> int:
        """Return the first column with many known labels. New names may be old ones too."""
        counts = {column: self.count(column, self.known) for column in columns}
        return next(column for column in columns if 2 * counts[column] >= max(counts.values()))

    def _cut_head(self, old: int) -> list[str]:
        """Remove the titles and the header, and return the header, or empty cells for it."""
        keys = [spelling(cells[old]) for _, cells in self.rows]
        start = next(n for n, key in enumerate(keys) if key in self.known)
        lacking, header = self.known - set(keys), [""] * len(self.rows[0][1])
        head = [cells for _, cells in self.rows[:start]]
        body = [cells for _, cells in self.rows[start:] if cells not in head]
        below = {spelling(cell) for cells in body for cell in cells if cell}
        above = [n for n in range(start) if _filled(self.rows[n][1]) > 1]
        plain = [n for n in above if _is_header(self.rows[n][1])]
        for n in reversed(above):
            line, cells = self.rows[n]
            # A row with an unknown label must not pass for the header.
            is_slip = bool(difflib.get_close_matches(keys[n], lacking, n=1, cutoff=0.75))
            pairs = zip(cells, body[0] if body else (), strict=False)
            has_number = any(is_number(a) and is_number(b) for a, b in pairs) and n not in plain
            is_slip |= isinstance(cells[old], ErrorCell)
            is_like_data = is_slip or has_number or not below.isdisjoint(map(spelling, cells))
            if is_like_data or (plain and n > plain[-1]):
                start = n
                continue
            if not plain:
                note(f"{self.place(line)} is taken for headings: {listing(cells):.60}")
            header = cells
            break
        self.rows = self.rows[start:]
        return header

    def _columns(self) -> list[int]:
        """Return the columns that hold anything but remarks and row numbers."""
        columns = [
            n
            for n, heading in enumerate(self.header)
            if spelling(heading) not in REMARKS - {"source"} and any(c[n] for _, c in self.rows)
        ]
        first = [cells[0] for _, cells in self.rows]
        is_index = first in ([str(n + start) for n in range(len(first))] for start in (0, 1))
        is_unnamed = not self.header[0] and _filled(self.header) > 1
        return columns[1:] if is_index and is_unnamed else columns
