"""Results as labelled arrays. xarray takes long to import, so it is imported on first use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.core.labels import Labels
from scge_jax.core.model import Model
from scge_jax.late import xarray

FLAG, NOT_RAISED = "flag_", "No"
"""The start of an attribute's name that holds a flag's warning, and its value if there is none."""


def attributes(model: Model, warnings: Mapping[str, str]) -> dict[str, str]:
    """Return what a result that was derived from equilibria keeps of them: numeraire and flags."""
    flags = dict.fromkeys(model.flags(), NOT_RAISED) | dict(warnings)
    return {"numeraire": model.numeraire_name()} | {FLAG + n: said for n, said in flags.items()}


def to_dataset(
    arrays: Mapping[str, tuple[tuple[str, ...], Any]], labels: Labels, batched: int
) -> "xarray.Dataset":
    """Label arrays, given with their axes. `batched` scenario axes stand before those."""
    leading = ["scenario", *(f"scenario_{n}" for n in range(1, batched))][:batched]
    return xarray.Dataset(
        {name: ((*leading, *axes), np.asarray(value)) for name, (axes, value) in arrays.items()},
        coords={axis: list(labels[axis]) for axes, _ in arrays.values() for axis in axes},
    )


def labelled(
    values: np.ndarray,
    axes: Sequence[str],
    model: Model,
    leading: Mapping[str, Sequence[str]],
    warnings: Mapping[str, str],
) -> "xarray.DataArray":
    """Label one array, whose `leading` axes stand before the model's."""
    coordinates = {axis: list(names) for axis, names in leading.items()}
    coordinates |= {axis: list(model.labels[axis]) for axis in axes}
    return xarray.DataArray(
        values, coordinates, list(coordinates), attrs=attributes(model, warnings)
    )
