"""The GTAP model as the solver sees it. Nothing here changes an equilibrium.

Its approximate inverse solves each region's linearised equations exactly, with the prices and the
demands of the other regions held. It then clears the world's market for saving, and moves all
prices together to meet the numeraire. What is left to the iteration is trade between regions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from scge_jax.core.arrays import divide
from scge_jax.core.model import Model, layout_of
from scge_jax.core.swaps import WithSwaps
from scge_jax.core.unknowns import Layout
from scge_jax.models.gtap.calibration import (
    FIRMS,
    GOVERNMENT,
    INVESTMENT,
    PRIVATE,
    by_buyer,
    capital_of,
    is_kind,
    margins_of,
)
from scge_jax.models.gtap.closures import settled
from scge_jax.models.gtap.equations import flows_at
from scge_jax.models.gtap.results import database
from scge_jax.solver.bordered import bordered
from scge_jax.solver.dense import inverse
from scge_jax.solver.system import Linearization, pytree

_SOLVED = ("price", "output", "factor_price", "spending", "investment")
"""The unknowns in a region's matrix. The others follow from them."""


@pytree
class GtapSystem(WithSwaps):
    """The model and its swaps as one block."""

    def linearize(self, unknowns: Array) -> Linearization:
        """Newton's steps take the preconditioner from the values where they stand."""
        residual, product = jax.linearize(self.residual, unknowns)

        def precondition() -> Partial:
            plain, own = settled(self.model, unknowns)
            inner, added = inverse_at(plain, own), unknowns.size - own.size
            return bordered(product, inner, own.size, added) if added else inner

        return Linearization(residual, lambda: product, precondition)

    def approximate_inverse(self, unknowns: Array) -> Partial | None:
        """With swaps the preconditioner is not near enough."""
        return None if self.model.swaps else inverse_at(self.model, unknowns)


def inverse_at(model: Model, unknowns: Array) -> Partial:
    """Return a linear map that is near the inverse of the Jacobian."""
    tables = database(model, *flows_at(model, unknowns))
    slopes, diagonal, income, bank = _regional_slopes(model, tables.__getitem__)
    size = slopes.shape[2]
    solved = jax.vmap(inverse)(slopes[:, :size].astype("f"))
    response = jnp.concatenate([solved, slopes[:, size:] @ solved], axis=1)
    parts = response, diagonal, income, response[..., -1] * bank[:, None]
    return Partial(_Inverse(layout_of(model)), *parts)


class _Inverse(NamedTuple):
    layout: Layout

    def __call__(
        self, response: Array, diagonal: Array, income: Array, by_bank: Array, vector: Array
    ) -> Array:
        gap = self.layout.unpack(vector)
        own = [getattr(gap, name).reshape(len(income), -1) for name in _SOLVED]
        step = jnp.einsum("rij,rj->ri", response, jnp.concatenate(own, axis=1))
        # World saving less investment is the sum of the balances of payments.
        bank = (step[:, -1].sum() - income @ gap.spending) / by_bank[:, -1].sum()
        step -= bank * by_bank
        level = gap.global_bank - step[:, -2].sum()
        widths = [part.shape[1] for part in (*own, diagonal)]
        *parts, value_added_price, rest = jnp.split(step, list(_running(widths)), axis=1)
        moves: dict[str, Any] = {
            name: part.reshape(getattr(gap, name).shape)
            for name, part in zip(_SOLVED, parts, strict=True)
        }
        moves["value_added_price"] = value_added_price + gap.value_added_price / diagonal
        for name in ("price", "factor_price", "spending", "value_added_price"):
            moves[name] += level
        utility = rest[:, 0] + gap.utility
        equivalent = utility + gap.equivalent_utility
        return self.layout.fill(
            0.0,
            **moves,
            utility=utility,
            equivalent_utility=equivalent,
            equivalent_spending=equivalent + gap.equivalent_spending,
            global_bank=bank,
        )


def _running(widths: list[int]) -> list[int]:
    return [sum(widths[: n + 1]) for n in range(len(widths))]


def _shares(values: Array, axis: int = -1) -> Array:
    return divide(values, values.sum(axis, keepdims=True))


