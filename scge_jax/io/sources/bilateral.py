"""Flows between regions and nothing else, as a gravity model with one sector and one factor."""

from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.errors import InputError, listing, located
from scge_jax.io.sources.pairs import COLUMNS, read_pairs
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.tables.totals import aggregates
from scge_jax.io.text import as_text, read_toml
from scge_jax.models.labels import Labels


def read_bilateral(path: Path, layout: Path | None, journal: Journal) -> Benchmark:
    """Read the flows. A region's sales are its value added, and its purchases its final demand."""
    keys = ("kind", "about", "year", "regions", *COLUMNS, *Dialect._fields)
    entries = read_toml(layout, keys) if layout else {}
    with located(layout):
        dialect = Dialect.take_from(entries)
        headings = {key: as_text(key, entries[key]) for key in COLUMNS if key in entries}
    year = str(entries["year"]) if "year" in entries else None
    names, flows = read_pairs(path, dialect, headings, year, journal)
    total = float(np.nansum(flows))
    with located(layout or path):
        kept = _kept(names, flows, entries.get("regions"), journal)
    names, flows = [names[n] for n in kept], flows[np.ix_(kept, kept)]
    with located(path):
        _check_regions(names, flows)
    if (absent := np.isnan(flows)).any():
        journal.found.append(f"{absent.sum():,} of {flows.size:,} pairs are not given, and are 0.")
    journal.found.append(f"a gravity model of {len(names):,} regions, one sector and one factor.")
    flows = np.nan_to_num(flows)
    journal.before = {"trade": total}
    money = {
        "trade": flows[:, :, None],
        "intermediate": np.zeros((len(names), 1, 1)),
        "value_added": flows.sum(axis=1)[:, None, None],
        "final_demand": flows.sum(axis=0)[:, None],
    }
    labels = Labels({"region": names, "sector": ["goods"], "factor": ["value added"]})
    return Benchmark(labels, money)


def _kept(names: list[str], flows: np.ndarray, chosen: Any, journal: Journal) -> list[int]:
    """Return the regions that the layout lists, or else all but the aggregates."""
    if chosen is None:
        left_out = aggregates(names, flows)
        kept = sorted(set(range(len(names))).difference(left_out))
        why = "they add up other regions. To choose, list the regions in a layout file"
    elif not isinstance(chosen, list) or not chosen:
        raise InputError('regions must be a list, as in regions = ["A", "B"].')
    else:
        labels = Labels({"region": names})
        kept = labels.select("regions", ["region"], {"region": list(map(str, chosen))})[0]
        left_out = sorted(set(range(len(names))).difference(kept))
        why = "the layout does not list them"
    if left_out:
        amount = np.nansum(flows) - np.nansum(flows[np.ix_(kept, kept)])
        journal.dropped.append(
            f"flows of {amount:,.2f} to and from {listing(names[n] for n in left_out)} are left "
            f"out: {why}."
        )
    return kept


def _check_regions(names: list[str], flows: np.ndarray) -> None:
    def those(marked: np.ndarray) -> str:
        return listing(names[n] for n in np.flatnonzero(marked))

    never_sell, never_buy = np.isnan(flows).all(axis=1), np.isnan(flows).all(axis=0)
    if never_sell.any() or never_buy.any():
        sides = [("origins", those(never_buy)), ("destinations", those(never_sell))]
        raise InputError(
            "origins and destinations are not the same regions. "
            + "".join(f"Only among the {side}: {alone}. " for side, alone in sides if alone)
            + "Use one code for each region, and give each its sales at home. To leave some out, "
            'list the others in a layout file, with kind = "bilateral" and regions = ["A", "B"].'
        )
    if (missing := ~(flows.diagonal() > 0)).any():
        raise InputError(
            f"there is no domestic flow for {those(missing)}. A gravity model needs each region's "
            "sales at home, which trade statistics leave out. Add them as flows from a region to "
            "itself: gross output less exports, in the same unit."
        )
