"""Checks of parameters that several models share."""

from collections.abc import Callable, Collection

import numpy as np

from scge_jax.core.labels import lookup, spelling
from scge_jax.core.model import Model
from scge_jax.core.tables import tables_of
from scge_jax.errors import InputError, all_of, listing

ROUNDING = 2e-3
"""Shares this close to adding up to 1 are scaled to do so exactly."""


def refuse_first(
    model: Model,
    parameter: str,
    axes: tuple[str, ...],
    faulty: np.ndarray,
    message: Callable[[str, tuple[int, ...]], str],
) -> None:
    """If any cell is faulty, raise `message(place, cell)` for the first one."""
    if not faulty.any():
        return
    cell = tuple(int(n) for n in np.unravel_index(faulty.argmax(), faulty.shape))
    others = int(faulty.sum()) - 1
    raise InputError(
        message(model.labels.place(axes, cell), cell)
        + (f" The same holds in {others:,} more." if others else ""),
        parameter=parameter,
        cell=cell if axes == model.parameters[parameter].axes else None,
    )


def check_shares(model: Model, parameter: str, axes: tuple[str, ...]) -> None:
    """Refuse shares that do not add up to 1 along their second axis. `axes` are the others."""
    total = model.array(parameter).sum(axis=1)
    message = f"{parameter} adds up to {{:g}} at {{}}. Make it add up to 1."
    faulty = np.abs(total - 1) > ROUNDING
    refuse_first(model, parameter, axes, faulty, lambda at, cell: message.format(total[cell], at))


def check_connected(model: Model, parameter: str, linked: np.ndarray) -> None:
    """Refuse regions that trade with none of the others: nothing would fix their relative level."""
    linked = linked | linked.T
    reached = frontier = np.arange(len(linked)) == 0
    while frontier.any():
        frontier = linked[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    if not reached.all():
        apart = reached if 2 * reached.sum() < len(reached) else ~reached
        names = listing(np.array(model.labels["region"])[apart])
        raise InputError(
            f"{parameter} has no link between {names} and the other regions, so nothing ties "
            "their levels together. Add the missing trade, or make each group a model of its own.",
            parameter=parameter,
        )


def check_payees_and_bases(model: Model, changed: Collection[str]) -> None:
    """Refuse money that no sector earns, and taxes that fit no flow. No balancing mends them."""
    traced = model.traced().keys()
    for name, table in tables_of(type(model)).items():
        setting, involved = table.payee.label, {name, *table.levied_on}
        if not model.is_given(name):
            continue
        if table.payee.item == "margin":
            check_margins(model, name)
        if {*involved, setting}.isdisjoint(changed) or not traced.isdisjoint(involved):
            continue
        if setting and getattr(model, setting) is None and model.array(name).any():
            message = f"{name} needs a {setting}: name the sector that earns it."
            raise InputError(message, parameter=name)
        if table.levied_on:
            _check_tax(model, name, table.levied_on)


def check_margins(model: Model, name: str) -> None:
    """Refuse a margin that is no sector, for the sake of the table `name`."""
    known = lookup(model.labels["sector"])
    for margin in (each for each in model.labels["margin"] if spelling(each) not in known):
        raise InputError(
            f"{name} needs margins that are sectors of the model, and {margin!r} is none. Name "
            "the sectors that earn it in a column margin, or in Python with margins=[...].",
            parameter=name,
        )


def _check_tax(model: Model, name: str, levied_on: tuple[str, ...]) -> None:
    tax, base = model.array(name), np.sum([model.array(each) for each in levied_on], axis=0)
    refuse_first(
        model,
        name,
        model.parameters[name].axes,
        (tax != 0) & ((base == 0) | (base + tax <= 0)),
        lambda place, cell: (
            f"{name} is {tax[cell]:g} at {place}, on {all_of(levied_on)} of {base[cell]:g}. "
            "A tax needs a flow, and a subsidy must be smaller than its flow."
        ),
    )
