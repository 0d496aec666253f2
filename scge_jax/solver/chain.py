"""Systems that are solved one after another in a single `scan`, each from the state before it."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from scge_jax.solver.system import System


class Chain(System):
    """Links of one shape. The unknowns are, link by link, its state and then its own unknowns."""

    def count(self) -> int:
        """Return the number of links."""
        raise NotImplementedError

    def first_state(self) -> Array:
        """Return the vector that the first link is built on."""
        raise NotImplementedError

    def link(self, number: Any, state: Array) -> System:
        """Return one link's equations."""
        raise NotImplementedError

    def advance(self, number: Array, state: Array, link: Any, root: Array) -> Array:
        """Return the next link's state."""
        raise NotImplementedError

    def start(self) -> Array:
        """Return the first link's state and start, for every link."""
        state = self.first_state()
        return jnp.tile(jnp.concatenate([state, self.link(0, state).start()]), self.count())

    def split(self, unknowns: Array) -> tuple[Array, Array]:
        """Return the states and the links' own unknowns, each with a row for every link."""
        rows, width = unknowns.reshape(self.count(), -1), self.first_state().size
        return rows[:, :width], rows[:, width:]

    def residual(self, unknowns: Array) -> Array:
        """Return, link by link, the gap in its state and its own gaps."""

        def gaps(expected: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            number, state, root = row
            link = self.link(number, state)
            own = jnp.concatenate([state - expected, link.residual(root)])
            return self.advance(number, state, link, root), own

        rows = jnp.arange(self.count()), *self.split(unknowns)
        return lax.scan(gaps, self.first_state(), rows)[1].ravel()
