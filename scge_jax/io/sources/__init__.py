"""The sources of `scge import` other than one wide table."""

import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.errors import InputError, unknown
from scge_jax.io.sources.supply_use import read_supply_use
from scge_jax.io.text import existing, read_text

Reader = Callable[[Path, Path | None, Journal], Benchmark]

_READERS: dict[str, Reader] = {
    "supply-use": read_supply_use,
}


def read_other(source: Any, layout: Path | None, journal: Journal) -> Benchmark | None:
    """Read a path or a pymrio system. Return None, with nothing noted, if it is a wide table."""
    path = Path(os.fspath(source))
    kind = _stated_kind(existing(layout)) if layout else None
    return None if kind in (None, "wide") else _READERS[kind](path, layout, journal)


def _stated_kind(layout: Path) -> str:
    """Return a layout's kind. Its reader finds any other fault in it."""
    try:
        entries = tomllib.loads("\n".join(read_text(layout).splitlines()))
    except tomllib.TOMLDecodeError:
        return "wide"
    kind = next((str(entries[key]) for key in entries if key.casefold() == "kind"), "wide")
    if kind.casefold() not in ("wide", *_READERS):
        raise InputError(f"{layout}: {unknown('kind', kind, ('wide', *_READERS))}")
    return kind.casefold()
