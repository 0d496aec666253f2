"""What the corner of an origin-destination matrix says about its rows."""

import re

from scge_jax.models.labels import spelling

_NOUNS = re.compile(
    r"(?<![^\W_])(?:(?P<origin>orig|exporter|exportador|exportateur|quell|発)"
    r"|dest|importer|importador|importateur|ziel|着)"
)
_SHORT_WORDS = re.compile(r"(?<![^\W_])(?:(?P<origin>from|von|o)|to|nach|d)(?![^\W_])")
_SIDES = re.compile(r"(?P<across>column|across|→|->)|\brow|down|↓")


def end_named(text: str) -> str | None:
    """Return the end of a route that a heading names first: "origin", "destination" or None."""
    text = spelling(text)
    found = [*_NOUNS.finditer(text), *_SHORT_WORDS.finditer(text)]
    if not found:
        return None
    first = min(found, key=re.Match.start)
    has_both = len({bool(word["origin"]) for word in found}) > 1
    if first.start() and not has_both and re.search(r"\b(to|from|von|nach|o|d)\b", text):
        return None  # "Minutes to destination" describes the cells, and not the rows.
    side = _SIDES.search(text)
    is_route = side and has_both and side[0] in ("→", "->") and "↓" not in text
    is_across = bool(side and side["across"] and not is_route)
    return "origin" if bool(first["origin"]) != is_across else "destination"


def rows_are_destinations(corner: list[str], above: list[str]) -> bool:
    """Say whether the headings beside the rows' labels, or else `above` the columns', say so.

    The word that stands first names the rows, as in `to\\\\from`, unless the heading has arrows or
    the words rows and columns.
    """
    down, across = (next(filter(None, map(end_named, each)), None) for each in (corner, above))
    return down == "destination" if down else across == "origin"
