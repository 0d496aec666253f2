"""Numbers and names as a reader expects them."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NAMES = {
    "ev": "EV",
    "cv": "CV",
    "household_ev": "households' EV",
    "gdp": "GDP",
    "present_ev": "present value of EV",
}


def number(value: Any, signed: bool = False) -> str:
    """Write three significant digits, or all of the whole part up to a million."""
    if isinstance(value, Integral) and not signed:
        return f"{value:,}".replace("-", "−")
    size = abs(value := float(value))
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "−∞" if value < 0 else "∞"
    if size == 0:
        return "0"
    if not 1e-6 <= size < 1e15:
        digits, power = f"{size:.2e}".split("e")
        text = f"{digits}×10{str(int(power)).translate(_RAISED)}"
    elif size >= 1e6:
        unit, word = next(pair for pair in _LARGE if size >= pair[0])
        text = f"{number(size / unit)} {word}"
    else:
        text = f"{size:,.{max(0, 2 - math.floor(math.log10(float(f'{size:.3g}'))))}f}"
    return ("−" if value < 0 else "+" * signed) + text


def exact(value: Any) -> str:
    """Write an assumption as it was typed, to six digits."""
    text = f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:,.6g}"
    if 1e-9 <= abs(value) < 1e-4:
        text = np.format_float_positional(value, 6, fractional=False)
    return text.replace("-", "−")


def percent(value: Any) -> str:
    """Write a change that is in per cent already. A tiny one keeps its first digit alone."""
    if not math.isfinite(value):
        return "–"
    if abs(value) < 5e-9:
        return "0%"
    if abs(value) >= 1e-3:
        return f"{number(value, signed=True)}%"
    decimals = max(5, -math.floor(math.log10(float(f"{abs(value):.0e}"))))
    return f"{value:+.{decimals}f}%".replace("-", "−")


def change(ratio: Any) -> np.ndarray:
    """Turn ratios into changes in per cent, without their rounding error."""
    return np.round(100 * (np.asarray(ratio) - 1), 8) + 0.0


def spoken(name: str) -> str:
    """Turn the name of a result or a parameter into words."""
    return _NAMES.get(name, name.replace("_", " "))


def capital(text: str) -> str:
    """Start with a capital, and leave the other letters alone."""
    return text[:1].upper() + text[1:]


def largest(
    sizes: Any, most: int, noun: str, by: str = "values", order: Any = None
) -> tuple[np.ndarray, str]:
    """Return the places of the largest sizes, and a sentence if any is left.

    They keep their own order, or run from the highest value of `order` down.
    """
    sizes = np.nan_to_num(np.abs(np.asarray(sizes, float)))
    chosen = np.sort(np.argsort(-sizes, kind="stable")[:most])
    left = f" Of {len(sizes):,} {noun}, the {most:,} with the largest {by} are shown."
    chosen = chosen if order is None else chosen[np.argsort(-order[chosen], kind="stable")]
    return chosen, left if len(sizes) > most else ""


def cell_names(axes: Sequence[Sequence[Any]], places: Any) -> list[str]:
    """Name some cells of a flattened array by their labels."""
    if not axes:
        return ["all"] * len(places)
    cells = zip(*np.unravel_index(places, [len(names) for names in axes]), strict=True)
    return [", ".join(str(names[n]) for names, n in zip(axes, c, strict=True)) for c in cells]
