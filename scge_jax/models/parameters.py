"""How a model declares its parameters, and how users' values become arrays of full shape."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.errors import InputError, byte_size, listing, unknown
from scge_jax.models.labels import ROUTE, SOURCE, Labels, spelling

MOST_CELLS = 50_000_000
"""The most cells in one parameter: 1,000 regions × 50 sectors, or 7,000 regions × 1."""


@dataclass(frozen=True)
class Domain:
    """The numbers above `lowest`, and `lowest` itself if `closed`, that are below `ceiling`."""

    lowest: float
    closed: bool
    rule: str
    ceiling: float = math.inf

    def contains(self, values: Any) -> Any:
        """Test each cell of a NumPy or JAX array."""
        above = values >= self.lowest if self.closed else values > self.lowest
        return above & (values < self.ceiling)


FINITE = Domain(-math.inf, False, "a finite number")
POSITIVE = Domain(0.0, False, "a finite number above 0")
NON_NEGATIVE = Domain(0.0, True, "a finite number, 0 or more")
RATE = Domain(-1.0, False, "a finite number above -1")
FRACTION = Domain(0.0, True, "a fraction, from 0 to below 1", 1.0)
_DOMAINS = {
    "finite": FINITE,
    "positive": POSITIVE,
    "non-negative": NON_NEGATIVE,
    "fraction": FRACTION,
}


def as_axes(axes: str | Sequence[str]) -> tuple[str, ...]:
    """Take one name for one axis, and refuse an axis that stands twice."""
    names = (axes,) if isinstance(axes, str) else tuple(axes)
    if len(set(names)) < len(names):
        raise InputError(f"the axes {names} repeat. For two regions, use origin and destination.")
    return names


@dataclass(frozen=True)
class Parameter:
    """One array that a model takes."""

    axes: tuple[str, ...]
    domain: Any = FINITE
    """A `Domain`, or "finite", "positive", "non-negative" or "fraction"."""
    default: float | None = None
    """The value of every cell that is not given."""
    derived: bool = False
    """If it is not given, nothing is stored: it is the default, or follows from the others."""
    benchmark: bool = False
    """A money value of the benchmark: a row that a table leaves out is 0."""
    linked: bool = False
    """Whether a value is valid depends on other cells or parameters too."""
    shock: bool = False
    """A change from the benchmark, which its default leaves as it is."""

    def __post_init__(self) -> None:
        if isinstance(self.domain, str):
            if self.domain not in _DOMAINS:
                raise InputError(unknown("range", self.domain, _DOMAINS))
            object.__setattr__(self, "domain", _DOMAINS[self.domain])
        object.__setattr__(self, "axes", as_axes(self.axes))

    @property
    def required(self) -> bool:
        """Say whether the model cannot do without it."""
        return self.default is None and not self.derived

    def flip(self, array: Any) -> Any:
        """Turn an array from the users' order of axes to the order in memory, or back.

        Routes are stored as [sector, destination, origin], the order in which the equations read
        them, so that no solve pays for turning them.
        """
        return array.T if self.axes == ROUTE else array


def is_traced(value: object) -> bool:
    """Say whether a value is a placeholder of `jit`, `grad` or `vmap`, which cannot be checked."""
    return isinstance(value, jax.core.Tracer)


def namespace(*values: object) -> Any:
    """Return `jax.numpy` if any value is traced, else NumPy, which has nothing to compile."""
    return jnp if any(map(is_traced, values)) else np


def as_numbers(name: str, value: Any) -> Any:
    """Return a float64 array: NumPy's, or JAX's if the value is traced."""
    try:
        if any(map(is_traced, _items(value))):
            return jnp.asarray(value, dtype=jnp.float64)
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError
        return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number or a rectangular array of numbers, not {value!r:.60}.",
            parameter=name,
        ) from None


def _items(value: Any) -> list[Any]:
    return jax.tree.leaves(value) if isinstance(value, list | tuple) else [value]


def check_size(name: str, shape: tuple[int, ...]) -> None:
    """Refuse a parameter past the size limit, before any memory is spent on it."""
    cells = math.prod(shape)
    if cells > MOST_CELLS:
        raise InputError(
            f"{name} would have {' × '.join(f'{n:,}' for n in shape)} = {cells:,} cells "
            f"({byte_size(8 * cells)}); the limit is {MOST_CELLS:,}. Merge regions or sectors.",
            parameter=name,
        )


def find_labels(
    declared: Mapping[str, Parameter],
    values: Mapping[str, Any],
    given: Mapping[str, Any],
    optional: Collection[str] = (),
) -> Labels:
    """Return the labels given, else those of labelled arrays, else R1, R2, … by their sizes."""
    sizes: dict[str, int] = {}
    found: dict[str, Any] = {}
    for name, parameter in declared.items():
        value = _from_pandas(values.get(name), parameter.axes)
        if _is_labelled(value):
            lengths = {axis: n for axis, n in value.sizes.items() if axis in parameter.axes}
            for axis in lengths:
                if axis in value.coords and axis != "activity":
                    found.setdefault(SOURCE[axis], value[axis].values)
        else:
            shape = (
                () if value is None or isinstance(value, Mapping) else as_numbers(name, value).shape
            )
            lengths = dict(zip(parameter.axes, shape, strict=False))
            if len(shape) != len(parameter.axes):
                continue
        for axis, length in lengths.items():
            if sizes.get(SOURCE[axis], 1) <= 1:
                sizes[SOURCE[axis]] = length - (axis == "activity" and length > 1)

    sets = {}
    for kind, names in given.items():
        names = found.get(kind) if names is None else names
        if names is None and kind in optional and sizes.get(kind, 1) == 1:
            continue
        if names is None and kind not in sizes:
            raise InputError(
                f"cannot tell the number of {kind}s. Pass {kind}s=[...], or an array with all "
                "of its axes."
            )
        if names is None:
            names = [f"{kind[0].upper()}{n + 1}" for n in range(sizes[kind])]
        sets[kind] = checked_labels(kind, names)
    return Labels(sets)


def checked_labels(kind: str, names: Any) -> Any:
    """Return a set's labels, and refuse any that are empty or that repeat."""
    if isinstance(names, str) or not hasattr(names, "__len__") or not len(names):
        raise InputError(f"{kind}s must be a list of one or more labels.")
    repeated = [name for name, count in Counter(str(n).strip() for n in names).items() if count > 1]
    if not all(str(name).strip() for name in names):
        raise InputError(f"each {kind} needs a label that is not empty.")
    if repeated:
        raise InputError(f"each {kind} needs its own label, but {listing(repeated)} repeats.")
    return names


