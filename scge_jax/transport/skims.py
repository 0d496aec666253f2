"""Signs that a project's matrix has another unit, or another order of zones, than the base's.

A project changes some cells of a matrix, mostly in one direction. The comparisons here are in
logarithms, over the pairs of different zones that both matrices give a value above 0.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import optimize
from scipy.spatial import distance

from scge_jax.errors import listing

_CLOSER = 3.0
"""A rearranged matrix must fit the base so many times better, before it counts as evidence."""
_QUANTILES, _FEW_ZONES = 12, 7


def _logs(matrix: np.ndarray) -> np.ndarray:
    usable = np.isfinite(matrix) & (matrix > 0) & ~np.eye(len(matrix), dtype=bool)
    return np.log(np.where(usable, matrix, np.nan))


def misfit(base: np.ndarray, new: np.ndarray) -> float:
    """Return the mean of |log(new / base)|, which is infinite if they share no cell."""
    gaps = np.abs(_logs(new) - _logs(base))
    return np.inf if np.isnan(gaps).all() else float(np.nanmean(gaps))


def common_factor(base: np.ndarray, new: np.ndarray, least: float) -> float | None:
    """Return the factor by which nearly every cell changes, if it is beyond `least` either way.

    Where the cells do not agree on it to 10%, or there are only two, it must be beyond 10.
    """
    changes = _logs(new) - _logs(base)
    if not len(changes := changes[~np.isnan(changes)]):
        return None
    middle = np.median(changes)
    agree = len(changes) > 2 and np.mean(np.abs(changes - middle) < 0.1) >= 0.6
    sizes = np.exp(np.sign(middle) * changes)
    found = (agree and np.mean(sizes > least) > 0.9) or np.mean(sizes > max(least, 10.0)) >= 0.6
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
    if min(changes.max(), -changes.min()) < 0.05:  # A reordering raises some cells and cuts others.
        return ""
    match = _exact_match(old, now)
    if not len(moved := np.flatnonzero(match != np.arange(len(match)))):
        match = optimize.linear_sum_assignment(distance.cdist(_profile(now), _profile(old)))[1]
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


def _exact_match(old: np.ndarray, now: np.ndarray) -> np.ndarray:
    """Try every order of a few zones, for one that leaves most cells exactly as they were."""
    count = len(old)
    if count > _FEW_ZONES:
        return np.arange(count)
    orders = np.array(list(itertools.permutations(range(count))))
    kept = (np.abs(now - old[orders[:, :, None], orders[:, None, :]]) < 1e-6).sum(axis=(1, 2))
    return orders[kept.argmax() if 2 * kept.max() > count * (count - 1) else 0]


def _profile(logs: np.ndarray) -> np.ndarray:
    filled = np.nan_to_num(logs, nan=np.nanmin(logs))
    ranks = np.unique(np.linspace(0, len(logs) - 1, _QUANTILES).round().astype(int))
    return np.hstack([np.sort(side, axis=1)[:, ranks] for side in (filled, filled.T)])


def is_scrambled(base: np.ndarray, new: np.ndarray) -> bool:
    """Say whether a fifth of all pairs rise by over a quarter, while as many fall by as much."""
    changes = _logs(new) - _logs(base)
    changes = changes[~np.isnan(changes)] / np.log(1.25)
    return len(changes) >= 20 and bool(min(np.mean(changes > 1), np.mean(changes < -1)) >= 0.2)
