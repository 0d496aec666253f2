"""A matrix's labels as a file has them, and telling each account's region from the rest."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scge_jax.accounts.sam.matrix import KINDS, Cells
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError
from scge_jax.io.importers.sam.layout import Layout
from scge_jax.io.importers.sam.words import group_kind, named_kind

_JOINS = r"\s*[_.:|/]\s*|\s+-\s+|-|\s+"


class Labelled(NamedTuple):
    """The accounts that head both a row and a column, and the cells between them."""

    place: str
    levels: list[tuple[str, ...]]
    """Each account's labels, from the outermost."""
    notes: list[tuple[str, ...]]
    """Any further labels of its row."""
    cells: Cells
    spelt_out: bool
    """The levels are headed region, kind and item, as in the files that we write."""
    is_square: bool = True
    """No other row or column holds numbers, totals aside."""
    fault: InputError | None = None
    """What is wrong with it, to be raised once it is known to be a social accounting matrix."""
    left_out: tuple[str, ...] = ()
    """The labels of totals, and of the lines that the layout ignores."""
    remark: str = ""
    """How the printed totals compare with the cells."""


class Label(NamedTuple):
    """An account's labels, sorted out."""

    region: str
    item: str
    others: tuple[str, ...]
    """Headings, the outermost first, and descriptions."""
    written: str
    """How the user would name it."""
    heading: str = ""
    kind: str = ""
    """Only the files that we write state it."""

    @property
    def spellings(self) -> tuple[str, ...]:
        """The ways in which a layout may name it. The first has its heading too."""
        return (f"{self.heading} {self.written}".strip(), self.written, self.item, *self.others)

    @property
    def code(self) -> str:
        """The item without a heading that GAMS has joined to it, as in AG.GVT."""
        return self.item.rpartition(".")[2]

    @property
    def family(self) -> str:
        """Its heading, or else a prefix such as c_, or else its initial."""
        if self.heading not in ("", self.region):
            return f"{self.heading} "
        prefix = re.match(r"[^\W_]{1,4}[\W_]", self.item)
        return (prefix[0] if prefix else self.item[:1]).casefold()


def labels_of(matrix: Labelled, layout: Layout) -> list[Label]:
    """The region may be a level of its own, or stand at one end of the item."""
    if matrix.spelt_out:
        known = {kind.replace(" ", gap): kind for kind in KINDS for gap in " _"}
        return [
            Label(region, item, (kind,), item or kind, kind=known.get(spelling(kind), ""))
            for region, kind, item in matrix.levels
        ]
    levels, notes = (list(zip(*side, strict=True)) for side in (matrix.levels, matrix.notes))
    place = next((n for n, level in enumerate(levels[:-1]) if _holds_regions(level)), None)
    regions = [""] * len(matrix.levels) if place is None else levels.pop(place)
    named = [level for level in levels[:-1] if len({*map(group_kind, level)} - {None}) < 2]
    named = [level for level in (*named, levels[-1]) if not "".join(level).isdecimal()]
    named = named or [note for note in notes if all(note)] or levels
    items = max(named, key=lambda level: (len(set(level)), -len("".join(level))))
    others = [level for level in (*levels, *notes) if level is not items]
    headings = next((level for level in others[: len(levels) - 1] if _repeats(level)), regions)
    labels = []
    for n, (region, item) in enumerate(zip(regions, items, strict=True)):
        further = tuple(level[n] for level in others if level[n])
        if not item and not further:
            region, item = "", region
        item = item or further[-1]
        labels.append(Label(region, item, (*filter(None, [region]), *further), item, headings[n]))
    return labels if place is not None else _unjoined(labels, layout)


def with_confirmed_regions(labels: list[Label], kinds: np.ndarray, layout: Layout) -> list[Label]:
    """Keep the regions if they share an activity, or each has a factor or a household.

    Otherwise they are headings, such as PEP's I and J, or parts of the labels of some accounts.
    """
    members = defaultdict(list)
    for label, kind in zip(labels, kinds, strict=True):
        members[kind].append(label)
    activities = members["activity"]
    peopled = {label.region for label in members["factor"] + members["household"]}
    is_joined = any(label.item != label.written for label in labels)
    regions = {label.region for label in activities}
    shared = len({spelling(label.item) for label in activities}) < len(activities)
    if layout.regions or (not (is_joined and "" in regions) and (shared or regions <= peopled)):
        return labels
    return [label._replace(region="", item=label.written) for label in labels]


def _repeats(level: Sequence[str]) -> bool:
    return 2 * len(set(level)) <= len(level)


def _holds_regions(level: Sequence[str]) -> bool:
    """Regions head several accounts each, and few of their names are those of kinds."""
    groups = {label for label, count in Counter(level).items() if label and count > 2}
    kinds = sum(bool(group_kind(label) or named_kind(label)) for label in groups)
    covered = sum(label in groups for label in level)
    return (
        2 * covered > len(level) and 2 * kinds <= len(groups) and not any(map(group_kind, groups))
    )


def _unjoined(labels: list[Label], layout: Layout) -> list[Label]:
    """Split labels such as North_LAB, or hhd.North."""
    cuts = [_cuts(label.item) for label in labels]
    if layout.regions:
        known = {spelling(region): region for region in layout.regions}
        found = [next((c for c in own if spelling(c[1]) in known), None) for own in cuts]
        if missing := known.keys() - {spelling(cut[1]) for cut in found if cut}:
            raise InputError(
                f"no label starts or ends with the region {known[min(missing)]!r}, as North_LAB "
                f"does with North. Correct regions in {layout.path}."
            )
    else:
        choices = [_split_at(end, cuts) for end in (0, 1)]
        found = max(choices, key=lambda choice: sum(map(bool, choice)))
    return [
        label._replace(region=cut[1], item=cut[2]) if cut else label
        for label, cut in zip(labels, found, strict=True)
    ]


_Cut = tuple[int, str, str]
"""The end at which a region would stand, that region, and the rest of the label."""


def _cuts(label: str) -> list[_Cut]:
    """Return every way to cut a label in two, with the longest regions first."""
    parts = [(label[: m.start()], label[m.end() :]) for m in re.finditer(_JOINS, label)]
    cuts = [cut for a, b in parts if a and b for cut in ((0, a, b), (1, b, a))]
    return sorted(cuts, key=lambda cut: -len(cut[1]))


def _split_at(end: int, cuts: list[list[_Cut]]) -> list[_Cut | None]:
    """A region has a factor or a household, and a producer whose label another region has too."""
    rests: dict[str, set[str]] = defaultdict(set)
    for _, region, rest in (cut for own in cuts for cut in own if cut[0] == end):
        rests[spelling(region)].add(spelling(rest))
    peopled = {
        region: set(filter(_may_produce, own))
        for region, own in rests.items()
        if {"factor", "household"} & set(map(named_kind, own))
    }
    counts = Counter(rest for own in peopled.values() for rest in own)
    regions = {region for region, own in peopled.items() if any(counts[rest] > 1 for rest in own)}
    return [
        next((c for c in own if c[0] == end and spelling(c[1]) in regions), None) for own in cuts
    ]


def _may_produce(rest: str) -> bool:
    is_prefix = len(rest) < 2 or rest in ("act", "com", "comm") or group_kind(rest)
    return not is_prefix and named_kind(rest) in (None, "activity")
