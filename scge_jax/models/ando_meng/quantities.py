"""The quantity block: at given prices, sales are the fixed point of a linear circular flow."""

from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.core.arrays import flip_routes
from scge_jax.models.ando_meng.factors import Factor, income
from scge_jax.models.ando_meng.trade_forms import Imports, Routes, Sourcing
from scge_jax.solver.dense import balanced_sizes, inverse
from scge_jax.solver.system import Linearization, System, pytree
from scge_jax.xla.arithmetic import over_buyers, over_sources
from scge_jax.xla.control import either, when

_NOTHING = 1e-100
_ROUNDS = 1000


@pytree
@dataclass(frozen=True)
class Quantities(System):
    """S = M S (38), for sales S [region, activity] that add up to 1.

    Every unit of sales is spent again, so the columns of M add up to 1 and one equation is
    redundant. Adding ΣS − 1 to every market's relative gap makes the system regular without
    changing its root, and leaves no dropped row in which a gap could hide.

    With `owned` or `imports` it only gives M S, and `Circuit` is the system to solve.
    """

    linear: ClassVar[bool] = True

    price: Array
    sourcing: Sourcing
    freight: Array
    """Transport's revenue for each unit used, c t, on the scale of the sourcing weights."""
    input_coefficient: Array
    transport_input_share: Array
    value_added_share: Array
    consumption_share: Array
    owned: tuple[Factor, Factor] | None = None
    """Labour and capital, if either can work away from its owners' region."""
    imports: Imports | None = None

    @classmethod
    def at(cls, price: Array, routes: Routes, *technology: Array) -> "Quantities":
        """Return the block at these prices."""
        sourcing = routes.sourcing(price)
        inputs, transport_inputs, value_added, consumption = technology
        freight = routes.cost * sourcing.weight
        return cls(price, sourcing, freight, inputs, transport_inputs, value_added, consumption)

    def demand(self, sales: Array) -> Array:
        """Return M S: the sales of goods (27) and of transport (28) that S gives rise to."""
        use = self._use(sales)
        goods = self.price * over_buyers(self.sourcing.weight, use)
        transport = jnp.sum(over_buyers(self.freight, use), axis=0, keepdims=True)
        return jnp.concatenate([goods, transport]).T.ravel()

    def shipments(self, sales: Array) -> tuple[Array, Array]:
        """Return the value of goods and of their freight, each [origin, destination, sector]."""
        use = self._use(sales)[..., None]
        goods = self.price[:, None, :] * self.sourcing.weight * use
        return flip_routes(goods), flip_routes(self.freight * use)

    def imported(self, sales: Array) -> Array:
        """Return the value of imports [sector, region]: import price · m · E / q."""
        if self.imports is None:
            return jnp.zeros_like(self.price)
        return self.imports.price * self.imports.share * self._volume(sales)

    def pays(self) -> Array:
        """Return [payer, payee]: whether sales in one region lead to payments in another."""
        used = self._volume(jnp.ones_like(self.value_added_share)) > 0
        pays = jnp.any((self.sourcing.weight > 0) & used[..., None], axis=0)
        for factor in self.owned or ():
            if factor.crosses_regions:
                pays |= jnp.any(factor.cost_share > 0, axis=1, keepdims=True)
        return pays

    def _use(self, sales: Array) -> Array:
        """Return E / q, over the scale of the sourcing weights."""
        return self._volume(sales) * self.sourcing.scale

    def _volume(self, sales: Array) -> Array:
        """Return E / q [sector, region]."""
        sales = sales.reshape(self.value_added_share.shape)
        if self.owned is None:
            earned = jnp.sum(self.value_added_share * sales, axis=1, keepdims=True)
        else:
            earned = income(self.owned, sales)[:, None]
        spending = self.consumption_share * earned + self.transport_input_share * sales[:, -1:]
        inputs = over_sources(self.input_coefficient, sales[:, :-1] / self.price.T)
        return inputs.T + spending.T / self.sourcing.purchase_price

    def _preconditioner(self, size: Array) -> Partial:
        """Undo the scaling of the rows, and where trade is mostly local, solve between regions.

        Money then leaks from one region to another so slowly that a Krylov solve would stall.
        """
        by_region = size.reshape(self.value_added_share.shape)
        total, identity = over_sources(by_region), jnp.eye(len(by_region))

        def correction() -> Array:
            flow = self._between_regions(size).T
            net_outflow = identity * (flow.sum(axis=0) + 1e-12 * total) - flow
            balance = net_outflow / total[:, None] + total
            return (inverse(balance) - identity) / total

        local = either(self._most_local() > 0.3, correction, lambda: 0 * identity)
        return Partial(correct_regions, by_region, local)

    def _most_local(self) -> Array:
        """Return the largest share of its goods, on average, that a region buys from itself."""
        own_share = jnp.diagonal(self.sourcing.weight, axis1=1, axis2=2) * self.sourcing.scale
        return own_share.mean(axis=0).max()

    def _between_regions(self, sales: Array) -> Array:
        """Return what each region pays each other one, [payer, payee]."""
        paid = self.sourcing.weight * self.price[:, None, :] + self.freight
        return jnp.sum(paid * self._use(sales)[..., None], axis=0) * (1 - jnp.eye(len(paid[0])))

    def presolve(self, unknowns: Array, again: Array) -> Array:
        """Near autarky, spend sales round after round, and balance each region's payments.

        Trade that is below the tolerance still decides the regions' sizes, and a linear solve
        would lose it in rounding. Nothing here subtracts, so the smallest sales keep their digits.
        """

        def one_round(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            sales = (state[0] + self.demand(state[0])).reshape(self.value_added_share.shape)
            mix = sales / sales.sum(axis=1, keepdims=True)
            sales = (mix * balanced_sizes(self._between_regions(mix))[:, None]).ravel()
            change = jnp.max(jnp.abs(sales - state[0]) / (sales + _NOTHING))
            return sales, change, state[2] + 1

        def settled() -> Array:
            start = self.start(), jnp.float64(jnp.inf), jnp.int32(0)
            sales = lax.while_loop(lambda s: (s[1] > 1e-13) & (s[2] < _ROUNDS), one_round, start)[0]
            return jnp.where(jnp.isfinite(sales).all(), sales, unknowns)

        return when(again | self.needs_presolve(), settled, unknowns)

    def needs_presolve(self) -> Array:
        """Say whether some region is near autarky. Its size errs by the residual over its trade."""
        return self._most_local() > 1 - 1e-4

    def _flow_matrix(self) -> Array:
        """Return M."""
        per_unit = 1 / self.sourcing.purchase_price.T[:, :, None]
        use = jnp.concatenate(
            [
                self.input_coefficient / self.price.T[:, None, :],
                self.transport_input_share[:, :, None] * per_unit,
            ],
            axis=2,
        )
        use += self.consumption_share[:, :, None] * per_unit * self.value_added_share[:, None, :]
        use = (use * self.sourcing.scale.T[:, :, None]).swapaxes(0, 1)
        goods = flip_routes(self.sourcing.weight * self.price[:, None, :]).swapaxes(1, 2)
        transport = jnp.sum(flip_routes(self.freight).swapaxes(1, 2)[..., None] * use, axis=1)
        flow = jnp.concatenate([goods[..., None] * use, transport[:, None]], axis=1)
        return flow.reshape(self.value_added_share.size, -1)

    def start(self) -> Array:
        """Spend equal sales once."""
        equal = jnp.full_like(self.value_added_share, 1 / self.value_added_share.size)
        return self.demand(equal)

    def residual(self, unknowns: Array) -> Array:
        """Return each market's gap over its size. The size is held fixed in derivatives."""
        return self.linearize(unknowns).residual

    def linearize(self, unknowns: Array) -> Linearization:
        """Return `residual` and its Jacobian, (I − M) / size + 1."""
        demand = self.demand(unknowns)
        size = lax.stop_gradient(jnp.maximum(jnp.abs(unknowns), jnp.abs(demand))) + _NOTHING

        def product(step: Array) -> Array:
            return (step - self.demand(step)) / size + jnp.sum(step)

        def matrix() -> Array:
            return (jnp.eye(size.size) - self._flow_matrix()) / size[:, None] + 1

        residual = (unknowns - demand) / size + (jnp.sum(unknowns) - 1)
        return Linearization(residual, lambda: product, lambda: self._preconditioner(size), matrix)

    def step_limit(self) -> float:
        """A linear system needs no cap."""
        return jnp.inf


def correct_regions(size: Array, correction: Array, vector: Array) -> Array:
    """Scale relative gaps by `size`, and add a correction for each region as a whole."""
    gaps = size * vector.reshape(size.shape)
    return (gaps + size * (correction @ over_sources(gaps))[:, None]).ravel()
