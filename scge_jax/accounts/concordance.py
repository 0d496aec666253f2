"""Which old labels become which new ones, checked against a model's labels."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scge_jax.core.labels import Labels, spelling
from scge_jax.errors import InputError, listing, located


class Entry(NamedTuple):
    """One row of a concordance, or of a table of weights."""

    place: str
    """Where the user wrote it."""
    old: str
    new: str
    weight: float = 1.0
    sector: str | None = None

    def position(self, labels: Labels, axis: str, label: str) -> int:
        """Find one of this row's labels."""
        with located(self.place):
            return labels.position(axis, label)


class Concordance(NamedTuple):
    """Entries as the user gave them, and the file or the argument that holds them."""

    source: str
    entries: Sequence[Entry]


@dataclass(frozen=True)
class Groups:
    """The new labels in the user's order, and for each old label the position of its new one."""

    names: tuple[str, ...]
    of: np.ndarray

    def reduce(self, operation: np.ufunc, values: np.ndarray, axis: int) -> np.ndarray:
        """Combine each group's members along an axis."""
        order = np.argsort(self.of, kind="stable")
        starts = np.searchsorted(self.of[order], np.arange(len(self.names)))
        return operation.reduceat(values.take(order, axis), starts, axis)


def groups(concordance: Concordance, labels: Labels, kind: str) -> Groups:
    """Refuse a label that is unknown, given twice or left out."""
    found: dict[int, Entry] = {}
    for entry in concordance.entries:
        position = entry.position(labels, kind, entry.old)
        if position in found:
            raise InputError(
                f"{entry.place}: the {kind} {entry.old!r} is mapped twice, here to {entry.new!r} "
                f"and at {found[position].place} to {found[position].new!r}. Keep one."
                + " To share a region out, split it first."
                * (kind == "region")
            )
        if not entry.new:
            raise InputError(
                f"{entry.place}: the {kind} {entry.old!r} has no new name. Give it one."
            )
        found[position] = entry
    if missing := [name for n, name in enumerate(labels[kind]) if n not in found]:
        raise InputError(
            f"{concordance.source} leaves out the {kind}{'s' * (len(missing) > 1)} "
            f"{listing(missing)}. List every {kind}; map one that stays as it is to its own name."
        )
    spelt = first_spellings((entry.new for entry in found.values()), labels[kind])
    number = {name: n for n, name in enumerate(dict.fromkeys(spelt.values()))}
    return Groups(tuple(number), np.array([number[spelt[found[n].new]] for n in sorted(found)]))


def first_spellings(names: Iterable[str], existing: Sequence[str]) -> dict[str, str]:
    """Map each name to the way it was first spelt, unless the model tells the spellings apart."""
    counts, first = Counter(map(spelling, existing)), dict[str, str]()
    return {
        name: name if counts[spelling(name)] > 1 else first.setdefault(spelling(name), name)
        for name in names
    }
