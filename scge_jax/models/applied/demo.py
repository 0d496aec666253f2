"""An invented island of six regions and five sectors. None of its numbers is data."""

from collections.abc import Sequence

import numpy as np

from scge_jax.core.change import Change
from scge_jax.models.applied.model import Applied

REGIONS = ("Capital", "Harbour", "Plains", "Hills", "Lakes", "Cape")
SECTORS = ("farming", "mining", "industry", "services", "transport")
FACTORS = ("labor", "capital")

COORDINATES = np.array([[0, 0], [-110, -60], [130, 20], [90, 210], [-90, 170], [280, -130]])
"""Kilometres east and north of the capital."""

NEW_ROAD = (
    Change("transport_cost", origin="Capital", destination="Hills", both_ways=True, times=0.7),
    Change("transport_cost", origin="Harbour", destination="Hills", both_ways=True, times=0.8),
)
"""A new road from the capital into the hills, which also shortens their way to the harbour."""

FASTER_TRAINS = tuple(
    Change(cost, origin="Capital", destination=["Harbour", "Plains"], both_ways=True, times=0.95)
    for cost in ("commuting_cost", "generalised_cost_scale")
)
"""Travel between the capital and its two neighbours costs 5% less, and so does commuting."""

_FACTOR_INCOME = np.array([420.0, 210.0, 140.0, 80.0, 95.0, 55.0])
_SPECIALISATION = np.array(
    [
        [0.2, 0.1, 1.0, 1.5, 1.0],
        [0.4, 0.3, 1.8, 0.9, 1.5],
        [2.6, 0.4, 0.7, 0.7, 0.9],
        [0.8, 4.5, 0.6, 0.6, 0.9],
        [1.5, 0.7, 0.9, 0.8, 0.8],
        [1.7, 1.2, 0.4, 0.8, 0.8],
    ]
)
_INPUT_SHARE = np.array(
    [
        [0.14, 0.00, 0.09, 0.01, 0.00],
        [0.01, 0.06, 0.10, 0.01, 0.04],
        [0.17, 0.16, 0.30, 0.10, 0.22],
        [0.09, 0.13, 0.14, 0.21, 0.16],
        [0.02, 0.04, 0.02, 0.02, 0.07],
    ]
)
_LABOR_SHARE = np.array([0.5, 0.35, 0.55, 0.68, 0.62])
_BUDGET_SHARE = np.array([0.07, 0.01, 0.30, 0.58, 0.04])
_TAX_FRACTION = np.array([-0.02, 0.05, 0.03, 0.02, 0.01])
_FREIGHT_PER_100_KM = np.array([0.07, 0.10, 0.04, 0.0, 0.0])
_DISTANCE_DECAY = np.array([1.1, 0.8, 1.0, 2.2, 1.8])
_SIGMA = np.array([5.0, 6.0, 4.0, 2.5, 2.0])
_PUBLIC_PART = np.array([0.0, 0.0, 0.03, 0.25, 0.05])
_INVESTED_PART = np.array([0.02, 0.1, 0.45, 0.1, 0.0])
_POORER_BUY = np.array([0.55, 0.45, 0.42, 0.36, 0.4])
_POORER_OWN = np.array([0.38, 0.05])
_COMMUTERS = np.array(
    [
        [64000, 2400, 1100, 0, 200, 0],
        [6200, 36500, 100, 0, 50, 0],
        [4300, 300, 22800, 150, 0, 150],
        [100, 0, 350, 13400, 350, 0],
        [1500, 200, 0, 350, 15400, 0],
        [100, 50, 550, 0, 0, 8050],
    ]
)
"""Homes in rows and workplaces in columns. With money in 10,000,000, the mean wage is 27,700."""
_MINUTES = np.array(
    [
        [35, 95, 110, 320, 180, 305],
        [95, 35, 205, 415, 275, 400],
        [110, 205, 45, 250, 290, 195],
        [320, 415, 250, 55, 225, 445],
        [180, 275, 290, 225, 50, 485],
        [305, 400, 195, 445, 485, 45],
    ]
)
"""By the quickest of the island's roads, when they are empty."""
_PAYROLL_TAX = 0.2


