"""The compile policy. Every program of the package is compiled through `program`.

Most programs run for milliseconds and take seconds to compile. So each starts as quick code.
Once that has run for longer than it took to build, a thread compiles tuned code in its place.
Both are kept on disk, and the next process starts with the better one.
"""

import enum
import gc
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial, wraps
from typing import Any, TypeVar, cast

import jax
from jax._src import config
from jax.core import Tracer as Tracer
from jax.extend import core

from scge_jax.activity import doing, name_at_exit
from scge_jax.errors import InputError, unknown, without_notes
from scge_jax.xla import caches, kernel

F = TypeVar("F", bound=Callable[..., Any])

QUICK: dict[str, Any] = {"xla_backend_optimization_level": 0}
"""These compile several times faster. The code runs up to five times slower."""
if jax.__version_info__ < (0, 11):
    QUICK["xla_cpu_use_fusion_emitters"] = False
QUICK_FLAGS = " ".join(f"--{name}={str(value).lower()}" for name, value in QUICK.items())
"""The same, as XLA_FLAGS takes them."""

_POLICIES = ("auto", "quick", "tuned")
_PATIENCE = 2.0
"""Tuning begins when quick code has run for this many times as long as it took to compile."""
_TUNER = "scge-jax tuning"


class Workload(float, enum.Enum):
    """How much one call does. It starts on quick code while no array has more cells than this."""

    ONE_PASS = math.inf
    FEW_SOLVES = 500_000
    MANY_SOLVES = 5_000


with jax.core.eval_context():
    _UNTRACED = core.get_opaque_trace_state()


def at_top() -> bool:
    """Say whether no JAX transformation is under way."""
    return core.get_opaque_trace_state() == _UNTRACED


def is_tuning() -> bool:
    """Say whether a thread is compiling, which Python waits for before it exits."""
    return any(thread.name == _TUNER for thread in threading.enumerate())


def program(
    workload: Workload = Workload.FEW_SOLVES, *, one_kernel: bool = False, of: str = "equations"
) -> Callable[[F], F]:
    """Return a `jit` that follows the compile policy.

    Positional parameters are traced, and keyword-only ones are static. An argument whose class has
    the property `_for_compiling` is replaced by that. Under a transformation, or on any device but
    a single CPU, it is a plain `jit`.

    Args:
        one_kernel: Tune a small program as one kernel, if XLA can.
        of: What it works out, for the message that a long compilation gives.
    """

    def decorate(function: Any) -> Any:
        code = function.__code__
        names = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]
        plain = jax.jit(function, static_argnames=names)
        builds: dict[Any, _Build] = {}

        @wraps(function)
        def call(*arguments: Any, **static: Any) -> Any:
            if not at_top():
                return plain(*arguments, **static)
            shared = [
                a._for_compiling if hasattr(type(a), "_for_compiling") else a for a in arguments
            ]
            if not _on_one_cpu() or config.disable_jit.value:
                return plain(*shared, **static)
            leaves, tree = jax.tree.flatten(shared)
            key = tree, tuple(map(_type_of, leaves)), tuple(static.items())
            if (build := builds.get(key)) is None:
                build = builds.setdefault(key, _Build(function, key, workload, one_kernel, of))
            return build(leaves)

        return call

    return cast(Callable[[F], F], decorate)


@cache
def _on_one_cpu() -> bool:
    return [device.platform for device in jax.devices()] == ["cpu"]


def _type_of(leaf: Any) -> tuple[tuple[int, ...], Any]:
    kind = getattr(leaf, "aval", None) or jax.typeof(leaf)
    return kind.shape, kind.dtype


def _policy() -> str:
    if (chosen := os.environ.get("SCGE_COMPILE", "").casefold() or "auto") not in _POLICIES:
        raise InputError(unknown("SCGE_COMPILE", chosen, _POLICIES))
    return chosen


