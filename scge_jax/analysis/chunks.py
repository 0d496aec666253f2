"""Solving a run of a sweep's scenarios, in chunks under `vmap`, in any thread or process."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from scge_jax.analysis.engine import TOLERANCE, decided, equilibrate, in_range
from scge_jax.analysis.equilibrium import attempt
from scge_jax.core.change import Update, changed_values
from scge_jax.core.model import Model
from scge_jax.errors import InputError, without_notes
from scge_jax.solver.chain import Chain
from scge_jax.solver.continuation import newton_only
from scge_jax.solver.dense import LARGEST_UNROLLED
from scge_jax.solver.descent import is_dense
from scge_jax.solver.system import Options, Report, Status, System
from scge_jax.xla.batch_last import column_major

_IN_BATCH = Options(max_steps=12)
"""A batch runs as long as its slowest member, so one that needs more is solved on its own."""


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


class Base(NamedTuple):
    """What all scenarios take from one block of the unchanged model."""

    root: Array
    guess: Array
    """The block's own start."""
    preconditioner: Partial | None


@jax.jit
def bases_at(model: Model, unknowns: Array) -> list[Base]:
    """Return each block's part of an equilibrium, with its preconditioner there."""
    bases: list[Base] = []
    for make in model.blocks():
        system, done = make(*(base.root for base in bases)), sum(base.root.size for base in bases)
        root = unknowns[done : done + system.size()]
        own = isinstance(system, Chain) or is_dense(_IN_BATCH, root.size)
        shared = None if own else system.linearize(root).preconditioner()
        bases.append(Base(root, system.start(), shared))
    return bases


class Job(NamedTuple):
    """All that a sweep's scenarios share."""

    model: Model
    bases: list[Base]
    updates: list[Update]
    """Without their values."""
    keep: tuple[str, ...]
    chunk: int


def solve_run(job: Job, values: Sequence[np.ndarray], into: Solved | None = None) -> Solved:
    """Solve the scenarios with these values of the changes."""
    count = len(values[0])
    shapes = {name: job.model.labels.shape(job.model.outputs[name].axes) for name in job.keep}
    solved = into or Solved.empty(count, shapes)
    homes = (*solved.results.values(), solved.residual, solved.codes)
    for first in range(0, count, job.chunk):
        padded = np.minimum(np.arange(first, first + job.chunk), count - 1)
        chunk = [column[padded] for column in values]
        found = _with_flags(job, chunk)
        for home, array in zip(homes, found, strict=True):
            home[first : first + job.chunk] = np.asarray(array)[: count - first]
    # Ranges are checked inside the batch. Conditions between cells need the scenario built.
    linked = any(job.model.parameters[update.parameter].linked for update in job.updates)
    unsolved = (solved.codes != Status.CONVERGED) & (solved.codes != Status.INVALID)
    for scenario in np.flatnonzero(unsolved | linked):
        updates = list(map(Update.with_value, job.updates, (column[scenario] for column in values)))
        _settle_alone(job.model, updates, solved, int(scenario))
    return solved


def _with_flags(job: Job, chunk: list[Any]) -> list[Array]:
    """Solve a chunk. The costly tests of flags are compiled only once some scenario needs them."""
    solve = partial(_solve_chunk, job.model, job.bases, job.updates, chunk, job.keep)
    if job.model.always_defers():
        return solve(True)
    found = solve(False)
    solved = np.asarray(found[-1]) == Status.CONVERGED
    flags = (np.asarray(found[job.keep.index(name)]) for name in job.model.flags())
    return solve(True) if any(np.isnan(flag[solved]).any() for flag in flags) else found


@partial(jax.jit, static_argnums=(4, 5))
def _solve_chunk(
    model: Model,
    bases: list[Base],
    updates: list[Update],
    values: list[Array],
    keep: tuple[str, ...],
    test_flags: bool,
) -> list[Array]:
    """Solve each scenario by Gauss-Newton alone."""

    def search(number: int, system: System, guess: Any) -> tuple[Array, Report]:
        if not system.linear:  # The scenario moves the root about as far as it moves the guess.
            guess += system.start() - bases[number].guess
        return newton_only(system, guess, TOLERANCE, _IN_BATCH, bases[number].preconditioner)

    start = jnp.concatenate([base.root for base in bases])

    def one(own_values: list[Array]) -> list[Array]:
        changed = changed_values(model, map(Update.with_value, updates, own_values))
        scenario = model.replace(**changed)
        valid = in_range(scenario, changed)
        guess = jnp.where(valid, start, jnp.nan)  # An invalid member stops at its first step.
        results, _, report = equilibrate(
            scenario, guess, valid=valid, search=search, test_flags=test_flags
        )
        return [*(results[name] for name in keep), report.error, report.status]

    if len(values[0]) == 1:  # Under `vmap`, loops copy all that they carry on every turn.
        return [array[None] for array in one([column[0] for column in values])]
    if max(base.root.size for base in bases) <= LARGEST_UNROLLED:
        return column_major(jax.vmap(one), values)
    return jax.vmap(one)(values)


def _settle_alone(model: Model, updates: list[Update], solved: Solved, scenario: int) -> None:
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
        equilibrium, report = attempt(model)
        solved.codes[scenario], solved.residual[scenario] = report.status, report.error
        results = equilibrium.results
        if report.status == Status.CONVERGED:
            results = decided(model, results, equilibrium._unknowns)
        for name, home in solved.results.items():
            home[scenario] = results[name]
