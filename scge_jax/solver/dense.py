"""Dense linear solves by LU, for small systems."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import lu_factor, lu_solve
from jax.tree_util import Partial

from scge_jax.solver.krylov import LinearMap


def matrix_of(product: LinearMap, size: int) -> Array:
    """Return the matrix of a linear map."""
    return jax.vmap(product, out_axes=1)(jnp.eye(size))


def factorise(matrix: Array) -> Partial:
    """Return the map b → matrix⁻¹ b."""
    return Partial(lu_solve, lu_factor(matrix))


def inverse(matrix: Array) -> Array:
    """Return the inverse of a matrix."""
    return jnp.linalg.inv(matrix)
