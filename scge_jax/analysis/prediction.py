"""Where each scenario of a long sweep starts: on a polynomial through a few that were solved first.

An equilibrium moves smoothly with a handful of inputs, so the polynomial gives most of its digits,
and the search only adds the rest. The residual still decides when a scenario is solved.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from scge_jax.analysis.scenarios import Column
from scge_jax.core.parameters import namespace
from scge_jax.solver.system import pytree, static

_FEWEST_UNKNOWNS = 40
"""With fewer, a scenario is solved in less time than the fit would save."""
_DEGREES = range(2, 13)
_MOST_TERMS = 130
_SCENARIOS_PER_TERM = 20
_CANDIDATES_PER_TERM = 10
_MOST_COEFFICIENTS = 2**23
_CHECKS = 6
_LEAST_GAIN = 10
"""In scenarios that it was not fitted to, it must be so many times nearer than the base's root."""


@pytree
class Prediction:
    """The move of the unknowns from the base's root, as a sum of Chebyshev polynomials."""

    lowest: Any
    highest: Any
    """Of each input. Beyond them the prediction stays as it is there."""
    coefficients: Any
    """[term, unknown]."""
    degree: int = static()

    def terms(self, values: Sequence[Any]) -> Any:
        """Return [scenario, term], from each change's values. Positive inputs enter in logs."""
        xp = namespace(*values, self.lowest)
        inputs = xp.concatenate([each.reshape(len(each), -1) for each in values], axis=1).T
        ends = self.lowest[:, None], self.highest[:, None]
        inputs, low, high = (
            xp.where(ends[0] > 0, xp.log(xp.where(ends[0] > 0, each, 1.0)), each)
            for each in (xp.clip(inputs, *ends), *ends)
        )
        series = [xp.ones_like(inputs), 2 * (inputs - low) / (high - low + (high == low)) - 1]
        while len(series) <= self.degree:
            series.append(2 * series[1] * series[-1] - series[-2])
        powers, table = _powers(len(inputs), self.degree), xp.stack(series, axis=1)
        return reduce(xp.multiply, (table[n][own] for n, own in enumerate(powers))).T

    def moves(self, values: Sequence[Any]) -> Any:
        """Return [scenario, unknown]."""
        return self.terms(values) @ self.coefficients


def _powers(inputs: int, degree: int) -> np.ndarray:
    """Return each input's degree in each term, [input, term]."""
    products = itertools.combinations_with_replacement(range(inputs + 1), degree)
    return np.array([np.bincount(each, minlength=inputs + 1)[1:] for each in products]).T


def fitted(
    columns: Sequence[Column],
    count: int,
    unknowns: int,
    solve: Callable[[Prediction, list[np.ndarray]], np.ndarray],
) -> Prediction | None:
    """Return a prediction, unless the scenarios are too few for their inputs.

    `solve` returns the true moves of some scenarios, with NaN for a failure. A poor prediction is
    returned blank, with coefficients of 0, so that the sweep needs no second program.
    """
    if unknowns < _FEWEST_UNKNOWNS:
        return None
    inputs = sum(column.values[0].size for column in columns)
    most = min(count // _SCENARIOS_PER_TERM, _MOST_TERMS, _MOST_COEFFICIENTS // unknowns)
    if not (degree := max((d for d in _DEGREES if math.comb(inputs + d, d) <= most), default=0)):
        return None
    size = math.comb(inputs + degree, degree)
    rows = np.random.default_rng(0).integers(count, size=_CANDIDATES_PER_TERM * size)
    values = [column.among(rows) for column in columns]
    given = [column.values.reshape(len(column.values), -1) for column in columns]
    low, high = (np.concatenate([end(each, axis=0) for each in given]) for end in (np.min, np.max))
    if not np.isfinite([low, high]).all():
        return None
    blank = Prediction(low, high, np.zeros((size, unknowns)), degree)
    terms = blank.terms(values)
    chosen = _spread_out(terms)
    picked = [*chosen, *np.setdiff1d(np.arange(len(rows)), chosen)[:_CHECKS]]
    moves, terms = solve(blank, [each[picked] for each in values]), terms[picked]
    solved, is_check = np.isfinite(moves).all(axis=1), np.arange(len(picked)) >= len(chosen)
    fit, check = solved & ~is_check, solved & is_check
    if not (fit.any() and check.any()):
        return blank
    coefficients = np.linalg.pinv(terms[fit]) @ moves[fit]
    misses = terms[check] @ coefficients - moves[check]
    is_good = _LEAST_GAIN * np.abs(misses).max() <= np.abs(moves[check]).max()
    return replace(blank, coefficients=coefficients) if is_good else blank


def _spread_out(terms: np.ndarray) -> list[int]:
    """Pick scenarios through which the polynomial swings little: each the least like those before.

    These are approximate Fekete points, by Gram-Schmidt with pivoting.
    """
    rest, chosen = terms.copy(), list[int]()
    while (lengths := np.einsum("st,st->s", rest, rest)).max() > 1e-12:
        chosen.append(best := int(lengths.argmax()))
        rest -= np.outer(np.einsum("st,t->s", rest, rest[best] / lengths[best]), rest[best])
    return chosen
