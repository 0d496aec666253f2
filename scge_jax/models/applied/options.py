"""The applied model's settings: reading them, and checking that they fit its tables."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from scge_jax.blocks.ces import Elasticity, Form
from scge_jax.blocks.institutions import CLOSURES
from scge_jax.core import settings
from scge_jax.core.checks import refuse_first
from scge_jax.core.labels import REGION, REGION_SECTOR, Labels, spelling
from scge_jax.core.model import Model
from scge_jax.core.tables import of_option, tables_of
from scge_jax.errors import InputError, listing, note
from scge_jax.models.applied.factors import ELASTIC, MARKETS
from scge_jax.models.applied.rest_of_world import SYSTEMS
from scge_jax.models.applied.tables import FOREIGN_TRADE, INSTITUTIONS, SHARES

DEFAULTS = {
    "transport_sector": None,
    "labor_factor": None,
    "mobility": "sectors",
    "rest_of_world": "armington",
    "deficits": "fixed",
    "numeraire": "factor_income",
    "capital_factor": None,
    "government_adjusts": None,
    "investment_adjusts": None,
    "non_traded": None,
}

DEFICITS = ("fixed", "proportional", "lump_sum")
"""A region's deficit is fixed per head, a fixed part of its factor income, or fixed in total."""

PRICES = {
    "consumer_price": REGION,
    "price": REGION_SECTOR,
    "purchase_price": REGION_SECTOR,
    "factor_price": ("region", "factor", "sector"),
    "exchange_rate": (),
}
"""The results that can be the numeraire, with their axes."""


def read(name: str, value: Any, labels: Labels) -> Any:
    """Return a setting with its words and labels spelt as the model spells them."""
    if name in CLOSURES:
        return None if value is None else settings.word(name, value, CLOSURES[name])
    if name in ("transport_sector", "labor_factor", "capital_factor"):
        axis = name.partition("_")[2]
        return None if value is None else labels[axis][labels.position(axis, value)]
    if name == "non_traded":
        return settings.sectors(value, labels)
    if name == "mobility" and isinstance(value, Mapping):
        return settings.by_factor(value, partial(settings.label, labels, "factor"), MARKETS)
    if name == "numeraire" and isinstance(value, Mapping):
        return settings.read_numeraire(value, PRICES, labels)
    words = {
        "mobility": MARKETS,
        "rest_of_world": SYSTEMS,
        "deficits": DEFICITS,
        "numeraire": ("factor_income", *PRICES),
    }
    return settings.word(name, value, words[name])


def has_rest_of_world(model: Model) -> bool:
    """Say whether the table has imports or exports."""
    return any(map(model.is_given, of_option(type(model), FOREIGN_TRADE)))


def has_institutions(model: Model) -> bool:
    """Say whether households, the government and investment have accounts of their own."""
    return any(map(model.is_given, of_option(type(model), INSTITUTIONS)))


def has_scale(model: Model) -> bool:
    """Say whether a sector's size can lower its costs or raise its appeal."""
    return model.is_given("scale_elasticity") or model.is_given("markup")


def closures(model: Model) -> tuple[str, str]:
    """Return what adjusts. Without demand of their own, the two accounts pass on to households."""
    government = "spending" if model.is_given("government_demand") else "tax"
    investment = "investment" if model.is_given("investment_demand") else "saving"
    return model.government_adjusts or government, model.investment_adjusts or investment


def capital(model: Model) -> int:
    """Return capital's position. `require_capital` refuses a model that leaves it unclear."""
    return _capital(model) or 0


def require_capital(model: Model) -> None:
    """Refuse a model in which no factor is named as capital, or called so."""
    if _capital(model) is None:
        factors = listing(model.labels["factor"])
        raise InputError(f"say which factor is capital: set capital_factor to one of {factors}.")


