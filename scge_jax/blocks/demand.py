"""Final demand: what each buyer needs, what it chooses, and how well off it is.

Arrays are [region, buyer, sector], or [region, buyer].
"""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block, with_all_axes
from scge_jax.blocks.nests import Group, Nest, NestChoice
from scge_jax.blocks.trees import Branch, Tree, TreeChoice
from scge_jax.core.arrays import by_buyer
from scge_jax.errors import InputError

Situation = tuple["Baskets", Array]
"""Buyers' choices, with their budgets."""


class Demand(Block):
    """Stone-Geary demand: subsistence quantities γ for each head, and CES over the rest.

    Without subsistence it is CES, and at σ = 1 it is the linear expenditure system.

        baskets = Demand.calibrate(purchases, sigma).choose(log_purchase_price)
        baskets.demand(budget), baskets.equivalent_variation(budget)
    """

    budget: Array
    """At the benchmark."""
    preferences: Nest | Tree
    subsistence: Array | None
    """γ, at the benchmark's prices."""

    @classmethod
    def calibrate(cls, purchases: Any, sigma: Any = 1.0, subsistence: Any = None) -> Self:
        """Calibrate to benchmark purchases, of which the fraction `subsistence` is needed.

        `sigma` may be the top `Branch` of a tree over the group "goods".
        """
        purchases = jnp.asarray(purchases, float)
        if purchases.ndim != 3:
            raise InputError(
                f"purchases has shape {purchases.shape}, but needs the axes [region, buyer, "
                "sector]. With one buyer in each region, give purchases[:, None]."
            )
        needed = None if subsistence is None else subsistence * purchases
        chosen = purchases if needed is None else purchases - needed
        if isinstance(sigma, Branch):
            return cls(purchases.sum(axis=2), Tree.of(sigma, goods=chosen), needed)
        return cls(purchases.sum(axis=2), Nest.ces(sigma, goods=Group(chosen)), needed)

    def choose(
        self, log_price: Array, population: Array | None = None, shift: Array | None = None
    ) -> "Baskets":
        """Choose goods at these prices, [region, sector] or by buyer too.

        `population` is a ratio, by region. `shift` multiplies what a buyer takes of each good for
        a basket of the benchmark's size, and so changes what that basket holds and costs.
        """
        heads = jnp.ones((len(log_price), 1)) if population is None else population[:, None]
        needs = None
        if self.subsistence is not None:
            price = jnp.exp(by_buyer(log_price))
            needs = self.subsistence * (price * heads[..., None])
        choice = self.preferences.choose(goods=log_price)
        if shift is None:
            return Baskets(self, choice, needs, heads)
        size = jnp.where(self.budget == 0, 1.0, jnp.sum(choice.share("goods") * shift, axis=2))
        return Baskets(self, choice, needs, heads, shift / size[..., None], size)


class Baskets(NamedTuple):
    """The buyers' choices at given prices. P is the price index of what is chosen freely."""

    system: Demand
    choice: NestChoice | TreeChoice
    needs: Array | None
    """Spending on subsistence."""
    heads: Array
    tilt: Array | None = None
    """By how much a shift multiplies each good's share."""
    size: Array | None = None
    """By how much it multiplies the cost of the basket."""

    @property
    def price(self) -> Array:
        """P."""
        return jnp.exp(self.choice.log_price)

    def supernumerary(self, budget: Array) -> Array:
        """Return what is left of each budget after subsistence."""
        budget = with_all_axes(self.system.budget.shape, "the budget", budget)
        return budget if self.needs is None else budget - self.needs.sum(axis=2)

    def purchases(self, budget: Array) -> Array:
        """Return subsistence + new share · (budget − subsistence), by buyer and good."""
        chosen = self.choice.spending("goods", self.supernumerary(budget))
        chosen = chosen if self.tilt is None else chosen * self.tilt
        return chosen if self.needs is None else chosen + self.needs

    def demand(self, budget: Array, part: Array | None = None) -> Array:
        """Return the purchases of all a region's buyers, or a `part` of each, [region, sector]."""
        if self.tilt is not None or part is not None:
            return jnp.sum(self.purchases(budget) * (1 if part is None else part), axis=1)
        chosen = self.choice.demand("goods", self.supernumerary(budget))
        return chosen if self.needs is None else chosen + self.needs.sum(axis=1)

    def real_spending(self, budget: Array, prices: "Baskets | None" = None) -> Array:
        """Return what buys the same utility at other baskets' prices, or at the benchmark's.

        Utility is u = (budget − Σ γ q̂) / P, and its cost is Σ γ q̂ + u P.
        """
        utility, needed = self.supernumerary(budget) / self.price, self.system.subsistence
        if prices is not None:
            utility *= prices.price
            needed = None if prices.needs is None else prices.needs / prices.heads[..., None]
        return utility if needed is None else utility + self.heads * needed.sum(axis=2)

    def cost_of_living(self) -> Array:
        """Return what now buys the benchmark's utility."""
        if self.needs is None:
            return self.system.budget * self.price
        return self.needs.sum(axis=2) / self.heads + self.system.preferences.value * self.price

    def equivalent_variation(self, budget: Array, before: Situation | None = None) -> Array:
        """Return e(old prices, new utility) − old budget. `before` is by default the benchmark."""
        prices, old_budget = (None, self.system.budget) if before is None else before
        return self.real_spending(budget, prices) - old_budget

    def compensating_variation(self, budget: Array, before: Situation | None = None) -> Array:
        """Return new budget − e(new prices, old utility)."""
        budget = with_all_axes(self.system.budget.shape, "the budget", budget)
        if before is None:
            return budget - self.cost_of_living()
        return budget - before[0].real_spending(before[1], self)

    def solvent(self, budget: Array) -> Array:
        """Say which buyers have something left after subsistence, or never bought anything."""
        return (self.supernumerary(budget) > 0) | (self.system.budget == 0)