@contextmanager
def _without_collection() -> Iterator[None]:
    """Tracing makes many lasting objects, which the collector would look through many times."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Build:
    """One program for one set of shapes and static arguments, with the best code that it has."""

    def __init__(
        self, function: Any, key: Any, workload: Workload, one_kernel: bool, of: str
    ) -> None:
        self.function, self.key, self.of = function, key, of
        cells = max((math.prod(shape) for shape, _ in key[1]), default=1)
        self.one_kernel, policy = one_kernel and cells <= kernel.MOST_CELLS, _policy()
        self.tiers = {"quick": ["quick"], "tuned": ["tuned"]}.get(
            policy, ["tuned", "quick"] if cells <= workload else ["tuned"]
        )
        """Those that will do, the best first. If none is kept, the last is compiled."""
        self.code: caches.Code | None = None
        self.seconds_left = math.inf
        """For which the quick code may still run before it is tuned."""
        self.lock = threading.Lock()

    def __call__(self, leaves: list[Any]) -> Any:
        code = self.code or self._first_code()
        if self.seconds_left == math.inf:
            return code.outputs.unflatten(code.run(*leaves))
        started, found = time.perf_counter(), jax.block_until_ready(code.run(*leaves))
        with self.lock:
            self.seconds_left -= time.perf_counter() - started
            if self.seconds_left < 0:
                self.seconds_left = math.inf
                # Python may crash if it exits under a thread that is in XLA, so it waits for this.
                (tuner := threading.Thread(target=self._tune, name=_TUNER, daemon=False)).start()
                name_at_exit(tuner, "Compiling faster code, which the next run will start with")
        return code.outputs.unflatten(found)

    def _first_code(self) -> caches.Code:
        with self.lock:
            if self.code is None:
                for tier in self.tiers:
                    if code := caches.load_call(self._call(tier), len(self.key[1])):
                        break
                else:
                    with doing(f"Compiling the model's {self.of}, once for this size of model"):
                        code = self._compiled(tier)
                self.seconds_left = (
                    math.inf if tier == self.tiers[0] else _PATIENCE * max(code.seconds, 0.1)
                )
                self.code = code
            return self.code

    def _tune(self) -> None:
        with without_notes():
            self.code = self._compiled("tuned")

    def _call(self, tier: str) -> tuple[Any, ...] | None:
        """Describe the call, if its name tells what it does. That of a closure does not."""
        module, name = self.function.__module__, self.function.__qualname__
        is_named = module.startswith("scge_jax.") and name.isidentifier()
        return (module, name, self.key, tier) if is_named else None

    def _compiled(self, tier: str) -> caches.Code:
        if tier == "tuned" and self.one_kernel:
            try:
                return self._built(tier, kernel.OPTIONS, fused=True)
            except jax.errors.JaxRuntimeError:  # XLA does not promise to build one kernel.
                pass
        return self._built(tier, QUICK if tier == "quick" else {}, fused=False)

    def _built(self, tier: str, options: dict[str, Any], fused: bool) -> caches.Code:
        (tree, types, static), outputs = self.key, []
        function = partial(self.function, **dict(static))

        def flat(*leaves: Any) -> list[Any]:
            arguments = tree.unflatten(leaves)
            found = kernel.in_one_kernel(function, *arguments) if fused else function(*arguments)
            outputs.append(jax.tree.structure(found))
            return jax.tree.leaves(found)

        flat.__name__ = self.function.__name__
        # Only profilers read the lines of Python in compiled code, and writing them there is slow.
        with (
            config.traceback_in_locations_limit(0),
            config.include_full_tracebacks_in_locations(False),
            _without_collection(),
        ):
            # With every argument in its text, a program cannot pass for one that reads others.
            whole = jax.jit(flat, keep_unused=True)
            lowered = whole.lower(*(jax.ShapeDtypeStruct(*each) for each in types))
        return caches.compiled(lowered, options, outputs[0], self._call(tier))
