"""CES price indices and demands in calibrated share form, exact at σ = 1 and with zero shares.

Arrays are [batch, buyer, source]. A source's log price to a buyer is `log_price[batch, source]`
plus an optional `log_wedge[batch, buyer, source]`. Keeping the two apart is what makes a product
with the Jacobian cheap: while only prices move, each derivative below is one matrix-vector product
with the new shares, and builds no array of three axes.

Values and derivatives have separate code. The values may then branch, for speed and for range,
while the derivatives are smooth formulas in the index and the new shares, right to any order.
"""

import enum
import math
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero, zero_from_primal

from scge_jax.xla.arithmetic import log, over_buyers, over_sources, polynomial
from scge_jax.xla.compiling import program
from scge_jax.xla.control import either

_NEAR_ONE = 1e-3
_GROWTH = [1 / math.factorial(n + 1) for n in range(10)]
"""The series of (eᶻ − 1) / z."""
_GROWTH_SLOPE = [(n + 1) / math.factorial(n + 2) for n in range(10)]
"""The series of its derivative."""


class Form(enum.Enum):
    """A special case of the elasticities [batch, buyer], whose formula is shorter."""

    COBB_DOUGLAS = "All are 1."
    COMMON = "None is near 1, and all buyers in a batch have the same."
    POWER = "None is near 1."

    @classmethod
    def of(cls, sigma: np.ndarray) -> "Form | None":
        """Return the case that these values are, if any."""
        if (abs(sigma - 1) < _NEAR_ONE).any():
            return cls.COBB_DOUGLAS if (sigma == 1).all() else None
        return cls.COMMON if (sigma == sigma[..., :1]).all() else cls.POWER


class Elasticity(NamedTuple):
    """Elasticities with the `Form` that they are thought to have. If wrongly, prices are NaN."""

    values: Any
    form: Form | None

    @classmethod
    def of(cls, sigma: Any) -> "Elasticity":
        """Take plain values too."""
        return sigma if isinstance(sigma, cls) else cls(sigma, None)


class Sources(NamedTuple):
    """What buyers can choose from."""

    share: Array
    """Benchmark value shares. A buyer's add up to 1, or are all 0."""
    log_price: Array
    log_wedge: Array | None = None
    folded: Any = None
    """share · wedge^(1−σ), if it is at hand. It only saves time, and carries no derivative."""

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
    weight: Array
    scale: Array
    tilt: Array | None = None
    """The new shares are weight · scale [batch, buyer] · tilt [batch, source]. Most uses multiply a
    vector instead, and save a pass. With a tilt, the weights do not move with prices."""

    @property
    def new_share(self) -> Array:
        """share · (price / P)^(1−σ)."""
        return self.weight * self.factor()

    def factor(self) -> Array:
        """Return the new shares over the weights."""
        scale = self.scale[..., None]
        return scale if self.tilt is None else scale * self.tilt[..., None, :]

    def average(self, values: Array | None = None) -> Array:
        """Return Σ_source new share · values, without the cheap derivative of `total_share`."""
        if self.tilt is not None:
            values = self.tilt if values is None else self.tilt * values
        return self.scale * over_sources(self.weight, values)

    def allocate(self, budget: Array) -> Array:
        """Return Σ_buyer new share · budget, without the cheap derivative of `sales`."""
        total = over_buyers(self.weight, self.scale * budget)
        return total if self.tilt is None else self.tilt * total

    def weighted(self, part: Array) -> "Choice":
        """Return the choice with each share multiplied by `part`, to count a part of spending."""
        sources = self.sources._replace(share=self.sources.share * part)
        return self._replace(sources=sources, weight=self.weight * part)

    def sales(self, budget: Array) -> Array:
        """Return Σ_buyer new share · budget, for each source."""
        return _sales(self, budget)

    def total_share(self) -> Array:
        """Return Σ_source new share, for each buyer."""
        return _total_share(self)


def choose(sigma: Array, *groups: Sources, form: Form | None = None) -> list[Choice]:
    """Return one CES choice over groups of sources: Leontief at σ = 0, Cobb-Douglas at σ = 1."""
    exponent = 1 - sigma
    return _choices(groups, exponent, *_index_and_shares(form, groups, exponent))


