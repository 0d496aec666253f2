"""Numbers in a matrix of times or distances that stand for "no route", or are gross outliers.

Transport software fills the cells that it finds no path for with a code, such as 99999.
"""

from collections.abc import Sequence

import numpy as np

_CODES = np.array(
    [10.0**digits - part for digits in range(3, 13) for part in (1, 0.1, 0.01)]
    + [10.0**digits for digits in range(5, 39)]
    + [2.0**bits - 1 for bits in (15, 16, 31, 32)]
    + [99.99, 99999 / 60, 999999 / 60]  # The last two were seconds or minutes, and were converted.
)
_DETOUR, _GAP = 5.0, 10.0
_MOST_DETOURS = 1000
"""Only so many of the largest cells are compared with a detour, so that the cost stays O(n²)."""


def codes_among(values: np.ndarray) -> np.ndarray:
    """Mark the usual codes, such as 999, 99999 and 1e20, where they exceed every other value."""
    ordinary = values[np.isfinite(values)]
    lowest = np.inf
    while len(ordinary) and np.isclose(top := ordinary.max(), _CODES, rtol=1e-7).any():
        lowest, ordinary = top, ordinary[ordinary < top]
    return np.isfinite(values) & (values >= lowest)


def outliers(matrix: np.ndarray, plausible: float = 0.0) -> np.ndarray:
    """Mark the cells of a square matrix that cannot be true times or distances.

    They are the usual codes; the largest values, if they are nearly equal, above `plausible` and
    10 times any other; and a cell that is 5 times the detour through some third place.
    """
    known = np.where(np.isfinite(matrix) & (matrix > 0), matrix, np.nan)
    found = codes_among(known)
    if np.isnan(known).all():
        return found
    largest = known >= 0.98 * np.nanmax(known)
    between = ~np.eye(len(matrix), dtype=bool)
    others = known[~largest & ~np.isnan(known) & between]
    if len(others) and np.nanmax(known) > max(plausible, _GAP * others.max()):
        found |= largest

    legs = np.where(between & ~np.isnan(known), known, np.inf)
    sizes = np.where(np.isfinite(legs), legs, 0.0).ravel()
    count = min(_MOST_DETOURS, int(np.count_nonzero(sizes)))
    origin, destination = np.divmod(np.argpartition(-sizes, count)[:count], len(matrix))
    direct, detour = legs[origin, destination], (legs[origin] + legs[:, destination].T).min(axis=1)
    is_code = np.isclose(direct[:, None], _CODES, rtol=1e-7).any(axis=1)
    found[origin, destination] |= direct > np.where(is_code, 1.5, _DETOUR) * detour
    return found


def describe(what: str, matrix: np.ndarray, marked: np.ndarray, places: Sequence[str]) -> str:
    """Name the largest of the marked cells, and say how far it is from the others."""
    origin, destination = divmod(int(np.where(marked, matrix, 0).argmax()), len(matrix))
    more = f" (one of {marked.sum():,} such cells)" * bool(marked.sum() > 1)
    others = matrix[~marked & np.isfinite(matrix) & (matrix > 0)]
    usual = f", where the median is {np.median(others):g}" if len(others) else ""
    return (
        f"{what} from {places[origin]} to {places[destination]} is "
        f"{matrix[origin, destination]:.10g}{more}{usual}. That looks like a code for no route, or "
        "a mistake, but it is taken at face value."
    )
