"""CES price indices and demands in calibrated share form, exact at σ = 1 and with zero shares.

Arrays are [batch, buyer, source]. A source's log price to a buyer is `log_price[batch, source]`
plus an optional `log_wedge[batch, buyer, source]`. Keeping the two apart is what makes a product
with the Jacobian cheap: while only prices move, each derivative below is one matrix-vector product
with the new shares, and builds no array of three axes.

Values and derivatives have separate code. The values may then branch, for speed and for range,
while the derivatives are smooth formulas in the index and the new shares, right to any order.
"""

import math
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from scge_jax.models.arithmetic import over_buyers, over_sources, polynomial
from scge_jax.solver.control import when

_NEAR_ONE = 1e-3
_GROWTH = [1 / math.factorial(n + 1) for n in range(10)]
"""The series of (eᶻ − 1) / z."""
_GROWTH_SLOPE = [(n + 1) / math.factorial(n + 2) for n in range(10)]
"""The series of its derivative."""


class Sources(NamedTuple):
    """What buyers can choose from."""

    share: Array
    """Benchmark value shares. A buyer's add up to 1, or are all 0."""
    log_price: Array
    log_wedge: Array | None = None

    def paid(self) -> Array:
        """Return the log price of each source to each buyer."""
        price = self.log_price[..., None, :]
        return price if self.log_wedge is None else price + self.log_wedge


class Choice(NamedTuple):
    """Buyers' choice among sources, at given prices."""

    sources: Sources
    exponent: Array
    """1 − σ, for each buyer."""
    log_index: Array
    """log P, where P^(1−σ) = Σ_source share · price^(1−σ); 0 for a buyer with no shares."""
    new_share: Array
    """share · (price / P)^(1−σ)."""

    def weighted(self, part: Array) -> "Choice":
        """Return the choice with each share multiplied by `part`, to count a part of spending."""
        sources = self.sources._replace(share=self.sources.share * part)
        return self._replace(sources=sources, new_share=self.new_share * part)

    def sales(self, budget: Array) -> Array:
        """Return Σ_buyer new share · budget, for each source."""
        return _sales(self, budget)

    def total_share(self) -> Array:
        """Return Σ_source new share, for each buyer."""
        return _total_share(self)


def choose(sigma: Array, *groups: Sources) -> list[Choice]:
    """Return one CES choice over groups of sources: Leontief at σ = 0, Cobb-Douglas at σ = 1."""
    exponent = 1 - sigma
    log_index, new_shares = _index_and_shares(groups, exponent)
    pairs = zip(groups, new_shares, strict=True)
    return [Choice(group, exponent, log_index, new_share) for group, new_share in pairs]


def _total(arrays: list[Array]) -> Array:
    return reduce(jnp.add, map(over_sources, arrays))


@jax.custom_jvp
def _index_and_shares(groups: tuple[Sources, ...], exponent: Array) -> tuple[Array, list[Array]]:
    """Take the plain formula, or Cobb-Douglas's, and fall back if a buyer is out of their range."""
    rho = exponent[..., None]

    def plain() -> tuple[Array, list[Array]]:
        terms = [group.share * jnp.exp(rho * group.paid()) for group in groups]
        total = _total(terms)
        return total, [term * (1 / jnp.where(total == 0, 1.0, total))[..., None] for term in terms]

    shares = [group.share for group in groups]
    total, new_shares = when(jnp.any(exponent != 0), plain, (jnp.ones_like(exponent), shares))
    mean = reduce(jnp.add, [over_sources(group.share, group.log_price) for group in groups])
    for group in groups:
        if group.log_wedge is not None:
            mean += over_sources(group.share * group.log_wedge)
    idle = _total(shares) == 0
    log_index = jnp.where((exponent == 0) | idle, mean, jnp.log(total) / exponent)
    in_range = (total > 1e-200) & (total < 1e200) & (jnp.abs(exponent) >= _NEAR_ONE)
    doubtful = jnp.any(~(in_range | idle | (exponent == 0)))
    return when(doubtful, lambda: _carefully(groups, exponent), (log_index, new_shares))


def _carefully(groups: tuple[Sources, ...], exponent: Array) -> tuple[Array, list[Array]]:
    """Shift the powers into range. Near σ = 1, sum (price^(1−σ) − 1) / (1 − σ) by its series."""
    rho, near = exponent[..., None], jnp.abs(exponent) < _NEAR_ONE
    tops = [jnp.where(g.share != 0, rho * g.paid(), -jnp.inf).max(axis=-1) for g in groups]
    top = reduce(jnp.maximum, tops)

    def term(paid: Array) -> Array:
        shifted = jnp.exp(jnp.minimum(rho * paid - top[..., None], 0.0))
        return jnp.where(near[..., None], paid * polynomial(rho * paid, _GROWTH), shifted)

    total = _total([group.share * term(group.paid()) for group in groups])
    by_series = total * polynomial(-exponent * total, [1 / (n + 1) for n in range(12)])
    log_index = jnp.where(near, by_series, (jnp.log(total) + top) / exponent)
    log_index = jnp.where(top == -jnp.inf, 0.0, log_index)
    return log_index, [g.share * jnp.exp(_power(g, exponent, log_index)) for g in groups]


