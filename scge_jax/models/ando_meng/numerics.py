"""The Ando-Meng model as the solver sees it. Nothing here changes an equilibrium.

`Prices` solve first and `Quantities` then, unless an option ties them into one `Joint` system.
"""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.core.model import Model
from scge_jax.models.ando_meng import equations, options
from scge_jax.models.ando_meng.coefficients import Spending, Technology, exogenous_routes
from scge_jax.models.ando_meng.equations import Groups, State, Trade, trade_at, unit_cost
from scge_jax.models.ando_meng.trade_forms import OF_DELIVERED, Routes
from scge_jax.solver.continuation import iterate
from scge_jax.solver.dense import balanced_sizes, inverse
from scge_jax.solver.system import Linearization, LinearMap, System, pytree
from scge_jax.xla.arithmetic import over_sources, own_routes, paired
from scge_jax.xla.control import either, when

_NOTHING = 1e-100
_SMALL = 1e-4
"""Markets below this part of the average one are held to its size, where they may be empty."""
_MOST_ROUNDS = 1000
_STABILITY_ROUNDS = 300
"""In each half of the test of stability."""


def state_at(model: Model, unknowns: Array) -> State:
    """Read the unknowns. Sales are not yet scaled to the anchor."""
    found = model.unpack(unknowns)
    if options.is_joint(model):
        return equations.state_of(model, *map(jnp.exp, found))
    return equations.state_of(model, jnp.exp(found.price), found.sales)


def _scaled(routes: Routes, fraction: Array) -> Routes:
    """Scale σ and θ. At 0 the trade shares are fixed, and zero profit is linear in prices."""
    size = None if routes.size_elasticity is None else fraction * routes.size_elasticity
    return routes.replace(sigma=fraction * routes.sigma, size_elasticity=size)


@pytree
class Prices(System):
    """Zero profit, as 1 − unit cost / price, in log prices."""

    routes: Routes
    technology: Technology

    def trade(self, unknowns: Array) -> Trade:
        """Return the trade that goes with these log prices."""
        return trade_at(self.routes, jnp.exp(unknowns).reshape(self.routes.sigma.shape))

    def linearize(self, unknowns: Array) -> Linearization:
        """Linearise price − unit cost in levels, where it is nearly linear, and divide by price.

        At a root that is the Jacobian of `residual`. Away from one it makes the better step: it
        has no plateau at high prices to drift along. Divided by price the matrix is close to the
        identity, and no further preconditioner was found to repay its cost.
        """
        trade, technology = self.trade(unknowns), self.technology
        price = trade.price

        def jacobian() -> LinearMap:
            pass_through = self._pass_through(trade)

            def product(step: Array) -> Array:
                change = over_sources(pass_through, price * step.reshape(price.shape))
                return step - (unit_cost(technology, trade.scale * change) / price).ravel()

            return product

        def matrix() -> Array:
            slope = self._pass_through(trade) * trade.scale[..., None] * price[:, None, :]
            use = technology.input_coefficient.transpose(2, 0, 1)
            use = (use * (technology.markup.T / price)[..., None])[..., None]
            return jnp.eye(price.size) - (use * slope.swapaxes(0, 1)).reshape(price.size, -1)

        gaps = equations.zero_profit(technology, trade)
        return Linearization(gaps.ravel(), jacobian, matrix=matrix)

    def _pass_through(self, trade: Trade) -> Array:
        """Return ∂q/∂p over `trade.scale`.

        For t ∝ ν exp(−σ g(p + c)), ∂q/∂p is t (1 − σ g′(p + c) (p + c − q)).
        """
        routes, home = self.routes, trade.home
        if routes.form not in OF_DELIVERED:
            # Each q depends only on its own buyer's offers, so one gradient holds every slope.
            total = jax.grad(lambda offer: routes.among(offer).purchase_price.sum())
            return total(routes.offers(trade.price)) / home.scale[..., None]
        delivered = routes.cost + trade.price[:, None, :]
        premium = delivered - home.purchase_price[..., None]
        shift = jax.jvp(routes.deterrence, (delivered,), (premium,))[1]
        return home.weight * (1 - routes.sigma[..., None] * shift)

    def move(self, unknowns: Array, step: Array) -> Array:
        """Take the step in levels, but let no price fall by more than nine tenths."""
        return unknowns + jnp.log1p(jnp.maximum(step, -0.9))

    def step_limit(self) -> float:
        """Let no price rise more than a hundredfold."""
        return 100.0

    def start(self) -> Array:
        """Add up the freight in each good's inputs, in their inputs and so on.

        Buyers are taken to pay the average origin's price, and a freight rate that is below the
        average by as much as σ and the spread of rates suggest.
        """
        cost, preference, sigma = self.routes.cost, self.routes.preference, self.routes.sigma
        liked = cost if preference is None else preference * cost
        total = cost.shape[-1] if preference is None else over_sources(preference)
        mean = over_sources(liked) / total
        mean += 1e-3 * jnp.mean(mean)
        imports = self.routes.imports
        if imports is not None:
            mean += 1e-6 * imports.price  # An open system may have no transport costs at all.
        spread = jnp.maximum(paired(liked, cost) / total / mean - mean, 0.0)

        def price_with(freight: Array) -> Array:
            rounds = [unit_cost(self.technology, equations.with_imports(imports, freight))]
            for _ in range(2):
                passed_on = jnp.broadcast_to(rounds[-1].mean(axis=1, keepdims=True), sigma.shape)
                passed_on = passed_on if imports is None else (1 - imports.share) * passed_on
                rounds.append(unit_cost(self.technology, passed_on))
            decay = jnp.minimum(rounds[2].sum() / rounds[1].sum(), 0.99)
            return rounds[0] + rounds[1] + rounds[2] / (1 - decay)

        delivered = price_with(mean) + mean
        shift = jax.jvp(self.routes.deterrence, (delivered,), (spread,))[1]
        return jnp.log(price_with(mean / (1 + sigma * shift))).ravel()

    def presolve(self, unknowns: Array, again: Array) -> Array:
        """After a failure, go through damped rounds of pricing."""
        return iterate(self, unknowns, again)

    def homotopy(self, fraction: Array) -> "Prices":
        """Scale σ."""
        return replace(self, routes=_scaled(self.routes, fraction))


