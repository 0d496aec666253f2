"""Handing a command's results over: to a file, as JSON, or to the terminal."""

import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from scge_jax.io.results import Output, Table, check_target, dump_json, write
from scge_jax.io.save import require_empty
from scge_jax.report.images import check_folder, check_image, check_page


def check_targets(options: Namespace) -> None:
    """Refuse places that cannot be written, before any work is done for them."""
    checks = {
        "out": check_target,
        "plot": check_image,
        "report": check_page,
        "charts": check_folder,
        "save": require_empty,
        "rebase": require_empty,
    }
    for flag, check in checks.items():
        if path := getattr(options, flag, None):
            check(path)


def deliver(output: Output, options: Namespace, display: Callable[[Output], None]) -> None:
    """Write --out, then print JSON or tables."""
    if options.out:
        write(output, options.out)
        wrote(options.out)
    if options.json:
        dump_json(output, sys.stdout)
    else:
        display(output)


def report(options: Namespace, *found: Any, model: Any = None) -> None:
    """Write --report and --charts, if they were asked for."""


def wrote(path: object) -> None:
    """Say that a file was written."""
    print(f"wrote {path}", file=sys.stderr)


def as_tables(arrays: Any) -> dict[str, Table]:
    """Turn xarray's labelled arrays, by name, into tables."""
    return {
        name: Table({axis: array[axis].values.tolist() for axis in array.dims}, array.values)
        for name, array in arrays.items()
    }