def _regional_slopes(model: Model, table: Callable[[str], Array]) -> tuple[Array, ...]:
    """Linearise each region by itself. Every change below is [region, cell, unknown].

    Returns the slopes of the equations in `_SOLVED`, followed by those of pva, up, the numeraire
    and saving less investment. Then come the slope of pva's own equation, regional income, and the
    slope of the allocation of investment in the global bank's unknown.
    """
    make, evos = table("makb"), table("evos")
    regions, activities, sectors = make.shape
    widths = [sectors, activities, evos.shape[2], 1, 1]
    price, output, factor_price, spending, investment = (
        part[None] for part in jnp.split(jnp.eye(sum(widths)), _running(widths)[:-1])
    )

    def mean(weights: Array, changes: Array) -> Array:
        return jnp.sum(weights[..., None] * changes, axis=1, keepdims=True)

    # A region's price enters its own imports, and the price index of each market that it sells in.
    fob, sigma = table("vfob").T, model.esbm.T[..., None]
    passed_on = divide(fob, table("vcif").T)
    weight, exports = _shares(table("vmsb").T) * passed_on, table("vxsb").T
    own_weight, own_exports = (jnp.einsum("crr->rc", each) for each in (weight, exports))
    import_price = own_weight[..., None] * price
    pooled = table("vst") * model.esbs * (1 - _shares(table("vst"), 0))
    lost = jnp.sum(exports * sigma * (passed_on - weight), axis=1).T + pooled @ margins_of(model)

    # Each buyer's price of a good moves with the domestic price by `exposure`.
    paid = [by_buyer(table, f"v{origin}?p") for origin in "dm"]
    basic = [by_buyer(table, f"v{origin}?b") for origin in "dm"]
    purchases = paid[0] + paid[1]
    exposure = divide(paid[0] + paid[1] * own_weight[:, None], purchases)
    budget, spent = _shares(purchases), purchases.sum(axis=2)
    index = (budget * exposure) @ price

    # The prices of specific factors are eliminated, and with them pva.
    esbt, esbv, is_mobile = model.esbt[..., None], model.esbv[..., None], is_kind(model, "mobile")
    omega = -(is_kind(model, "sluggish") * model.etre)[:, None]
    by_demand, factor_share = divide(1.0 * ~is_mobile, esbv + omega), _shares(table("evfp"))
    by_mean = 1 - esbv * by_demand
    added = table("evfp").sum(axis=2, keepdims=True)
    input_share = divide(spent[:, FIRMS, None], spent[:, FIRMS, None] + added)
    scarcity, own_slope = (
        jnp.sum(factor_share * by_demand, axis=2, keepdims=True),
        esbv - esbt * input_share,
    )
    diagonal = 1 - scarcity * own_slope
    diagonal = jnp.maximum(diagonal, 1e-3)
    wanted = output + esbt * input_share * index[:, FIRMS]
    value_added_price = (scarcity * wanted + (factor_share * by_mean) @ factor_price) / diagonal
    wanted += own_slope * value_added_price  # qva + esbv · pva.
    cost = input_share * index[:, FIRMS] + (1 - input_share) * value_added_price

    def over_activities(weights: Array, at_demand: Array, at_mean: Array) -> Array:
        by_price = jnp.sum(weights * at_mean, axis=1)[..., None] * factor_price
        return (weights * at_demand).mT @ wanted + by_price

    hired = over_activities(_shares(evos, 1), 1 + (1 - esbv) * by_demand, (1 - esbv) * by_mean)
    factor_cost = over_activities(table("evfb") / table("evfb").sum(), by_demand, by_mean)

    # A buyer takes `level` − `switching` · its price of each good.
    private, subp = budget[:, PRIVATE], model.subp[..., None]
    cost_elasticity = jnp.sum(private * model.incp, axis=1)[:, None, None]
    utility = (spending - index[:, PRIVATE, None]) / cost_elasticity
    by_good = subp * (
        model.incp[..., None] * utility + exposure[:, PRIVATE, :, None] * price - spending
    )
    shared = spending + mean(private * (model.incp / cost_elasticity[:, 0] - 1), by_good)
    esbc, esbg = model.esbc[..., None], model.esbg[:, None, None]
    level = {
        "f": output + esbt * cost + (esbc - esbt) * index[:, FIRMS],
        "p": (spending - mean(private, by_good))[:, 0],
        "g": (shared + (esbg - 1) * index[:, GOVERNMENT, None])[:, 0],
        "i": jnp.broadcast_to(investment[0], (regions, sum(widths))),
    }
    one = jnp.ones((regions, 1))
    switching = by_buyer({"f": esbc, "p": one, "g": esbg[:, 0], "i": 0 * one}.__getitem__, "?")
    levels, esbd = by_buyer(level.__getitem__, "?"), model.esbd[:, None]
    home, imported = (
        value.mT @ levels
        + value[:, PRIVATE, :, None] * by_good
        + jnp.sum(value * ((esbd - switching) * exposure - esbd * own), axis=1)[..., None] * price
        for value, own in zip(basic, (1.0, own_weight[:, None]), strict=True)
    )
    imported = divide(imported, basic[1].sum(axis=1)[..., None])
    abroad = own_exports[..., None] * imported - lost[..., None] * price

    revenue, etrq = _shares(table("maks")) @ price, model.etrq[..., None]
    made, supply_share = make.sum(axis=1)[..., None], _shares(make, 1)
    supply = supply_share.mT @ (output + etrq * revenue)
    supply -= jnp.sum(supply_share * etrq, axis=1)[..., None] * price
    services = table("vst") @ margins_of(model)
    sold_abroad = exports.sum(axis=1).T + services
    sold = (basic[0].sum(axis=1) + sold_abroad)[..., None]

    capital, gross, depreciation = capital_of(model), spent[:, INVESTMENT], table("vdep")
    earned, pinv, net = evos[..., capital].sum(axis=1), index[:, INVESTMENT], gross - depreciation
    surplus = (
        table("save")[:, None] * shared[:, 0] - gross[:, None] * investment[0] - net[:, None] * pinv
    )
    at_border, income = (
        fob.sum(axis=1).T + services,
        spent[:, [PRIVATE, GOVERNMENT]].sum(axis=1) + table("save"),
    )
    trade_balance = mean(at_border, price) + mean(divide(at_border, sold_abroad), abroad)
    trade_balance -= mean(table("vcif").sum(axis=0), imported + import_price)
    if model.rdlt:
        stiffness = model.rflx * gross / (table("vkb") + net)
        rent = (earned / (earned - depreciation))[:, None] * (factor_price[:, capital] - pinv)
        allocation, bank = stiffness[:, None] * investment[0] - rent, one[:, 0]
    else:
        allocation, bank = one * investment[0], -net / gross

    rows = [
        jnp.where(made > 0, supply - divide(home + abroad, sold), price),
        jnp.where(table("maks").sum(axis=2, keepdims=True) > 0, cost - revenue, output),
        factor_price - hired,
        (surplus[:, None] - trade_balance) / income[:, None, None],
        allocation[:, None],
        value_added_price,
        utility,
        factor_cost.sum(axis=1, keepdims=True),
        surplus[:, None],
    ]
    return jnp.concatenate(rows, axis=1), diagonal[..., 0], income, bank