@pytree
class Quantities(System):
    """Market clearing at given prices, which is linear in sales.

    In a closed system every unit of sales is spent again, so one equation is redundant in each
    group of regions. Adding the gap in the group's size to every market's relative gap makes the
    system regular without changing its root, and leaves no dropped row in which a gap could hide.
    An open system is regular, and its sales are in money. There the gap in foreign trade is added,
    which could otherwise hide where that trade is small.
    """

    linear: ClassVar[bool] = True

    spending: Spending
    trade: Trade
    groups: Groups | None = None
    """None if all regions are one group, whose sales add up to 1."""

    def _by_region(self, sales: Array) -> Array:
        return sales.reshape(self.spending.value_added_share.shape)

    def _flow(self, sales: Array) -> Array:
        """Return M S."""
        return equations.domestic_demand(self.spending, self.trade, self._by_region(sales)).ravel()

    def _level(self, sales: Array, target: float = 0.0) -> Array:
        """Return imports over exports, or the sales of each market's group, less its target."""
        by_region, exports = self._by_region(sales), self.spending.exports
        if exports is not None:
            imports = equations.imports(self.spending, self.trade, by_region)
            return imports.sum() / exports.sum() - target
        if self.groups is None:
            return sales.sum() - target
        gap = self.groups.together @ by_region.sum(axis=1) - target * self.groups.size
        return jnp.repeat(gap, by_region.shape[1])

    def start(self) -> Array:
        """Spend equal sales once, on the scale at which imports would pay for exports."""
        count = self.spending.value_added_share.size
        sales = self._flow(jnp.full(count, 1 / count))
        if self.spending.exports is None:
            return sales
        scaled = self._by_region(sales / self._level(sales))
        return equations.demand(self.spending, self.trade, scaled).ravel()

    def linearize(self, unknowns: Array) -> Linearization:
        """Return each market's gap over its size, which is held fixed in derivatives."""
        gaps = equations.market_clearing(
            self.spending, self.trade, self._by_region(unknowns)
        ).ravel()
        size = lax.stop_gradient(jnp.maximum(jnp.abs(unknowns), jnp.abs(unknowns - gaps)))
        size += self._least_size(size)

        def product(step: Array) -> Array:
            return (step - self._flow(step)) / size + self._level(step)

        def preconditioner() -> Partial:
            by_region = self._by_region(size)
            return Partial(_correct_regions, by_region, self._correction(product, by_region))

        residual = gaps / size + self._level(unknowns, 1.0)
        matrix = partial(self._matrix, product, size)
        return Linearization(residual, lambda: product, preconditioner, matrix)

    def _least_size(self, size: Array) -> Array | float:
        return _SMALL * size.mean()

    def _matrix(self, product: LinearMap, size: Array) -> Array:
        return jax.vmap(product, out_axes=1)(jnp.eye(size.size))

    def _correction(self, product: LinearMap, size: Array) -> Array:
        """Solve between regions, where money can move so slowly that a Krylov solve would stall."""
        total, identity = size.sum(axis=1), jnp.eye(len(size))

        def column(region: Array) -> Array:
            gaps = self._by_region(product((size * region[:, None]).ravel()))
            return jnp.sum(size * gaps, axis=1) / total

        return (inverse(jax.vmap(column, out_axes=1)(identity)) - identity) / total


