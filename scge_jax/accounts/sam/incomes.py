"""The tables of factors, households, government and investment.

Each institution keeps its purchases, its taxes and its saving. Whatever else it receives or pays,
from whomever, is netted into its remittance or its grant.
"""

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.sam.goods import Goods
from scge_jax.accounts.sam.matrix import CAPITAL, PUBLIC, Sam
from scge_jax.accounts.sam.regions import items_of, region_numbers, regions_of
from scge_jax.errors import InputError
from scge_jax.models.applied.finances import ownership

_HOUSEHOLD, _FACTOR = ("household",), ("factor",)


class _Members:
    """The accounts of one kind, by region and, if `by_item`, by item."""

    def __init__(self, sam: Sam, kind: str, by_item: bool = False) -> None:
        (self.accounts,) = np.nonzero(sam.are(kind))
        names = [sam.names[n] for n in self.accounts]
        self.items = items_of(names)
        self.shape: tuple[int, ...] = (len(regions_of(sam)), len(self.items))[: 1 + by_item]
        item = np.array([self.items.index(name.item) for name in names], dtype=int)
        self.places = (region_numbers(sam)[self.accounts], item)[: 1 + by_item]
        if by_item and not names:
            raise InputError(f"no account is a {kind}. Name one in a layout file: see docs/sam.md.")

    def table(self, amounts: np.ndarray) -> np.ndarray:
        """Add up amounts, whose first axis runs over these accounts."""
        table = np.zeros(self.shape + amounts.shape[1:])
        np.add.at(table, self.places, amounts)
        return table

    def of(self, amounts: np.ndarray) -> np.ndarray:
        """The same, for amounts over all accounts."""
        return self.table(amounts[self.accounts])


def incomes_of(
    sam: Sam, goods: Goods, log: AdjustmentLog
) -> tuple[list[str], list[str], dict[str, np.ndarray]]:
    """Return the factors, the groups of households, and the tables of incomes and final demand."""
    factors, households = _Members(sam, "factor", True), _Members(sam, "household", True)
    government = _Members(sam, "government")
    buyers = {"household": households, "government": government}
    buyers |= {kind: _Members(sam, kind) for kind in CAPITAL}
    bought = {
        kind: members.table(goods.purchases[:, members.accounts].toarray().T)
        for kind, members in buyers.items()
    }
    inventory = bought.pop("inventory")
    negative = np.concatenate(
        [cells.clip(max=0).reshape(len(cells), -1, cells.shape[-1]) for cells in bought.values()],
        axis=1,
    )
    if negative.any():
        log.moved.append(f"negative final demand of {negative.sum():,.6g} counts as inventory.")
    demand = {f"{kind}_demand": cells.clip(min=0) for kind, cells in bought.items()}
    final = demand["household_demand"].sum(axis=1) + demand["government_demand"]
    tables = {
        **demand,
        "final_demand": final + demand["investment_demand"],
        "inventory": inventory + negative.sum(axis=1),
        "value_added": _value_added(sam, goods, factors),
        "factor_tax": factors.of(sam.net(_FACTOR, PUBLIC)),
        "income_tax": households.of(sam.paid(_HOUSEHOLD, PUBLIC).sum(axis=0)),
        "transfer": households.of(sam.paid(PUBLIC, _HOUSEHOLD).sum(axis=1)),
    }
    earned = tables["value_added"].sum(axis=2)
    received = households.table(_by_factor(sam, households, factors)).clip(min=0)
    owned = ownership(lambda _: received, demand["household_demand"].sum(axis=2))
    earnings = owned * (earned - tables["factor_tax"])[:, None]
    tables["household_income"] = earnings.clip(min=0)

    # As in `rebase`, a factor that works in another region comes to belong to that region.
    kept = factors.of(sam.net(_FACTOR, CAPITAL))
    if moved := abs(factors.of(sam.net(_FACTOR, ["between regions"]))).sum() / 2:
        log.moved.append(
            f"factor income of {moved:,.6g} crosses between regions. It now belongs to the "
            "households where it is earned, and remittances pass it on."
        )
    saved = households.of(sam.net(_HOUSEHOLD, CAPITAL)) + (owned * kept[:, None]).sum(axis=2)
    spent = bought["household"].sum(axis=2) + saved + tables["income_tax"]
    remittance = spent - earnings.sum(axis=2) - tables["transfer"]

    spent = bought["government"].sum(axis=1) + government.of(sam.net(["government"], CAPITAL))
    taxes = goods.tables["output_tax"].sum(axis=1) + goods.tables["tariff"].sum(axis=(0, 2))
    taxes += tables["factor_tax"].sum(axis=1) + tables["income_tax"].sum(axis=1)
    grant = spent + tables["transfer"].sum(axis=1) - taxes
    noise = 1e-9 * abs(earned).sum(axis=1)
    tables["remittance"] = np.where(abs(remittance) > noise[:, None], remittance, 0.0)
    tables["grant"] = np.where(abs(grant) > noise, grant, 0.0)
    return factors.items, households.items, tables


def _value_added(sam: Sam, goods: Goods, factors: _Members) -> np.ndarray:
    """A factor counts in the region where it works."""
    paid = sam.paid(["activity", "freight"], _FACTOR)[factors.accounts].tocoo()
    table = np.zeros((*factors.shape, len(goods.sectors)))
    places = region_numbers(sam)[paid.col], factors.places[1][paid.row], goods.sector[paid.col]
    np.add.at(table, places, paid.data)
    return table


def _by_factor(sam: Sam, households: _Members, factors: _Members) -> np.ndarray:
    """Return [household account, factor]: receipts from each factor, in whichever region."""
    received = sam.cells[households.accounts][:, factors.accounts]
    return received @ np.eye(len(factors.items))[factors.places[1]]
