"""The Ando-Meng model's results, and the flags that say when not to trust them."""

import jax.numpy as jnp
from jax import Array

from scge_jax.core.arrays import flip_routes
from scge_jax.core.labels import REGION, REGION_SECTOR
from scge_jax.core.model import Model, Result
from scge_jax.models.ando_meng import economy, options
from scge_jax.models.ando_meng.factors import income
from scge_jax.models.ando_meng.joint import Joint, State

_EMPTY = 1e-10
"""Where an activity can shut down, sales below this part of all sales are 0."""

_TIED = (
    "several origins are the cheapest at {place}, and share the purchase. Any change in their "
    "costs ends the tie, so results jump there, and their derivatives hold the split fixed."
)
_ISOLATED = (
    "{place} belongs to one of several groups of regions that do not trade with one another. No "
    "equation compares their sizes, so each group's sales were put in proportion to its labour."
)
_IDLE = (
    "nothing is made at {place}. Where output draws buyers there may be other equilibria, with "
    "other regions idle. A size_elasticity below 1 keeps every origin that has buyers at work."
)
_UNSTABLE = (
    "this equilibrium is unstable: an origin that grew a little would draw buyers and go on "
    "growing, so its responses may have the wrong sign. Let output count for less in the shares, "
    "as with a lower size_elasticity."
)


def further_outputs(model: Model) -> dict[str, Result]:
    """Return the results that the model's options add."""
    further = {}
    for factor, name in zip(options.FACTORS, ("employment", "capital_employed"), strict=True):
        if options.mobility(model, factor) != "fixed":
            further[name] = Result(options.ACTIVITY)
    if options.prices_transport(model):
        further["freight_rate"] = Result(REGION_SECTOR)
    if options.is_open(model):
        further["imports"] = Result(REGION_SECTOR, money=True)
    if model.trade_form == "perfect":
        further["tied"] = Result(REGION_SECTOR, warning=_TIED)
        if not options.is_open(model):
            further["isolated"] = Result(REGION, warning=_ISOLATED)
    if options.shares_follow_output(model):
        further["idle"] = Result(REGION_SECTOR, warning=_IDLE)
        further["unstable"] = Result((), warning=_UNSTABLE)
    return further


def state_of(model: Model, unknowns: Array) -> State:
    """Read the unknowns, whichever way they were solved."""
    if options.is_joint(model):
        return Joint(model).state(unknowns)
    log_price, sales = jnp.split(unknowns, [model.sigma.size])
    price = economy.levels(model, log_price)
    return State(price, sales.reshape(model.labor.shape), economy.routes(model))


def settled(model: Model, unknowns: Array) -> State:
    """Return the equilibrium, with its sales in money."""
    state = state_of(model, unknowns)
    sales = state.sales
    if model.trade_form == "perfect" or options.shares_follow_output(model):
        sales = jnp.where(sales < _EMPTY * sales.sum(), 0.0, sales)
    return state._replace(sales=economy.anchored(model, state.price, sales))


def results(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return the results. Wage = α_L S / L and rent = α_K S / K (29), over each factor's market."""
    price, sales, routes, freight_rate = settled(model, unknowns)
    sourcing, wanted = routes.sourcing(price), further_outputs(model)
    _, labor, capital = economy.cost_shares(model)
    flow = economy.flow(model, price, routes)
    found = {
        "price": price.T,
        "purchase_price": sourcing.purchase_price.T,
        "trade_share": flip_routes(routes.shares(sourcing)),
        "output": sales[:, :-1] / price.T,
        "transport_sales": sales[:, -1],
        "income": income((labor, capital), sales),
        "wage": labor.price(sales),
        "rent": capital.price(sales),
    }
    further = {
        "employment": lambda: labor.employed(sales),
        "capital_employed": lambda: capital.employed(sales),
        "freight_rate": lambda: freight_rate,
        "imports": lambda: flow.imported(sales).T,
        "tied": lambda: jnp.sum(sourcing.weight > 0, axis=-1).T > 1,
        "isolated": lambda: economy.groups(model, flow).isolated(),
        "idle": lambda: sales[:, :-1] == 0,
        "unstable": lambda: Joint(model).is_unstable(unknowns),
    }
    return found | {name: jnp.asarray(further[name](), dtype=float) for name in wanted}
