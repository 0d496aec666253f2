"""The numerical example of Miyagi and Honbu (1996), Tables 1 to 5: two regions and four goods."""

from typing import Any

import numpy as np

from scge_jax.core.change import Change
from scge_jax.models.applied.model import Applied
from scge_jax.models.miyagi_honbu.calibration import non_survey

_RATE = (0.25, 0.4, 0.35, 0.15)

INPUTS: dict[str, Any] = {
    "regions": ["R1", "R2"],
    "sectors": ["G1", "G2", "G3", "G4"],
    "factors": ["labor", "F2", "F3"],
    "intermediate": [[2, 1, 2, 3], [4, 3, 1, 2], [2, 1, 1, 1], [2, 1, 1, 0]],
    "value_added": [[2, 4, 3, 1], [1, 2, 3, 1], [1, 2, 1, 1]],
    "final_demand": [6, 4, 7, 5],
    "employment": [[1.2, 2.0, 1.8, 0.6], [1.0, 2.5, 1.5, 0.5]],
    "factor_price": [[1.0, 0.6, 1.2], [0.8, 1.4, 1.0]],
    "transport_rate": (1 - np.eye(2))[:, :, None] * _RATE,
    "sigma": [2.5, 1.5, 0.8, 1.2],
    "sigma_factor": [0.8, 1.2, 1.5, 2.5],
    "sigma_household": 0.8,
}

HALF_RATE = (
    Change(
        "iceberg",
        origin="R1",
        destination="R2",
        sector="G2",
        both_ways=True,
        times=(1 + _RATE[1] / 2) / (1 + _RATE[1]),
    ),
)
"""The paper's scenario: the transport rate of good 2 between the regions is halved."""


def example() -> Applied:
    """Return the example's benchmark."""
    return non_survey(**INPUTS).model
