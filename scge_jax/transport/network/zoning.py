"""Putting a matrix that has its own labels, or none, on a network's zones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scge_jax.accounts.matching import Matrix
from scge_jax.accounts.words import is_total
from scge_jax.errors import InputError, listing, located, note
from scge_jax.transport.network.columns import Names
from scge_jax.transport.network.skims import misfit

ABSENT = {"time_matrix": np.nan, "toll_matrix": 0.0, "length_matrix": 0.0, "trips": 0.0}
"""The value of a cell that a file leaves out."""


def zones_of(matrix: Matrix) -> list[str]:
    """Return the zones that a matrix names, without its totals."""
    names = Names.among("zone", (*matrix.rows, *matrix.columns)).names
    return [name for name in names if not is_total(name)]


def on_zones(matrix: Matrix, zones: Names, absent: float) -> np.ndarray:
    """Put a matrix in the order of the zones. A cell that it does not have is `absent`."""
    values, sides = matrix.values, []
    for axis, names in enumerate((matrix.rows, matrix.columns)):
        kept = [n for n, name in enumerate(names) if name in zones or not is_total(name)]
        with located(matrix.name):
            places = [zones.position(names[n]) for n in kept]
        if len(set(places)) < len(places):
            twice = next(zones.names[place] for place in places if places.count(place) > 1)
            raise InputError(f"{matrix.name} has zone {twice} twice. Keep one.")
        values = values.take(kept, axis)
        sides.append(places)
    found = np.full((len(zones),) * 2, absent)
    found[np.ix_(*sides)] = np.where(np.isnan(values), absent, values)
    return found


def numbered(
    matrix: Matrix, zones: Names | None, order: Sequence[str], base: np.ndarray | None = None
) -> tuple[Matrix, str]:
    """Label an OMX matrix that has no lookup. Also warn of any doubt about that, and return it.

    Its zones count from 1. But where another file's lookup has some other `order`, it may have
    that order too: it is taken if it is the only one that fits the zones, or fits `base` better.
    """
    count = len(matrix.values)
    from_one, order = tuple(str(n + 1) for n in range(count)), tuple(order)
    if matrix.rows:
        return matrix, ""
    options = [from_one, order] if len(order) == count and order != from_one else [from_one]
    doubtful, known = len(options) > 1, zones or Names("zone", options[-1])
    fitting = [replace(matrix, rows=o, columns=o) for o in options if all(z in known for z in o)]
    if not fitting:
        raise InputError(
            f"{matrix.name} has no lookup that names its zones, and the network's zones are not 1 "
            f"to {count}: {listing(known.names)}. Add a lookup to the file."
        )
    if base is not None:
        fitting.sort(key=lambda each: misfit(base, on_zones(each, known, np.nan)))
    chosen = "are counted from 1" if fitting[0].rows == from_one else "are taken in that order too"
    doubt = doubtful * (
        f"{matrix.name} has no lookup, while the network has one in the order {listing(order, 6)}. "
        f"Its zones {chosen}. To be sure, add a lookup to the file."
    )
    if doubt:
        note(doubt)
    return fitting[0], doubt
