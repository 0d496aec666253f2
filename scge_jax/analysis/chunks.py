"""Solving a run of a sweep's scenarios, in chunks under `vmap`, in any thread or process."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from scge_jax.analysis.diagnostics import with_flags_tested
from scge_jax.analysis.equilibrium import equilibrate
from scge_jax.analysis.prediction import Prediction
from scge_jax.core.change import Update, changed_values
from scge_jax.core.model import Model
from scge_jax.errors import InputError, without_notes
from scge_jax.solver.dense import LARGEST_UNROLLED
from scge_jax.solver.implicit import nan_unless
from scge_jax.solver.root import Base
from scge_jax.solver.system import Status
from scge_jax.xla.batch_last import column_major
from scge_jax.xla.compiling import program
from scge_jax.xla.control import vmap_one


class Solved(NamedTuple):
    """Some scenarios' results, and how each ended."""

    results: dict[str, np.ndarray]
    residual: np.ndarray
    codes: np.ndarray

    @classmethod
    def empty(cls, count: int, shapes: Mapping[str, tuple[int, ...]]) -> "Solved":
        """Return room for so many scenarios."""
        results = {name: np.empty((count, *shape)) for name, shape in shapes.items()}
        return cls(results, np.empty(count), np.empty(count, dtype=np.int8))

    def rows(self, rows: slice) -> "Solved":
        """Return a view of some of the scenarios."""
        results = {name: values[rows] for name, values in self.results.items()}
        return Solved(results, self.residual[rows], self.codes[rows])


@program()
def bases_at(model: Model, unknowns: Array) -> list[Array]:
    """Return what all scenarios take from each block of the unchanged model, at its root.

    They are plain arrays, which a program that was kept on disk can return.
    """
    return jax.tree.leaves(_bases(model, unknowns))


def _bases(model: Model, unknowns: Array) -> list[Base]:
    roots: list[Array] = []
    bases = []
    for make in model.blocks():
        system, done = make(*roots), sum(root.size for root in roots)
        roots.append(unknowns[done : done + system.size()])
        bases.append(Base.at(system, roots[-1]))
    return bases


class Job(NamedTuple):
    """All that a sweep's scenarios share."""

    model: Model
    specialised: Model
    """The model, marked with the special cases that the scenarios are thought to be."""
    start: Array
    bases: list[Array]
    updates: list[Update]
    """Without their values."""
    keep: tuple[str, ...]
    chunk: int
    prediction: Prediction | None = None


def _chunks(job: Job, values: Sequence[np.ndarray]) -> Iterator[tuple[int, list[np.ndarray]]]:
    """Yield each chunk's first scenario and its values. Copies fill the last chunk."""
    count = len(values[0])
    for first in range(0, count, job.chunk):
        padded = np.minimum(np.arange(first, first + job.chunk), count - 1)
        yield first, [column[padded] for column in values]


def solve_moves(job: Job, prediction: Prediction, values: list[np.ndarray]) -> np.ndarray:
    """Return how far some scenarios' roots are from the base's, or NaN where a search fails."""
    job, flags = job._replace(prediction=prediction), job.model.always_defers()
    roots = [_solve(job, chunk, flags)[-1] for _, chunk in _chunks(job, values)]
    return np.concatenate(roots)[: len(values[0])] - np.asarray(job.start)


def solve_run(job: Job, values: Sequence[np.ndarray], into: Solved | None = None) -> Solved:
    """Solve the scenarios with these values of the changes."""
    count = len(values[0])
    shapes = {name: job.model.labels.shape(job.model.outputs[name].axes) for name in job.keep}
    solved = into or Solved.empty(count, shapes)
    homes = (*solved.results.values(), solved.residual, solved.codes)
    for first, chunk in _chunks(job, values):
        found = _with_flags(job, chunk)
        for home, array in zip(homes, found, strict=True):
            home[first : first + job.chunk] = np.asarray(array)[: count - first]
    # Ranges are checked inside the batch. Conditions between cells need the scenario built.
    linked = any(job.model.parameters[update.parameter].linked for update in job.updates)
    unsolved = (solved.codes != Status.CONVERGED) & (solved.codes != Status.INVALID)
    for scenario in np.flatnonzero(unsolved | linked):
        updates = list(map(Update.with_value, job.updates, (column[scenario] for column in values)))
        _solve_alone(job.model, updates, solved, int(scenario))
    return solved


def _with_flags(job: Job, chunk: list[Any]) -> list[Array]:
    """Solve a chunk. The costly tests of flags are compiled only once some scenario needs them."""
    if job.model.always_defers():
        return _solve(job, chunk, True)[:-1]
    found = _solve(job, chunk, False)[:-1]
    solved = np.asarray(found[-1]) == Status.CONVERGED
    flags = (np.asarray(found[job.keep.index(name)]) for name in job.model.flags())
    is_untested = any(np.isnan(up[solved]).any() for up in flags)
    return _solve(job, chunk, True)[:-1] if is_untested else found


def _solve(job: Job, chunk: list[Any], test_flags: bool) -> list[Array]:
    shared = job.specialised, job.start, job.bases, job.updates, job.prediction
    return _solve_chunk(*shared, chunk, keep=job.keep, test_flags=test_flags)


@program(of="sweep")
def _solve_chunk(
    model: Model,
    start: Array,
    arrays: list[Array],
    updates: list[Update],
    prediction: Prediction | None,
    values: list[Array],
    *,
    keep: tuple[str, ...],
    test_flags: bool,
) -> list[Array]:
    """Solve each scenario by a direct search. Returns the results, residual, status and root."""
    bases = jax.tree.unflatten(jax.tree.structure(jax.eval_shape(_bases, model, start)), arrays)
    few, moves = max(base.start.size for base in bases) <= LARGEST_UNROLLED, None
    if prediction is not None:
        bases = [base._replace(predicted=prediction.coefficients.any()) for base in bases]
        moves = prediction.moves(values)

    def one(own_values: list[Array], move: Array | None) -> list[Array]:
        changed = changed_values(model, map(Update.with_value, updates, own_values))
        scenario, guess = model.replace(**changed), start if move is None else start + move
        found = equilibrate(scenario, guess, bases, unchecked=tuple(changed), test_flags=test_flags)
        # In its own type XLA works the status out once, and not again for each result.
        status = found._report.status.astype(np.int32)
        root = nan_unless(found._unknowns, found.converged)
        return [*(found.results[name] for name in keep), found.residual, status, root]

    if len(values[0]) == 1:
        return vmap_one(one, values, moves)
    return column_major(jax.vmap(one), values, moves) if few else jax.vmap(one)(values, moves)


def _solve_alone(model: Model, updates: list[Update], solved: Solved, scenario: int) -> None:
    """Check one scenario in full, and give it a cold start and continuation if it is unsolved."""
    try:
        with without_notes():
            model = model.replace(**changed_values(model, updates))
    except InputError:
        solved.codes[scenario], solved.residual[scenario] = Status.INVALID, np.nan
        for home in solved.results.values():
            home[scenario] = np.nan
        return
    if solved.codes[scenario] != Status.CONVERGED:
        found = equilibrate(model)
        solved.codes[scenario], solved.residual[scenario] = found._report.status, found.residual
        results = found.results
        if found.converged:
            results = with_flags_tested(model, results, found._unknowns)
        for name, home in solved.results.items():
            home[scenario] = results[name]
