"""Solve any model block by block, as one traceable and differentiable function."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from scge_jax.core.model import Model
from scge_jax.errors import InputError, SolveError, note_flag
from scge_jax.solver.chain import Chain, solve_recursive
from scge_jax.solver.continuation import continuation
from scge_jax.solver.implicit import differentiable, poison
from scge_jax.solver.system import Options, Report, Status, System
from scge_jax.xla.compiling import SMALL, jit_by_size

TOLERANCE = 1e-10

SINGULAR = (
    "the equilibrium was found, but not its derivatives: the equations are singular or nearly so "
    "there. Look for regions that hardly trade, or for elasticities near 0."
)

_BATCH_BYTES = 2**29

Search = Callable[[int, System, Array | None], tuple[Array, Report]]
"""Finds the root of block number n, from a start or from the block's own."""


class Outcome(NamedTuple):
    """A solve's results, NaN if it failed, and the point and the state in which it ended."""

    results: dict[str, Array]
    unknowns: Array
    report: Report


def equilibrate(
    model: Model,
    start: Array | None = None,
    *,
    valid: Array | bool = True,
    tolerance: Array | float = TOLERANCE,
    options: Options = Options(),
    search: Search | None = None,
    test_flags: bool = False,
) -> Outcome:
    """Solve the model's blocks in turn. The search is never differentiated, only its root.

    Without `test_flags`, a flag that needs a costly test is NaN until `decided` is called.
    """
    roots: list[Array] = []
    ends: list[Array] = []
    total, offset = None, 0
    for number, make in enumerate(model.blocks()):
        system = make(*roots)
        fixed = lax.stop_gradient(system)
        size = fixed.size()
        guess = None if start is None else lax.stop_gradient(start[offset : offset + size])
        if isinstance(system, Chain):
            root, end, report = solve_recursive(system, guess, tolerance, options)
        else:
            end, report = (
                continuation(fixed, guess, tolerance, options)
                if search is None
                else search(number, fixed, guess)
            )
            # A NaN root ends every later search and derivative solve at its first step.
            root = differentiable(system, poison(end, report.status == 0), options)
        report = report._replace(worst=report.worst + offset)
        total = report if total is None else _after(total, report)
        roots.append(root)
        ends.append(end)
        offset += size

    assert total is not None
    root = jnp.concatenate(roots)
    results = _declared(model, model.results(root))
    if test_flags:
        results |= model.deferred_flags(root)
    small = (v for name, v in results.items() if v.ndim < 3 and name not in model.flags())
    finite = jnp.isfinite(sum(jnp.sum(0 * value) for value in small))
    status = jnp.where((total.status == 0) & ~finite, Status.UNDEFINED, total.status)
    status = jnp.where(valid, status, Status.INVALID).astype(jnp.int32)
    results = {name: poison(results[name], status == 0) for name in model.outputs}
    unknowns = jnp.where(status == 0, root, jnp.concatenate(ends))
    return Outcome(results, unknowns, total._replace(status=status))


def _declared(model: Model, found: Mapping[str, Array]) -> dict[str, Array]:
    """Return the results that the model declares, and refuse any that do not fit their axes."""
    for name, result in model.outputs.items():
        if name not in found:
            raise InputError(f"results returns nothing for {name}, which outputs declares.")
        if jnp.shape(found[name]) != (shape := model.labels.shape(result.axes)):
            raise InputError(
                f"{name} has shape {jnp.shape(found[name])}, but its axes have {shape}."
            )
    return {name: jnp.asarray(found[name]) for name in model.outputs}


def in_range(model: Model, names: Iterable[str]) -> Array:
    """Say whether these parameters are in range. For traced values, which cannot raise."""
    inside = [model.parameters[name].domain.contains(getattr(model, name)) for name in names]
    return jnp.array([cells.all() for cells in inside]).all()


def working_bytes(model: Model) -> int:
    """Return roughly the memory that one member of a batch of solves or derivatives works in."""
    sizes = [leaf.size for leaf in jax.tree.leaves(model)]
    return 8 * (6 * sum(sizes) + 12 * max(sizes))


def in_batches(function: Callable[[Array], Array], count: int, model: Model) -> Array:
    """Stack `function(0)` … `function(count − 1)`, vmapped in batches of bounded memory."""
    batches = math.ceil(count / min(max(_BATCH_BYTES // working_bytes(model), 1), 64))
    positions = jnp.arange(batches * math.ceil(count / batches)).reshape(batches, -1)
    return lax.map(jax.vmap(function), positions).reshape(positions.size, -1)[:count]


def _after(earlier: Report, later: Report) -> Report:
    """Report the first failure, and the work of both."""
    decisive = jax.tree.map(lambda a, b: jnp.where(earlier.status != 0, a, b), earlier, later)
    return decisive._replace(
        error=jnp.maximum(earlier.error, decisive.error),
        steps=earlier.steps + later.steps,
        products=earlier.products + later.products,
    )


def raised(model: Model, results: Mapping[str, Any]) -> dict[str, Any]:
    """Return the flags among the results."""
    return {name: results[name] for name in model.flags()}


def decided(model: Model, results: Mapping[str, Any], unknowns: Array) -> dict[str, Any]:
    """Return the results of a solved model, after testing the flags that it left NaN."""
    if any(np.isnan(results[name]).any() for name in model.flags()):
        return {**results, **_deferred_flags(model, unknowns)}
    return dict(results)


@jit_by_size(SMALL)
def _deferred_flags(model: Model, unknowns: Array) -> dict[str, Array]:
    return model.deferred_flags(unknowns)


def warn_of(model: Model, results: Mapping[str, Any], lead: str = "") -> dict[str, str]:
    """Warn of each flag that is up, with the first place where it is, and return the warnings."""
    told = {}
    for name, flag in model.flags().items():
        if said := flag.told(model.labels, name, results.get(name, 0)):
            told[name] = lead + said + model.flag_details(name, results)
            note_flag(name, told[name])
    return told


@jit_by_size(SMALL)
def _residual(model: Model, unknowns: Array) -> Array:
    return model.residual(unknowns)


def failure(model: Model, unknowns: Array, report: Report) -> SolveError:
    """Return the error for a failed solve: what happened, the worst equation, the likely cause."""
    status, error, worst = Status(int(report.status)), float(report.error), int(report.worst)
    if report.reached < 1 and math.isfinite(error):  # The report may be of a part of the shock.
        gaps = np.nan_to_num(abs(np.asarray(_residual(model, unknowns))), posinf=np.inf)
        if not math.isclose(gaps[worst], error, rel_tol=0.01):
            error, worst = max((error, worst), (gaps.max(), int(gaps.argmax())))
    happened = {
        Status.UNDEFINED: "the equations or the results have no finite value",
        Status.STALLED: "no step brings the equations closer",
    }.get(status, f"it was not reached in {int(report.steps)} steps")
    lines = [f"no equilibrium was found: {happened}."]
    if 0 < report.reached < 1:
        lines.append(f"Smaller shocks solve, for {min(report.reached, 0.999):.1%} of the way.")
    size = f"off by {error:.2g}" if error < float("inf") else "undefined"
    lines.append(f"The worst equation is {model.equation_name(worst)}, {size}.")
    if status == Status.OUT_OF_STEPS:
        fallback = "The search may be too short or too strict: raise max_steps or the tolerance."
    else:
        fallback = "There may be none: try a smaller shock, or less extreme elasticities."
    lines.append(model.likely_cause(unknowns) or fallback)
    return SolveError("\n  ".join(lines))
