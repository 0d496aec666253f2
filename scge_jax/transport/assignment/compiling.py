"""Compiling with Numba, and keeping the code between runs."""

import contextlib
from collections.abc import Callable
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    """Numba's own cache raises for a damaged file in every run, and for a full disk."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return kept code, or forget it if it is damaged, so that it is compiled and kept anew."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Reading a damaged pickle can raise nearly anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Keep code, if there is room for it."""
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def compiled(function: Callable) -> Any:
    """Return a function that Numba compiles on first use, and that runs without the GIL."""
    dispatcher: Any = numba.njit(function, nogil=True, error_model="numpy")
    with contextlib.suppress(RuntimeError):  # There is no folder in which to keep compiled code.
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher


@cache
def compiled_module(module: ModuleType) -> Any:
    """Return a copy of a module in which each function is `compiled`, and calls the others so."""
    copy = ModuleType(module.__name__)
    vars(copy).update(vars(module))
    for name, function in vars(module).items():
        if isinstance(function, FunctionType) and function.__module__ == module.__name__:
            setattr(copy, name, compiled(FunctionType(function.__code__, vars(copy))))
    return copy
