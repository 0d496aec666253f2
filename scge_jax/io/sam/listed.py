"""A matrix as a list of its cells: a receiver, a payer and a value on each line."""

import re
from array import array
from pathlib import Path

import numpy as np

from scge_jax.accounts.sam.matrix import Cells
from scge_jax.accounts.words import is_total
from scge_jax.errors import InputError
from scge_jax.io.sam.labelled import Labelled, later_format
from scge_jax.io.sam.layout import IGNORE, Layout
from scge_jax.io.sam.writing import HEADINGS
from scge_jax.io.tables.rows import Row, Sheet, as_label, open_sheet
from scge_jax.io.tables.tidy import collect
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.models.labels import spelling

_FORMS = (
    HEADINGS,
    ("receiver", "payer"),
    ("row", "column"),
    ("row", "col"),
    ("receiving_agent", "spending_agent"),
)


def _positions(header: list[str]) -> list[int]:
    """Return the columns of the receiver's labels, the payer's and the value, or none."""
    # The JRC's lists have Receiving Agent (Code) beside the name, and a unit after Value.
    bare = (re.sub(r"^value ?\(.*\)$", "value", spelling(heading)) for heading in header)
    plain = [heading.removesuffix(" (code)").replace(" ", "_") for heading in bare]
    form = next((form for form in _FORMS if {*form, "value"} <= set(plain)), None)
    return [plain.index(heading) for heading in (*form, "value")] if form else []


def find_list(path: Path, layout: Layout) -> Labelled | None:
    """Return the matrix, or None if the file has no such header."""
    try:
        sheet = open_sheet(path, layout.dialect, lambda cells: bool(_positions(cells)), "")
    except InputError:
        return None
    try:
        return _read(sheet, layout)
    except InputError as error:
        return Labelled(str(path), [], [], Cells((0, 0)), spelt_out=True, fault=error)


def _read(sheet: Sheet, layout: Layout) -> Labelled:
    *labels, value = _positions(sheet.header)
    sides = labels[: len(labels) // 2], labels[len(labels) // 2 :]
    dated = [n for n, heading in enumerate(sheet.header) if spelling(heading) == "format"]
    accounts, ends = _Accounts(layout), array("q")

    def amount(row: Row) -> str | None:
        line, cells = row
        pair = [accounts.number(tuple(cells[n] for n in side)) for side in sides]
        if -1 in pair:
            return None
        if dated and (refusal := later_format(str(sheet.path), cells[dated[0]].strip())):
            raise refusal
        if None in pair:
            raise InputError(
                f"{sheet.path}, line {line} lacks an account. Add it, or remove the line."
            )
        ends.extend(end for end in pair if end is not None)
        return cells[value] if cells[value].strip() else "0"

    named = {"receiver": sides[0][len(labels) // 4], "payer": sides[1][len(labels) // 4]}
    table = collect(sheet, named, amount)
    if not len(table.values):
        raise InputError(f"{sheet.path} has no payments below its header.")
    receivers, payers = np.reshape(ends, (-1, 2)).T
    count = len(accounts.levels)
    table.refuse_duplicates(receivers * count + payers)
    order = list(dict.fromkeys([*receivers.tolist(), *payers.tolist()]))
    matrix = Cells((table.values, (receivers, payers)), shape=(count, count))[order][:, order]
    levels, left_out = [accounts.levels[n] for n in order], tuple(accounts.left_out)
    spelt_out = len(labels) == len(HEADINGS)
    return Labelled(
        str(sheet.path), levels, [()] * len(order), matrix, spelt_out, left_out=left_out
    )


class _Accounts:
    """The accounts met so far."""

    def __init__(self, layout: Layout) -> None:
        self.levels: list[tuple[str, ...]] = []
        self.left_out: dict[str, None] = {}
        self._layout = layout
        self._as_written: dict[tuple[str, ...], int | None] = {}
        self._by_spelling: dict[tuple[str, ...], int] = {}

    def number(self, cells: tuple[str, ...]) -> int | None:
        """Return an account's number: −1 if it is left out, and None if it has no label."""
        if cells not in self._as_written:
            self._as_written[cells] = self._new(cells)
        return self._as_written[cells]

    def _new(self, cells: tuple[str, ...]) -> int | None:
        refuse_errors(cells)
        labels = tuple(map(as_label, cells))
        main = labels[len(labels) // 2] or labels[0]
        if is_total(main) or self._layout.kind_of(labels) == IGNORE:
            self.left_out[main if is_total(main) else labels[-1] or main] = None
            return -1
        if not labels[len(labels) // 2]:
            return None
        number = self._by_spelling.setdefault(tuple(map(spelling, labels)), len(self.levels))
        if number == len(self.levels):
            self.levels.append(labels)
        return number
