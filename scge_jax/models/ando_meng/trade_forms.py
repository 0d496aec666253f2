"""Trade shares of quantities, and the purchase prices that follow from them.

Arrays are [sector, destination, origin].
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from scge_jax.models.arithmetic import bounded_exp, log, over_sources, paired
from scge_jax.solver.system import pytree, static

TRADE_FORMS: dict[str, Callable[[Array], Array]] = {"ces": log, "logit": lambda price: price}
"""The function g in t ∝ ν exp(−σ g(p + c)). CES is equation (15)."""


class Sourcing(NamedTuple):
    """Where each region buys each good, at given prices."""

    weight: Array
    """The trade shares t, times a constant for each buyer."""
    scale: Array
    """One over that constant."""
    purchase_price: Array
    """q = Σ_r t (p + c) (5)."""


@pytree
@dataclass(frozen=True)
class Routes:
    """What buyers weigh when they choose among origins."""

    cost: Array
    preference: Array | None
    """None if all origins are liked alike."""
    sigma: Array
    form: str = static()

    def sourcing(self, price: Array) -> Sourcing:
        """Choose origins with weights ν exp(−σ g(p + c))."""
        deterrence = TRADE_FORMS[self.form]
        delivered = self.cost + price[:, None, :]
        # Any reference gives the same shares; one near the lowest price keeps the weights in range.
        # In logs the price of the region's own good is near enough, and saves a pass.
        if self.form == "ces":
            reference = jnp.diagonal(self.cost, axis1=1, axis2=2) + price
        else:
            accepted = True if self.preference is None else self.preference > 0
            reference = jnp.min(jnp.where(accepted, delivered, jnp.inf), axis=-1)
        excess = deterrence(delivered) - deterrence(lax.stop_gradient(reference))[..., None]
        weight = bounded_exp(-self.sigma[..., None] * excess)
        if self.preference is not None:
            weight *= self.preference
        scale = 1 / over_sources(weight)
        average = over_sources(weight, price) + paired(weight, self.cost)
        return Sourcing(weight, scale, scale * average)

    def pass_through(self, price: Array, sourcing: Sourcing) -> Array:
        """Return ∂q/∂p = t (1 − σ g′(p + c) (p + c − q)), on the scale of the weights."""
        delivered = self.cost + price[:, None, :]
        premium = delivered - sourcing.purchase_price[..., None]
        shift = jax.jvp(TRADE_FORMS[self.form], (delivered,), (premium,))[1]
        return sourcing.weight * (1 - self.sigma[..., None] * shift)
