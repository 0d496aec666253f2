"""Signs that a project's matrix has another unit, or another order of zones, than the base's.

A project changes some cells of a matrix, mostly in one direction. The comparisons here are in
logarithms, over the pairs of different zones that both matrices give a value above 0.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from scge_jax.errors import listing

_CLOSER = 3.0
"""A rearranged matrix must fit the base so many times better, before it counts as evidence."""
_QUANTILES, _FEW_ZONES = 12, 7


def _logs(matrix: np.ndarray, within: bool = False) -> np.ndarray:
    usable = np.isfinite(matrix) & (matrix > 0) & (within | ~np.eye(len(matrix), dtype=bool))
    return np.log(np.where(usable, matrix, np.nan))


def misfit(base: np.ndarray, new: np.ndarray) -> float:
    """Return the mean of |log(new / base)|, which is infinite if they share no cell."""
    gaps = np.abs(_logs(new) - _logs(base))
    return np.inf if np.isnan(gaps).all() else float(np.nanmean(gaps))


def common_factor(base: np.ndarray, new: np.ndarray, least: float) -> float | None:
    """Return the factor by which nearly every cell changes, if it is beyond `least` either way.

    Half of the cells must agree on it to 10%, and hardly any stay as they were. Otherwise, or if
    there are only two, it must be beyond 8. With two zones, the cells within them count too.
    """
    changes = _logs(new, len(base) == 2) - _logs(base, len(base) == 2)
    if len(base) == 2 and np.allclose(np.nan_to_num(changes.diagonal()), 0):
        np.fill_diagonal(changes, np.nan)  # A project that leaves them out has the base's.
    if not len(changes := changes[~np.isnan(changes)]):
        return None
    ordered = np.sort(changes)
    alike = np.searchsorted(ordered, ordered + 0.1) - np.searchsorted(ordered, ordered - 0.1)
    middle = np.median(ordered[alike == alike.max()] if len(ordered) < 20 else ordered)
    sizes = np.exp(np.sign(middle) * changes)
    agree = len(changes) > 2 and 2 * alike.max() >= len(changes) and np.exp(abs(middle)) > least
    # A project's own cuts add to a factor below 1, and take from one above it.
    agree &= np.mean(sizes > least if middle < 0 else np.abs(changes) > 0.02) > 0.9
    found = agree or np.mean(sizes > max(least, 8.0)) >= 0.6
    return float(np.exp(middle)) if found else None


def is_transposed(base: np.ndarray, new: np.ndarray) -> bool:
    """Say whether the differences between the two directions of each pair are reversed."""
    before, after = (logs - logs.T for logs in (_logs(base), _logs(new)))
    both = ~np.isnan(before + after)
    before, after = before[both], after[both]
    if np.sum(before * after < -1e-12) < 6:  # Fewer than three pairs could turn by chance.
        return not np.allclose(new, base) and np.allclose(new, base.T)
    return bool(_CLOSER * np.abs(after + before).sum() < np.abs(after - before).sum())


def displaced_zones(base: np.ndarray, new: np.ndarray, zones: Sequence[str]) -> str:
    """Name the zones whose rows and columns fit those of another zone of the base, if any do.

    Many zones are matched by the quantiles of their rows and columns, which no reordering changes.
    """
    old, now = _logs(base), _logs(new)
    changes = np.nan_to_num(now - old)
    if not len(moved := np.flatnonzero((match := _best_order(base, new)) != np.arange(len(old)))):
        if min(changes.max(), -changes.min()) < 0.05:  # A reordering raises cells and cuts others.
            return ""
        match = scipy.optimize.linear_sum_assignment(
            scipy.spatial.distance.cdist(_profile(now), _profile(old))
        )[1]
        as_given, as_matched = (
            np.nansum(gaps, axis=0) + np.nansum(gaps, axis=1)
            for gaps in (np.abs(changes), np.abs(now - old[np.ix_(match, match)]))
        )
        moved = np.flatnonzero((match != np.arange(len(match))) & (_CLOSER * as_matched < as_given))
        if len(moved) < 2 or abs(changes[moved].sum()) > 0.8 * np.abs(changes[moved]).sum():
            return ""
    return listing(
        (f"{zones[n]} resembles the base's {zones[match[n]]}" for n in moved.tolist()), 4
    )


def _best_order(base: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Try every order of a few zones, for one that fits the base far better than the given one.

    It must leave most cells exactly as they were, or all those within zones, or else change all by
    much the same factor.
    """
    if (count := len(base)) > _FEW_ZONES:
        return np.arange(count)
    orders = np.array(list(itertools.permutations(range(count))))
    changes = _logs(new, True) - _logs(base, True)[orders[:, :, None], orders[:, None, :]]
    within = (np.abs(np.diagonal(changes, axis1=1, axis2=2)) < 1e-6).all(axis=1)
    changes = changes[:, ~np.eye(count, dtype=bool)]
    kept = (np.abs(changes) < 1e-6).sum(axis=1)
    if within.any() and not within[0]:
        return orders[np.where(within, kept, -1).argmax()]
    if not (changes[0] > 0.02).any() or not (changes[0] < -0.02).any():
        return orders[0]
    if 2 * kept.max() > count * (count - 1) or (kept.max() > 1 and not kept[0]):
        return orders[kept.argmax()]
    spread = np.nan_to_num(np.std(changes, axis=1), nan=np.inf)
    return orders[spread.argmin() if _CLOSER * spread.min() < spread[0] < np.inf else 0]


def _profile(logs: np.ndarray) -> np.ndarray:
    filled = np.nan_to_num(logs, nan=np.nanmin(logs))
    ranks = np.unique(np.linspace(0, len(logs) - 1, _QUANTILES).round().astype(int))
    return np.hstack([np.sort(side, axis=1)[:, ranks] for side in (filled, filled.T)])


def is_scrambled(base: np.ndarray, new: np.ndarray) -> bool:
    """Say whether a fifth of all pairs rise by over a quarter, while as many fall by as much."""
    changes = _logs(new) - _logs(base)
    changes = changes[~np.isnan(changes)] / np.log(1.25)
    return len(changes) >= 20 and bool(min(np.mean(changes > 1), np.mean(changes < -1)) >= 0.2)
