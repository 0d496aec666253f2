"""Options of the Ando-Meng model that do not fit one another, or its parameters."""

import numpy as np

from scge_jax.core.checks import refuse_first
from scge_jax.core.labels import REGION, REGION_SECTOR, ROUTE
from scge_jax.core.model import Model
from scge_jax.errors import InputError
from scge_jax.models.ando_meng import options


def check(model: Model) -> None:
    """Refuse options that leave the model without one solution, or that would be ignored."""
    traced = model.traced().keys()
    if model.is_given("exports") != model.is_given("import_share"):
        raise InputError(
            "an open system needs both exports and import_share: what the country earns abroad "
            "pays for what it buys there. Give the model both, or neither."
        )
    for name in ("import_price", "transport_productivity", "size_elasticity"):
        reason = options.unused(model, name)
        if reason and name not in traced and not model.is_default(name):
            raise InputError(reason, parameter=name)
    held = options.prices_transport(model) and not options.is_open(model)
    if not held and model.numeraire != options.DEFAULTS["numeraire"]:
        given = "import_price" if options.is_open(model) else "transport_cost"
        raise InputError(
            f"{given} already sets the unit of money, so there is no numeraire to choose. Only a "
            'closed model with transport_pricing = "unit_cost" has one. Leave numeraire out.'
        )
    if options.is_open(model):
        for name in sorted({"exports", "import_share"} - traced):
            _check_foreign(model, name)
    if options.prices_transport(model):
        if model.trade_form == "perfect":
            raise InputError(
                'trade_form = "perfect" does not go with transport_pricing = "unit_cost": rates '
                "would settle on ties that an equal split does not clear. Use a large sigma."
            )
        if traced.isdisjoint(("labor_share", "capital_share")):
            _check_transport_factors(model)
    if traced.isdisjoint(("transport_cost", "preference")):
        _check_costs(model)


def _check_foreign(model: Model, name: str) -> None:
    if not model.array(name).any():
        raise InputError(
            f"{name} is 0 everywhere, so foreign trade cannot balance. Give some good a value, "
            "or leave out both exports and import_share.",
            parameter=name,
        )
    refuse_first(
        model,
        name,
        REGION_SECTOR,
        (model.array(name) > 0) & ~options.traded(model),
        lambda place, _: f"{name} is above 0 at {place}, which is non_traded. Make it 0 there.",
    )


def _check_transport_factors(model: Model) -> None:
    shares = {"wage": model.array("labor_share"), "rent": model.array("capital_share")}
    if not any(share[:, -1].any() for share in shares.values()):
        raise InputError(
            "transport uses no labour or capital, so its unit cost cannot adjust. Give it a "
            'labor_share or a capital_share, or use transport_pricing = "fixed".',
            parameter="labor_share",
        )
    price, cells = options.numeraire(model)
    if price in shares and not (shares[price] * cells).any():
        raise InputError(
            f"the numeraire {model.numeraire} is the price of a factor that is not used there. "
            "Choose another."
        )


def _check_costs(model: Model) -> None:
    if model.trade_form != "gravity" and not options.prices_transport(model):
        return
    accepted = options.open_routes(model) & (model.array("preference") > 0)
    free = model.array("transport_cost") == 0
    if model.trade_form == "gravity":
        refuse_first(
            model,
            "transport_cost",
            ROUTE,
            accepted & free,
            lambda place, _: (
                f"transport_cost is 0 at {place}, where gravity's pull would be infinite. Give "
                "every route a cost, within regions too."
            ),
        )
    if options.prices_transport(model):
        refuse_first(
            model,
            "transport_cost",
            REGION,
            np.all(free | ~accepted, axis=(1, 2)),
            lambda place, _: (
                f"transport_cost is 0 on every route out of {place}, so its transport has no "
                "work and no unit cost. Give one of those routes a distance."
            ),
        )
