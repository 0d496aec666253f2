"""Matching a user's values to a model's axes. A value with labels is aligned by them, or refused.

An index runs over the axis that it names. Without such a name it runs over the axis whose labels it
has, and only if it has no labels does its place decide, as in NumPy.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.core.indexed import Index, Indexed, indexed, names_of_rows, shape_of
from scge_jax.core.labels import SCENARIO, SOURCE, Labels, codes, lookup, spelling
from scge_jax.core.parameters import as_numbers, holds_indexed, namespace
from scge_jax.errors import InputError, listing, note, unknown

Names = Labels | Mapping[str, Sequence[str]]
"""The labels along each axis."""


def aligned(
    name: str, value: Any, axes: tuple[str, ...], labels: Names, spare: Labels | None = None
) -> Any:
    """Return numbers that are meant to broadcast over `axes`. A missing cell is NaN.

    The value may have further labels from `spare`, and their cells are dropped.
    """
    if holds_indexed(value):
        depth = len(shape_of(name, value))
        if depth > len(axes):
            raise _too_many(name, depth, axes)
        outer, inner = axes[-depth], axes[len(axes) - depth + 1 :]
        items = [aligned(name, item, inner, labels, spare) for item in value]
        return stacked(name, [items[n] for n in _order_of_rows(name, value, outer, labels[outer])])
    table = indexed(name, value)
    if table is None:
        return as_numbers(name, value)
    return arranged(name, table, axes_of(name, table, axes, labels), axes, labels, spare)


def stacked(name: str, items: Sequence[Any]) -> Any:
    """Stack arrays along a new first axis, after broadcasting them together."""
    xp = namespace(*items)
    try:
        return xp.stack(xp.broadcast_arrays(*items))
    except (TypeError, ValueError):
        shapes = listing(map(str, dict.fromkeys(item.shape for item in items)))
        raise InputError(f"{name} mixes the shapes {shapes}.", parameter=name) from None


def _order_of_rows(name: str, rows: Any, axis: str, names: Sequence[str]) -> Sequence[int]:
    """Rows that were taken from a table keep their labels. One row may stand for all."""
    index = names_of_rows(rows, axis)
    if len(set(index.keys or ())) < 2 or -1 in places_of(index, names):
        return range(len(rows))
    return _rows(name, index, axis, names, []).tolist()


def places_of(index: Index, names: Sequence[str]) -> list[int]:
    """Return each key's position among `names`, or −1. The code 1 is also the label "01"."""
    known = (codes if index.numeric else lookup)(tuple(names))
    return [known.get(key, known.get(spelling(key), -1)) for key in index.keys or ()]


def has_labels_of(index: Index, names: Sequence[str]) -> bool:
    """Say whether an index has each of these labels once, and no other."""
    return index.length == len(names) and sorted(places_of(index, names)) == list(range(len(names)))


def is_positional(index: Index, axis: str) -> bool:
    """Say whether an index has no labels, or only pandas' 0, 1, 2, … without an axis's name."""
    return index.keys is None or (index.counts and index.axis not in (*SOURCE, spelling(axis)))


