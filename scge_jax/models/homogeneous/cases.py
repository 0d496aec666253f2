"""The examples of Isard and Azis (1998), named after their tables."""

from typing import Any

import numpy as np

from scge_jax.core.change import Change
from scge_jax.models.homogeneous.model import Homogeneous

_FACTORS = ["capital", "labor"]
_EXPONENTS = np.array([[0.25, 0.5], [0.75, 0.5]])
"""Grain is K^0.25 L^0.75, and textiles are K^0.5 L^0.5."""
_PRODUCTIVITY = np.prod(_EXPONENTS**_EXPONENTS, axis=0)
_TONS = 0.01
"""The weight of a unit of any good, which the chapter puts at 20 pounds."""


def _wage(**place: str) -> dict[str, str]:
    return {"price": "factor_price", "factor": "labor", **place}


def pooled_factors() -> Homogeneous:
    """Return row 6 of Table 8-1. Coal is free at the mine, so all that B buys is its haulage."""
    coefficients = [[0.05, 0.2, 0], [0.15, 0.1, 0], [0, 12 * _TONS, 0]]
    grain, textiles = _PRODUCTIVITY
    return Homogeneous(
        regions=["A", "B"],
        sectors=["grain", "textiles", "haulage"],
        factors=_FACTORS,
        endowment=[[0.8, 0], [0, 2.0]],
        mobility="everywhere",
        factor_input=np.column_stack([_EXPONENTS, [0.3, 0.4]]),
        productivity=[[grain, 0, 0], [0, textiles, 1]],
        sigma_factor=[1, 1, 0],
        input_coefficient=coefficients,
        consumption_share=[0.5, 0.5, 0],
        distance=10 * (1 - np.eye(2)),
        weight=_TONS,
        transport_input=[[[0.2, 0.3]], [[0.1, 0.2]]],
        numeraire=_wage(),
    )


ROWS = {
    f"row-{number}": (
        Change("distance", origin="A", destination="B", both_ways=True, set=between),
        Change("input_coefficient", input="haulage", sector="textiles", set=to_mine * _TONS),
    )
    for number, (between, to_mine) in enumerate(
        [(0, 0), (10, 0), (100, 0), (300, 0), (0, 12), (10, 12), (300, 36), (300, 300)], start=1
    )
}
"""The rows of Table 8-1: the miles from A to B, and from the mine to B."""


def two_countries() -> Homogeneous:
    """Return column I/A1 of Table 8-2."""
    return Homogeneous(
        regions=["A", "B"],
        sectors=["grain", "textiles"],
        factors=_FACTORS,
        endowment=[[0.8, 2.0], [1.6, 1.8]],
        factor_input=_EXPONENTS,
        productivity=_PRODUCTIVITY,
        consumption_share=0.5,
        distance=100 * (1 - np.eye(2)),
        weight=_TONS,
        transport_input=[0.02, 0.025],
        numeraire=_wage(region="A"),
        price_level=4.843,
    )


def _plant(region: str, capital: float, labor: float) -> tuple[Change, ...]:
    """Leave a region with the factors that the plant does not take."""
    left = {"capital": capital, "labor": labor}
    return tuple(Change("endowment", region=region, factor=f, set=left[f]) for f in left)


COLUMNS = {
    "plant-in-a": _plant("A", 0.6, 1.8),
    "plant-in-b": _plant("B", 1.4, 1.6),
    "no-distance": (Change("distance", set=0.0), Change("price_level", set=1.699)),
}
"""Columns I/A2, I/A3 and H-O of Table 8-2."""


def _three_regions() -> dict[str, Any]:
    coal = np.zeros((3, 3, 3))
    coal[0, 2, 0], coal[1, 2, 1] = 0.05, 0.119
    carriers = np.tile([0.02, 0.025], (3, 3, 1))
    carriers[:, 2], carriers[2] = [0.03, 0.035], [0.015, 0.02]
    return {
        "regions": ["A", "B", "Z"],
        "sectors": ["grain", "textiles", "coal"],
        "factors": _FACTORS,
        "endowment": [[0.8, 2.0], [1.6, 1.8], [0.009, 0.012]],
        "factor_input": np.column_stack([_EXPONENTS, [0.03, 0.04]]),
        "productivity": np.array([[*_PRODUCTIVITY, 0], [*_PRODUCTIVITY, 0], [0, 0, 1]]),
        "sigma_factor": [1, 1, 0],
        "input_coefficient": coal,
        "consumption_share": [0.5, 0.5, 0],
        "distance": 100 * (1 - np.eye(3)),
        "weight": _TONS,
        "transport_input": carriers,
        "numeraire": _wage(region="A"),
        "price_level": 0.51211,
    }


def three_regions() -> Homogeneous:
    """Return Table 8-3."""
    return Homogeneous(**_three_regions())


HALF_DISTANCE = (Change("distance", origin="A", destination="B", both_ways=True, times=0.5),)


def with_institutions() -> Homogeneous:
    """Return Table 8-5. Grain and textiles use up a tenth of their own net output."""
    values, gross = _three_regions(), np.array([1.1, 1.1, 1.0])
    values["productivity"] *= gross
    values["input_coefficient"] = values["input_coefficient"] / gross + np.diag(1 - 1 / gross)
    urban = np.array([[0.9, 0.2], [0.85, 0.3], [1.0, 1.0]])
    return Homogeneous(
        **values,
        households=["urban", "rural"],
        ownership=np.stack([urban, 1 - urban], axis=1),
        factor_tax_rate=[[0, 0], [0.1, 0], [0.1, 0.1]],
        # A's households save 10% of their income and pay 2% of the rest. Here tax comes first.
        income_tax_rate=[[0.018], [0], [0]],
        saving_rate=[[0.1 / 0.982] * 2, [0.04, 0], [0, 0]],
    )
