"""A few numbers that move a model's parameters: what is estimated, drawn, explained or aimed."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scge_jax.core.change import Change, altered
from scge_jax.core.model import Model
from scge_jax.core.parameters import namespace
from scge_jax.solver.system import STATIC, pytree

_LARGEST_EXPONENT = 650.0
"""A cost that is prohibitive stays finite, and so do its derivatives."""


@pytree
@dataclass(frozen=True)
class Term:
    """How entries x of a vector move one parameter p.

    "set" gives x, "times" p · x, "add" p + x · pattern, and "exponent" p · exp(x · pattern). Each
    array broadcasts over the parameter, after an axis for the scenario that may have length 1.
    """

    parameter: str = field(metadata=STATIC)
    how: str = field(metadata=STATIC)
    index: Any
    """The entry that each cell takes."""
    pattern: Any = None
    mask: Any = None
    """The cells that move, or None for all."""

    def moved(self, current: Any, vector: Any, scenario: Any = 0) -> Any:
        """Return the parameter's new value. An "exponent" adds to the log of its multiple."""
        value = self._value(vector, scenario)
        value = current + value if self.how in ("add", "exponent") else value
        return altered(current, value, _of(self.mask, scenario), self.how == "times")

    def change(self, vectors: np.ndarray) -> Change:
        """Return a change for a sweep, with a scenario for each row. It cannot be an "add"."""
        how = "set" if self.how == "set" else "times"
        value = self._value(vectors, 0)
        change = Change(self.parameter, **{how: _exp(value) if self.how == "exponent" else value})
        return change if self.mask is None else change.only(_of(self.mask, 0))

    def _value(self, vector: Any, scenario: Any) -> Any:
        value = vector[..., _of(self.index, scenario)]
        return value if self.pattern is None else value * _of(self.pattern, scenario)


def _exp(exponent: Any) -> Any:
    xp = namespace(exponent)
    return xp.exp(xp.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def _of(array: Any, scenario: Any) -> Any:
    return None if array is None else array[scenario if len(array) > 1 else 0]


def parameters_at(
    model: Model, terms: Sequence[Term], vector: Any, scenario: Any = 0
) -> dict[str, Any]:
    """Return the parameters that the terms move, in order, with their new values."""
    changed: dict[str, Any] = {}
    for (name, how), run in itertools.groupby(terms, lambda term: (term.parameter, term.how)):
        # Exponents are added up first, since those of covariates can be huge and cancel.
        current = model.value_after(changed, name)
        value = np.zeros(()) if how == "exponent" else current
        for term in run:
            value = term.moved(value, vector, scenario)
        changed[name] = altered(current, _exp(value), None, True) if how == "exponent" else value
    return changed


def with_axes(array: Any, count: int) -> np.ndarray:
    """Put axes of length 1 in front of an array, until it has `count`."""
    return np.reshape(array, (1,) * (count - np.ndim(array)) + np.shape(array))
