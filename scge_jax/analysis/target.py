"""Targets and instruments: the values of parameters that bring results to given values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import optimize, sparse

from scge_jax.activity import announced_as
from scge_jax.analysis.equilibrium import Equilibrium, solve
from scge_jax.analysis.free import FreeParameters
from scge_jax.analysis.parameterization import parameters_at
from scge_jax.analysis.response import Response, Slopes, chosen_names
from scge_jax.analysis.sums import sum_matrix, wanted_values
from scge_jax.core.model import Model, require_model
from scge_jax.core.selection import ChoosesCells, Selection
from scge_jax.errors import InputError, SolveError, listing, note, without_notes

_ACCEPTABLE = 1e-8
_FLAT = 1e-10
"""The relative change in the targets, for a large move, below which it is only noise."""
_MOST_SOLVES = 200


class Target(ChoosesCells):
    """A value for a result, or for a money table such as "tariff", summed over the chosen cells.

    Further keywords pick cells, as in a `Change`. `each` names the axes that are not summed, so
    that every label along them has a target. The value "benchmark" is the one with no shock.

        Target("ev", 0, region="Lakes")
        Target("tariff", "benchmark", destination="Mexico")
    """

    def __init__(
        self,
        result: str,
        value: Any,
        *,
        each: str | Sequence[str] = (),
        both_ways: bool = False,
        foreign: bool = False,
        **selection: Any,
    ) -> None:
        super().__init__(selection, both_ways, foreign)
        self.result, self.value = result, value
        self.each = (each,) if isinstance(each, str) else tuple(each)


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The values that meet the targets, the model that has them, and its equilibrium."""

    values: dict[str, np.ndarray]
    """By parameter or covariate, along the axes that were left free."""
    model: Any
    equilibrium: Equilibrium
    gap: float
    """The largest miss, relative to the target's scale."""
    names: list[str]
    """Of each number in `values`, in order."""

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value}" for name, value in self.values.items())
        return f"<Solution with {values}>"


@announced_as("Searching for the instruments that meet the targets")
def target(model: Model, targets: Target | Sequence[Target], free: Any) -> Solution:
    """Find the free numbers at which each result meets its target. There are as many of each.

    `free` is as in `estimate`. The search starts from the model's own values, so of several
    answers it finds a near one.

    Raises:
        SolveError: If the targets are not met. It gives the nearest that was reached.
    """
    require_model(model)
    targets = list(targets) if isinstance(targets, Sequence) else [targets]
    if not targets or not all(isinstance(each, Target) for each in targets):
        raise InputError(
            'give one Target or a list of them, as in Target("ev", 0, region="North").'
        )
    free = FreeParameters([model], free)
    response = Response(model, free.terms, chosen_names(model, [t.result for t in targets]))
    chosen = [
        Selection(t.result, response.axes[t.result], model.labels, t.keywords, t.each)
        for t in targets
    ]
    names = [name for cells in chosen for name in cells.names(cells.name)]
    if len(names) != len(free.start):
        raise InputError(
            f"there are {len(names):,} targets and {len(free.start):,} free numbers, and there "
            "must be as many of each. Change the axes of one side, or use estimate for a best fit."
        )
    sums = sparse.vstack([sum_matrix(response, cells) for cells in chosen], format="csr")
    wanted = np.concatenate(
        [wanted_values(t.value, c, model) for t, c in zip(targets, chosen, strict=True)]
    )
    with without_notes():  # Only the answer's flags matter, and its solve warns of them.
        first = response.at(free.start)
    reach = np.abs(first.slopes.T) @ np.maximum(np.abs(free.start), free.unit)
    scale = np.maximum(np.abs(wanted), sums @ np.maximum(np.abs(first.levels), 1e-2 * reach))
    scale = np.where(scale > 0, scale, 1.0)

    @lru_cache(maxsize=2)
    def at(values: tuple[float, ...]) -> Slopes:
        try:
            with without_notes():
                return response.at(np.array(values))
        except SolveError:  # The search steps back from a point that has no equilibrium.
            return Slopes(np.nan * first.levels, first.slopes)

    def misses(values: np.ndarray) -> np.ndarray:
        return (sums @ at(tuple(values)).levels - wanted) / scale

    def slopes(values: np.ndarray) -> np.ndarray:
        return (sums @ at(tuple(values)).slopes.T) / scale[:, None]

    found = optimize.least_squares(
        misses,
        free.start,
        slopes,
        bounds=(free.lowest, free.highest),
        x_scale=free.unit,
        xtol=1e-13,
        ftol=1e-13,
        gtol=1e-15,
        max_nfev=_MOST_SOLVES,
    )
    values, missed = found.x, found.fun
    if np.abs(missed).max() > _ACCEPTABLE:
        # The search only creeps towards an answer on a bound. One Newton step lands on it.
        step = np.linalg.lstsq(found.jac, missed)[0]
        landed = np.clip(values - step, free.lowest, free.highest)
        if np.abs(misses(landed)).max() <= _ACCEPTABLE:
            values, missed = landed, misses(landed)
    worst = int(np.abs(missed).argmax())
    if not abs(missed[worst]) <= _ACCEPTABLE:
        reasons = (model.without_effect(term.parameter) for term in free.terms)
        where = f", at {free.names()[0]} = {values[0]:.6g}" if len(names) == 1 else ""
        cells = sums[[worst]].nnz
        name = f"{names[worst]}, summed over {cells:,} cells," if cells > 1 else names[worst]
        raise SolveError(
            f"the target was not met: {name} came no nearer to {wanted[worst]:.6g} than "
            f"{wanted[worst] + scale[worst] * missed[worst]:.6g}{where}.\n  "
            + next(filter(None, reasons), "It may be out of reach: try another start or bounds.")
        )
    _note_arbitrary(slopes(values) * np.maximum(np.abs(values), free.unit), free.names())
    moved = model.replace(**parameters_at(model, free.terms, values))
    gap = float(abs(missed[worst]))
    return Solution(free.split(values), moved, solve(moved), gap, free.names())


def _note_arbitrary(slopes: np.ndarray, names: Sequence[str]) -> None:
    """Name the numbers that can move, alone or together, while the targets stay met."""
    _, sizes, directions = np.linalg.svd(slopes)
    loose = np.linalg.norm(directions[sizes < _FLAT], axis=0) > 1e-4
    if loose.any():
        note(
            f"the targets do not pin down {listing(np.array(names)[loose])}: other values meet "
            "them too, so these are arbitrary. Choose targets that move with what is free."
        )
