"""The sources of a change in EV, as Huff and Hertel decompose it.

The regional budget and zero profit turn a change in real income into money values, each times a
change in a logarithm. Here the values are held fixed in derivatives, so the derivative of each
array, and not its level, is one source's part of dEV.
"""

from typing import Any

from jax import Array
from jax.lax import stop_gradient as fixed

from scge_jax.core.arrays import by_region
from scge_jax.core.model import Model
from scge_jax.models.gtap.calibration import margins_of
from scge_jax.models.gtap.equations import Household, flows_at, log_shock, log_utilities, utilities
from scge_jax.models.gtap.results import database, log_quantities
from scge_jax.models.gtap.tables import BUYERS, LAYERS, ORIGINS

TERMS = {"investment_saving": "investment-saving effect", "preferences": "preference change"}

_TAXED = {"evos": "qfe", "evfb": "qfe", "maks": "qca", "vxsb": "qxs", "vcif": "qxs"} | {
    f"v{origin}{buyer}b": f"q{buyer}{origin}" for buyer in BUYERS for origin in ORIGINS
}
"""The quantity of each flow that bears a tax."""


def _marginal_cost(region: Household) -> Array:
    """Return the income that one more unit of log utility costs."""
    uses = region.private * region.basket.elasticity + region.government + region.saving
    return uses / region.weights.sum(axis=0)


def gains(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return an array by region for each source. GEMPACK's names are in brackets.

    allocative_efficiency  Σ over all taxes of revenue · dlog quantity for each head (CNTalleffr)
    endowments             factor income less depreciation · dlog supply for each head (CNTendwr)
    technical_change       Σ value · dlog of what augments it (CNTtechr)
    population             income · dlog pop (CNTpop)
    terms_of_trade         exports · dlog of their prices − imports · dlog of theirs (CNTtotr)
    investment_saving      net investment · dlog pinv − saving · dlog psave (CNTpinv)
    preferences            what comes of new weights in utility (CNTdpar)
    """
    base, flows = flows_at(model, unknowns)
    value, log = fixed(database(model, base, flows)), log_quantities(model, base, flows)
    heads, region, equivalent = log_shock(model, "pop"), flows.household, flows.at_old_prices

    def imported(cells: Array) -> Array:
        return by_region(cells.swapaxes(0, 1))

    def for_each_head(money: Array, change: Array, total: Any = by_region) -> Array:
        return total(money * change) - total(money) * heads

    allocative = sum(
        for_each_head(
            value[after] - value[before],
            log[_TAXED[before]],
            imported if before == "vcif" else by_region,
        )
        for before, after in LAYERS
    )
    inputs = value["vdfp"] + value["vmfp"]
    augmented = {"ao": value["maks"].sum(axis=2), "ava": value["evfp"].sum(axis=2)}
    augmented |= {"aint": inputs.sum(axis=2), "afa": inputs, "afe": value["evfp"]}
    technical = sum(by_region(money * log_shock(model, name)) for name, money in augmented.items())
    technical += imported(value["vmsb"] * log_shock(model, "ams"))
    technical += imported(value["vtwr"] * log_shock(model, "atmfsd"))
    goods = value["vfob"] * (flows.log.price[:, None] + log_shock(model, "txs"))
    services = value["vst"] @ margins_of(model) * flows.log.price
    terms = by_region(goods) + by_region(services)
    terms -= imported(goods) + imported(value["vtwr"] * flows.trade.shipping.log_price)
    # Prices count against the world's index of export prices, so the numeraire moves neither term.
    world = (goods.sum() + services.sum()) / (value["vfob"].sum() + value["vst"].sum())
    capital = flows.capital
    surplus = (value["save"] - fixed(capital.net)) * world
    prices = (
        fixed(capital.net) * capital.basket.log_price - value["save"] * capital.log_saving_price
    )
    endowments = for_each_head(value["evos"], log["qfe"]) - for_each_head(value["vdep"], log["kb"])

    cost = fixed(_marginal_cost(equivalent))
    scale = cost / fixed(_marginal_cost(region))
    at_old_prices = utilities(model, equivalent, flows.log.equivalent_utility)
    shifts = region.weights * fixed(log_utilities(model, flows) - at_old_prices)
    return {
        "allocative_efficiency": scale * allocative,
        "endowments": scale * endowments,
        "technical_change": scale * technical,
        "population": fixed(equivalent.income) * heads,
        "terms_of_trade": scale * (terms - surplus),
        "investment_saving": scale * (prices + surplus),
        "preferences": cost * shifts.sum(axis=0),
    }
