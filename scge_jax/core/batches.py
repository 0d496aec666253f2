"""Aligning values that differ by scenario: batches of them, and distributions to draw from."""

from typing import Any

import numpy as np

from scge_jax.core.alignment import (
    Names,
    aligned,
    arranged,
    axes_of,
    has_labels_of,
    places_of,
    stacked,
)
from scge_jax.core.indexed import Index, indexed, names_of_rows, shape_of
from scge_jax.core.labels import SCENARIO, Labels
from scge_jax.core.parameters import as_numbers, check_fits, holds_indexed
from scge_jax.errors import InputError, note


class ScenarioOrder:
    """Holds values that are paired scenario by scenario to one order of the scenarios' labels."""

    def __init__(self, models: int = 0) -> None:
        """With a number of models, the scenarios also have the labels 0, 1, … in their order."""
        numbers = Index(SCENARIO, models, tuple(map(str, range(models))), numeric=True)
        self._seen = {numbers: "the list of models"} if models > 1 else {}

    def check(self, name: str, index: Index) -> None:
        """Refuse a value that has a scenario in another place than an earlier value had it."""
        for earlier, other in self._seen.items():
            own, theirs = set(index.keys or ()), set(earlier.keys or ())
            shared = own == theirs if index.counts or earlier.counts else bool(own & theirs)
            if shared and index.keys != earlier.keys:
                raise InputError(
                    f"{name} and {other} do not list the same scenarios in the same order. Give "
                    "them one order, as with .reindex(), or pass .to_numpy() to go by position."
                )
        self._seen.setdefault(index, name)


def aligned_batch(
    name: str,
    value: Any,
    axes: tuple[str, ...],
    labels: Names,
    order: ScenarioOrder | None = None,
    spare: Labels | None = None,
) -> Any:
    """Do as `aligned` does, for values with one more axis, the scenario. It is put first."""
    if holds_indexed(value):
        rows = names_of_rows(value, SCENARIO)
        if order is not None and len(set(rows.keys or ())) == len(value) > 1:
            order.check(name, rows)
        values = stacked(name, [aligned(name, item, axes, labels, spare=spare) for item in value])
        while values.ndim > 1 and values.shape[1] == 1:
            values = values[:, 0]
        return values
    table = indexed(name, value)
    if table is None or not table.indexes:
        return as_numbers(name, value)
    way = axes_of(name, table, (SCENARIO, *axes), labels)
    scenarios = table.indexes[way.index(SCENARIO)]
    if scenarios.axis != SCENARIO and not scenarios.counts:
        _check_is_no_axis(name, scenarios, [axis for axis in axes if axis not in way], labels)
    if order is not None:
        order.check(name, scenarios)
    if len(way) == 1:
        return table.values
    return arranged(name, table, way, (SCENARIO, *axes), labels, spare=spare)


def with_scenarios(
    name: str,
    value: Any,
    axes: tuple[str, ...],
    labels: Names,
    order: ScenarioOrder,
    spare: Labels | None = None,
) -> np.ndarray:
    """Return numbers over the scenario and all `axes`. An axis that the value lacks is 1 long."""
    table = indexed(name, value)
    named = table is not None and any(index.axis == SCENARIO for index in table.indexes)
    if named or len(shape_of(name, value)) > len(axes):
        array = aligned_batch(name, value, axes, labels, order, spare)
    else:
        array = aligned(name, value, axes, labels, spare=spare)[None]
    return np.expand_dims(array, tuple(range(1, 2 + len(axes) - array.ndim)))


def by_scenario(
    labels: Labels, name: str, value: Any, axes: tuple[str, ...], order: ScenarioOrder
) -> np.ndarray:
    """Do as `with_scenarios` does, and refuse numbers that do not broadcast over `axes`."""
    array = with_scenarios(name, value, axes, labels, order)
    check_fits(name, array.shape[1:], axes, labels)
    return array


def _check_is_no_axis(name: str, scenarios: Index, axes: list[str], labels: Names) -> None:
    """Refuse to take a value for each sector, say, as a value for each scenario."""
    for axis in reversed(axes):
        some = bool(scenarios.keys) and -1 not in places_of(scenarios, labels[axis])
        if has_labels_of(scenarios, labels[axis]) or (some and not scenarios.numeric):
            message = (
                f"{name} has {axis} labels where its scenarios should be. If it is one scenario, "
                f"put it in a list; if they are scenarios, use .rename_axis({SCENARIO!r})."
            )
            if not scenarios.numeric:
                raise InputError(message, parameter=name)
            note(f"{message} It is read as {scenarios.length:,} scenarios.")
            return


def aligned_distribution(
    name: str, distribution: Any, axes: tuple[str, ...], labels: Labels
) -> Any:
    """Return a frozen `scipy.stats` distribution with each of its own parameters aligned."""
    if getattr(distribution, "numargs", 0):
        raise InputError(
            f"the distribution of {name} needs its parameters, as in stats.{distribution.name}"
            f"({distribution.shapes}, loc=..., scale=...).",
            parameter=name,
        )
    if not all(hasattr(distribution, part) for part in ("dist", "args", "kwds")):
        return distribution

    def numbers(value: Any) -> Any:
        array = aligned(f"the distribution of {name}", value, axes, labels)
        if np.isnan(array).any():
            raise InputError(
                f"the distribution of {name} has a missing value among its parameters.",
                parameter=name,
            )
        # SciPy's discrete distributions need their counts to be integers.
        whole = (
            hasattr(distribution.dist, "pmf")
            and np.isfinite(array).all()
            and (array % 1 == 0).all()
        )
        return array.astype(np.int64) if whole else array

    args, kwds = (
        list(map(numbers, distribution.args)),
        {key: numbers(v) for key, v in distribution.kwds.items()},
    )
    stacked(f"the distribution of {name}", [np.zeros(()), *args, *kwds.values()])
    return distribution.dist(*args, **kwds)
