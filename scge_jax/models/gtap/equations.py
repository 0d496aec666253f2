"""The equations of the standard GTAP model, in the order of the manual.

Prices and quantities are logarithms of ratios to the benchmark, and values are in money. Routes
are [sector, destination, origin], and purchases [region, buyer, sector].
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.cde import CdeChoice
from scge_jax.blocks.nests import NestChoice
from scge_jax.core.arrays import divide, log_ratio
from scge_jax.core.model import Model
from scge_jax.models.gtap.calibration import (
    FIRMS,
    GOVERNMENT,
    INVESTMENT,
    PRIVATE,
    Economy,
    benchmark_cif,
    by_buyer,
    calibrate,
    capital_of,
    is_kind,
    margins_of,
    shock,
)
from scge_jax.xla.arithmetic import log as fast_log
from scge_jax.xla.arithmetic import over_buyers, over_sources


def log_shock(model: Model, variable: str) -> Array:
    """Return the logarithm of an exogenous variable."""
    return jnp.log(shock(model, variable))


def divisia(values: Sequence[Array], log_change: Array, axis: Any = -1) -> Array:
    """Return a Divisia index as Sato and Vartia approximate it, which is exact for a CES.

    `values` holds those before and after. The weights are their shares' logarithmic means, here
    to second order.
    """
    old, new = (divide(value, value.sum(axis, keepdims=True)) for value in values)
    weight = old + new - divide((new - old) ** 2, 3 * (jnp.abs(old) + jnp.abs(new))) * jnp.sign(old)
    return divide(jnp.sum(weight * log_change, axis), weight.sum(axis))


class Border(NamedTuple):
    """The prices of trade."""

    shipping: NestChoice
    goods: Array
    """The goods' part of `cif_price`."""
    carried: Array
    """Each margin's part of it, at a price of 1."""
    cif_price: Array
    """A ratio, not its logarithm."""
    log_delivered: Array
    """With the tariff, and for a unit of use."""
    imports: NestChoice


def border(model: Model, base: Economy, log: Any) -> Border:
    """pt is a CES of pds, and pcif the mean of pds·txs and pt/atmfsd.

    pms is a CES of pcif·tms/ams.
    """
    shipping = base.shipping.choose(regions=margins_of(model) @ log.price.T)
    goods = base.goods_share * shock(model, "txs").T * jnp.exp(log.price.T)[:, None]
    carried = base.margin_share / shock(model, "atmfsd").T
    cif_price = sum(map(jnp.multiply, carried, jnp.exp(shipping.log_price)), goods)
    delivered = fast_log(cif_price * (shock(model, "tms") / shock(model, "ams")).T)
    imports = base.imports.choose(origins=delivered)
    return Border(shipping, goods, carried, cif_price, delivered, imports)


def sourcing(base: Economy, log: Any, trade: Border) -> NestChoice:
    """Each buyer has its own CES of pds and pms, each with the tax that it pays on them."""
    prices = {"domestic": log.price, "imported": trade.imports.log_price.T}
    return base.sourcing.choose(
        **{name: prices[name][:, None] + tax.log_wedge for name, tax in base.purchase_tax.items()}
    )


class Firms(NamedTuple):
    """What activities make, and what they pay for."""

    products: NestChoice
    inputs: NestChoice
    log_unit_cost: Array
    supply: Array
    """The make matrix at basic prices."""
    purchases: Array
    log_value_added: Array


def production(model: Model, base: Economy, log: Any, log_purchase_price: Array) -> Firms:
    """Revenue is a CET of pds/to. Cost is a CES of value added and of a CES of goods, over ao."""
    ao, ava, aint, afa = (log_shock(model, name) for name in ("ao", "ava", "aint", "afa"))
    wedge = base.output_tax.log_wedge
    products = base.products.choose(
        goods=log.price[:, None] - wedge if jnp.ndim(wedge) else log.price
    )
    inputs = base.technology.choose(
        goods=log_purchase_price[:, FIRMS] - afa - aint[..., None],
        value_added=log.value_added_price - ava,
    )
    sales = base.products.value * jnp.exp(log.output + products.log_price)
    costs = base.technology.value * jnp.exp(log.output + inputs.log_price - ao)
    return Firms(
        products,
        inputs,
        log_unit_cost=inputs.log_price - ao,
        supply=products.spending("goods", sales) / base.output_tax.net,
        purchases=inputs.spending("goods", costs),
        log_value_added=log.output - ao - ava + inputs.log_quantity("value_added"),
    )


