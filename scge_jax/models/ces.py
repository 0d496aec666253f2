"""CES price indices and demands in calibrated share form, exact at σ = 1 and with zero shares.

Arrays are [batch, buyer, source]. A source's log price to a buyer is `log_price[batch, source]`
plus an optional `log_wedge[batch, buyer, source]`. Keeping the two apart is what makes a product
with the Jacobian cheap: while only prices move, each derivative below is one matrix-vector product
with the new shares, and builds no array of three axes.
"""

import math
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from scge_jax.models.arithmetic import over_buyers, over_sources, polynomial

_NEAR_ONE = 1e-3
_GROWTH = [1 / math.factorial(n + 1) for n in range(10)]
"""The series of (eᶻ − 1) / z."""
_GROWTH_SLOPE = [(n + 1) / math.factorial(n + 2) for n in range(10)]
"""The series of its derivative."""


Sources = tuple[Array, Array, Array | None]
"""The `share`, `log_price` and `log_wedge` of a `Choice`."""


class Choice(NamedTuple):
    """Buyers' choice among sources, at given prices."""

    share: Array
    """Benchmark value shares. A buyer's add up to 1, or are all 0."""
    log_price: Array
    log_wedge: Array | None
    exponent: Array
    """1 − σ, for each buyer."""
    log_index: Array
    """log P, where P^(1−σ) = Σ_source share · price^(1−σ); 0 for a buyer with no shares."""

    def weighted(self, weight: Array) -> "Choice":
        """Return the choice with each share multiplied by `weight`, to count a part of spending."""
        return self._replace(share=self.share * weight)

    def new_share(self) -> Array:
        """Return share · (price / P)^(1−σ)."""
        return self.share * _tilt(self)

    def sales(self, budget: Array) -> Array:
        """Return Σ_buyer new share · budget, for each source."""
        return _sales(self, budget)

    def total_share(self) -> Array:
        """Return Σ_source new share, for each buyer."""
        return _total_share(self)


def choose(share: Array, log_price: Array, sigma: Array, log_wedge: Array | None = None) -> Choice:
    """Return the choice of buyers with elasticity `sigma`: Leontief at 0, Cobb-Douglas at 1."""
    return choose_among([(share, log_price, log_wedge)], sigma)[0]


def choose_among(groups: list[Sources], sigma: Array) -> list[Choice]:
    """Return one CES choice over several groups of sources, whose shares add up to 1 together."""
    exponent = 1 - sigma
    log_index = _log_index(groups, exponent)
    return [Choice(*group, exponent, log_index) for group in groups]


def _paid(log_price: Array, log_wedge: Array | None) -> Array:
    return log_price[..., None, :] if log_wedge is None else log_price[..., None, :] + log_wedge


def _gap(choice: Choice) -> Array:
    return _paid(choice.log_price, choice.log_wedge) - choice.log_index[..., None]


def _power(choice: Choice) -> Array:
    # The cap binds only where the share is 0, and keeps 0 · ∞ out of values and derivatives.
    return jnp.minimum(choice.exponent[..., None] * _gap(choice), 300.0)


def _tilt(choice: Choice) -> Array:
    return jnp.exp(_power(choice))


def _moves(tangent: Any) -> bool:
    return tangent is not None and not isinstance(tangent, SymbolicZero)


def _dense(tangent: Any) -> Array:
    return tangent if _moves(tangent) else jnp.zeros(tangent.shape)


