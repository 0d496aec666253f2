"""The time of a trip within a zone, which stays off the links."""

import numpy as np

from scge_jax.transport.network.network import Network


def half_nearest(cost: np.ndarray) -> np.ndarray:
    """Return half of each zone's cost to or from the nearest other zone."""
    others = np.where(np.eye(len(cost), dtype=bool) | (cost == 0), np.inf, cost)
    nearest = np.minimum(others, others.T).min(axis=1)
    return np.where(np.isfinite(nearest), nearest / 2, 0.0)


def intrazonal_time(network: Network, times: np.ndarray, default: np.ndarray) -> np.ndarray:
    """Return each zone's `internal_time`, or else the diagonal of `times`, or else the default."""
    own, given = np.diag(times), network.zones.internal_time
    return np.where(np.isnan(given), np.where(np.isfinite(own) & (own > 0), own, default), given)
