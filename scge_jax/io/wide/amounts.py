"""From a table that is understood to its flows."""

from dataclasses import fields

import numpy as np

from scge_jax.accounts.flows import Flows, Sales
from scge_jax.accounts.journal import Journal
from scge_jax.errors import InputError
from scge_jax.io.wide.faults import is_factor
from scge_jax.io.wide.layout import Layout
from scge_jax.io.wide.lines import Line
from scge_jax.io.wide.sides import is_code, key
from scge_jax.io.wide.table import Table
from scge_jax.models.labels import Labels

_ROWS_AT_ONCE = 256


def to_flows(table: Table, layout: Layout, journal: Journal) -> Flows:
    """Add up the lines of each role."""
    factors = _factors(table)
    labels = Labels(
        {
            "region": _regions(table, layout),
            "sector": _sectors(table, layout),
            "factor": list(factors),
        }
    )
    reader = _Reader(table, journal)
    domestic = reader.domestic()
    value_added = np.stack([reader.costs(rows) for rows in factors.values()], axis=1)
    imported = reader.imported()
    if (competing := reader.competing_imports()).any():
        imported = _take_out(competing, domestic, imported, journal)
    return Flows(labels, domestic, value_added, imported, reader.taxes())


def _regions(table: Table, layout: Layout) -> list[str]:
    names = table.region_names()
    if layout.region and len(names) > 1:
        raise InputError(
            f"{table.grid.name} has {len(names)} regions, and the layout's key region is for a "
            "table of one. Remove that line."
        )
    return names if len(names) > 1 else [layout.region or names[0] or "nation"]


def _sectors(table: Table, layout: Layout) -> list[str]:
    """Name sectors by the labels that rows and columns share, or by words if those are numbers."""
    levels = table.sides[0].levels[:-1]
    if layout.sector_labels is not None:
        chosen = levels[layout.sector_labels : layout.sector_labels + 1]
        if not chosen or not _all_differ(names := table.names(1, chosen[0])):
            raise InputError(
                f"{table.grid.name}: sector_labels must be a column on the left of the numbers, "
                "with a different label for each sector."
            )
        return names
    shared = table.core.sector.rows
    first = [shared] if table.core.region or shared in levels else []  # Not half of a nation's.
    choices = [table.names(1, level) for level in (*first, *levels, shared)]
    worded = (names for names in choices if _all_differ(names) and not all(map(is_code, names)))
    return next(worded, choices[-1])


def _all_differ(names: list[str]) -> bool:
    return all(names) and len(set(map(key, names))) == len(names)


def _factors(table: Table) -> dict[str, list[Line]]:
    rows = [line for line in table.others(0) if is_factor(line)]
    several = len({line.role for line in rows}) > 1
    factors: dict[str, list[Line]] = {}
    for line in rows:
        rest = "other" if several else "value added"
        name = rest if line.role == "value_added" and not line.listed else str(line.role)
        factors.setdefault(name, []).append(line)
    return factors


