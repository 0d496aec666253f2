"""Finding a square matrix on a sheet: the labels that head both its rows and its columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scge_jax.accounts.sam.matrix import Cells, Name
from scge_jax.accounts.totals import agree, find_totals
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing
from scge_jax.io.importers.sam.layout import IGNORE, Layout
from scge_jax.io.importers.sam.places import Labelled
from scge_jax.io.importers.sam.words import is_sum, named_kind
from scge_jax.io.importers.wide.sides import HEADINGS, Side, Sides, corner_by_labels, read_sides
from scge_jax.io.tables.grid import Grid
from scge_jax.io.text import refuse_later_format

_CORNER_WORDS = {*Name._fields, "code", "account", "accounts", "name", "label", "description"}
_CHECKS = ("diff", "difference", "check")
_FEWEST = 3
_MOST_SEARCHED = 1000
"""In a matrix of more accounts, subtotals are known by their labels alone."""
_FAR = 0.03


class _Line(NamedTuple):
    """A row or a column."""

    position: int
    levels: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def label(self) -> str:
        """Its innermost label that is no number."""
        texts = (*self.notes, *self.levels)
        return next((text for text in reversed(texts) if text and not text.isdecimal()), "")


def find_square(grid: Grid, layout: Layout) -> Labelled | None:
    """Return the matrix, or None if no labels head both rows and columns."""
    texts = ["" if _heading(t) in _CORNER_WORDS or _is_no_account(t) else t for t in grid.texts]
    corner = corner_by_labels(replace(grid, texts=texts))
    if corner is None or not (pairs := _levels(*(sides := read_sides(grid, corner)))):
        return None
    (top, left), levels = corner, zip(*pairs, strict=True)
    headings = [{_heading(grid.text(row, stub)) for row in range(top)} for stub, _ in pairs]
    spelt_out = len(pairs) == 3 and all(map(set.__contains__, headings, Name._fields))
    lines = list(map(_lines, sides, levels))
    left_out: dict[str, None] = {}
    keyed = [_accounts(each, spelt_out, layout, left_out) for each in lines]
    _pair_by_kind(*keyed)
    shared = [key for key in keyed[0] if key in keyed[1]]
    if len(shared) < _FEWEST:
        return None
    for n in _subtotals(sides[0].cells(*_positions(keyed, shared)))[::-1]:
        key = shared.pop(n)
        left_out[keyed[0][key].label] = None
        del keyed[0][key], keyed[1][key]
    down, across = _positions(keyed, shared)
    fault = _unpaired(sides, keyed)
    is_square, cells, remark = fault is None, sides[0].cells(down, across), ""
    try:
        for text in (grid.text(row, column) for row in range(top) for column in range(left)):
            if spelt_out and spelling(text).startswith("format "):
                refuse_later_format(grid.name, text.split()[-1])
        if is_square:
            grid.block(down, across)
        if is_square and IGNORE not in layout.accounts.values():
            remark = _compare_totals(sides, lines, cells, (across, down))
    except InputError as error:
        fault = error
    rows = [keyed[0][key] for key in shared]
    labels, notes = [row.levels for row in rows], [row.notes for row in rows]
    return Labelled(
        grid.name, labels, notes, Cells(cells), spelt_out, is_square, fault, (*left_out,), remark
    )


def _positions(keyed: list[dict[tuple, _Line]], keys: list[tuple]) -> list[list[int]]:
    return [[side[key].position for key in keys] for side in keyed]


def _subtotals(cells: np.ndarray) -> list[int]:
    """Return the accounts whose rows and columns add up others', if that widens no gap."""

    def imbalance(without: list[int]) -> float:
        rest = np.delete(np.delete(cells, without, axis=0), without, axis=1)
        return float(abs(rest.sum(axis=0) - rest.sum(axis=1)).sum())

    if len(cells) > _MOST_SEARCHED:
        return []
    found = find_totals(np.hstack([cells, cells.T]))
    grand = [n for n, parts in found.items() if 2 * len(parts) > len(cells)]
    before = imbalance([]) + 1e-9 * abs(cells).sum()
    return next((each for each in ([*found], grand) if imbalance(each) <= before), [])


def _compare_totals(
    sides: Sides, lines: list[list[_Line]], cells: np.ndarray, crossings: Sequence[list[int]]
) -> str:
    """Say how far the cells are from the publisher's totals, and refuse a large difference."""
    shares = []
    for side, own, across in zip(sides, lines, crossings, strict=True):
        for line in [ln for ln in own if is_sum(ln.label) and ln.position in side.lines][-1:]:
            printed, sums = side.numbers[line.position, across], cells.sum(axis=side.index)
            gaps = np.nan_to_num(abs(printed - sums)) * np.nan_to_num(printed).any()
            shares.append(gaps.sum() / (abs(cells).sum() or 1))
            if shares[-1] > _FAR:
                n = int(gaps.argmax())
                cell = (across[n], line.position) if side.index else (line.position, across[n])
                raise InputError(
                    f"{side.grid.place(*cell)}: the total is {printed[n]:,.8g}, but the cells add "
                    f"up to {sums[n]:,.8g}. The totals differ from the cells by {shares[-1]:.1%} "
                    f"in all, and the limit is {_FAR:.0%}. Look for a wrong cell or a missing "
                    f"account. If the cells are right, say so in a layout file, and pass that with "
                    f'--layout:\n\nformat = 1\nkind = "sam"\n[accounts]\nignore = ["{line.label}"]'
                )
    return f"the cells add up to the printed totals, to {max(shares):.2%}." if shares else ""


