"""scipy's root finders and two iterations in NumPy, each in the settings that suit it best.

Every method is stopped at the first point whose largest residual meets the tolerance, so none pays
for a stricter stopping rule of its own.
"""

import contextlib
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from benchmarks.arithmetic import Arrays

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
    reach: np.ndarray | None = None,
) -> np.ndarray:
    """Run a method until the largest residual is within the tolerance.

    The method sees each gap times its `reach`. The tolerance holds for the gap itself.
    """

    def watched(unknowns: np.ndarray) -> np.ndarray:
        gaps = residual(unknowns)
        if abs(gaps).max() <= TOLERANCE:
            raise _Found(unknowns.copy())
        if time.perf_counter() > deadline:
            raise NotSolved("too slow")
        return gaps if reach is None else reach * gaps

    try:
        method(watched, start, jacobian)
    except _Found as found:
        return found.args[0]
    except (ValueError, ArithmeticError) as error:
        raise NotSolved("fails") from error
    raise NotSolved("fails")


class Form(NamedTuple):
    """One way to put a model's equations to a method."""

    gaps: str
    """The name of a baseline's function."""
    stride: float = 1.0
    """Multiplies the steps of factor prices and the exchange rate."""


class Baseline(Arrays):
    """A model's equations. A subclass gives `start`, `residual` and `finish`."""

    FORMS = (Form("residual"),)
    jacobian = None

    def shock(self) -> None:
        """Do the work that a scenario needs only once."""

    def reach(self, stride: float) -> np.ndarray | None:
        """Return the step of an iteration for each unit of a gap, or None for 1."""

    def root(self, form: Form, method: Method, deadline: float = np.inf) -> np.ndarray:
        """Return the unknowns in equilibrium, from `start`."""
        self.shock()
        gaps, reach = getattr(self, form.gaps), self.reach(form.stride)
        return find_root(method, gaps, self.start, self.jacobian, deadline, reach)

    def solve(self, form: Form, method: Method, deadline: float = np.inf) -> dict[str, np.ndarray]:
        """Return all results, from `start`."""
        return self.finish(self.root(form, method, deadline))


@contextlib.contextmanager
def quietly():
    """Silence the overflows and ill-conditioning of methods that are about to fail."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _fixed_point(damping, residual, unknowns, _):
    for _ in range(20_000):
        unknowns = unknowns - damping * residual(unknowns)
        if unknowns[0] != unknowns[0]:
            return


def accelerated(memory, residual, unknowns, _):
    """Anderson's acceleration of the fixed point, without the overhead of scipy's."""
    gap_changes, moves = np.zeros((2, memory, unknowns.size))
    gram, gaps = np.eye(memory), residual(unknowns)
    unknowns = target = unknowns - gaps
    for turn in range(2000):
        slot, old_gaps, old_target, gaps = turn % memory, gaps, target, residual(unknowns)
        target = unknowns - gaps
        gap_changes[slot], moves[slot] = gaps - old_gaps, target - old_target
        gram[slot] = gram[:, slot] = gap_changes @ gap_changes[slot]
        gram[slot, slot] *= 1 + 1e-10
        unknowns = target - lapack.dgesv(gram, gap_changes @ gaps)[2] @ moves
        if unknowns[0] != unknowns[0]:
            return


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


DAMPINGS = (1.0, 1.2, 1.5, 0.7, 0.4)
"""Of the fixed point. Above 1 it over-relaxes."""

METHODS: dict[str, list[Method]] = {
    "accelerated fixed point": [partial(accelerated, memory) for memory in (10, 3, 5, 20)],
    "df-sane": [_df_sane],
    "krylov": [partial(_krylov, inner) for inner in ("lgmres", "gmres")],
    "anderson": [partial(_anderson, memory) for memory in (10, 3, 5, 20)],
    "fixed point": [partial(_fixed_point, damping) for damping in DAMPINGS],
    "hybr": [partial(_hybr, exact) for exact in (True, False)],
    "least_squares": [_least_squares],
}
"""Each method, in every setting that is tried."""

DENSE = ("hybr", "least_squares")
"""Methods that factorise the whole Jacobian, and cannot be interrupted while they do."""
