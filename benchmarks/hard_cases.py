"""Seeded random models that are valid, and as hard as the stated ranges allow."""

from typing import NamedTuple

import numpy as np

import scge_jax as scge
from experiments.synthetic import ando_meng

FAMILIES = (
    ("applied", 4, 3),
    ("applied", 12, 5),
    ("applied", 40, 1),
    ("Ando-Meng", 3, 2),
    ("Ando-Meng", 10, 8),
)
SHOCKS = ("every route", "each route", "near autarky")


class Case(NamedTuple):
    """A model with its scenario, and what was drawn for it."""

    model: scge.Model
    family: str
    shock: str
    zeros: float
    """The chance that a route between two regions is closed."""
    spread: float
    """The largest region's size over the smallest's."""


def case(seed: int) -> Case:
    """Draw a case. Families and shocks take turns, so any 15 seeds in a row have each pair."""
    random = np.random.default_rng([7, seed])
    kind, regions, sectors = FAMILIES[seed % len(FAMILIES)]
    shock = SHOCKS[seed % len(SHOCKS)]
    zeros, spread = random.uniform(0, 0.7), _log_uniform(random, 1, 1e6)
    size = spread ** random.permutation(np.r_[0, 1, random.random(regions - 2)])
    is_open = _open_routes(random, regions, sectors, zeros)
    sigma = _log_uniform(random, 0.05, 50, sectors)
    cost = _cost_change(random, shock, regions, sectors)
    if kind == "applied":
        model = scge.Applied(**_table(random, size, is_open), sigma=sigma, deficit_scale=0)
        lever = "transport_cost" if shock != "near autarky" and random.random() < 0.5 else "iceberg"
        model = model.replace(**{lever: cost})
    else:
        model = ando_meng(regions, sectors, seed)
        model = model.replace(
            sigma=sigma,
            transport_cost=model.array("transport_cost") * cost,
            preference=is_open * size[:, None, None],
            labor=model.array("labor") * size[:, None],
            capital=model.array("capital") * size[:, None],
        )
    return Case(model, f"{kind} {regions}×{sectors}", shock, zeros, spread)


def _log_uniform(random: np.random.Generator, low: float, high: float, shape=None) -> np.ndarray:
    return np.exp(random.uniform(np.log(low), np.log(high), shape))


def _open_routes(random: np.random.Generator, regions: int, sectors: int, zeros: float):
    """Close routes at random, but for a ring in each good: every region must be able to pay."""
    ring = np.eye(regions) + np.roll(np.eye(regions), 1, axis=1)
    return (ring[:, :, None] > 0) | (random.random((regions, regions, sectors)) >= zeros)


def _cost_change(random: np.random.Generator, shock: str, regions: int, sectors: int):
    """Return a factor for each route. A region's own is left alone."""
    routes = (regions, regions, sectors)
    factor = {
        "every route": lambda: np.full(routes, _log_uniform(random, 0.1, 100)),
        "each route": lambda: _log_uniform(random, 0.1, 100, routes),
        "near autarky": lambda: np.full(routes, _log_uniform(random, 100, 1e6)),
    }[shock]()
    return np.where(np.eye(regions)[:, :, None] > 0, 1.0, factor)


def _table(random: np.random.Generator, size: np.ndarray, is_open: np.ndarray) -> dict:
    """Return a balanced benchmark with freight, whose flows follow the sizes at both ends."""
    regions, _, sectors = is_open.shape
    share = is_open * random.uniform(0.1, 1, is_open.shape) * size[:, None, None]
    share *= random.uniform(0.2, 0.8, (regions, sectors)) / share.sum(axis=0)
    share += np.eye(regions)[:, :, None] * (1 - share.sum(axis=0))
    margin = random.uniform(0, 0.15, is_open.shape)
    inputs = random.dirichlet(np.ones(sectors), (regions, sectors)).transpose(0, 2, 1)
    inputs *= random.uniform(0.2, 0.6, (regions, 1, sectors))
    final = size[:, None] * random.dirichlet(np.full(sectors, 3), regions)
    sales = final
    for _ in range(80):
        paid = share * (np.einsum("sij,sj->si", inputs, sales) + final)
        sales = ((1 - margin) * paid).sum(axis=1)
        sales[:, -1] += (margin * paid).sum(axis=(1, 2))
    factor_share = random.dirichlet([3, 3], (regions, sectors)).transpose(0, 2, 1)
    return {
        "trade": (1 - margin) * paid,
        "freight": margin * paid,
        "transport_sector": sectors - 1,
        "intermediate": inputs * sales[:, None],
        "value_added": factor_share * ((1 - inputs.sum(axis=1)) * sales)[:, None],
        "final_demand": final,
    }
