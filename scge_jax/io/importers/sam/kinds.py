"""Each account's name: its kind, from the layout or from labels that its payments confirm."""

import json
from collections import defaultdict

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.sam.matrix import KINDS, SECTORS, Cells, Name, Sam
from scge_jax.accounts.sam.payments import Payments, is_transposed
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing, unknown
from scge_jax.io.importers.sam.layout import Layout
from scge_jax.io.importers.sam.places import Label, Labelled, with_confirmed_regions
from scge_jax.io.importers.sam.words import group_kind, named_kind

_MOST_LISTED = 200


def proposed_kinds(labels: list[Label], layout: Layout) -> list[list[str]]:
    """Return the kinds that the layout or the labels suggest for each account, likeliest first."""
    own = [named_kind(label.item) for label in labels]
    members = defaultdict(list)
    for label, kind in zip(labels, own, strict=True):
        for text in label.others:
            members[text].append(kind)
    proposals = []
    for label, kind in zip(labels, own, strict=True):
        # A region may be called Capital, but then it holds accounts of other kinds too.
        named = (named_kind(t) for t in label.others if {*members[t]} <= {None, named_kind(t)})
        headings = (group_kind(text) for text in label.others if len(members[text]) > 1)
        said = [layout.kind_of(label.spellings), label.kind, *headings, kind, *named]
        said += [*map(group_kind, label.others), named_kind(label.code)]
        proposals.append(list(dict.fromkeys(filter(None, said))))
    return proposals


def named_matrix(cells: Cells, labels: list[Label], layout: Layout, log: AdjustmentLog) -> Sam:
    """Return the matrix with a name for each account that is not empty, and rows that receive."""
    used = np.flatnonzero(abs(cells).sum(axis=0) + abs(cells).sum(axis=1))
    if not used.size:
        raise InputError("every cell is empty or 0.")
    labels, cells = [labels[n] for n in used], Cells(cells[used][:, used])
    cells.eliminate_zeros()
    proposals = proposed_kinds(labels, layout)
    kinds = np.array([each[0] if each else "" for each in proposals], dtype=object)
    items = np.array([spelling(label.code) for label in labels])
    if is_transposed(cells, kinds, items) if layout.transposed is None else layout.transposed:
        log.found.append("the rows pay and the columns receive, so the matrix is transposed.")
        cells = Cells(cells.T)
    fixed = np.array([bool(label.kind or layout.kind_of(label.spellings)) for label in labels])
    if not fixed.all():
        payments = Payments(cells, items, np.array([label.family for label in labels]))
        kinds = payments.classify(proposals, fixed)
        if not kinds.all():
            raise _unclear(labels, proposals, payments, layout)
        labels = with_confirmed_regions(labels, kinds, layout)
    names = _names(labels, kinds, layout)
    for kind in KINDS:
        if own := dict.fromkeys(name.item for name in names if name.kind == kind and name.item):
            log.found.append(f"{kind}: {listing(own)}.")
    return Sam(names, cells)


def refuse_idle_entries(matrix: Labelled, labels: list[Label], layout: Layout) -> None:
    """Refuse an entry of the layout that names no account."""
    spellings = [*(label.spellings for label in labels), matrix.left_out]
    matched = {entry for each in spellings for entry in layout.matches(each)}
    for entry in (entry for entry in layout.accounts if entry not in matched):
        known = dict.fromkeys(label.written for label in labels)
        raise InputError(f"{layout.path} lists an {unknown('account', entry, known)}")


def _unclear(
    labels: list[Label], proposals: list[list[str]], payments: Payments, layout: Layout
) -> InputError:
    """Draft a layout with what the user has said, a guess for each unclear account, and why."""
    kinds, entries = payments.kinds, defaultdict[str, dict[str, str]](dict)
    for entry, kind in layout.accounts.items():
        entries[kind][entry] = ""
    elsewhere = {label.written for label, kind in zip(labels, kinds, strict=True) if kind}
    unclear: dict[str, str] = {}
    for n, guess in enumerate(payments.guesses()):
        if not kinds[n] and len(unclear) < _MOST_LISTED:
            name = labels[n].spellings[0] if labels[n].written in elsewhere else labels[n].written
            kind, remark = (guess[0], f"guess: it {guess[1]}") if guess else ("unknown", "no guess")
            if proposals[n]:
                remark += f"; its label says {proposals[n][0]}, which its payments do not fit"
            entries[unclear.setdefault(name, kind)].setdefault(name, f"  # {remark}")
    lines = ["format = 1", 'kind = "sam"']
    lines += [f"sheet = {json.dumps(layout.sheet, ensure_ascii=False)}"] if layout.sheet else []
    lines += ["[accounts]"]
    for kind in (*KINDS, "ignore", "unknown"):
        if found := dict.fromkeys(labels[n].written for n in np.flatnonzero(kinds == kind)):
            lines.append(f"# Confirmed as {kind}: {listing(found, 8)}")
        if own := entries[kind].items():
            listed = (f"  {json.dumps(name, ensure_ascii=False)},{note}" for name, note in own)
            lines += [f"{kind.replace(' ', '_')} = [", *listed, "]"]
    return InputError(
        "this is a social accounting matrix, but its labels and payments do not confirm what these "
        f"accounts are: {listing(unclear)}. Save the draft below, check each guess, move any "
        "account from unknown to its kind, and pass the file with --layout. Naming the factors and "
        'the institutions is usually enough, and "a*" stands for all labels that start with a. The '
        "kinds are activity, commodity, freight (margins), factor, enterprise, household, "
        "government, tax, export_tax, tariff, investment, inventory and rest_of_world.\n\n"
        + "\n".join(lines)
    )


def _names(labels: list[Label], kinds: np.ndarray, layout: Layout) -> list[Name]:
    """Labels that differ only in spelling are one label. A heading tells two equal ones apart."""
    regions: dict[str, str] = {}
    items: dict[tuple[str, str], str] = {}
    names: dict[Name, None] = {}
    for label, kind in zip(labels, kinds, strict=True):
        region = regions.setdefault(spelling(label.region), layout.region or label.region)
        is_good, item = kind in SECTORS, label.item
        if not item and (is_good or kind in ("factor", "household")):
            item = "all" if kind == "household" else kind
        for text in (item, label.spellings[0]):
            key = ("good" if is_good else kind, spelling(text))
            if (name := Name(region, kind, items.setdefault(key, text))) not in names:
                break
        if layout.region and len(regions.keys() - {""}) > 1:
            raise InputError(f"the matrix has several regions. Take region out of {layout.path}.")
        if name in names:
            raise InputError(
                f"two accounts have one name: {name}. Give each its own label, or put its region "
                "or its kind in a row and a column of labels."
            )
        names[name] = None
    return list(names)
