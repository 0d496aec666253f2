"""An equilibrium of the GTAP model as its variables, and as an updated database."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.core.arrays import by_region, divide, log_ratio
from scge_jax.core.model import Model
from scge_jax.models.gtap.calibration import (
    PLACES,
    PRIVATE,
    Economy,
    benchmark_cif,
    by_buyer,
    capital_of,
    margins_of,
    shock,
)
from scge_jax.models.gtap.equations import (
    Flows,
    benchmark_income,
    divisia,
    flows_at,
    log_shock,
    log_utilities,
)
from scge_jax.models.gtap.tables import LAYERS, ORIGINS

Tables = Mapping[str, Any]


def database(model: Model, base: Economy, flows: Flows) -> dict[str, Array]:
    """Return every table at the new prices and quantities."""
    shipped, factors, capital = flows.shipped, flows.factors, flows.capital
    basic = jnp.exp(factors.log_basic_price + factors.log_quantity)
    stock = jnp.exp(capital.log_stock + capital.basket.log_price)
    tables = {
        f"v{origin}{buyer}{price}": values[name][:, place]
        for buyer, place in PLACES.items()
        for origin, name in ORIGINS.items()
        for price, values in (("b", flows.bought), ("p", flows.paid))
    }
    tables |= {
        "evfp": model.evfp * basic * shock(model, "tfe"),
        "evfb": model.evfb * basic,
        "evos": factors.income,
        "maks": flows.firms.supply * base.output_tax.net,
        "makb": flows.firms.supply,
        "vxsb": shipped.basic.T,
        "vfob": shipped.fob.T,
        "vcif": shipped.cif.T,
        "vmsb": shipped.with_tariff.T,
        "vtwr": shipped.freight.T,
        "vst": shipped.services,
        "save": flows.household.saving,
        "vdep": model.vdep * stock,
        "vkb": model.vkb * stock,
        "dpsm": flows.household.weights.sum(axis=0),
    }
    if model.is_given("population"):
        tables["population"] = model.population * shock(model, "pop")
    return tables


def tax_revenue(table: Any) -> Array:
    """Add up each region's taxes, from a function that returns a table by its name."""
    levied = {before: table(after) - table(before) for before, after in LAYERS}
    return levied.pop("vcif").sum(axis=(0, 2)) + sum(map(by_region, levied.values()))


def log_quantities(model: Model, base: Economy, flows: Flows) -> dict[str, Array]:
    """Return the quantities of all flows. As in GEMPACK, a flow of 0 has a ratio too."""
    log, firms, trade = flows.log, flows.firms, flows.trade
    ao, aint, afa = (log_shock(model, name) for name in ("ao", "aint", "afa"))
    used, public = log.output - ao - aint, flows.household.log_government
    composite = {
        "f": used[..., None] - afa + firms.inputs.log_quantity("goods"),
        "p": flows.household.basket.log_quantity + log_shock(model, "pop")[:, None],
        "g": (public - flows.government.log_price)[:, None]
        + flows.government.log_quantity("goods"),
        "i": jnp.broadcast_to(log.investment[:, None], log.price.shape),
    }
    found = {f"q{buyer}a": quantity for buyer, quantity in composite.items()}
    totals = {}
    for origin, name in ORIGINS.items():
        each = flows.sourcing.log_quantity(name)
        found |= {f"q{b}{origin}": composite[b] + each[:, at] for b, at in PLACES.items()}
        totals[origin] = (
            flows.bought[name].sum(axis=1),
            by_buyer(model.__getattr__, f"v{origin}?b").sum(axis=1),
        )

    def deflated(new: Array, old: Array, log_price: Array) -> Array:
        return log_ratio(new * jnp.exp(-log_price), old)

    imports = deflated(*totals["m"], trade.imports.log_price.T)
    transport = deflated(
        by_region(flows.shipped.freight), by_region(model.vtwr.T), trade.shipping.log_price
    )
    return found | {
        "qo": log.output,
        "qva": firms.log_value_added,
        "qint": used + firms.inputs.log_quantity("inputs"),
        "qfe": flows.factors.log_quantity,
        "qca": (model.makb > 0) * (log.output[..., None] + firms.products.log_quantity("goods")),
        "qc": deflated(firms.supply.sum(axis=1), model.makb.sum(axis=1), log.price),
        "qds": deflated(*totals["d"], log.price),
        "qms": imports,
        "qxs": imports + trade.imports.log_quantity("origins").T - log_shock(model, "ams"),
        "qtm": transport,
        "qst": transport + trade.shipping.log_quantity("regions").T,
        "qinv": log.investment,
        "qsave": flows.household.log_saving - flows.capital.log_saving_price,
        "kb": flows.capital.log_stock,
        "ke": flows.capital.log_end_stock,
    }


