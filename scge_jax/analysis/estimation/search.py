"""Rounds of descent, from one start or several, until nothing is left to gain.

L-BFGS alone crawls when regions differ in size by orders of magnitude. So each round after the
first runs in coordinates that make the information matrix the identity. That matrix also judges
convergence, in standard errors rather than in any parameter's unit.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from scge_jax.analysis.estimation.inference import Information
from scge_jax.analysis.estimation.optimizer import Point, Round, minimize
from scge_jax.analysis.estimation.problem import Problem
from scge_jax.analysis.memory import working_bytes

_EVALUATIONS_PER_ROUND = 30
"""And one more for every two free numbers, which is about what the information matrix costs."""
_FIRST_SCALE = 100.0
"""Of the first round's coordinates. A step that is too long is cut back, but one that is too short
never grows where the loss is concave, as it is far from the optimum."""
EXACT = 1e-20
"""A squared relative error in the fitted data that is the solver's own."""
_AIM, ENOUGH = 1e-5, 1e-3
"""The distance to the optimum in standard errors: what a round aims at, and what will do."""
_BATCH_BYTES = 2**28


class SearchResult(NamedTuple):
    """Where one search ended. `found` is None if its start has no equilibrium."""

    point: Point
    found: Information | None
    converged: bool


def tolerances(problem: Problem, errors: float, exact: float) -> np.ndarray:
    cells = sum(np.count_nonzero(np.asarray(each.weight)) for each in problem.data)
    return np.array([exact, errors**2 * 2 / cells])


def is_enough(found: Information, left: float) -> bool:
    """Say whether so little gain is `left` that the search has converged."""
    enough = tolerances(found.problem, ENOUGH, 1e3 * EXACT)
    return bool(left <= enough[0] + enough[1] * found.loss)


def stacked(items: list[Any]) -> Any:
    return jax.tree.map(lambda *arrays: np.stack(arrays), *items)


def batch_size(problem: Problem, count: int) -> int:
    each = working_bytes(problem.model) + 32 * len(problem.bounds.unit) ** 2
    return int(np.clip(_BATCH_BYTES // each, 1, min(count, 64)))


def search(
    problem: Problem,
    guesses: np.ndarray,
    starts: np.ndarray,
    adam: bool,
    most: int,
    report: Callable[[list[SearchResult]], None],
) -> list[SearchResult]:
    """Descend from each row of `guesses`, all in step, for at most `most` evaluations each."""
    aim = tolerances(problem, _AIM, EXACT)
    searches = [
        SearchResult(Point(free, np.float64(np.inf), 0 * free, starts, np.int64(0)), None, False)
        for free in guesses
    ]
    frames = dict.fromkeys(range(len(guesses)), _FIRST_SCALE * np.eye(guesses.shape[1]))
    length = _EVALUATIONS_PER_ROUND + guesses.shape[1] // 2
    size = batch_size(problem, len(guesses))
    while frames:
        going = list(frames)[:size]
        points = [searches[n].point for n in going]
        plans = [
            Round(frames[n], aim, min(length, most - int(point.evaluations)))
            for n, point in zip(going, points, strict=True)
        ]
        # Copies fill the batch, so that it compiles once.
        first, rounds = (stacked((items * size)[:size]) for items in (points, plans))
        ends = jax.device_get(minimize(problem, first, rounds, None, adam=adam))
        for n, point in zip(going, map(Point, *ends), strict=False):
            if not np.isfinite(point.loss):
                del frames[n]
                continue
            found = Information(problem, problem.bounds.values(point.free), point.starts)
            frames[n], left = found.frame()
            converged = is_enough(found, left)
            stuck = not point.loss < searches[n].point.loss
            if converged or stuck or point.evaluations >= most:
                del frames[n]
            searches[n] = SearchResult(
                point._replace(loss=found.loss, starts=found.ends), found, converged
            )
        report(searches)
    return searches
