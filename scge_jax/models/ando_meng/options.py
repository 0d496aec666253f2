"""The Ando-Meng model's settings: reading them, and what follows from them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from scge_jax.core import settings
from scge_jax.core.labels import REGION_SECTOR, Labels, spelling
from scge_jax.core.model import Model
from scge_jax.models.ando_meng import own_form
from scge_jax.models.ando_meng.trade_forms import SIZED, TRADE_FORMS

DEFAULTS = {
    "trade_form": "ces",
    "anchor_region": 0,
    "anchor_sector": 0,
    "mobility": "fixed",
    "transport_pricing": "fixed",
    "numeraire": "freight_rate",
    "non_traded": None,
}

ACTIVITY = ("region", "activity")
FACTORS = ("labor", "capital")
PRICES = {
    "freight_rate": REGION_SECTOR,
    "price": REGION_SECTOR,
    "purchase_price": REGION_SECTOR,
    "wage": ACTIVITY,
    "rent": ACTIVITY,
}
"""The results that can be the numeraire, with their axes."""
MOBILITY = {"fixed": (), "sectors": (1,), "regions": (0,), "everywhere": (0, 1)}
"""Each kind of mobility, with the axes of `ACTIVITY` along which the factor moves."""
CHOICES: dict[str, Iterable[str]] = {
    "trade_form": TRADE_FORMS,
    "mobility": MOBILITY,
    "transport_pricing": ("fixed", "unit_cost"),
    "numeraire": PRICES,
}


def of_goods(by_activity: Any) -> Any:
    """Return the part [region, sector] of an array [region, activity]."""
    return by_activity[:, :-1]


def of_transport(by_activity: Any) -> Any:
    """Return each region's cell for transport, which is the last activity."""
    return by_activity[:, -1]


def read(name: str, value: Any, labels: Labels) -> Any:
    """Return a setting with its words and labels spelt as the model spells them."""
    if name.startswith("anchor_"):
        axis = name.removeprefix("anchor_")
        return labels[axis][0 if value == DEFAULTS[name] else labels.position(axis, value)]
    if name == "non_traded":
        return settings.sectors(value, labels)
    if name == "trade_form" and callable(value):
        own_form.check(value, len(labels["region"]))
        return value
    if name == "mobility" and isinstance(value, Mapping):
        return settings.by_factor(value, _factor, MOBILITY)
    if name == "numeraire" and isinstance(value, Mapping):
        return settings.read_numeraire(value, PRICES, labels)
    return settings.word(name, value, CHOICES[name])


def _factor(name: Any) -> str:
    return settings.word("factor", spelling(str(name)).replace("labour", "labor"), FACTORS)


def mobility(model: Model, factor: str) -> str:
    """Return a factor's kind of mobility."""
    chosen = model.mobility
    return chosen if isinstance(chosen, str) else chosen.get(factor, "fixed")


def traded(model: Model) -> np.ndarray:
    """Return, by sector, whether the good can leave its region."""
    return np.array([name not in (model.non_traded or ()) for name in model.labels["sector"]])


def open_routes(model: Model) -> np.ndarray:
    """Return a mask [origin, destination, sector] that leaves non-traded goods only their home."""
    return np.eye(len(model.labels["region"]), dtype=bool)[:, :, None] | traded(model)


def is_open(model: Model) -> bool:
    """Say whether there is foreign trade."""
    return model.is_given("exports")


def prices_transport(model: Model) -> bool:
    """Say whether freight rates follow transport's unit cost."""
    return model.transport_pricing == "unit_cost"


def is_anchored(model: Model) -> bool:
    """Say whether nothing but the anchor sets the size of the economy."""
    return not is_open(model) and not prices_transport(model)


def shares_follow_output(model: Model) -> bool:
    """Say whether the trade shares depend on output."""
    form = model.trade_form
    return "output" in own_form.asks_for(form) if callable(form) else form in SIZED


def is_joint(model: Model) -> bool:
    """Say whether prices depend on quantities, so that the two must solve together."""
    return prices_transport(model) or shares_follow_output(model)


def unused(model: Model, name: str) -> str | None:
    """Return the reason why the model's options leave a parameter out, if they do."""
    form = model.trade_form
    if name == "import_price" and not is_open(model):
        return "import_price does nothing in a closed model. Give exports and import_share."
    if name == "transport_productivity" and not prices_transport(model):
        return 'transport_productivity does nothing without transport_pricing = "unit_cost".'
    if name == "size_elasticity" and form not in SIZED:
        return 'size_elasticity does nothing unless trade_form is "potential" or "gravity".'
    if name == "anchor" and not is_anchored(model):
        what = "exports" if is_open(model) else "transport's labour and capital"
        return f"anchor does nothing here: {what} set the size of this economy."
    takes_sigma = "sigma" in own_form.asks_for(form) if callable(form) else form != "perfect"
    if name == "sigma" and not takes_sigma:
        return "sigma does nothing here: this trade_form does not use it."
    return None
