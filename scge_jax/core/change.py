"""A change to some cells of a parameter: one step of a scenario, or one axis of a sweep."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from scge_jax.core.alignment import aligned
from scge_jax.core.model import Model
from scge_jax.core.parameters import check_fits, namespace
from scge_jax.core.shocks import POLICY_TABLES, benchmark_message, require_parameter
from scge_jax.errors import InputError, note, without_notes

M = TypeVar("M", bound=Model)

SWITCHES = ("both_ways", "foreign")
"""The keywords that choose among routes, besides their labels."""


class Change:
    """Multiply (`times`) or overwrite (`set`) the chosen cells of one parameter.

    Each further keyword is an axis, with a label or a list of labels; an axis left out is taken
    whole. `both_ways` adds the same routes in the other direction, and `foreign` keeps only
    the routes whose origin differs from their destination.

        Change("iceberg", origin="North", destination="South", both_ways=True, times=0.9)
        Change("tariff_rate", destination="North", foreign=True, set=0.25)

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
        foreign: bool = False,
        **selection: Any,
    ) -> None:
        if (times is None) == (set is None):
            raise InputError(f"a change to {parameter} needs exactly one of times and set.")
        if not isinstance(foreign, bool | np.bool_):
            raise InputError(f"foreign must be True or False, not {foreign!r:.40}.")
        self.parameter = parameter
        self.multiplies = set is None
        self.value = times if set is None else set
        self.both_ways, self.foreign = both_ways, foreign
        self.selection = selection
        self._within: np.ndarray | None = None
        self._noted = False

    def apply(self, model: M) -> M:
        """Return the model with this change made."""
        changed = apply_all(model, [self])
        note_ineffective(model, [self])
        return changed

    def describe(self) -> str:
        """Name the cells that change, as in "iceberg[North, South]"."""
        picks = [
            "+".join(map(str, np.ravel(np.array(choice, dtype=object))))
            for choice in self.selection.values()
        ]
        picks += ["foreign"] if self.foreign else []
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
        require_parameter(model, self.parameter)
        axes = model.parameters[self.parameter].axes
        for switch in SWITCHES:
            if getattr(self, switch) and axes[:2] != ("origin", "destination"):
                raise InputError(
                    f"{switch} needs routes, and {self.parameter} has none. Remove it."
                )
        if not self.selection and not self.foreign:
            return self._within
        chosen = np.zeros(model.labels.shape(axes), dtype=bool)
        chosen[np.ix_(*model.labels.select(self.parameter, axes, self.selection))] = True
        if self.both_ways:
            chosen = chosen | chosen.swapaxes(0, 1)
        if self.foreign:
            chosen[np.diag_indices(len(chosen))] = False
            if not chosen.any():
                raise InputError(
                    f"{self.describe()} has no cells: foreign keeps the routes between two "
                    "different regions of the model, and "
                    + ("none is chosen." if len(chosen) > 1 else "this model has only one region.")
                )
        return chosen if self._within is None else chosen & self._within


def note_ineffective(model: Model, changes: Sequence[Change], places: Sequence[str] = ()) -> None:
    """Warn of each change that cannot do what it seems to be meant for.

    A file's reader gives the changes' `places`, and they are then not warned of again.
    """
    for number, change in enumerate(changes):
        if not change._noted and (reason := _why_ineffective(model, changes, number)):
            note(f"{places[number]}: {reason}" if places else reason)
        change._noted |= bool(places)


def _why_ineffective(model: Model, changes: Sequence[Change], number: int) -> str | None:
    change, name = changes[number], changes[number].parameter
    if model.traced() or any(each.parameter == name for each in changes[:number]):
        return None
    tables = {each.parameter for each in changes if model.parameters[each.parameter].benchmark}
    if tables == {name} and name in POLICY_TABLES:
        effect = "Changing it makes another benchmark, so the results leave out its effect."
        return benchmark_message(model, [name], effect)
    if name == "tariff_rate" and change.foreign and "imports" in model.outputs:
        return (
            "foreign selects the goods from the model's other regions. Imports from the rest of "
            "the world bear no tariff in this model, so they become relatively cheaper. To tax "
            "them, make the rest of the world a region of the table."
        )
    if not change.multiplies:
        return None
    with without_notes():
        chosen, current = change.cells(model), model.array(name)
    cells = current if chosen is None else current[chosen]
    if cells.size and not cells.any():
        return f"{change.describe()} is 0, so multiplying it changes nothing. Set it instead."
    return None


def apply_all(model: M, changes: Iterable[Change]) -> M:
    """Make changes in order, and check only the outcome: shares may add up again by the last."""
    values = changed_values(model, changes, {})
    try:
        return model.replace(**values)
    except InputError as error:
        tables = [name for name in values if model.parameters[name].benchmark]
        at_fault = model.parameters.get(error.parameter or "")
        if not tables or at_fault is None or not at_fault.benchmark:
            raise
        model._unchecked(values)  # A value that is out of range has its own message.
        # The lines after the first two tell how to mend the files, which are not at fault.
        fault = "\n".join(str(error).splitlines()[:2])
        effect = f"After this change the tables do not fit together:\n  {fault}"
        raise Unbalanced(benchmark_message(model, tables, effect), parameter=tables[-1]) from None


class Unbalanced(InputError):
    """A change to benchmark data leaves tables that are no benchmark."""


def unbalancing(model: Model, changes: Sequence[Change]) -> str | None:
    """Return the reason, if these changes are to benchmark data and do not leave a benchmark."""
    if not any(model.parameters[change.parameter].benchmark for change in changes):
        return None
    try:
        with without_notes():
            apply_all(model, changes)
    except InputError as error:
        return str(error) if isinstance(error, Unbalanced) else None
    return None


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
