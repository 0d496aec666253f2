"""The sources of `scge import` other than one wide table."""

import os
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.errors import InputError, unknown
from scge_jax.io.sources.bilateral import read_bilateral
from scge_jax.io.sources.files import is_gzipped
from scge_jax.io.sources.har import read_har
from scge_jax.io.sources.mrio import from_system
from scge_jax.io.sources.pairs import holds_pairs
from scge_jax.io.sources.publishers import PUBLISHERS, publisher, read_published
from scge_jax.io.sources.supply_use import read_supply_use
from scge_jax.io.text import existing, read_text

Reader = Callable[[Path, Path | None, Journal], Benchmark]

_READERS: dict[str, Reader] = {
    "supply-use": read_supply_use,
    "bilateral": read_bilateral,
    "har": read_har,
    **{kind: partial(read_published, kind) for kind in PUBLISHERS},
}


def read_other(source: Any, layout: Path | None, journal: Journal) -> Benchmark | None:
    """Read a path or a pymrio system. Return None, with nothing noted, for a wide table."""
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "get_extensions"):
            return None
        if layout is not None:
            raise InputError("a pymrio system takes no layout file. Leave it out.")
        return from_system(source, journal)
    path, layout = Path(source), layout and existing(layout)
    kind = _stated_kind(layout) if layout else _evident_kind(path)
    return None if kind == "wide" else _READERS[kind](path, layout, journal)


def _evident_kind(path: Path) -> str:
    if path.suffix.casefold() == ".har":
        return "har"
    return publisher(path) or ("bilateral" if is_gzipped(path) or holds_pairs(path) else "wide")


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
