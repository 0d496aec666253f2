"""How a model declares a benchmark table, and the sums that follow from who pays whom.

Two accounts must balance in every region and sector. An activity's sales equal its costs, and what
is paid for a commodity, its purchases, equals what its users pay for it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scge_jax.core.labels import REGION_SECTOR, SOURCE, Labels
from scge_jax.core.model import Model
from scge_jax.core.parameters import Parameter, check_size
from scge_jax.core.payments import Account

SIDES = ("costs", "sales", "purchases", "uses")
"""What an activity pays and receives, and what a commodity pays and receives."""


@dataclass(frozen=True, kw_only=True)
class Table(Parameter):
    """A money table of the benchmark. Its axes over regions come first."""

    payer: Account
    payee: Account
    """An account's `label` is the setting that names its sector, as `transport_sector` does."""
    via: Account | None = None
    """The account that collects it in a social accounting matrix, on its way to the payee."""
    levied_on: tuple[str, ...] = ()
    """For a tax, the tables that make up its base. They have the same axes."""
    follows: str = ""
    """The table that it stays in proportion to, where that is balanced or shared out."""
    inside: str = ""
    """For a buyer's own tax, the table whose values include it."""
    part_of: str = ""
    """The table that includes it, and that stands for it in the balances."""
    residual: bool = False
    """It takes the gap that rounding leaves in its account."""
    shocks: tuple[str, ...] = ()
    """The shocks that move what it records."""
    policy: bool = False
    """It is easily taken for an instrument of policy."""
    benchmark: bool = True
    linked: bool = True

    @property
    def base(self) -> str:
        """The table that it moves with, if any."""
        return self.part_of or self.inside or self.follows or next(iter(self.levied_on), "")

    @property
    def sides(self) -> dict[str, Account]:
        """The sides of the balances on which it stands, each with its account."""
        pays = {"activity": "costs", "commodity": "purchases"}.get(self.payer.kind)
        receives = {"activity": "sales", "commodity": "uses"}.get(self.payee.kind)
        ends = ((pays, self.payer), (receives, self.payee))
        return {side: account for side, account in ends if side and not self.part_of}

    def summed(self, cells: Any, onto: Sequence[str]) -> Any:
        """Add up its cells over all axes but these."""
        return cells.sum(axis=tuple(n for n, axis in enumerate(self.axes) if axis not in onto))

    def spread(self, values: np.ndarray, over: Sequence[str]) -> np.ndarray:
        """Return an array over some of its axes in a shape that broadcasts to its cells."""
        return values[tuple(slice(None) if axis in over else None for axis in self.axes)]


def tables_of(kind: type[Model]) -> Mapping[str, Table]:
    """Return the benchmark tables that a class of models declares."""
    return {name: each for name, each in kind.parameters.items() if isinstance(each, Table)}


def in_balances(kind: type[Model]) -> Mapping[str, Table]:
    """Return those that stand in the balances. The others detail incomes and final demand."""
    return {name: table for name, table in tables_of(kind).items() if table.sides}


def of_option(kind: type[Model], option: str) -> tuple[str, ...]:
    """Return the tables of which any one turns an option on."""
    return tuple(name for name, table in tables_of(kind).items() if table.option == option)


@dataclass(frozen=True)
class MoneyTables:
    """A model's tables as plain arrays, which need not balance. One that is left out is 0."""

    labels: Labels
    money: Mapping[str, np.ndarray]
    """Each has the full shape of the parameter of its name."""
    others: Mapping[str, Any]
    """The elasticities, shocks, paths and settings that are not at their defaults."""
    kind: type[Model]

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self.money:
            return self.money[name]
        shape = self.labels.shape(self.kind.parameters[name].axes)
        check_size(name, shape)
        return np.broadcast_to(0.0, shape)

    def has(self, name: str) -> bool:
        """Say whether a table has a cell that is not 0."""
        return name in self.money and bool(self.money[name].any())

    def place(self, name: str, cell: Sequence[Any]) -> str:
        """Name a cell of a table."""
        return self.labels.place(self.kind.parameters[name].axes, cell)

    def sector(self, setting: str) -> int | None:
        """Return the position of the sector that a setting names, if it names one."""
        name = self.others.get(setting)
        return None if name is None else self.labels.position("sector", name)

    def sectors(self, account: Account) -> Any:
        """Return an index to the sectors of a family of accounts, or None if it names none."""
        if not account.item:
            return self.sector(account.label)
        if SOURCE[account.item] == "sector":
            return slice(None)
        return self.labels.positions("sector", self.labels[account.item])

    def on_side(self, side: str) -> dict[str, Table]:
        """Return the tables that stand on one of the `SIDES`."""
        return {name: each for name, each in in_balances(self.kind).items() if side in each.sides}

    def total(self, side: str, without: str = "") -> np.ndarray:
        """Return one of the `SIDES` as [region, sector], if need be `without` one table."""
        total = np.zeros(self.labels.shape(REGION_SECTOR))
        for name, table in self.on_side(side).items():
            if name in self.money and name != without:
                account = table.sides[side]
                if (sectors := self.sectors(account)) is not None:
                    total[:, sectors] += table.summed(self[name], account.axes)
        return total
