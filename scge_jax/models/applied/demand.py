"""Final demand: what each buyer needs, what it chooses, and how well off it is.

A region's buyers are one household, or its household groups, its government and its investment.
Arrays are [region, buyer, sector], or [region, buyer].
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.models.arithmetic import divide
from scge_jax.models.ces import Choice, Sources, choose
from scge_jax.solver.system import pytree, static


class Baskets(NamedTuple):
    """The buyers' choices at given prices."""

    choice: Choice
    """With what is left after subsistence."""
    needs: Array | None
    """Spending on subsistence."""
    people: Array | None
    """The ratio of each region's population, if that moves."""

    @property
    def price(self) -> Array:
        """P, the price index of what is chosen."""
        return jnp.exp(self.choice.log_index)

    def chosen(self, budget: Array) -> Array:
        """Return what is left of each budget after subsistence."""
        return budget if self.needs is None else budget - self.needs.sum(axis=2)

    def purchases(self, budget: Array) -> Array:
        """Return subsistence + new share · (budget − subsistence), by buyer and good."""
        chosen = self.choice.new_share * self.chosen(budget)[..., None]
        return chosen if self.needs is None else chosen + self.needs


@pytree
@dataclass(frozen=True)
class Demand:
    """Stone-Geary demand: fixed quantities γ for each head, and CES over the rest."""

    budget: Array
    share: Array
    sigma: Array
    subsistence: Array | None
    """γ, at the benchmark's prices."""
    households: int = static()
    """How many of the buyers, from the first, are households."""

    def baskets(self, log_price: Array, people: Array | None) -> Baskets:
        """Choose goods at these purchase prices."""
        (choice,) = choose(self.sigma, Sources(self.share, log_price))
        if self.subsistence is None:
            return Baskets(choice, None, people)
        price = jnp.exp(log_price) * (1.0 if people is None else people[:, None])
        return Baskets(choice, self.subsistence * price[:, None], people)

    def real(self, baskets: Baskets, budget: Array) -> Array:
        """Return Σ γ + (budget − Σ γ q̂) / P: what buys the same utility at benchmark prices."""
        real = baskets.chosen(budget) / baskets.price
        if self.subsistence is None:
            return real
        people = 1.0 if baskets.people is None else baskets.people[:, None]
        return real + people * self.subsistence.sum(axis=2)

    def cost_of_living(self, baskets: Baskets) -> Array:
        """Return Σ γ q̂ + (benchmark budget − Σ γ) P: what now buys the benchmark's utility."""
        if self.subsistence is None or baskets.needs is None:
            return self.budget * baskets.price
        people = 1.0 if baskets.people is None else baskets.people[:, None]
        chosen = self.budget - self.subsistence.sum(axis=2)
        return baskets.needs.sum(axis=2) / people + chosen * baskets.price

    def log_consumer_price(self, baskets: Baskets) -> Array:
        """Return log Ĉ, the ratio of the cost of living of all a region's households."""
        if self.subsistence is None and self.budget.shape[1] == 1:
            return baskets.choice.log_index[:, 0]
        new, old = (
            cost[:, : self.households].sum(axis=1)
            for cost in (self.cost_of_living(baskets), self.budget)
        )
        return jnp.log(divide(new, old, 1.0))

    def solvent(self, baskets: Baskets, budget: Array) -> Array:
        """Say which buyers have something left after subsistence, or never bought anything."""
        return (baskets.chosen(budget) > 0) | (self.budget == 0)
