"""Tests of the applied model's equations, and words for where and why a solve failed."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.models.applied import flags
from scge_jax.models.applied.calibration import calibrate
from scge_jax.models.applied.economy import Economy
from scge_jax.models.applied.factors import MARKETS
from scge_jax.models.applied.stability import slowest_rates
from scge_jax.models.arithmetic import divide
from scge_jax.models.base import Model
from scge_jax.models.labels import REGION, REGION_SECTOR, Labels
from scge_jax.solver.compiling import SMALL, jit_by_size


def invariants(economy: Economy, unknowns: Array) -> dict[str, Array]:
    """Test replication, homogeneity and Walras' law."""
    unshocked = economy.eased(jnp.float64(0)).residual(economy.start())
    # Doubling every price and every value changes no equation but the numeraire's.
    doubling = jnp.log(2) * economy.nominal()
    gaps = economy.split(economy.residual(unknowns + doubling))
    doubled = gaps._replace(factor_price=gaps.factor_price - economy.split(doubling).factor_price)
    # Excess demands add up to 0 in value, in equilibrium or out of it.
    point = unknowns + 0.01 * doubling * jnp.cos(jnp.arange(unknowns.size))
    flows = economy.flows(point)
    excess = jnp.sum(flows.demand - flows.sales)
    excess += jnp.sum(flows.factor_demand - flows.factor_supply)
    if flows.foreign is not None:
        excess += jnp.sum(flows.foreign.imports - flows.foreign.exports) - flows.foreign.deficit
    if flows.budgets is not None:  # The government spends the revenue that it counts on.
        counted = economy.split(economy.residual(point)).tariffs
        excess -= jnp.sum(counted * economy.income) * flows.price_level
    return {
        "The benchmark replicates": jnp.max(jnp.abs(unshocked)),
        "Homogeneity": jnp.max(jnp.abs(doubled.joined())),
        "Walras' law": excess / flows.sales.sum(),
    }


def equation_name(economy: Economy, labels: Labels, position: int) -> str | None:
    """Name one element of the residual, unless it is a zero profit or a goods market."""
    chosen = economy.split(jnp.arange(economy.size()) == position)
    if chosen.factor_price.any():
        return f"the factor market at {_market(economy, labels, chosen.factor_price)}"
    if chosen.response.any():
        region, column = np.argwhere(chosen.response)[0]
        place = labels.place(("region", "factor"), (region, economy.factors.elastic[column]))
        return f"the supply at {place}"
    if chosen.tariffs.any():
        return f"the tariff revenue at {labels.place(REGION, [chosen.tariffs.argmax()])}"
    return "the balance of payments" if chosen.exchange_rate.any() else None


def _market(economy: Economy, labels: Labels, chosen: Array) -> str:
    cells = np.argwhere(economy.factors.spread(chosen))[0]
    cell = dict(zip(("region", "sector", "factor"), cells, strict=True))
    axes = (*MARKETS[economy.factors.mobility[cell["factor"]]], "factor")
    return labels.place(axes, [cell[axis] for axis in axes])


@jit_by_size(SMALL)
def _budget_ratio(model: Model, unknowns: Array) -> Array:
    """Return what each buyer has left after subsistence, over its benchmark budget."""
    economy = calibrate(model)
    flows = economy.flows(unknowns)
    return divide(flows.baskets.chosen(flows.budget), economy.demand.budget, 1.0)


@jit_by_size(SMALL)
def _benchmark_rate(model: Model) -> Array:
    """Return the slowest rate at which the economy would return to its benchmark."""
    economy = calibrate(model).eased(jnp.float64(0))
    return slowest_rates(economy, economy.start()).min()


def _broke(model: Model, economy: Economy, region: int, buyer: int) -> str:
    place, groups = model.labels.place(REGION, [region]), model.labels["household"]
    if buyer >= len(groups):
        name = ("government", "investment")[buyer - len(groups)]
        return f"The {name} budget at {place} falls to 0. Lower the shock, or set {name}_adjusts."
    place += f", household {groups[buyer]}" if len(groups) > 1 else ""
    if economy.demand.subsistence is not None:
        return (
            f"Income at {place} falls to what subsistence costs. Lower subsistence, or the shock."
        )
    return (
        f"Income at {place} falls to 0: the region cannot pay for its trade surplus or its "
        "inventories. Lower deficit_scale, or the shock."
    )


def likely_cause(model: Model, unknowns: Array) -> str | None:
    """Point to an unstable benchmark, or to an income, a demand or a price that falls to 0."""
    if flags.always_deferred(model) and not _benchmark_rate(model) > 0:
        return (
            "The benchmark itself is unstable, so even a small shock leads the economy far away "
            f"from it. {flags.remedy(model)}"
        )
    economy, labels = jax.eval_shape(calibrate, model), model.labels
    log, budgets = economy.split(unknowns), np.asarray(_budget_ratio(model, unknowns))
    if not budgets.min() > 0.02:
        return _broke(model, economy, *map(int, np.unravel_index(budgets.argmin(), budgets.shape)))
    if log.factor_price.min() < -7:
        place = _market(economy, labels, log.factor_price == log.factor_price.min())
        return (
            f"The price at {place} falls to 0: at these elasticities nobody can use all of it. "
            "Raise sigma_factor or sigma_top."
        )
    if log.sales.min() < -4:
        cell = np.unravel_index(int(log.sales.argmin()), log.sales.shape)
        why = "Negative inventory or intermediate cells may outweigh the rest of its demand."
        if economy.scale is not None:
            why = "With economies of scale a sector can vanish: lower scale_elasticity or markup."
        return f"Sales at {labels.place(REGION_SECTOR, cell)} fall to 0. {why}"
    return None
