"""Prices and quantities as one system, for when trade shares or freight rates depend on output."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from scge_jax.core.model import Model
from scge_jax.models.ando_meng import economy, options
from scge_jax.models.ando_meng.trade_forms import Routes
from scge_jax.solver.continuation import iterate
from scge_jax.solver.system import System, pytree

_SEED = 1e-14
"""The part of all sales that every activity keeps, so that an idle one has a logarithm."""
_ROUNDS = 300
"""Rounds of adjustment in each half of the test of stability."""


class State(NamedTuple):
    """What the unknowns stand for."""

    price: Array
    """[sector, region]."""
    sales: Array
    """[region, activity], not yet scaled to the anchor."""
    routes: Routes
    freight_rate: Array | None = None
    """[region, sector]."""


@pytree
@dataclass(frozen=True)
class Joint(System):
    """x = T(x), where T is one round of pricing and spending.

    x holds the logs of prices [sector, region], of sales [region, activity] and, if freight rates
    follow it, of transport's unit cost [region]. A closed system is one equation short, by Walras'
    law. So the gap in what sets its level is added to every equation that the level moves, which
    makes the system regular without changing its root. An open system takes the gap in foreign
    trade: without it, prices that run off until that trade is negligible would pass for a root.
    """

    model: Model
    fraction: Array | None = None
    """The part of σ and θ that is at work, if not all."""

    def homotopy(self, fraction: Array) -> "Joint":
        """Scale σ and θ. At 0 the trade shares are fixed."""
        return replace(self, fraction=fraction)

    def presolve(self, unknowns: Array, again: Array) -> Array:
        """After a failure, go through damped rounds of pricing and spending."""
        return iterate(self, unknowns, again)

    def state(self, unknowns: Array) -> State:
        """Read the unknowns. A route costs c = τ d, where τ = unit cost / productivity."""
        model, routes, rate = self.model, economy.routes(self.model), None
        log_price, log_sales, log_unit_cost = self._split(unknowns)
        price = economy.levels(model, log_price)
        sales = jnp.exp(log_sales).reshape(model.labor.shape)
        if options.prices_transport(model):
            rate = jnp.exp(log_unit_cost)[:, None] / model.transport_productivity
            routes = replace(routes, cost=routes.cost * rate.T[:, None, :])
        if options.shares_follow_output(model):
            # The built-in forms see only relative outputs, and so need no anchor that may be idle.
            seen = economy.anchored(model, price, sales) if callable(routes.form) else sales
            routes = replace(routes, output=seen[:, :-1].T / price)
        if self.fraction is not None:
            routes = routes.homotopy(self.fraction)
        return State(price, sales, routes, rate)

    def residual(self, unknowns: Array) -> Array:
        """Return x − T(x), with the gap in the level."""
        gaps, foreign_gap = self._gaps(unknowns)
        return gaps + foreign_gap

    def _gaps(self, unknowns: Array) -> tuple[Array, Array | float]:
        """Return the residual in two parts. The second, of foreign trade, only aids the search."""
        model, state = self.model, self.state(unknowns)
        flow = economy.flow(model, state.price, state.routes)
        purchase_price = flow.sourcing.purchase_price
        demand = economy.circuit(model, flow).demand(state.sales.ravel())
        following = [
            jnp.log(economy.prices(model).unit_cost(purchase_price)).ravel(),
            jnp.log(demand + _SEED * state.sales.sum()),
        ]
        if options.prices_transport(model):
            following.append(self._log_unit_cost(purchase_price, state.sales))
        gaps = unknowns - jnp.concatenate(following)
        markets = np.zeros(gaps.size)
        markets[state.price.size : state.price.size + state.sales.size] = 1
        if options.is_open(model):
            return gaps, jnp.log(flow.imported(state.sales).sum() / model.exports.sum()) * markets
        if options.prices_transport(model):
            return gaps + jnp.log(self._numeraire(state, purchase_price)), 0.0
        return gaps + jnp.log(state.sales.sum()) * markets, 0.0

    def start(self) -> Array:
        """Take equal outputs and equal unit costs of transport, and put the levels right."""
        model, routes = self.model, economy.routes(self.model)
        if options.prices_transport(model):
            rate = 1 / model.transport_productivity
            routes = replace(routes, cost=routes.cost * (rate / rate.mean()).T[:, None, :])
        if options.shares_follow_output(model):
            routes = replace(routes, output=jnp.full_like(routes.sigma, model.anchor))
        log_price = economy.prices(model, routes).start()
        flow = economy.flow(model, economy.levels(model, log_price), routes)
        sales = economy.circuit(model, flow).start()
        log_sales = jnp.log(sales + _SEED * sales.sum())
        if not options.prices_transport(model):
            return jnp.concatenate([log_price, log_sales])
        log_unit_cost = jnp.full(len(rate), -jnp.log(rate.mean()))
        if options.is_open(model):
            return jnp.concatenate([log_price, log_sales, log_unit_cost])
        # Unit costs rise with sales, by transport's share of value added.
        purchase_price = flow.sourcing.purchase_price
        gap = log_unit_cost - self._log_unit_cost(purchase_price, sales.reshape(len(rate), -1))
        log_sales += gap.sum() / flow.value_added_share[:, -1].sum()
        guess = jnp.concatenate([log_price, log_sales, log_unit_cost])
        return guess - jnp.log(self._numeraire(self.state(guess), purchase_price))

    def is_unstable(self, unknowns: Array) -> Array:
        """Say whether a small disturbance grows under damped rounds of pricing and spending."""
        fixed, root = lax.stop_gradient((self, unknowns))
        product = jax.linearize(lambda point: fixed._gaps(point)[0], root)[1]

        def adjust(count: Array, carried: tuple[Array, Array]) -> tuple[Array, Array]:
            disturbance = carried[0] - 0.8 * product(carried[0])
            size = jnp.linalg.norm(disturbance)
            # By the second half, only the slowest mode is left.
            return disturbance / size, carried[1] + jnp.where(count < _ROUNDS, 0, jnp.log(size))

        disturbance = jnp.asarray(np.random.default_rng(0).normal(size=root.size))
        return lax.fori_loop(0, 2 * _ROUNDS, adjust, (disturbance, jnp.float64(0)))[1] > 0

    def _split(self, unknowns: Array) -> list[Array]:
        return jnp.split(unknowns, np.cumsum([self.model.sigma.size, self.model.labor.size]))

    def _log_unit_cost(self, purchase_price: Array, sales: Array) -> Array:
        """Return Σ α log(price / α) over transport's inputs and factors, the dual of (1)."""
        input_share, *factors = economy.cost_shares(self.model)
        share = jnp.column_stack([input_share, *(each.cost_share[:, -1] for each in factors)])
        price = jnp.column_stack([purchase_price.T, *(f.price(sales)[:, -1] for f in factors)])
        used = share > 0
        ratio = jnp.where(used, price, 1.0) / jnp.where(used, share, 1.0)
        return jnp.sum(share * jnp.log(ratio), axis=1)

    def _numeraire(self, state: State, purchase_price: Array) -> Array:
        _, labor, capital = economy.cost_shares(self.model)
        prices: dict[str, Any] = {
            "freight_rate": state.freight_rate,
            "price": state.price.T,
            "purchase_price": purchase_price.T,
            "wage": labor.price(state.sales),
            "rent": capital.price(state.sales),
        }
        name, weights = options.numeraire(self.model)
        return jnp.sum(jnp.asarray(weights) * prices[name])
