"""Caliendo and Parro's 1993 data, 31 countries × 40 sectors, as a benchmark of the applied model.

The data are the supplement to L. Caliendo and F. Parro, "Estimates of the Trade and Welfare
Effects of NAFTA", Review of Economic Studies 82(1), 2015. They are not part of this project.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

import scge_jax as scge

MEMBERS = ("MEX", "CAN", "USA")

_TRADABLES = 20
_SERVICES_THETA = 8.22


class Study(NamedTuple):
    """The two economies that the study compares."""

    baseline: scge.Applied
    nafta: scge.Applied


def rows(path: Path) -> list[dict[str, str]]:
    """Read one of the folder's CSV files."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def load(folder: Path, deficits: str = "zero") -> Study:
    """Build the baseline and the NAFTA scenario, with "zero" or "observed" deficits.

    The raw data are not an equilibrium: the final demand that they imply is negative in places.
    So the benchmark keeps the authors' shares and takes the sales that balance them. The baseline
    then restores each country's value added, and NAFTA adds the members' 2005 tariffs.
    """
    regions = [row["iso3"] for row in rows(folder / "regions.csv")]
    sectors = [row["name"] for row in rows(folder / "sectors.csv")]
    n, g = len(regions), len(sectors)

    def routes(name: str) -> np.ndarray:
        table = np.zeros((g, n, n))
        table[:_TRADABLES] = np.loadtxt(folder / name).reshape(_TRADABLES, n, n)
        return table.transpose(2, 1, 0)

    flows = 1000 * routes("xbilat1993.txt")
    old_rate, new_rate = routes("tariffs1993.txt") / 100, routes("tariffs2005.txt") / 100
    value_added_share = np.loadtxt(folder / "B.txt").T
    input_share = np.loadtxt(folder / "IO.txt").reshape(n, g, g) * (1 - value_added_share[:, None])
    theta = np.r_[np.loadtxt(folder / "T.txt"), np.full(g - _TRADABLES, _SERVICES_THETA)]

    exports = flows.sum(axis=1)
    output = np.maximum(np.loadtxt(folder / "GO.txt").T, exports)
    flows[np.arange(n), np.arange(n)] = output - exports
    delivered = flows * (1 + old_rate)
    spending = delivered.sum(axis=0)
    final_demand = np.maximum(spending - np.einsum("sij,sj->si", input_share, output), 0)
    value_added = (value_added_share * output).sum(axis=1)
    deficit = flows.sum(axis=(0, 2)) - flows.sum(axis=(1, 2))

    goods_share = flows / spending
    use = np.einsum("rsi,sij->risj", goods_share, input_share).reshape(n * g, n * g)
    final_sales = np.einsum("rsi,si->ri", goods_share, final_demand).ravel()
    sales = np.linalg.solve(np.eye(n * g) - use, final_sales).reshape(n, g)
    intermediate = input_share * sales[:, None]
    trade = goods_share * (intermediate.sum(axis=2) + final_demand)
    factor_payments = sales - intermediate.sum(axis=1)

    benchmark = scge.Applied(
        regions=regions,
        sectors=sectors,
        factors=["labor"],
        trade=trade,
        tariff=trade * old_rate,
        intermediate=intermediate,
        value_added=factor_payments[:, None],
        final_demand=final_demand,
        sigma=theta + 1,
    )
    endowment = (value_added / factor_payments.sum(axis=1))[:, None]
    baseline = benchmark.replace(deficit_scale=0.0, endowment=endowment)
    member = np.isin(regions, MEMBERS)
    inside = (member[:, None] & member[None, :])[:, :, None]
    return Study(baseline, baseline.replace(tariff_rate=np.where(inside, new_rate, old_rate)))
