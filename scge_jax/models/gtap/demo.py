"""An invented database for the GTAP model, of any size. None of its figures is GTAP's."""

from typing import Any

import numpy as np

from scge_jax.core.change import Change
from scge_jax.models.gtap.calibration import PLACES
from scge_jax.models.gtap.model import Gtap

TRADE_DEAL = (
    Change(
        "tms",
        origin="North",
        destination="South",
        sector=["Farming", "Industry"],
        both_ways=True,
        times=0.95,
    ),
)

_BALANCING_STEPS = 50
"""GDP follows spending for so many steps. Then it is held, so that the iteration ends."""


def demo() -> Gtap:
    """Return three regions, each with farming, mining, industry and services."""
    sectors = ["Farming", "Mining", "Industry", "Services"]
    return invented(3, 4, regions=["North", "South", "East"], sectors=sectors, activities=sectors)


def invented(region_count: int, sector_count: int, seed: int = 0, **labels: Any) -> Gtap:
    """Draw shares, tax rates and elasticities in GTAP's usual ranges, and balance the flows.

    The first quarter of the sectors use land, and the next tenth a natural resource. The last
    sectors are services, of which up to three carry trade. Imports follow a gravity equation.
    """
    random = np.random.default_rng(seed)
    cell, route = (region_count, sector_count), (region_count, region_count, sector_count)
    by_buyer, modes = (region_count, sector_count + 3, sector_count), 1 + 2 * (sector_count > 9)

    def shares(shape: tuple[int, ...], weight: Any = 1.0, axis: int = -1) -> np.ndarray:
        drawn = weight * random.lognormal(0, 0.8, shape)
        return drawn / drawn.sum(axis, keepdims=True)

    place = np.arange(sector_count) / sector_count
    farms, is_service = place < 0.25, place >= 0.75
    mines = ~farms & (place < 0.35)
    size, location = random.lognormal(0, 1.2, region_count), random.random((region_count, 2))
    distance = 0.1 + np.linalg.norm(location[:, None] - location, axis=2)
    origins = shares(
        route, (size[:, None] / distance * (1.02 - np.eye(region_count)))[..., None], 0
    )
    openness = np.where(is_service, 0.08, 0.35) * random.uniform(0.4, 1.6, by_buyer)
    openness *= (size.min() / size)[:, None, None] ** 0.1
    baskets = shares(by_buyer, np.where(is_service, 4.0, 1.0))
    intensity = np.stack(
        [0.3 * farms, 0.4 + 0 * place, 0.25 + 0 * place, 0.4 + 0 * place, 0.3 * mines], 1
    )
    factors, added = shares((*cell, 5), intensity), random.uniform(0.3, 0.6, cell)
    carried = ~is_service * random.uniform(0.01, 0.08, route) * distance[..., None]
    freight, pool = (
        carried[..., None] * shares((*route, modes)),
        shares((region_count, modes), size[:, None], 0),
    )
    tariff, export_tax = (1 + ~is_service * random.uniform(0, top, route) for top in (0.2, 0.02))
    purchase_tax = 1 + random.uniform(0, 0.08, (2, *by_buyer))
    output_tax, use_tax, income_tax = (
        1 + random.uniform(0, top, shape)
        for top, shape in ((0.05, cell), (0.2, factors.shape), (0.25, factors.shape))
    )

    # Final spending follows GDP, so the flows are a fixed point, which is found by iteration.
    uses = shares((region_count, 3), np.array([6, 1.5, 2.5])) / 4 + np.array([0.45, 0.12, 0.18])
    inflow = random.uniform(-0.03, 0.03, region_count)
    gdp, output = 1e5 * size, 1e5 * size[:, None] * baskets.mean(axis=1)
    for step in range(5000):
        final = gdp * (1 + inflow - inflow @ gdp / gdp.sum())
        budgets = np.hstack([output / output_tax * (1 - added), final[:, None] * uses])
        paid = np.stack([1 - openness, openness]) * baskets * budgets[..., None]
        basic = paid / purchase_tax
        vmsb = origins * basic[1].sum(axis=1)
        vfob = vmsb / tariff / (1 + carried)
        vst = pool * np.einsum("odc,odcm->m", vfob, freight)
        demand = basic[0].sum(axis=1) + (vfob / export_tax).sum(axis=1)
        demand[:, -modes:] += vst
        surplus = vfob.sum(axis=(1, 2)) + vst.sum(axis=1) - (vmsb / tariff).sum(axis=(0, 2))
        if np.allclose(demand, output, rtol=1e-14, atol=0) or not np.isfinite(demand).all():
            break
        output, gdp = demand, final + surplus if step < _BALANCING_STEPS else gdp

    evfp = factors * (output / output_tax * added)[..., None]
    evos = evfp / use_tax / income_tax
    vkb = evos[..., 3].sum(axis=1) / random.uniform(0.1, 0.16, region_count)
    purchases = {
        f"v{origin}{buyer}{price}": values[n][:, at]
        for buyer, at in PLACES.items()
        for n, origin in enumerate("dm")
        for price, values in (("b", basic), ("p", paid))
    }
    esbd, incp = (
        np.where(is_service, 1.9, random.uniform(1.5, 5, sector_count)),
        random.uniform(0.5, 1.3, cell),
    )
    sectors = labels.setdefault("sectors", [f"S{n + 1}" for n in range(sector_count)])
    return Gtap(
        **purchases,
        evfp=evfp,
        evfb=evfp / use_tax,
        evos=evos,
        makb=output[..., None] * np.eye(sector_count),
        maks=(output / output_tax)[..., None] * np.eye(sector_count),
        vxsb=vfob / export_tax,
        vfob=vfob,
        vcif=vmsb / tariff,
        vmsb=vmsb,
        vtwr=vfob[..., None] * freight,
        vst=vst,
        vkb=vkb,
        vdep=0.04 * vkb,
        save=budgets[:, -1] - 0.04 * vkb + surplus,
        esbd=esbd,
        esbm=2 * esbd,
        esbv=np.where(farms | mines, 0.25, random.uniform(1.1, 1.7, sector_count)),
        subp=random.uniform(0.2, 0.9, cell),
        incp=incp / np.sum(baskets[:, -3] * incp, axis=1, keepdims=True),
        mobility={"Land": "sluggish", "NatRes": "fixed"},
        factors=["Land", "UnskLab", "SkLab", "Capital", "NatRes"],
        margins=sectors[-modes:],
        **{"activities": sectors} | labels,
    )
