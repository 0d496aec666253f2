"""The record of how a model's benchmark was built: imported, balanced, estimated or merged."""

from typing import NamedTuple


class Step(NamedTuple):
    """One operation on the benchmark, and what it assumed or changed, in full sentences."""

    name: str
    """Such as "Import", "Balancing", "Calibration", "Aggregation" or "Estimation"."""
    notes: tuple[str, ...]
    guessed_sigma: float | None = None
    """The elasticity that this step put in for lack of an estimate."""


Provenance = tuple[Step, ...]
"""The steps in the order in which they were taken."""
