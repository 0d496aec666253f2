"""The settings, and the economy that a model's parameters and settings make."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from scge_jax.errors import InputError, unknown
from scge_jax.models.base import Model
from scge_jax.models.homogeneous.economy import Economy, Public
from scge_jax.models.institutions import CLOSURES, Institutions
from scge_jax.models.labels import REGION, REGION_SECTOR, Labels, spelling

DEFAULTS = {
    "mobility": "sectors",
    "numeraire": "consumer_price",
    **{name: choices[0] for name, choices in CLOSURES.items()},
}
PRICES = {"consumer_price": REGION, "price": REGION_SECTOR, "factor_price": ("region", "factor")}
"""The results that can be the numeraire, with their axes."""
PUBLIC = (
    *("ownership", "factor_tax_rate", "income_tax_rate", "saving_rate"),
    *("transfer", "government_demand", "investment_demand"),
)
"""The parameters that turn the institutions on."""

_MOBILITY = ("sectors", "everywhere")


def read(name: str, value: Any, labels: Labels) -> Any:
    """Return a setting with its words and labels spelt as the model spells them."""
    if name == "mobility" and isinstance(value, Mapping):
        kinds = {_label(labels, "factor", key): _word(name, value[key], _MOBILITY) for key in value}
        if len(kinds) < len(value):
            raise InputError("mobility names a factor twice. Keep one.")
        return kinds
    if name == "numeraire" and isinstance(value, Mapping):
        chosen = {str(key).casefold(): entry for key, entry in value.items()}
        if "price" not in chosen:
            raise InputError('numeraire needs a price, as in {price = "factor_price", factor = …}.')
        price = _word("numeraire price", chosen.pop("price"), PRICES)
        for axis in chosen.keys() - set(PRICES[price]):
            raise InputError(f"numeraire {price}: {unknown('axis', axis, PRICES[price])}")
        return {"price": price} | {axis: _label(labels, axis, chosen[axis]) for axis in chosen}
    words: dict[str, Iterable[str]] = {"mobility": _MOBILITY, "numeraire": PRICES, **CLOSURES}
    return _word(name, value, words[name])


def _word(name: str, value: Any, known: Iterable[str]) -> str:
    word = spelling(str(value)).replace(" ", "_").replace("-", "_")
    if word not in known:
        raise InputError(unknown(name, value, known))
    return word


def _label(labels: Labels, axis: str, label: Any) -> str:
    """A number is a label if there is such a label, and else a position."""
    return labels[axis][labels.position(axis, str(label) if str(label) in labels[axis] else label)]


def pooled(model: Model) -> tuple[bool, ...]:
    """Say which factors have one market for all regions."""
    names, chosen = model.labels["factor"], model.mobility
    chosen = dict.fromkeys(names, chosen) if isinstance(chosen, str) else chosen
    return tuple(chosen.get(name) == "everywhere" for name in names)


def numeraire(model: Model) -> tuple[str, np.ndarray]:
    """Return the price that is held, and a mask of its cells."""
    chosen = {"price": model.numeraire} if isinstance(model.numeraire, str) else model.numeraire
    price = chosen.pop("price")
    cells = np.zeros(model.labels.shape(PRICES[price]))
    cells[np.ix_(*model.labels.select("numeraire", PRICES[price], chosen))] = 1
    return price, cells


def has_institutions(model: Model) -> bool:
    """Say whether a region has more than one household that spends all that it earns."""
    return "household" in model.labels.sets or any(map(model.is_given, PUBLIC))


def public(model: Model) -> Public:
    """Return the institutions. Shares of ownership are made to add up to exactly 1."""
    institutions = Institutions(
        ownership=model.ownership / model.ownership.sum(axis=1, keepdims=True),
        factor_tax_rate=model.factor_tax_rate,
        income_tax_rate=model.income_tax_rate,
        saving_rate=model.saving_rate,
        government_adjusts=model.government_adjusts,
        investment_adjusts=model.investment_adjusts,
    )
    return Public(institutions, model.transfer, model.government_demand, model.investment_demand)


def economy(model: Model) -> Economy:
    """Return all that prices and quantities depend on."""
    return Economy(
        endowment=model.endowment,
        factor_input=model.factor_input,
        productivity=model.productivity,
        sigma_factor=model.sigma_factor,
        input_coefficient=model.input_coefficient,
        consumption_share=model.consumption_share,
        distance=model.distance,
        weight=model.weight,
        transport_cost=model.transport_cost.T,
        transport_input=model.transport_input,
        lending=public(model) if model.investment_adjusts == "inflow" else None,
        pooled=(False,) * len(model.labels["sector"]) + pooled(model),
    )
