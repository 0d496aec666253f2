"""An equilibrium's results, its flags and its payments."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from scge_jax.blocks.institutions import FACTOR, GOVERNMENT, HOUSEHOLD, INVESTMENT
from scge_jax.core.arrays import divide
from scge_jax.core.labels import REGION_SECTOR, ROUTE
from scge_jax.core.model import Model
from scge_jax.core.payments import ACTIVITY, COMMODITY, Account, Payment
from scge_jax.core.settings import numeraire_cells
from scge_jax.models.homogeneous import options
from scge_jax.models.homogeneous.equations import Levels, Public
from scge_jax.models.homogeneous.numerics import HomogeneousSystem
from scge_jax.solver.regime import NOTICEABLE, ZERO, is_on, regime, without_derivative


class _State(NamedTuple):
    """An equilibrium in the numeraire, with exact zeros. Arrays are laid out as in `Equations`."""

    price: Array
    consumer_price: Array
    output: Array
    shipments: Array
    recipe: Array
    final_demand: Array


def _state(model: Model, system: HomogeneousSystem, on: Array, unknowns: Array) -> _State:
    equations = system.equations
    found, active = system.levels(unknowns), system.unit.like(on)
    near = equations.local(found.market)  # A price of 0 is only just above it, for the logarithms.
    price = jnp.where(equations.local(active.market), near, 0.0)
    consumer_price = equations.consumer_price(near)
    name, cells = numeraire_cells(model, options.PRICES)
    if name == "consumer_price":
        spending = cells * equations.spending(near)
        held = spending.sum() / jnp.sum(spending / consumer_price)
    else:
        goods, factors = jnp.split(price, [equations.goods], axis=1)
        held = jnp.sum(cells * (goods if name == "price" else factors)) / cells.sum()
    shipments = jnp.where(active.route, found.route, 0.0)
    # Where shipping is free a good may go both ways, to no end.
    net = shipments - shipments.swapaxes(1, 2)
    return _State(
        price=price * (model.price_level / held),
        consumer_price=consumer_price * (model.price_level / held),
        output=jnp.where(active.producer, found.producer, 0.0),
        shipments=jnp.where(net > ZERO * system.unit.route, net, 0.0),
        recipe=equations.recipe(near),
        final_demand=equations.final_demand(near),
    )


def numeraire_is_free(model: Model, system: HomogeneousSystem, unknowns: Array) -> bool:
    """Say whether the price in which all others are to be given is 0."""
    state = _state(model, system, is_on(unknowns, system.slack(unknowns)), unknowns)
    return bool(jnp.isinf(state.consumer_price).any())


def _employment(system: HomogeneousSystem, state: _State) -> Array:
    equations = system.equations
    making = jnp.sum(state.recipe[:, equations.goods :] * state.output[:, None], axis=2)
    return making + equations.carrying(state.shipments)


def _values(
    model: Model, system: HomogeneousSystem, on: Array, unknowns: Array
) -> dict[str, Array]:
    equations, state = system.equations, _state(model, system, on, unknowns)
    factor_income = equations.factor_income(state.price)
    income = factor_income.sum(axis=1)
    freight = equations.freight_rate(state.price) * state.shipments
    values = {
        "real_income": income / state.consumer_price,
        "income": income,
        "consumer_price": state.consumer_price,
        "transport_sales": freight.sum(axis=(0, 1)),
        "price": state.price[:, : equations.goods],
        "output": state.output,
        "final_demand": state.final_demand,
        "factor_price": state.price[:, equations.goods :],
        "employment": _employment(system, state),
        "shipment": state.shipments.T,
    }
    if not options.has_institutions(model):
        return values
    budgets = Public.of(model).budgets(factor_income, state.consumer_price)
    return values | {
        "consumption": budgets.consumption / state.consumer_price[:, None],
        "household_saving": budgets.saving,
        "government": budgets.government / state.consumer_price,
        "government_saving": budgets.government_saving,
        "investment": budgets.investment / state.consumer_price,
    }


def _by_result(system: HomogeneousSystem, cells: Levels) -> dict[str, Array]:
    """Lay out one number for each unknown as the results that are those unknowns."""
    goods, factors = jnp.split(system.equations.local(cells.market), [system.equations.goods], 1)
    return {
        "price": goods,
        "factor_price": factors,
        "output": cells.producer,
        "shipment": cells.route.T,
    }


def results(model: Model, system: HomogeneousSystem, unknowns: Array) -> dict[str, Array]:
    """Return the results and the flags. A result is not unique if it moves with the root."""
    on, tied, drift = regime(system, unknowns)
    values = _values(model, system, on, unknowns)
    # A tied level is 0, but it shares the root's derivative: NaN to a change that tips it.
    tipping = system.unit.like(jnp.where(tied & ~on, unknowns - lax.stop_gradient(unknowns), 0.0))
    for name, nothing in _by_result(system, tipping).items():
        values[name] += nothing
    fixed_model, fixed, root = lax.stop_gradient((model, system, unknowns))
    level, moved = jax.jvp(lambda at: _values(fixed_model, fixed, on, at), [root], [drift])
    loose = jax.tree.map(lambda a, b: jnp.abs(a) > NOTICEABLE * jnp.abs(b), moved, level)

    ties, carries = _by_result(system, system.unit.like(tied)), level["shipment"] > 0
    # A free route whose two directions cancel would carry something after almost any change.
    loose["shipment"] |= system.unit.like(on).route.T & ~(carries | carries.swapaxes(0, 1))
    # A producer all of whose factors are free may combine them in any way.
    uses = fixed.equations.factor_input > 0
    costless = ~(uses & (level["factor_price"] > 0)[..., None]).any(axis=1)
    costless &= (level["output"] > 0) & (fixed.equations.sigma_factor > 0) & (uses.sum(axis=1) > 1)
    loose["employment"] |= (uses & costless[:, None]).any(axis=2)
    flags = {
        "price_not_unique": loose["price"] | ties["price"],
        "factor_price_not_unique": loose["factor_price"],
        "output_not_unique": loose["output"],
        "employment_not_unique": loose["employment"],
        "shipment_not_unique": jnp.abs(system.unit.like(drift).route.T) > NOTICEABLE,
        "factor_price_at_switch": ties["factor_price"],
        "output_at_switch": ties["output"],
        "shipment_at_switch": ties["shipment"],
    }
    if options.has_institutions(model):
        budgets = jnp.stack(
            [level["consumption"].min(axis=1), level["government"], level["investment"]]
        )
        flags["spending_negative"] = (budgets < -ZERO * level["real_income"]).any(axis=0)
    return without_derivative(values, loose) | {n: up.astype(float) for n, up in flags.items()}


def payments(model: Model, system: HomogeneousSystem, unknowns: Array) -> list[Payment]:
    """List every payment. A commodity account is a good's market in one region."""
    equations = system.equations
    state = _state(model, system, is_on(unknowns, system.slack(unknowns)), unknowns)
    price, factor_price = jnp.split(state.price, [equations.goods], axis=1)
    bills = state.recipe * state.price[..., None] * state.output[:, None]
    freight = equations.freight_rate(state.price) * state.shipments
    factor_income = equations.factor_income(state.price)
    budgets = Public.of(model).budgets(factor_income, state.consumer_price)
    basket = equations.basket()

    buyer, seller = (COMMODITY._replace(region=end) for end in ("destination", "origin"))
    by_factor, by_group = ("region", "factor"), ("region", "household", "sector")
    listed = [
        Payment(COMMODITY, ACTIVITY, REGION_SECTOR, price * state.output),
        Payment(
            ACTIVITY,
            COMMODITY._replace(item="input"),
            ("region", "input", "sector"),
            bills[:, : equations.goods],
        ),
        Payment(ACTIVITY, FACTOR, (*by_factor, "sector"), bills[:, equations.goods :]),
        Payment(buyer, seller, ROUTE, price[:, None] * state.shipments.T),
        Payment(buyer, Account("freight", "origin"), ROUTE, freight.T),
        Payment(
            Account("freight"),
            FACTOR,
            by_factor,
            factor_price * equations.carrying(state.shipments),
        ),
        Payment(HOUSEHOLD, COMMODITY, by_group, budgets.consumption[..., None] * basket[:, None]),
        Payment(GOVERNMENT, COMMODITY, REGION_SECTOR, budgets.government[:, None] * basket),
        Payment(INVESTMENT, COMMODITY, REGION_SECTOR, budgets.investment[:, None] * basket),
        *budgets.payments(),
    ]
    if any(pooled := options.pooled(model)):
        owed = np.array(pooled) * (factor_income - factor_price * _employment(system, state))
        listed.append(_net_payment(FACTOR, ("factor",), owed))
    if equations.lending is not None:
        listed.append(_net_payment(INVESTMENT, (), budgets.borrowing))
    return listed


def _net_payment(account: Account, axes: tuple[str, ...], net_receipts: Array) -> Payment:
    """Have each region that pays on balance pay those that receive, in proportion."""
    paid, received = jnp.maximum(-net_receipts, 0.0), jnp.maximum(net_receipts, 0.0)
    payer, payee = (account._replace(region=end) for end in ("origin", "destination"))
    amount = paid[:, None] * divide(received, received.sum(axis=0))
    return Payment(payer, payee, ("origin", "destination", *axes), amount)
