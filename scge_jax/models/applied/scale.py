"""Economies of scale: external ones, and those of variety under monopolistic competition."""

from dataclasses import dataclass

from jax import Array

from scge_jax.solver.system import pytree


@pytree
@dataclass(frozen=True)
class Scale:
    """How a sector's size n̂, the ratio of its inputs, lowers its costs. [region, sector].

    Productivity rises by n̂^elasticity. Under monopolistic competition n̂ is also the ratio of the
    number of firms, and buyers value that as a cut in the delivered price by n̂^(−markup).
    """

    elasticity: Array
    markup: Array
    held: Array | None = None
    """Log sizes to use in place of the true ones. The stability test moves them by itself."""

    def log_size(self, log_output: Array, log_productivity: Array) -> Array:
        """Return log n̂, from output = productivity · n̂^(1 + elasticity)."""
        if self.held is not None:
            return self.held
        return (log_output - log_productivity) / (1 + self.elasticity)
