"""The peak of a job's memory, which is its own only in a new process."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def in_new_process(function: Callable, *arguments: object):
    """Return what a function returns there."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_bytes() -> int:
    """VmHWM starts afresh in a new program, whereas ru_maxrss keeps the peak of its parent."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
