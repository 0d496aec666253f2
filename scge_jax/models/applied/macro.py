"""The national accounts of each region, and of all of them together.

Volumes are at the benchmark's prices, so their ratios are Laspeyres indices and the deflators are
Paasche indices. A region's exports and imports include its trade with the others.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.armington import RouteValues
from scge_jax.blocks.institutions import Buyers
from scge_jax.core.arrays import divide
from scge_jax.core.labels import FIXED, REGION
from scge_jax.core.model import Model, Result
from scge_jax.models.applied import options, revenue
from scge_jax.models.applied.calibration import Calibration, benchmark_revenue
from scge_jax.models.applied.equations import Flows, log_consumer_price

_DIRECT = ("factor_tax", "income_tax")


def declared(model: Model) -> dict[str, Result]:
    """Return the results, with the indicators that this model cannot move marked."""
    blank = []
    for buyer in ("government", "investment"):
        blank += [] if model.is_given(f"{buyer}_demand") else [buyer]
    if not len(options.labor(model)):
        blank += ["employment", "real_wage"]
    closed = [] if options.has_rest_of_world(model) else ["exports", "imports", "terms_of_trade"]
    regional = blank if len(model.labels["region"]) > 1 else blank + closed
    return {
        "gdp": Result(REGION, money=True, account=True),
        "gdp_income": Result(REGION, money=True, account=True),
        "real_gdp": Result(REGION, account=True),
        "macro": Result(("region", "indicator"), account=True, blank=tuple(regional)),
        "national": Result(("indicator",), account=True, blank=(*blank, *closed)),
        "tax_revenue": Result(("region", "tax"), signed=True, money=True, account=True),
    }


class Totals(NamedTuple):
    """What the indicators are made of. Each is [benchmark, volume, value; region]."""

    consumption: Array
    government: Array
    investment: Array
    inventory: Array
    exports: Array
    imports: Array
    labor: Array
    """Its value is at the region's benchmark consumer prices."""
    consumer_basket: Array
    revenue: Array

    @property
    def gdp(self) -> Array:
        """From the expenditure side, at market prices."""
        absorption = self.consumption + self.government + self.investment + self.inventory
        return absorption + self.exports - self.imports


def _between(border: Any, carriers: list[int], price: Array | None = None) -> Array:
    """Return [origin, destination]: the routes' goods and margins, at the benchmark's prices."""
    goods, *margins = (each.T for each in border)
    total = (goods if price is None else goods / price.T[:, None]).sum(axis=0)
    for carrier, margin in zip(carriers, margins, strict=True):
        total += margin.sum(axis=0) / (1.0 if price is None else price[:, carrier])
    return total.T


def _trade(model: Model, base: Calibration, flows: Flows, routes: RouteValues) -> Array:
    """Return exports and imports between the regions, [2, 3, region]."""
    carriers, new = [each.sector for each in base.trade.margins], [routes.goods, *routes.margins]
    old = model.trade + model.freight
    if model.is_given("route_margin"):
        old += model.route_margin.sum(axis=3)
    volume = _between(new, carriers, jnp.exp(flows.log.price))
    flow = jnp.stack([_between([old], []), volume, _between(new, carriers)])
    flow *= 1 - jnp.eye(len(volume))
    return jnp.stack([flow.sum(axis=2), flow.sum(axis=1)])


def _measured(old: Array, new: Array, log_price: Array) -> Array:
    return jnp.stack([revenue.by_region(each) for each in (old, new / jnp.exp(log_price), new)])


def _totals(model: Model, base: Calibration, flows: Flows, collected: Array) -> Totals:
    """Return them with no trade but that with the rest of the world."""
    bought, log_price = flows.baskets.purchases(flows.budget), flows.final.log_price
    volume = jnp.sum(bought / jnp.exp(revenue.by_buyer(log_price)), axis=2)
    final = jnp.stack([base.demand.budget, volume, flows.budget], axis=-1)
    nothing = jnp.zeros((3, len(volume)))
    buyers = Buyers.of(final) if base.finances else Buyers(final, nothing.T, nothing.T)
    consumption, exports, imports = buyers.households.sum(axis=1).T, nothing, nothing
    if base.world is not None and (foreign := flows.foreign) is not None:
        exports = _measured(base.world.shipped, foreign.shipped, foreign.outward.log_world_price)
        imports = _measured(base.world.imports, foreign.imports, foreign.inward.log_world_price)
    labor = options.labor(model)
    cells = base.factors.owned, flows.production.factor_demand
    wage = base.factors.spread(flows.log.factor_price)
    index = jnp.exp(log_consumer_price(base, flows.baskets, flows.final))
    hired = _measured(*(each[..., labor] for each in (*cells, wage)))
    inflation = jnp.stack([jnp.ones_like(index), jnp.ones_like(index), index])
    output_taxes = base.sales - base.technology.value
    return Totals(
        consumption=consumption,
        government=buyers.government.T,
        investment=buyers.investment.T,
        inventory=_measured(base.inventory, flows.inventory, flows.purchases.log_price),
        exports=exports,
        imports=imports,
        labor=hired / inflation,
        consumer_basket=consumption[0] * inflation,
        revenue=jnp.stack([benchmark_revenue(model, FIXED["tax"], output_taxes), *[collected] * 2]),
    )


def _indicators(totals: Totals) -> Array:
    """Return [place, indicator]. Revenue is in money, and its ratio is 1 if it was 0."""
    names = ("gdp", *totals._fields)
    old, volume, value = jnp.stack([totals.gdp, *totals], axis=1)
    real = dict(zip(names, divide(volume, old, 1.0), strict=True))
    price = dict(zip(names, divide(value, volume, 1.0), strict=True))
    before, _, after = totals.revenue
    before = jnp.where(jnp.abs(before) > 1e-9 * totals.gdp[0], before, 0.0)
    found = real | {
        "real_gdp": real["gdp"],
        "consumer_price": price["consumer_basket"],
        "gdp_deflator": price["gdp"],
        "terms_of_trade": price["exports"] / price["imports"],
        "employment": real["labor"],
        "real_wage": price["labor"],
        "revenue": 1 + divide(after - before, jnp.abs(before)),
        "revenue_in_gdp": 1 + (after - before) / totals.gdp[0],
    }
    return jnp.stack([found[name] for name in FIXED["indicator"]], axis=1)


def accounts(
    model: Model, base: Calibration, flows: Flows, routes: RouteValues
) -> dict[str, Array]:
    """Return what `declared` lists."""
    by_tax = revenue.by_tax(base, flows)
    collected = jnp.stack([by_tax[name] for name in FIXED["tax"]], axis=1)
    own = _totals(model, base, flows, collected.sum(axis=1))
    nation = jax.tree.map(lambda each: each.sum(axis=1, keepdims=True), own)
    if len(base.sales) > 1:
        exports, imports = _trade(model, base, flows, routes)
        own = own._replace(exports=own.exports + exports, imports=own.imports + imports)
    indicators = _indicators(jax.tree.map(lambda *both: jnp.concatenate(both, 1), own, nation))
    indirect = collected[:, : -len(_DIRECT)].sum(axis=1)
    return {
        "gdp": own.gdp[2],
        "gdp_income": revenue.by_region(flows.production.factor_demand) + indirect,
        "real_gdp": indicators[:-1, 0],
        "macro": indicators[:-1],
        "national": indicators[-1],
        "tax_revenue": collected,
    }
