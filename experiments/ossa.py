"""Reproduce Ossa's optimal tariffs and the Nash equilibrium of his trade war.

python -m experiments.ossa PATH/TO/ossa-2014
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np

import scge_jax as scge

HIGHEST = 10.0
"""Ossa's upper bound on a tariff."""
MATTERS = 1e-6
"""A tariff matters if its flow is at least this share of the importer's spending."""


def _rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def by_route(folder: Path, column: str) -> np.ndarray:
    """Return a column of the author's results, as [origin, destination, sector]."""
    regions = len(_rows(folder / "regions.csv"))
    values = [float(row[column]) for row in _rows(folder / "ref_by_route.csv")]
    return np.reshape(values, (regions, regions, -1))


def load(folder: Path) -> scge.Applied:
    """Return his model: one factor, no inputs, and profits of 1/σ of sales, here an output tax."""
    regions = [row["String"] for row in _rows(folder / "regions.csv")]
    sigma = np.loadtxt(folder / "sigma_s.csv", delimiter=",")[:, 0]
    trade, rate = by_route(folder, "trade_balanced"), by_route(folder, "tariff")
    sales = trade.sum(axis=1)
    return scge.Applied(
        regions=regions,
        sectors=[row["sector"] for row in _rows(folder / "ref_by_route.csv")[: len(sigma)]],
        trade=trade,
        tariff=trade * rate,
        intermediate=np.zeros((len(regions), len(sigma), len(sigma))),
        value_added=(sales * (1 - 1 / sigma))[:, None],
        output_tax=sales / sigma,
        final_demand=(trade * (1 + rate)).sum(axis=0),
        sigma=sigma,
    )


def tariffs(**cells: str) -> dict[str, scge.Free]:
    """Return the instruments: a tariff for each foreign origin and sector."""
    free = scge.Free(["origin", "sector"], foreign=True, bounds=(0, HIGHEST), **cells)
    return {"tariff_rate": free}


def optimal(model: scge.Applied, region: str):
    """Return one region's optimal tariffs, if the others do not retaliate."""
    return scge.optimize(model, "real_income", tariffs(destination=region), at={"region": region})


def trade_war(model: scge.Applied):
    """Return the Nash equilibrium in which every region sets its own tariffs."""
    return scge.nash(model, scge.Player("real_income", tariffs()), each="destination")
