"""Labels as they are compared, and labels that join a region to a sector, as AUS_D01 does."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator

from scge_jax.core.labels import spelling

SEPARATORS = (" - ", "_", ".", "-", ":", "/", "|", " ")
_MARKS = "".join(SEPARATORS)
_NUMBER = re.compile(r"[-+(]?[\d.,]+(?:[eE][-+]?\d+)?\)?")

Level = list[str]
"""One row of the header, or one column of labels: a text for every line of the sheet."""


@functools.lru_cache(2**16)
def key(text: str) -> str:
    """Return a label as it is compared. A spreadsheet may have turned 01 into 1 on one side."""
    return text.lstrip("0") or "0" if text.isdigit() else spelling(text)


def is_code(text: str) -> bool:
    """Say whether a label is only a number."""
    return bool(_NUMBER.fullmatch(text))


def filled(level: Level) -> Level:
    """Repeat each label up to the next one, as a merged cell does."""
    labels: Iterator[str] = itertools.accumulate(level, lambda before, text: text or before)
    return list(labels)


def mentions(names: Iterable[str]) -> re.Pattern[str]:
    """Match any of some keys where it stands as a word in a label's key."""
    longest_first = sorted(map(re.escape, filter(None, names)), key=len, reverse=True)
    end = "(?![0-9])(?:(?<=[0-9])|(?![a-z]))"
    return re.compile(f"(?<![a-z0-9])(?:{'|'.join(longest_first) or '(?!)'}){end}")


def without(names: re.Pattern[str], text: str) -> str:
    """Return a label without the first of the names that it mentions."""
    if not (found := names.search(plain := key(text))):
        return text
    kept = text if len(text) == len(plain) else plain
    return (kept[: found.start()] + kept[found.end() :]).strip(f"{_MARKS}(),")


def halves(level: Level) -> list[tuple[Level, Level]]:
    """Return both halves of a level's labels, for each way to cut them."""
    found = []
    for mark in SEPARATORS:
        joined = [text for text in level if mark in text]
        if len(joined) >= max(2, sum(map(bool, level)) / 5):
            found += [list(cuts) for cuts in _cuts(level, mark, joined)]
    numbered = [re.match(r"[A-Za-z]+\d+(?=[A-Za-z])", text) for text in level]  # R1S1
    if sum(map(bool, numbered)) > 3:
        found.append([each.end() if each else -1 for each in numbered])
    ways: list[tuple[Level, Level]] = []
    for cuts in found:
        pairs = list(zip(level, cuts, strict=True))
        heads = [text[:cut].strip(_MARKS) if cut > 0 else "" for text, cut in pairs]
        tails = [text[cut:].strip(_MARKS) if cut > 0 else "" for text, cut in pairs]
        ways += [(heads, tails)] * ((heads, tails) not in ways)
    return ways


def _cuts(level: Level, mark: str, joined: list[str]) -> Iterator[Iterable[int]]:
    """Cut at the first mark, at the last, or so as to leave the endings of the first block."""
    yield (text.find(mark) for text in level)
    yield (text.rfind(mark) for text in level)
    for found in list(re.finditer(re.escape(mark), joined[0]))[:3] if mark != " " else ():
        head = joined[0][: found.end()]
        end = next((n for n, text in enumerate(joined) if not text.startswith(head)), None)
        for block in (joined[:end], [text for text in joined if text.startswith(head)]):
            endings = {text[found.start() :] for text in block}
            yield [next((n for n in range(len(t)) if t[n:] in endings), -1) for t in level]