class _Reader:
    """Reads rows' sales to each kind of buyer."""

    def __init__(self, table: Table, journal: Journal) -> None:
        self.table, self.journal = table, journal
        self.shape = len(table.core.labels(0)), len(table.core.labels(1))
        self.industries = [[line for line in lines if line.industry] for lines in table.lines]
        self.cells = [
            np.ravel_multi_index(np.array([(ln.region, ln.sector) for ln in lines]).T, self.shape)
            for lines in self.industries
        ]

    def _block(self, rows: list[Line], columns: list[Line]) -> np.ndarray:
        values = self.table.grid.block(*([ln.position for ln in side] for side in (rows, columns)))
        values *= np.array([line.sign for line in rows])[:, None]
        values *= np.array([line.sign for line in columns])
        return values

    def _role(self, side: int, *roles: str) -> list[Line]:
        return [line for line in self.table.others(side) if line.role in roles]

    def _sales(self, rows: list[Line], sellers: np.ndarray, count: int, home: np.ndarray) -> Sales:
        """Add rows up by seller. Purchases that name no region are shared out by `home`."""
        regions, sectors = self.shape
        inputs = np.zeros((count, regions * sectors))
        for n in range(0, len(rows), _ROWS_AT_ONCE):
            block = self._block(rows[n : n + _ROWS_AT_ONCE], self.industries[1])
            for seller, cells in zip(sellers[n:], block, strict=False):
                inputs[seller, self.cells[1]] += cells

        def by_seller(columns: list[Line]) -> np.ndarray:
            return np.bincount(sellers, self._block(rows, columns).sum(axis=1), count)

        def by_region(*roles: str) -> np.ndarray:
            columns = self._role(1, *roles)
            anywhere = [ln for ln in columns if ln.region is None or ln.role == "local_demand"]
            placed = [line for line in columns if line not in anywhere]
            sums = [by_seller([ln for ln in placed if ln.region == r]) for r in range(regions)]
            return np.stack(sums, axis=1) + by_seller(anywhere)[:, None] * home

        return Sales(
            inputs.reshape(count, *self.shape),
            by_region("final_demand", "local_demand"),
            by_region("inventory"),
            by_seller(self._role(1, "exports"))
            + by_seller(self._role(1, "net_exports")).clip(min=0),
        )

    def domestic(self) -> Sales:
        """Return the industries' sales. A column that names no region buys from its own."""
        regions, sectors = self.shape
        home = np.repeat(np.eye(regions), sectors, axis=0)
        sales = self._sales(self.industries[0], self.cells[0], regions * sectors, home)
        if columns := [line for line in self._role(1, "inventory") if line.region is None]:
            self.journal.moved.append(
                f"inventory of {self._block(self.industries[0], columns).sum():,.2f} in "
                f"{self.table.sides[1].name([line.position for line in columns])} names no buying "
                "region, so it is booked in the seller's."
            )
        return Sales(*(part.reshape(*self.shape, *part.shape[1:]) for part in _parts(sales)))

    def costs(self, rows: list[Line]) -> np.ndarray:
        """Return the sum of some rows by region and sector."""
        sums = self._block(rows, self.industries[1]).sum(axis=0)
        return np.bincount(self.cells[1], sums, np.prod(self.shape)).reshape(self.shape)

    def _from_outside(self, rows: list[Line], sellers: list[int], count: int) -> Sales:
        """Return sales of rows that have no region, sharing as each seller's other sales are."""
        at, regions = np.array(sellers, dtype=int), self.shape[0]
        placed = self._sales(rows, at, count, np.zeros(regions))
        weights = np.abs(placed.intermediate.sum(axis=2) + placed.final_demand) + 1e-300
        return self._sales(rows, at, count, weights / weights.sum(axis=1, keepdims=True))

    def taxes(self) -> Sales | None:
        """Return the taxes and margins that each buyer pays."""
        rows = self._role(0, "taxes")
        sales = self._from_outside(rows, [0] * len(rows), 1)
        return Sales(*(np.asarray(part[0]) for part in _parts(sales))) if rows else None

    def imported(self) -> Sales | None:
        """Return imports by product, or as one row if no row names its product."""
        rows, sectors = self._role(0, "imports"), self.shape[1]
        named = [line for line in rows if line.sector is not None]
        rest = [line for line in rows if line.sector is None]
        pooled = self._from_outside(rest, [0] * len(rest), 1)
        if not named:
            return pooled if rest else None
        sales = self._from_outside(named, [line.sector or 0 for line in named], sectors)
        if rest:
            self.journal.moved.append(
                f"{self.table.sides[0].name([line.position for line in rest])}: imports of "
                f"{sum(part.sum() for part in _parts(pooled)):,.2f} name no product, and are "
                "spread over products as each buyer's other imports are."
            )
        return _joined(sales, pooled)

    def competing_imports(self) -> np.ndarray:
        """Return imports by region and product that the industries' rows include."""
        rows = self.industries[0]
        taken = -self._block(rows, self._role(1, "competing_imports")).sum(axis=1)
        taken -= self._block(rows, self._role(1, "net_exports")).sum(axis=1).clip(max=0)
        by_row = np.bincount(self.cells[0], taken, np.prod(self.shape)).reshape(self.shape)
        return by_row + self.costs(self._role(0, "competing_imports"))


def _parts(sales: Sales) -> list[np.ndarray]:
    return [getattr(sales, part.name) for part in fields(sales)[:4]]


def _joined(by_product: Sales, pooled: Sales) -> Sales:
    """Add one row of imports to imports by product, in each buyer's proportions."""
    parts = []
    for named, rest in zip(_parts(by_product), _parts(pooled), strict=True):
        weights = np.abs(named) + 1e-300
        parts.append(named + rest * (weights / weights.sum(axis=0)))
    return Sales(*parts)


def _take_out(
    imports: np.ndarray, domestic: Sales, imported: Sales | None, journal: Journal
) -> Sales:
    """Move imports out of each region's purchases from itself, at one rate for all its buyers."""
    own = np.arange(len(imports))
    uses = [part[own, :, own] for part in _parts(domestic)[:3]]
    total = uses[0].sum(axis=2) + uses[1].clip(min=0) + uses[2].clip(min=0)
    rate = np.divide(imports, total, out=np.zeros_like(total), where=total > 0).clip(max=1)
    moved = [uses[0] * rate[..., None], uses[1].clip(min=0) * rate, uses[2].clip(min=0) * rate]
    # What no buyer here takes is sold abroad again.
    beyond = np.where(total > 0, (imports - total).clip(min=0), imports)
    for part, amounts in zip(_parts(domestic), moved, strict=False):
        part[own, :, own] -= amounts
    domestic.exports[...] -= beyond
    journal.moved.append(
        f"imports of {imports.sum():,.2f} are part of the products' rows. Each product's are taken "
        "out of the purchases within the importing region, at one rate for all buyers."
    )
    sales = Sales(moved[0].swapaxes(0, 1), moved[1].T, moved[2].T, beyond.sum(axis=0))
    if imported is None:
        return sales
    if len(imported.exports) < len(sales.exports):
        return _joined(sales, imported)
    return Sales(*(a + b for a, b in zip(_parts(sales), _parts(imported), strict=True)))
