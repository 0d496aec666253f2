"""A matrix-free linear solve: BiCGStab, preconditioned on the right.

It keeps five vectors and no basis. That matters under `vmap`, where a loop copies all that it
carries on every turn, and for cheap Jacobians, where orthogonalising would cost more than the
products do.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from scge_jax.solver.system import LinearMap


class _State(NamedTuple):
    solution: Array
    remainder: Array
    direction: Array
    overlap: Array
    size: Array
    products: Array


def _ratio(top: Array, bottom: Array) -> Array:
    return jnp.where(bottom == 0, 0.0, top / bottom)


def bicgstab(
    product: LinearMap, precondition: LinearMap, target: Array, accuracy: Array | float, most: int
) -> tuple[Array, Array]:
    """Solve A x = target until ‖target − A x‖ ≤ accuracy · ‖target‖, in `most` products.

    Returns x and the products used. It stops early at a breakdown, and its running remainder can
    drift from the true one, so the caller judges x.
    """
    scale = jnp.max(jnp.abs(target))
    scale = jnp.where(scale > 0, scale, 1.0)  # Squares of tiny or huge targets leave the range.
    shadow = target / scale
    size = shadow @ shadow
    enough = accuracy**2 * size

    def unfinished(state: _State) -> Array:
        return (state.size > enough) & (state.overlap != 0) & (state.products < most)

    def advance(state: _State) -> _State:
        first = precondition(state.direction)
        first_image = product(first)
        alpha = _ratio(state.overlap, (jnp.stack([shadow, first_image]) @ first_image)[0])
        halfway = state.remainder - alpha * first_image
        second = precondition(halfway)
        second_image = product(second)
        # XLA runs a product with a few rows as one kernel, and a dot of two vectors as four.
        rows = jnp.stack([shadow, halfway, second_image])
        with_halfway, with_image = rows @ halfway, rows @ second_image
        omega = _ratio(with_image[1], with_image[2])
        remainder = halfway - omega * second_image
        overlap = with_halfway[0] - omega * with_image[0]
        beta = _ratio(overlap * alpha, state.overlap * omega)
        return _State(
            solution=state.solution + alpha * first + omega * second,
            remainder=remainder,
            direction=remainder + beta * (state.direction - omega * first_image),
            overlap=overlap,
            size=with_halfway[1] - omega * with_image[1],
            products=state.products + 2,
        )

    start = _State(0 * shadow, shadow, shadow, size, size, jnp.int32(0))
    end = lax.while_loop(unfinished, advance, start)
    return end.solution * scale, end.products
