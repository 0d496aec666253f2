"""The names along a model's axes."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from scge_jax.errors import InputError, unknown


class _Sources(dict[str, str]):
    def __missing__(self, axis: str) -> str:
        return axis


SOURCE = _Sources(
    region="region",
    origin="region",
    destination="region",
    sector="sector",
    input="sector",
    activity="sector",
    factor="factor",
    household="household",
    year="year",
    shock="shock",
)
"""The set of labels that each axis runs over. `activity` has one more, `TRANSPORT`, at its end.

Any other axis of a model has a set of its own name.
"""

EVERYONE = ("all",)
"""The one label of an optional set that a model does without."""

TRANSPORT = "transport"

REGION = ("region",)
REGION_SECTOR = ("region", "sector")
ROUTE = ("origin", "destination", "sector")

Selection = Mapping[str, Any]
"""For some axes, a label, a position or a list of either. An axis left out is taken whole."""


def spelling(label: str) -> str:
    """Return a label without what people do not mean by it: letter case, spacing, Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def as_run(names: Sequence[str]) -> range | None:
    """Return the numbers of labels that are whole numbers in a row, such as years."""
    first = int(names[0]) if names[0].isdecimal() else 0
    run = range(first, first + len(names))
    return run if list(names) == list(map(str, run)) else None


class Labels:
    """A model's regions, sectors and factors. `labels[axis]` gives the names along any axis."""

    def __init__(self, sets: Mapping[str, Iterable[object]]) -> None:
        self.sets = {kind: tuple(str(name) for name in names) for kind, names in sets.items()}
        self._key = tuple(self.sets.items())
        self._hash = hash(self._key)
        self._lookups: dict[str, dict[str, int]] = {}

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Labels) and self._key == other._key

    def __reduce__(self) -> tuple[Any, ...]:
        return Labels, (self.sets,)  # A string's hash differs from one process to the next.

    def __getitem__(self, axis: str) -> tuple[str, ...]:
        names = self.sets.get(SOURCE[axis], EVERYONE)
        return (*names, TRANSPORT) if axis == "activity" else names

    def shape(self, axes: Sequence[str]) -> tuple[int, ...]:
        """Return the shape of an array over these axes."""
        return tuple(len(self[axis]) for axis in axes)

    def place(self, axes: Sequence[str], cell: Sequence[Any]) -> str:
        """Name a cell, as in "origin North, destination South, sector farm"."""
        return ", ".join(f"{axis} {self[axis][n]}" for axis, n in zip(axes, cell, strict=True))

    def position(self, axis: str, label: object) -> int:
        """Return the position along `axis` of a label, or of an integer that counts from 0."""
        names = self[axis]
        label = label.tolist() if hasattr(label, "tolist") else label
        if isinstance(label, Integral) and not isinstance(label, bool):
            if not -len(names) <= int(label) < len(names):
                if str(label) in names:  # Such as a year.
                    return names.index(str(label))
                raise InputError(
                    f"{axis} position {label} is out of range: there are {len(names)}, counted "
                    "from 0. If it is a label, write it as text."
                )
            return int(label) % len(names)
        if axis not in self._lookups:
            counts = Counter(map(spelling, names))
            loose = {
                spelling(name): n for n, name in enumerate(names) if counts[spelling(name)] == 1
            }
            self._lookups[axis] = loose | {name: n for n, name in enumerate(names)}
        for key in (label, spelling(label)) if isinstance(label, str) else ():
            if key in self._lookups[axis]:
                return self._lookups[axis][key]
        raise InputError(unknown(axis, label, names))

    def select(self, name: str, axes: Sequence[str], selection: Selection) -> list[list[int]]:
        """Return the positions that `selection` picks on each axis of the array `name`."""
        for axis in selection:
            if axis not in axes:
                raise InputError(f"{name}: {unknown('axis', axis, axes)}")
        picked = []
        for axis in axes:
            if axis not in selection:
                picked.append(list(range(len(self[axis]))))
                continue
            choice = selection[axis]
            choice = choice.tolist() if hasattr(choice, "tolist") else choice
            several = isinstance(choice, Iterable) and not isinstance(choice, str)
            positions = [self.position(axis, label) for label in (choice if several else [choice])]
            if not positions:
                raise InputError(f"{name}: the list for {axis} is empty. Leave it out to take all.")
            picked.append(list(dict.fromkeys(positions)))
        return picked
