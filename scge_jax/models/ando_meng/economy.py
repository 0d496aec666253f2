"""From a model's parameters to its blocks of equations, and from their roots to its results."""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array

from scge_jax.core.arrays import flip_routes
from scge_jax.core.model import Model
from scge_jax.models.ando_meng import options
from scge_jax.models.ando_meng.closures import Circuit, Groups
from scge_jax.models.ando_meng.factors import Factor
from scge_jax.models.ando_meng.prices import Prices
from scge_jax.models.ando_meng.quantities import Quantities
from scge_jax.models.ando_meng.trade_forms import SIZED, Imports, Routes


def routes(model: Model) -> Routes:
    """Return the routes, at a freight rate of 1 and without regard to output."""
    preference = flip_routes(model.preference) if model.is_given("preference") else None
    if model.non_traded:
        allowed = jnp.asarray(options.open_routes(model).T, dtype=float)
        preference = allowed if preference is None else preference * allowed
    found = Routes(flip_routes(model.transport_cost), preference, model.sigma.T, model.trade_form)
    if options.is_open(model):
        found = replace(found, imports=Imports(model.import_share.T, model.import_price.T))
    if model.trade_form in SIZED:
        found = replace(found, size_elasticity=model.size_elasticity)
    return found


def prices(model: Model, along: Routes | None = None) -> Prices:
    """Return the price block."""
    input_share = 1 - model.labor_share[:, :-1] - model.capital_share[:, :-1]
    return Prices(along or routes(model), model.input_coefficient, 1 / input_share)


def levels(model: Model, log_price: Array) -> Array:
    """Return prices [sector, region]."""
    return jnp.exp(log_price).reshape(model.sigma.shape[::-1])


def cost_shares(model: Model) -> tuple[Array, Factor, Factor]:
    """Return transport's input shares, labour and capital. Transport's shares add up to 1."""
    factors = model.labor_share[:, -1] + model.capital_share[:, -1]
    total = (model.transport_input_share.sum(axis=1) + factors)[:, None]
    scale = jnp.concatenate([jnp.ones_like(model.sigma), total], axis=1)
    return (
        model.transport_input_share / total,
        Factor(model.labor_share / scale, model.labor, options.mobility(model, "labor")),
        Factor(model.capital_share / scale, model.capital, options.mobility(model, "capital")),
    )


def flow(model: Model, price: Array, along: Routes | None = None) -> Quantities:
    """Return the circular flow of money at these prices."""
    transport_input_share, labor, capital = cost_shares(model)
    along = along or routes(model)
    found = Quantities.at(
        price,
        along,
        model.input_coefficient,
        transport_input_share,
        labor.cost_share + capital.cost_share,
        model.consumption_share / model.consumption_share.sum(axis=1, keepdims=True),
    )
    absent = labor.crosses_regions or capital.crosses_regions
    return replace(found, owned=(labor, capital) if absent else None, imports=along.imports)


def circuit(model: Model, at: Quantities) -> Circuit:
    """Return the flow with what closes it: exports, or else the size of each group of regions."""
    if options.is_open(model):
        return Circuit(at, jnp.pad(model.exports, ((0, 0), (0, 1))).ravel())
    return Circuit(at, None, groups(model, at) if model.trade_form == "perfect" else None)


def groups(model: Model, at: Quantities) -> Groups:
    """Return the groups of regions that pay only one another."""
    return Groups.of(at.pays(), model.labor.sum(axis=1))


def quantities(model: Model, log_price: Array) -> Quantities | Circuit:
    """Return the quantity block. The paper's own has a faster form."""
    at = flow(model, levels(model, log_price))
    plain = at.owned is None and at.imports is None and model.trade_form != "perfect"
    return at if plain else circuit(model, at)


def anchored(model: Model, price: Array, sales: Array) -> Array:
    """Scale sales [region, activity] to the anchor, unless something else sets their size."""
    if not options.is_anchored(model):
        return sales
    place = (
        model.labels.position("region", model.anchor_region),
        model.labels.position("sector", model.anchor_sector),
    )
    return sales * (model.anchor * price.T[place] / sales[place])
