"""Division in tables that have empty cells."""

import numpy as np


def ratio(
    top: np.ndarray | float, bottom: np.ndarray, otherwise: np.ndarray | float = 0.0
) -> np.ndarray:
    """Return top / bottom, or `otherwise` where bottom is 0."""
    return np.where(bottom != 0, top / np.where(bottom != 0, bottom, 1), otherwise)


def shares(amounts: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    """Return shares along the second axis, or `otherwise` where the sum is not above 0."""
    return ratio(amounts, amounts.sum(axis=1, keepdims=True).clip(min=0), otherwise)
