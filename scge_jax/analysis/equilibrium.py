"""`solve`, and the equilibrium that it returns."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.analysis.engine import TOLERANCE, decided, equilibrate, failure, in_range, warn_of
from scge_jax.analysis.labelled import to_dataset
from scge_jax.core.labels import Labels
from scge_jax.core.model import Model, Result, require_model
from scge_jax.core.parameters import is_traced
from scge_jax.errors import InputError, unknown
from scge_jax.solver.system import Options, Report, Status, pytree, static
from scge_jax.xla import kernel
from scge_jax.xla.compiling import at_top

if TYPE_CHECKING:
    import xarray

_METHODS = ("auto", "lu", "krylov")


class NamedResults:
    """Lets `x.income` stand for `x.results["income"]`."""

    results: Mapping[str, Any]

    def __getattr__(self, name: str) -> Any:
        results = self.__dict__.get("results", {})
        if name not in results:
            raise AttributeError(unknown("result", name, results))
        return results[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.results]


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(NamedResults):
    """A model's results, as JAX arrays: `eq.price`, `eq.income` and so on.

    It is a pytree, so `jit` and `vmap` can return it. There a failed solve has `converged` false
    and NaN in every result.
    """

    results: dict[str, Array]
    converged: Array
    residual: Array
    """The largest relative gap in any equation."""
    _unknowns: Array
    _labels: Labels = static()
    _model: type[Model] = static()
    _outputs: tuple[tuple[str, Result], ...] = static()
    _numeraire: str = static()

    def to_dataset(self) -> "xarray.Dataset":
        """Return the results with their labels. Axes that `vmap` added are called `scenario`."""
        arrays = {name: (result.axes, self.results[name]) for name, result in self._outputs}
        status = {"converged": ((), self.converged), "residual": ((), self.residual)}
        dataset = to_dataset(arrays | status, self._labels, self.converged.ndim)
        return dataset.assign_attrs(numeraire=self._numeraire)

    def __repr__(self) -> str:
        names = ", ".join(name for name, _ in self._outputs)
        return f"<Equilibrium (converged: {self.converged}) with {names}>"


def equilibrium_of(model: Model, results: dict[str, Array], *state: Array) -> Equilibrium:
    """Label results. The state is `converged`, the residual and the unknowns."""
    converged, residual, unknowns = state
    described = model.labels, type(model), tuple(model.outputs.items()), model.numeraire_name()
    return Equilibrium(results, converged, residual, unknowns, *described)


def solve(
    model: Model,
    *,
    start: Equilibrium | None = None,
    tolerance: float = TOLERANCE,
    method: str = "auto",
    max_steps: int = Options().max_steps,
) -> Equilibrium:
    """Find a model's equilibrium.

    `jax.grad`, `jvp`, `hessian`, `jit` and `vmap` all pass through, in any combination.

    Args:
        start: An equilibrium of a model of the same shape, to start from.
        tolerance: The largest relative gap allowed in any equation.
        method: How each step's linear system is solved: "lu", "krylov", or "auto" by size.
        max_steps: The most evaluations of the equations, continuation included.

    Raises:
        SolveError: If there is no convergence. Under a JAX transformation nothing can be raised,
            so `converged` is false and the results and their derivatives are NaN.
    """
    require_model(model)
    if method not in _METHODS:
        raise InputError(unknown("method", method, _METHODS))
    if not 0 < tolerance < 1 or max_steps < 1:
        raise InputError("tolerance must be between 0 and 1, and max_steps at least 1.")
    alike = isinstance(start, Equilibrium) and (start._model, start._labels) == (
        type(model),
        model.labels,
    )
    if start is not None and not alike:
        raise InputError("start must be an equilibrium of the same kind of model, with its labels.")
    guess = None if start is None else start._unknowns
    return accepted(model, *attempt(model, guess, tolerance, Options(method, max_steps)))


def accepted(model: Model, equilibrium: Equilibrium, report: Any) -> Equilibrium:
    """Return what `attempt` found. Raise if it failed, and warn of its flags."""
    if report.status is None:
        return equilibrium
    flags = [name for name, result in equilibrium._outputs if result.warning]
    solved = report.status == Status.CONVERGED
    if solved and not any(np.asarray(equilibrium.results[name]).any() for name in flags):
        return equilibrium
    model, plain = jax.lax.stop_gradient((model, equilibrium))  # Under `grad` they have values.
    if not solved:
        raise failure(model, plain._unknowns, report)
    results = decided(model, plain.results, plain._unknowns)
    warn_of(model, results)
    return replace(equilibrium, results=equilibrium.results | {n: results[n] for n in flags})


def attempt(
    model: Model,
    start: Array | None = None,
    tolerance: float = TOLERANCE,
    options: Options = Options(),
) -> tuple[Equilibrium, Any]:
    """Solve without raising. The report holds plain numbers, or None under a transformation."""
    if kernel.suits(model):
        # XLA does not promise to build one kernel, on every processor and of every model.
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            equilibrium, packed = _solve_small(model, start, tolerance, options)
            return equilibrium, unpacked(packed)
    test_flags = not at_top() and model.always_defers()  # No later chance, under `jit`.
    traced = tuple(model.traced())
    equilibrium, packed = _solve(model, start, traced, tolerance, options, test_flags)
    return equilibrium, unpacked(packed)


def unpacked(report: Array) -> Report:
    """Return the report that a solve hands back as one array, which costs less than six."""
    fields = [None] * len(Report._fields) if is_traced(report) else np.asarray(report).tolist()
    return Report._make(fields)


def whole_solve(
    model: Model,
    start: Array | None = None,
    tolerance: float = TOLERANCE,
    options: Options = Options(),
) -> tuple[Equilibrium, Array]:
    """Trace a solve as a program by itself. A small model's `jit` needs `kernel.OPTIONS`."""
    solver = partial(_solve, unchecked=(), tolerance=tolerance, options=options)
    return kernel.in_one_kernel(solver, model, start)


_solve_small = jax.jit(whole_solve, static_argnums=(2, 3), compiler_options=kernel.OPTIONS)


@partial(jax.jit, static_argnums=(2, 3, 4, 5))
def _solve(
    model: Model,
    start: Array | None,
    unchecked: tuple[str, ...],
    tolerance: float,
    options: Options,
    test_flags: bool = False,
) -> tuple[Equilibrium, Array]:
    if start is not None and start.shape != jax.eval_shape(type(model).start, model).shape:
        raise InputError("start must be an equilibrium of a model with the same options.")
    valid = in_range(model, unchecked)
    results, unknowns, report = equilibrate(
        model, start, valid=valid, tolerance=tolerance, options=options, test_flags=test_flags
    )
    converged = report.status == Status.CONVERGED
    return equilibrium_of(model, results, converged, report.error, unknowns), jnp.stack(report)
