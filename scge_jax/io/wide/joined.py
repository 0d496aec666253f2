"""Labels that join a region to a sector or a category, as AUS_D01 does."""

import itertools
import re
from collections.abc import Iterable, Iterator

from scge_jax.io.wide.sides import SEPARATORS, Level, key

_MARKS = "".join(SEPARATORS)
_UNCUT = " "
"""Compares as no label, but stops the one before it from running on."""


def mentions(names: Iterable[str]) -> re.Pattern[str]:
    """Match any of some names where it stands as a word in a label's `key`."""
    longest_first = sorted(map(re.escape, filter(None, names)), key=len, reverse=True)
    end = "(?![0-9])(?:(?<=[0-9])|(?![a-z]))"
    return re.compile(f"(?<![a-z0-9])(?:{'|'.join(longest_first) or '(?!)'}){end}")


def without(names: re.Pattern[str], text: str) -> str:
    """Return a label without the first of the names that it mentions."""
    plain = key(text)
    if not (found := names.search(plain)):
        return text
    kept = text if len(text) == len(plain) else plain
    return (kept[: found.start()] + kept[found.end() :]).strip(f"{_MARKS}(),")


def halves(levels: list[Level]) -> list[tuple[Level, Level]]:
    """Return both halves of the labels, for each way to cut them."""
    found: list[tuple[Level, Level]] = []
    for level, mark in itertools.product(levels, SEPARATORS):
        joined = [text for text in level if mark in text]
        if len(joined) < max(2, sum(map(bool, level)) / 5):
            continue
        for cuts in _cuts(level, mark, joined):
            pairs = list(zip(level, cuts, strict=True))
            heads = [text[:cut].strip(_MARKS) if cut > 0 else _UNCUT for text, cut in pairs]
            tails = [
                text[cut + len(mark) :].strip(_MARKS) if cut > 0 else _UNCUT for text, cut in pairs
            ]
            found += [(heads, tails)] * ((heads, tails) not in found)
    for level in levels:  # R1S1
        parts = [re.fullmatch(r"([A-Za-z]+\d+)([A-Za-z].*)", text) for text in level]
        if sum(map(bool, parts)) > 3:
            heads, tails = ([each[n] if each else _UNCUT for each in parts] for n in (1, 2))
            found.append((heads, tails))
    return found


def _cuts(level: Level, mark: str, joined: list[str]) -> Iterator[list[int]]:
    """Cut at the first mark, at the last, or so as to leave the endings of the first block."""
    yield [text.find(mark) for text in level]
    yield [text.rfind(mark) for text in level]
    for found in list(re.finditer(re.escape(mark), joined[0]))[:3] if mark != " " else ():
        head = joined[0][: found.end()]
        end = next((n for n, text in enumerate(joined) if not text.startswith(head)), None)
        for block in (joined[:end], [text for text in joined if text.startswith(head)]):
            endings = {text[found.start() :] for text in block}
            yield [next((n for n in range(len(t)) if t[n:] in endings), -1) for t in level]
