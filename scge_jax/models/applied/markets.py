"""A region's market for each good: from producers' prices to the price that all buyers pay.

The steps are trade between regions, imports, the margins on the composite, any exports out of it,
and the product tax. Arrays are [region, sector], with a copy of the sectors for each class of
buyers.
"""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from scge_jax.blocks import Armington, Distribution, Margin, Nest, Tax
from scge_jax.blocks.armington import Sourcing
from scge_jax.blocks.block import Block
from scge_jax.blocks.distribution import Distributed
from scge_jax.core.arrays import by_region, divide
from scge_jax.core.model import Model
from scge_jax.models.applied import buyers, options, taxes
from scge_jax.models.applied.buyers import Classes
from scge_jax.models.applied.rest_of_world import Border, Crossing, RestOfWorld
from scge_jax.models.applied.tables import FROM_ABROAD
from scge_jax.solver.system import static


class Purchases(NamedTuple):
    """Where each region buys each good. The shares are of what its buyers spend on the market."""

    log_price: Array
    sourcing: Sourcing
    """Among the model's regions."""
    tariff_share: Array
    """All taxes that move with that spending."""
    home_share: Any = 1.0
    """What `sourcing` shares out."""
    import_share: Any = 0.0
    """With their duties and margins."""
    export_share: Any = 0.0
    """Exports out of the composite, f.o.b."""
    distributed: Distributed | None = None
    composite_share: Any = 1.0
    """The composite with its margins."""


class Markets(Block):
    """The benchmark's trade, at home and abroad."""

    trade: Armington
    world: RestOfWorld | None
    margins: Distribution | None
    transformation: Nest | None
    """Of the composite, between use at home and exports."""
    product_tax: Tax | None
    sales: Array
    """Of each product, for its producers."""
    spending: Array
    classes: Classes = static()

    @classmethod
    def calibrate(cls, model: Model) -> Self:
        """Sales and spending are read off the tables of trade."""
        classes = Classes(1 + len(model.labels["sector"]) * options.sources_by_buyer(model))
        trade, world, margins, transformation = _trade(model, classes), None, None, None
        sales, spending = classes.pooled(trade.sales), trade.spending
        if options.has_rest_of_world(model):
            world = _rest_of_world(model, classes, spending)
            sales += model.exports if world.competes else model.exports - world.landed
            spending = world.spending
        for name in filter(model.is_given, ("import_margin", "export_margin", "product_margin")):
            sales = sales.at[:, options.margin_sectors(model)].add(model.array(name).sum(axis=1))
        if model.is_given("product_margin"):
            part = divide(spending, classes.repeated(classes.pooled(spending)))
            values = part[..., None] * classes.repeated(model.product_margin, axis=1)
            margins = _distribution(model, spending, values, classes)
            spending += values.sum(axis=2)
        if model.is_given("composite_exports"):
            spending -= model.composite_exports
            sigma = options.elasticity(model, "sigma_transformation")
            transformation = Nest.cet(sigma, home=spending, exports=model.composite_exports)
        tax = taxes.wedge(model, "product_tax", classes.pooled(spending))
        if tax is not None:
            tax = jax.tree.map(classes.repeated, tax)
            spending /= tax.homotopy(jnp.float64(0)).net
        return cls(trade, world, margins, transformation, tax, sales, spending, classes)

    def purchases(
        self, log: Any, log_variety: Array | None, inward: Crossing | None, outward: Crossing | None
    ) -> Purchases:
        """(1), (2): q̂ = CES over origins of delivered prices, and then of that and imports."""
        repeated = self.classes.repeated
        appeal = None if log_variety is None else repeated(log_variety)
        sourcing = self.trade.choose(repeated(log.price), appeal)
        found = Purchases(sourcing.log_price, sourcing, sourcing.tariff_share())
        if self.world is not None and self.world.sourcing is not None and inward is not None:
            prices = {"home": found.log_price, "imports": repeated(inward.log_home_price)}
            choice = self.world.sourcing.choose(**prices)
            home, imported = choice.share("home"), choice.share("imports")
            duty = home * found.tariff_share
            if self.world.inward.tax is not None:
                duty += imported * repeated(inward.tax)
            found = Purchases(choice.log_price, sourcing, duty, home, imported)
        if self.margins is not None:
            carried = self.margins.forward(found.log_price, log.price)
            found = _scaled(found, carried.goods_share, carried.log_price)
            found = found._replace(distributed=carried, composite_share=1.0)
        if self.transformation is not None and outward is not None:
            found = _after_exports(self.transformation, found, outward)
        if (tax := self.product_tax) is not None:
            found = _scaled(found, tax.net, found.log_price + tax.log_wedge)
            found = found._replace(tariff_share=found.tariff_share + 1 - tax.net)
        return found


def _scaled(found: Purchases, factor: Array, log_price: Array) -> Purchases:
    shares = (name for name in found._fields if name.endswith("_share"))
    return found._replace(log_price=log_price, **{n: factor * getattr(found, n) for n in shares})