def demo() -> Applied:
    """Return the island's benchmark."""
    offsets = COORDINATES[:, None] - COORDINATES[None]
    distance = np.maximum(1.25 * np.linalg.norm(offsets, axis=2), 35.0)
    return invented(REGIONS, _FACTOR_INCOME, _SPECIALISATION, distance)


def invented(
    regions: Sequence[str], size: np.ndarray, specialisation: np.ndarray, distance: np.ndarray
) -> Applied:
    """Give any regions the island's sectors: gravity shares, and the sales that balance them."""
    distance = distance[:, :, None]
    pull = (size[:, None] * specialisation)[:, None, :] * distance**-_DISTANCE_DECAY
    trade_share = pull / pull.sum(axis=0)
    rate = _FREIGHT_PER_100_KM * distance / 100
    margin = rate / (1 + rate)
    value_added_share = 1 - _INPUT_SHARE.sum(axis=0) - _TAX_FRACTION

    # Each region spends in proportion to its size; what it earns beyond that is a trade surplus.
    final_demand = size[:, None] * _BUDGET_SHARE
    sales = final_demand
    for _ in range(100):  # The input shares add up to at most 0.65, so this reaches rounding.
        delivered = trade_share * (sales @ _INPUT_SHARE.T + final_demand)
        sales = ((1 - margin) * delivered).sum(axis=1)
        sales[:, -1] += (margin * delivered).sum(axis=(1, 2))

    factor_share = np.stack([_LABOR_SHARE, 1 - _LABOR_SHARE])
    return Applied(
        regions=regions,
        sectors=SECTORS,
        factors=FACTORS,
        trade=(1 - margin) * delivered,
        freight=margin * delivered,
        transport_sector="transport",
        intermediate=_INPUT_SHARE * sales[:, None, :],
        value_added=factor_share * (value_added_share * sales)[:, None, :],
        output_tax=_TAX_FRACTION * sales,
        final_demand=final_demand,
        sigma=_SIGMA,
        sigma_top=0.5,
        sigma_factor=0.8,
    )


def with_institutions() -> Applied:
    """Return the island with poorer and richer households, governments and investment."""
    island = demo()
    final, earned = island.array("final_demand"), island.array("value_added").sum(axis=2)
    public, invested = final * _PUBLIC_PART, final * _INVESTED_PART
    groups = np.stack([_POORER_BUY, 1 - _POORER_BUY]) * (final - public - invested)[:, None]
    earnings = np.stack([_POORER_OWN, 1 - _POORER_OWN]) * earned[:, None]
    return island.replace(
        households=("poorer", "richer"),
        household_demand=groups,
        government_demand=public,
        investment_demand=invested,
        household_income=earnings,
        income_tax=[0.1, 0.25] * earnings.sum(axis=2),
        transfer=[0.08, 0.0] * earned.sum(axis=1, keepdims=True),
    )


def with_commuters() -> Applied:
    """Return the island with commuters, housing and agglomeration. Labour's cost includes a tax."""
    island = demo()
    costs = island.array("value_added")
    value_added = costs / np.array([[1 + _PAYROLL_TAX], [1.0]])
    return island.replace(
        value_added=value_added,
        factor_use_tax=costs - value_added,
        commuters=_COMMUTERS,
        commuting_elasticity=4.0,
        housing_share=[0.3, 0.27, 0.24, 0.2, 0.22, 0.2],
        housing_supply_elasticity=[0.4, 0.6, 1.0, 1.0, 1.0, 1.0],
        agglomeration_elasticity=[0.02, 0.02, 0.03, 0.06, 0.04],
        distance_decay=[1.0, 1.0, 1.1, 1.7, 1.5],
        generalised_cost=_MINUTES,
    )