class Factors(NamedTuple):
    """The factor markets, [region, activity, factor]."""

    log_price: Array
    """What the owners get, after income tax."""
    log_basic_price: Array
    log_quantity: Array
    log_value_added_price: Array
    income: Array
    """After income tax."""
    log_endowment: Array
    """[region, factor]."""


def factor_markets(model: Model, base: Economy, log: Any, firms: Firms) -> Factors:
    """Demand is qfe = qva/afe · (pes·tinc·tfe/afe / pva)^−esbv, and supply qe · (pes/pe)^−etre.

    A mobile factor has the one price pe. For any other, the two give its price in each activity.
    """
    afe, tinc, fixed = log_shock(model, "afe"), log_shock(model, "tinc"), is_kind(model, "fixed")
    wedge, sigma = tinc + log_shock(model, "tfe") - afe, model.esbv[..., None]
    at_price_one = (
        firms.log_value_added[..., None] - afe - sigma * (wedge - log.value_added_price[..., None])
    )
    endowment, own = log_shock(model, "qe"), fixed * log_shock(model, "qesf")
    mean, omega = log.factor_price[:, None], -(is_kind(model, "sluggish") * model.etre)[:, None]
    excess = at_price_one - sigma * mean - endowment[:, None] - own
    price = mean + excess * divide(1.0 * ~is_kind(model, "mobile"), sigma + omega)
    quantity = at_price_one - sigma * price
    return Factors(
        price,
        price + tinc,
        quantity,
        base.value_added.choose(factors=price + wedge).log_price,
        income=model.evos * jnp.exp(price + quantity),
        log_endowment=endowment
        + log_ratio(jnp.sum(model.evos * jnp.exp(own), axis=1), model.evos.sum(axis=1)),
    )


class Household(NamedTuple):
    """How the regional household spends its income. Each array is by region."""

    basket: CdeChoice
    private: Array
    government: Array
    saving: Array
    log_government: Array
    log_saving: Array
    weights: Array
    """Of private consumption, public consumption and saving in the logarithm of utility."""

    @property
    def income(self) -> Array:
        """The sum of its three uses."""
        return self.private + self.government + self.saving


def household(
    model: Model, base: Economy, log_price: Any, log_spending: Array, log_utility: Array
) -> Household:
    """Private demand is CDE, with the elasticity F of its cost to utility. Utility is Cobb-Douglas.

    So yg = yp · F/F₀ · dpgov/dppriv, and saving moves likewise with dpsave.
    """
    basket = base.private.choose(log_price, log_spending - log_shock(model, "pop"), log_utility)
    private, public, saved = (shock(model, name) for name in ("dppriv", "dpgov", "dpsave"))
    common = log_spending + jnp.log(basket.elasticity / (base.private.elasticity * private))
    spent = base.sourcing.value[:, PRIVATE].sum(axis=1)
    before = jnp.stack([spent * base.private.elasticity, base.government.value, model.save])
    ratios = jnp.broadcast_arrays(private, public, saved)
    return Household(
        basket,
        private=spent * jnp.exp(log_spending),
        government=base.government.value * public * jnp.exp(common),
        saving=model.save * saved * jnp.exp(common),
        log_government=common + jnp.log(public),
        log_saving=common + jnp.log(saved),
        weights=model.dpsm * before * jnp.stack(ratios) / before.sum(axis=0),
    )


def utilities(
    model: Model, region: Household, log_private: Array, log_prices: tuple[Any, Any] = (0.0, 0.0)
) -> Array:
    """Return up, ug and saving for each head, at these prices of public consumption and saving."""
    heads = log_shock(model, "pop")
    public, saved = region.log_government - log_prices[0], region.log_saving - log_prices[1]
    return jnp.stack([log_private, public - heads, saved - heads])


