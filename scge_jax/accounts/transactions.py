"""The lines of a published table, added up by seller and buyer, and turned into its flows."""

from collections import defaultdict

import numpy as np

from scge_jax.accounts import imports
from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.flows import Flows, Sales
from scge_jax.core.labels import Labels

USES = ("household", "government", "investment", "inventory")
TRADE = ("exports", "outflow", "net_exports", "competing_imports", "competing_inflow")


class Transactions:
    """Every seller's sales to every buyer. Competing imports are negative sales.

    A buyer is (region, sector's position) or (region, use). Without a region it is (None, use) or
    (None, kind of trade), and (region, "outflow") is a region that is named as a whole.
    """

    def __init__(self, regions: list[str], sectors: list[str]) -> None:
        self.regions, self.sectors = regions, sectors
        buyers: list[tuple] = [(r, b) for r in regions for b in (*range(len(sectors)), *USES)]
        self._placed = len(buyers)
        buyers += [(None, use) for use in (*USES, *TRADE)] + [(r, "outflow") for r in regions]
        self.buyers = {buyer: n for n, buyer in enumerate(buyers)}
        shape = len(sectors) + 1, len(buyers)
        self.home = np.zeros((len(regions), len(sectors), len(buyers)))
        self.factors = defaultdict[str, np.ndarray](lambda: np.zeros(len(buyers)))
        self.rows = defaultdict[str, np.ndarray](lambda: np.zeros(shape))
        """Imports, the inflow, duties, taxes: a row for each product, and one for no product."""
        self.matrices = defaultdict[str, np.ndarray](lambda: np.zeros(shape))
        """Imports, or the inflow, that a separate table gives by product and buyer."""
        self.products = defaultdict[str, np.ndarray](lambda: np.zeros(self.home.shape[:2]))
        """[region, product]: those that it gives by product alone."""
        self.included_duties = np.zeros(self.home.shape[:2])
        """[region, product]: the part of competing imports that is duty."""

    def flows(self, non_traded: tuple[int, ...], is_split: bool, log: AdjustmentLog) -> Flows:
        """Return the flows, and use up the ledger. If `is_split`, keep the outflow apart."""
        costs = self.home.sum(axis=(0, 1)) + sum(self.factors.values())
        costs += sum(table.sum(axis=0) for table in self.rows.values())
        gaps = self.home.sum(axis=2) - self._by_industry(costs)
        if stocks := self._column(self.home, "inventory").sum():
            log.moved.append(
                f"inventory of {stocks:,.2f} names no buying region, so it is booked in the "
                "seller's."
            )
        home = self._by_buyer(self.home, np.eye(len(self.regions))[:, None])
        # Where the table has a region's purchases by buyer, a column of their sum adds nothing.
        links = self.home[..., -len(self.regions) :] * ~np.asarray(home.any(axis=(1, 3)))[:, None]
        exports, traded = self._sold(self.home), ~np.isin(range(len(self.sectors)), non_traded)
        if links.any() and self.rows["inflow"][-1].any() and not self.matrices["inflow"].any():
            self.products["inflow"] = links.sum(axis=0).T
        bought = {}
        for kind in ("imports", "inflow"):
            competing = self._by_industry(self.rows[f"competing_{kind}"].sum(axis=0))
            competing -= self._column(self.home, f"competing_{kind}")
            competing -= self._column(self.home, "net_exports").clip(max=0) * (kind == "imports")
            lines = imports.Lines(
                kind,
                *self._outside(self.rows[kind]),
                competing,
                *self._outside(self.matrices[kind][:-1]),
                self.products[kind],
            )
            bought[kind] = imports.by_product(lines, home, exports, gaps, traded, log)
        sets = {"region": self.regions, "sector": self.sectors, "factor": list(self.factors)}
        if links.any():
            imports.link(home, links, bought["inflow"][0], Labels(sets))
        foreign, inflow = (_sales(*b) if any(map(np.any, b)) else None for b in bought.values())
        taxes, *on_products = (
            self._outside(self.rows[kind].sum(axis=0, keepdims=True))
            for kind in ("taxes", "product_taxes", "duties")
        )
        product_taxes, duties = (_sales(*n) if any(map(np.any, n)) else None for n in on_products)
        return Flows(
            Labels(sets),
            _sales(home, exports),
            np.stack([self._by_industry(row) for row in self.factors.values()], axis=1),
            foreign,
            _sales(*(part[0] for part in taxes)),
            non_traded,
            self._column(self.home, "outflow") if is_split else None,
            inflow,
            product_taxes,
            duties,
            self.included_duties,
        )

    def _column(self, table: np.ndarray, role: str) -> np.ndarray:
        return table[..., self.buyers[None, role]]

    def _sold(self, table: np.ndarray) -> np.ndarray:
        """Return what rows sell outside the table."""
        net = self._column(table, "net_exports").clip(min=0)
        return self._column(table, "exports") + self._column(table, "outflow") + net

    def _by_industry(self, row: np.ndarray) -> np.ndarray:
        return row[: self._placed].reshape(len(self.regions), -1)[:, : len(self.sectors)]

    def _by_buyer(self, table: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return [seller…, region, buyer], with the uses that name no region shared out."""
        uses = table[..., : self._placed].reshape(*table.shape[:-1], len(self.regions), -1)
        unplaced = table[..., None, self._placed : self._placed + len(USES)]
        uses[..., len(self.sectors) :] += shares[..., None] * unplaced
        return uses

    def _outside(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the sales of rows that have no region: to buyers here, and to the outside."""
        known = table[:, : self._placed].reshape(len(table), len(self.regions), -1)
        weights = np.abs(known[..., :-1].sum(axis=2)) + 1e-300
        uses = self._by_buyer(table, weights / weights.sum(axis=1, keepdims=True))
        return uses, self._sold(table) + table[:, -len(self.regions) :].sum(axis=1)


def _sales(uses: np.ndarray, exports: np.ndarray) -> Sales:
    """Split [seller…, region, buyer] by the kind of buyer."""
    household, government, investment, stocks = np.moveaxis(uses[..., -len(USES) :], -1, 0)
    final = household + government + investment
    return Sales(uses[..., : -len(USES)], final, stocks, exports, government, investment)
