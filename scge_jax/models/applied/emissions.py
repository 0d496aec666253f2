"""Emissions, their price, and a cap whose permits all regions trade."""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block, shock
from scge_jax.core.arrays import divide
from scge_jax.core.model import Model
from scge_jax.models.applied.tables import EMISSIONS


class Emitted(NamedTuple):
    """Emissions by source, in the unit of the coefficients."""

    output: Any
    """[region, sector]."""
    inputs: Any
    """[region, sector, input]."""
    final: Any
    """[region, buyer, sector]."""

    def total(self) -> Array:
        """Return those of all regions."""
        return sum(map(jnp.sum, self), jnp.float64(0))


class Emissions(Block):
    """The price of a unit is price level · (emission_price + the price of a permit).

    The unknown z of a cap stands for both sides of its complementarity: the permit costs
    `unit` · max(z, 0), and log(cap / emissions) = max(−z, 0).
    """

    per_output: Array
    benchmark: Array
    unit: Array
    """The price at which the benchmark's emissions would cost a tenth of final demand."""
    price: Array = shock()
    log_cap: Array = shock()

    @classmethod
    def calibrate(cls, model: Model, sales: Array, others: Array, income: Array) -> Self:
        """`others` is the sum of the benchmark's emissions from inputs and from consumption."""
        per_output = (sales > 0) * model.emission_per_output
        total = jnp.sum(per_output * sales) + others
        unit = divide(0.1 * income.sum(), total)
        return cls(per_output, total, unit, model.emission_price, jnp.log(model.emission_cap))

    def permit_price(self, log: Any) -> Array:
        """In units of the price level. It is 0 without a cap, and where that does not bind."""
        tightness = getattr(log, "permit", 0.0)
        return self.unit * jnp.where(tightness >= 0, tightness, 0.0)

    def permit_market(self, log: Any, emitted: Emitted) -> Array:
        """Return the gap in the cap's equation."""
        slack = self.log_cap - jnp.log(divide(emitted.total(), self.benchmark, 1.0))
        return slack + jnp.where(log.permit >= 0, 0.0, log.permit)


def are_counted(model: Model) -> bool:
    """Say whether the model has coefficients of emissions."""
    return any(map(model.is_given, EMISSIONS))
