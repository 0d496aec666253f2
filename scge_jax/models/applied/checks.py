"""Checks of a benchmark table: its two balances, and the cells that cannot stay where they are."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from scge_jax.core.checks import check_connected, refuse_first
from scge_jax.core.labels import REGION, REGION_SECTOR, ROUTE, Labels
from scge_jax.core.model import Model
from scge_jax.errors import InputError, note
from scge_jax.models.applied.calibration import heavy_losses
from scge_jax.models.applied.options import INSTITUTIONS

_FOUR_DIGITS = 5e-4
_NOISE = 1e-10


class Account(NamedTuple):
    """Both sides of one balance, for every region and sector."""

    name: str
    traded: np.ndarray
    """The side that the trade tables give."""
    booked: np.ndarray
    booked_as: str
    rounding: np.ndarray
    """The largest gap that rounding explains."""

    @property
    def gap(self) -> np.ndarray:
        """The size of the difference between the sides."""
        return np.abs(self.traded - self.booked)

    @property
    def size(self) -> np.ndarray:
        """The larger side, and never 0."""
        return np.maximum(np.maximum(self.traded, np.abs(self.booked)), np.finfo(float).tiny)

    @property
    def is_off(self) -> np.ndarray:
        """Where the gap is more than the noise of floating point."""
        return self.gap > _NOISE * np.maximum(self.size, self.size.mean())

    def describe(self, labels: Labels, cell: tuple[int, ...]) -> str:
        """Give both sides and the gap at one place."""
        return (
            f"{self.name} at {labels.place(REGION_SECTOR, cell)} are {self.traded[cell]:,.8g}; "
            f"{self.booked_as} come to {self.booked[cell]:,.8g}. The gap is "
            f"{self.gap[cell]:,.6g} ({self.gap[cell] / self.size[cell]:.1%})."
        )


def check(model: Model, changed: Collection[str]) -> None:
    """Run the checks that the changed parameters bear on."""
    benchmark = [n for n, p in model.parameters.items() if p.benchmark and n not in INSTITUTIONS]
    new_table = any(name in changed for name in (*benchmark, "transport_sector"))
    traced = model.traced().keys()
    if new_table:
        check_routes(model)
    if new_table and traced.isdisjoint(benchmark):
        table = {name: model.array(name) for name in benchmark}
        sector = model.transport_sector
        carrier = None if sector is None else model.labels.position("sector", sector)
        balances = accounts(table, carrier)
        _check_balances(model, balances)
        _check_agents(model, table, balances[0].traded)
        check_connected(model, "trade", _links(table))
        _report_moves(model, table, balances)
    if (new_table or "transport_cost" in changed) and traced.isdisjoint(
        ("freight", "transport_cost")
    ):
        reason = model.cannot_change("transport_cost")
        if reason and (model.array("transport_cost") != 1).any():
            raise InputError(reason, parameter="transport_cost")


def _links(table: dict[str, np.ndarray]) -> np.ndarray:
    """Say which regions trade with each other, directly or through the rest of the world."""
    abroad = (table["imports"] + table["exports"]).any(axis=1)
    return (table["trade"] + table["freight"]).any(axis=2) | np.outer(abroad, abroad)


def check_routes(model: Model) -> None:
    """Refuse freight that nobody earns, and tariffs that fit no flow. No balancing mends them."""
    traced = model.traced().keys()
    if "freight" not in traced and model.transport_sector is None and model.array("freight").any():
        raise InputError(
            "freight needs a transport_sector: name the sector that earns it.", parameter="freight"
        )
    if not traced.isdisjoint(("trade", "freight", "tariff")):
        return
    tariff, base = model.array("tariff"), model.array("trade") + model.array("freight")
    refuse_first(
        model,
        "tariff",
        ROUTE,
        (tariff != 0) & ((base == 0) | (base + tariff <= 0)),
        lambda place, cell: (
            f"tariff is {tariff[cell]:g} at {place}, on trade and freight of {base[cell]:g}. "
            "A tariff needs a flow, and a subsidy must be smaller than its flow."
        ),
    )


def accounts(table: dict[str, np.ndarray], carrier: int | None) -> tuple[Account, Account]:
    """Return the sales balance and the spending balance.

    Rounding explains a gap in the fourth significant digit, or half of the tables' last decimal
    place for each cell in the account, as long as that is at most 1% of the account or 0.01% of
    the average one.
    """

    def sides(cells: dict[str, np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        sales = cells["trade"].sum(axis=1) + cells["exports"]
        if carrier is not None:
            sales[:, carrier] += cells["freight"].sum(axis=(1, 2))
        costs = cells["intermediate"].sum(axis=1) + cells["value_added"].sum(axis=1)
        spending = (cells["trade"] + cells["freight"] + cells["tariff"]).sum(axis=0)
        spending += cells["imports"]
        uses = cells["intermediate"].sum(axis=2) + cells["final_demand"] + cells["inventory"]
        return [(sales, costs + cells["output_tax"]), (spending, uses)]

    unit = last_place(table.values())
    counts = sides({name: (cells != 0).astype(np.int8) for name, cells in table.items()})
    words = [
        ("Sales", "inputs, value added and output tax"),
        ("Purchases", "intermediate use, final demand and inventory"),
    ]
    found = []
    for (name, booked_as), (traded, booked), count in zip(words, sides(table), counts, strict=True):
        size = np.maximum(traded, np.abs(booked))
        by_place = np.minimum(unit / 2 * sum(count), np.maximum(0.01 * size, 1e-4 * size.mean()))
        rounding = np.maximum(by_place, _FOUR_DIGITS * size + _NOISE * size.mean())
        found.append(Account(name, traded, booked, booked_as, rounding))
    return found[0], found[1]


def last_place(arrays: Collection[np.ndarray]) -> float:
    """Return the largest power of ten that divides a sample of the cells, or 0."""
    cells = np.abs(np.concatenate([array[array != 0][:2000] for array in arrays]))
    if not cells.size:
        return 0.0
    for unit in 10.0 ** (np.floor(np.log10(cells.min())) - np.arange(8)):
        if np.allclose(cells / unit, np.round(cells / unit), rtol=1e-12, atol=0):
            return float(unit)
    return 0.0


def _check_balances(model: Model, balances: tuple[Account, Account]) -> None:
    faults = sorted(
        (
            (-account.gap[cell], side, cell)
            for side, account in enumerate(balances)
            for cell in zip(*np.nonzero(account.gap > account.rounding), strict=True)
        ),
    )
    if not faults:
        return
    lines = [f"  {balances[side].describe(model.labels, cell)}" for _, side, cell in faults[:5]]
    raise InputError(
        f"trade does not balance with the other tables: {len(faults):,} of "
        f"{2 * balances[0].traded.size:,} accounts are off by more than rounding.\n"
        + "\n".join(lines)
        + "\n  Look for a wrong or a missing row in these accounts; a missing row counts as 0."
        + "\n  If the rows are right, balance the tables: scge check MODEL --balance --out FOLDER.",
        parameter="trade",
    )


def _check_agents(model: Model, table: dict[str, np.ndarray], sales: np.ndarray) -> None:
    value_added = np.where(heavy_losses(table["value_added"]), 0, table["value_added"])
    costs = table["intermediate"].sum(axis=1) + value_added.sum(axis=1)
    refuse_first(
        model,
        "value_added",
        REGION_SECTOR,
        (sales > 0) & (costs <= 0),
        lambda place, _: (
            f"there are sales at {place} but no costs, so nothing sets the price. Give the "
            "sector some value_added."
        ),
    )
    for name, total in (
        ("final_demand", table["final_demand"].clip(min=0).sum(axis=1)),
        ("value_added", value_added.sum(axis=(1, 2))),
    ):
        refuse_first(
            model,
            name,
            REGION,
            total <= 0,
            lambda place, _, name=name: (  # type: ignore[misc]
                f"there is no {name} at {place}. Every region needs some: add it, or merge the "
                "region with another."
            ),
        )


def _report_moves(
    model: Model, table: dict[str, np.ndarray], balances: tuple[Account, Account]
) -> None:
    for name, moved, home in (
        ("final_demand", table["final_demand"] < 0, "inventory"),
        ("value_added", heavy_losses(table["value_added"]), "output_tax"),
    ):
        if moved.any():
            amounts = np.where(moved, table[name], 0)
            cell = np.unravel_index(amounts.argmin(), amounts.shape)
            place = model.labels.place(model.parameters[name].axes, cell)
            note(
                f"negative {name} counts as {home}: {amounts.sum():,.6g} in {moved.sum():,} of "
                f"its cells, the largest at {place}."
            )
    for account, home in zip(balances, ("output_tax", "inventory"), strict=True):
        relative, off = account.gap / account.size, account.is_off
        if off.any():
            cell = np.unravel_index(np.where(off, relative, 0).argmax(), off.shape)
            note(
                f"{account.name.lower()} balance only to rounding in {off.sum():,} of {off.size:,} "
                f"accounts, and the gaps count as {home}. The largest is "
                f"{100 * relative[cell]:.2g}%, at {model.labels.place(REGION_SECTOR, cell)}."
            )
