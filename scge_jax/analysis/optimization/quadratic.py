"""The quadratic programme that gives each step of the search, and its convex Hessian."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import linalg

FLAT = 1e-5
"""A scaled curvature below this does not pin the instruments down."""
_NO_SLOPE, _LEAST_CURVATURE = 1e-9, 1e-9
_SOFTNESS = 1e-13
"""A constraint gives way by this times its multiplier, so that every programme has a solution."""
_BLOCK_PIVOTS = 12
_MOST_WALLS = 10


def quadratic_step(
    hessian: np.ndarray, gradient: np.ndarray, jacobian: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise g·d + d·H·d / 2, and return d and the multipliers of the constraints.

    The two rows of `limits` are the lower and upper limits of d, and then of `jacobian` times d.
    H is positive definite. Constraints that cannot be met are missed by least squares.

    This is principal pivoting on the first-order conditions: all wrong guesses of what binds are
    changed at once, and should that cycle one at a time, which ends by Murty's theorem.
    """
    count, (low, high) = len(gradient), limits
    is_step = np.arange(len(low)) < count
    system = np.block([[hessian, jacobian.T], [jacobian, -_SOFTNESS * np.eye(len(jacobian))]])
    side = np.where(is_step, 1 * (high == 0) * (low < 0) - 1 * (low == 0), 1 * (low == high))
    for turn in range(_BLOCK_PIVOTS + 20 * len(low)):
        binding = np.where(side < 0, low, np.where(side > 0, high, 0.0))
        unknown = (side == 0) == is_step
        found = np.where(is_step, binding, 0.0)
        target = np.append(-gradient, binding[count:]) - system @ found
        found[unknown] = np.linalg.solve(system[np.ix_(unknown, unknown)], target[unknown])
        image = system @ found
        level = np.where(is_step, found, image)
        multiplier = np.append(-gradient - image[:count], found[count:])
        entering = (side == 0) * (1 * (level > high) - 1 * (level < low))
        wrong = np.flatnonzero((entering != 0) | ((side * multiplier < 0) & (low < high)))
        if not wrong.size:
            break
        wrong = wrong if turn < _BLOCK_PIVOTS else wrong[:1]
        side[wrong] = entering[wrong]
    return np.clip(found[:count], low[:count], high[:count]), found[count:]


class Curvature(NamedTuple):
    """The Hessian of the Lagrangian, in the directions that leave what binds as it is."""

    convex: np.ndarray
    """A positive definite matrix that is the same there, wherever the Hessian is convex."""
    eigenvalues: np.ndarray
    """In rising order, with each instrument scaled so that a typical one is 1."""
    directions: np.ndarray
    """A row for each eigenvalue, whose largest entry is 1 in size."""
    lengths: np.ndarray
    """The multiple of each direction along which the curvature is its eigenvalue."""


def reduced_curvature(
    hessian: np.ndarray,
    gradient: np.ndarray,
    binding: np.ndarray,
    loose: np.ndarray,
    effects: np.ndarray,
) -> Curvature:
    """Analyse the Hessian for the `loose` instruments, along the constraints that are `binding`.

    Each instrument is scaled by its effect first. Those of small flows are many orders of
    magnitude below the others, and would be lost in rounding.
    """
    scale = np.sqrt(effects)
    basis = np.eye(len(scale))[:, loose]
    if binding.size and loose.any():
        rows = binding[:, loose] / scale[loose]
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        basis = basis @ linalg.null_space(rows / np.where(lengths > 0, lengths, 1), rcond=1e-9)
    eigenvalues, vectors = np.linalg.eigh(basis.T @ (hessian / np.outer(scale, scale)) @ basis)
    vectors = (basis @ vectors).T
    directions = vectors / scale
    lengths = np.abs(directions).max(axis=1, initial=0)
    # Where the slope is only noise too, a true Newton step would be noise over noise.
    level = (np.abs(eigenvalues) < FLAT) & (np.abs(directions @ gradient) * lengths < _NO_SLOPE)
    convex = np.where(level, 1.0, np.abs(eigenvalues).clip(_LEAST_CURVATURE))
    matrix = np.eye(len(scale)) + vectors.T * (convex - 1) @ vectors
    matrix *= np.outer(scale, scale)
    return Curvature(matrix, eigenvalues, directions / lengths[:, None], lengths)


def way_down(curvature: Curvature, walls: np.ndarray) -> np.ndarray | None:
    """Return a direction d of negative curvature with walls · d ≥ 0, or None if there is none.

    The walls are limits that are reached but do not bind. The least curvature within them is an
    eigenvalue on one of their faces, so every face is tried. If there are too many for that, the
    walls are left out, and the point then passes for no optimum.
    """
    if not (curvature.eigenvalues < -FLAT).any():
        return None
    basis = curvature.directions * curvature.lengths[:, None]
    rows = walls[: len(walls) * (len(walls) <= _MOST_WALLS)] @ basis.T
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
    for touched in itertools.product([0, 1], repeat=len(rows)):
        face = linalg.null_space(rows[np.flatnonzero(touched)], rcond=1e-9)
        eigenvalues, vectors = np.linalg.eigh(face.T * curvature.eigenvalues @ face)
        for vector, sign in itertools.product((face @ vectors).T[eigenvalues < -FLAT], (1, -1)):
            if (sign * rows @ vector > -1e-9).all():
                return sign * vector @ basis
    return None
