"""What the headings round an origin-destination matrix say about its rows."""

import re
from collections.abc import Iterable

from scge_jax.models.labels import spelling

_ENDS = re.compile(
    r"(?<![^\W_])(?:(?P<origin>(?:orig|origine?|orige[nm]|exporter|exportador|quelle?)s?|発.?)"
    r"|(?:dest|destination|destino|importer|importador|ziel)s?|着.?"
    r"|(?P<short>(?P<from>from|von|o)|to|nach|d))(?![^\W_])"
)
_SIDES = re.compile(r"(?P<across>column|across|→|->)|\brow|down|↓")


def end_named(text: str) -> str | None:
    """Return the end of a route, "origin" or "destination", that a corner gives to the rows.

    It is the one named first, as in `to/from`, unless arrows or the word columns say otherwise.
    """
    text = spelling(text)
    words = list(_ENDS.finditer(text))
    ends = ["origin" if word["origin"] or word["from"] else "destination" for word in words]
    has_both = len(set(ends)) > 1
    if not ends or (words[0]["short"] and words[0].start() and not has_both):
        return None  # "Minutes to destination" describes the cells, and not the rows.
    side = _SIDES.search(text)
    is_route = has_both and side and side[0] in ("→", "->") and "↓" not in text
    if side and side["across"] and not is_route:
        return "destination" if ends[0] == "origin" else "origin"
    return ends[0]


def axis_named(texts: Iterable[str]) -> str | None:
    """Return the end that a heading such as "Origin zone" names. A longer title names none."""
    for text in map(spelling, texts):
        words = re.findall(r"[^\W_]+", text)
        if 0 < len(words) <= 2 and len(_ENDS.findall(text)) == 1:
            return end_named(" ".join(words))
    return None
