"""Discount factors, internal rates of return and switching values."""

from typing import Any

import numpy as np

from scge_jax.errors import InputError
from scge_jax.transport.cost_benefit.entries import Span, fraction, is_table, spans

LOWEST_RETURN, HIGHEST_RETURN = -0.5, 10.0
"""The range in which an internal rate of return is looked for."""


def read_bands(value: Any, longest: int) -> list[Span]:
    """Return the discount rate in bands of years, which count from the discount year."""
    if not is_table(value):
        return [Span(1, max(1, longest), fraction("discount_rate", value))]
    bands = spans("discount_rate", value)
    for year in range(1, max(1, longest) + 1):
        if not any(first <= year <= last for first, last, _ in bands):
            raise InputError(
                f"discount_rate has no rate for year {year}. Its bands count the years after the "
                "discount_year, as in {1-30 = 0.035, 31- = 0.03}."
            )
    return [
        Span(max(first, 1), min(last, max(1, longest)), fraction("discount_rate", rate))
        for first, last, rate in bands
        if last >= 1 and first <= max(1, longest)
    ]


def discount_factors(bands: list[Span], elapsed: np.ndarray, shift: float = 0.0) -> np.ndarray:
    """Return Π 1 / (1 + rate + shift) over each number of years that has `elapsed`.

    The years before the discount year are compounded at the first rate.
    """
    factors = (1 + bands[0].value + shift) ** -np.minimum(elapsed, 0)
    for first, last, rate in bands:
        factors *= (1 + rate + shift) ** -np.clip(elapsed - first + 1, 0, last - first + 1)
    return factors


def rates_of_return(net: np.ndarray) -> list[float]:
    """Return every r with Σ net[t] / (1 + r)^t = 0, which is a polynomial in 1 + r."""
    roots = np.roots(np.where(np.abs(net) > 1e-12 * np.abs(net).max(), net, 0.0))
    rates = np.sort(roots.real[roots.imag == 0]) - 1
    return [float(rate) for rate in rates if LOWEST_RETURN <= rate <= HIGHEST_RETURN]


def switching_values(npv: np.ndarray, present_values: np.ndarray) -> np.ndarray:
    """Return −npv / present value: the relative change in each item that makes the npv 0.

    It is NaN where an item is 0, or where even its whole loss would not be enough.
    """
    change = -npv[:, None] / np.where(present_values == 0, np.nan, present_values)
    return np.where(change >= -1, change, np.nan)
