"""The compile policy. Every program of the package is compiled through `program`."""

import enum
import math
import os
from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any, TypeVar, cast

import jax
from jax.core import Tracer as Tracer
from jax.extend import core

from scge_jax.xla import kernel

F = TypeVar("F", bound=Callable[..., Any])

QUICK = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
"""These compile about three times faster. The code runs 1.5 times slower on tiny arrays, and up
to five times on large ones."""
QUICK_FLAGS = " ".join(f"--{name}={str(value).lower()}" for name, value in QUICK.items())
"""The same, as XLA_FLAGS takes them."""


class Workload(float, enum.Enum):
    """How much a program runs. It gets quick code while no array has more cells than this."""

    ONE_PASS = math.inf
    ONE_COMMAND = 40_000
    FEW_SOLVES = 20_000
    MANY_SOLVES = 1_000
    UNLIMITED = 0


_longest_workload, _stores_programs = Workload.UNLIMITED, False

with jax.core.eval_context():
    _UNTRACED = core.get_opaque_trace_state()


def at_top() -> bool:
    """Say whether no JAX transformation is under way."""
    return core.get_opaque_trace_state() == _UNTRACED


def set_policy(*, brief: bool = False, store: bool = False) -> None:
    """Say what is known of the work to come, in all threads. The defaults restore the library's.

    Args:
        brief: No program runs for longer than one command. A user's XLA_FLAGS overrule this.
        store: Keep the traces of programs with an `outline` beside the compiled code.
    """
    global _longest_workload, _stores_programs
    brief = brief and "XLA_FLAGS" not in os.environ
    _longest_workload = Workload.ONE_COMMAND if brief else Workload.UNLIMITED
    _stores_programs = store


def program(
    workload: Workload = Workload.UNLIMITED,
    *,
    one_kernel: bool = False,
    outline: Callable[[Any], Any] | None = None,
) -> Callable[[F], F]:
    """Return a `jit` that chooses its code by the largest array in the first argument.

    Positional parameters are traced, and keyword-only ones are static. JAX takes compiler options
    only at the top, so under a transformation it is a plain `jit`.

    Args:
        one_kernel: Build a small program as one kernel, if XLA can.
        outline: For a program whose trace is worth keeping between runs (see `set_policy`): given
            the first argument, it returns a pytree with the structure of the program's output.
    """

    def decorate(function: Any) -> Any:
        code, defaults = function.__code__, function.__defaults__ or ()
        names = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]
        plain = jax.jit(function, static_argnames=names)
        not_one_kernel: list[Any] = []

        @wraps(function)
        def fused(*arguments: Any, **static: Any) -> Any:
            return kernel.in_one_kernel(partial(plain, **static), *arguments)

        @cache
        def version(quick: bool, fuse: bool) -> tuple[Any, dict[str, Any]]:
            options = (QUICK if quick else {}) | (kernel.OPTIONS if fuse else {})
            traced = fused if fuse else function
            return jax.jit(traced, static_argnames=names, compiler_options=options), options

        def run(arguments: Any, static: Any, quick: bool, fuse: bool) -> Any:
            compiled, options = version(quick, fuse)
            if outline and _stores_programs:
                from scge_jax.xla.caches import stored_leaves  # It needs JAX's private modules.

                traced = partial(fused if fuse else plain, **static)
                key = function.__module__, function.__name__, fuse, _signature(arguments, static)
                if leaves := stored_leaves(traced, arguments, key, options):
                    return jax.tree.unflatten(jax.tree.structure(outline(arguments[0])), leaves)
            return compiled(*arguments, **static)

        @wraps(function)
        def call(*arguments: Any, **static: Any) -> Any:
            # To `jit`, a call that leaves out a default is another program.
            arguments += defaults[len(arguments) + len(defaults) - code.co_argcount :]
            static = (function.__kwdefaults__ or {}) | static
            most = max(workload, _longest_workload)
            if not (most or one_kernel) or not at_top():
                return plain(*arguments, **static)
            cells = max((leaf.size for leaf in jax.tree.leaves(arguments[0])), default=1)
            fuse = one_kernel and cells <= kernel.MOST_CELLS
            if fuse and not (not_one_kernel and _signature(arguments, static) in not_one_kernel):
                try:
                    return run(arguments, static, cells <= most, True)
                except jax.errors.JaxRuntimeError:  # XLA does not promise to build one kernel.
                    not_one_kernel.append(_signature(arguments, static))
            return run(arguments, static, cells <= most, False)

        return call

    return cast(Callable[[F], F], decorate)


def _signature(arguments: Any, static: dict[str, Any]) -> tuple[Any, ...]:
    """Return all that tells one call's program from another's: everything but the numbers."""
    leaves, tree = jax.tree.flatten(arguments)
    return tree, [(leaf.shape, leaf.dtype.name) for leaf in leaves], sorted(static.items())