def possible_axes(name: str, table: Indexed, axes: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Return each way of giving the indexes an axis that their names allow, the likeliest first.

    That is NumPy's way, from the last axis, and after it those that keep the axes in order. A
    scenario axis, if there is one, always takes an index.
    """
    if len(table.indexes) > len(axes):
        raise _too_many(name, len(table.indexes), axes)
    batched, given = axes[:1] == (SCENARIO,), [index.axis for index in table.indexes]
    allowed = []
    for index in table.indexes:
        own = [axis for axis in axes if spelling(axis) == index.axis]
        if not own or given.count(index.axis) > 1:
            own = [axis for axis in axes if SOURCE[axis] == SOURCE[str(index.axis)]]
        if not own and index.axis not in SOURCE and index.keys is not None:
            own = list(axes)
        if not own and not batched:
            raise InputError(f"{name}: {unknown('axis', index.axis, axes)}", parameter=name)
        allowed.append(own or [SCENARIO])
    ways = [way for way in itertools.product(*allowed) if len(set(way)) == len(way)]
    if not ways:
        raise InputError(
            f"{name} has the axes ({', '.join(map(str, given))}), which do not fit "
            f"({', '.join(axes)}). Rename them.",
            parameter=name,
        )
    if batched and not (ways := [way for way in ways if SCENARIO in way]):
        raise InputError(
            f"{name} needs an axis for the scenario, besides {listing(map(str, given))}. To give "
            "it one value in one scenario, put it in a list.",
            parameter=name,
        )
    return sorted(ways, key=lambda way: (way != _in_place(way, axes), not _in_order(way, axes)))


def _in_place(way: tuple[str, ...], axes: tuple[str, ...]) -> tuple[str, ...]:
    first = axes[:1] if axes[:1] == (SCENARIO,) else ()
    return (*first, *axes[len(axes) - len(way) + len(first) :])


def _in_order(way: tuple[str, ...], axes: tuple[str, ...]) -> bool:
    return list(way) == sorted(way, key=axes.index)


def _too_many(name: str, count: int, axes: tuple[str, ...]) -> InputError:
    needs = f"has the axes ({', '.join(axes)})" if axes else "is one number"
    return InputError(f"{name} {needs}, but the value given has {count} axes.", parameter=name)


def axes_of(name: str, table: Indexed, axes: tuple[str, ...], labels: Names) -> tuple[str, ...]:
    """Return the axis over which each index runs: the way in which its labels fit best."""
    ways = possible_axes(name, table, axes)
    if len(ways) == 1:
        return ways[0]
    unlabelled = all(map(is_positional, table.indexes, ways[0]))

    def fit(way: tuple[str, ...]) -> tuple[bool, int, int]:
        """Return whether all indexes fit, how many do so by labels, and the labels known."""
        fits, by_labels, known = True, 0, 0
        for index, axis in zip(table.indexes, way, strict=True):
            if axis == SCENARIO:
                continue
            whole = has_labels_of(index, labels[axis])
            if is_positional(index, axis):
                in_place = way == ways[0] or not unlabelled
                fits &= whole or (in_place and index.length in (1, len(labels[axis])))
            else:
                fits, by_labels = fits and whole, by_labels + whole
                known += sum(place >= 0 for place in places_of(index, labels[axis]))
        return fits, by_labels, 0 if fits else known

    scores = {way: fit(way) for way in ways}
    best, *rivals = (way for way in ways if scores[way] == max(scores.values()))
    if unlabelled or not any(scores[best]):
        return best
    if table.ordered and _in_order(best, axes):
        _note_unknown_names(name, table, best, rivals)
    if table.ordered and best == _in_place(best, axes):
        rivals = [way for way in rivals if _sets(way) != _sets(best)]
        rivals = [way for way in rivals if (way[0] == SCENARIO) == (best[0] == SCENARIO)]
        if rivals:
            note(
                f"the labels of {name} fit {' × '.join(rivals[0])} too, but are read as "
                f"{' × '.join(best)}. Name the index, as in .rename_axis({best[-1]!r})."
            )
        return best
    if table.ordered and _in_order(best, axes):
        rivals = [way for way in rivals if set(way) != set(best)]
    if rivals:
        raise InputError(
            f"{name} could run over {' × '.join(best)} or over {' × '.join(rivals[0])}. Name its "
            f"{'index' if table.ordered else 'dimensions'} after the axes that it has.",
            parameter=name,
        )
    return best


def _note_unknown_names(
    name: str, table: Indexed, best: tuple[str, ...], rivals: Sequence[tuple[str, ...]]
) -> None:
    """Warn if order alone decides between two indexes whose names, such as src and dst, differ."""
    for way in (way for way in rivals if set(way) == set(best)):
        swapped = [n for n, axis in enumerate(best) if axis != way[n]]
        given, read = [table.indexes[n].axis for n in swapped], [best[n] for n in swapped]
        if None in given or len(set(given)) < 2 or len(set(map(SOURCE.__getitem__, read))) > 1:
            continue
        if given == [f"dim_{n}" for n in swapped]:  # So xarray calls a table's rows and columns.
            continue
        values = table.values
        for n in swapped:
            values = values.take(np.argsort(table.indexes[n].keys or ()), n)
        if not np.array_equal(values, values.transpose(list(map(best.index, way))), equal_nan=True):
            note(
                f"the names {' and '.join(map(repr, given))} in {name} are not those of its axes, "
                f"and are read by their order, as {' and '.join(read)}. Rename them to be exact."
            )
            return


def _sets(way: tuple[str, ...]) -> list[str]:
    return sorted(SOURCE[axis] for axis in way)


def arranged(
    name: str,
    table: Indexed,
    way: tuple[str, ...],
    axes: tuple[str, ...],
    labels: Names,
    spare: Labels | None = None,
) -> np.ndarray:
    """Return the values over `axes`, in the order of the labels, if the indexes run over `way`."""
    values = table.values
    for position, (index, axis) in enumerate(zip(table.indexes, way, strict=True)):
        if axis == SCENARIO or index.keys is None:
            continue
        names, places = labels[axis], places_of(index, labels[axis])
        if is_positional(index, axis) and index.length in (1, len(names)):
            if -1 not in places and places != list(range(len(names))):
                note(
                    f"the index of {name} is 0, 1, 2, …, which could be positions or {axis} "
                    f"labels. It is read as positions. For labels, use .rename_axis({axis!r})."
                )
        elif not is_positional(index, axis) or -1 not in places:
            dropped = [] if spare is None else places_of(index, spare[axis])
            values = values.take(_rows(name, index, axis, names, dropped), position)
    values = values.transpose([way.index(axis) for axis in axes if axis in way])
    return np.expand_dims(values, [n for n, axis in enumerate(axes) if axis not in way])


def _rows(
    name: str, index: Index, axis: str, names: Sequence[str], dropped: list[int]
) -> np.ndarray:
    """Return the row of the index that holds each label."""
    rows = np.full(len(names), -1)
    for row, (key, place) in enumerate(zip(index.keys or (), places_of(index, names), strict=True)):
        if place < 0 and not (dropped and dropped[row] >= 0):
            remedy = " To go by position, pass .to_numpy()." if index.numeric else ""
            fault = unknown(axis, key, names) if not index.numeric else _no_code(axis, key, names)
            raise InputError(f"{name}: {fault}{remedy}", parameter=name)
        if place >= 0 and rows[place] >= 0:
            raise InputError(f"{name} has the {axis} {key} twice. Keep one.", parameter=name)
        if place >= 0:
            rows[place] = row
    if lacking := [label for label, row in zip(names, rows, strict=True) if row < 0]:
        raise InputError(
            f"{name} must have each {axis} once, but lacks {listing(lacking)}.", parameter=name
        )
    return rows


def _no_code(axis: str, key: str, names: Sequence[str]) -> str:
    """A code that looks alike is no better a guess than any other, so none is suggested."""
    return f"unknown {axis} {key} in its index. The labels are {listing(names)}."