def _is_labelled(value: Any) -> bool:
    return hasattr(value, "dims") and hasattr(value, "coords")


def _from_pandas(value: Any, axes: tuple[str, ...]) -> Any:
    """Turn pandas' labels into xarray's. An unnamed index runs over the axis in its place."""
    if not (hasattr(value, "to_xarray") and hasattr(value, "axes")):
        return value
    if value.ndim == 1 and value.index.nlevels > 1:
        return value.to_xarray()
    if value.ndim > len(axes):
        return value.to_numpy()
    import xarray

    pairs = zip(value.axes, axes[len(axes) - value.ndim :], strict=True)
    indexes = {index.name if index.name in axes else axis: index for index, axis in pairs}
    labelled = {a: list(i) for a, i in indexes.items() if i.name == a or i.dtype.kind not in "iuf"}
    return xarray.DataArray(value.to_numpy(), labelled, list(indexes))


def aligned(name: str, value: Any, axes: tuple[str, ...], labels: Labels) -> Any:
    """Return numbers that broadcast over `axes`. Labelled arrays are matched by their labels."""
    value = _from_pandas(value, axes)
    if not _is_labelled(value):
        return as_numbers(name, value)
    for axis in value.dims:
        if axis not in axes:
            raise InputError(f"{name}: {unknown('axis', axis, axes)}", parameter=name)
        if axis in value.coords and (axis in SOURCE or axis in labels.sets):
            own = [labels.position(axis, str(label)) for label in value[axis].values]
            if sorted(own) != list(range(len(labels[axis]))):
                raise InputError(f"{name} must have each {axis} once.", parameter=name)
            value = value.isel({axis: np.argsort(own)})
    value = value.expand_dims([axis for axis in axes if axis not in value.dims])
    return as_numbers(name, value.transpose(*axes).values)


def aligned_batch(name: str, value: Any, axes: tuple[str, ...], labels: Labels) -> Any:
    """Do as `aligned` does, for values whose axis 0, or whose one other axis, is the scenario."""
    if _is_labelled(value) and value.ndim > 1:
        leading = next((axis for axis in value.dims if axis not in axes), None)
        if leading is None:
            raise InputError(f"{name} needs an axis for the scenario, besides {listing(axes)}.")
        return aligned(name, value, (leading, *axes), labels)
    if hasattr(value, "columns") and axes:
        columns = _from_pandas(value.rename_axis(index="scenario"), ("scenario", *axes))
        return aligned_batch(name, columns, axes, labels)
    return as_numbers(name, value)


