"""From a benchmark's money values to shares. It is differentiable, like the rest."""

from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from scge_jax.blocks import Armington, Demand, Group, Nest, Tax, Tree
from scge_jax.blocks.block import Block, shock
from scge_jax.blocks.ces import Elasticity
from scge_jax.blocks.institutions import Buyers
from scge_jax.core.arrays import by_region, unless_noise
from scge_jax.core.model import Model
from scge_jax.core.unknowns import Layout
from scge_jax.models.applied import emissions, nests, options, taxes
from scge_jax.models.applied.agglomeration import Agglomeration
from scge_jax.models.applied.buyers import Classes
from scge_jax.models.applied.commuting import Commuting
from scge_jax.models.applied.emissions import Emissions
from scge_jax.models.applied.factors import Factors, by_sector
from scge_jax.models.applied.finances import Finances, calibrate_finances, purchases
from scge_jax.models.applied.markets import Markets
from scge_jax.models.applied.outlets import Outlets
from scge_jax.models.applied.rest_of_world import RestOfWorld
from scge_jax.models.applied.tables import FINAL_TAXES
from scge_jax.models.applied.taxes import Charges
from scge_jax.solver.system import static
from scge_jax.xla.arithmetic import over_sources

_ON_PURCHASES = ("import_tariff", "product_tax", *FINAL_TAXES)
"""With tariffs, these are the taxes whose revenue depends on what is spent of it."""


class Scale(Block):
    """Economies of scale in a sector's size n̂, the ratio of its inputs.

    Productivity rises by n̂^elasticity. Under monopolistic competition n̂ is also the ratio of the
    number of firms, and buyers value that as a cut in the delivered price by n̂^(−markup).
    """

    elasticity: Array
    markup: Array
    held: Array | None = None
    """Log sizes to use in place of the true ones. The stability test moves them by itself."""


class Nation(Block):
    """A government that collects some taxes in all regions, and shares out any change in them."""

    benchmark: Array
    """What each region pays it."""
    share: Array
    taxes: tuple[str, ...] = static()

    def transfers(self, collected: Array, price_level: Array) -> Array:
        """Return each region's share of the pool's change, less the change in its own payments."""
        change = collected - price_level * self.benchmark
        return self.share * change.sum() - change


class Calibration(Block):
    """The benchmark's shares and values, with the shocks."""

    markets: Markets
    outlets: Outlets | None
    technology: Nest | Tree
    output_tax: Tax
    on_inputs: Charges
    on_factors: Charges
    on_final_demand: Charges
    factors: Factors
    demand: Demand
    finances: Finances | None
    nation: Nation | None
    emissions: Emissions | None
    scale: Scale | None
    commuting: Commuting | None
    agglomeration: Agglomeration | None
    sales: Array
    income: Array
    inventory: Array
    deficit: Array
    deficit_scale: Array
    cpi_weight: Array | None
    log_productivity: Array = shock()
    log_factor_productivity: Array | None = shock()
    basket_rise: Array | None = shock()
    """Of each good in each final buyer's basket."""
    deficits: str = static()
    """One of `options.DEFICITS`."""
    layout: Layout = static()

    @property
    def trade(self) -> Armington:
        """Between the model's regions."""
        return self.markets.trade

    @property
    def world(self) -> RestOfWorld | None:
        """Trade with everywhere else."""
        return self.markets.world

    @property
    def classes(self) -> Classes:
        """Of the buyers that have their own mix of origins."""
        return self.markets.classes

    @property
    def marketed(self) -> Array:
        """The benchmark value of each goods market."""
        return self.sales if self.outlets is None else self.outlets.marketed

    @property
    def received(self) -> Array:
        """The benchmark's factor income, where its owners live."""
        owned = self.factors.owned
        return owned if self.commuting is None else self.commuting.at_home(owned)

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


def factor_payments(value_added: Any) -> Any:
    """Return what each factor earns at work in each region, without the heavy losses."""
    return (value_added * ~heavy_losses(value_added)).sum(axis=2)


def benchmark_revenue(model: Model, names: Any, output_taxes: Any = 0.0) -> Array:
    """Return each region's revenue from some taxes. The output tax is the calibrated one."""
    total = jnp.zeros(len(model.labels["region"]))
    for name in names:
        if name == "output_tax":
            total += output_taxes.sum(axis=1)
        elif name == "tariff":
            total += over_sources(model.tariff.T).sum(axis=0)
        elif name in model.parameters and model.is_given(name):
            total += by_region(getattr(model, name))
    return total


