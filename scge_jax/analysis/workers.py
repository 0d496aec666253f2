"""Running tasks on this machine's cores, or on a Dask cluster."""

import itertools
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from scge_jax import __version__
from scge_jax.errors import InputError, SolveError, note, require_modules

_SECONDS_TO_CONNECT = 10
_TASKS_IN_HAND = 3
"""For each thread. More would only take memory."""

Tasks = Iterator[tuple[Any, tuple[Any, ...]]]
"""A key and the arguments, for each task."""


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    function: Callable[..., Any],
    shared: Any,
    tasks: Tasks,
    finish: Callable[[Any, Any], None],
    scheduler: Any,
    threads: int,
) -> None:
    """Call `finish(key, function(shared, *arguments))` exactly once for each task.

    Tasks are drawn in order, a few ahead of the work. They may finish in any order.
    """
    with connected(scheduler) as client:
        if client is None:
            _in_threads(lambda key, own: finish(key, function(shared, *own)), tasks, threads)
        else:
            _on_cluster(client, function, shared, tasks, finish)


def _in_threads(run: Callable[[Any, Any], None], tasks: Tasks, threads: int) -> None:
    """After an interrupt, the tasks that have begun are finished."""
    for task in itertools.islice(tasks, 1):
        run(*task)  # Alone, so that it compiles once.
    pool, running = futures.ThreadPoolExecutor(threads), set[futures.Future]()
    try:
        for task in tasks:
            running.add(pool.submit(run, *task))
            if len(running) >= _TASKS_IN_HAND * threads:
                done, running = futures.wait(running, return_when=futures.FIRST_COMPLETED)
                for future in done:
                    future.result()
        for future in running:
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Yield a Dask client for an address, and close it afterwards. A client or None stays as is."""
    if scheduler is None or hasattr(scheduler, "scheduler_info"):
        yield scheduler
        return
    require_modules("a scheduler needs", "dask", "distributed")
    from distributed import Client

    advice = "Give the address that dask scheduler prints, such as tcp://127.0.0.1:8786."
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"the scheduler cannot be {scheduler!r:.60}. {advice}")
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {scheduler}. {advice}") from None
    with client:
        yield client


def _same(shared: Any) -> Any:
    return shared


def _on_cluster(
    client: Any, function: Callable[..., Any], shared: Any, tasks: Tasks, finish: Callable
) -> None:
    """The scheduler keeps each task's inputs, so it gives a lost worker's tasks to another."""
    import distributed

    running, keys = distributed.as_completed(loop=client.loop), dict[Any, Any]()

    def submit(task: _Sealed, *futures_first: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(_call, task, *futures_first, pure=False)

    def top_up() -> None:
        threads = max(1, sum(client.nthreads().values()))
        for key, own in itertools.islice(tasks, max(0, _TASKS_IN_HAND * threads - len(keys))):
            keys[future := submit(_Sealed(function, own), sent)] = key
            running.add(future)

    try:
        if not client.nthreads():
            note("the scheduler has no workers yet. The work starts when one joins.")
        sent = submit(_Sealed(_same, (shared,)))
        top_up()
        for future in running:
            finish(keys.pop(future), future.result())
            top_up()
    except distributed.KilledWorker:
        raise SolveError(
            "one task has killed several workers in turn. They may be short of memory."
        ) from None
    except (OSError, futures.CancelledError) as error:
        raise InputError(f"the connection to the Dask scheduler was lost: {error}") from None
    finally:
        for future in keys:
            future.release()


class _Sealed:
    """A function and its arguments, in which Dask does not look for tasks of its own."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments, self.version = function, arguments, __version__


def _call(task: _Sealed, *shared: Any) -> Any:
    if task.version != __version__:
        raise InputError(
            f"a worker has scge-jax {__version__}, not {task.version}. Install the same version."
        )
    return task.function(*shared, *task.arguments)