def check_fits(name: str, shape: tuple[int, ...], axes: tuple[str, ...], labels: Labels) -> None:
    """Refuse a shape that does not broadcast over `axes`."""
    full = labels.shape(axes)
    pairs = zip(reversed(shape), reversed(full), strict=False)
    if len(shape) > len(full) or any(given not in (1, needed) for given, needed in pairs):
        needs = f"{full} for ({', '.join(axes)})" if axes else "one number"
        raise InputError(
            f"{name} has shape {shape}, but needs {needs}, or a shape that broadcasts to it.",
            parameter=name,
        )


def by_label(
    name: str, entries: Mapping[Any, Any], parameter: Parameter, labels: Labels, rest: Any = None
) -> Any:
    """Read {label: number} along the one axis that has those labels, or {axis: {label: number}}.

    The labels that are left out have the default, or their cells of `rest`.
    """
    axes, keys = parameter.axes, [str(key) for key in entries]
    if len(keys) == 1 and isinstance(inner := next(iter(entries.values())), Mapping):
        if keys[0].casefold() not in axes:
            raise InputError(f"{name}: {unknown('axis', keys[0], axes)}", parameter=name)
        fitting, entries = [keys[0].casefold()], inner
    else:
        known = {axis: set(map(spelling, labels[axis])) for axis in axes}
        for key in keys:
            if not any(spelling(key) in names for names in known.values()):
                choices = [label for axis in axes for label in labels[axis]]
                raise InputError(f"{name}: {unknown('label', key, choices)}", parameter=name)
        fitting = [axis for axis in axes if known[axis] >= set(map(spelling, keys))]
    if len(fitting) != 1 or not entries:
        raise InputError(
            f"{name} needs labels of one axis. Name it, as in {name} = {{{(*axes, 'axis')[0]} = "
            "{A = 0.5}}, or give a table.",
            parameter=name,
        )
    (axis,) = fitting
    given = {labels.position(axis, str(key)): number for key, number in entries.items()}
    if len(given) < len(entries):
        raise InputError(f"{name} names the same {axis} twice. Keep one.", parameter=name)
    rest = (0.0 if parameter.benchmark else parameter.default) if rest is None else rest
    lacking = [label for n, label in enumerate(labels[axis]) if n not in given]
    if lacking and rest is None:
        raise InputError(f"{name} has no default: add {listing(lacking)}.", parameter=name)
    places, shape = range(len(labels[axis])), [-1 if each == axis else 1 for each in axes]
    numbers = as_numbers(name, [given.get(n, 0.0) for n in places])
    if numbers.ndim != 1:
        raise InputError(f"{name} needs one number for each label.", parameter=name)
    numbers, named = numbers.reshape(shape), np.isin(places, list(given)).reshape(shape)
    return namespace(numbers, rest).where(named, numbers, rest) if lacking else numbers


def as_leaf(name: str, value: Any, parameter: Parameter, labels: Labels) -> Array:
    """Return a float64 array of the parameter's full shape, so that no value ever recompiles."""
    shape = labels.shape(parameter.axes)
    check_size(name, shape)
    if isinstance(value, Mapping):
        value = by_label(name, value, parameter, labels)
    array = aligned(name, value, parameter.axes, labels)
    check_fits(name, array.shape, parameter.axes, labels)
    if is_traced(array):
        return parameter.flip(jnp.broadcast_to(array, shape))
    inside = parameter.domain.contains(array)
    full = np.broadcast_to(array, shape)
    if not inside.all():
        outside = ~np.broadcast_to(inside, shape)
        cell = tuple(int(n) for n in np.unravel_index(outside.argmax(), shape))
        where = f" at {labels.place(parameter.axes, cell)}" if array.ndim else ""
        others = int(outside.sum()) - 1 if array.ndim else 0
        raise InputError(
            f"{name} is {full[cell]:g}{where}; it must be {parameter.domain.rule}."
            + (f" So must {others:,} more of its cells." if others else ""),
            parameter=name,
            cell=cell,
        )
    with jax.ensure_compile_time_eval():
        return jax.device_put(parameter.flip(full).copy())  # The user may change their array later.
