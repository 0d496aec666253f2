"""The sources of `scge import` other than one wide table."""

import os
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.errors import InputError, unknown
from scge_jax.io.importers.sources.bilateral import holds_pairs, read_bilateral
from scge_jax.io.importers.sources.har import read_har
from scge_jax.io.importers.sources.mrio import from_system
from scge_jax.io.importers.sources.publishers import PUBLISHERS, publisher, read_published
from scge_jax.io.importers.sources.supply_use import read_supply_use
from scge_jax.io.text import existing, read_text

_READERS: dict[str, Callable[[Path, Path | None, AdjustmentLog], Benchmark]] = {
    "supply-use": read_supply_use,
    "bilateral": read_bilateral,
    "har": read_har,
    **{kind: partial(read_published, kind) for kind in PUBLISHERS},
}
_ON_A_GRID = ("", "wide", "sam")


def read_other(source: Any, layout: Path | None, log: AdjustmentLog) -> Benchmark | None:
    """Read a path or a pymrio system. Return None, noting nothing, for a wide table or a SAM."""
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "get_extensions"):
            return None
        if layout is not None:
            raise InputError("a pymrio system takes no layout file. Leave it out.")
        return from_system(source, log)
    path, layout = Path(source), layout and existing(layout)
    kind = stated_kind(layout) if layout else _evident_kind(path)
    return None if kind in _ON_A_GRID else _READERS[kind](path, layout, log)


def _evident_kind(path: Path) -> str:
    if path.suffix.casefold() == ".har":
        return "har"
    return publisher(path) or ("bilateral" if holds_pairs(path) else "wide")


def stated_kind(layout: Path) -> str:
    """Return a layout's kind, or "" if it has none. Its reader finds any other fault in it."""
    try:
        entries = tomllib.loads("\n".join(read_text(layout).splitlines()))
    except tomllib.TOMLDecodeError:
        return ""
    entries = {key.casefold(): entry for key, entry in reversed(entries.items())}
    if "kind" not in entries:
        return "sam" if "accounts" in entries else ""
    kind, known = str(entries["kind"]), (*_ON_A_GRID[1:], *_READERS)
    if kind.casefold() not in known:
        raise InputError(f"{layout}: {unknown('kind', kind, known)}")
    return kind.casefold()
