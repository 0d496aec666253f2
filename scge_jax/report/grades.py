"""The classes in which a map shows its values."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scge_jax.report.wording import exact, number

_SHARES = (0.25, 0.5, 0.75)
_NEGLIGIBLE = 0.02
_MOST_OUTLIERS, _OUTLYING = 4, 3
"""So many of the largest sizes may be outliers: those that are so many times all the others."""


class Grades(NamedTuple):
    """Values in the classes that occur, the highest first."""

    kinds: np.ndarray
    """Each value's class."""
    names: list[str]
    depths: list[int | None]
    """Of each class: from 4 for the largest rises, through 0, to −4. None is for no value."""

    def colours(self, scale: Sequence[str], unknown: str) -> list[str]:
        """Pick from nine colours, which run from the largest rise to the largest fall."""
        return [unknown if depth is None else scale[4 - depth] for depth in self.depths]


def graded(values: np.ndarray) -> Grades:
    """Class rises and falls alike, by their sizes.

    Equal steps would give an outlier the whole scale, and quantiles would spend it on the many
    small changes. So each limit is the geometric mean of the two, both taken in square roots.
    """
    sizes = np.abs(np.nan_to_num(values))
    limits = _limits(np.sort(sizes[sizes > 0])) if sizes.any() else [math.inf]
    steps = np.sign(np.nan_to_num(values)).astype(int) * np.searchsorted(limits, sizes, "right")
    used, kinds = np.unique(np.where(np.isnan(values), 5, -steps), return_inverse=True)
    depths = [0, *np.linspace(4, 1, len(limits))[::-1].round().astype(int).tolist()]
    grades = Grades(kinds, [], [])
    for kind, step in enumerate((-used).tolist()):
        if step == -5:
            grades.names.append("no value")
            grades.depths.append(None)
        else:
            grades.names.append(_name(values[kinds == kind], step, limits, steps))
            grades.depths.append(int(np.sign(step)) * depths[abs(step)])
    return grades


def _limits(sizes: np.ndarray) -> list[float]:
    """Return the least size in each class. Those below the first count as no change."""
    shares = np.cumsum(np.sqrt(sizes)) / np.sqrt(sizes).sum()
    least, *quantiles = sizes[np.searchsorted(shares, (_NEGLIGIBLE, *_SHARES))]
    top = min(sizes[-1], _OUTLYING * sizes[-1 - min(len(sizes) // 100, _MOST_OUTLIERS)])
    least = max(min(least, quantiles[1] / 10), top / 1000, sizes[0])
    steps = (least**0.5 + (top**0.5 - least**0.5) * np.array(_SHARES)) ** 2
    others = np.sqrt(steps * quantiles)
    slack = max(others[-1] - least, 0) / 6
    limits: list[float] = []
    for size in (least, *others):
        for digits in range(1, 5):
            unit = 10.0 ** (math.floor(math.log10(size)) + 1 - digits)
            limit = float(f"{math.floor(size / unit * (1 + 1e-12)) * unit:.6g}")
            if size - limit <= min(slack or size, size / 2):
                break
        if not limits or limit - limits[-1] > min(slack, limits[-1] / 4):
            limits.append(min(limit, size))
    return limits


def _name(members: np.ndarray, step: int, limits: list[float], steps: np.ndarray) -> str:
    """A class with no neighbour beyond it ends at its largest value, which shows its reach."""

    def written(limit: float) -> str:
        return exact(limit) if 1e-4 <= abs(limit) < 1e6 else number(limit)

    if not members.any():
        return "0"
    if step == 0:
        ends = -limits[0] * (members.min() < 0), limits[0] * (members.max() > 0)
        return " to ".join(map(written, ends))
    inner, end = math.copysign(limits[abs(step) - 1], step), members[np.abs(members).argmax()]
    outer = number(end)
    if step + np.sign(step) in steps:
        outer = written(math.copysign(limits[abs(step)], step))
    elif outer == number(members[np.abs(members).argmin()]):
        return outer
    return f"{written(inner)} to {outer}" if step > 0 else f"{outer} to {written(inner)}"
