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

    goods_share = flows / spending
    if deficits == "observed":
        deficit = flows.sum(axis=(0, 2)) - flows.sum(axis=(1, 2))
        final_demand = _with_deficits(goods_share, input_share, final_demand, deficit, value_added)
    sales = _sales(goods_share, input_share, final_demand[:, :, None])[:, :, 0]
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
    baseline = benchmark.replace(deficit_scale=float(deficits == "observed"), endowment=endowment)
    member = np.isin(regions, MEMBERS)
    inside = (member[:, None] & member[None, :])[:, :, None]
    return Study(baseline, baseline.replace(tariff_rate=np.where(inside, new_rate, old_rate)))


def _sales(goods_share: np.ndarray, input_share: np.ndarray, final: np.ndarray) -> np.ndarray:
    """Return the sales [region, sector, case] that meet each case's final demand at unit prices."""
    cells = final[:, :, 0].size
    use = np.einsum("rsi,sij->risj", goods_share, input_share).reshape(cells, cells)
    final_sales = np.einsum("rsi,sik->rik", goods_share, final).reshape(cells, -1)
    return np.linalg.solve(np.eye(cells) - use, final_sales).reshape(final.shape)


def _with_deficits(
    goods_share: np.ndarray,
    input_share: np.ndarray,
    final_demand: np.ndarray,
    deficit: np.ndarray,
    value_added: np.ndarray,
) -> np.ndarray:
    """Scale each country's final demand to give these deficits and this world value added."""
    alone = final_demand[:, :, None] * np.eye(len(deficit))[:, None, :]
    sales = _sales(goods_share, input_share, alone)
    spending = np.einsum("sij,sjk->sik", input_share, sales) + alone
    deficits = np.einsum("rsi,sik->sk", goods_share, spending) - sales.sum(axis=1)
    world = np.einsum("sj,sjk->k", 1 - input_share.sum(axis=1), sales)
    # Deficits add up to 0, so world value added takes the place of the last.
    scale = np.linalg.solve(np.r_[deficits[:-1], [world]], np.r_[deficit[:-1], value_added.sum()])
    return final_demand * scale[:, None]


def effects(study: Study) -> dict[str, np.ndarray]:
    """Return each country's gains in percent, by the authors' measures and by exact real income.

    Their "welfare" is first-order, and a part of income. It is the terms of trade, Σ (exports ·
    Δown cost − imports · Δpartner's cost), plus the volume of trade, Σ tariff · Δreal imports.
    """
    before, after = scge.solve(study.baseline), scge.solve(study.nafta)
    cost = np.asarray(after.price / before.price)[:, None, :]
    old, new, income = np.asarray(before.trade), np.asarray(after.trade), np.asarray(before.income)
    revalued = (old * (cost - 1)).sum(axis=2)
    terms = (revalued.sum(axis=1) - revalued.sum(axis=0)) / income
    volume = (study.baseline.array("tariff_rate") * (new - old * cost)).sum(axis=(0, 2)) / income
    real_wage = [np.asarray(e.factor_price[:, 0, 0] / e.consumer_price) for e in (before, after)]
    gains = {
        "welfare": terms + volume,
        "terms_of_trade": terms,
        "volume_of_trade": volume,
        "real_wage": real_wage[1] / real_wage[0] - 1,
        "real_income": np.asarray(after.real_income / before.real_income) - 1,
    }
    return {name: 100 * gain for name, gain in gains.items()}
