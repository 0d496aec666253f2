"""Value added, taxes and imports, from the extension in which a pymrio system keeps them."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from scge_jax.accounts.journal import Journal
from scge_jax.accounts.totals import agree, totals_among
from scge_jax.accounts.words import is_called_total
from scge_jax.errors import listing
from scge_jax.io.sources.frames import Industries
from scge_jax.io.wide.words import role_of

EXTENSIONS = re.compile(r"factor.*|va|value.?added|primary.?inputs?|satellite", re.I)
"""The names under which publishers keep them. EXIOBASE 3 mixes them with other satellite rows."""

_ADJUSTMENTS = re.compile(r"\bcif\b|purchases (abroad|on the domestic)", re.I)
_MOST_ROWS = 200
_FAR = 0.05
"""Rows that miss what remains of output by more than this part of it are something else."""


class Costs(NamedTuple):
    """All that industries pay besides their inputs from the table's own regions."""

    factors: list[str]
    value_added: np.ndarray
    """[factor, industry]."""
    taxes: np.ndarray
    imports: np.ndarray


class FactorInputs(NamedTuple):
    """The rows of the extension that are in money and not all 0."""

    name: str
    names: list[str]
    values: np.ndarray
    """[row, industry]."""
    per_unit: bool
    """Whether the values are S, for a unit of output, and not F."""
    final: np.ndarray
    """Each row's sum over the columns of final demand."""

    @classmethod
    def of(
        cls, system: Any, industries: Industries, units: Collection[str]
    ) -> "FactorInputs | None":
        """Find the extension, if the system has one."""
        names = filter(EXTENSIONS.fullmatch, system.get_extensions(instance_names=True))
        for name in sorted(names, key=lambda name: name == "satellite"):
            extension = getattr(system, name)
            frame = extension.S if extension.F is None else extension.F
            if frame is None:
                continue
            if extension.unit is not None and len(extension.unit) == len(frame):
                in_money = np.isin(extension.unit.to_numpy()[:, 0].astype(str), list(units))
                frame = frame[in_money] if in_money.any() else frame
            values = industries.columns_of(frame, name)
            memos = [role_of([str(label)], column=False) == "ignore" for label in frame.index]
            rows = np.flatnonzero(values.any(axis=1) & ~np.array(memos, dtype=bool))
            if 0 < len(rows) <= _MOST_ROWS:
                final = frame.iloc[:, :0] if extension.F_Y is None else extension.F_Y
                sums = dict(zip(final.index, final.sum(axis=1, numeric_only=True), strict=True))
                index = frame.index[rows]
                paid = np.array([sums.get(label, 0.0) for label in index])
                return cls(name, _row_names(index), values[rows], extension.F is None, paid)
        return None

    def counted(self, output: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows in money, and mark those that count.

        They come closest to output less inputs: all, or all but the totals.
        """
        rows = self.values * output if self.per_unit else self.values
        summed = totals_among(self.names, rows, inputs)
        called = np.array(list(map(is_called_total, self.names)))
        choices = [~(summed & called), ~summed, ~(summed | called)]
        return rows, min(choices, key=lambda kept: np.abs(output - inputs - kept @ rows).sum())

    def fits(self, output: np.ndarray, inputs: np.ndarray) -> bool:
        """Say whether costs equal this output, to rounding."""
        rows, counted = self.counted(output, inputs)
        return agree(output - inputs, counted @ rows)


def _row_names(index: Any) -> list[str]:
    """Join the levels of the labels that differ between rows. A repeated name gets a number."""
    levels = [list(map(str, index.get_level_values(n))) for n in range(index.nlevels)]
    varying = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    names = [": ".join(parts).strip() for parts in zip(*varying, strict=True)]
    return [f"{name} ({n + 1})" if names.count(name) > 1 else name for n, name in enumerate(names)]


def primary_costs(
    extension: FactorInputs | None, output: np.ndarray, inputs: np.ndarray, journal: Journal
) -> Costs:
    """Split output less inputs by the extension's rows, or else call all of it value added."""
    remainder = output - inputs
    why = "the system has no extension of factor inputs"
    if extension is not None:
        rows, counted = extension.counted(output, inputs)
        costs, paid = _sorted_rows(extension.names, counted, rows), counted @ rows
        if costs.factors and agree(remainder, paid, _FAR):
            _report(extension, counted, costs, journal)
            return _closed(costs, remainder - paid, inputs, journal)
        why = f"the extension {extension.name} does not give it: its rows come to {paid.sum():,.2f}"
    journal.moved.append(
        f"value added is taken as output less inputs, {remainder.sum():,.2f} with any taxes, "
        f"since {why}."
    )
    return Costs(["value added"], remainder[None], 0 * output, 0 * output)


def _sorted_rows(names: list[str], counted: np.ndarray, rows: np.ndarray) -> Costs:
    roles = ["taxes" if _ADJUSTMENTS.search(n) else role_of([n], column=False) for n in names]
    imports, taxes = (counted & [role == each for role in roles] for each in ("imports", "taxes"))
    if (taxes == counted & ~imports).all():  # The OECD's one row is called VA+TAXSUB.
        taxes[(taxes * rows.sum(axis=1)).argmax()] = False
    factors = np.flatnonzero(counted & ~imports & ~taxes)
    return Costs([names[n] for n in factors], rows[factors], taxes @ rows, imports @ rows)


def _report(extension: FactorInputs, counted: np.ndarray, costs: Costs, journal: Journal) -> None:
    journal.found.append(f"factors, from {extension.name}: {listing(costs.factors)}.")
    others = [extension.names[n] for n in np.flatnonzero(counted)]
    if others := [name for name in others if name not in costs.factors]:
        journal.found.append(f"taxes, margins and imports: {listing(others, 4)}.")
    if totals := [extension.names[n] for n in np.flatnonzero(~counted)]:
        journal.found.append(f"totals, which are not counted: {listing(totals)}.")
    if final := extension.final[counted].sum():
        journal.dropped.append(
            f"taxes and other entries of {final:,.2f} that {extension.name} has for final demand "
            "are left out, so the values are at basic prices."
        )


def _closed(costs: Costs, gap: np.ndarray, inputs: np.ndarray, journal: Journal) -> Costs:
    """Book the gap between sales and costs as tax, or as value added where there is no cost."""
    if np.abs(gap).sum() > 1e-9 * np.abs(costs.value_added).sum():
        journal.moved.append(
            f"sales and costs differ by {np.abs(gap).sum():,.6g} over all sectors, and by "
            f"{np.abs(gap).max():,.6g} at most. Each gap counts as output_tax, or as value added "
            "where a sector has no costs."
        )
    costless = (inputs + costs.imports + costs.value_added.sum(axis=0) <= 0) & (gap > 0)
    value_added = costs.value_added.copy()
    value_added[value_added.sum(axis=1).argmax()] += gap * costless
    return costs._replace(value_added=value_added, taxes=costs.taxes + gap * ~costless)