def _correct_regions(size: Array, correction: Array, vector: Array) -> Array:
    """Scale relative gaps by `size`, and add a correction for each region as a whole."""
    gaps = size * vector.reshape(size.shape)
    return (gaps + size * (correction @ over_sources(gaps))[:, None]).ravel()


@pytree
class ClosedQuantities(Quantities):
    """The paper's own case, with faster forms: one closed group, whose factors earn at home."""

    def _least_size(self, size: Array) -> float:
        return _NOTHING

    def _matrix(self, product: LinearMap, size: Array) -> Array:
        spending, trade = self.spending, self.trade
        consumed = (spending.consumption_share / trade.purchase_price.T)[..., None]
        use = equations.input_requirements(spending, trade)
        use += consumed * spending.value_added_share[:, None, :]
        use = (use * trade.scale.T[..., None]).swapaxes(0, 1)
        goods = (trade.home.weight * trade.price[:, None, :]).transpose(2, 0, 1)
        transport = jnp.sum(trade.freight.transpose(2, 0, 1)[..., None] * use, axis=1)
        flow = jnp.concatenate([goods[..., None] * use, transport[:, None]], axis=1)
        return (jnp.eye(size.size) - flow.reshape(size.size, -1)) / size[:, None] + 1

    def _correction(self, product: LinearMap, size: Array) -> Array:
        """Only where trade is mostly local does it repay its cost."""
        total, identity = over_sources(size), jnp.eye(len(size))

        def correction() -> Array:
            flow = self._between_regions(size).T
            net_outflow = identity * (flow.sum(axis=0) + 1e-12 * total) - flow
            return (inverse(net_outflow / total[:, None] + total) - identity) / total

        return either(self._most_local() > 0.3, correction, lambda: 0 * identity)

    def _most_local(self) -> Array:
        """Return the largest share of its goods, on average, that a region buys from itself."""
        own_share = own_routes(self.trade.home.weight) * self.trade.scale
        return own_share.mean(axis=0).max()

    def _between_regions(self, sales: Array) -> Array:
        """Return what each region pays each other one, [payer, payee]."""
        goods, freight = equations.shipments(self.spending, self.trade, sales)
        return jnp.sum(goods + freight, axis=0) * (1 - jnp.eye(len(sales)))

    def presolve(self, unknowns: Array, again: Array) -> Array:
        """Near autarky, spend sales round after round, and balance each region's payments.

        Trade that is below the tolerance still decides the regions' sizes, and a linear solve
        would lose it in rounding. Nothing here subtracts, so the smallest sales keep their digits.
        """

        def one_round(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            before, _, rounds = state
            sales = self._by_region(before + self._flow(before))
            mix = sales / sales.sum(axis=1, keepdims=True)
            sales = (mix * balanced_sizes(self._between_regions(mix))[:, None]).ravel()
            return sales, jnp.max(jnp.abs(sales - before) / (sales + _NOTHING)), rounds + 1

        def fixed_point() -> Array:
            start = self.start(), jnp.float64(jnp.inf), jnp.int32(0)
            end = lax.while_loop(lambda s: (s[1] > 1e-13) & (s[2] < _MOST_ROUNDS), one_round, start)
            return jnp.where(jnp.isfinite(end[0]).all(), end[0], unknowns)

        return when(again | self.needs_presolve(), fixed_point, unknowns)

    def needs_presolve(self) -> Array:
        """Say whether some region is near autarky. Its size errs by the residual over its trade."""
        return self._most_local() > 1 - 1e-4


def prices(model: Model) -> Prices:
    """Return the price block."""
    return Prices(exogenous_routes(model), Technology.of(model))


def quantities(model: Model, log_price: Array) -> Quantities:
    """Return the quantity block, at the root of the price block."""
    spending, trade = Spending.of(model), prices(model).trade(log_price)
    if spending.exports is None and model.trade_form == "perfect":
        return Quantities(spending, trade, equations.trading_groups(model, spending, trade))
    if spending.exports is None and spending.mobile_factors is None:
        return ClosedQuantities(spending, trade)
    return Quantities(spending, trade)


@pytree
class Joint(System):
    """x = T(x) in logarithms, where T is one round of pricing and spending."""

    model: Model
    fraction: Array | None = None
    """The part of σ and θ that is at work, if not all."""

    def residual(self, unknowns: Array, foreign_gap: bool = True) -> Array:
        """Return x − T(x), and the gap in the level. That of foreign trade only aids the search."""
        model, state = self.model, state_at(self.model, unknowns)
        if self.fraction is not None:
            state = state._replace(routes=_scaled(state.routes, self.fraction))
        return unknowns - model.pack(**equations.joint_conditions(model, state, foreign_gap))

    def start(self) -> Array:
        """Take equal outputs and equal unit costs of transport, and put the levels right."""
        model, priced = self.model, options.prices_transport(self.model)
        rate, spending = 1 / model.transport_productivity, Spending.of(model)
        output = jnp.full_like(model.sigma.T, model.anchor)
        routes = equations.routes_at(model, rate / rate.mean() if priced else None, output)
        block = Prices(routes, Technology.of(model))
        trade = block.trade(log_price := block.start())
        sales = Quantities(spending, trade).start().reshape(model.labor.shape)
        log = {
            "price": log_price.reshape(output.shape),
            "sales": jnp.log(sales + equations.LEAST_SALES * sales.sum()),
        }
        if priced:
            log["unit_cost"] = jnp.full(len(rate), -jnp.log(rate.mean()))
        if not priced or options.is_open(model):
            return model.pack(**log)
        # Unit costs rise with sales, by transport's share of value added.
        implied = equations.log_transport_unit_cost(model, trade.purchase_price, sales)
        slope = options.of_transport(spending.value_added_share).sum()
        log["sales"] += (log["unit_cost"] - implied).sum() / slope
        guess = model.pack(**log)
        level = equations.numeraire(model, state_at(model, guess), trade.purchase_price)
        return guess - jnp.log(level)

    def presolve(self, unknowns: Array, again: Array) -> Array:
        """After a failure, go through damped rounds of pricing and spending."""
        return iterate(self, unknowns, again)

    def homotopy(self, fraction: Array) -> "Joint":
        """Scale σ and θ."""
        return replace(self, fraction=fraction)


def is_unstable(model: Model, unknowns: Array) -> Array:
    """Say whether a small disturbance grows under damped rounds of pricing and spending."""
    system, root = lax.stop_gradient((Joint(model), unknowns))
    product = jax.linearize(partial(system.residual, foreign_gap=False), root)[1]

    def adjust(count: Array, carried: tuple[Array, Array]) -> tuple[Array, Array]:
        disturbance = carried[0] - 0.8 * product(carried[0])
        size = jnp.linalg.norm(disturbance)
        # By the second half, only the slowest mode is left.
        growth = jnp.where(count < _STABILITY_ROUNDS, 0, jnp.log(size))
        return disturbance / size, carried[1] + growth

    disturbance = jnp.asarray(np.random.default_rng(0).normal(size=root.size))
    return lax.fori_loop(0, 2 * _STABILITY_ROUNDS, adjust, (disturbance, jnp.float64(0)))[1] > 0
