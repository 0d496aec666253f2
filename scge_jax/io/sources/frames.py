"""pymrio's data frames as arrays, matched by their labels and never by position."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing

Pair = tuple[str, str]


def key(label: object) -> str:
    """Return a label in a form that survives pandas, which reads 01 as 1 and NA as NaN."""
    text = "na" if label != label else spelling(str(label))
    return str(int(text)) if text.isdecimal() else text


def distinct(labels: Iterable[str]) -> list[str]:
    """Return the first spelling of each label."""
    first: dict[str, str] = {}
    for label in labels:
        first.setdefault(key(label), label)
    return list(first.values())


def members(names: Iterable[str], labels: Iterable[str]) -> np.ndarray:
    """Return [name, label]: 1 where they are the same, and else 0."""
    return (np.array(list(map(key, names)))[:, None] == np.array(list(map(key, labels)))) * 1.0


def pairs_of(index: Any, name: str) -> dict[Pair, Pair]:
    """Return the region and the sector, or the category, of each row or column, by their keys."""
    if index.nlevels != 2:
        raise InputError(f"{name} must have two levels of labels: region, then sector or category.")
    pairs: dict[Pair, Pair] = {}
    for labels in index.swaplevel() if index.names[1] == "region" else index:
        region, other = ("NA" if label != label else str(label).strip() for label in labels)
        if (key(region), key(other)) in pairs:
            raise InputError(f"{name} has {region}, {other} twice. Keep one, or add the two up.")
        pairs[key(region), key(other)] = region, other
    return pairs


def numbers(frame: Any, name: str) -> np.ndarray:
    """Return a frame's values, without a copy if they are floats."""
    try:
        values = frame.to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} holds text among its numbers ({error}).") from None
    if not np.isfinite(values.sum()):
        row, column = np.unravel_index(np.isfinite(values).argmin(), values.shape)
        raise InputError(
            f"{name} has no finite number in row {frame.index[row]}, column "
            f"{frame.columns[column]}. Write 0 where there is no flow."
        )
    return values


class Industries:
    """Every sector of every region, region by region."""

    def __init__(self, regions: list[str], sectors: list[str], totals: Collection[Pair]) -> None:
        self.regions, self.sectors = regions, sectors
        pairs = [(key(region), key(sector)) for region in regions for sector in sectors]
        self._positions = {pair: n for n, pair in enumerate(pairs)} | dict.fromkeys(totals, -1)

    def arranged(self, values: np.ndarray, index: Any, name: str) -> np.ndarray:
        """Put rows with the labels `index` in this order. An absent row is 0."""
        pairs, count = pairs_of(index, name), len(self.regions) * len(self.sectors)
        if strange := [", ".join(pairs[keys]) for keys in pairs if keys not in self._positions]:
            raise InputError(
                f"{name} has labels that the industries' columns do not: {listing(strange, 3)}. "
                f"Those have the regions {listing(self.regions, 6)}. Use one code for each region "
                "and sector in all the tables."
            )
        positions = np.array([self._positions[keys] for keys in pairs])
        if np.array_equal(positions, np.arange(count)):
            return values
        whole = np.zeros((count + 1, *values.shape[1:]))
        whole[positions] = values  # The totals land in the spare last row.
        return whole[:-1]

    def rows_of(self, frame: Any, name: str) -> np.ndarray:
        """Return a frame that has a row for each industry."""
        return self.arranged(numbers(frame, name), frame.index, name)

    def columns_of(self, frame: Any, name: str) -> np.ndarray:
        """Return a frame that has a column for each industry."""
        return self.arranged(numbers(frame, name).T, frame.columns, name).T
