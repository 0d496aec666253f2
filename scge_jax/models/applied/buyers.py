"""From the tables of households, government and investment to their shares and rates."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.models.applied import options
from scge_jax.models.applied.demand import Demand
from scge_jax.models.applied.finances import Finances, Policy
from scge_jax.models.arithmetic import divide
from scge_jax.models.base import Model
from scge_jax.models.institutions import Institutions
from scge_jax.models.parameters import namespace


def purchases(table: Callable[[str], Any], final_demand: Any) -> Any:
    """Split final demand among the buyers, [region, buyer, sector], in NumPy or JAX.

    Households have what the government and investment leave, in proportion to `household_demand`.
    """
    parts = [table(name) for name in ("government_demand", "investment_demand")]
    weights = table("household_demand")
    xp = namespace(final_demand, weights, *parts)
    others = xp.stack(parts, axis=1) * (final_demand > 0)[:, None]
    taken = others.sum(axis=1)
    # Where those two have it all, but for rounding, households have nothing.
    all_of_it = taken > (1 - 1e-12) * final_demand
    others *= xp.where(all_of_it, final_demand / (taken + (taken == 0)), 1.0)[:, None]
    left = xp.where(all_of_it, 0.0, final_demand - taken)
    usual = _shares(weights.sum(axis=2, keepdims=True), 1 / weights.shape[1])
    return xp.concatenate([_shares(weights, usual) * left[:, None], others], axis=1)


def ownership(table: Callable[[str], Any], consumption: Any) -> Any:
    """Return the households' shares of each factor. By default they are those of consumption."""
    usual = _shares(consumption[..., None], 1 / consumption.shape[1])
    return _shares(table("household_income"), usual)


def _shares(weights: Any, otherwise: Any) -> Any:
    total = weights.sum(axis=1, keepdims=True)
    xp = namespace(weights, otherwise)
    return xp.where(total > 0, weights / (total + (total == 0)), otherwise)


def calibrate_demand(model: Model, final_demand: Array) -> Demand:
    """`subsistence` is the fraction of households' purchases of a good that they must have."""
    bought, households = final_demand[:, None], 1
    if options.has_institutions(model):
        bought, households = purchases(model.array, final_demand), len(model.labels["household"])
    budget, subsistence = bought.sum(axis=2), None
    if model.is_given("subsistence"):
        is_household = jnp.arange(budget.shape[1])[:, None] < households
        subsistence = is_household * model.subsistence[:, None] * bought
        bought -= subsistence
    return Demand(
        budget=budget,
        share=divide(bought, bought.sum(axis=2, keepdims=True)),
        sigma=jnp.broadcast_to(model.sigma_household[:, None], budget.shape),
        subsistence=subsistence,
        households=households,
    )


def calibrate_finances(
    model: Model, demand: Demand, factor_income: Array, output_taxes: Array, tariffs: Array
) -> Finances:
    """Households and the government save whatever their other accounts leave."""
    consumption, government = demand.budget[:, : demand.households], demand.budget[:, -2]
    owned = ownership(model.array, consumption)
    factor_tax_rate = divide(model.factor_tax, factor_income)
    earnings = owned * ((1 - factor_tax_rate) * factor_income)[:, None]
    income = earnings.sum(axis=2) + model.transfer + model.remittance
    income_tax_rate = divide(model.income_tax, income)
    revenue = output_taxes + tariffs + model.grant + jnp.sum(factor_tax_rate * factor_income, 1)
    revenue += jnp.sum(income_tax_rate * income - model.transfer, axis=1)
    saving_rate = 1 - divide(consumption, (1 - income_tax_rate) * income)
    scales = (model.transfer_scale, model.government_scale, model.investment_scale)
    responds = model.is_given("investment_elasticity")
    return Finances(
        institutions=Institutions(
            owned, factor_tax_rate, income_tax_rate, saving_rate, *options.closures(model)
        ),
        policy=Policy(model.income_tax_rise, *(scale - 1 for scale in scales)),
        transfer=model.transfer,
        remittance=model.remittance,
        grant=model.grant,
        tariffs=tariffs,
        government_saving=revenue - government,
        investment_elasticity=model.investment_elasticity if responds else None,
        capital=options.capital(model),
    )
