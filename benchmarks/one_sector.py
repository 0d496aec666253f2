"""gegravity, on the one-sector model that it solves: 69 countries, with borders removed."""

import importlib
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import scge_jax as scge
from benchmarks.timing import Seconds, once, take_turns
from experiments import gravity

_AGREEMENT = 1e-6


class Race(NamedTuple):
    """Times are in seconds."""

    ours: Seconds
    first_call: float
    simulating: Seconds
    """gegravity's `simulate`, which also lays out its tables."""
    root_finding: Seconds
    """The part of that in scipy's `root`."""
    gap: float


def _clocked(function: Callable, spans: list[tuple[float, float]]) -> Callable:
    def call(*arguments, **options):
        started, result = time.perf_counter(), function(*arguments, **options)
        spans.append((started, time.perf_counter()))
        return result

    return call


def race(folder: Path, rounds: int) -> Race:
    """Time gegravity's counterfactual inside the experiment that compares its prices with ours."""
    model = gravity.without_borders(gravity.load(folder))
    ours = partial(scge.solve, model)
    first_call, times = once(ours), take_turns({"ours": ours}, rounds)["ours"]
    module, simulations, roots = importlib.import_module("gegravity.OneSectorGE"), [], []
    rival = module.OneSectorGE
    with (
        mock.patch.object(rival, "simulate", _clocked(rival.simulate, simulations)),
        mock.patch.object(module, "root", _clocked(module.root, roots)),
    ):
        gap = gravity.against_gegravity(model)["values fixed in both"]
    if not gap <= _AGREEMENT:
        raise AssertionError(f"gegravity's prices differ from ours by {gap:.1e}")
    [(start, end)] = simulations
    root_finding = sum(stop - begin for begin, stop in roots if start <= begin <= end)
    return Race(times, first_call, Seconds([end - start]), Seconds([root_finding]), gap)
