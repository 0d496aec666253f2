"""Timing on a machine whose speed drifts: rivals take turns, and medians are compared."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from benchmarks.methods import NotSolved, quietly

_PAUSE = 0.1
"""Seconds for the last rival's worker threads to stop spinning."""

Job = Callable[[], object]


class Seconds(float):
    """The median of some times, with their quartiles."""

    def __new__(cls, times: Sequence[float]) -> "Seconds":
        low, median, high = np.percentile(times, [25, 50, 75])
        self = super().__new__(cls, median)
        self.times, self.low, self.high = list(times), float(low), float(high)
        return self

    def __getnewargs__(self) -> tuple:
        return (self.times,)

    def each(self, count: int) -> "Seconds":
        """Return the times for one of `count` pieces of work."""
        return Seconds([seconds / count for seconds in self.times])


def once(job: Job) -> float:
    """Return the seconds that one call takes."""
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def take_turns(jobs: Mapping[str, Job], rounds: int, turn: float = 0.1) -> dict[str, Seconds]:
    """Run each job for `turn` seconds in every round. A round counts by its median call."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    with quietly():
        for _ in range(rounds):
            for name, job in jobs.items():
                if len(jobs) > 1:
                    time.sleep(_PAUSE)
                calls = [once(job)]
                if (
                    calls[0] < 3 * turn
                ):  # The first call fills the caches, which a long one outlasts.
                    calls = [once(job)]
                while sum(calls) < turn:
                    calls.append(once(job))
                times[name].append(statistics.median(calls))
    return {name: Seconds(seconds) for name, seconds in times.items()}


def screen(
    candidates: Mapping[str, list[Callable[[float], object]]],
    patience: float = 2.0,
    best: float = np.inf,
) -> dict[str, tuple]:
    """Return each method's best setting and its seconds, or None and why there is none.

    A candidate takes a deadline. It is given up at ten times the best time so far, or `patience`
    seconds if that is more, and at twice the time of the same method's best setting.
    """
    found = {}
    for name, settings in candidates.items():
        timed, reason, own_best = [], "too large", np.inf
        for setting in settings:
            started = time.perf_counter()
            try:
                with quietly():
                    setting(started + min(60, max(patience, 10 * best), 2 * own_best + 0.02))
            except NotSolved as failure:
                reason = str(failure)
                continue
            seconds = time.perf_counter() - started
            if seconds < 0.1:
                again = take_turns({name: lambda run=setting: run(np.inf)}, 1, 0.02)[name]
                seconds = min(seconds, float(again))
            timed.append((setting, seconds))
            best, own_best = min(best, seconds), min(own_best, seconds)
        found[name] = min(timed, key=lambda pair: pair[1]) if timed else (None, reason)
    return found
