"""Trade shares of quantities, and the purchase prices that follow from them.

Arrays are [sector, destination, origin]. Equations marked 2005 are those of Meng and Ando (2005).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from scge_jax.blocks.block import Block
from scge_jax.blocks.ces import Sources, choose
from scge_jax.models.ando_meng import own_form
from scge_jax.solver.system import static
from scge_jax.xla.arithmetic import bounded_exp, log, over_sources, own_routes, paired

TradeForm = str | Callable[..., Array]

TRADE_FORMS = ("ces", "exact_ces", "logit", "entropy", "potential", "gravity", "perfect")
SIZED = ("potential", "gravity")
"""The forms in which an origin's output draws buyers."""
EXPONENTIAL = ("logit", "entropy", "potential")
"""The forms whose σ is per unit of money."""
OF_DELIVERED = ("ces", "logit")
"""The forms t ∝ ν exp(−σ g(p + c)), which have a faster path. CES is equation (15)."""

_TIE = 1e-9
"""Delivered prices this close, relatively, are equal."""


class Sourcing(NamedTuple):
    """Where each region buys each good, at given prices."""

    weight: Array
    """What each origin ships for a unit used, times a constant for each buyer."""
    scale: Array
    """One over that constant."""
    purchase_price: Array
    """q = Σ_r t (p + c) (5)."""


class Imports(NamedTuple):
    """The part m of each good's use that comes from abroad, and its price. [sector, region]."""

    share: Array
    price: Array


class Routes(Block):
    """What buyers weigh when they choose among origins."""

    cost: Array
    preference: Array | None
    """None if all origins are liked alike."""
    sigma: Array
    form: TradeForm = static()
    imports: Imports | None = None
    output: Array | None = None
    """[sector, origin], for the forms that depend on it."""
    size_elasticity: Array | None = None
    """θ in X^θ, by sector."""

    def deterrence(self, money: Array) -> Array:
        """Return g, where σ g is what a price takes off the log of a share."""
        return money if self.form in EXPONENTIAL else log(money)

    def shares(self, sourcing: Sourcing) -> Array:
        """Return t, which adds up to 1 over origins."""
        scale = 1 / over_sources(sourcing.weight) if self.form == "exact_ces" else sourcing.scale
        return sourcing.weight * scale[..., None]

    def offers(self, price: Array) -> Array:
        """Return the mill price on each route."""
        return jnp.broadcast_to(price[:, None, :], self.cost.shape)

    def _accepted(self, values: Array, otherwise: float) -> Array:
        accepted = True if self.preference is None else self.preference > 0
        return jnp.where(accepted, values, otherwise)

    def _preferred(self, weight: Array) -> Array:
        return weight if self.preference is None else weight * self.preference

    def sourcing(self, price: Array) -> Sourcing:
        """Choose among the regions, at their mill prices."""
        if self.form not in OF_DELIVERED:
            return self.among(self.offers(price))
        delivered = self.cost + price[:, None, :]
        # Any reference gives the same shares; one near the lowest price keeps the weights in range.
        # In logs the price of the region's own good is near enough, and saves a pass.
        if self.form == "ces":
            reference = own_routes(self.cost) + price
        else:
            reference = jnp.min(self._accepted(delivered, jnp.inf), axis=-1)
        excess = self.deterrence(delivered)
        excess -= self.deterrence(lax.stop_gradient(reference))[..., None]
        weight = self._preferred(bounded_exp(-self.sigma[..., None] * excess))
        scale = 1 / over_sources(weight)
        average = over_sources(weight, price) + paired(weight, self.cost)
        return Sourcing(weight, scale, scale * average)

    def among(self, offer: Array) -> Sourcing:
        """Choose by any other form, at mill prices that are given for each route."""
        delivered = offer + self.cost
        if self.form == "exact_ces":
            return self._exact_ces(delivered)
        if self.form == "perfect":
            return self._cheapest(delivered)
        if callable(self.form):
            weight = own_form.weights(self.form, offer, self.cost, self.output, self.sigma)
        else:
            pull = self._log_attraction(delivered)
            strongest = jnp.max(self._accepted(pull, -jnp.inf), axis=-1, keepdims=True)
            weight = bounded_exp(pull - lax.stop_gradient(strongest))
        return self._by_weight(weight, delivered)

    def _by_weight(self, weight: Array, delivered: Array) -> Sourcing:
        weight = self._preferred(weight)
        scale = 1 / over_sources(weight)
        return Sourcing(weight, scale, scale * paired(weight, delivered))

    def _log_attraction(self, delivered: Array) -> Array:
        """Return log(t / ν), up to a constant for each buyer.

        Entropy (2005, 10): −σ c. Potential (2005, 12): θ log X − σ (p + c). Gravity (2005, 2 to
        4), with the decay Q = c^−σ: θ log X − σ log c.
        """
        paid = delivered if self.form == "potential" else self.cost
        if self.form == "gravity":  # A closed route may have no cost.
            paid = jnp.where(paid == 0, self._accepted(paid, 1.0), paid)
        pull = -self.sigma[..., None] * self.deterrence(paid)
        if self.form not in SIZED:
            return pull
        assert self.output is not None
        assert self.size_elasticity is not None
        return pull + (self.size_elasticity[:, None] * log(self.output))[:, None, :]

    def _exact_ces(self, delivered: Array) -> Sourcing:
        """q^(1−σ) = Σ ν (p + c)^(1−σ) / Σ ν (2005, 29), and an origin ships ∂q/∂p for a unit."""
        liked = self._preferred(jnp.ones_like(delivered))
        share = liked / over_sources(liked)[..., None]
        sources = Sources(share, jnp.zeros_like(self.sigma), log(delivered))
        (choice,) = choose(self.sigma, sources)
        index = jnp.exp(choice.log_index)
        return Sourcing(choice.weight / delivered, choice.scale * index, index)

    def _cheapest(self, delivered: Array) -> Sourcing:
        """Buy from the cheapest origins alone (2005, 23)."""
        lowest = lax.stop_gradient(jnp.min(self._accepted(delivered, jnp.inf), axis=-1))
        cheapest = delivered <= (1 + _TIE) * lowest[..., None]
        weight, scale, average = self._by_weight(1.0 * cheapest, delivered)
        # The lowest price has no jump where a tie ends. The average has the tied origins' slopes.
        return Sourcing(weight, scale, lowest + (average - lax.stop_gradient(average)))
