"""Sums of results over chosen cells, and the values that a target or a constraint gives them."""

from typing import Any

import numpy as np
from scipy import sparse

from scge_jax.analysis.equilibrium import solve
from scge_jax.analysis.response import Response
from scge_jax.core.alignment import aligned
from scge_jax.core.model import Model
from scge_jax.core.selection import Selection
from scge_jax.errors import InputError, listing


def sum_matrix(response: Response, cells: Selection) -> Any:
    """Return the matrix that adds the flat results up to one target's values."""
    rows = np.broadcast_to(cells.numbers(), cells.chosen.shape)[cells.chosen]
    columns = response.split(np.arange(response.size))[cells.name][cells.chosen]
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (rows.max() + 1, response.size))


def wanted_values(value: Any, cells: Selection, model: Model, what: str = "target") -> np.ndarray:
    """Return a target's values, flat. Labelled ones are put in the order of the chosen labels."""
    if isinstance(value, str) and value == "benchmark":
        return cells.totals(_at_benchmark(model, cells.name))[cells.present]
    name, count = f"the {what} for {cells.name}", cells.present.sum()
    single = [axis for axis, positions in cells.positions.items() if len(positions) == 1]
    labels = cells.coordinates(cells.each or single)
    value = aligned(name, value, tuple(labels), labels, spare=model.labels)
    shape = tuple(map(len, labels.values()))
    fits = all(n in (1, full) for n, full in zip(value.shape[::-1], shape[::-1], strict=False))
    if not fits and value.squeeze().ndim > 1:
        raise InputError(f"{name} has shape {value.shape}, but needs {shape}: {listing(labels)}.")
    if fits and value.ndim <= len(shape):
        value = np.broadcast_to(value, shape)[cells.present]
    if value.size not in (1, count) or not np.isfinite(value).all():
        raise InputError(f"{name} needs 1 or {count} finite numbers.")
    return np.broadcast_to(value.ravel(), count)


def _at_benchmark(model: Model, name: str) -> Any:
    """Return a result, or a money table, with no shock."""
    shocks = [shock for shock, parameter in model.parameters.items() if parameter.shock]
    if not shocks:
        raise InputError(f"the {model.kind} model has no benchmark. Give the value.")
    benchmark = model.replace(**dict.fromkeys(shocks))
    return solve(benchmark).results[name] if name in benchmark.outputs else benchmark.array(name)
