"""Whole jobs, each in a new process, beside the least that any program in JAX takes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import scge_jax as scge
from benchmarks.timing import Seconds, once

SCGE = "-m", "scge_jax"
_TRIVIAL = "-c", "import jax; jax.jit(lambda x: x + 1)(1.0).block_until_ready()"
_IN_PYTHON = "import scge_jax as scge; print(scge.solve(scge.load('demo', 'new-road')).ev)"
_ON_DEMO = (
    "solve demo --scenario new-road",
    "elasticities demo",
    "explain demo --scenario new-road",
    "appraise demo --project new-road",
    "sweep demo --scenario new-road --vary sigma=2:8:100",
    "report demo --out report.html",
)


class Job(NamedTuple):
    """Seconds of whole processes."""

    trivial: Seconds
    """Of one that imports JAX and makes a trivial jitted call, in turns with the others."""
    first: Seconds
    """With no compiled code on disk."""
    again: Seconds


def _python(arguments: tuple[str, ...], folder: str) -> None:
    """Run a new interpreter in a folder, which also holds all of its compiled code."""
    unset = ("SCGE_COMPILE", "XLA_FLAGS", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= dict.fromkeys(("JAX_COMPILATION_CACHE_DIR", "NUMBA_CACHE_DIR"), folder)
    command = [sys.executable, *arguments]
    subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True)


def measure(arguments: tuple[str, ...], rounds: int) -> Job:
    """Time a process with an empty cache of compiled code, and then with that code."""
    times = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as folder:
            runs = _TRIVIAL, arguments, arguments
            times.append([once(partial(_python, each, folder)) for each in runs])
    return Job(*map(Seconds, zip(*times, strict=True)))


def jobs(models: Mapping[str, scge.Model], rounds: int) -> Iterator[tuple[str, Job]]:
    """Time the commands on the demo, a solve in Python, and `scge solve` on each model's folder."""
    for command in _ON_DEMO:
        yield f"`scge {command}`", measure((*SCGE, *command.split()), rounds)
    yield "`load` and `solve` of the demo in Python", measure(("-c", _IN_PYTHON), rounds)
    for name, model in models.items():
        with tempfile.TemporaryDirectory() as parent:
            scge.save(model, folder := Path(parent) / "model")
            yield f"`scge solve` on {name}", measure((*SCGE, "solve", str(folder)), rounds)
