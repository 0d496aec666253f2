"""Markets for labour and capital. Arrays are [region, activity]."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from scge_jax.core.arrays import divide
from scge_jax.solver.system import pytree, static

MOBILITY = {"fixed": (), "sectors": (1,), "regions": (0,), "everywhere": (0, 1)}
"""Each kind of mobility, with the axes along which the factor moves."""


@pytree
@dataclass(frozen=True)
class Factor:
    """One factor. Its owners stay where they are, wherever it goes to work."""

    cost_share: Array
    owned: Array
    mobility: str = static()

    @property
    def crosses_regions(self) -> bool:
        """Say whether it can earn in one region for owners in another."""
        return 0 in MOBILITY[self.mobility]

    def price(self, sales: Array) -> Array:
        """Return Σ α S / Σ owned, over the cells that make one market (29)."""
        paid, axes = self.cost_share * sales, MOBILITY[self.mobility]
        if not axes:
            return paid / self.owned
        pooled = paid.sum(axes, keepdims=True) / self.owned.sum(axes, keepdims=True)
        return jnp.broadcast_to(pooled, sales.shape)

    def employed(self, sales: Array) -> Array:
        """Return α S / price (8)."""
        return divide(self.cost_share * sales, self.price(sales))


def income(factors: tuple[Factor, Factor], sales: Array) -> Array:
    """Return W = Σ wage · L + rent · K (30), over what each region owns."""
    labor, capital = factors
    if not labor.crosses_regions and not capital.crosses_regions:
        return jnp.sum((labor.cost_share + capital.cost_share) * sales, axis=1)
    return jnp.sum(labor.price(sales) * labor.owned + capital.price(sales) * capital.owned, axis=1)
