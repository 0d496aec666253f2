"""Refusing, before any work is done, the outputs that could not be written after it."""

import math
import os
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scge_jax.errors import InputError
from scge_jax.io.atomic import require_space, require_writable
from scge_jax.io.sheets import check_excel_size
from scge_jax.report.images import check_folder, check_image, check_page

if TYPE_CHECKING:
    from scge_jax.core.model import Model

_CHECKS = {
    "out": require_writable,
    "folder": require_writable,
    "save": require_writable,
    "rebase": require_writable,
    "plan": require_writable,
    "plot": check_image,
    "report": check_page,
    "charts": check_folder,
}
"""For each flag that writes. --store checks its own folder, which a finished sweep only reads."""

_FEWEST_BYTES = {".json": 16, ".csv": 4, "": 4, ".nc": 8, ".har": 4, ".xlsx": 2}
"""For a number in each format, so that nothing is refused that would fit."""


def check_places(options: Namespace) -> list[Path]:
    """Return the paths that a command is going to write, or refuse one that it cannot."""
    paths = {flag: path for flag in _CHECKS if (path := getattr(options, flag, None))}
    flags: dict[str, str] = {}
    for flag, path in paths.items():
        _CHECKS[flag](path)
        first = flags.setdefault(os.path.realpath(path), flag)
        if first != flag and flag not in ("charts", "folder"):
            raise InputError(f"--{first} and --{flag} both name {path}. Give each its own place.")
    return list(paths.values())


def cells(model: "Model", names: Iterable[str]) -> list[int]:
    """Return the number of cells in each of these results or parameters of a model."""
    declared: dict[str, Any] = {**model.parameters, **model.outputs}
    return [math.prod(model.labels.shape(declared[name].axes)) for name in names]


def check_room(options: Namespace, sizes: Iterable[int], scenarios: int | None = None) -> None:
    """Refuse an --out whose format or disk cannot hold tables with these numbers of cells.

    For a sweep, the sizes are those of one of its `scenarios`.
    """
    if not (path := getattr(options, "out", None)):
        return
    sizes, ending = list(sizes), path.suffix.casefold()
    if ending == ".gpkg":  # It leaves out the tables that grow large.
        return
    if ending == ".xlsx":
        check_excel_size(sizes, scenarios)
    size = _FEWEST_BYTES[ending] * sum(sizes) * (scenarios or 1)
    require_space(path, size, "Free some space, keep fewer results, or choose another place.")
