"""The invented island, with its institutions and over the years."""

from scge_jax.core.change import Change
from scge_jax.models.applied.demo import NEW_ROAD, with_institutions
from scge_jax.models.dynamic.model import Dynamic

LATER_ROAD = (*NEW_ROAD, Change("phase", year=["2030", "2031"], set=0.0))
"""The new road, which takes two years to build."""


def over_the_years() -> Dynamic:
    """Return the island on a steady path of 1.5% a year."""
    return Dynamic.of(with_institutions(), range(2030, 2061), growth=0.015)
