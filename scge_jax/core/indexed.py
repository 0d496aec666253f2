"""pandas and xarray values in one form: an array of numbers, and an index for each of its axes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from scge_jax.core.labels import SCENARIO, SOURCE, plural, spelling
from scge_jax.core.parameters import as_numbers, check_size, has_index, holds_indexed
from scge_jax.errors import InputError

_SYNONYMS = {
    **{name: axis for axis in SOURCE for name in (f"{axis}s", plural(axis))},
    **dict.fromkeys(("from", "exporter", "exporters", "orig", "iso_o", "iso3_o"), "origin"),
    **dict.fromkeys(("to", "importer", "importers", "dest", "iso_d", "iso3_d"), "destination"),
}


@dataclass(frozen=True)
class Index:
    """What a value says about one of its axes."""

    axis: str | None
    """Its name, spelt as an axis is: "Region" is "region", and "exporter" is "origin"."""
    length: int
    keys: tuple[str, ...] | None = None
    """Its labels as text, or None for an xarray dimension without coordinates."""
    numeric: bool = False
    """The labels were numbers, such as region codes."""
    levels: tuple[str, ...] | None = None
    """In a MultiIndex, the same labels in the order of its `levels`."""

    @property
    def counts(self) -> bool:
        """Say whether it is 0, 1, 2, …, as pandas numbers rows that have no labels."""
        return self.numeric and self.keys == tuple(map(str, range(self.length)))


@dataclass(frozen=True)
class Indexed:
    """A pandas or xarray value. A missing cell, or one that a MultiIndex leaves out, is NaN."""

    values: np.ndarray
    indexes: tuple[Index, ...]
    ordered: bool
    """The order of its axes has a meaning, as a table's rows and columns do. xarray's has none."""


def indexed(name: str, value: Any) -> Indexed | None:
    """Read a Series, a DataFrame or a DataArray. Anything else gives None."""
    if not has_index(value):
        return None
    return _from_xarray(name, value) if hasattr(value, "dims") else _from_pandas(name, value)


def shape_of(name: str, value: Any) -> tuple[int, ...]:
    """Return a value's shape, in which each level of a MultiIndex is an axis."""
    if holds_indexed(value):
        return (len(value), *max((shape_of(name, item) for item in value), key=len))
    table = indexed(name, value)
    return as_numbers(name, value).shape if table is None else table.values.shape


def _from_xarray(name: str, array: Any) -> Indexed:
    if any(index.nlevels > 1 for index in getattr(array, "indexes", {}).values()):
        try:
            array = array.unstack()
        except ValueError:
            raise InputError(f"{name} has a cell twice. Keep one.", parameter=name) from None
    indexes = tuple(_along(array, dimension) for dimension in array.dims)
    return Indexed(as_numbers(name, array), indexes, ordered=False)


def _along(array: Any, dimension: str) -> Index:
    """A dimension that has no labels of its own may have them in another coordinate."""
    along = {k: v for k, v in getattr(array, "coords", {}).items() if v.dims == (dimension,)}
    own = Index(_axis(dimension), array.sizes[dimension])
    if dimension in along:
        own = _index(dimension, along.pop(dimension).values.tolist())
    if own.axis == SCENARIO or not (own.keys is None or own.counts):
        return own
    for key, labels in along.items():
        if own.axis not in SOURCE and _axis(key) in SOURCE:
            return _index(key, labels.values.tolist())
        if own.keys is None and labels.dtype.kind in "OU":
            return _index(dimension, labels.values.tolist())
    return own


def names_of_rows(rows: Any, axis: str) -> Index:
    """Return what a list's items keep of a table's labels: a name, or a scalar coordinate."""

    def label(row: Any) -> Any:
        scalars = {_axis(k): v.item() for k, v in getattr(row, "coords", {}).items() if not v.ndim}
        return scalars.get(axis, getattr(row, "name", None))

    return _index(axis, list(map(label, rows)))


def _from_pandas(name: str, table: Any) -> Indexed:
    if table.ndim == 2 and [spelling(str(column)) for column in table.columns] in (
        ["value"],
        [name],
    ):
        table = table.iloc[:, 0]
    if table.ndim == 2 and (texts := [c for c, cells in table.items() if _is_text(cells)]):
        raise InputError(
            f"{name} has text in its columns. If that is labels, make them the index, as in "
            f".set_index({texts!r}), and pass the column of numbers.",
            parameter=name,
        )
    values, indexes = as_numbers(name, table), list[Index]()
    for side in table.axes:
        if side.nlevels == 1:
            indexes.append(_index(side.name, side.tolist()))
        else:
            values, levels = _unstacked(name, values, len(indexes), side)
            indexes += levels
    return Indexed(values, tuple(indexes), ordered=True)


def _is_text(column: Any) -> bool:
    return column.dtype.kind == "O" and any(isinstance(cell, str) for cell in column)


def _unstacked(name: str, values: Any, position: int, side: Any) -> tuple[np.ndarray, list[Index]]:
    """Give each level of the MultiIndex at `position` an axis of its own."""
    if not side.is_unique:
        twice = ", ".join(map(str, side[side.duplicated()][0]))
        raise InputError(f"{name} has two entries for {twice}. Keep one.", parameter=name)
    codes, indexes = [], []
    for level, stored in enumerate(side.remove_unused_levels().levels):
        own, keys = side.get_level_values(level).factorize(use_na_sentinel=False)
        codes.append(own)
        indexes.append(_index(side.names[level], keys.tolist(), stored.tolist()))
    lengths = [index.length for index in indexes]
    before, after = values.shape[:position], values.shape[position + 1 :]
    check_size(name, (*before, *lengths, *after))
    full = np.full((*before, math.prod(lengths), *after), np.nan)
    np.moveaxis(full, position, 0)[np.ravel_multi_index(codes, lengths)] = np.moveaxis(
        values, position, 0
    )
    return full.reshape(*before, *lengths, *after), indexes


def _axis(name: object) -> str | None:
    return None if name is None else _SYNONYMS.get(spelling(str(name)), spelling(str(name)))


def _index(name: object, keys: list[Any], levels: list[Any] | None = None) -> Index:
    numeric = all(issubclass(kind, Real) and kind is not bool for kind in set(map(type, keys)))
    return Index(_axis(name), len(keys), _texts(keys), numeric, (levels and _texts(levels)) or None)


def _texts(keys: Iterable[Any]) -> tuple[str, ...]:
    """A column of codes becomes floats in pandas as soon as one cell of it is empty."""
    return tuple(str(int(k) if isinstance(k, float) and k.is_integer() else k) for k in keys)
