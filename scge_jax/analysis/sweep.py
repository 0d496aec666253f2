"""Solve many scenarios at once, with `vmap`."""

import os
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.analysis.engine import TOLERANCE, equilibrate, in_range, warn_of, working_bytes
from scge_jax.analysis.equilibrium import NamedResults, attempt
from scge_jax.analysis.labelled import to_dataset
from scge_jax.analysis.layout import column_major
from scge_jax.analysis.progress import progress_bar
from scge_jax.analysis.scenarios import Column, lay_out
from scge_jax.errors import InputError, ModelWarning, note
from scge_jax.models.base import Model, require_model
from scge_jax.models.change import Change, altered, apply_all
from scge_jax.solver.dense import LARGEST_UNROLLED
from scge_jax.solver.gauss_newton import descend, is_dense
from scge_jax.solver.system import Options, Report, Status, System

if TYPE_CHECKING:
    import xarray

_STEPS_IN_BATCH = 12
"""A batch runs as long as its slowest member, so one that needs more is solved on its own."""
_CHUNK_BYTES = 2**22
"""Larger chunks fall out of the processor's cache and run slower."""


@dataclass(frozen=True, eq=False, repr=False)
class Batch(NamedResults):
    """A sweep's results, as NumPy arrays whose axis 0 is the scenario: `batch.income` and so on.

    A failed scenario has `converged` false and NaN in every result.
    """

    results: dict[str, np.ndarray]
    inputs: dict[str, np.ndarray]
    """The value of each change in each scenario."""
    residual: np.ndarray
    _codes: np.ndarray
    _model: Model
    _input_axes: dict[str, tuple[str, ...]]

    @property
    def converged(self) -> np.ndarray:
        """Whether each scenario was solved."""
        return self._codes == Status.CONVERGED

    @property
    def status(self) -> np.ndarray:
        """How each scenario ended: converged, invalid, undefined, stalled or out_of_steps."""
        return np.array([status.name.lower() for status in Status])[self._codes]

    def to_dataset(self) -> "xarray.Dataset":
        """Return the results, with each scenario's status, and its inputs as coordinates."""
        arrays: dict[str, Any] = {}
        for name, values in self.inputs.items():
            axes = self._input_axes[name][len(self._input_axes[name]) + 1 - values.ndim :]
            varying = {axis: n for axis, n in zip(axes, values.shape[1:], strict=True) if n > 1}
            arrays[name] = (tuple(varying), values.reshape(len(values), *varying.values()))
        arrays |= {name: (self._model.outputs[name].axes, v) for name, v in self.results.items()}
        arrays |= {name: ((), getattr(self, name)) for name in ("converged", "status", "residual")}
        dataset = to_dataset(arrays, self._model.labels, 1)
        return dataset.assign_coords(scenario=np.arange(len(self))).set_coords(list(self.inputs))

    def __len__(self) -> int:
        return len(self._codes)

    def __repr__(self) -> str:
        solved = f"{self.converged.sum():,} of {len(self):,} scenarios converged"
        return f"<Batch ({solved}) with {', '.join(self.results)}>"


def sweep(
    model: Model,
    *changes: Change,
    grid: bool = False,
    draws: int | None = None,
    seed: int = 0,
    keep: str | Sequence[str] | None = None,
    memory: int = 2**30,
    progress: bool | None = None,
    **values: Any,
) -> Batch:
    """Solve one scenario for each value along axis 0 of the changes.

    A keyword such as `sigma=[2, 4, 8]` sets a whole parameter. A `Change` can multiply instead,
    or pick cells. Each scenario starts from the model's own equilibrium. One that is invalid or
    fails is flagged, and leaves the others as they would be without it.

    Args:
        grid: Take every combination of the values, the last change varying fastest.
        draws: The number of scenarios, where values are frozen `scipy.stats` distributions.
        seed: Seeds those draws.
        keep: The results to keep. The default is all. A model's flags are always kept.
        memory: Roughly the most bytes to work in, besides the results that are kept.
        progress: Show a bar on standard error. The default is to do so in a terminal.
    """
    require_model(model)
    names = tuple(dict.fromkeys([*model.result_names(keep), *model.flags()]))
    if not all(isinstance(change, Change) for change in changes):
        raise InputError("give a sweep's values by keyword, as in sigma=[2, 4], or as a Change.")
    shapes = {name: model.labels.shape(model.outputs[name].axes) for name in names}
    changes += tuple(Change(name, set=value) for name, value in values.items())
    kept = sum(int(np.prod(shape)) for shape in shapes.values())
    columns = lay_out(model, changes, grid, draws, seed, kept)
    reasons = [model.without_effect(change.parameter) for change in changes]
    if all(reasons):
        note(str(reasons[0]))

    count = len(columns[0].values)
    batch = Batch(
        {name: np.empty((count, *shape)) for name, shape in shapes.items()},
        {column.name: column.values for column in columns},
        np.empty(count),
        np.empty(count, dtype=np.int8),
        model,
        {column.name: model.parameters[column.change.parameter].axes for column in columns},
    )
    # Ranges are checked inside the batch. Conditions between cells need the scenario built.
    linked = any(model.parameters[change.parameter].linked for change in changes)
    with progress_bar(count, "scenarios", progress) as bar:
        for rows in _run_chunks(model, columns, batch, memory):
            codes = batch._codes[rows]
            unsolved = (codes != Status.CONVERGED) & (codes != Status.INVALID)
            for scenario in rows.start + np.flatnonzero(unsolved | linked):
                _settle_alone(model, columns, batch, int(scenario))
            bar.update(len(codes))
    if failed := np.count_nonzero(batch._codes):
        first = int(np.flatnonzero(batch._codes)[0])
        note(
            f"{failed:,} of {count:,} scenarios were not solved, and their results are NaN. The "
            f"first is scenario {first} ({Status(batch._codes[first]).name.lower()})."
        )
    for name in model.flags():
        cells = batch.results[name]
        if len(up := np.flatnonzero((cells > 0).reshape(count, -1).any(axis=1))):
            lead = f"{name} is 1 in {len(up):,} of {count:,} scenarios. In scenario {up[0]}, "
            warn_of(model, {name: cells[up[0]]}, lead)
    return batch


