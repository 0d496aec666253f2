"""The GTAP model's swaps, which depart from its default closure."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.core import swaps
from scge_jax.core.model import Model
from scge_jax.errors import InputError
from scge_jax.models.gtap.variables import VARIABLES

_MOST_INSTRUMENTS = 2000


def pairs(model: Model) -> list[swaps.Pair]:
    """Return the cells of every swap."""
    listed = enumerate(model.swaps or ())
    return [swaps.paired(model, swap, VARIABLES[swap.fix], target) for target, swap in listed]


def settled(model: Model, unknowns: Array) -> tuple[Model, Array]:
    """Return the model with its endogenous shocks put in as numbers, and its own unknowns."""
    return swaps.settled(model._unchecked({"swaps": None}), pairs(model), unknowns)


def gaps(model: Model, plain: Model, found: dict[str, Array]) -> Array:
    """Return the gaps in the targets. At the benchmark a ratio is 1, and a change is 0."""
    before = {name: jnp.full_like(found[name], each.ratio) for name, each in VARIABLES.items()}
    return swaps.gaps(plain, pairs(model), found, before)


def check(model: Model) -> None:
    """Refuse swaps that do not fit the model, or that fix more than it leaves free."""
    swaps.check(model, model.swaps or (), VARIABLES)
    swaps.check_pairs(model, found := pairs(model))
    if (count := sum(pair.size for pair in found)) > _MOST_INSTRUMENTS:
        raise InputError(
            f"the swaps make {count:,} shocks endogenous; the limit is {_MOST_INSTRUMENTS:,}."
        )
    balances = [pair.fixed.chosen for pair in found if pair.fixed.name.startswith("del_tbal")]
    if balances and np.any(balances, axis=0).all():
        raise InputError(
            "the closure contradicts itself: the world's trade balances add up to 0, so they "
            "cannot all be fixed. Leave one region out of the swap."
        )
    for pair in found:
        if pair.freed.name == "cgdslack" and pair.freed.chosen.all():
            raise InputError(
                "cgdslack cannot be endogenous in every region, since the world's saving limits "
                "its investment. Leave one region out of the swap."
            )
