"""The command line from a cold start, beside the least that any program in JAX takes."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from typing import NamedTuple

from benchmarks.timing import Seconds, once, take_turns

_SCGE = "import sys; from scge_jax.cli import main; sys.exit(main())"
_TRIVIAL = "import jax; jax.jit(lambda x: x + 1)(1.0).block_until_ready()"
_CACHE = "JAX_COMPILATION_CACHE_DIR"


class Startup(NamedTuple):
    """Seconds of whole processes."""

    first_solve: float
    solve: Seconds
    trivial: Seconds
    help: Seconds


def _python(*arguments: str, cache: str | None = None) -> str:
    """Run a new interpreter, and return its standard error."""
    environment = {name: value for name, value in os.environ.items() if name != _CACHE}
    environment |= {_CACHE: cache} if cache else {}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=environment, check=True, capture_output=True, text=True
    ).stderr


def imported_by(*arguments: str) -> set[str]:
    """Return the modules that a command of `scge` imports."""
    lines = _python("-X", "importtime", "-c", _SCGE, *arguments).splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def measure(rounds: int) -> Startup:
    """Time `scge solve ando-meng` with an empty cache of compiled code, and then with that code."""
    with tempfile.TemporaryDirectory() as cache:
        jobs = {
            "solve": partial(_python, "-c", _SCGE, "solve", "ando-meng", cache=cache),
            "trivial": partial(_python, "-c", _TRIVIAL),
            "help": partial(_python, "-c", _SCGE, "--help"),
        }
        return Startup(once(jobs["solve"]), **take_turns(jobs, rounds))