_Found = tuple[Array, list[Array], Array]
"""The log index, each group's weights, and their scale."""


def _choices(groups: Any, exponent: Array, found: _Found, tilts: list[Any]) -> list[Choice]:
    (log_index, _, scale), each = found, zip(groups, found[1], tilts, strict=True)
    return [Choice(group, exponent, log_index, weight, scale, tilt) for group, weight, tilt in each]


def _total(arrays: list[Array]) -> Array:
    return reduce(jnp.add, map(over_sources, arrays))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _index_and_shares(
    form: Form | None, groups: tuple[Sources, ...], exponent: Array
) -> tuple[_Found, list[Any]]:
    untilted: list[Any] = [None] * len(groups)
    if form is None:
        return _in_general(groups, exponent), untilted
    if form is Form.COBB_DOUGLAS:
        log_index, weights, scale = _cobb_douglas(groups, exponent)
        return (jnp.where(exponent == 0, log_index, jnp.nan), weights, scale), untilted
    idle, sound = _total([group.share for group in groups]) == 0, jnp.abs(exponent) >= _NEAR_ONE
    if form is Form.POWER:
        weights = [g.share * jnp.exp(exponent[..., None] * g.paid()) for g in groups]
        tilts, total = untilted, _total(weights)
    else:
        weights = [
            g.share if g.log_wedge is None else g.share * jnp.exp(exponent[..., None] * g.log_wedge)
            for g in groups
        ]
        tilts = [jnp.exp(exponent[..., :1] * group.log_price) for group in groups]
        total = reduce(jnp.add, map(over_sources, weights, tilts))
        sound &= exponent == exponent[..., :1]
    total = jnp.where(idle, 1.0, total)
    total = jnp.where(sound & (total > 1e-100) & (total < 1e100), total, jnp.nan)
    return (log(total) / exponent, weights, 1 / total), tilts


def _cobb_douglas(groups: tuple[Sources, ...], exponent: Array) -> _Found:
    parts = [over_sources(group.share, group.log_price) for group in groups]
    parts += [over_sources(g.share * g.log_wedge) for g in groups if g.log_wedge is not None]
    return reduce(jnp.add, parts), [group.share for group in groups], jnp.ones_like(exponent)


@program()
def _in_general(groups: tuple[Sources, ...], exponent: Array) -> _Found:
    """Take Cobb-Douglas's formula or the plain one, unless some buyer is out of their range."""
    shares = [group.share for group in groups]

    def general() -> _Found:
        weights = [_plain_weight(group, exponent) for group in groups]
        total, idle = _total(weights), _total(shares) == 0
        in_range = (total > 1e-200) & (total < 1e200) & (jnp.abs(exponent) >= _NEAR_ONE)
        total = jnp.where(idle, 1.0, total)
        plain = jnp.where(idle, 0.0, jnp.log(total) / exponent), weights, 1 / total
        doubtful = jnp.any(~jnp.where(idle, _total(weights) == 0, in_range))
        return either(doubtful, lambda: _carefully(groups, exponent), lambda: plain)

    return either(jnp.any(exponent != 0), general, lambda: _cobb_douglas(groups, exponent))


def _plain_weight(sources: Sources, exponent: Array) -> Array:
    """Return share · price^(1−σ). If all buyers have one σ, the power is needed once a source."""

    def for_each_buyer() -> Array:
        return sources.share * jnp.exp(exponent[..., None] * sources.paid())

    def for_all() -> Array:
        return sources.folded * jnp.exp(exponent[..., :1] * sources.log_price)[..., None, :]

    if sources.folded is None:
        return for_each_buyer()
    return either(jnp.any(exponent != exponent[..., :1]), for_each_buyer, for_all)


def _carefully(groups: tuple[Sources, ...], exponent: Array) -> _Found:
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
    weights = [group.share * jnp.exp(_power(group, exponent, log_index)) for group in groups]
    return log_index, weights, jnp.ones_like(exponent)


