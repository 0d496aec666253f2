"""A column of numbers as spreadsheets write them: decimal commas, digit groups, signs, percent."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from scge_jax.errors import InputError
from scge_jax.io.tables.workbook import refuse_errors
from scge_jax.io.text import Unsettled

_DECORATED = re.compile(r"(\()?([-+]?)(?:R?\$|[€£¥])?([-+]?)(.*?)(?:[$€£¥]|(%))?(-)?(?(1)\))")
_MINUS = str.maketrans("−△▲", "---")  # Japanese tables mark a negative with a triangle.
_MARKS = {".": "point", ",": "comma"}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})"
    return re.compile(rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(text: str, mark: str) -> float:
    """Return the number that `text` is with this decimal mark, or NaN."""
    parts = _DECORATED.fullmatch(unicodedata.normalize("NFKC", text).translate(_MINUS).strip())
    if parts is None or not _PATTERNS[mark].fullmatch(digits := parts[4].strip()):
        return np.nan
    signs = [sign for sign in (parts[1], parts[2], parts[3], parts[6]) if sign]
    if len(signs) > 1:
        return np.nan
    value = float(re.sub(rf"[^\deE+{mark}-]", "", digits).replace(",", "."))
    return (value if signs in ([], ["+"]) else -value) / (100 if parts[5] else 1)


def read_numbers(
    cells: Sequence[str], place: Callable[[int], str], decimal: str | None, semicolons: bool
) -> np.ndarray:
    """Read a column, with the one decimal mark that fits all of it.

    `1.234` counts as a decimal point unless the file has `semicolons`, as files with decimal
    commas do. Any other column that reads two ways is refused.
    """
    if decimal == "." or (decimal is None and not semicolons):
        try:
            plain = np.array(cells, dtype=float)
            if np.isfinite(plain).all() and "_" not in "".join(cells):
                return plain
        except ValueError:
            pass

    marks = [decimal] if decimal else list(_MARKS)
    readings = [np.array([parse_number(cell, mark) for cell in cells]) for mark in marks]
    readable = np.isfinite(readings)
    if not readable.any(axis=0).all():
        row = int(readable.any(axis=0).argmin())
        refuse_errors([cells[row]])
        what = f"{cells[row]!r:.40} is not a number" if cells[row].strip() else "there is no value"
        with_mark = f" with a decimal {_MARKS[decimal]}" if decimal else ""
        raise InputError(f"{place(row)}: {what}. Write a finite number there{with_mark}.")
    whole = [reading for reading, fits in zip(readings, readable, strict=True) if fits.all()]
    if not whole:
        comma, point = (int(fits.argmin()) for fits in readable)
        raise InputError(
            f"{place(comma)}: {cells[comma]!r} has a decimal comma, but {cells[point]!r} "
            f"({place(point)}) has a decimal point. Use one of them throughout."
        )
    if (whole[0] != whole[-1]).any():
        row = int((whole[0] != whole[-1]).argmax())
        raise two_readings(place(row), cells[row], whole[0][row], whole[-1][row])
    return whole[0]


def two_readings(place: str, text: str, one: float, other: float) -> Unsettled:
    """Refuse a number whose decimal mark nothing settles."""
    return Unsettled(
        f"{place}: {text!r} could be {one:.10g} or {other:.10g}. Save the table with commas "
        "between its cells and no thousands separators.",
        'Or put decimal = "." or decimal = "," at the top of the model, scenario or layout file.',
    )
