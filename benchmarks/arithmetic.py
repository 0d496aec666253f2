"""The array operations that the baselines are written in. `jax_peers` has the same set in JAX."""

import numpy as np


class InNumPy:
    """Functions that take `out` work in place, and sums are BLAS products."""

    add, multiply, divide = np.add, np.multiply, np.divide
    exp, expm1, log, log1p = np.exp, np.expm1, np.log, np.log1p
    concatenate, where, vecdot = np.concatenate, np.where, np.vecdot

    @staticmethod
    def room(like):
        """Return an array to work in."""
        return np.empty(like.shape)

    @staticmethod
    def total(routes):
        """Return Σ_r routes[i,s,r]."""
        return routes @ np.ones(routes.shape[-1])

    @staticmethod
    def over_origins(routes, values):
        """Return Σ_r routes[i,s,r] values[i,r]."""
        return (routes @ values[:, :, None])[:, :, 0]

    @staticmethod
    def over_buyers(routes, values):
        """Return Σ_s routes[i,s,r] values[i,s]."""
        return (values[:, None, :] @ routes)[:, 0]


class Arrays:
    """Equations whose attributes are arrays, further `Arrays`, or constants that shape the code."""

    xp = InNumPy


def part(top, bottom):
    """Return top / bottom, and 0 where the bottom is 0."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)
