"""A NumPy peer on every core: a process for each, which holds the scenarios."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from unittest import mock

from benchmarks.methods import Baseline, Form, Method, quietly
from scge_jax.analysis.workers import cores

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_scenarios: list[Baseline] = []


def _hold(scenarios: list[Baseline]) -> None:
    _scenarios[:] = scenarios


def _solve_all(form: Form, method: Method) -> None:
    with quietly():
        for scenario in _scenarios:
            scenario.solve(form, method)


@contextmanager
def on_every_core(scenarios: list[Baseline]) -> Iterator[Callable[[Form, Method], None]]:
    """Yield a function that has every process solve all the scenarios, at the same time."""

    def everywhere(function: Callable, *arguments: object) -> None:
        for task in [pool.submit(function, *arguments) for pool in pools]:
            task.result()

    context = multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        pools = [stack.enter_context(ProcessPoolExecutor(1, context)) for _ in range(cores())]
        with mock.patch.dict(os.environ, _ONE_THREAD):
            everywhere(_hold, scenarios)
        yield lambda form, method: everywhere(_solve_all, form, method)
