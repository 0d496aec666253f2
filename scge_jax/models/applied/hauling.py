"""Derivatives of trade with freight, for when only prices move, as in a product with the Jacobian.

A route's log price then moves by d log p + m′ d log(p_T / p), and both changes belong to the origin
alone. So each sum over routes is a few matrix-vector products, and builds no array of three axes.
When a parameter moves as well, the general rules of `ces` apply.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax import Array
from jax.custom_derivatives import SymbolicZero

from scge_jax.models.ces import Choice, dense_tangent
from scge_jax.solver.implicit import jvp_of_moving


class Haul(NamedTuple):
    """The choice among origins, at prices that include freight."""

    origins: Choice
    margin: Array
    """m′, freight's new part of the price at the border."""
    log_carriage: Array
    """log(p̂_T / p̂), [sector, origin]."""
    net_of_duty: Array
    parameters: Any
    """All that the routes depend on, besides prices."""

    def moves(self) -> tuple[Array, Array]:
        """Return, of a tangent, d log p and d log(p_T / p)."""
        return dense_tangent(self.origins.sources.log_price), dense_tangent(self.log_carriage)


def _by_prices(short_cut: Callable) -> Callable[[Callable], Callable]:
    """Give a function the tangent `short_cut(*primals, *tangents)`, while no parameter moves."""

    def decorate(function: Callable[..., Array]) -> Callable[..., Array]:
        def rule(primals: Any, tangents: Any) -> tuple[Array, Array]:
            changes = jax.tree.leaves(tangents[0].parameters)
            if all(isinstance(change, SymbolicZero) for change in changes):
                return function(*primals), short_cut(*primals, *tangents)
            return function(*primals), jvp_of_moving(function, primals, tangents)

        ruled = jax.custom_jvp(function)
        ruled.defjvp(rule, symbolic_zeros=True)
        return ruled

    return decorate


def _mean_change(choice: Choice, haul: Haul, change: Haul) -> Array:
    """Return Σ_origin new share · d log(route's price)."""
    d_price, d_carriage = change.moves()
    return choice.average(d_price) + choice.weighted(haul.margin).average(d_carriage)


@_by_prices(lambda haul, change: _mean_change(haul.origins, haul, change))
def log_index(haul: Haul) -> Array:
    """Return log q̂."""
    return haul.origins.log_index


def _net_share_change(haul: Haul, change: Haul) -> Array:
    net, d_index = haul.origins.weighted(haul.net_of_duty), dense_tangent(change.origins.log_index)
    return net.exponent * (_mean_change(net, haul, change) - net.average() * d_index)


@_by_prices(_net_share_change)
def net_share(haul: Haul) -> Array:
    """Return Σ_r π′ / (1 + t′)."""
    return haul.origins.weighted(haul.net_of_duty).total_share()


def _parts(haul: Haul) -> tuple[Choice, Choice]:
    net = haul.origins.weighted(haul.net_of_duty)
    return net, net.weighted(haul.margin)


def _receipts_change(haul: Haul, spending: Array, change: Haul, d_spending: Any) -> list[Array]:
    """Use d log m′ = (1 − m′) d log(p_T / p)."""
    (d_price, d_carriage), shifting = change.moves(), haul.origins.exponent * spending
    d_budget = dense_tangent(d_spending) - shifting * dense_tangent(change.origins.log_index)
    whole, carriage = _parts(haul)

    def moved(part: Choice, by_carriage: Array) -> Array:
        by_price = part.allocate(shifting)
        return part.allocate(d_budget) + by_price * d_price + by_carriage * d_carriage

    twice = carriage.weighted(haul.margin).allocate(shifting - spending)
    return [
        moved(whole, carriage.allocate(shifting)),
        moved(carriage, carriage.allocate(spending) + twice),
    ]


@_by_prices(_receipts_change)
def receipts(haul: Haul, spending: Array) -> list[Array]:
    """Return Σ_s π′ E′ / (1 + t′), and the part m′ of it that pays for carriage."""
    return [part.sales(spending) for part in _parts(haul)]