def _gap(sources: Sources, log_index: Array) -> Array:
    return sources.paid() - log_index[..., None]


def _power(sources: Sources, exponent: Array, log_index: Array) -> Array:
    # The cap binds only where the share is 0, and keeps 0 · ∞ out of values and derivatives.
    return jnp.minimum(exponent[..., None] * _gap(sources, log_index), 300.0)


def _moves(tangent: Any) -> bool:
    return tangent is not None and not isinstance(tangent, SymbolicZero)


def _dense(tangent: Any) -> Array:
    return tangent if _moves(tangent) else jnp.zeros(tangent.shape)


@partial(_index_and_shares.defjvp, symbolic_zeros=True)
def _index_and_shares_jvp(primals: Any, tangents: Any) -> tuple[Any, Any]:
    (groups, exponent), (d_groups, d_exponent) = primals, tangents
    log_index, new_shares = _index_and_shares(groups, exponent)
    moves = [
        (Choice(group, exponent, log_index, new_share), d_group)
        for group, new_share, d_group in zip(groups, new_shares, d_groups, strict=True)
    ]
    d_index = reduce(jnp.add, [_index_change(*move, d_exponent) for move in moves])
    d_shares = []
    for choice, d_group in moves:
        d_gap = _dense(d_group.log_price)[..., None, :] - d_index[..., None]
        by_prices = choice.new_share * exponent[..., None] * d_gap
        d_shares.append(sum(_cell_changes(choice, d_group, d_exponent), by_prices))
    return (log_index, new_shares), (d_index, d_shares)


def _index_change(choice: Choice, change: Any, d_exponent: Any) -> Array:
    """Differentiate Σ share · u · g((1−σ) u) = 0, with u = log(price / P), g(z) = (eᶻ − 1) / z."""
    d_index = over_sources(choice.new_share, _dense(change.log_price))
    if _moves(change.log_wedge):
        d_index += over_sources(choice.new_share * change.log_wedge)
    if _moves(change.share) or _moves(d_exponent):
        gap = _gap(choice.sources, choice.log_index)
        power = _power(choice.sources, choice.exponent, choice.log_index)
        small = jnp.abs(power) < 0.1
        large = jnp.where(small, 1.0, power)  # An unused 0 / 0 would still spoil derivatives.
        growth = jnp.where(small, polynomial(power, _GROWTH), jnp.expm1(large) / large)
        if _moves(change.share):
            d_index += over_sources(gap * growth * change.share)
        if _moves(d_exponent):
            slope = (jnp.exp(large) - growth) / large
            slope = jnp.where(small, polynomial(power, _GROWTH_SLOPE), slope)
            d_index += over_sources(choice.sources.share * gap**2 * slope) * d_exponent
    return d_index


def _cell_changes(choice: Choice, change: Any, d_exponent: Any) -> list[Array]:
    """Return the change in the new shares that comes from neither a price nor an index, if any."""
    cells = []
    if _moves(change.share):
        tilt = jnp.exp(_power(choice.sources, choice.exponent, choice.log_index))
        cells.append(tilt * change.share)
    if _moves(change.log_wedge):
        cells.append(choice.new_share * choice.exponent[..., None] * change.log_wedge)
    if _moves(d_exponent):
        gap = _gap(choice.sources, choice.log_index)
        cells.append(choice.new_share * gap * d_exponent[..., None])
    return [reduce(jnp.add, cells)] if cells else []


@jax.custom_jvp
def _sales(choice: Choice, budget: Array) -> Array:
    return over_buyers(choice.new_share, budget)


@partial(_sales.defjvp, symbolic_zeros=True)
def _sales_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (choice, budget), (change, d_budget) = primals, tangents
    new_share, shifting = choice.new_share, choice.exponent * budget
    d_sales = over_buyers(new_share, _dense(d_budget) - shifting * _dense(change.log_index))
    d_sales += over_buyers(new_share, shifting) * _dense(change.sources.log_price)
    for cells in _cell_changes(choice, change.sources, change.exponent):
        d_sales += over_buyers(cells, budget)
    return over_buyers(new_share, budget), d_sales


@jax.custom_jvp
def _total_share(choice: Choice) -> Array:
    return over_sources(choice.new_share)


@partial(_total_share.defjvp, symbolic_zeros=True)
def _total_share_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (choice,), (change,) = primals, tangents
    total = over_sources(choice.new_share)
    d_prices = over_sources(choice.new_share, _dense(change.sources.log_price))
    d_total = choice.exponent * (d_prices - total * _dense(change.log_index))
    for cells in _cell_changes(choice, change.sources, change.exponent):
        d_total += over_sources(cells)
    return total, d_total
