"""The columns of a pymrio system's Y: which are totals, and what the others are."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scge_jax.accounts.flows import Sales
from scge_jax.accounts.journal import Journal
from scge_jax.accounts.words import is_called_whole
from scge_jax.errors import InputError, listing
from scge_jax.io.sources.frames import Industries, distinct, key, members, pairs_of
from scge_jax.io.tables.totals import agree, totals_among
from scge_jax.io.wide.words import role_of

_CODES = {"disc": "inventory", "c39": "government", "c41": "investment", "c42": "inventory"}
"""The OECD's discrepancy, and the numbers of WIOD's columns."""
_COUNTS_AS = {
    "net_exports": "exports",
    "outflow": "exports",
    "competing_imports": "imports",
    "inflow": "imports",
}


@dataclass(frozen=True)
class FinalUses:
    """Y, with each column's region and category."""

    industries: Industries
    buyers: np.ndarray
    categories: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, frame: Any, industries: Industries, journal: Journal) -> "FinalUses":
        """Read Y, without the columns of any region that stands for all the others."""
        if frame.columns.nlevels > 1:
            columns = pairs_of(frame.columns, "Y")
        elif len(industries.regions) == 1:
            columns = [(industries.regions[0], str(category)) for category in frame.columns]
        else:
            columns = [(str(region), "final demand") for region in frame.columns]
        buyers, categories = np.array(columns, dtype=object).reshape(-1, 2).T
        uses = cls(industries, buyers, categories, industries.rows_of(frame, "Y"))
        inside = uses._regions().any(axis=1)
        repeats = ~inside & members(categories, categories[inside]).any(axis=1)
        whole, totals = uses.values @ inside, np.zeros(len(columns), dtype=bool)
        for buyer in distinct(buyers[repeats]):
            own = buyers == buyer
            if is_called_whole(buyer) or agree(whole, uses.values @ own):
                totals |= own & repeats
        uses = uses._without(totals, buyers, journal)
        return uses._without(uses._roles() == "ignore", uses.categories, journal)

    def _regions(self) -> np.ndarray:
        """Return [column, region]: 1 where the column is the region's."""
        return members(self.buyers, self.industries.regions)

    def _roles(self) -> np.ndarray:
        """Return each column's role. INV is inventory beside a column of fixed investment."""
        names = {key(name): name for name in self.categories}
        roles = {code: _CODES.get(code) or role_of([names[code]], column=True) for code in names}
        if "inv" in roles and any(roles[code] == "investment" for code in roles if code != "inv"):
            roles["inv"] = "inventory"
        found = (roles[key(name)] or "" for name in self.categories)
        return np.array([_COUNTS_AS.get(role, role) for role in found], dtype=object)

    def _without(self, totals: np.ndarray, names: np.ndarray, journal: Journal) -> "FinalUses":
        if not totals.any():
            return self
        journal.found.append(f"in Y, not counted twice: {listing(distinct(names[totals]))}.")
        buyers, categories = self.buyers[~totals], self.categories[~totals]
        return replace(self, buyers=buyers, categories=categories, values=self.values[:, ~totals])

    def without_totals(self, flows: np.ndarray, journal: Journal) -> "FinalUses":
        """Leave out sums of other categories, and exports that repeat sales to other regions."""
        names = distinct(self.categories)
        groups = members(names, self.categories)
        lines = groups @ self.values.T
        totals = (totals_among(names, lines, flows.sum(axis=1)) @ groups).astype(bool)

        exports, sellers = self._roles() == "exports", np.arange(len(flows))
        sold = (self.values * ~(totals | exports)) @ self._regions()
        sold += flows.reshape(len(flows), len(self.industries.regions), -1).sum(axis=2)
        abroad = sold.sum(axis=1) - sold[sellers, sellers // len(self.industries.sectors)]
        repeating = np.array([line.any() and agree(line, abroad, 0.01) for line in lines])
        totals |= exports & (repeating @ groups).astype(bool)
        return self._without(totals, self.categories, journal)

    def sales(self, flows: np.ndarray, journal: Journal) -> tuple[Sales, np.ndarray]:
        """Sort the columns by their names. Also return imports [product, region].

        Imports are negative columns. They count as a fall in stocks here, which the imports then
        make good. A discrepancy of no region stays in the seller's own.
        """
        shape = regions, sectors = len(self.industries.regions), len(self.industries.sectors)
        named = ("government", "investment", "inventory", "exports", "imports")
        roles = {role: self._roles() == role for role in named}
        government, investment, stocks, exports, imports = roles.values()
        for role, marked in roles.items():
            if self.values[:, marked].any():
                journal.found.append(f"{role}: {listing(distinct(self.categories[marked]))}.")
        buyers = self._regions()
        nowhere = ~buyers.any(axis=1)
        if (strange := nowhere & ~(stocks | exports | imports)).any():
            raise InputError(
                f"Y has the regions {listing(distinct(self.buyers[strange]))}, but the industries' "
                f"are {listing(self.industries.regions)}. Use one code for each region in all the "
                "tables."
            )

        def by_buyer(marked: np.ndarray) -> np.ndarray:
            sums = (self.values @ (buyers * marked[:, None])).reshape(*shape, regions)
            at_home = (self.values @ (marked & nowhere)).reshape(shape)
            sums[np.arange(regions), :, np.arange(regions)] += at_home
            return sums

        if (self.values @ imports).sum() > 0:
            raise InputError(
                f"{listing(distinct(self.categories[imports]))} in Y is positive, so it would "
                "count as demand. Make imports negative, or rename the category."
            )
        sales = Sales(
            flows.reshape(*shape, regions, sectors),
            by_buyer(~(stocks | exports | imports)),
            by_buyer(stocks | imports),
            (self.values @ exports).reshape(shape),
            by_buyer(government),
            by_buyer(investment),
        )
        return sales, -by_buyer(imports).sum(axis=0)
