"""The quantity block with foreign trade, with absent owners, or with regions that do not trade."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.models.ando_meng.quantities import Quantities, correct_regions
from scge_jax.solver.dense import inverse
from scge_jax.solver.system import Linearization, LinearMap, System, pytree

_SMALL = 1e-4
"""Markets below this part of the average one are held to its size, since they may be empty."""


class Groups(NamedTuple):
    """The groups of regions that keep all of their money among themselves."""

    together: Array
    """[region, region]: 1 if both are in one such group."""
    size: Array
    """By region, its group's part of all sales; 0 for a region whose money drains away."""

    @classmethod
    def of(cls, pays: Array, labor: Array) -> "Groups":
        """Find the groups. No equation compares their sizes, so these follow their labour."""
        reach = pays | jnp.eye(len(labor), dtype=bool)
        for _ in range(math.ceil(math.log2(len(labor)))):
            reach = (1.0 * reach) @ (1.0 * reach) > 0
        lasts = jnp.all(reach.T | ~reach, axis=1)
        together = 1.0 * (reach & lasts[:, None])
        return cls(together, together @ labor / jnp.sum(lasts * labor))

    def isolated(self) -> Array:
        """Return, by region, whether it is in one group of several."""
        members = self.together.sum(axis=1)
        return (members > 0) & (members < jnp.sum(members > 0))


@pytree
@dataclass(frozen=True)
class Circuit(System):
    """S = M S + exports, for sales S [region, activity].

    A closed system is an equation short in each group of regions, so S adds up to the group's
    size. Imports leak from an open one, which is therefore regular, and S is in money. There the
    gap in foreign trade joins every market's, or it could hide where that trade is small.
    """

    linear: ClassVar[bool] = True

    flow: Quantities
    exports: Array | None
    """[region, activity], flat."""
    groups: Groups | None = None
    """None if all regions are one group."""

    def demand(self, sales: Array) -> Array:
        """Return the sales that S gives rise to."""
        at_home = self.flow.demand(sales)
        return at_home if self.exports is None else at_home + self.exports

    def start(self) -> Array:
        """Spend equal sales once, on the scale at which imports would pay for exports."""
        sales = self.flow.start()
        if self.exports is None:
            return sales
        return self.demand(sales * self.exports.sum() / self.flow.imported(sales).sum())

    def residual(self, unknowns: Array) -> Array:
        """Return each market's gap over its size. The size is held fixed in derivatives."""
        return self.linearize(unknowns).residual

    def linearize(self, unknowns: Array) -> Linearization:
        """Return `residual` and its Jacobian."""
        demand = self.demand(unknowns)
        size = lax.stop_gradient(jnp.maximum(jnp.abs(unknowns), jnp.abs(demand)))
        size += _SMALL * size.mean()

        def product(step: Array) -> Array:
            return (step - self.flow.demand(step)) / size + self._totals(step, 0.0)

        residual = (unknowns - demand) / size + self._totals(unknowns, 1.0)
        return Linearization(residual, lambda: product, lambda: self._preconditioner(product, size))

    def step_limit(self) -> float:
        """A linear system needs no cap."""
        return jnp.inf

    def _totals(self, sales: Array, whole: float) -> Array:
        """Return imports over exports, or the sales of each market's group, less its target."""
        if self.exports is not None:
            return self.flow.imported(sales).sum() / self.exports.sum() - whole
        if self.groups is None:
            return sales.sum() - whole
        by_region = sales.reshape(self.flow.value_added_share.shape)
        gap = self.groups.together @ by_region.sum(axis=1) - whole * self.groups.size
        return jnp.repeat(gap, by_region.shape[1])

    def _preconditioner(self, product: LinearMap, size: Array) -> Partial:
        """Undo the scaling of the rows, and solve between regions, where money moves slowly."""
        by_region = size.reshape(self.flow.value_added_share.shape)
        total, identity = by_region.sum(axis=1), jnp.eye(len(by_region))

        def column(region: Array) -> Array:
            gaps = product((by_region * region[:, None]).ravel()).reshape(by_region.shape)
            return jnp.sum(by_region * gaps, axis=1) / total

        between = jax.vmap(column, out_axes=1)(identity)
        return Partial(correct_regions, by_region, (inverse(between) - identity) / total)
