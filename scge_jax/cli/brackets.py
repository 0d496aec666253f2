"""Cells of a parameter or a result, written as text: `iceberg[sector,origin=North,both_ways]*`."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from scge_jax.core.change import Change
from scge_jax.core.labels import FIXED, SCENARIO, SOURCE
from scge_jax.core.selection import SWITCHES
from scge_jax.errors import InputError
from scge_jax.models.builtin import kinds

PATTERN = r"\s*(\w+)\s*(?:\[(.*)\])?\s*(\*?)\s*"


class Bracketed(NamedTuple):
    """A name, with what its brackets hold, and whether a * follows."""

    name: str
    axes: list[str]
    """Those that stand alone in the brackets."""
    keywords: dict[str, Any]
    starred: bool

    def change(self, value: Any) -> Change:
        """Return the change that sets these cells, or after a * multiplies them."""
        return Change(self.name, **{"times" if self.starred else "set": value}, **self.keywords)


def read_cells(text: str, example: str) -> Bracketed:
    """Read `NAME[ITEM,...]*`. `example` goes into the error."""
    parts = re.fullmatch(PATTERN, text)
    if parts is None:
        raise InputError(f"write it like {example}.")
    axes, items = [], []
    declared = (kind.label_sets() for kind in kinds().values() if hasattr(kind, "parameters"))
    known = {*SOURCE, *FIXED}.union(*declared)
    alone = {*known, SCENARIO, *SWITCHES}
    # A comma starts a new item only before an axis or a switch, so a label may hold one.
    next_item = rf"(?i),(?=\s*(?:\w+\s*=|(?:{'|'.join(map(re.escape, alone))})\s*(?:,|$)))"
    for item in re.split(next_item, parts[2]) if parts[2] else ():
        key = item.partition("=")[0].strip().casefold()
        if key not in (known if "=" in item else alone):
            raise InputError(
                f"{item!r} should be AXIS=LABEL, or an axis, both_ways or foreign alone."
            )
        if "=" in item or key in SWITCHES:
            items.append(item)
        else:
            axes.append(key)
    return Bracketed(parts[1].casefold(), axes, read_keywords(items), bool(parts[3]))


def read_keywords(items: Iterable[str]) -> dict[str, Any]:
    """Read items that choose cells: `AXIS=LABEL`, `both_ways` and `foreign`."""
    keywords: dict[str, Any] = {}
    for item in items:
        key, equals, label = item.partition("=")
        key = key.strip().casefold()
        if bool(equals) == (key in SWITCHES):
            raise InputError(f"{item!r} should be AXIS=LABEL, or both_ways or foreign alone.")
        keywords[key] = [*keywords.get(key, ()), label.strip()] if equals else True
    return keywords


def read_number(text: str, form: str) -> float:
    """Read a finite number. `form` says in the error what to write."""
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a number. Write {form}.")


def split_value(text: str) -> tuple[str, str]:
    """Split at the first = that stands outside the brackets. Without one the value is empty."""
    found = re.fullmatch(r"(\s*\w+\s*(?:\[.*?\])?\s*\*?\s*)=(.*)", text)
    return (found[1], found[2].strip()) if found else (text, "")