def _capital(model: Model) -> int | None:
    names = [spelling(name) for name in model.labels["factor"]]
    wanted = spelling(model.capital_factor or "capital")
    return names.index(wanted) if wanted in names else None


def require_labor(model: Model) -> None:
    """Refuse a model in which it is unclear which factor is labour."""
    if _labor(model) is None:
        factors = listing(model.labels["factor"])
        raise InputError(f"say which factor is labour: set labor_factor to one of {factors}.")


def labor(model: Model) -> int:
    """Return labour's position. `check` refuses a model that needs it and leaves it unclear."""
    return _labor(model) or 0


def _labor(model: Model) -> int | None:
    """It is the factor that is named, or called so, or the only one."""
    names = model.labels["factor"]
    if model.labor_factor is not None:
        return names.index(model.labor_factor)
    called = (n for n, name in enumerate(names) if spelling(name) in ("labor", "labour"))
    return next(called, 0 if len(names) == 1 else None)


def mobility(model: Model) -> tuple[str, ...]:
    """Return each factor's kind. Alone, "migration" and "real_wage" are labour's."""
    names, chosen = model.labels["factor"], model.mobility
    if isinstance(chosen, str):
        chosen = dict.fromkeys([names[labor(model)]] if chosen in ELASTIC else names, chosen)
    return tuple(chosen.get(name, "sectors") for name in names)


def numeraire(model: Model) -> tuple[str, np.ndarray] | None:
    """Return the price that is held and a mask of its cells, or None for factor income."""
    if model.numeraire == "factor_income":
        return None
    return settings.numeraire_cells(model, PRICES)


def forms(model: Model) -> dict[str, Form]:
    """Return the special cases of the elasticities, each read as its nest's [batch, buyer]."""
    found = {name: Form.of(model.array(name)) for name in ("sigma_top", "sigma_factor")}
    found["sigma"] = Form.of(model.array("sigma").T)
    found["sigma_household"] = Form.of(model.array("sigma_household")[:, None])
    if model.is_given("sigma_local"):
        found["sigma_local"] = Form.of(model.array("sigma_local").T)
    if has_rest_of_world(model):  # Two sources gain nothing from a common elasticity.
        form = Form.of(model.array("sigma_import" if model.is_given("sigma_import") else "sigma"))
        found["sigma_import"] = Form.POWER if form is Form.COMMON else form
    return {name: form for name, form in found.items() if form}


def elasticity(model: Model, name: str) -> Elasticity:
    """Return an elasticity, with the special case that the model is marked with."""
    return Elasticity(getattr(model, name), dict(model._frame.forms).get(name))


def unused(model: Model, name: str) -> str | None:
    """Return the reason why the model's options leave a parameter out, if they do."""
    parameter = model.parameters[name]
    if name in SHARES:
        return f"{name} changes no result: only calibrate reads it, to join regional tables."
    if parameter.option == FOREIGN_TRADE and not has_rest_of_world(model):
        return f"this table has no imports or exports, so {name} cannot change anything."
    priced = name in ("sigma_import", "sigma_export", "import_price")
    if priced and model.rest_of_world != "armington":
        return (
            f"the {model.rest_of_world} system gives foreign goods no prices, so {name} does "
            'nothing. Use rest_of_world = "armington".'
        )
    if name == "travel_time" and not model.is_given("free_time"):
        return (
            "travel_time acts only on labour's free time. Give the model a free_time, or put the "
            "project into transport_cost or iceberg."
        )
    if name == "migration_elasticity" and "migration" not in mobility(model):
        return 'migration_elasticity does nothing without mobility = "migration".'
    return _unused_by_institutions(model, name) if parameter.option == INSTITUTIONS else None


