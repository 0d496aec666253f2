"""A few numbers that move a model's parameters: those estimated, drawn or solved for."""

import itertools
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from scge_jax.core.change import Change, Update, changed_values
from scge_jax.core.model import Model
from scge_jax.core.parameters import namespace
from scge_jax.solver.system import pytree, static

_LARGEST_EXPONENT = 650.0
"""A cost that is prohibitive stays finite, and so do its derivatives."""


@pytree
class Term:
    """One term of a parameterization: how entries x of a vector move one parameter p.

    "set" gives x, "times" p · x, "add" p + x · pattern, and "exponent" p · exp(x · pattern). Each
    array broadcasts over the parameter, after an axis for the scenario that may have length 1.
    """

    parameter: str = static()
    how: str = static()
    index: Any
    """The entry that each cell takes."""
    pattern: Any = None
    mask: Any = None
    """The cells that move, or None for all."""

    def at(self, vector: Any, scenario: Any = 0) -> Update:
        """Return the update that a vector makes. That of an "exponent" adds to a logarithm."""
        value = vector[..., _of(self.index, scenario)]
        value = value if self.pattern is None else value * _of(self.pattern, scenario)
        how = "add" if self.how == "exponent" else self.how
        return Update(self.parameter, how, value, _of(self.mask, scenario))

    def change(self, vectors: np.ndarray) -> Change:
        """Return a change for a sweep, with a scenario for each row. It cannot be an "add"."""
        update, how = self.at(vectors), "set" if self.how == "set" else "times"
        value = _exp(update.value) if self.how == "exponent" else update.value
        return Change(self.parameter, **{how: value}).only(update.mask)


def _exp(exponent: Any) -> Any:
    xp = namespace(exponent)
    return xp.exp(xp.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def _of(array: Any, scenario: Any) -> Any:
    return None if array is None else array[scenario if len(array) > 1 else 0]


def parameters_at(
    model: Model, terms: Sequence[Term], vector: Any, scenario: Any = 0, earlier: Any = None
) -> dict[str, Any]:
    """Return the parameters that the terms move, in order, on top of any `earlier` new values."""
    return changed_values(model, _updates(terms, vector, scenario), earlier)


def _updates(terms: Sequence[Term], vector: Any, scenario: Any) -> Iterator[Update]:
    """Exponents are added up first, since those of covariates can be huge and cancel."""
    for (name, how), run in itertools.groupby(terms, lambda term: (term.parameter, term.how)):
        updates = [term.at(vector, scenario) for term in run]
        if how == "exponent":
            exponent = reduce(lambda total, update: update.applied_to(total), updates, np.zeros(()))
            updates = [Update(name, "times", _exp(exponent))]
        yield from updates
