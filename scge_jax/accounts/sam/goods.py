"""The tables of production and trade, from a matrix whose activities do the exporting.

Sectors are the activities. Every buyer of a commodity gets the same mix of what it is made of:
each activity's goods, imports, freight and taxes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.ratios import ratio
from scge_jax.accounts.sam.matrix import CAPITAL, PUBLIC, WORLD, Cells, Sam, column_shares, scaled
from scge_jax.accounts.sam.outbound import ON_HOME_GOODS, ON_IMPORTS, margin_labels
from scge_jax.accounts.sam.regions import items_of, region_numbers, regions_of
from scge_jax.accounts.sam.rerouting import GOODS
from scge_jax.accounts.words import says, words
from scge_jax.core.labels import spelling
from scge_jax.core.parameters import check_size

_SELLERS = ("activity", "freight")
_BUYERS = (*_SELLERS, "household", "government", *CAPITAL)
_ON_COMPOSITE = words("^product margin$")

PaidTo = Callable[[np.ndarray], np.ndarray]


class Goods(NamedTuple):
    """The markets for goods."""

    sectors: list[str]
    carrier: str | None
    sector: np.ndarray
    """The position of each account's sector, or −1 if it produces nothing."""
    purchases: Cells
    """[sector, account], at purchasers' prices."""
    tables: dict[str, np.ndarray]


def taxed_factors(sam: Sam) -> np.ndarray:
    """Return, for each tax account that bears a factor's label, that label, and else ""."""
    factors = {spelling(name.item): name.item for name in sam.names if name.kind == "factor"}
    labels = (spelling(name.item) * (name.kind == "tax") for name in sam.names)
    return np.array([factors.get(n) or factors.get(n.rpartition(" ")[2], "") for n in labels])


def goods_of(sam: Sam, log: AdjustmentLog) -> Goods:
    """Trace each purchase to its sources, and add those up by the buyer's region."""
    carrier, is_activity = _carrier(sam, log)
    if is_activity:
        sam = sam.plus(-sam.paid(["freight"], ["activity"]))
    home, regions, sells = region_numbers(sam), len(regions_of(sam)), sam.are(*_SELLERS)
    mix = _composition(sam)
    made_by = scaled(mix, sam.are("activity")) + sparse.diags_array(1.0 * sells)
    unmade = sam.are("commodity") & (made_by.sum(axis=0) == 0) & (sam.sizes() > 0)
    sectors, sector = _sectors(sam, unmade, carrier)
    check_size("trade", (regions, regions, len(sectors)))
    check_size("intermediate", (regions, len(sectors), len(sectors)))

    uses = sam.paid(_BUYERS, GOODS)
    bought = uses @ _marks(home, regions).T
    trade = np.zeros((regions, regions, len(sectors)))
    sold = (made_by @ bought).tocoo()
    np.add.at(trade, (home[sold.row], sold.col, sector[sold.row]), sold.data)
    own = sparse.diags_array(1.0 * unmade)
    share = _marks(sector, len(sectors)) @ (column_shares(scaled(made_by, None, ~unmade)) + own)

    def paid_to(accounts: np.ndarray) -> np.ndarray:
        """Return [region, sector]: how much of the purchases goes to these accounts."""
        return (share @ scaled(bought, accounts @ mix)).toarray().T

    tables = {"trade": trade, "imports": paid_to(sam.are(WORLD))}
    _add_margins(sam, tables, paid_to)
    _add_taxes(sam, tables, paid_to, log)
    sector = np.where(sells, sector, -1)
    goods = Goods(sectors, carrier, sector, Cells(share @ uses), tables)
    _add_production(sam, goods, log)
    return goods


def _marks(positions: np.ndarray, count: int) -> Cells:
    """Return [position, account], with a 1 for each account that has a position."""
    (accounts,) = np.nonzero(positions >= 0)
    cells = (np.ones(len(accounts)), (positions[accounts], accounts))
    return Cells(cells, shape=(count, len(positions)))


def _carrier(sam: Sam, log: AdjustmentLog) -> tuple[str | None, bool]:
    """Return the sector that earns the freight, and whether it is one of the activities."""
    paid = scaled(sam.cells, columns=sam.are("freight")).tocoo()
    if not sam.are("freight").any():
        return None, False
    pairs = [(sam.names[n], sam.names[m]) for n, m in zip(paid.row, paid.col, strict=True)]
    earners = {(to.kind, to.item, to.region == by.region) for to, by in pairs}
    if len(earners) == 1 and (earner := earners.pop())[::2] == ("activity", True):
        return earner[1], True
    name = "margins"
    while any(name == each.item for each in sam.names if each.kind != "freight"):
        name += "+"
    log.moved.append(
        f"margins of {paid.sum():,.6g} are freight. An added sector, {name}, earns them and buys "
        "what their accounts buy, so output is larger by that much."
    )
    return name, False


def _composition(sam: Sam) -> Cells:
    """Return [source, commodity]: where a unit spent ends up, after any other commodities."""
    is_commodity = sam.are("commodity")
    shares = column_shares(scaled(sam.cells, columns=is_commodity))
    mix, onward = scaled(shares, ~is_commodity), scaled(shares, is_commodity)
    for _ in range(40):  # I + A + A² + … = (I + A)(I + A²)(I + A⁴)…
        if abs(onward).sum() < 1e-16:
            break
        mix, onward = mix + mix @ onward, onward @ onward
    return mix


