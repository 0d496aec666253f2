"""Which parameters are left free, to be estimated or to meet targets, and along which axes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from scge_jax.analysis.parameterization import Term
from scge_jax.core.alignment import aligned
from scge_jax.core.batches import ScenarioOrder, by_scenario, with_scenarios
from scge_jax.core.indexed import shape_of
from scge_jax.core.labels import ROUTE, SCENARIO, Labels
from scge_jax.core.model import Model
from scge_jax.core.selection import ChoosesCells, Selection
from scge_jax.core.shocks import note_benchmark_data, note_varied, require_parameter
from scge_jax.errors import InputError, unknown

MOST_NUMBERS = 2000


class Free(ChoosesCells):
    """How one parameter is left free: one number for each combination of labels along `axes`.

    By default those numbers replace the parameter. With `times` they multiply it. With
    `covariates`, arrays x by name, it is multiplied by exp(Σ β · x), and each β is free.

        Free(covariates={"log_distance": np.log(distance), "border": 1 - np.eye(regions)})

    `bounds` is (lowest, highest), either of which may be None, and `start` a first guess. Further
    keywords pick cells, as in a `Change`; the others keep their values.
    """

    def __init__(
        self,
        axes: str | Sequence[str] = (),
        *,
        times: bool = False,
        covariates: Mapping[str, Any] | None = None,
        bounds: tuple[float | None, float | None] = (None, None),
        start: Any = None,
        both_ways: bool = False,
        foreign: bool = False,
        **selection: Any,
    ) -> None:
        if covariates is not None and (times or not isinstance(covariates, Mapping)):
            raise InputError("covariates is a dict of arrays by name, and does not go with times.")
        super().__init__(selection, both_ways, foreign)
        self.axes = (axes,) if isinstance(axes, str) else tuple(axes)
        self.times, self.covariates, self.bounds, self.start = times, covariates, bounds, start


class Group(NamedTuple):
    """The free numbers of one parameter or covariate. Their arrays are flat."""

    name: str
    cells: Selection
    """Over the scenario and the parameter's axes, with a group for each number."""
    term: Term
    start: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    floor: np.ndarray
    """The lowest value that the parameter itself allows, whatever the bounds."""
    unit: np.ndarray
    """A move that is large, but not absurd."""