def _unused_by_institutions(model: Model, name: str) -> str | None:
    government, investment = closures(model)
    if not has_institutions(model):
        return (
            f"this table has no institutions, so {name} cannot change anything. Add "
            "household_demand, government_demand or investment_demand to the model, or import "
            "again a table that has such columns."
        )
    if name.endswith("_scale") and not model.is_given(table := model.parameters[name].weight):
        return f"this model has no {table}, so {name} does nothing."
    if name == "government_scale" and government == "spending":
        return (
            "the government's spending adjusts, so government_scale does nothing. Set "
            'government_adjusts to "saving" or "tax".'
        )
    if name in ("investment_scale", "investment_elasticity") and investment == "investment":
        return (
            f"investment follows saving, so {name} does nothing. Set investment_adjusts to "
            '"saving" or "inflow".'
        )
    return None


def check(model: Model, changed: Collection[str]) -> None:
    """Refuse options that do not fit one another or the tables."""
    traced, abroad = model.traced(), has_rest_of_world(model)
    for name in (name for name, each in model.parameters.items() if each.shock and each.option):
        if name not in traced and not model.is_default(name) and (reason := unused(model, name)):
            raise InputError(reason, parameter=name)
    held = numeraire(model)
    if not abroad and (model.rest_of_world != "armington" or (held and held[0] == "exchange_rate")):
        raise InputError("rest_of_world and the exchange rate need a table of imports or exports.")
    if set(mobility(model)) == {"real_wage"} and (not abroad or model.rest_of_world != "armington"):
        raise InputError(
            "with every factor at a fixed real wage, nothing limits the size of the economy. Give "
            "one factor another mobility, or split value added into labour and capital."
        )
    values_time = "free_time" in traced or not model.is_default("free_time")
    if values_time or model.mobility in ELASTIC:
        require_labor(model)
    if model.is_given("investment_elasticity"):
        if reason := unused(model, "investment_elasticity"):
            raise InputError(reason, parameter="investment_elasticity")
        require_capital(model)
    if values_time and traced.keys().isdisjoint(("free_time", "travel_time")):
        _check_free_time(model)
    if "non_traded" in changed and model.non_traded and "trade" not in traced:
        _check_non_traded(model)
    watched = tables_of(type(model))
    if traced.keys().isdisjoint(watched) and {*watched, "numeraire", "rest_of_world"} & {*changed}:
        _check_against_table(model, held)


def _check_non_traded(model: Model) -> None:
    between = model.array("trade")[~np.eye(len(model.labels["region"]), dtype=bool)].any(axis=0)
    traded = [name for name in model.non_traded if between[model.labels.position("sector", name)]]
    if traded:
        note(
            f"non_traded lists {listing(traded)}, but the benchmark has such trade between "
            "regions, and it stays. Only calibrate reads non_traded, when it estimates trade."
        )


def _check_free_time(model: Model) -> None:
    refuse_first(
        model,
        "travel_time",
        REGION,
        model.array("free_time") * (model.array("travel_time") - 1) >= 1,
        lambda place, _: (
            f"travel_time at {place} leaves no time for work: free_time · (travel_time − 1) must "
            "be below 1."
        ),
    )


def _check_against_table(model: Model, held: tuple[str, np.ndarray] | None) -> None:
    if model.rest_of_world == "armington" and held is None:
        return
    made = model.array("value_added").any(axis=1) | model.array("intermediate").any(axis=1)
    if model.rest_of_world != "armington":
        refuse_first(
            model,
            "imports",
            REGION_SECTOR,
            (model.array("imports") > 0) & ~made,
            lambda place, _: (
                f"the {model.rest_of_world} system sells imports at the local price, but nothing "
                f'is made at {place}. Merge sectors, or use rest_of_world = "armington".'
            ),
        )
    exists = {
        "price": made,
        "purchase_price": model.array("trade").any(axis=0) | (model.array("imports") > 0),
        "factor_price": model.array("value_added") > 0,
    }
    if held and held[0] in exists and not (exists[held[0]] * held[1]).any():
        raise InputError(
            f"the numeraire {model.numeraire} has no value in the benchmark. Choose another."
        )