@jax.custom_jvp
def _log_index(groups: list[Sources], exponent: Array) -> Array:
    rho = exponent[..., None]
    bought = [(share, _paid(price, wedge)) for share, price, wedge in groups]
    tops = [jnp.where(share != 0, rho * paid, -jnp.inf).max(axis=-1) for share, paid in bought]
    top = reduce(jnp.maximum, tops)
    # Near σ = 1 sum (price^(1−σ) − 1) / (1 − σ) by its series, since log(sum) / (1 − σ) is 0 / 0.
    near = jnp.abs(exponent) < _NEAR_ONE

    def term(paid: Array) -> Array:
        shifted = jnp.exp(jnp.minimum(rho * paid - top[..., None], 0.0))
        return jnp.where(near[..., None], paid * polynomial(rho * paid, _GROWTH), shifted)

    total = reduce(jnp.add, [over_sources(share * term(paid)) for share, paid in bought])
    by_series = total * polynomial(-exponent * total, [1 / (n + 1) for n in range(12)])
    index = jnp.where(near, by_series, (jnp.log(total) + top) / exponent)
    return jnp.where(top == -jnp.inf, 0.0, index)


@partial(_log_index.defjvp, symbolic_zeros=True)
def _log_index_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (groups, exponent), (d_groups, d_exponent) = primals, tangents
    log_index = _log_index(groups, exponent)
    changes = [
        _index_change(Choice(*group, exponent, log_index), *d_group, d_exponent)
        for group, d_group in zip(groups, d_groups, strict=True)
    ]
    return log_index, reduce(jnp.add, changes)


def _index_change(
    choice: Choice, d_share: Any, d_price: Any, d_wedge: Any, d_exponent: Any
) -> Array:
    """Differentiate Σ share · u · g((1−σ) u) = 0, where u = log(price / P), g(z) = (eᶻ − 1) / z."""
    new_share = choice.new_share()
    change = over_sources(new_share, _dense(d_price))
    if _moves(d_wedge):
        change += over_sources(new_share * d_wedge)
    if _moves(d_share) or _moves(d_exponent):
        gap, power = _gap(choice), _power(choice)
        small = jnp.abs(power) < 0.1
        large = jnp.where(small, 1.0, power)  # An unused 0 / 0 would still spoil derivatives.
        growth = jnp.where(small, polynomial(power, _GROWTH), jnp.expm1(large) / large)
        if _moves(d_share):
            change += over_sources(gap * growth * d_share)
        if _moves(d_exponent):
            slope = (jnp.exp(large) - growth) / large
            slope = jnp.where(small, polynomial(power, _GROWTH_SLOPE), slope)
            change += over_sources(choice.share * gap**2 * slope) * d_exponent
    return change


def _cell_changes(choice: Choice, change: Choice) -> list[Array]:
    """Return the changes in the new shares that do not come from a price or an index."""
    cells = []
    if _moves(change.share):
        cells.append(_tilt(choice) * change.share)
    if _moves(change.log_wedge):
        cells.append(choice.new_share() * choice.exponent[..., None] * change.log_wedge)
    if _moves(change.exponent):
        cells.append(choice.new_share() * _gap(choice) * change.exponent[..., None])
    return [reduce(jnp.add, cells)] if cells else []


@jax.custom_jvp
def _sales(choice: Choice, budget: Array) -> Array:
    return over_buyers(choice.new_share(), budget)


@partial(_sales.defjvp, symbolic_zeros=True)
def _sales_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (choice, budget), (change, d_budget) = primals, tangents
    new_share, shifting = choice.new_share(), choice.exponent * budget
    d_sales = over_buyers(new_share, _dense(d_budget) - shifting * _dense(change.log_index))
    d_sales += over_buyers(new_share, shifting) * _dense(change.log_price)
    for cells in _cell_changes(choice, change):
        d_sales += over_buyers(cells, budget)
    return over_buyers(new_share, budget), d_sales


@jax.custom_jvp
def _total_share(choice: Choice) -> Array:
    return over_sources(choice.new_share())


@partial(_total_share.defjvp, symbolic_zeros=True)
def _total_share_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (choice,), (change,) = primals, tangents
    new_share = choice.new_share()
    total = over_sources(new_share)
    d_prices = over_sources(new_share, _dense(change.log_price))
    d_total = choice.exponent * (d_prices - total * _dense(change.log_index))
    for cells in _cell_changes(choice, change):
        d_total += over_sources(cells)
    return total, d_total
