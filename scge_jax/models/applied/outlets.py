"""What a sector's output becomes: several products, each for the home market and for export."""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.blocks.block import Block
from scge_jax.blocks.nests import Group, Nest, NestChoice
from scge_jax.core.arrays import divide
from scge_jax.core.model import Model
from scge_jax.models.applied import options


def secondary(make: Any) -> Any:
    """Return a make matrix [region, product, sector] without its diagonal, in NumPy or JAX."""
    return make * ~np.eye(make.shape[1], dtype=bool)


class Outlets(Block):
    """Two transformation frontiers. Either may be absent. Arrays are [region, sector]."""

    make: Nest | None
    """From each sector to the products."""
    destination: Nest | None
    """From each product to home sales and exports."""
    marketed: Array
    """The benchmark sales of each product on which its home price acts."""

    @classmethod
    def calibrate(cls, model: Model, sold: Array, exports: Array | None) -> Self | None:
        """`sold` is each product's sales, of which `exports` follow a price of their own.

        A sector makes what the other sectors leave of its own product.
        """
        make = destination = None
        if model.is_given("make"):
            others = secondary(model.make)
            has_costs = model.value_added.any(axis=1) | model.intermediate.any(axis=1)
            own = has_costs * jnp.maximum(sold - others.sum(axis=2), 0.0)
            made = others + own[..., None] * jnp.eye(sold.shape[1])
            made *= divide(sold, made.sum(axis=2))[..., None]
            sigma = options.elasticity(model, "sigma_make")
            make = Nest.cet(sigma, products=Group(made.swapaxes(1, 2)))
        if exports is not None:
            sold = jnp.where(sold - exports > 1e-13 * sold, sold - exports, 0.0)
            sigma = options.elasticity(model, "sigma_transformation")
            destination = Nest.cet(sigma, home=sold, exports=exports)
        return None if make is None and destination is None else cls(make, destination, sold)

    def choose(self, log_home_price: Array, log_export_price: Array | None) -> "Sold":
        """Maximise revenue: r̂ = CET over products of CET(home price, export price)."""
        log_price, make, destination = log_home_price, None, None
        if self.destination is not None:
            destination = self.destination.choose(home=log_price, exports=log_export_price)
            log_price = destination.log_price
        if self.make is not None:
            make = self.make.choose(products=log_price)
            log_price = make.log_price
        return Sold(log_price, make, destination)


class Sold(NamedTuple):
    """Where the sectors sell, at given prices."""

    log_price: Array
    """log r̂, each sector's revenue for a unit of output."""
    make: NestChoice | None = None
    destination: NestChoice | None = None

    def supply(self, sales: Array, outlet: str) -> Array:
        """Return the value of each product that is offered at "home", or as "exports"."""
        products = sales if self.make is None else self.make.demand("products", sales)
        return products if self.destination is None else self.destination.spending(outlet, products)
