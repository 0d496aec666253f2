"""Each account's kind: from the layout, or else its labels, or else whom it deals with."""

import json
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from scge_jax.accounts.journal import Journal
from scge_jax.accounts.sam.matrix import KINDS, PUBLIC, TAXES, WORLD, Cells, Name, Sam
from scge_jax.errors import InputError, listing, unknown
from scge_jax.io.sam.labelled import Labelled
from scge_jax.io.sam.layout import Layout
from scge_jax.io.sam.places import Label
from scge_jax.io.sam.words import group_kind, named_kind, without_prefixes
from scge_jax.models.labels import spelling

_OWNERS = ("household", "enterprise")


def stated_kinds(matrix: Labelled, labels: Sequence[Label], layout: Layout) -> list[str]:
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
    if _is_transposed(cells, kinds) if layout.transposed is None else layout.transposed:
        journal.found.append("the rows pay and the columns receive, so the matrix is transposed.")
        cells = Cells(cells.T)
    if not matrix.spelt_out:
        fixed = np.array([layout.kind_of(_spellings(label)) is not None for label in labels])
        _infer(cells, kinds, labels, fixed)
    if not kinds.all():
        raise _unclear(labels, kinds, layout)
    for kind in (kind for kind in KINDS if kind in kinds):
        items = dict.fromkeys(labels[n].item for n in np.flatnonzero(kinds == kind))
        if any(items):
            journal.found.append(f"{kind}: {listing(filter(None, items))}.")
    return Sam(_names(labels, kinds, layout, matrix.spelt_out), cells)


def _refuse_idle_entries(matrix: Labelled, labels: Sequence[Label], layout: Layout) -> None:
    spellings = [*map(_spellings, labels), matrix.left_out]
    matched = {entry for each in spellings for entry in layout.matches(each)}
    for entry in (entry for entry in layout.accounts if entry not in matched):
        known = dict.fromkeys(label.written for label in labels)
        raise InputError(f"{layout.path} lists an {unknown('account', entry, known)}")


def _is_transposed(cells: Cells, kinds: np.ndarray) -> bool:
    """Factors pay their owners."""
    factors, owners = 1.0 * (kinds == "factor"), 1.0 * np.isin(kinds, _OWNERS)
    return bool(factors @ cells @ owners > owners @ cells @ factors)


def _infer(cells: Cells, kinds: np.ndarray, labels: Sequence[Label], fixed: np.ndarray) -> None:
    """Fill in the kinds that the payments leave in no doubt."""
    links = 1.0 * (cells != 0)
    links -= sparse.diags_array(links.diagonal())
    initial = np.array([spelling(label.item[:1]) for label in labels])

    def pays(*wanted: str) -> np.ndarray:
        return np.isin(kinds, wanted) @ links

    def paid_by(*wanted: str) -> np.ndarray:
        return links @ np.isin(kinds, wanted)

    def pays_only(*wanted: str) -> np.ndarray:
        return (pays(*wanted) == links.sum(axis=0)) & (pays(*wanted) > 0)

    def paid_only_by(*wanted: str) -> np.ndarray:
        return (paid_by(*wanted) == links.sum(axis=1)) & (paid_by(*wanted) > 0)

    def settle(kind: str, fits: np.ndarray) -> None:
        kinds[fits & (kinds == "")] = kind

    # A sector may be called K, C-10 or ENT. It hires factors, and owns none.
    items = np.array([spelling(label.item) for label in labels])
    trades = pays("") + paid_by("household", "investment") > 0
    for n in np.flatnonzero((kinds == "factor") & (pays("factor") > 0) & trades & ~fixed):
        if ((kinds == "factor") & (items != items[n])) @ links[:, [n]].toarray().ravel():
            kinds[n] = ""
    hires = (pays("factor") > 0) & (paid_by("factor", *TAXES) == 0) & ~fixed
    kinds[hires & np.isin(kinds, ("commodity", *_OWNERS, "investment", "inventory"))] = "activity"
    settle("household", (paid_by("factor") > 0) & (initial == "h"))
    settle(
        "factor",
        pays_only(*_OWNERS, *PUBLIC, "investment", WORLD)
        & (pays(*_OWNERS) > 0)
        & (paid_by("factor", *_OWNERS, *PUBLIC) == 0),
    )
    settle("activity", (pays("factor") > 0) & (paid_by("factor") == 0))
    settle("tax", pays_only("government") & (paid_by("factor") == 0))
    settle("commodity", (pays("activity") > 0) & (paid_by("factor") == 0) & _apart(cells, kinds))
    if "commodity" in kinds:
        settle(
            "commodity",
            pays_only(WORLD, "freight", *PUBLIC) & (pays(WORLD) > 0) & (paid_by("factor") == 0),
        )
        settle("commodity", (initial == "c") & (paid_by("factor") == 0) & (pays(WORLD) > 0))
        settle("freight", pays_only("commodity") & paid_only_by("commodity"))
        settle("activity", (initial == "a") & paid_only_by("commodity"))


def _apart(cells: Cells, kinds: np.ndarray) -> bool:
    """Say whether activities sell through commodities, and not straight to their buyers."""
    sales = (kinds == "activity") @ abs(cells)
    direct = sales[np.isin(kinds, ("activity", "household", "government", "investment"))].sum()
    return bool(direct < 0.5 * sales.sum() and np.isin(kinds, ("household",)).any())


def _unclear(labels: Sequence[Label], kinds: np.ndarray, layout: Layout) -> InputError:
    def written(kind: str) -> list[str]:
        return list(dict.fromkeys(labels[n].written for n in np.flatnonzero(kinds == kind)))

    lines = ["format = 1", 'kind = "sam"']
    lines += [f"sheet = {json.dumps(layout.sheet, ensure_ascii=False)}"] if layout.sheet else []
    lines += ["[accounts]"]
    for kind in ("activity", "commodity", "factor", "household", "government", "investment", WORLD):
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


def _names(
    labels: Sequence[Label], kinds: np.ndarray, layout: Layout, as_written: bool
) -> list[Name]:
    """Labels that differ only in spelling are one label."""
    sides = ([labels[n].item for n in np.flatnonzero(kinds == kind)] for kind in KINDS[:2])
    short = {} if as_written else without_prefixes(*sides)
    regions: dict[str, str] = {}
    items: dict[tuple[str, str], str] = {}
    names = []
    for label, kind in zip(labels, kinds, strict=True):
        is_good = kind in KINDS[:2]
        item = short.get(label.item, label.item) if is_good else label.item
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