def calibrate(model: Model) -> Calibration:
    """Return the model in calibrated share form.

    Sales and spending are read off the trade table. Output taxes and inventories are whatever then
    balances each account, so the benchmark is an exact equilibrium: a rounding gap, a negative
    final demand and a heavy loss all end up there, and none shows as a scenario's effect.
    """
    markets = Markets.calibrate(model)
    classes, spending = markets.classes, markets.spending
    own_price = model.is_given("sigma_transformation") and markets.transformation is None
    outlets = Outlets.calibrate(model, markets.sales, model.exports if own_price else None)
    sales = markets.sales if outlets is None or outlets.make is None else outlets.make.value
    made, bought = sales > 0, spending > 0
    used = bought[:, :, None] if classes.number == 1 else classes.of_firms(bought).swapaxes(1, 2)
    intermediate = jnp.where(used & made[:, None, :], model.intermediate, 0.0)
    kept = made[:, None, :] & ~heavy_losses(model.value_added)
    value_added = jnp.where(kept, model.value_added, 0.0).swapaxes(1, 2)
    wanted = classes.of_final_buyers(bought) & (model.final_demand >= 0)
    final_demand = jnp.where(wanted, model.final_demand, 0.0)

    on_inputs = _charges(model, "input_tax", intermediate, "emission_per_input")
    on_factors = _charges(model, "factor_use_tax", value_added.swapaxes(1, 2))
    hired = value_added if on_factors.tax is None else value_added / on_factors.benchmark_net
    technology = _technology(model, intermediate.swapaxes(1, 2), hired)
    output_taxes = sales - technology.value
    baskets = _baskets(model, final_demand)
    demand, income = _demand(model, baskets), final_demand.sum(axis=1)
    on_final = Charges.of_final_buyers(model, baskets, options.has_institutions(model))
    if on_inputs.tax is None and on_final.tax is None and classes.number == 1:
        uses = over_sources(intermediate) + final_demand
    else:
        uses = classes.firms_only(on_inputs.benchmark_net * intermediate.swapaxes(1, 2))
        uses += classes.final_only(jnp.sum(on_final.benchmark_net * baskets, axis=1))

    def revenue(*names: str) -> Array:
        return benchmark_revenue(model, names, output_taxes)

    finances = nation = emitted = scale = commuting = agglomeration = None
    received = value_added
    if options.has_commuters(model):
        commuting = Commuting.calibrate(model, value_added.sum(axis=1))
        received = commuting.at_home(value_added)
    if options.has_institutions(model):
        on_exports = ("export_tax",) * (markets.transformation is not None)
        with_spending = ("tariff", *_ON_PURCHASES, *on_exports)
        others = {"output_tax", "input_tax", "factor_use_tax", "export_tax"} - {*on_exports}
        indirect = revenue(*sorted(others)), revenue(*with_spending)
        finances = calibrate_finances(model, demand.budget, received.sum(axis=1), *indirect)
    if model.national_taxes:
        share = model.revenue_share if model.is_given("revenue_share") else income
        nation = Nation(revenue(*model.national_taxes), share / share.sum(), model.national_taxes)
    if emissions.are_counted(model):
        sources = (on_inputs, intermediate.swapaxes(1, 2)), (on_final, baskets)
        burnt = sum(jnp.sum(c.emissions * paid) for c, paid in sources if c.emissions is not None)
        emitted = Emissions.calibrate(model, sales, jnp.asarray(burnt), income)
    if options.has_scale(model):
        scale = Scale(made * model.scale_elasticity, made * model.markup)
    if options.has_agglomeration(model):
        agglomeration = Agglomeration.calibrate(model, made, value_added.sum(axis=1))
    # Final demand and inventories less value added and all taxes, once both balances hold.
    deficit = jnp.sum(classes.pooled(spending) - sales, axis=1)
    deficit -= revenue("tariff", "import_tariff", "product_tax", "export_tax")
    if commuting is not None:
        deficit -= commuting.earnings.sum(axis=1) - commuting.wage_bill
    augmented = None
    if model.is_given("factor_productivity"):
        augmented = (value_added != 0) * jnp.log(model.factor_productivity).swapaxes(1, 2)
    return Calibration(
        markets=markets,
        outlets=outlets,
        technology=technology,
        output_tax=taxes.on_output(model, technology.value, sales),
        on_inputs=on_inputs,
        on_factors=on_factors,
        on_final_demand=on_final,
        factors=_factors(model, value_added),
        demand=demand,
        finances=finances,
        nation=nation,
        emissions=emitted,
        scale=scale,
        commuting=commuting,
        agglomeration=agglomeration,
        sales=sales,
        income=income,
        inventory=unless_noise(spending - uses, spending),
        deficit=deficit,
        deficit_scale=model.deficit_scale,
        cpi_weight=model.cpi_weight if model.is_given("cpi_weight") else None,
        log_productivity=jnp.where(made, jnp.log(model.productivity), 0.0),
        log_factor_productivity=augmented,
        basket_rise=_basket_rise(model, baskets),
        deficits=model.deficits,
        layout=Layout.of(model.unknowns, model.labels),
    )


