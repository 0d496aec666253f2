"""A GTAP data set's values, placed in the applied model's tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.flows import with_final_buyers
from scge_jax.accounts.negatives import without_negatives
from scge_jax.accounts.ratios import ratio
from scge_jax.blocks.institutions import Buyers
from scge_jax.core.labels import Labels, spelling
from scge_jax.errors import InputError, listing

CARRIER = "shipping"
"""The sector that is added to earn the international margins."""


@dataclass(frozen=True)
class Gtap:
    """Values at basic prices, with the applied model's axes. The sectors are the commodities."""

    labels: Labels
    domestic: np.ndarray
    """[region, sector]: sales at home."""
    intermediate: np.ndarray
    """Domestic and imported together, as is `final_demand`."""
    final_demand: np.ndarray
    value_added: np.ndarray
    """What firms pay, with the taxes on their use of factors."""
    shipped: np.ndarray
    """[origin, destination, sector]. The next three are its value at each later stage."""
    free_on_board: np.ndarray
    with_freight: np.ndarray
    with_tariff: np.ndarray
    margin_supply: np.ndarray
    """[region, sector]: sales to the world's pool of transport services."""
    government: np.ndarray | float = 0.0
    """[region, sector]: the government's part of `final_demand`."""
    investment: np.ndarray | float = 0.0


def commodity_shares(
    sets: Sequence[list[str]], make: np.ndarray | None, log: AdjustmentLog
) -> np.ndarray:
    """Return [commodity, user, region]: each commodity's share in an activity's output.

    Version 6 has no `make` matrix, and a user that makes nothing, cgds, which buys investment.
    """
    goods, users, regions = (list(map(spelling, names)) for names in sets)
    same = np.equal.outer(goods, users)[:, :, None] * np.ones(len(regions))
    if make is None:
        if sorted(set(users) - {"cgds"}) != sorted(goods):
            raise InputError(
                f"the activities ({listing(sets[1])}) are not the commodities "
                f"({listing(sets[0])}), and there is no header MAKB to say which makes which."
            )
        return same
    if (make * (1 - same)).any():
        log.moved.append(
            "each activity's costs are shared among the commodities that it makes, in proportion "
            "to their values (industry technology)."
        )
    return ratio(make, make.sum(axis=0), same)


def gtap_benchmark(data: Gtap, log: AdjustmentLog) -> Benchmark:
    """Value trade free on board, so that tariff rates and every region's deficit are GTAP's.

    output_tax is sales less inputs and value added. It holds the taxes on output, on inputs and on
    exports.
    """
    regions = np.arange(len(data.domestic))
    trade = data.free_on_board.copy()
    trade[regions, regions] += data.domestic
    tariff, freight = data.with_tariff - data.with_freight, data.with_freight - data.free_on_board
    output = data.domestic + data.shipped.sum(axis=1) + data.margin_supply
    export_tax = (data.free_on_board - data.shipped).sum(axis=1)
    other_tax = output - data.intermediate.sum(axis=1) - data.value_added.sum(axis=1)
    money = {
        "trade": trade,
        "tariff": np.where(trade + freight > 0, tariff, 0.0),
        "intermediate": data.intermediate,
        "value_added": data.value_added,
        "final_demand": data.final_demand,
        "output_tax": other_tax + export_tax,
    }
    log.before = {
        "output": float(output.sum()),
        "trade": float(data.domestic.sum() + data.shipped.sum()),
        "freight": float(freight.sum()),
        **{name: float(money[name].sum()) for name in list(money)[1:-1]},
    }
    log.found.append(f"tariffs of {tariff.sum():,.2f} are revenue of the importing region.")
    if other_tax.any():
        log.moved.append(
            f"taxes of {other_tax.sum():,.2f} on output and on firms' inputs count as output_tax."
        )
    if export_tax.any():
        log.moved.append(
            f"export taxes of {export_tax.sum():,.2f} count as the exporter's output_tax, and "
            "trade is valued free on board."
        )
    if (within := data.free_on_board[regions, regions]).any():
        log.moved.append(
            f"trade of {within.sum():,.2f} between the countries of one region joins its sales at "
            "home, with its tariffs and margins."
        )
    benchmark = Benchmark(data.labels, money)
    if freight.any() or data.margin_supply.any():
        benchmark = _with_carrier(benchmark, freight, data.margin_supply, log)
    benchmark = without_negatives(benchmark, log)
    households = data.final_demand - data.government - data.investment
    buyers = np.broadcast_arrays(households, data.government, data.investment)
    added = [(0, 0), (0, len(benchmark.labels["sector"]) - len(data.labels["sector"]))]
    return with_final_buyers(benchmark, Buyers(*(np.pad(each, added) for each in buyers)), log)


def _with_carrier(
    benchmark: Benchmark, freight: np.ndarray, supply: np.ndarray, log: AdjustmentLog
) -> Benchmark:
    """Add a sector that earns each origin's freight, and spends all of it on the world's pool.

    It buys from each supplier in proportion to supply, so that all others keep their sales and
    their costs.
    """
    if abs(freight.sum() - supply.sum()) > 0.01 * supply.sum():
        raise InputError(
            f"international margins come to {freight.sum():,.8g}, but their supply (header VST) "
            f"is {supply.sum():,.8g}. The two must be equal."
        )
    # In single precision a margin of 0 can come out just below it. That stays in trade.
    trade = benchmark["trade"] + freight.clip(max=0)
    freight = freight.clip(min=0)
    earned = freight.sum(axis=(1, 2))
    pooled = supply[:, None, :] * ratio(earned, earned.sum())[None, :, None]
    tables = {**benchmark.money, "trade": trade + pooled, "freight": freight}
    money = {
        name: np.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, 1)])
        for name, table in tables.items()
    }
    money["intermediate"] = np.pad(money["intermediate"], [(0, 0), (0, 1), (0, 0)])
    money["intermediate"][:, :-1, -1] = pooled.sum(axis=0)
    sectors = benchmark.labels["sector"]
    carrier = CARRIER
    while carrier in map(str.casefold, sectors):
        carrier += " margins"
    log.moved.append(
        f"international margins of {freight.sum():,.2f} count as freight. An added sector, "
        f"{carrier!r}, earns it at the origin and spends it on the world's margin services, so "
        "output, trade and intermediate use grow by as much."
    )
    labels = Labels({**benchmark.labels.sets, "sector": (*sectors, carrier)})
    return Benchmark(labels, money, {"transport_sector": carrier})
