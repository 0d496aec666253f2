"""A change to some cells of a parameter: one step of a scenario, or one axis of a sweep."""

from typing import Any, TypeVar

import jax.numpy as jnp
import numpy as np

from scge_jax.errors import InputError, unknown
from scge_jax.models.base import Model
from scge_jax.models.parameters import aligned, check_fits, is_traced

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

    def apply(self, model: M) -> M:
        """Return the model with this change made."""
        chosen = self.cells(model)
        axes = model.parameters[self.parameter].axes
        value = aligned(self.parameter, self.value, axes, model.labels)
        check_fits(self.parameter, value.shape, axes, model.labels)
        changed = altered(getattr(model, self.parameter), value, chosen, self.multiplies)
        return model.replace(**{self.parameter: changed})

    def cells(self, model: Model) -> np.ndarray | None:
        """Return a mask of the cells that change, or None for all of them."""
        if self.parameter not in model.parameters:
            raise InputError(unknown("parameter", self.parameter, model.parameters))
        axes = model.parameters[self.parameter].axes
        if self.both_ways and axes[:2] != ("origin", "destination"):
            raise InputError(f"both_ways needs routes, and {self.parameter} has none. Remove it.")
        if not self.selection:
            return None
        chosen = np.zeros(model.labels.shape(axes), dtype=bool)
        chosen[np.ix_(*model.labels.select(self.parameter, axes, self.selection))] = True
        return chosen | chosen.swapaxes(0, 1) if self.both_ways else chosen


def altered(current: Any, value: Any, chosen: Any, multiplies: bool) -> Any:
    """Return `current` times `value`, or `value` itself, in the chosen cells."""
    xp: Any = jnp if any(map(is_traced, (current, value, chosen))) else np
    current = xp.asarray(current)
    with np.errstate(all="ignore"):  # The range check that follows names the cell.
        new = current * value if multiplies else value
    return new if chosen is None else xp.where(chosen, new, current)
