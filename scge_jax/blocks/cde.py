"""Hanoch's demand system with constant differences of elasticities (CDE)."""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block, with_all_axes
from scge_jax.blocks.ces import relative_growth
from scge_jax.core.arrays import divide


class Cde(Block):
    """Demand whose utility û follows from Σ (s / b) ((û^g p̂ / ŷ)^b − 1) = 0.

    s is a good's benchmark share, b its substitution parameter, g its expansion parameter and ŷ
    spending for each head. At b = 0 and g = 1 it is Cobb-Douglas. Utility has no closed form, so
    it is one of the model's unknowns, and `gap` is its equation. The last axis lists the goods.

        basket = Cde.calibrate(purchases, b, g).choose(log_price, log_spending, log_utility)
        basket.gap, basket.share, basket.elasticity
    """

    share: Array
    substitution: Array
    expansion: Array

    @classmethod
    def calibrate(cls, purchases: Any, substitution: Any, expansion: Any) -> Self:
        """Calibrate to benchmark purchases."""
        purchases = jnp.asarray(purchases, float)
        return cls(
            divide(purchases, purchases.sum(axis=-1, keepdims=True)),
            with_all_axes(purchases.shape, "the substitution parameter", substitution),
            with_all_axes(purchases.shape, "the expansion parameter", expansion),
        )

    @property
    def elasticity(self) -> Array:
        """Σ s g, the benchmark's elasticity of spending with respect to utility."""
        return jnp.sum(self.share * self.expansion, axis=-1)

    def choose(self, log_price: Any, log_spending: Array, log_utility: Array) -> "CdeChoice":
        """Choose goods at these log ratios. Spending and utility are for each head."""
        real_price = log_price - log_spending[..., None]
        level = real_price + self.expansion * log_utility[..., None]
        power = self.substitution * level
        weight = self.share * jnp.exp(power)
        total = weight.sum(axis=-1, keepdims=True)
        return CdeChoice(
            gap=jnp.sum(self.share * level * relative_growth(power), axis=-1),
            share=(share := weight / total),
            log_quantity=power - jnp.log(total) - real_price,
            elasticity=jnp.sum(share * self.expansion, axis=-1),
        )


class CdeChoice(NamedTuple):
    """What is bought at given prices, spending and utility."""

    gap: Array
    """It is 0 at the utility that the spending buys."""
    share: Array
    """New budget shares, in proportion to s (û^g p̂ / ŷ)^b."""
    log_quantity: Array
    """For each head."""
    elasticity: Array
    """Of spending with respect to utility: Σ new share · g."""
