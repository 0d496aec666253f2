"""Fitting again on data whose clusters get random weights, in batches under `vmap`.

Exponential weights (Rubin's Bayesian bootstrap) have the mean and variance of resampling's counts,
but are never 0, so no replication loses the cells that identify a number.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from scge_jax.analysis.estimation.optimizer import Point, Round, minimize
from scge_jax.analysis.estimation.problem import Problem
from scge_jax.analysis.estimation.search import (
    ENOUGH,
    EXACT,
    SearchResult,
    batch_size,
    stacked,
    tolerances,
)
from scge_jax.analysis.progress import progress_bar
from scge_jax.analysis.workers import cores, distribute

_MOST_EVALUATIONS = 100


class _Job(NamedTuple):
    problem: Problem
    points: Point
    plans: Round
    clusters: np.ndarray
    enough: np.ndarray


def bootstrapped(
    best: SearchResult,
    clusters: np.ndarray | None,
    count: int,
    seed: int,
    scheduler: Any,
    progress: bool | None,
) -> np.ndarray:
    """Return the estimates of each replication. NaN is a failure."""
    assert best.found is not None
    problem = best.found.problem
    cells = sum(each.values.size for each in problem.data)
    clusters = np.arange(cells) if clusters is None else clusters
    random, size = np.random.default_rng(seed), batch_size(problem, count)
    enough = tolerances(problem, 10 * ENOUGH, 1e3 * EXACT)
    plans = stacked([Round(best.found.frame()[0], enough / 100, _MOST_EVALUATIONS)] * size)
    points = stacked([best.point._replace(evaluations=np.int64(0))] * size)
    shape, found = (size, clusters.max() + 1), np.empty((count, len(best.point.free)))
    tasks = ((first, (random.exponential(size=shape),)) for first in range(0, count, size))
    with progress_bar(count, "replications", progress) as bar:

        def keep(first: int, values: np.ndarray) -> None:
            found[first : first + size] = values[: count - first]
            bar.update(min(size, count - first))

        job = _Job(problem, points, plans, clusters, enough)
        distribute(_refit, job, tasks, keep, scheduler, min(2, cores()))
    return found


def _refit(job: _Job, draws: np.ndarray) -> np.ndarray:
    shapes = [each.values.shape for each in job.problem.data]
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])
    parts = zip(np.split(draws[:, job.clusters], ends[:-1], axis=1), shapes, strict=True)
    weights = [part.reshape(len(draws), *shape) for part, shape in parts]
    found = jax.device_get(minimize(job.problem, job.points, job.plans, weights, adam=False))
    limit = job.enough[0] + job.enough[1] * found.loss
    converged = (np.sum(found.slope**2, axis=1) <= limit) & np.isfinite(found.loss)
    return np.where(converged[:, None], job.problem.bounds.values(found.free), np.nan)
