"""From a benchmark's money values to shares. It is differentiable, like the rest."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.models.applied import buyers, options
from scge_jax.models.applied.abroad import Abroad
from scge_jax.models.applied.economy import Economy
from scge_jax.models.applied.factors import Factors, by_sector
from scge_jax.models.applied.scale import Scale
from scge_jax.models.applied.trade import Freight, Nest, Trade
from scge_jax.models.arithmetic import (
    divide,
    flip_routes,
    log,
    over_buyers,
    over_sources,
    unless_noise,
)
from scge_jax.models.base import Model


def heavy_losses(value_added: Any) -> Any:
    """Mark the negative cells of value added that count as subsidies, in NumPy or JAX.

    A loss stays as a negative share while it is at most half of the positive payments both of its
    sector and to its factor. Past that, the shares would grow without bound.
    """
    margin = value_added * (1 + (value_added < 0))
    heavy = (margin.sum(axis=1, keepdims=True) < 0) | (margin.sum(axis=2, keepdims=True) < 0)
    return heavy & (value_added < 0)


def calibrate(model: Model) -> Economy:
    """Return the model's equations in share form.

    Sales and spending are read off the trade table. Output taxes and inventories are whatever then
    balances each account, so the benchmark is an exact equilibrium: a rounding gap, a negative
    final demand and a heavy loss all end up there, and none shows as a scenario's effect.
    """
    trade, sales, spending = _calibrate_trade(model)
    abroad = None
    if options.has_rest_of_world(model):
        sales += model.exports
        if model.rest_of_world == "armington":
            spending += model.imports
        abroad = _calibrate_abroad(model, spending)
    made, bought = sales > 0, spending > 0
    intermediate = jnp.where(bought[:, :, None] & made[:, None, :], model.intermediate, 0.0)
    kept = made[:, None, :] & ~heavy_losses(model.value_added)
    value_added = jnp.where(kept, model.value_added, 0.0).swapaxes(1, 2)
    final_demand = jnp.where(bought & (model.final_demand >= 0), model.final_demand, 0.0)

    inputs, sector_value_added = intermediate.swapaxes(1, 2), value_added.sum(axis=2)
    costs = over_sources(inputs) + sector_value_added
    income = final_demand.sum(axis=1)
    inventory = unless_noise(spending - over_sources(intermediate) - final_demand, spending)
    # Final demand and inventories less value added, taxes and tariffs, once both balances hold.
    tariffs = over_sources(flip_routes(model.tariff)).sum(axis=0)
    deficit = jnp.sum(spending - sales, axis=1) - tariffs
    demand, finances, scale = buyers.calibrate_demand(model, final_demand), None, None
    if options.has_institutions(model):
        taxes = jnp.sum(sales - costs, axis=1)
        finances = buyers.calibrate_finances(model, demand, value_added.sum(1), taxes, tariffs)
    if options.has_scale(model):
        scale = Scale(made * model.scale_elasticity, made * model.markup)
    return Economy(
        trade=trade,
        factors=_calibrate_factors(model, value_added),
        abroad=abroad,
        demand=demand,
        finances=finances,
        scale=scale,
        sales=sales,
        income=income,
        inventory=inventory,
        deficit=deficit,
        cost_fraction=divide(costs, sales),
        input_share=divide(inputs, costs[..., None]),
        value_added_share=divide(sector_value_added, costs),
        sigma_top=model.sigma_top,
        log_productivity=jnp.where(made, jnp.log(model.productivity), 0.0),
        deficit_scale=model.deficit_scale,
        deficits=model.deficits,
    )


def _calibrate_factors(model: Model, value_added: Array) -> Factors:
    """Free time multiplies labour's endowment by 1 + free_time · (1 − travel_time)."""
    mobility, endowment = options.mobility(model), model.endowment
    if model.is_given("free_time"):
        hours = 1 + model.free_time * (1 - model.travel_time)
        endowment = endowment.at[:, options.labor(model)].multiply(hours)
    return Factors(
        owned=value_added if by_sector(mobility) else value_added.sum(axis=1, keepdims=True),
        share=divide(value_added, value_added.sum(axis=2, keepdims=True)),
        sigma=model.sigma_factor,
        log_endowment=jnp.log(endowment),
        migration_elasticity=model.migration_elasticity if "migration" in mobility else None,
        mobility=mobility,
    )


def _calibrate_abroad(model: Model, spending: Array) -> Abroad:
    return Abroad(
        imports=model.imports,
        exports=model.exports,
        spending=spending,
        sigma_import=model.sigma_import,
        sigma_export=model.sigma_export,
        log_import_price=jnp.log(model.import_price),
        log_export_demand=jnp.log(model.export_demand),
        system=model.rest_of_world,
    )


def _calibrate_trade(model: Model) -> tuple[Trade, Array, Array]:
    """Return the trade equations, and the sales and spending [region, sector] that they cover."""
    goods, tariff, iceberg = map(flip_routes, (model.trade, model.tariff, model.iceberg))
    everyone, rate = jnp.ones(goods.shape[:2]), flip_routes(model.tariff_rate)
    sales, at_border, freight = over_buyers(goods, everyone), goods, None
    if model.transport_sector is not None:
        at_border = goods + flip_routes(model.freight)
    if model.rest_of_world != "armington":  # Imports pass for local goods, but pay no tariff.
        taxed = at_border
        at_border += model.imports.T[..., None] * jnp.eye(goods.shape[1])
        rate *= divide(taxed, at_border, 1.0)
    if model.transport_sector is not None:
        carrier = model.labels.position("sector", model.transport_sector)
        carriage = flip_routes(model.freight)
        sales = sales.at[carrier].add(over_buyers(carriage, everyone).sum(axis=0))
        cost = flip_routes(model.transport_cost) / iceberg
        freight = Freight(divide(carriage, at_border), cost, carrier)
    delivered = at_border + tariff
    spending = over_sources(delivered)

    nest, foreign_spending = None, spending
    if model.is_given("sigma_local"):
        own = jnp.diagonal(delivered, axis1=1, axis2=2)
        delivered *= 1 - jnp.eye(goods.shape[1])
        foreign_spending = over_sources(delivered)
        parts = divide(jnp.stack([own, foreign_spending], axis=-1), spending[..., None])
        nest = Nest(parts[:, :, None, :], model.sigma_local.T[..., None])

    old_net_of_duty = divide(at_border, at_border + tariff, 1.0)
    duty = 1 + rate
    trade = Trade(
        share=divide(delivered, foreign_spending[..., None]),
        sigma=model.sigma.T,
        log_wedge=log(iceberg * duty * old_net_of_duty),
        net_of_duty=1 / duty,
        old_net_of_duty=old_net_of_duty,
        freight=freight,
        nest=nest,
    )
    return trade, sales.T, spending.T
