"""The benchmark and the ten cases of Ando and Meng (2014): three regions and two goods."""

from typing import Any

import numpy as np

from scge_jax.models.ando_meng.model import AndoMeng

_COST = np.where(np.eye(3), 0.1, 0.2)[:, :, None]
_REMOTE = np.array([[0.1, 0.2, 0.4], [0.2, 0.1, 0.4], [0.4, 0.4, 0.1]])[:, :, None]
_FACTOR = np.array([100.0, 100.0, 40.0])

CASES: dict[int, tuple[str, dict[str, Any]]] = {
    0: ("the benchmark", {}),
    1: ("labour halved", {"labor": _FACTOR / 2}),
    2: (
        "good 1 is capital-intensive",
        {"labor_share": [0.15, 0.2, 0.25], "capital_share": [0.25, 0.2, 0.25]},
    ),
    3: ("asymmetric input coefficients", {"input_coefficient": [[0.1, 0.2], [0.3, 0.2]]}),
    4: ("good 2 costs twice as much to ship", {"transport_cost": _COST * [1, 2]}),
    5: ("σ is 5 for good 2", {"sigma": [1, 5]}),
    6: ("σ is 20", {"sigma": 20}),
    7: ("σ is 0.1", {"sigma": 0.1}),
    8: (
        "labour halved in regions 2 and 3, capital in 1 and 3",
        {"labor": np.outer([1, 0.5, 0.5], _FACTOR), "capital": np.outer([0.5, 1, 0.5], _FACTOR)},
    ),
    9: ("region 3 is remote", {"transport_cost": _REMOTE}),
    10: ("σ is 5 in regions 1 and 2", {"sigma": [[5], [5], [1]]}),
}


def case(number: int) -> AndoMeng:
    """Return one case. Case 0 is the benchmark."""
    benchmark = {
        "transport_cost": _COST,
        "sigma": 1.0,
        "input_coefficient": 0.25,
        "transport_input_share": 0.25,
        "consumption_share": 0.5,
        "labor_share": [0.2, 0.2, 0.25],
        "capital_share": [0.2, 0.2, 0.25],
        "labor": _FACTOR,
        "capital": _FACTOR,
    }
    labels = {"regions": ["R1", "R2", "R3"], "sectors": ["G1", "G2"]}
    return AndoMeng(**labels, **(benchmark | CASES[number][1]))
