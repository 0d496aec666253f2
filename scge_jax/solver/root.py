"""The way into the solver: the root of any system, by the method that suits it."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial

from scge_jax.solver.chain import Chain
from scge_jax.solver.complementarity import Complementarity
from scge_jax.solver.continuation import continuation
from scge_jax.solver.descent import accelerate, descend, is_dense
from scge_jax.solver.implicit import differentiable, nan_unless
from scge_jax.solver.interior import interior_point
from scge_jax.solver.system import Options, Report, Search, Status, System

_STEPS_IN_BATCH, _STEPS_ALONE = 12, 30
"""A batch runs as long as its slowest member, so one that needs more is solved on its own."""
_QUASI_NEWTON_STEPS = 6
"""That count as one of Newton's, in those limits."""


class Base(NamedTuple):
    """What the members of a batch take from the solved system that they vary."""

    start: Array
    """That system's own first guess."""
    preconditioner: Partial | None
    inverse: Partial | None
    predicted: Array | None = None
    """True if each member's guess already allows for its shock."""

    @classmethod
    def at(cls, system: System, root: Array) -> "Base":
        """Return it for a system at its root."""
        if isinstance(system, Chain) or is_dense(Options(), root.size):
            return cls(system.start(), None, None)
        if (inverse := system.approximate_inverse(root)) is not None:
            return cls(system.start(), None, inverse)
        return cls(system.start(), system.linearize(root).preconditioner(), None)


def find_root(
    system: System, guess: Array | None, options: Options, base: Base | None = None
) -> tuple[Array, Array, Report]:
    """Return the root, which is NaN after a failure, where the search ended, and a report.

    The search is never differentiated, only its root. With a `base`, whose root is the guess, the
    search is direct: in a batch, all members would wait for one continuation.
    """
    if isinstance(system, Chain):
        return _solve_recursive(system, lax.stop_gradient(guess), options)
    fixed, start = lax.stop_gradient((system, guess))
    if options.search is Search.NONE and start is not None:
        end, report = start, Report.initial()._replace(status=jnp.int32(Status.CONVERGED))
    elif base is not None and start is not None:
        start += 0.0 if fixed.linear else _shift(fixed, base)
        end, report = _directly(fixed, start, options, base)
    elif isinstance(fixed, Complementarity):
        end, report = interior_point(fixed, start, options)
    elif options.search is Search.DIRECT:
        cold = fixed.start()
        start = cold if start is None else jnp.where(jnp.isfinite(start), start, cold)
        end, report = _directly(fixed, start, options, None)
    else:
        end, report = continuation(fixed, start, options)
    # A NaN root ends every later search and derivative solve at its first step.
    root = nan_unless(end, report.status == 0)
    return differentiable(system, root, is_dense(options, root.size)), end, report


def _shift(system: System, base: Base) -> Array:
    """A shock moves the root about as far as it moves the first guess."""
    if base.predicted is None:
        return system.start() - base.start
    unpredicted = partial(_shift, system, base._replace(predicted=None))
    return lax.cond(base.predicted, lambda: jnp.zeros_like(base.start), unpredicted)


def _directly(
    system: System, start: Array, options: Options, base: Base | None
) -> tuple[Array, Report]:
    """Take quasi-Newton steps if the system has an approximate inverse, and else Newton's."""
    start, dense = jnp.where(system.needs_presolve(), jnp.nan, start), is_dense(options, start.size)
    steps, inverse = _STEPS_ALONE if base is None else _STEPS_IN_BATCH, base and base.inverse
    if base is None and options.method == "auto" and not dense:
        inverse = system.approximate_inverse(start)
    if inverse:
        most = jnp.minimum(options.max_steps, _QUASI_NEWTON_STEPS * steps)
        return accelerate(system, start, options.tolerance, most, inverse)
    limits = options.tolerance, jnp.minimum(options.max_steps, steps)
    return descend(system.prepared(), start, *limits, dense, base and base.preconditioner)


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
