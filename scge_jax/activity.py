"""Saying on standard error what is being done, once it has taken two seconds."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_PATIENCE = 2.0
_LOOK_EVERY = 0.25

_under_way: list[list[str]] = []
"""From the outermost activity to the innermost."""
_lock = threading.Lock()


@contextmanager
def doing(activity: str) -> Iterator[None]:
    """Name the work within, as in "Reading the tables". Work that shows its own progress has "".

    SCGE_QUIET in the environment silences it.
    """
    entry = [activity]
    with _lock:
        _under_way.append(entry)
        if len(_under_way) == 1 and not os.environ.get("SCGE_QUIET"):
            threading.Thread(target=_watch, args=(entry,), daemon=True).start()
    try:
        yield
    finally:
        with _lock:
            _under_way[:] = [each for each in _under_way if each is not entry]


def announced_as(activity: str) -> Callable[[F], F]:
    """Decorate a function as `doing` this. Its warnings still point at the user's own line."""

    def decorate(function: F) -> F:
        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            with doing(activity):
                return function(*arguments, **keywords)

        return cast(F, call)

    return decorate


def _watch(outermost: list[str]) -> None:
    said, due = {""}, time.monotonic() + _PATIENCE
    while True:
        time.sleep(_LOOK_EVERY)
        with _lock:
            if not _under_way or _under_way[0] is not outermost:
                return
            (activity,) = _under_way[-1]
            if time.monotonic() >= due and activity not in said:
                said, due = said | {activity}, time.monotonic() + _PATIENCE
                _say(activity)


def name_at_exit(thread: threading.Thread, activity: str) -> None:
    """Say what a thread is doing, should Python have to wait for it before it exits."""

    def watch() -> None:
        threading.main_thread().join()
        thread.join(_LOOK_EVERY)
        if thread.is_alive():
            _say(activity)

    if not os.environ.get("SCGE_QUIET"):
        threading.Thread(target=watch, daemon=True).start()


def _say(activity: str) -> None:
    with suppress(OSError, ValueError):
        print(f"{activity} ...", file=sys.stderr, flush=True)
