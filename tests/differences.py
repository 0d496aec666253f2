"""Finite differences, to which the tests hold derivatives."""

import numpy as np


def central_difference(function, step=1e-4):
    """Return the slope of a function of one number at 0, to fourth order."""
    near, far = (np.asarray(function(h)) - np.asarray(function(-h)) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step)
