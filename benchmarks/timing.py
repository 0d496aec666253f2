"""Timing on a machine whose speed drifts: rivals take turns, and medians are compared."""

import statistics
import time
from collections.abc import Callable, Mapping

from benchmarks.methods import NotSolved, quietly

_PAUSE = 0.15
"""Seconds for the last rival's worker threads to stop spinning."""

Job = Callable[[], object]


def once(job: Job) -> float:
    """Return the seconds that one call takes."""
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def take_turns(jobs: Mapping[str, Job], rounds: int, turn: float = 0.1) -> dict[str, float]:
    """Run each job for `turn` seconds in every round, and return its median time for a call."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    with quietly():
        for _ in range(rounds):
            for name, job in jobs.items():
                if len(jobs) > 1:
                    time.sleep(_PAUSE)
                job()  # Not timed: it fills the caches.
                calls = [once(job)]
                while sum(calls) < turn:
                    calls.append(once(job))
                times[name].append(statistics.median(calls))
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def screen(candidates: Mapping[str, list[Callable[[float], object]]]) -> dict[str, tuple]:
    """Return each method's best setting and its seconds, or None and why there is none.

    A candidate takes a deadline. It is given up at ten times the best time so far, or two seconds.
    """
    best, found = float("inf"), {}
    for name, settings in candidates.items():
        timed, reason = [], "too large"
        for setting in settings:
            try:
                with quietly():
                    setting(time.perf_counter() + min(60, max(2, 10 * best)))
            except NotSolved as failure:
                reason = str(failure)
                continue
            seconds = take_turns({name: lambda run=setting: run(float("inf"))}, 2, 0.03)[name]
            timed.append((setting, seconds))
            best = min(best, seconds)
        found[name] = min(timed, key=lambda pair: pair[1]) if timed else (None, reason)
    return found
