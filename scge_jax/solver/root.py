"""The way into the solver: the root of any system, by the method that suits it."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.solver.chain import Chain
from scge_jax.solver.complementarity import Complementarity
from scge_jax.solver.continuation import continuation
from scge_jax.solver.descent import descend, is_dense
from scge_jax.solver.implicit import differentiable, nan_unless
from scge_jax.solver.interior import interior_point
from scge_jax.solver.system import Options, Report, System

_STEPS_IN_BATCH = 12
"""A batch runs as long as its slowest member, so one that needs more is solved on its own."""


class Base(NamedTuple):
    """What the members of a batch take from the solved system that they vary."""

    start: Array
    """That system's own first guess."""
    preconditioner: Partial | None

    @classmethod
    def at(cls, system: System, root: Array) -> "Base":
        """Return it for a system at its root."""
        own = isinstance(system, Chain) or is_dense(Options(), root.size)
        return cls(system.start(), None if own else system.linearize(root).preconditioner())


def find_root(
    system: System, guess: Array | None, options: Options, base: Base | None = None
) -> tuple[Array, Array, Report]:
    """Return the root, which is NaN after a failure, where the search ended, and a report.

    The search is never differentiated, only its root. With a `base`, whose root is the guess, it
    is Gauss-Newton alone: in a batch, all members would wait for one continuation.
    """
    if isinstance(system, Chain):
        return _solve_recursive(system, lax.stop_gradient(guess), options)
    fixed, start = lax.stop_gradient((system, guess))
    if base is not None and start is not None:
        if not fixed.linear:  # A shock moves the root about as far as it moves the first guess.
            start += fixed.start() - base.start
        start = jnp.where(fixed.needs_presolve(), jnp.nan, start)
        limits = options.tolerance, _STEPS_IN_BATCH, is_dense(options, start.size)
        end, report = descend(fixed.prepared(), start, *limits, base.preconditioner)
    elif isinstance(fixed, Complementarity):
        end, report = interior_point(fixed, start, options)
    else:
        end, report = continuation(fixed, start, options)
    # A NaN root ends every later search and derivative solve at its first step.
    return differentiable(system, nan_unless(end, report.status == 0), options), end, report


def _solve_recursive(
    chain: Chain, start: Array | None, options: Options
) -> tuple[Array, Array, Report]:
    """Solve each link from `start`, or from where the one before ended. Report a first failure."""
    states, cold = chain.split(lax.stop_gradient(chain.start()))
    guesses = jnp.full_like(cold, jnp.nan) if start is None else chain.split(start)[1]

    def solve_link(before: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[Any, Any]:
        (state, last), (number, guess) = before, row
        link = chain.link(number, state)
        root, end, report = find_root(link, jnp.where(jnp.isfinite(guess), guess, last), options)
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