def _levels(rows: Side, columns: Side) -> list[tuple[int, int]]:
    """Pair each column of labels with the row that repeats it."""

    def labels(texts: Iterable[str]) -> set[str]:
        return {_plain(text) for text in texts if text and not _is_no_account(text)}

    across, pairs = {row: labels(level) for row, level in columns.levels.items()}, []
    for column in sorted(rows.levels.keys() - {HEADINGS}):
        down = labels(rows.levels[column][n] for n in rows.lines)
        fits = {row: len(down & own) / (len(down | own) or 1) for row, own in across.items()}
        if fits.get(row := max(fits, key=fits.__getitem__, default=-1), 0) >= 0.4:
            pairs.append((column, row))
            del across[row]
    return pairs


def _lines(side: Side, levels: Sequence[int]) -> list[_Line]:
    """Read one side's labels. One that stands once for a group, as merged cells do, is repeated."""
    margin, numbered = sorted(side.levels.keys() - {HEADINGS}), set(side.lines)
    texts = {n: {at: side.levels[at][n] for at in margin} for n in range(len(side.numbers))}
    texts = {n: labels for n, labels in texts.items() if any(labels.values()) or n in numbered}
    accounts = [
        labels for n, labels in texts.items() if not _is_no_account(["", *side.texts(n)][-1])
    ]
    for at in (at for at in margin if at < max(levels)):
        if not any(a[at] and a[at] == b[at] for a, b in pairwise(accounts)):
            for before, labels in pairwise(accounts):
                labels[at] = labels[at] or before[at] * any(labels[n] for n in margin if n > at)
    return [_Line(n, tuple(map(own.pop, levels)), tuple(own.values())) for n, own in texts.items()]


def _plain(label: str) -> str:
    """A row and its column may join their words differently: R turns s-i into s.i."""
    return re.sub(r"[-_. ]+", " ", spelling(label))


def _heading(text: str) -> str:
    """pandas writes the levels' names, such as receiver_kind."""
    return _plain(text).removeprefix("receiver ").removeprefix("payer ")


def _is_no_account(label: str) -> bool:
    return is_sum(label) or spelling(label) in _CHECKS


def _accounts(
    lines: list[_Line], spelt_out: bool, layout: Layout, left_out: dict[str, None]
) -> dict[tuple, _Line]:
    """Key the lines that are no totals by their labels. Labels that repeat are paired in order."""
    keyed, seen = {}, Counter[tuple[str, ...]]()
    for line in lines:
        labels = [label for label in (*line.notes, *line.levels) if label]
        last = (spelt_out and line.levels[1]) or line.label
        if _is_no_account(last) or layout.kind_of(labels) == IGNORE:
            left_out[last] = None
            continue
        key = tuple(map(_plain, line.levels))
        seen[key] += 1
        keyed[(key, seen[key]) if any(key) else (id(lines), line.position)] = line
    return keyed


def _pair_by_kind(rows: dict[tuple, _Line], columns: dict[tuple, _Line]) -> None:
    """Give a column its row's key, where only those two are left of a kind: Savings, Investment."""
    left = defaultdict[str | None, list[tuple]](list)
    for key in (*rows, *columns):
        if (key in rows) != (key in columns):
            left[named_kind((rows.get(key) or columns[key]).label)].append(key)
    for kind, keys in left.items():
        if kind and [key in rows for key in keys] == [True, False]:
            columns[keys[0]] = columns.pop(keys[1])


def _unpaired(sides: Sides, keyed: list[dict[tuple, _Line]]) -> InputError | None:
    """Refuse a row or a column of numbers that has no partner, unless it adds up the others."""
    faults = []
    for side, (own, other) in zip(sides, (keyed, keyed[::-1]), strict=True):
        paired, partners = _positions([own, other], [key for key in own if key in other])
        lone = [line.position for key, line in own.items() if key not in other]
        total = side.cells(paired, partners).sum(axis=0)
        amounts = dict(zip(lone, side.cells(lone, partners), strict=True))
        odd = [n for n in lone if amounts[n].any() and not agree(amounts[n], total, 0.01)]
        if names := [side.name([n]) for n in odd]:
            faults.append(f"These have no {('column', 'row')[side.index]}: {listing(names)}.")
    if not faults:
        return None
    return InputError(
        f"{sides[0].grid.name}: every account needs a row and a column with the same label. "
        f"{' '.join(faults)} Spell each account one way. To leave a line out, list it in a layout "
        'file, and pass that with --layout:\n\nformat = 1\nkind = "sam"\n[accounts]\nignore = ["…"]'
    )
