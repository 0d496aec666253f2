"""The loss as a function of the free numbers, and the map that keeps those within bounds."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from scge_jax.analysis.equilibrium import equilibrate
from scge_jax.analysis.estimation.observations import Observed
from scge_jax.analysis.memory import in_batches
from scge_jax.analysis.parameterization import Term, parameters_at
from scge_jax.analysis.response import PRECISE
from scge_jax.core.model import Model
from scge_jax.core.parameters import namespace
from scge_jax.solver.system import pytree, static
from scge_jax.xla.compiling import Workload, program


class Bounds(NamedTuple):
    """Maps any z to a value in range: a logistic between two bounds, an exponential from one."""

    lowest: Any
    highest: Any
    unit: Any
    """Without bounds, the value is unit · z."""

    def _ends(self, xp: Any) -> tuple[Any, Any, Any, Any]:
        below, above = xp.isfinite(self.lowest), xp.isfinite(self.highest)
        return below, above, xp.where(below, self.lowest, 0.0), xp.where(above, self.highest, 0.0)

    def values(self, free: Any) -> Any:
        """Return the values that z stands for."""
        xp = namespace(free, *self)
        below, above, low, high = self._ends(xp)
        growth = xp.exp(xp.clip(free, -300, 300))
        inside = xp.where(above, low + (high - low) * growth / (1 + growth), low + growth)
        return xp.where(below, inside, xp.where(above, high - 1 / growth, self.unit * free))

    def slopes(self, values: np.ndarray) -> np.ndarray:
        """Return d value / dz."""
        below, above, low, high = self._ends(np)
        rise, fall = np.where(below, values - low, 1.0), np.where(above, high - values, 1.0)
        width = np.where(below & above, high - low, 1.0)
        return np.where(below | above, rise * fall / width, self.unit)

    def unbounded(self, values: np.ndarray) -> np.ndarray:
        """Return z. A value on its bound is moved just inside."""
        below, above, low, high = self._ends(np)
        least = 0.01 * np.where(below & above, np.minimum(high - low, self.unit), self.unit)
        rise, fall = np.where(below, values - low, 1.0), np.where(above, high - values, 1.0)
        ratio = np.where(rise > 0, rise, least) / np.where(fall > 0, fall, least)
        return np.where(below | above, np.log(ratio), values / self.unit)


@pytree
class Problem:
    """Models, the terms that move them, and the data."""

    model: Model
    """With several scenarios, each leaf has a first axis for them."""
    terms: tuple[Term, ...]
    data: tuple[Observed, ...]
    bounds: Bounds
    scenarios: int = static()

    def fitted(self, values: Array, starts: Array, whole: bool = True) -> tuple[list[Array], Array]:
        """Solve each scenario from its start. Returns the fitted data, and the new starts.

        Unless the `whole` equilibrium is asked for, it solves only for what the data depend on.
        """
        only = () if whole else tuple(each.result for each in self.data)

        def one(own: tuple[Model, Array, Any]) -> tuple[list[Array], Array]:
            model, start, scenario = own
            changed = parameters_at(model, self.terms, values, scenario)
            moved = model.replace(**changed)
            found = equilibrate(moved, start, options=PRECISE, unchecked=tuple(changed), only=only)
            return [found.results[each.result] for each in self.data], found._unknowns

        if self.scenarios > 1:
            results, ends = lax.map(one, (self.model, starts, jnp.arange(self.scenarios)))
        else:
            results, ends = jax.tree.map(lambda array: array[None], one((self.model, starts[0], 0)))
        return [each.fitted(result) for each, result in zip(self.data, results, strict=True)], ends

    def loss(self, free: Array, starts: Array) -> tuple[Array, Array]:
        """Return the loss at z, which is NaN if a solve fails, and the new starts."""
        fitted, ends = self.fitted(self.bounds.values(free), starts, whole=False)
        return self.distance(fitted), ends

    def distance(self, fitted: list[Array]) -> Array:
        """Return the loss of these fitted data."""
        distances = [each.distance(cells) for each, cells in zip(self.data, fitted, strict=True)]
        return jnp.sum(jnp.stack(distances))


class Linear(NamedTuple):
    """The fit at one point. Errors e and slopes J are flat, times the root of each precision."""

    fitted: list[Array]
    loss: Array
    ends: Array
    used: Array
    errors: Array
    slopes: Array
    matrix: Array
    """J Jᵀ."""
    gradient: Array
    """J e."""


@program(Workload.MANY_SOLVES, of="derivatives")
def linearised(problem: Problem, values: Any, starts: Any) -> Linear:
    """Solve, and take the slopes of all the fitted data to each free number."""

    def compared(values: Array) -> tuple[Array, tuple[list[Array], Array]]:
        fitted, ends = problem.fitted(values, starts)
        pairs = zip(problem.data, fitted, strict=True)
        gaps = [(each.scaled(cells) - each.scaled(each.values)).ravel() for each, cells in pairs]
        return jnp.concatenate(gaps), (fitted, ends)

    errors, push, (fitted, ends) = jax.linearize(compared, values, has_aux=True)
    pairs = zip(problem.data, fitted, strict=True)
    root = jnp.sqrt(jnp.concatenate([each.precision(cells).ravel() for each, cells in pairs]))
    unit, errors = jnp.eye(values.size), root * errors
    slopes = in_batches(lambda n: root * push(unit[n]), values.size, problem.model)
    loss = problem.distance(fitted)
    return Linear(fitted, loss, ends, root > 0, errors, slopes, slopes @ slopes.T, slopes @ errors)
