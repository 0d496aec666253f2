"""Systems that are solved one after another in a single `scan`, each from the state before it."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from scge_jax.solver.continuation import continuation
from scge_jax.solver.implicit import differentiable, poison
from scge_jax.solver.system import Options, Report, System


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


def solve_recursive(
    chain: Chain, start: Array | None, tolerance: Array | float, options: Options
) -> tuple[Array, Array, Report]:
    """Return the differentiable root, where the searches ended, and a report of any first failure.

    A link starts from `start`, or else where the one before it ended.
    """
    states, cold = chain.split(lax.stop_gradient(chain.start()))
    guesses = jnp.full_like(cold, jnp.nan) if start is None else chain.split(start)[1]

    def solve_link(before: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[Any, Any]:
        (state, last), (number, guess) = before, row
        link = chain.link(number, state)
        guess = lax.stop_gradient(jnp.where(jnp.isfinite(guess), guess, last))
        end, report = continuation(lax.stop_gradient(link), guess, tolerance, options)
        root = differentiable(link, poison(end, report.status == 0), options)
        joined = jnp.concatenate([state, root]), lax.stop_gradient(jnp.concatenate([state, end]))
        return (chain.advance(number, state, link, root), end), (*joined, report)

    rows = jnp.arange(chain.count()), guesses
    _, (roots, ends, reports) = lax.scan(solve_link, (chain.first_state(), cold[0]), rows)
    failed = reports.status != 0
    decisive = jnp.where(failed.any(), failed.argmax(), reports.error.argmax())
    report = jax.tree.map(lambda each: each[decisive], reports)
    report = report._replace(
        worst=(decisive * roots.shape[1] + states.shape[1] + report.worst).astype(jnp.int32),
        steps=reports.steps.sum(dtype=jnp.int32),
        products=reports.products.sum(dtype=jnp.int32),
    )
    return roots.ravel(), ends.ravel(), report
