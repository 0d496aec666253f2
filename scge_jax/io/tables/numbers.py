"""Numbers as spreadsheets write them: decimal commas, digit groups, signs, percent."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from scge_jax.errors import InputError
from scge_jax.io.tables.workbook import StoredNumber, refuse_errors
from scge_jax.io.text import Unsettled

_DECORATED = re.compile(r"(\()?([-+]?)(?:R?\$|[€£¥])?([-+]?)(.*?)(?:[$€£¥]|(%))?(-)?(?(1)\))")
_MINUS = str.maketrans("−–△▲", "----")  # Japanese tables mark a negative with a triangle.
_MARKS = {".": "point", ",": "comma"}
DASHES = frozenset(["-", "--", "–", "—", "−", "‐", "－", "―", "ー"])
"""What published tables write for 0."""
MOST_DEGREES = 360


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})"
    return re.compile(rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(text: str, mark: str) -> float:
    """Return the number that `text` is with this decimal mark, or NaN."""
    if isinstance(text, StoredNumber):
        return float(text)
    parts = _DECORATED.fullmatch(unicodedata.normalize("NFKC", text).translate(_MINUS).strip())
    if parts is None or not _PATTERNS[mark].fullmatch(digits := parts[4].strip()):
        return np.nan
    signs = [sign for sign in (parts[1], parts[2], parts[3], parts[6]) if sign]
    if len(signs) > 1:
        return np.nan
    value = float(re.sub(rf"[^\deE+{mark}-]", "", digits).replace(",", "."))
    return (value if signs in ([], ["+"]) else -value) / (100 if parts[5] else 1)


def is_number(text: str) -> bool:
    """Say whether text is a number with either decimal mark."""
    return any(math.isfinite(parse_number(text, mark)) for mark in _MARKS)


def decimal_mark(cells: Sequence[str], largest: float = math.inf) -> str | None:
    """Return the mark that most cells need to be numbers up to `largest`, or None if none does."""
    for step in dict.fromkeys((len(cells) // 500 + 1, 1)):
        marked = (cell for cell in cells[::step] if "." in cell or "," in cell)
        fits = ([m for m in _MARKS if abs(parse_number(cell, m)) <= largest] for cell in marked)
        if votes := Counter(marks[0] for marks in fits if len(marks) == 1):
            return votes.most_common(1)[0][0]
    return None


def bare_mark(mark: str | None, semicolons: bool) -> str | None:
    """Return the decimal mark of a bare number such as 1.234.

    Where no other cell has settled it, it is a point, unless the file has `semicolons`, as files
    with decimal commas do.
    """
    return mark or (None if semicolons else ".")


def readings(text: str, mark: str | None, semicolons: bool) -> list[float]:
    """Return the numbers that a cell may be. With no `mark` there can be two."""
    if bare_mark(mark, semicolons) == "." and "_" not in text:
        with suppress(ValueError):
            return [value] if math.isfinite(value := float(text)) else []
    values = (parse_number(text, each) for each in mark or _MARKS)
    return list(dict.fromkeys(filter(math.isfinite, values)))


def bare_numbers(cells: Sequence[str], mark: str | None) -> np.ndarray | None:
    """Convert cells at one go if all are bare numbers, which is far quicker. Some may be NaN."""
    if mark == ",":
        cells = [cell.replace(".", "_").replace(",", ".") for cell in cells]
    if mark and "_" not in "".join(cells):  # Python reads 1_0 as a number.
        with suppress(ValueError):
            return np.array(cells, dtype=float)
    return None


def read_numbers(
    cells: Sequence[str],
    place: Callable[[int], str],
    decimal: str | None,
    semicolons: bool,
    largest: float = math.inf,
) -> np.ndarray:
    """Read a column that must hold nothing but numbers, with one decimal mark.

    `largest` is a size that no value can pass, which may settle the mark: a longitude of 58.375 is
    not 58,375.
    """
    mark = decimal
    values = bare_numbers(cells, bare_mark(mark, semicolons))
    if values is None and not decimal:
        mark = decimal_mark(cells, largest)
        values = bare_numbers(cells, mark if re.search("[.,]", "".join(cells)) else ".")
    values = np.full(len(cells), np.nan) if values is None else values
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        found = readings(cells[row], mark, semicolons)
        if len(found) > 1:
            raise two_readings(place(row), cells[row], *found)
        if not found:
            refuse_errors([cells[row]])
            raise InputError(f"{place(row)}: {_fault(cells[row], mark)}")
        values[row] = found[0]
    return values


def _fault(text: str, mark: str | None) -> str:
    if mark and is_number(text):
        (other,) = _MARKS.keys() - {mark}
        return (
            f"{text!r:.40} has a decimal {_MARKS[other]}, but the table is read with a decimal "
            f"{_MARKS[mark]}. Use one of them throughout."
        )
    what = f"{text!r:.40} is not a number" if text.strip() else "there is no value"
    return f"{what}. Write a finite number there."


def two_readings(place: str, text: str, one: float, other: float) -> Unsettled:
    """Refuse a number whose decimal mark nothing settles."""
    return Unsettled(
        f"{place}: {text!r} could be {one:.10g} or {other:.10g}. Save the table with commas "
        "between its cells and no thousands separators.",
        'Or put decimal = "." or decimal = "," at the top of the model, scenario or layout file.',
    )