def _sectors(sam: Sam, unmade: np.ndarray, carrier: str | None) -> tuple[list[str], np.ndarray]:
    """A commodity that nobody makes is a sector without output."""
    counts = sam.are("activity") | unmade
    known = {sam.names[n].item for n in np.flatnonzero(counts)}
    sectors = items_of(n for n in sam.names if n.kind in GOODS[:2] and n.item in known)
    sectors += [carrier] if carrier and carrier not in sectors else []
    places = {label: n for n, label in enumerate(sectors)}
    labels = [carrier if name.kind == "freight" else name.item for name in sam.names]
    positions = np.array([places.get(label or "", -1) for label in labels])
    return sectors, np.where(counts | sam.are("freight"), positions, -1)


def _add_margins(sam: Sam, tables: dict[str, np.ndarray], paid_to: PaidTo) -> None:
    """Margins are freight from their account's region, unless its label says that they are not.

    Those that a single region's matrix does not place are shared between goods from home and
    imports, in proportion to their values before duty.
    """
    home, trade = region_numbers(sam), tables["trade"]
    imported = ratio(tables["imports"], (tables["imports"] + trade.sum(axis=0)).clip(min=0))
    freight, local = np.zeros_like(trade), np.zeros((2, *imported.shape))
    for account in np.flatnonzero(sam.are("freight")):
        origin, label = home[account], margin_labels(sam)[account]
        paid = paid_to(np.arange(len(home)) == account)
        if says(_ON_COMPOSITE, label):
            side, part = 1, np.ones(imported.shape[1])
        elif says(ON_IMPORTS, label):
            side, part = 0, imported[origin] > 0
        else:
            is_open = len(trade) == 1 and bool(label) and not says(ON_HOME_GOODS, label)
            side, part = 0, is_open * imported[origin].clip(0, 1)
        local[side, origin] += part * paid[origin]
        paid[origin] *= 1 - part
        freight[origin] += paid
    tables["freight"] = freight
    for name, cells in zip(("import_margin", "product_margin"), local, strict=True):
        tables |= {name: cells[..., None]} if cells.any() else {}


def _add_taxes(
    sam: Sam, tables: dict[str, np.ndarray], paid_to: PaidTo, log: AdjustmentLog
) -> None:
    """Duties fall on imports, or on goods from other regions. The rest are taxes on products.

    A tariff account stands for an origin if it has no label, or if other regions' goods pay it.
    """
    home, is_tariff = region_numbers(sam), sam.are("tariff")
    paid = sam.paid(["commodity"], ["tariff"]).tocoo()
    by_origin = is_tariff & (home >= 0) & np.array([not name.item for name in sam.names])
    by_origin[paid.row[(home[paid.row] >= 0) & (home[paid.row] != home[paid.col])]] = True
    base = (tables["trade"] + tables["freight"]).clip(min=0)
    tariff, duties = np.zeros_like(base), paid_to(is_tariff & ~by_origin)
    for origin in np.unique(home[by_origin]):
        tariff[origin] = paid_to(by_origin & (home == origin))
    from_others = base * (1 - np.eye(len(base)))[..., None] * (tables["imports"] <= 0)
    tariff += from_others * ratio(duties, from_others.sum(axis=0))
    misplaced = tariff * ((base == 0) | (base + tariff <= 0))
    tables["tariff"] = tariff - misplaced
    tables["import_tariff"] = duties * ~from_others.any(axis=0)
    tables["product_tax"] = paid_to(sam.are(*PUBLIC) & ~is_tariff) + misplaced.sum(axis=0)
    for name, meaning in (
        ("import_tariff", "duties on imports"),
        ("product_tax", "other taxes on products"),
    ):
        if tables[name].any():
            log.found.append(f"{meaning} of {tables[name].sum():,.6g} are {name}.")


def _add_production(sam: Sam, goods: Goods, log: AdjustmentLog) -> None:
    """Add the tables of inputs, output taxes and exports."""
    tables, (sellers,) = goods.tables, np.nonzero(goods.sector >= 0)
    places = region_numbers(sam)[sellers], goods.sector[sellers]
    regions, sectors = tables["imports"].shape

    def by_seller(amounts: np.ndarray) -> np.ndarray:
        table = np.zeros((regions, sectors, *amounts.shape[1:]))
        np.add.at(table, places, amounts)
        return table

    inputs = by_seller(goods.purchases[:, sellers].toarray().T)
    imported = by_seller(sam.paid(_SELLERS, [WORLD]).sum(axis=0)[sellers])
    if imported.any():
        log.moved.append(
            f"activities import {imported.sum():,.6g} that name no product. Each one's imports "
            "are spread over the products as its other inputs are."
        )
        used = inputs.clip(min=0)
        used = np.where(used.any(axis=2, keepdims=True), used, np.eye(sectors))
        used *= (imported / used.sum(axis=2))[..., None]
        inputs, tables["imports"] = inputs + used, tables["imports"] + used.sum(axis=1)
    tables["intermediate"] = inputs.swapaxes(1, 2)
    taxes = by_seller(((taxed_factors(sam) == "") @ sam.paid(_SELLERS, PUBLIC))[sellers])
    exports = by_seller(sam.paid([WORLD], _SELLERS).sum(axis=1)[sellers])
    duties = by_seller(sam.paid(_SELLERS, ["export tax"]).sum(axis=0)[sellers])
    duties *= (exports > 0) & (exports > duties)
    tables |= {"output_tax": taxes - duties, "exports": exports - duties, "export_tax": duties}
