"""The economic building blocks from which the models are written, with their fast derivatives.

Each is calibrated to benchmark values, and then answers the log ratios of prices. All of it is
Python that runs while JAX traces a model, so what a model does not use adds nothing to its program.
"""

from scge_jax.blocks.armington import Armington
from scge_jax.blocks.cde import Cde
from scge_jax.blocks.demand import Demand
from scge_jax.blocks.distribution import Distribution
from scge_jax.blocks.institutions import Institutions, Receipts
from scge_jax.blocks.margins import Margin
from scge_jax.blocks.nests import Group, Nest
from scge_jax.blocks.taxes import Tax
from scge_jax.blocks.trees import Branch, Tree

__all__ = [
    "Armington",
    "Branch",
    "Cde",
    "Demand",
    "Distribution",
    "Group",
    "Institutions",
    "Margin",
    "Nest",
    "Receipts",
    "Tax",
    "Tree",
]
