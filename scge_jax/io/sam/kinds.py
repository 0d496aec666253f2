"""Each account's kind: from the layout, or else its labels, or else whom it deals with."""

import json
from collections import Counter

import numpy as np

from scge_jax.accounts.journal import Journal
from scge_jax.accounts.sam.matrix import KINDS, WORLD, Cells, Name, Sam
from scge_jax.errors import InputError, listing, unknown
from scge_jax.io.sam.dealings import infer_kinds, is_transposed
from scge_jax.io.sam.labelled import Labelled
from scge_jax.io.sam.layout import Layout
from scge_jax.io.sam.places import Label
from scge_jax.io.sam.words import group_kind, named_kind, without_prefixes
from scge_jax.models.labels import spelling

_GOODS = ("activity", "commodity")


def stated_kinds(matrix: Labelled, labels: list[Label], layout: Layout) -> list[str]:
    """Return the kinds that the layout or the labels give, with "" for the other accounts."""
    kinds = []
    for label in labels:
        if matrix.spelt_out and (word := spelling(label.others[0]).replace("_", " ")) in KINDS:
            said = [word]
        else:
            heading = next(filter(None, map(group_kind, label.others)), None)
            said = [
                heading or "",
                *(named_kind(text) or "" for text in (label.item, *label.others)),
            ]
        kinds.append(layout.kind_of(_spellings(label)) or next(filter(None, said), ""))
    return kinds


def _spellings(label: Label) -> tuple[str, ...]:
    return (label.written, label.item, *label.others)


def named_matrix(matrix: Labelled, labels: list[Label], layout: Layout, journal: Journal) -> Sam:
    """Return the matrix with a name for each account that is not empty, and rows that receive."""
    _refuse_idle_entries(matrix, labels, layout)
    used = np.flatnonzero(abs(matrix.cells).sum(axis=0) + abs(matrix.cells).sum(axis=1))
    if not used.size:
        raise InputError("every cell is empty or 0.")
    kinds = np.array(stated_kinds(matrix, labels, layout), dtype=object)[used]
    labels, cells = [labels[n] for n in used], Cells(matrix.cells[used][:, used])
    cells.eliminate_zeros()
    if is_transposed(cells, kinds, labels) if layout.transposed is None else layout.transposed:
        journal.found.append("the rows pay and the columns receive, so the matrix is transposed.")
        cells = Cells(cells.T)
    if not matrix.spelt_out:
        fixed = np.array([layout.kind_of(_spellings(label)) is not None for label in labels])
        infer_kinds(cells, kinds, labels, fixed)
    if not kinds.all():
        raise _unclear(labels, kinds, layout)
    for kind in (kind for kind in KINDS if kind in kinds):
        items = dict.fromkeys(labels[n].item for n in np.flatnonzero(kinds == kind))
        if any(items):
            journal.found.append(f"{kind}: {listing(filter(None, items))}.")
    return Sam(_names(labels, kinds, layout), cells)


def _refuse_idle_entries(matrix: Labelled, labels: list[Label], layout: Layout) -> None:
    spellings = [*map(_spellings, labels), matrix.left_out]
    matched = {entry for each in spellings for entry in layout.matches(each)}
    for entry in (entry for entry in layout.accounts if entry not in matched):
        known = dict.fromkeys(label.written for label in labels)
        raise InputError(f"{layout.path} lists an {unknown('account', entry, known)}")


def _unclear(labels: list[Label], kinds: np.ndarray, layout: Layout) -> InputError:
    def written(kind: str) -> list[str]:
        return list(dict.fromkeys(labels[n].written for n in np.flatnonzero(kinds == kind)))

    lines = ["format = 1", 'kind = "sam"']
    lines += [f"sheet = {json.dumps(layout.sheet, ensure_ascii=False)}"] if layout.sheet else []
    lines += ["[accounts]"]
    usual = (*_GOODS, "factor", "household", "government", "investment", WORLD)
    for kind in dict.fromkeys([*usual, *layout.accounts.values()]):
        own = [entry for entry, given in layout.accounts.items() if given == kind]
        lines.append(f"{kind.replace(' ', '_')} = {json.dumps(own, ensure_ascii=False)}")
    lines.append(f"unknown = {json.dumps(written('')[:200], ensure_ascii=False)}")
    return InputError(
        "this is a social accounting matrix, but neither their labels nor their payments show what "
        f"these accounts are: {listing(written(''))}. Move each from unknown to its kind in a "
        "layout file, and pass that with --layout. Naming the factors and the institutions is "
        'usually enough, and "a*" stands for all labels that start with a. Further kinds are '
        "freight (margins), enterprise, tax, export_tax, tariff and inventory.\n\n"
        + "\n".join(lines)
    )


def with_short_labels(sam: Sam) -> Sam:
    """Take off the marks that tell activities from commodities, so that the two share labels."""
    short = without_prefixes(*([n.item for n in sam.names if n.kind == kind] for kind in _GOODS))
    names = [
        n._replace(item=short.get(n.item, n.item)) if n.kind in _GOODS else n for n in sam.names
    ]
    return Sam(names, sam.cells)


def _names(labels: list[Label], kinds: np.ndarray, layout: Layout) -> list[Name]:
    """Labels that differ only in spelling are one label."""
    regions: dict[str, str] = {}
    items: dict[tuple[str, str], str] = {}
    names = []
    for label, kind in zip(labels, kinds, strict=True):
        is_good, item = kind in _GOODS, label.item
        if not item and (is_good or kind in ("factor", "household")):
            item = "all" if kind == "household" else kind
        item = items.setdefault(("good" if is_good else kind, spelling(item)), item)
        names.append(Name(regions.setdefault(spelling(label.region), label.region), kind, item))
    if repeated := [str(name) for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"two accounts have one name: {listing(repeated)}. Give each its own label, or put "
            "its region or its kind in a row and a column of labels."
        )
    if layout.region and len(regions.keys() - {""}) > 1:
        raise InputError(f"the matrix has several regions. Take region out of {layout.path}.")
    return [name._replace(region=layout.region or name.region) for name in names]
