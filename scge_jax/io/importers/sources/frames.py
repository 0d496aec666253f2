"""pymrio's data frames as arrays, matched by their labels and never by position."""

from itertools import product
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.totals import aggregates
from scge_jax.core.labels import spelling
from scge_jax.core.parameters import check_size
from scge_jax.errors import InputError, listing


def _numbers(frame: Any, name: str) -> np.ndarray:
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
    """The regions and sectors of the columns of Z or A, without those that add up others."""

    def __init__(self, square: Any, name: str, log: AdjustmentLog) -> None:
        self._spellings: dict[tuple[int, str], str] = {}
        columns, rows = self.pairs(square.columns, name), self.pairs(square.index, name)
        values, kept, self._totals = _numbers(square, name), [], []
        for down, across in zip(rows.T, columns.T, strict=True):
            names = list(dict.fromkeys([*across, *down]))
            sellers, buyers = (np.array(names)[:, None] == side for side in (down, across))
            merged = sellers @ values @ buyers.T
            merged[~sellers.any(axis=1)] = merged[:, ~buyers.any(axis=1)] = np.nan
            if summed := [names[n] for n in aggregates(names, merged)] if name == "Z" else []:
                log.found.append(f"totals in Z, which are not counted: {listing(summed)}.")
            self._totals.append(summed)
            kept.append([label for label in dict.fromkeys(across) if label not in summed])
        self.regions, self.sectors = regions, sectors = kept
        check_size("trade", (len(regions), len(regions), len(sectors)))
        if len(regions) * len(sectors) > 2 * len(columns):
            raise InputError(
                f"the regions of {name} have different sectors, {len(sectors):,} in all. Rename or "
                "aggregate them in pymrio, so that one list of sectors serves every region."
            )

    def label(self, level: int, label: object) -> str:
        """Return a label as it was first spelt. pandas reads 01 as 1, and NA as NaN."""
        text = "NA" if label != label else str(label).strip()
        key = str(int(text)) if text.isdecimal() else spelling(text)
        return self._spellings.setdefault((level, key), text)

    def pairs(self, index: Any, name: str) -> np.ndarray:
        """Return the region and the sector, or the category, of each row or column."""
        if index.nlevels != 2:
            raise InputError(f"{name} needs two levels of labels: region, then sector or category.")
        index = index.swaplevel() if index.names[1] == "region" else index
        pairs = index.map(lambda pair: tuple(map(self.label, (0, 1), pair)))
        for region, other in pairs[pairs.duplicated()]:
            raise InputError(f"{name} has {region}, {other} twice. Keep one, or add the two up.")
        return np.array(pairs.tolist(), dtype=object).reshape(-1, 2)

    def arranged(self, values: np.ndarray, index: Any, name: str) -> np.ndarray:
        """Put rows with the labels `index` in order, region by region. An absent row is 0."""
        places = {pair: n for n, pair in enumerate(product(self.regions, self.sectors))}
        pairs = self.pairs(index, name)
        positions = np.array([places.get((region, sector), -1) for region, sector in pairs])
        is_total = np.isin(pairs[:, 0], self._totals[0]) | np.isin(pairs[:, 1], self._totals[1])
        if strange := list(map(", ".join, pairs[(positions < 0) & ~is_total])):
            raise InputError(
                f"{name} has labels that the industries' columns do not: {listing(strange, 3)}. "
                f"Those have the regions {listing(self.regions, 6)}. Use one code for each region "
                "and sector in all the tables."
            )
        if np.array_equal(positions, range(len(places))):
            return values
        whole = np.zeros((len(places) + 1, *values.shape[1:]))
        whole[positions] = values  # The totals land in the spare last row.
        return whole[:-1]

    def rows_of(self, frame: Any, name: str) -> np.ndarray:
        """Return a frame that has a row for each industry."""
        return self.arranged(_numbers(frame, name), frame.index, name)

    def columns_of(self, frame: Any, name: str) -> np.ndarray:
        """Return a frame that has a column for each industry."""
        return self.arranged(_numbers(frame, name).T, frame.columns, name).T
