"""Running tasks on this machine's cores, or on a Dask cluster."""

import itertools
import os
from collections.abc import Callable
from concurrent import futures
from typing import Any

from scge_jax.analysis.cluster import TASKS_IN_HAND, Tasks, connected, on_cluster


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def distribute(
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
            on_cluster(client, function, shared, tasks, finish)


def _in_threads(run: Callable[[Any, Any], None], tasks: Tasks, threads: int) -> None:
    """After an interrupt, the tasks that have begun are finished."""
    for task in itertools.islice(tasks, 1):
        run(*task)  # Alone, so that it compiles once.
    pool, running = futures.ThreadPoolExecutor(threads), set[futures.Future]()
    try:
        for task in tasks:
            running.add(pool.submit(run, *task))
            if len(running) >= TASKS_IN_HAND * threads:
                done, running = futures.wait(running, return_when=futures.FIRST_COMPLETED)
                for future in done:
                    future.result()
        for future in running:
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)