class FreeParameters:
    """All the free numbers, as one vector."""

    def __init__(self, models: Sequence[Model], free: Any) -> None:
        self.groups: list[Group] = []
        self.order = ScenarioOrder(len(models))
        for parameter, spec in _specs(models[0], free):
            for name, covariate in (spec.covariates or {parameter: None}).items():
                if any(name == group.name for group in self.groups):
                    advice = (
                        "Free it once, along the axes that tell its cells apart, or use covariates."
                        if spec.covariates is None
                        else "Give each covariate its own name."
                    )
                    raise InputError(f"{name} is free twice. {advice}")
                offset = sum(group.start.size for group in self.groups)
                group = _group(models, parameter, spec, name, covariate, offset, self.order)
                self.groups.append(group)
        self.terms = tuple(group.term for group in self.groups)
        self.start, self.lowest, self.highest, self.floor, self.unit = (
            np.concatenate([getattr(group, field) for group in self.groups])
            for field in ("start", "lowest", "highest", "floor", "unit")
        )

    def names(self) -> list[str]:
        """Name each number, as in "sigma[farming]"."""
        return [name for group in self.groups for name in group.cells.names(group.name)]

    def split(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        """Turn the last axis into each group's own axes. Labels without a number get NaN."""
        parts = np.split(vectors, np.cumsum([g.start.size for g in self.groups])[:-1], axis=-1)
        arrays = {}
        for group, part in zip(self.groups, parts, strict=True):
            arrays[group.name] = np.full((*part.shape[:-1], *group.cells.present.shape), np.nan)
            arrays[group.name][..., group.cells.present] = part
        return arrays

    def joined(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """Undo `split`."""
        return np.concatenate([arrays[g.name][..., g.cells.present] for g in self.groups], axis=-1)


def _specs(model: Model, free: Any) -> Iterator[tuple[str, Free]]:
    if isinstance(free, str | list | tuple):
        free = dict.fromkeys([free] if isinstance(free, str) else free, ())
    if not isinstance(free, Mapping) or not free:
        raise InputError('say what is free, as in free={"sigma": ["sector"]}.')
    for name in free:
        require_parameter(model, name, to_change=True)
    # A derived parameter goes last, so that it still follows those that it is derived from.
    for name in sorted(free, key=lambda name: not model.is_given(name)):
        entries = free[name] if isinstance(free[name], list | tuple) else [free[name]]
        if all(isinstance(entry, str) for entry in entries):
            entries = [Free(entries)]
        if not all(isinstance(entry, Free) for entry in entries):
            raise InputError(f"free[{name!r}] must be a list of axes, or a Free.")
        yield from ((name, entry) for entry in entries)


def _group(
    models: Sequence[Model],
    parameter: str,
    spec: Free,
    name: str,
    covariate: Any,
    offset: int,
    order: ScenarioOrder,
) -> Group:
    model, declared = models[0], models[0].parameters[parameter]
    if SCENARIO in spec.selection:
        raise InputError(f"{parameter}: {unknown('axis', SCENARIO, declared.axes)}")
    labels = Labels({**model.labels.sets, SCENARIO: range(len(models))})
    axes = (SCENARIO, *declared.axes)
    cells = Selection(parameter, axes, labels, spec.keywords, spec.axes, sort=True)
    mask, count = None if cells.mask is None else cells.mask[0], np.count_nonzero(cells.present)
    note_benchmark_data(model, parameter)
    note_varied(model, parameter, mask, spec.times or spec.covariates is not None)
    if offset + count > MOST_NUMBERS:
        raise InputError(
            f"{offset + count:,} numbers are free; the limit is {MOST_NUMBERS:,}. Let {name} vary "
            "along fewer axes, or explain it by covariates."
        )
    pattern, lowest, unit = None, 0.0, 1.0
    if covariate is not None:
        how, start, lowest = "exponent", np.zeros(count), -np.inf
        pattern = _covariate(models, name, covariate, declared.axes, cells.chosen, order)
        unit = 1 / (np.abs(pattern).max() or 1.0)
    elif spec.times:
        how, start = "times", np.ones(count)
    else:
        totals = cells.totals(np.stack([each.array(parameter) for each in models]))
        start = totals[cells.present] / cells.totals(1)[cells.present]
        how, lowest = "set", declared.domain.lowest
        unit = np.abs(start).max() or 1.0
    term = Term(
        parameter, how, offset + cells.numbers(), pattern, None if mask is None else mask[None]
    )
    ranges = _ranges(name, spec, cells, order, start, lowest)
    return Group(name, cells, term, *ranges, np.full(count, lowest), np.full(count, unit))


def _ranges(
    name: str, spec: Free, cells: Selection, order: ScenarioOrder, start: np.ndarray, lowest: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the start and the bounds. A default start is moved inside the bounds."""

    def numbers(what: str, value: Any) -> np.ndarray:
        """Spread a start or a bound over the labels along which the parameter is free."""
        what, labels, shape = f"{what} of {name}", cells.coordinates(), cells.present.shape
        if SCENARIO in labels:
            array = with_scenarios(what, value, cells.each[1:], labels, order, cells.labels)
        else:
            array = aligned(what, value, cells.each, labels, spare=cells.labels)
        try:
            return np.broadcast_to(array, shape)[cells.present]
        except ValueError:
            raise InputError(f"{what} must be a number, or an array of shape {shape}.") from None

    try:
        least, most = spec.bounds
    except (TypeError, ValueError):
        raise InputError(f"{name}: bounds must be (lowest, highest).") from None
    start = start if spec.start is None else numbers("the start", spec.start)
    low = numbers("the lower bound", lowest if least is None else least)
    high = numbers("the upper bound", np.inf if most is None else most)
    if np.isnan([start, low, high]).any():
        raise InputError(f"{name}: its start or one of its bounds has a missing value.")
    low = np.maximum(low, lowest)
    if not (low < high).all():
        raise InputError(f"{name}: the bounds leave no room. Its lowest value is {low.max():g}.")
    if spec.start is not None and not ((low <= start) & (start <= high) & np.isfinite(start)).all():
        raise InputError(f"{name}: start must lie between {low.max():g} and {high.min():g}.")
    return np.clip(start, low, high), low, high


def _covariate(
    models: Sequence[Model],
    name: str,
    value: Any,
    axes: tuple[str, ...],
    chosen: np.ndarray,
    order: ScenarioOrder,
) -> np.ndarray:
    """A square matrix for a parameter of routes is [origin, destination]."""
    model = models[0]
    if axes == ROUTE and not hasattr(value, "dims") and shape_of(name, value) == chosen.shape[1:3]:
        pattern = by_scenario(model.labels, name, value, ROUTE[:2], order)[..., None]
    else:
        pattern = by_scenario(model.labels, name, value, axes, order)
    if len(pattern) not in (1, len(models)):
        raise InputError(
            f"{name} has {len(pattern)} scenarios, but there are {len(models)} models."
        )
    if (faulty := chosen & ~np.isfinite(pattern)).any():
        place = model.labels.place(axes, np.argwhere(faulty)[0][1:])
        raise InputError(
            f"the covariate {name} has no finite value at {place}. Give it one; the log of a "
            "distance needs a distance above 0 within each region too."
        )
    return np.where(np.isfinite(pattern), pattern, 0.0)
