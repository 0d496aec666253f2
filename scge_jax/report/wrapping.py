"""How wide a label is, and where its lines break."""

import re
import textwrap
import unicodedata

from scge_jax.errors import printable

_MOST_LINES = 6


def width_of(text: str, size: float = 12) -> float:
    """Estimate a text's width in pixels. Capitals are wide, and East Asian letters are square."""
    square = (unicodedata.east_asian_width(letter) in "WF" or letter in "→%" for letter in text)
    ems = (
        1 if wide else 0.7 if c.isupper() else 0.54 for c, wide in zip(text, square, strict=True)
    )
    return size * sum(ems)


def wrapped(name: str, width: float, size: float = 12) -> list[str]:
    """Break a name into lines of about this many pixels. Only a very long one is cut short."""
    name = " ".join(printable(name).split())
    letters = int(len(name) * width / max(width_of(name, size), 1))
    longest = max(map(len, re.split("(?<=-)| ", name)))  # A word that nearly fits is not broken.
    letters = max(letters, longest) if longest <= 1.25 * letters else letters
    return textwrap.wrap(name, max(letters, 4), max_lines=_MOST_LINES, placeholder="…") or [""]
