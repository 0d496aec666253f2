"""Layout files, which say what detection cannot tell about a social accounting matrix."""

import fnmatch
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scge_jax.accounts.sam.matrix import KINDS
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, located, unknown
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_list, as_name, existing, lower_keys, read_toml

_SWITCHES = ("transposed", "exports_bear_margins")
_KEYS = ("kind", "about", "sheet", "region", "regions", *_SWITCHES, "accounts", *Dialect._fields)
IGNORE = "ignore"


@dataclass(frozen=True)
class Layout:
    """What the user has said. The rest is detected."""

    path: Path | None = None
    dialect: Dialect = field(default_factory=Dialect)
    sheet: str | None = None
    region: str = ""
    regions: tuple[str, ...] = ()
    transposed: bool | None = None
    accounts: Mapping[str, str] = field(default_factory=dict)
    """The kind of each label, in which * stands for any text."""
    exports_bear_margins: bool = True

    def matches(self, labels: Iterable[str]) -> list[str]:
        """Return the entries that fit any of an account's labels, the most particular first."""
        spelt = [spelling(label) for label in labels if label]
        patterns = {entry: re.sub(r"[?[]", r"[\g<0>]", entry) for entry in self.accounts}
        found = (entry for entry, pattern in patterns.items() if fnmatch.filter(spelt, pattern))
        return sorted(found, key=lambda entry: ("*" in entry, -len(entry)))

    def kind_of(self, labels: Iterable[str]) -> str | None:
        """Return the kind that the layout gives an account, if any."""
        return next((self.accounts[entry] for entry in self.matches(labels)), None)


def read_layout(path: Path | None) -> Layout:
    """Read a layout file, if there is one."""
    if path is None:
        return Layout()
    path = existing(path)
    entries = read_toml(path, _KEYS)
    with located(path):
        for key in (key for key in _SWITCHES if not isinstance(entries.get(key), bool | None)):
            raise InputError(f"{key} must be true or false, without quotes.")
        return Layout(
            path,
            Dialect.take_from(entries),
            as_name("sheet", entries["sheet"]) if "sheet" in entries else None,
            as_name("region", entries.get("region", "")),
            tuple(as_name("regions", each) for each in as_list(entries.get("regions", []))),
            entries.get("transposed"),
            _accounts(entries.get("accounts", {})),
            entries.get("exports_bear_margins", True),
        )


def _accounts(table: Any) -> dict[str, str]:
    known = [kind.replace(" ", "_") for kind in (*KINDS, IGNORE)]
    kinds: dict[str, str] = {}
    for key, value in lower_keys(table).items():
        if key in _KEYS:
            raise InputError(f"put the line for {key} above [accounts].")
        if key == "unknown":
            raise InputError("move each label from unknown to the line of its kind.")
        if key.replace(" ", "_") not in known:
            raise InputError(unknown("kind of account", key, known))
        for label in (as_name(key, each) for each in as_list(value)):
            if kinds.setdefault(spelling(label), key.replace("_", " ")) != key.replace("_", " "):
                raise InputError(f"{label!r} is listed under two kinds. Keep one.")
    return kinds
