"""Reading the settings that several models have: words, labels, mobility and the numeraire."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from scge_jax.core.labels import Labels, spelling
from scge_jax.core.model import Model
from scge_jax.core.selection import Selection, require_axes
from scge_jax.errors import InputError, unknown

Prices = Mapping[str, tuple[str, ...]]
"""The results that can be a model's numeraire, with their axes."""


def word(name: str, value: Any, known: Iterable[str]) -> str:
    """Return one of the known words, however it was spelt."""
    found = spelling(str(value)).replace(" ", "_").replace("-", "_")
    if found not in known:
        raise InputError(unknown(name, value, known), parameter=name)
    return found


def label(labels: Labels, axis: str, given: Any) -> str:
    """Return a label. A number is a label if there is such a label, and else a position."""
    return labels[axis][labels.positions(axis, [given], as_labels=str(given) in labels[axis])[0]]


def sectors(value: Any, labels: Labels) -> tuple[str, ...] | None:
    """Read one sector or several, and return their labels in the model's order."""
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        value = [] if value is None else [value]
    chosen = {label(labels, "sector", each) for each in value}
    return tuple(name for name in labels["sector"] if name in chosen) or None


def by_factor(value: Mapping, factor: Callable[[Any], str], kinds: Iterable[str]) -> dict[str, str]:
    """Read a mobility for each factor that is named."""
    found = {factor(key): word("mobility", kind, kinds) for key, kind in value.items()}
    if len(found) < len(value):
        raise InputError("mobility names a factor twice. Keep one.")
    return found


def read_numeraire(value: Mapping, prices: Prices, labels: Labels) -> dict[str, str]:
    """Read a numeraire that names a price and some of its cells."""
    chosen = {str(key).casefold(): entry for key, entry in value.items()}
    if "price" not in chosen:
        raise InputError('numeraire needs a price, as in {price = "price", region = …}.')
    price = word("numeraire price", chosen.pop("price"), prices)
    require_axes(f"numeraire {price}", chosen, prices[price])
    return {"price": price} | {axis: label(labels, axis, chosen[axis]) for axis in chosen}


def numeraire_cells(model: Model, prices: Prices) -> tuple[str, np.ndarray]:
    """Return the price that is the numeraire, and a mask of its cells."""
    chosen = {"price": model.numeraire} if isinstance(model.numeraire, str) else model.numeraire
    price = chosen.pop("price")
    return price, Selection(price, prices[price], model.labels, chosen).chosen.astype(float)


def describe_numeraire(model: Model, prices: Prices, average: str, level: str = "1") -> str:
    """Name the price that is the numeraire, as in "the wage of region B (wage = 1)".

    `average` says what kind of average is taken, if the numeraire spans several cells.
    """
    price, cells = numeraire_cells(model, prices)
    chosen = {} if isinstance(model.numeraire, str) else model.numeraire
    place = ", ".join(f"{axis} {chosen[axis]}" for axis in prices[price] if axis in chosen)
    words = price.replace("_", " ") + (f" of {place}" if place else "")
    if cells.sum() == 1:
        return f"the {words} ({price} = {level})"
    return f"the {average} {words} (mean {price} = {level})"
