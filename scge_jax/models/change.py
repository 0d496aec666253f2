"""A change to some cells of a parameter: one step of a scenario, or one axis of a sweep."""

import copy
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from scge_jax.errors import InputError, unknown
from scge_jax.models.alignment import aligned
from scge_jax.models.base import Model
from scge_jax.models.parameters import check_fits, namespace

M = TypeVar("M", bound=Model)


class Change:
    """Multiply (`times`) or overwrite (`set`) the chosen cells of one parameter.

    Each further keyword is an axis, with a label or a list of labels; an axis left out is taken
    whole. `both_ways` adds the same routes in the other direction.

        Change("iceberg", origin="North", destination="South", both_ways=True, times=0.9)

    The value is a number, or an array that broadcasts to the whole parameter. In a sweep it has
    one more axis in front, for the scenario.
    """

    def __init__(
        self,
        parameter: str,
        *,
        times: Any = None,
        set: Any = None,
        both_ways: bool = False,
        **selection: Any,
    ) -> None:
        if (times is None) == (set is None):
            raise InputError(f"a change to {parameter} needs exactly one of times and set.")
        self.parameter = parameter
        self.multiplies = set is None
        self.value = times if set is None else set
        self.both_ways = both_ways
        self.selection = selection
        self._within: np.ndarray | None = None

    def apply(self, model: M) -> M:
        """Return the model with this change made."""
        return apply_all(model, [self])

    def describe(self) -> str:
        """Name the cells that change, as in "iceberg[North, South]"."""
        picks = [
            "+".join(map(str, np.ravel(np.array(choice, dtype=object))))
            for choice in self.selection.values()
        ]
        return f"{self.parameter}[{', '.join(picks)}]" if picks else self.parameter

    def with_value(self, value: Any) -> "Change":
        """Return the same change with another value."""
        change = copy.copy(self)
        change.value = value
        return change

    def only(self, cells: np.ndarray) -> "Change":
        """Return the same change, kept to the cells of a mask of the parameter's shape."""
        change = copy.copy(self)
        change._within = cells
        return change

    def cells(self, model: Model) -> np.ndarray | None:
        """Return a mask of the cells that change, or None for all of them."""
        if self.parameter not in model.parameters:
            raise InputError(unknown("parameter", self.parameter, model.parameters))
        axes = model.parameters[self.parameter].axes
        if self.both_ways and axes[:2] != ("origin", "destination"):
            raise InputError(f"both_ways needs routes, and {self.parameter} has none. Remove it.")
        if not self.selection:
            return self._within
        chosen = np.zeros(model.labels.shape(axes), dtype=bool)
        chosen[np.ix_(*model.labels.select(self.parameter, axes, self.selection))] = True
        if self.both_ways:
            chosen = chosen | chosen.swapaxes(0, 1)
        return chosen if self._within is None else chosen & self._within


def futile(model: Model, change: Change, earlier: Iterable[Change]) -> str | None:
    """Return a warning if a change only multiplies zeros, which no earlier one may have filled."""
    if not change.multiplies or any(each.parameter == change.parameter for each in earlier):
        return None
    chosen, current = change.cells(model), model.array(change.parameter)
    cells = current if chosen is None else current[chosen]
    if cells.size and not cells.any():
        return f"{change.describe()} is 0, so multiplying it changes nothing. Set it instead."
    return None


def apply_all(model: M, changes: Iterable[Change]) -> M:
    """Make changes in order, and check only the outcome: shares may add up again by the last."""
    return model.replace(**changed_values(model, changes, {}))


def changed_values(
    model: Model, changes: Iterable[Change], earlier: dict[str, Any]
) -> dict[str, Any]:
    """Return the parameters that differ once the changes are made on top of `earlier` ones."""
    values = dict(earlier)
    for change in changes:
        name, chosen = change.parameter, change.cells(model)
        axes = model.parameters[name].axes
        value = aligned(name, change.value, axes, model.labels)
        check_fits(name, value.shape, axes, model.labels)
        current = model.value_after(values, name)
        values[name] = altered(current, value, chosen, change.multiplies)
    return values


def altered(current: Any, value: Any, chosen: Any, multiplies: bool) -> Any:
    """Return `current` times `value`, or `value` itself, in the chosen cells."""
    with np.errstate(all="ignore"):  # The range check that follows names the cell.
        new = current * value if multiplies else value
    return new if chosen is None else namespace(current, new, chosen).where(chosen, new, current)