def relative_growth(power: Array) -> Array:
    """Return (eᶻ − 1) / z, which is 1 at z = 0."""
    small = jnp.abs(power) < 0.1
    large = jnp.where(small, 1.0, power)  # An unused 0 / 0 would still spoil derivatives.
    return jnp.where(small, polynomial(power, _GROWTH), jnp.expm1(large) / large)


def _gap(sources: Sources, log_index: Array) -> Array:
    return sources.paid() - log_index[..., None]


def _power(sources: Sources, exponent: Array, log_index: Array) -> Array:
    # The cap binds only where the share is 0, and keeps 0 · ∞ out of values and derivatives.
    return jnp.minimum(exponent[..., None] * _gap(sources, log_index), 300.0)


def _moves(tangent: Any) -> bool:
    return tangent is not None and not isinstance(tangent, SymbolicZero)


def dense_tangent(tangent: Any) -> Array:
    """Return a tangent as an array, even if it is a symbolic zero."""
    return tangent if _moves(tangent) else jnp.zeros(tangent.shape)


@partial(_index_and_shares.defjvp, symbolic_zeros=True)
def _index_and_shares_jvp(form: Form | None, primals: Any, tangents: Any) -> tuple[Any, Any]:
    (groups, exponent), (d_groups, d_exponent) = primals, tangents
    found, tilts = _index_and_shares(form, groups, exponent)
    moves = list(zip(_choices(groups, exponent, found, tilts), d_groups, strict=True))
    d_index = reduce(jnp.add, [_index_change(*move, d_exponent) for move in moves])
    d_weights = []  # Scale and tilt are held fixed, so they take the whole change in the shares.
    for choice, d_group in moves:
        d_gap = dense_tangent(d_group.log_price)[..., None, :] - d_index[..., None]
        by_prices = choice.weight * exponent[..., None] * d_gap
        others = [cells / choice.factor() for cells in _cell_changes(choice, d_group, d_exponent)]
        d_weights.append(sum(others, by_prices))
    d_scale, d_tilts = zero_from_primal((found[2], tilts), True)
    return (found, tilts), ((d_index, d_weights, d_scale), d_tilts)


def _index_change(choice: Choice, change: Any, d_exponent: Any) -> Array:
    """Differentiate Σ share · u · g((1−σ) u) = 0, with u = log(price / P), g(z) = (eᶻ − 1) / z."""
    d_index = choice.average(dense_tangent(change.log_price))
    if _moves(change.log_wedge):
        d_index += over_sources(choice.new_share * change.log_wedge)
    if _moves(change.share) or _moves(d_exponent):
        gap = _gap(choice.sources, choice.log_index)
        power = _power(choice.sources, choice.exponent, choice.log_index)
        growth = relative_growth(power)
        if _moves(change.share):
            d_index += over_sources(gap * growth * change.share)
        if _moves(d_exponent):
            large = jnp.where(small := jnp.abs(power) < 0.1, 1.0, power)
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
    return choice.allocate(budget)


@partial(_sales.defjvp, symbolic_zeros=True)
def _sales_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (choice, budget), (change, d_budget) = primals, tangents
    shifting = choice.exponent * budget
    d_sales = choice.allocate(dense_tangent(d_budget) - shifting * dense_tangent(change.log_index))
    d_sales += choice.allocate(shifting) * dense_tangent(change.sources.log_price)
    for cells in _cell_changes(choice, change.sources, change.exponent):
        d_sales += over_buyers(cells, budget)
    return choice.allocate(budget), d_sales


@jax.custom_jvp
def _total_share(choice: Choice) -> Array:
    return choice.average()


@partial(_total_share.defjvp, symbolic_zeros=True)
def _total_share_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (choice,), (change,) = primals, tangents
    total = choice.average()
    d_prices = choice.average(dense_tangent(change.sources.log_price))
    d_total = choice.exponent * (d_prices - total * dense_tangent(change.log_index))
    for cells in _cell_changes(choice, change.sources, change.exponent):
        d_total += over_sources(cells)
    return total, d_total
