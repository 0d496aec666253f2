"""From a benchmark's money values to shares. It is differentiable, like the rest."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.models.applied.economy import Economy
from scge_jax.models.applied.trade import Freight, Nest, Trade
from scge_jax.models.arithmetic import divide, flip_routes, log, over_sources
from scge_jax.models.base import Model


def benchmark_tariff_rate(model: Model) -> Array:
    """Return t = tariff / (trade + freight)."""
    return divide(model.tariff, model.trade + model.freight)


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
    made, bought = sales > 0, spending > 0
    intermediate = jnp.where(bought[:, :, None] & made[:, None, :], model.intermediate, 0.0)
    kept = made[:, None, :] & ~heavy_losses(model.value_added)
    value_added = jnp.where(kept, model.value_added, 0.0).swapaxes(1, 2)
    final_demand = jnp.where(bought & (model.final_demand >= 0), model.final_demand, 0.0)

    inputs, sector_value_added = intermediate.swapaxes(1, 2), value_added.sum(axis=2)
    costs = over_sources(inputs) + sector_value_added
    income = final_demand.sum(axis=1)
    factor_income = value_added.sum(axis=1)
    inventory = spending - over_sources(intermediate) - final_demand
    # Final demand and inventories less value added, taxes and tariffs, once both balances hold.
    deficit = jnp.sum(spending - sales, axis=1) - model.tariff.sum(axis=0).sum(axis=1)
    return Economy(
        trade=trade,
        sales=sales,
        income=income,
        factor_income=factor_income,
        inventory=inventory,
        deficit=deficit,
        cost_fraction=divide(costs, sales),
        input_share=divide(inputs, costs[..., None]),
        value_added_share=divide(sector_value_added, costs),
        factor_share=divide(value_added, sector_value_added[..., None]),
        household_share=divide(final_demand, income[:, None])[:, None, :],
        sigma_top=model.sigma_top,
        sigma_factor=model.sigma_factor,
        sigma_household=model.sigma_household[:, None],
        log_productivity=jnp.where(made, jnp.log(model.productivity), 0.0),
        log_endowment=jnp.log(model.endowment),
        deficit_scale=model.deficit_scale,
    )


def _calibrate_trade(model: Model) -> tuple[Trade, Array, Array]:
    """Return the trade equations, and benchmark sales and spending [region, sector]."""
    sales, at_border, freight = model.trade.sum(axis=1), model.trade, None
    if model.transport_sector is not None:
        carrier = model.labels.position("sector", model.transport_sector)
        sales = sales.at[:, carrier].add(model.freight.sum(axis=(1, 2)))
        at_border = model.trade + model.freight
        margin = flip_routes(divide(model.freight, at_border))
        freight = Freight(margin, flip_routes(log(model.transport_cost)), carrier)
    delivered = flip_routes(at_border + model.tariff)
    spending = over_sources(delivered)

    nest, foreign_spending = None, spending
    if model.is_given("sigma_local"):
        own = jnp.diagonal(delivered, axis1=1, axis2=2)
        delivered *= 1 - jnp.eye(len(sales))
        foreign_spending = over_sources(delivered)
        parts = divide(jnp.stack([own, foreign_spending], axis=-1), spending[..., None])
        nest = Nest(parts[:, :, None, :], model.sigma_local.T[..., None])

    old_duty = 1 + divide(model.tariff, at_border)
    duty = 1 + model.tariff_rate if model.is_given("tariff_rate") else old_duty
    log_duty_change = flip_routes(log(duty / old_duty)) if model.is_given("tariff_rate") else None
    trade = Trade(
        share=divide(delivered, foreign_spending[..., None]),
        sigma=model.sigma.T,
        log_iceberg=flip_routes(log(model.iceberg)),
        log_duty_change=log_duty_change,
        net_of_duty=flip_routes(1 / duty),
        freight=freight,
        nest=nest,
    )
    return trade, sales, spending.T
