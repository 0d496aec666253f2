"""From a benchmark's money values to shares. It is differentiable, like the rest."""

from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks import Armington, Demand, Group, Margin, Nest, Tax
from scge_jax.blocks.block import Block, shock
from scge_jax.blocks.institutions import Buyers
from scge_jax.core.arrays import divide, unless_noise
from scge_jax.core.model import Model
from scge_jax.core.unknowns import Layout
from scge_jax.models.applied import options
from scge_jax.models.applied.factors import Factors, by_sector
from scge_jax.models.applied.finances import Finances, calibrate_finances, purchases
from scge_jax.models.applied.rest_of_world import RestOfWorld
from scge_jax.solver.system import static
from scge_jax.xla.arithmetic import over_sources


class Scale(Block):
    """Economies of scale in a sector's size n̂, the ratio of its inputs.

    Productivity rises by n̂^elasticity. Under monopolistic competition n̂ is also the ratio of the
    number of firms, and buyers value that as a cut in the delivered price by n̂^(−markup).
    """

    elasticity: Array
    markup: Array
    held: Array | None = None
    """Log sizes to use in place of the true ones. The stability test moves them by itself."""


class Calibration(Block):
    """The benchmark's shares and values, with the shocks."""

    trade: Armington
    world: RestOfWorld | None
    technology: Nest
    output_tax: Tax
    factors: Factors
    demand: Demand
    finances: Finances | None
    scale: Scale | None
    sales: Array
    income: Array
    inventory: Array
    deficit: Array
    deficit_scale: Array
    log_productivity: Array = shock()
    deficits: str = static()
    """One of `options.DEFICITS`."""
    layout: Layout = static()

    def of_households(self, by_buyer: Array) -> Array:
        """Return the households' part of an array [region, buyer, …]."""
        return by_buyer if self.finances is None else Buyers.of(by_buyer).households

    def homotopy(self, fraction: Array) -> Self:
        """Deficits that shrink do so first: near autarky even a remnant would be a large shock."""
        scale = self.deficit_scale
        early = jnp.where(jnp.abs(scale) < 1, jnp.minimum(1.0, 10 * fraction), fraction)
        return super().homotopy(fraction).replace(deficit_scale=1 + early * (scale - 1))


def heavy_losses(value_added: Any) -> Any:
    """Mark the negative cells of value added that count as subsidies, in NumPy or JAX.

    A loss stays as a negative share while it is at most half of the positive payments both of its
    sector and to its factor. Past that, the shares would grow without bound.
    """
    margin = value_added * (1 + (value_added < 0))
    heavy = (margin.sum(axis=1, keepdims=True) < 0) | (margin.sum(axis=2, keepdims=True) < 0)
    return heavy & (value_added < 0)


def calibrate(model: Model) -> Calibration:
    """Return the model in calibrated share form.

    Sales and spending are read off the trade table. Output taxes and inventories are whatever then
    balances each account, so the benchmark is an exact equilibrium: a rounding gap, a negative
    final demand and a heavy loss all end up there, and none shows as a scenario's effect.
    """
    trade, world = _trade(model), None
    sales, spending = trade.sales, trade.spending
    if options.has_rest_of_world(model):
        world = RestOfWorld.calibrate(
            model, trade.spending, options.elasticity(model, "sigma_import")
        )
        sales += model.exports if world.competes else model.exports - model.imports
        spending = world.spending
    made, bought = sales > 0, spending > 0
    intermediate = jnp.where(bought[:, :, None] & made[:, None, :], model.intermediate, 0.0)
    kept = made[:, None, :] & ~heavy_losses(model.value_added)
    value_added = jnp.where(kept, model.value_added, 0.0).swapaxes(1, 2)
    final_demand = jnp.where(bought & (model.final_demand >= 0), model.final_demand, 0.0)

    technology = Nest.ces(
        options.elasticity(model, "sigma_top"),
        intermediate=Group(intermediate.swapaxes(1, 2)),
        value_added=Nest.ces(options.elasticity(model, "sigma_factor"), factors=Group(value_added)),
    )
    tariffs, output_taxes = over_sources(model.tariff.T).sum(axis=0), sales - technology.value
    demand = _demand(model, final_demand)
    finances = scale = None
    if options.has_institutions(model):
        taxes = output_taxes.sum(axis=1), tariffs
        finances = calibrate_finances(model, demand.budget, value_added.sum(axis=1), *taxes)
    if options.has_scale(model):
        scale = Scale(made * model.scale_elasticity, made * model.markup)
    return Calibration(
        trade=trade,
        world=world,
        technology=technology,
        output_tax=Tax.on(technology.value, output_taxes),
        factors=_factors(model, value_added),
        demand=demand,
        finances=finances,
        scale=scale,
        sales=sales,
        income=final_demand.sum(axis=1),
        inventory=unless_noise(spending - over_sources(intermediate) - final_demand, spending),
        # Final demand and inventories less value added, taxes and tariffs, once both balances hold.
        deficit=jnp.sum(spending - sales, axis=1) - tariffs,
        deficit_scale=model.deficit_scale,
        log_productivity=jnp.where(made, jnp.log(model.productivity), 0.0),
        deficits=model.deficits,
        layout=Layout.of(model.unknowns, model.labels),
    )


def _trade(model: Model) -> Armington:
    goods, rate, margins = model.trade, model.tariff_rate, []
    if model.transport_sector is not None:
        carrier = model.labels.position("sector", model.transport_sector)
        margins = [Margin(carrier, model.freight, model.transport_cost)]
    if model.rest_of_world != "armington":  # Imports pass for local goods, but pay no tariff.
        taxed, landed = goods + model.freight, model.imports * jnp.eye(len(goods))[..., None]
        goods, rate = goods + landed, rate * divide(taxed, taxed + landed, 1.0)
    local = options.elasticity(model, "sigma_local") if model.is_given("sigma_local") else None
    return Armington.calibrate(
        goods,
        options.elasticity(model, "sigma"),
        iceberg=model.iceberg,
        margins=margins,
        tariff=model.tariff,
        tariff_rate=rate,
        sigma_local=local,
    )


def _factors(model: Model, value_added: Array) -> Factors:
    """Free time multiplies labour's endowment by 1 + free_time · (1 − travel_time)."""
    mobility, endowment = options.mobility(model), model.endowment
    if model.is_given("free_time"):
        hours = 1 + model.free_time * (1 - model.travel_time)
        endowment = endowment.at[:, options.labor(model)].multiply(hours)
    return Factors(
        owned=value_added if by_sector(mobility) else value_added.sum(axis=1, keepdims=True),
        log_endowment=jnp.log(endowment),
        migration_elasticity=model.migration_elasticity if "migration" in mobility else None,
        mobility=mobility,
    )


def _demand(model: Model, final_demand: Array) -> Demand:
    """`subsistence` is the fraction of households' purchases of a good that they must have."""
    bought = final_demand[:, None]
    needed = model.subsistence[:, None] if model.is_given("subsistence") else None
    if options.has_institutions(model):
        buyers = purchases(model.array, final_demand)
        bought = buyers.stacked()
        if needed is not None:
            by_household = jnp.broadcast_to(needed, buyers.households.shape)
            nothing = jnp.zeros_like(final_demand)
            needed = Buyers(by_household, government=nothing, investment=nothing).stacked()
    sigma = options.elasticity(model, "sigma_household")
    return Demand.calibrate(bought, sigma._replace(values=sigma.values[:, None]), needed)
