"""A matrix as a list of its cells: a receiver, a payer and a value on each line."""

import functools
import re
from pathlib import Path

import numpy as np

from scge_jax.accounts.sam.matrix import Cells
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError
from scge_jax.io.importers.sam.layout import IGNORE, Layout
from scge_jax.io.importers.sam.places import Labelled
from scge_jax.io.importers.sam.words import is_sum
from scge_jax.io.sam import HEADINGS
from scge_jax.io.tables.numbers import DASHES
from scge_jax.io.tables.rows import Row, Sheet, as_label, open_sheet
from scge_jax.io.tables.tidy import collect
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.io.text import refuse_later_format

_Labels = tuple[str, ...]
_FORMS = (
    HEADINGS,
    ("receiver", "payer"),
    ("row", "column"),
    ("row", "col"),
    ("to", "from"),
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
    first_spellings: dict[_Labels, _Labels] = {}
    left_out: dict[str, None] = {}
    receivers, payers = list[_Labels](), list[_Labels]()

    @functools.cache
    def account(cells: _Labels) -> _Labels | None:
        """Return an account's labels as they are first spelt, or None if it is left out."""
        refuse_errors(cells)
        labels = tuple(map(as_label, cells))
        main = labels[len(labels) // 2] or labels[0]
        if is_sum(main) or layout.kind_of(labels) == IGNORE:
            left_out[main if is_sum(main) else labels[-1] or main] = None
            return None
        return first_spellings.setdefault(tuple(map(spelling, labels)), labels)

    def amount(row: Row) -> str | None:
        _, cells = row
        receiver, payer = (account(tuple(cells[n] for n in side)) for side in sides)
        if receiver is None or payer is None:
            return None
        if dated:
            refuse_later_format(sheet.path, cells[dated[0]].strip())
        receivers.append(receiver)
        payers.append(payer)
        return "0" if cells[value].strip() in ("", *DASHES) else cells[value]

    named = {"receiver": sides[0][len(labels) // 4], "payer": sides[1][len(labels) // 4]}
    table = collect(sheet, named, amount)
    if not receivers:
        raise InputError(f"{sheet.path} has no payments below its header.")
    places = {each: n for n, each in enumerate(dict.fromkeys([*receivers, *payers]))}
    down, across = (np.array([places[each] for each in side]) for side in (receivers, payers))
    count, spelt_out = len(places), len(labels) == len(HEADINGS)
    table.refuse_duplicates(down * count + across)
    matrix = Cells((table.values, (down, across)), shape=(count, count))
    return Labelled(
        str(sheet.path), list(places), [()] * count, matrix, spelt_out, left_out=tuple(left_out)
    )
