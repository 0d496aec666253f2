"""Cells of a parameter or a result, written as text: `iceberg[sector,origin=North,both_ways]*`."""

import re
from typing import Any, NamedTuple

from scge_jax.core.change import SWITCHES
from scge_jax.core.labels import SCENARIO, SOURCE
from scge_jax.errors import InputError

PATTERN = r"\s*(\w+)\s*(?:\[(.*)\])?\s*(\*?)\s*"
_ALONE = (*SOURCE, SCENARIO, *SWITCHES)
# A comma starts a new item only before an axis or a switch, so a label may hold one.
_NEXT_ITEM = re.compile(rf",(?=\s*(?:\w+\s*=|(?:{'|'.join(_ALONE)})\s*(?:,|$)))", re.IGNORECASE)


class Cells(NamedTuple):
    """What the text says."""

    name: str
    axes: list[str]
    """Those that stand alone in the brackets."""
    keywords: dict[str, Any]
    """Labels by axis, `both_ways` and `foreign`."""
    starred: bool


def read_cells(text: str, example: str) -> Cells:
    """Read `NAME[ITEM,...]*`. `example` goes into the error."""
    parts = re.fullmatch(PATTERN, text)
    if parts is None:
        raise InputError(f"write it like {example}.")
    cells = Cells(parts[1].casefold(), [], {}, bool(parts[3]))
    for item in _NEXT_ITEM.split(parts[2]) if parts[2] else ():
        key, equals, label = item.partition("=")
        key = key.strip().casefold()
        if key in SWITCHES and not equals:
            cells.keywords[key] = True
        elif key in SOURCE and equals:
            cells.keywords.setdefault(key, []).append(label.strip())
        elif key in _ALONE and not equals:
            cells.axes.append(key)
        else:
            raise InputError(
                f"{item!r} should be AXIS=LABEL, or an axis, both_ways or foreign alone."
            )
    return cells


def split_value(text: str) -> tuple[str, str]:
    """Split at the first = that stands outside the brackets. Without one the value is empty."""
    found = re.fullmatch(r"(\s*\w+\s*(?:\[.*?\])?\s*\*?\s*)=(.*)", text)
    return (found[1], found[2].strip()) if found else (text, "")
