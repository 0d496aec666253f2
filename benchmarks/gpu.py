"""A large sweep on a GPU, against the same sweep on all of the machine's cores."""

import os
from functools import partial
from typing import NamedTuple
from unittest import mock

import numpy as np

import scge_jax as scge
from benchmarks.memory import in_new_process
from benchmarks.sweeps import productivity_draws
from benchmarks.timing import Seconds, once, take_turns
from experiments import synthetic

_WORKING_BYTES = 2**33


class Timed(NamedTuple):
    """One device's sweep."""

    each: Seconds
    first_call: float
    real_income: np.ndarray


class Race(NamedTuple):
    """Both devices."""

    gpu: Timed
    cpu: Timed

    @property
    def gap(self) -> float:
        """The largest relative difference in a result."""
        return float(np.abs(self.gpu.real_income / self.cpu.real_income - 1).max())


def timed(regions: int, sectors: int, count: int, rounds: int) -> Timed:
    """Sweep a draw of every productivity in a random applied model, on JAX's default device."""
    model = synthetic.applied(regions, sectors)
    settings = {"keep": "real_income", "memory": _WORKING_BYTES, "progress": False}
    job = partial(scge.sweep, model, *productivity_draws(model, count), **settings)
    first_call, batch = once(job), job()
    if not batch.converged.all():
        raise AssertionError(f"{(~batch.converged).sum()} scenarios failed")
    each = take_turns({"": job}, rounds)[""].each(count)
    return Timed(each, first_call, batch.results["real_income"])


def race(regions: int, sectors: int, count: int, rounds: int) -> Race:
    """Time the sweep here, and in a process that sees no GPU."""
    with mock.patch.dict(os.environ, JAX_PLATFORMS="cpu"):
        on_cores = in_new_process(timed, regions, sectors, count, rounds)
    return Race(timed(regions, sectors, count, rounds), on_cores)
