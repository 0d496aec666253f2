"""A 10% rise in every tariff's power in the GTAP model, on invented databases."""

import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import scge_jax as scge
from benchmarks import numpy_gtap, peers, races, startup
from benchmarks.memory import peak_bytes
from benchmarks.methods import METHODS, accelerated
from benchmarks.timing import Seconds, once, take_turns
from scge_jax.models.gtap.demo import invented

RACED, FULL_SIZE = (41, 20), (160, 65)
"""Regions and sectors."""
_SCENARIO = 'format = 1\n\n[[change]]\nparameter = "tms"\ntimes = 1.1\n'
_LONG_MEMORIES = {"accelerated fixed point": [partial(accelerated, n) for n in (60, 40, 80, 20)]}
"""These equations need a longer memory than the other models' do."""


class Race(NamedTuple):
    """Seconds of one solve."""

    ours: Seconds
    first_call: float
    methods: dict[str, Seconds | str]
    residual: Seconds
    """Of one evaluation of the equations in NumPy."""
    evaluations: int
    """That our solve takes."""
    gap: float


def race(rounds: int) -> Race:
    """Race a solve from the benchmark. The peers get their calibration free."""
    model = invented(*RACED).replace(tms=1.1)
    ours, baseline = partial(scge.solve, model), numpy_gtap.Gtap(model)
    first_call, tuned = once(ours), peers.in_numpy([baseline], METHODS | _LONG_MEMORIES, 5.0)
    screened, gap = races.compare([ours().results], tuned)
    jobs = {name: partial(tuned[name].solve, np.inf) for name in races.ranked(screened, False)[:2]}
    jobs |= {races.OURS: ours, "residual": partial(baseline.residual, baseline.start + 0.01)}
    times, steps = take_turns(jobs, rounds), int(ours()._report.steps)
    own, residual = times.pop(races.OURS), times.pop("residual")
    return Race(own, first_call, screened | times, residual, steps, gap)


def whole_run(rounds: int) -> startup.Job:
    """Time `scge solve` from a HAR file of the database to one of all results."""
    with tempfile.TemporaryDirectory() as folder:
        scge.save(invented(*RACED), database := Path(folder) / "basedata.har")
        (scenario := Path(folder) / "tariffs.toml").write_text(_SCENARIO)
        command = "solve", str(database), "--scenario", str(scenario), "--out", "results.har"
        return startup.measure((*startup.SCGE, *command), rounds)


def full_size() -> tuple[float, float, int]:
    """Return the seconds of the first solve and of the next, and the process's peak bytes."""
    job = partial(scge.solve, invented(*FULL_SIZE).replace(tms=1.1))
    return once(job), once(job), peak_bytes()
