"""The settings, and the economy that a model's parameters and settings make."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from scge_jax.blocks.institutions import CLOSURES, Institutions
from scge_jax.core import settings
from scge_jax.core.labels import REGION, REGION_SECTOR, Labels
from scge_jax.core.model import Model
from scge_jax.models.homogeneous.equations import Economy, Public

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
        return settings.by_factor(value, partial(settings.label, labels, "factor"), _MOBILITY)
    if name == "numeraire" and isinstance(value, Mapping):
        return settings.read_numeraire(value, PRICES, labels)
    words: dict[str, Iterable[str]] = {"mobility": _MOBILITY, "numeraire": PRICES, **CLOSURES}
    return settings.word(name, value, words[name])


def pooled(model: Model) -> tuple[bool, ...]:
    """Say which factors have one market for all regions."""
    names, chosen = model.labels["factor"], model.mobility
    chosen = dict.fromkeys(names, chosen) if isinstance(chosen, str) else chosen
    return tuple(chosen.get(name) == "everywhere" for name in names)


def numeraire(model: Model) -> tuple[str, np.ndarray]:
    """Return the price that is held, and a mask of its cells."""
    return settings.numeraire_cells(model, PRICES)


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
