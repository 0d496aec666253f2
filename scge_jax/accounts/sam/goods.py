"""The tables of production and trade, from a matrix whose activities do the exporting.

Sectors are the activities. Every buyer of a commodity gets the same mix of what it is made of:
each activity's goods, imports, freight and taxes.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.ratios import ratio
from scge_jax.accounts.sam.matrix import CAPITAL, PUBLIC, WORLD, Cells, Sam, column_shares, scaled
from scge_jax.accounts.sam.regions import items_of, region_numbers, regions_of
from scge_jax.accounts.sam.rerouting import GOODS
from scge_jax.core.parameters import check_size
from scge_jax.errors import listing

_SELLERS = ("activity", "freight")
_BUYERS = (*_SELLERS, "household", "government", *CAPITAL)


class Goods(NamedTuple):
    """The markets for goods."""

    sectors: list[str]
    carrier: str | None
    sector: np.ndarray
    """The position of each account's sector, or −1 if it produces nothing."""
    purchases: Cells
    """[sector, account], at purchasers' prices."""
    tables: dict[str, np.ndarray]


def goods_of(sam: Sam, log: AdjustmentLog) -> Goods:
    """Trace each purchase to its sources, and add those up by the buyer's region."""
    carrier, is_activity = _carrier(sam, log)
    if is_activity:
        sam = sam.plus(-sam.paid(["freight"], ["activity"]))
    home, regions, sells = region_numbers(sam), len(regions_of(sam)), sam.are(*_SELLERS)
    mix = _composition(sam)
    made_by = scaled(mix, sam.are("activity")) + sparse.diags_array(1.0 * sells)
    unmade = sam.are("commodity") & (made_by.sum(axis=0) == 0) & (sam.sizes() > 0)
    charges = sam.are(*PUBLIC, "freight") @ abs(mix)
    spread = unmade & (charges > 0) & (not is_activity)
    sectors, sector = _sectors(sam, unmade & ~spread, carrier)
    check_size("trade", (regions, regions, len(sectors)))
    check_size("intermediate", (regions, len(sectors), len(sectors)))

    uses = sam.paid(_BUYERS, GOODS)
    bought = uses @ _marks(home, regions).T
    trade = np.zeros((regions, regions, len(sectors)))
    sold = (made_by @ bought).tocoo()
    np.add.at(trade, (home[sold.row], sold.col, sector[sold.row]), sold.data)
    own = sparse.diags_array(1.0 * (unmade & ~spread))
    share = _marks(sector, len(sectors)) @ (column_shares(scaled(made_by, None, ~unmade)) + own)

    def paid_to(accounts: np.ndarray) -> np.ndarray:
        """Return [region, sector]: how much of the purchases goes to these accounts."""
        return (share @ scaled(bought, accounts @ mix)).toarray().T

    if spread.any():
        share += _like_other_imports(sam, spread, paid_to(sam.are(WORLD)), trade, log)
    freight, tariff = np.zeros_like(trade), np.zeros_like(trade)
    is_freight, is_tariff = sam.are("freight"), sam.are("tariff") & (home >= 0)
    for table, accounts in ((freight, is_freight), (tariff, is_tariff)):
        for origin in np.unique(home[accounts]):
            table[origin] = paid_to(accounts & (home == origin))
    tables = {"trade": trade, "freight": freight, "tariff": tariff}
    tables["imports"] = paid_to(sam.are(WORLD))
    _levy(tables, paid_to(sam.are(*PUBLIC) & ~is_tariff), log)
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


def _like_other_imports(
    sam: Sam, spread: np.ndarray, imports: np.ndarray, trade: np.ndarray, log: AdjustmentLog
) -> Cells:
    """Share commodities out among sectors with goods from home, which can bear their charges."""
    (accounts,) = np.nonzero(spread)
    log.moved.append(
        f"{listing(dict.fromkeys(sam.names[n].item for n in accounts))}: purchases of "
        f"{sam.cells[accounts].sum():,.6g} bear taxes or margins, but include no goods made at "
        "home. They are spread over the sectors as the other imports are."
    )
    from_home = trade.sum(axis=0).clip(min=0)
    weights = imports.clip(min=0) * (from_home > 0)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, from_home)
    weights = np.vstack([weights, weights.sum(axis=0)])[region_numbers(sam)[accounts]]
    return column_shares(Cells(weights.T)) @ _marks(
        np.where(spread, spread.cumsum() - 1, -1), len(accounts)
    )


def _levy(tables: dict[str, np.ndarray], taxes: np.ndarray, log: AdjustmentLog) -> None:
    """Put taxes on products into `tariff`, at one rate for all origins unless one is named."""
    tariff, base = tables["tariff"], (tables["trade"] + tables["freight"]).clip(min=0)
    misplaced = tariff * ((base == 0) | (base + tariff <= 0))
    tariff -= misplaced
    taxes, total = taxes + misplaced.sum(axis=0), base.sum(axis=0)
    fits = (total > 0) & ((base + tariff + base * ratio(taxes, total) > 0) | (base == 0)).all(
        axis=0
    )
    tariff += base * ratio(taxes * fits, total)
    tables["imports"] += taxes * ~fits
    if (taxes * fits).any():
        log.moved.append(
            f"taxes on products of {(taxes * fits).sum():,.6g} count as tariff, on goods from all "
            "regions at one rate, the buyer's own included."
        )
    if (taxes * ~fits).any():
        log.moved.append(
            f"taxes on products of {(taxes * ~fits).sum():,.6g} have too few goods from home to "
            "fall on. They are part of imports, and the government gets them as a grant."
        )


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
    tables["output_tax"] = by_seller(sam.paid(_SELLERS, PUBLIC).sum(axis=0)[sellers])
    tables["exports"] = by_seller(sam.paid([WORLD], _SELLERS).sum(axis=1)[sellers])
