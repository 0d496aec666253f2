"""An input-output table as publishers draw it: each seller's sales to each kind of buyer."""

from dataclasses import dataclass

import numpy as np

from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.accounts.negatives import without_negatives
from scge_jax.models.labels import REGION_SECTOR, Labels


@dataclass(frozen=True)
class Sales:
    """What some sellers sell. The leading axes name the sellers; the buyers' axes follow."""

    intermediate: np.ndarray
    """[…, destination, using sector]."""
    final_demand: np.ndarray
    """[…, destination]: households, government and investment together."""
    inventory: np.ndarray
    """[…, destination]: changes in stocks, and statistical discrepancies."""
    exports: np.ndarray
    """[…]: to the rest of the world."""


@dataclass(frozen=True)
class Flows:
    """A table at basic prices, with no totals in it. A national table has one region."""

    labels: Labels
    domestic: Sales
    """Sellers are [origin, sector]."""
    value_added: np.ndarray
    """[region, factor, sector]."""
    imported: Sales | None = None
    """Sellers are [product], or [1] if the table does not say which products are imported."""
    taxes: Sales | None = None
    """Taxes less subsidies, and margins that no row supplies. There is no sellers' axis."""


def to_benchmark(flows: Flows, journal: Journal) -> Benchmark:
    """Pool each destination's purchases over its users, so that all of them buy alike.

    trade[r, s, i] is what r's sector i sells to the industries, final users and stocks of s.
    Each sector keeps its sales and its costs, so a table that balanced still does.
    """
    labels, home = flows.labels, flows.domestic
    journal.before = _totals(flows)
    money = {
        "trade": _by_destination(home).transpose(0, 2, 1).copy(),
        "intermediate": home.intermediate.sum(axis=0, dtype=float).transpose(1, 0, 2).copy(),
        "value_added": np.asarray(flows.value_added, dtype=float),
        "final_demand": home.final_demand.sum(axis=0, dtype=float).T,
        "inventory": home.inventory.sum(axis=0, dtype=float).T,
        "output_tax": np.zeros(labels.shape(REGION_SECTOR)),
        "imports": np.zeros(labels.shape(REGION_SECTOR)),
        "exports": np.array(home.exports, dtype=float),
    }
    if flows.imported is not None:
        _add_imports(money, flows.imported, journal)
    if flows.taxes is not None:
        _add_taxes(money, flows.taxes, journal)
    return without_negatives(Benchmark(labels, money), journal)


def _by_destination(sales: Sales) -> np.ndarray:
    return sales.intermediate.sum(axis=-1, dtype=float) + sales.final_demand + sales.inventory


def _totals(flows: Flows) -> dict[str, float]:
    """Return the table's own totals, under the names of `Benchmark.totals`."""
    home, imported = flows.domestic, flows.imported
    sellers = [home] if imported is None else [home, imported]
    trade = _by_destination(home).sum()
    totals = {
        "output": trade + home.exports.sum(),
        "trade": trade,
        "intermediate": sum(sales.intermediate.sum() for sales in sellers),
        "value_added": flows.value_added.sum(),
        "final_demand": sum(sales.final_demand.sum() for sales in sellers),
        "inventory": sum(sales.inventory.sum() for sales in sellers),
        "imports": imported and _by_destination(imported).sum() + imported.exports.sum(),
        "exports": sum(sales.exports.sum() for sales in sellers),
    }
    return {name: float(total) for name, total in totals.items() if total}


def _add_imports(money: dict[str, np.ndarray], imported: Sales, journal: Journal) -> None:
    inputs = imported.intermediate.transpose(1, 0, 2)
    final, stocks = imported.final_demand.T, imported.inventory.T
    regions, sectors = money["imports"].shape
    if imported.exports.any():
        stocks = stocks + imported.exports * _shares(_by_destination(imported), 1 / regions).T
        journal.moved.append(
            f"re-exports of {imported.exports.sum():,.2f} count as inventory and not as exports, "
            "since nobody in the table makes them. They stay in imports."
        )
    if len(imported.intermediate) != sectors:
        basket = _shares(money["final_demand"], fallback=1 / sectors)
        inputs = inputs * _shares(money["intermediate"], fallback=np.eye(sectors))
        final, stocks = final * basket, stocks * basket
        journal.moved.append(
            f"imports of {inputs.sum() + final.sum() + stocks.sum():,.2f} are not given by "
            "product. Each buyer's are spread over products as its domestic purchases are."
        )
    money["intermediate"] += inputs
    money["final_demand"] += final
    money["inventory"] += stocks
    money["imports"] += inputs.sum(axis=2) + final + stocks


def _shares(purchases: np.ndarray, fallback: np.ndarray | float) -> np.ndarray:
    """Return shares along the second axis, or `fallback` for a buyer who buys nothing."""
    bought = purchases.clip(min=0)
    total = bought.sum(axis=1, keepdims=True)
    return np.where(total > 0, bought / np.where(total > 0, total, 1), fallback)


def _add_taxes(money: dict[str, np.ndarray], taxes: Sales, journal: Journal) -> None:
    if taxes.intermediate.any():
        money["output_tax"] += taxes.intermediate
        journal.moved.append(
            f"taxes and unsupplied margins of {taxes.intermediate.sum():,.2f} on industries count "
            "as output_tax, so that each keeps its costs."
        )
    for use, amount in (
        ("final use", taxes.final_demand + taxes.inventory),
        ("exports", taxes.exports),
    ):
        if np.any(amount):
            journal.dropped.append(
                f"taxes and unsupplied margins of {np.sum(amount):,.2f} on {use} are left out, so "
                "the values are at basic prices."
            )
