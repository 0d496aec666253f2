"""The columns of a pymrio system's Y: which are totals, and what the others are."""

from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.totals import agree, totals_among
from scge_jax.accounts.transactions import USES, Transactions
from scge_jax.accounts.words import is_called_whole
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing
from scge_jax.io.importers.sources.frames import Industries
from scge_jax.io.importers.wide.words import role_of

_CODES = {"disc": "inventory", "c39": "government", "c41": "investment", "c42": "inventory"}
"""The OECD's discrepancy, and the numbers of WIOD's columns."""
_COUNTS_AS = {
    "net_exports": "exports",
    "outflow": "exports",
    "competing_imports": "imports",
    "inflow": "imports",
}


def _listing(names: np.ndarray) -> str:
    return listing(dict.fromkeys(names))


class FinalUses:
    """Y, with each column's region and category."""

    def __init__(self, frame: Any, industries: Industries, log: AdjustmentLog) -> None:
        """Read Y, without the columns of any region that stands for all the others."""
        if frame.columns.nlevels > 1:
            columns = industries.pairs(frame.columns, "Y").tolist()
        elif len(industries.regions) == 1:
            columns = [(industries.regions[0], str(category)) for category in frame.columns]
        else:
            columns = [(industries.label(0, region), "final demand") for region in frame.columns]
        self.buyers, self.categories = np.array(columns, dtype=object).reshape(-1, 2).T
        self.labels = frame.columns.to_flat_index()
        self.industries, self.values = industries, industries.rows_of(frame, "Y")
        inside = self._regions().any(axis=1)
        repeats = ~inside & np.isin(self.categories, self.categories[inside])
        whole, totals = self.values @ inside, np.zeros(len(columns), dtype=bool)
        for buyer in set(self.buyers[repeats]):
            own = self.buyers == buyer
            if is_called_whole(buyer) or agree(whole, self.values @ own):
                totals |= own & repeats
        self._drop(totals, self.buyers, log)
        self._drop(self._roles() == "ignore", self.categories, log)

    def _regions(self) -> np.ndarray:
        """Mark [column, region] where the column is the region's."""
        return self.buyers[:, None] == self.industries.regions

    def _roles(self) -> np.ndarray:
        """Return each column's role. INV is inventory beside a column of fixed investment."""
        names = {spelling(name): name for name in self.categories}
        roles = {code: _CODES.get(code) or role_of([names[code]], column=True) for code in names}
        if "inv" in roles and any(roles[code] == "investment" for code in roles if code != "inv"):
            roles["inv"] = "inventory"
        found = (roles[spelling(name)] or "" for name in self.categories)
        return np.array([_COUNTS_AS.get(role, role) for role in found], dtype=object)

    def _drop(self, totals: np.ndarray, names: np.ndarray, log: AdjustmentLog) -> None:
        if totals.any():
            log.found.append(f"in Y, not counted twice: {_listing(names[totals])}.")
            self.buyers, self.categories = self.buyers[~totals], self.categories[~totals]
            self.values, self.labels = self.values[:, ~totals], self.labels[~totals]

    def drop_totals(self, flows: np.ndarray, log: AdjustmentLog) -> None:
        """Leave out sums of other categories, and exports that repeat sales to other regions."""
        names = list(dict.fromkeys(self.categories))
        groups = np.array(names)[:, None] == self.categories
        lines = groups @ self.values.T
        totals = totals_among(names, lines, flows.sum(axis=1)) @ groups

        exports, sellers = self._roles() == "exports", np.arange(len(flows))
        sold = (self.values * ~(totals | exports)) @ self._regions()
        sold += flows.reshape(len(flows), len(self.industries.regions), -1).sum(axis=2)
        abroad = sold.sum(axis=1) - sold[sellers, sellers // len(self.industries.sectors)]
        repeating = np.array([line.any() and agree(line, abroad, 0.01) for line in lines])
        totals |= exports & (repeating @ groups)
        self._drop(totals, self.categories, log)

    def post(self, ledger: Transactions, log: AdjustmentLog) -> dict[Any, int]:
        """Post each column as the use that its name says, or else as the households'.

        Return the ledger's buyer for the label of each column that is a region's own use.
        Imports are negative columns. They count as a fall in stocks here, which the imports then
        make good. A discrepancy of no region stays in the seller's own.
        """
        roles, inside = self._roles(), self._regions().any(axis=1)
        for role in ("government", "investment", "inventory", "exports", "imports"):
            marked = roles == role
            if self.values[:, marked].any():
                log.found.append(f"{role}: {_listing(self.categories[marked])}.")
        needs_region = ~np.isin(roles, ("inventory", "exports", "imports"))
        if strange := _listing(self.buyers[needs_region & ~inside]):
            raise InputError(
                f"Y has the regions {strange}, but the industries' are "
                f"{listing(ledger.regions)}. Use one code for each region in all the tables."
            )
        if self.values[:, roles == "imports"].sum() > 0:
            raise InputError(
                f"{_listing(self.categories[roles == 'imports'])} in Y is positive, so it "
                "would count as demand. Make imports negative, or rename the category."
            )
        columns = self.values.T.reshape(len(roles), *ledger.home.shape[:2])
        buyers, found = np.where(inside, self.buyers, ""), {}
        for label, buyer, role, sold in zip(self.labels, buyers, roles, columns, strict=True):
            use = role if role in USES else "inventory" if role == "imports" else "household"
            if buyer and role not in ("exports", "imports"):
                found[label] = ledger.buyers[buyer, use]
            for origin, seller in enumerate(ledger.regions):
                to = (None, role) if role == "exports" else (buyer or seller, use)
                ledger.home[origin, :, ledger.buyers[to]] += sold[origin]
                if role == "imports":
                    ledger.rows["imports"][:-1, ledger.buyers[to]] -= sold[origin]
        return found