def _log_prices(model: Model, flows: Flows) -> dict[str, Array]:
    log, factors = flows.log, flows.factors
    delivered = flows.trade.log_delivered.T + log_shock(model, "ams")
    return {f"p{buyer}a": flows.sourcing.log_price[:, at] for buyer, at in PLACES.items()} | {
        "pds": log.price,
        "po": flows.firms.products.log_price,
        "pva": log.value_added_price,
        "pint": flows.firms.inputs.below["inputs"].log_price + log_shock(model, "aint"),
        "pe": log.factor_price,
        "pes": factors.log_price,
        "pfe": factors.log_basic_price + log_shock(model, "tfe"),
        "rental": log.factor_price[:, capital_of(model)],
        "pms": flows.trade.imports.log_price.T,
        "pmds": delivered,
        "pt": flows.trade.shipping.log_price,
        "pgov": flows.government.log_price,
        "pinv": flows.capital.basket.log_price,
        "psave": flows.capital.log_saving_price,
    }


def _indices(model: Model, base: Economy, flows: Flows, new: Tables, log: Tables) -> Tables:
    """Return the logarithms of the Divisia indices. Each of a pair is before, and then after."""
    shipped, region, margins = flows.shipped, flows.household, margins_of(model)
    fob, cif = (model.vfob.T, shipped.fob), (benchmark_cif(model), shipped.cif)
    services = model.vst @ margins, shipped.services @ margins
    log_cif, txs = (log["pmds"] - log_shock(model, "tms")).T, log_shock(model, "txs").T

    exports = [routes.sum(axis=1).T + own for routes, own in zip(fob, services, strict=True)]
    taxed = (divide(jnp.sum(r * txs, axis=1).T, own) for r, own in zip(fob, exports, strict=True))
    export_price = log["pds"] + sum(taxed) / 2
    imports, import_price = [routes.sum(axis=2).T for routes in cif], divisia(cif, log_cif).T
    sold, bought = divisia(exports, export_price), divisia(imports, import_price)

    private = base.sourcing.value[:, PRIVATE], region.basket.share * region.private[:, None]
    consumer_price = divisia(private, log["ppa"])
    others = (
        (base.government.value, base.investment.value),
        (region.government, flows.capital.gross),
    )
    uses = [
        jnp.stack([*others[n], private[n].sum(1), exports[n].sum(1), -imports[n].sum(1)], axis=1)
        for n in (0, 1)
    ]
    prices = jnp.stack([log["pgov"], log["pinv"], consumer_price, sold, bought], axis=1)
    deflator, gdp = divisia(uses, prices), jnp.log(uses[1].sum(axis=1) / uses[0].sum(axis=1))

    earned, peb = (model.evfb, new["evfb"]), flows.factors.log_basic_price
    tinc = divisia(earned, log_shock(model, "tinc"), axis=1)
    net = base.investment.value - model.vdep, flows.capital.net
    return {
        "ppriv": consumer_price,
        "pfactor": divisia(earned, peb, axis=(1, 2)),
        "pebfactreal": log["pe"] + tinc - consumer_price[:, None],
        "pcif": log_cif.T,
        "qxw": jnp.where(exports[0] > 0, log_ratio(*exports[::-1]) - export_price, 0.0),
        "qmw": jnp.where(imports[0] > 0, log_ratio(*imports[::-1]) - import_price, 0.0),
        "qxwreg": log_ratio(uses[1][:, 3], uses[0][:, 3]) - sold,
        "qmwreg": log_ratio(uses[1][:, 4], uses[0][:, 4]) - bought,
        "tot": sold - bought,
        "vgdp": gdp,
        "pgdp": deflator,
        "qgdp": gdp - deflator,
        "globalcgds": jnp.log(net[1].sum() / net[0].sum()) - divisia(net, log["pinv"]),
    }


def results(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return every variable."""
    base, flows = flows_at(model, unknowns)
    new, region, capital = database(model, base, flows), flows.household, flows.capital
    before, utilities = benchmark_income(model, base), log_utilities(model, flows)
    log = log_quantities(model, base, flows) | _log_prices(model, flows)
    log |= _indices(model, base, flows, new, log)
    log |= {"up": utilities[0], "ug": utilities[1], "yg": region.log_government}
    log |= {"u": jnp.sum(region.weights * utilities, axis=0), "yp": flows.log.spending}
    found = {name: jnp.exp(change) for name, change in log.items()}

    net_before = base.investment.value - model.vdep
    old_balance, balance = model.save - net_before, region.saving - capital.net
    if model.rdlt:
        found["rorg"] = jnp.exp(flows.log.global_bank)
    else:  # The mean of Laspeyres's and Paasche's index allows a return below 0.
        returns, net = capital.expected_return, capital.net
        found["rorg"] = (
            net_before @ returns / net_before.sum() + net.sum() / (net / returns).sum()
        ) / 2
    old = {name: getattr(model, name) for name in new} | {"vcif": benchmark_cif(model).T}
    ev = flows.at_old_prices.income - before
    return found | {
        "y": region.income / before,
        "rorc": capital.current_return,
        "rore": capital.expected_return,
        "ev": ev,
        "wev": ev.sum(),
        "del_tbal": balance - old_balance,
        "del_tbalry": 100 * (balance / region.income.sum() - old_balance / before.sum()),
        "del_ttaxr": tax_revenue(new.get) / region.income - tax_revenue(old.get) / before,
    }