class Capital(NamedTuple):
    """Investment and its return, by region."""

    basket: NestChoice
    gross: Array
    net: Array
    log_stock: Array
    log_end_stock: Array
    current_return: Array
    expected_return: Array
    net_quantity: Array
    """At the benchmark's prices."""
    log_saving_price: Array


def investment(
    model: Model, base: Economy, log: Any, log_price: Array, factors: Factors, saving: Array
) -> Capital:
    """rorc = (K·rental/pinv − VDEP) / (K − VDEP), and rore = rorc · (ke/kb)^−rflx.

    The price of saving is pinv, with the world's net capital flows as weights on each region's.
    """
    basket, capital = base.investment.choose(goods=log_price), capital_of(model)
    price, log_stock = jnp.exp(basket.log_price), factors.log_endowment[:, capital]
    earned, stock = model.evos[..., capital].sum(axis=1), jnp.exp(log_stock)
    current = (earned * jnp.exp(log.factor_price[:, capital]) / price - model.vdep) / (
        earned - model.vdep
    )
    net_before = base.investment.value - model.vdep
    added = base.investment.value * jnp.exp(log.investment) - model.vdep * stock
    log_end = jnp.log((model.vkb * stock + added) / (model.vkb + net_before))
    flows = (net_before, model.save), (added * price, saving)
    inflows = [net / net.sum() - saved / saved.sum() for net, saved in flows]
    return Capital(
        basket,
        gross=base.investment.value * jnp.exp(log.investment) * price,
        net=added * price,
        log_stock=log_stock,
        log_end_stock=log_end,
        current_return=current,
        expected_return=current * jnp.exp(-model.rflx * (log_end - log_stock)),
        net_quantity=added,
        log_saving_price=basket.log_price + jnp.sum(sum(inflows) / 2 * basket.log_price),
    )


class Shipments(NamedTuple):
    """The values of trade."""

    with_tariff: Array
    cif: Array
    fob: Array
    basic: Array
    freight: Array
    """By margin too."""
    services: Array
    """[region, margin]: sales to the world's transport."""


def shipments(model: Model, base: Economy, trade: Border, imported: Array) -> Shipments:
    """Share out spending on imports among origins, and the world's freight among its suppliers."""
    before = by_buyer(model.__getattr__, "vm?b").sum(axis=1)
    spending = divide(base.imports.value.T, before) * imported
    with_tariff = trade.imports.spending("origins", spending.T)
    cif = with_tariff * base.tariff.net
    volume, rate = cif / trade.cif_price, jnp.exp(trade.shipping.log_price)
    fob, freight = volume * trade.goods, volume * trade.carried * rate[:, None, None, None]
    demand = rate * jnp.tensordot(trade.carried, volume, 3)
    demand *= divide(base.shipping.value, model.vtwr.sum(axis=(0, 1, 2)))
    services = trade.shipping.spending("regions", demand).T
    return Shipments(with_tariff, cif, fob, fob * base.export_tax.net, freight, services)


class Flows(NamedTuple):
    """Everyone's choices and payments, at some values of the unknowns."""

    log: Any
    trade: Border
    sourcing: NestChoice
    firms: Firms
    factors: Factors
    household: Household
    government: NestChoice
    capital: Capital
    paid: dict[str, Array]
    """Purchases by origin, at purchasers' prices."""
    bought: dict[str, Array]
    """The same at basic prices."""
    shipped: Shipments
    at_old_prices: Household
    """The household that is as well off at the benchmark's prices."""


def circular_flow(model: Model, base: Economy, log: Any) -> Flows:
    """Go from the prices to every payment."""
    trade = border(model, base, log)
    prices = (origins := sourcing(base, log, trade)).log_price
    firms = production(model, base, log, prices)
    factors = factor_markets(model, base, log, firms)
    region = household(model, base, prices[:, PRIVATE], log.spending, log.utility)
    government = base.government.choose(goods=prices[:, GOVERNMENT])
    capital = investment(model, base, log, prices[:, INVESTMENT], factors, region.saving)
    spending = {
        "f": firms.purchases,
        "p": region.basket.share * region.private[:, None],
        "g": government.spending("goods", region.government),
        "i": capital.basket.spending("goods", capital.gross),
    }
    budgets = by_buyer(spending.__getitem__, "?")
    paid = {name: origins.spending(name, budgets) for name in base.purchase_tax}
    bought = {name: paid[name] * tax.net for name, tax in base.purchase_tax.items()}
    shipped = shipments(model, base, trade, over_buyers(bought["imported"]))
    equivalent = household(model, base, 0.0, log.equivalent_spending, log.equivalent_utility)
    parts = trade, origins, firms, factors, region, government, capital, paid, bought, shipped
    return Flows(log, *parts, equivalent)