def _charges(model: Model, tax: str, paid: Array, coefficient: str = "") -> Charges:
    """Tables are [region, input, sector], and charges [region, sector, input]."""
    emitted = None
    if coefficient and model.is_given(coefficient):
        emitted = (paid != 0) * getattr(model, coefficient)
    wedge = taxes.wedge(model, tax, paid)
    return jax.tree.map(lambda cells: cells.swapaxes(1, 2), Charges(wedge, emitted))


def _technology(model: Model, intermediate: Array, factors: Array) -> Nest | Tree:
    top, within = (options.elasticity(model, name) for name in ("sigma_top", "sigma_factor"))
    if not model.production_nests:
        value_added = Nest.ces(within, factors=Group(factors))
        return Nest.ces(top, intermediate=Group(intermediate), value_added=value_added)

    def sigma(nest: str | None) -> Elasticity:
        if nest in (None, nests.VALUE_ADDED):
            return within if nest else top
        return options.of_nest(model, "sigma_nest", model.labels["nest"].index(nest))

    groups = {"intermediate": "sector", "factors": "factor"}
    branch = nests.tree(model.production_nests, model.labels, groups, sigma)
    return Tree.of(branch, intermediate=intermediate, factors=factors)


def _factors(model: Model, value_added: Array) -> Factors:
    """Free time multiplies labour's endowment by 1 + free_time · (1 − travel_time)."""
    mobility, endowment = options.mobility(model), model.endowment
    if model.is_given("free_time"):
        hours = 1 + model.free_time * (1 - model.travel_time)
        endowment *= jnp.where(options.is_labor(model), hours[:, None], 1.0)
    curve = (model.unemployment, model.wage_curve_elasticity) if "wage_curve" in mobility else None
    return Factors(
        owned=value_added if by_sector(mobility) else value_added.sum(axis=1, keepdims=True),
        log_endowment=jnp.log(endowment),
        migration_elasticity=model.migration_elasticity if "migration" in mobility else None,
        supply_elasticity=model.supply_elasticity if "elastic" in mobility else None,
        wage_curve=curve,
        mobility=mobility,
    )


def _baskets(model: Model, final_demand: Array) -> Array:
    if options.has_institutions(model):
        return purchases(model.array, final_demand).stacked()
    return final_demand[:, None]


def _basket_rise(model: Model, baskets: Array) -> Array | None:
    if not (model.is_given("government_shift") or model.is_given("investment_shift")):
        return None
    unmoved = jnp.ones_like(Buyers.of(baskets).households)
    return Buyers(unmoved, model.government_shift, model.investment_shift).stacked() - 1


def _demand(model: Model, baskets: Array) -> Demand:
    """`subsistence` is the fraction of households' purchases of a good that they must have.

    Declared nests are the households' too: for the others they have the elasticity of the top.
    """
    is_household = jnp.ones((1, 1))
    if options.has_institutions(model):
        is_household = 1.0 * (jnp.arange(baskets.shape[1]) < baskets.shape[1] - 2)[None]
    needed = None
    if model.is_given("subsistence"):
        needed = model.subsistence[:, None] * is_household[..., None]
    top = Elasticity(options.of_final_buyers(model), model._form("sigma_household"))
    if not model.consumption_nests:
        return Demand.calibrate(baskets, top, needed)

    def sigma(bundle: str | None) -> Any:
        if bundle is None:
            return top
        own = options.of_nest(model, "sigma_bundle", model.labels["bundle"].index(bundle))
        if options.has_institutions(model):
            return jnp.where(is_household, own.values[:, None], top.values)
        return own._replace(values=own.values[:, None])

    branch = nests.tree(model.consumption_nests, model.labels, {"goods": "sector"}, sigma)
    return Demand.calibrate(baskets, branch, needed)