def _run_chunks(model: Model, columns: list[Column], batch: Batch, memory: int) -> Iterator[slice]:
    """Fill the batch chunk by chunk, on all cores, and yield each chunk's rows when it is done."""
    each = working_bytes(model)
    workers = int(np.clip(memory // each, 1, os.cpu_count() or 1))
    size = max(1, min(memory // workers, _CHUNK_BYTES) // each)
    size = min(size, max(16, 1 << (len(batch) - 1).bit_length()))  # Few sizes, so few compiles.
    base, report = attempt(model)
    start = base._unknowns if report.status == Status.CONVERGED else model.start()
    plan = tuple((column.change.parameter, column.change.multiplies) for column in columns)
    masks = jax.device_put([column.chosen for column in columns])

    def run(first: int) -> slice:
        rows = slice(first, min(first + size, len(batch)))
        padded = np.minimum(np.arange(first, first + size), rows.stop - 1)
        values = [column.values[padded] for column in columns]
        found = _solve_chunk(model, start, masks, values, plan, tuple(batch.results))
        homes = (*batch.results.values(), batch.residual, batch._codes)
        for home, array in zip(homes, found, strict=True):
            home[rows] = np.asarray(array)[: rows.stop - first]
        return rows

    yield run(0)  # Alone, so that it compiles once.
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(run, range(size, len(batch), size))
    finally:
        pool.shutdown(cancel_futures=True)


@partial(jax.jit, static_argnums=(4, 5))
def _solve_chunk(
    model: Model,
    start: Array,
    masks: list[Array | None],
    values: list[Array],
    plan: tuple[tuple[str, bool], ...],
    keep: tuple[str, ...],
) -> list[Array]:
    """Solve from `start`, all with the preconditioners that the model has there."""
    roots: list[Array] = []
    systems = []
    for make in model.blocks():
        systems.append(make(*roots))
        done = sum(root.size for root in roots)
        roots.append(start[done : done + systems[-1].size()])

    def search(number: int, system: System, guess: Any) -> tuple[Array, Report]:
        if not system.linear:  # The scenario moves the root about as far as it moves the guess.
            guess += system.start() - systems[number].start()
        dense = is_dense(Options(), guess.size)
        shared = None if dense else systems[number].linearize(roots[number]).preconditioner()
        return descend(system, guess, TOLERANCE, _STEPS_IN_BATCH, dense, shared)

    def one(own_values: list[Array]) -> list[Array]:
        changed: dict[str, Array] = {}
        for (name, multiplies), mask, value in zip(plan, masks, own_values, strict=True):
            changed[name] = altered(model.value_after(changed, name), value, mask, multiplies)
        scenario = model.replace(**changed)
        valid = in_range(scenario, changed)
        guess = jnp.where(valid, start, jnp.nan)  # An invalid member stops at its first step.
        results, _, report = equilibrate(scenario, guess, valid=valid, search=search)
        return [*(results[name] for name in keep), report.error, report.status]

    if max(root.size for root in roots) <= LARGEST_UNROLLED:
        return column_major(jax.vmap(one), values)
    return jax.vmap(one)(values)


def _settle_alone(model: Model, columns: list[Column], batch: Batch, scenario: int) -> None:
    """Check one scenario in full, and give it a cold start and continuation if it is unsolved."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)
            model = apply_all(model, [c.change.with_value(c.values[scenario]) for c in columns])
    except InputError:
        batch._codes[scenario], batch.residual[scenario] = Status.INVALID, np.nan
        for home in batch.results.values():
            home[scenario] = np.nan
        return
    if batch._codes[scenario] != Status.CONVERGED:
        equilibrium, report = attempt(model)
        batch._codes[scenario], batch.residual[scenario] = report.status, report.error
        for name, home in batch.results.items():
            home[scenario] = equilibrium.results[name]