def log_utilities(model: Model, flows: Flows) -> Array:
    """Return the utilities from private consumption, public consumption and saving."""
    prices = flows.government.log_price, flows.capital.log_saving_price
    return utilities(model, flows.household, flows.log.utility, prices)


def conditions(model: Model, base: Economy, flows: Flows) -> dict[str, Array]:
    """Return each equation's gap. Its two sides are ratios, each to its own benchmark value.

    The balance of payments stands for the regional household's budget, to which it is equivalent.
    Its sum over regions is world saving less investment, so by Walras' law that needs no equation.
    """
    log, factors, region, shipped = flows.log, flows.factors, flows.household, flows.shipped
    level = log_shock(model, "pfactwld")

    def demand(domestic: Array, exports: Array, services: Array) -> Array:
        return over_buyers(domestic) + over_buyers(exports).T + services @ margins_of(model)

    def surplus(saving: Array, net: Array, fob: Array, services: Array, cif: Array) -> Array:
        traded = jnp.sum(over_buyers(fob) - over_sources(cif), axis=0)
        return traded + services.sum(axis=1) - saving + net

    made, owned = model.makb.sum(axis=1), model.evos.sum(axis=1)
    sold = demand(by_buyer(model.__getattr__, "vd?b"), model.vxsb.T, model.vst)
    market = log_ratio(over_buyers(flows.firms.supply), made) - log_ratio(
        demand(flows.bought["domestic"], shipped.basic, shipped.services), sold
    )
    profit = flows.firms.products.log_price - flows.firms.log_unit_cost
    hired = log_ratio(factors.income.sum(axis=1), owned) - factors.log_endowment

    net_before, income = base.investment.value - model.vdep, benchmark_income(model, base)
    rounding = surplus(model.save, net_before, model.vfob.T, model.vst, benchmark_cif(model))
    payments = surplus(region.saving, flows.capital.net, shipped.fob, shipped.services, shipped.cif)
    allotted = jnp.exp(log.global_bank) * shock(model, "cgdslack")
    if model.rdlt:
        allocation = 1 - flows.capital.expected_return / allotted
    else:
        allocation = (flows.capital.net_quantity - net_before * allotted) / base.investment.value

    equivalent = utilities(model, flows.at_old_prices, log.equivalent_utility)
    shortfall = jnp.sum(region.weights * (equivalent - log_utilities(model, flows)), axis=0)
    earned = model.evfb * jnp.exp(factors.log_basic_price + factors.log_quantity)
    return {
        "price": jnp.where(made > 0, market, log.price - level),
        "output": jnp.where(base.products.value > 0, -profit, log.output),
        "factor_price": log.factor_price - jnp.where(owned > 0, hired, level),
        "spending": rounding / income - payments / region.income,
        "investment": allocation,
        "value_added_price": log.value_added_price - factors.log_value_added_price,
        "utility": region.basket.gap,
        "equivalent_utility": shortfall / model.dpsm,
        "equivalent_spending": -flows.at_old_prices.basket.gap,
        "global_bank": divisia((model.evfb, earned), factors.log_basic_price, None) - level,
    }


def benchmark_income(model: Model, base: Economy) -> Array:
    """Return private and public spending plus saving."""
    return base.sourcing.value[:, PRIVATE].sum(axis=1) + base.government.value + model.save


def flows_at(model: Model, unknowns: Array) -> tuple[Economy, Flows]:
    """Calibrate the model, and return that with the flows at a vector of the unknowns."""
    base = calibrate(model)
    return base, circular_flow(model, base, model.unpack(unknowns))
