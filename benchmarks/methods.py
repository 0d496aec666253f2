"""scipy's root finders and a damped fixed point, each in the settings that suit it best.

Every method is stopped at the first point whose largest residual meets the tolerance, so none pays
for a stricter stopping rule of its own.
"""

import contextlib
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize

TOLERANCE = 1e-10

Function = Callable[[np.ndarray], np.ndarray]
Method = Callable[[Function, np.ndarray, Function | None], object]


class NotSolved(Exception):
    """A method diverged, gave up or ran out of time."""


class _Found(Exception):
    pass


def find_root(
    method: Method,
    residual: Function,
    start: np.ndarray,
    jacobian: Function | None = None,
    deadline: float = np.inf,
) -> np.ndarray:
    """Run a method until the largest residual is within the tolerance."""

    def watched(unknowns: np.ndarray) -> np.ndarray:
        gaps = residual(unknowns)
        if abs(gaps).max() <= TOLERANCE:
            raise _Found(unknowns.copy())
        if time.perf_counter() > deadline:
            raise NotSolved("too slow")
        return gaps

    try:
        method(watched, start, jacobian)
    except _Found as found:
        return found.args[0]
    except (ValueError, ArithmeticError) as error:
        raise NotSolved("fails") from error
    raise NotSolved("fails")


@contextlib.contextmanager
def quietly():
    """Silence the overflows and ill-conditioning of methods that are about to fail."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _fixed_point(damping, residual, unknowns, _):
    for _ in range(20_000):
        unknowns = unknowns - damping * residual(unknowns)


def _df_sane(residual, start, _):
    options = {"fatol": 0, "ftol": 0, "maxfev": 20_000}
    optimize.root(residual, start, method="df-sane", options=options)


def _krylov(inner, residual, start, _):
    settings = {"method": inner, "inner_maxiter": 60}
    options = {"fatol": 0, "maxiter": 100, "line_search": "armijo", "jac_options": settings}
    optimize.root(residual, start, method="krylov", options=options)


def _anderson(memory, residual, start, _):
    settings = {"alpha": -1.0, "M": memory, "w0": 1e-5}
    options = {"fatol": 0, "maxiter": 2000, "line_search": None, "jac_options": settings}
    optimize.root(residual, start, method="anderson", options=options)


def _hybr(exact, residual, start, jacobian):
    optimize.fsolve(residual, start, fprime=jacobian if exact else None, xtol=0, full_output=True)


def _least_squares(residual, start, jacobian):
    limits = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    optimize.least_squares(residual, start, jac=jacobian or "2-point", method="lm", **limits)


METHODS: dict[str, list[Method]] = {
    "df-sane": [_df_sane],
    "krylov": [partial(_krylov, inner) for inner in ("lgmres", "gmres")],
    "anderson": [partial(_anderson, memory) for memory in (3, 5, 10, 20)],
    "fixed point": [partial(_fixed_point, damping) for damping in (1.0, 0.7, 0.4)],
    "hybr": [partial(_hybr, exact) for exact in (True, False)],
    "least_squares": [_least_squares],
}
"""Each method, in every setting that is tried."""

DENSE = ("hybr", "least_squares")
"""Methods that factorise the whole Jacobian, and cannot be interrupted while they do."""