def _after_exports(transformation: Nest, found: Purchases, outward: Crossing) -> Purchases:
    """The price at home is that at which the CET's revenue covers the composite's cost."""
    power, abroad = 1 - transformation.sigma, transformation.shares[0][..., 1]
    exported = abroad * jnp.exp(power * (outward.log_home_price - found.log_price))
    log_price = found.log_price + jnp.log((1 - exported) / (1 - abroad)) / power
    shipped = exported / outward.goods
    found = found._replace(
        export_share=shipped, tariff_share=found.tariff_share + outward.tax * shipped
    )
    return _scaled(found, 1 / (1 - exported), log_price)


def _elasticity(model: Model, name: str, classes: Classes) -> Any:
    sigma = options.elasticity(model, name)
    return sigma._replace(values=classes.repeated(sigma.values))


def _distribution(model: Model, goods: Array, margins: Array, classes: Classes) -> Distribution:
    sigma = _elasticity(model, "sigma_margin", classes)
    return Distribution.on(goods, margins, options.margin_sectors(model).tolist(), sigma)


def _landed(model: Model) -> Array:
    landed = model.imports
    if model.is_given("import_tariff"):
        landed += model.import_tariff
    return landed + model.import_margin.sum(axis=2) if model.is_given("import_margin") else landed


def _trade(model: Model, classes: Classes) -> Armington:
    goods, rate, margins = model.trade, model.tariff_rate, []
    if model.transport_sector is not None:
        carrier = model.labels.position("sector", model.transport_sector)
        margins = [Margin(carrier, model.freight, model.transport_cost)]
    if model.is_given("route_margin"):
        costs = model.transport_cost[..., None] * model.margin_cost
        for number, sector in enumerate(options.margin_sectors(model).tolist()):
            margins.append(Margin(sector, model.route_margin[..., number], costs[..., number]))
    if model.rest_of_world != "armington":  # Imports pass for local goods, but pay no tariff.
        taxed = taxes.base_of("tariff", model.array)
        landed = _landed(model) * jnp.eye(len(goods))[..., None]
        goods, rate = goods + landed, rate * divide(taxed, taxed + landed, 1.0)
    parts = buyers.shares(model.input_trade, goods) if classes.number > 1 else None
    local = _elasticity(model, "sigma_local", classes) if model.is_given("sigma_local") else None
    return Armington.calibrate(
        classes.shared(goods, parts),
        _elasticity(model, "sigma", classes),
        iceberg=classes.repeated(model.iceberg),
        margins=[Margin(n, classes.shared(v, parts), classes.repeated(c)) for n, v, c in margins],
        tariff=classes.shared(model.tariff, parts),
        tariff_rate=classes.repeated(rate),
        sigma_local=local,
        sigma_margin=classes.repeated(model.sigma_margin)
        if model.is_given("sigma_margin")
        else None,
    )


def _rest_of_world(model: Model, classes: Classes, spending: Array) -> RestOfWorld:
    """`spending` is what buyers take to be spent on goods from the model's regions."""

    def border(tax: str, margin: str, goods: Array) -> Border:
        carried = None
        if model.is_given(margin):
            carried = _distribution(model, goods, getattr(model, margin), Classes())
        return Border(taxes.wedge(model, tax, goods), carried)

    landed, sourcing = _landed(model), None
    if model.rest_of_world == "armington":
        parts = buyers.shares(model.input_imports, model.imports) if classes.number > 1 else None
        bought = classes.shared(landed, parts)
        sigma = _elasticity(model, "sigma_import", classes)
        sourcing, spending = Nest.ces(sigma, home=spending, imports=bought), spending + bought
    exports = model.composite_exports if model.is_given("composite_exports") else model.exports
    shipped = exports
    if model.is_given("export_tax") or model.is_given("export_margin"):
        shipped = taxes.base_of("export_tax", model.array) + model.export_tax
    transfers: Any = None
    rise = inflow = None
    if any(map(model.is_given, FROM_ABROAD)):
        transfers = sum(by_region(getattr(model, name)) for name in FROM_ABROAD)
        rise = jnp.sum(model.foreign_transfer * (model.foreign_transfer_scale - 1), axis=1)
    if model.is_given("capital_inflow"):
        inflow = model.capital_inflow * model.value_added.sum()
    return RestOfWorld(
        imports=model.imports,
        landed=landed,
        shipped=shipped,
        spending=spending,
        inward=border("import_tariff", "import_margin", model.imports + model.import_tariff),
        outward=border("export_tax", "export_margin", exports),
        sourcing=sourcing,
        sigma_export=None if options.takes_world_prices(model) else model.sigma_export,
        log_import_price=jnp.log(model.import_price),
        log_export_demand=jnp.log(model.export_demand),
        log_export_price=jnp.log(model.export_price) if model.is_given("export_price") else None,
        capital_inflow=inflow,
        transfers=transfers,
        transfer_rise=rise,
        system=model.rest_of_world,
        transformed=model.is_given("sigma_transformation"),
    )
