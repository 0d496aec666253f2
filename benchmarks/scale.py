"""Large models and long sweeps, each in a new process, so that the peak of memory is its own."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

import scge_jax as scge
from benchmarks import races, suite
from benchmarks.memory import peak_bytes
from benchmarks.tables import memory
from benchmarks.timing import Seconds, once, take_turns
from experiments import synthetic


class Solve(NamedTuple):
    """Seconds, and the process's peak bytes, which include building the model and compiling."""

    cells: int
    seconds: Seconds
    first_call: float
    added_bytes: int
    """The peak up to the end of the solves, less that of the imports."""
    gradient: races.Gradient | None
    peak_bytes: int


def solve(build: Callable, regions: int, sectors: int, differentiate: bool, rounds: int) -> Solve:
    """Build a model and solve it, and then take a gradient if asked."""
    jax.devices()
    imports, model = peak_bytes(), build(regions, sectors)
    job = partial(scge.solve, model)
    first_call, seconds = once(job), take_turns({"": job}, rounds)[""]
    added = peak_bytes() - imports
    gradient = races.gradient(model, 1) if differentiate else None
    return Solve(suite.trade_cells(model), seconds, first_call, added, gradient, peak_bytes())


def large_study(regions: int, sectors: int) -> dict[str, float]:
    """Return the seconds of loading a large model's folder, and of explaining three shocks."""
    model, times = synthetic.applied(regions, sectors), {}
    for kind in ("CSV", "Parquet"):
        with tempfile.TemporaryDirectory() as parent:
            scge.save(model, folder := Path(parent) / "model", parquet=kind == "Parquet")
            size = memory(sum(file.stat().st_size for file in folder.iterdir()))
            times[f"`load` from {size} of {kind} tables"] = once(partial(scge.load, folder))
    first, second, third, fourth, *_ = model.labels["region"]
    shocks = [
        scge.Change("transport_cost", origin=first, both_ways=True, times=0.8),
        scge.Change("productivity", region=second, times=1.05),
        scge.Change("iceberg", origin=third, destination=fourth, times=0.9),
    ]
    explain = partial(scge.explain, model.replace(transport_cost=None), shocks)
    times["`explain` of three shocks, compiling included"] = once(explain)
    return times | {"The same, once compiled": once(explain)}


def stored_sweep(count: int) -> tuple[float, int]:
    """Return the seconds and the peak bytes of a grid of scenarios at 3×2, with all results."""
    model = scge.load("ando-meng-9")
    costs = scge.Change("transport_cost", times=np.linspace(0.5, 2, count // 1000))
    grid = {"sigma": np.linspace(1, 8, 1000), "grid": True, "progress": False}
    with tempfile.TemporaryDirectory() as parent:
        folder = Path(parent) / "sweep"
        seconds, peak = once(partial(scge.sweep_to, folder, model, costs, **grid)), peak_bytes()
        stored = scge.load_sweep(folder)
        if len(stored) != count or stored.failed:
            raise AssertionError(f"{stored.failed} of {len(stored)} scenarios failed")
    return seconds, peak
