"""A nation's supply and use tables, from the ranges that a layout file names."""

from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.flows import to_benchmark
from scge_jax.accounts.matching import Matrix
from scge_jax.accounts.supply_use import COLUMNS, FINAL_USES, SupplyUse, by_origin, to_flows
from scge_jax.accounts.totals import agree
from scge_jax.core.labels import Labels
from scge_jax.errors import InputError, listing, located, unknown
from scge_jax.io.importers.sources.blocks import Book, refuse_totals, side_by_side
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_name, lower_keys, read_toml

_TABLES = ("domestic", "imported", "taxes", "duties", "use")
_ROWS = ("value_added", "industry_taxes")
_KEYS = ("region", "industries", "factors", "make", "make_rows", *_TABLES, *COLUMNS, *_ROWS)
_MISREAD = 0.02
"""A gap of this part of supply comes from a wrong range, not from the publisher."""


def read_supply_use(path: Path, layout: Path | None, log: AdjustmentLog) -> Benchmark:
    """Read the tables as one region whose sectors are the industries."""
    assert layout is not None  # Nothing but a layout file chooses this reader.
    entries = read_toml(layout, ("kind", "about", *_KEYS, *Dialect._fields))
    with located(layout):
        _check_keys(entries)
        tables = _tables(Book(path, Dialect.take_from(entries)), entries, log)
    return to_benchmark(to_flows(tables, log), log)


def _check_keys(entries: dict[str, Any]) -> None:
    if missing := [key for key in ("industries", "make") if key not in entries]:
        raise InputError(f"supply and use tables need a range for {listing(missing)}.")
    if ("domestic" in entries) == ("use" in entries):
        raise InputError(
            "give either [domestic], the use of domestic products, or [use], the use of domestic "
            "and imported products together."
        )
    if "domestic" in entries and (extra := [key for key in COLUMNS if key in entries]):
        raise InputError(
            f"{extra[0]} goes with [use]. With [domestic], give [imported] and [taxes]."
        )
    if "use" in entries and (extra := [key for key in ("taxes", "duties") if key in entries]):
        raise InputError(f"[{extra[0]}] goes with [domestic]. With [use], give columns by product.")
    if "imports" in entries and "imported" in entries:
        raise InputError("give either the column imports or the table [imported], not both.")
    for name in (name for name in _TABLES if name in entries):
        with located(f"[{name}]"):
            entries[name] = table = lower_keys(entries[name])
            for key in table.keys() - {"intermediate", *FINAL_USES}:
                hint = f"{key} belongs above the first heading in brackets."
                known = ("intermediate", *FINAL_USES)
                raise InputError(hint if key in _KEYS else unknown("key", key, known))
            if "intermediate" not in table:
                raise InputError("there is no range for intermediate.")


def _tables(book: Book, entries: dict[str, Any], log: AdjustmentLog) -> SupplyUse:
    industries = book.labels("industries", entries["industries"])
    make = book.block("make", entries["make"], len(industries), "industries")
    products, count = make.values.shape
    uses = {name: _use(book, name, entries[name], make) for name in _TABLES if name in entries}
    pooled = {name: _pooled(use) for name, use in uses.items()}
    pooled |= {k: book.block(k, entries[k], products).values for k in COLUMNS if k in entries}
    domestic, imported, levied, duties = by_origin(pooled, log)
    taxes = 0 * domestic[0]
    make = _oriented(make, domestic.sum(axis=1), entries.get("make_rows"))
    main = uses.get("domestic") or uses["use"]
    refuse_totals([side_by_side([make, *main.values()]).transposed])
    refuse_totals([side_by_side([make.transposed, main["intermediate"].transposed]).transposed])
    _check_products(make, domestic.sum(axis=1), uses, log)
    if "domestic" in uses and domestic[:, :count].any() and (imported >= domestic)[:, :count].all():
        raise InputError("[imported] seems to include the domestic products. Correct its ranges.")

    rows = {k: book.block(k, entries[k], count, "industries") for k in _ROWS if k in entries}
    if "industry_taxes" in rows:
        taxes[:count] += rows["industry_taxes"].values.sum(axis=0)
    value_added = rows["value_added"].values if "value_added" in rows else None
    costs = ((domestic + imported + levied + duties).sum(axis=0) + taxes)[:count]
    if value_added is None or not agree(make.values.sum(axis=0), costs + value_added.sum(axis=0)):
        for block in rows.values():
            refuse_totals([block.transposed])
    named = entries.get("factors")
    factors = ["value added"] if named is None else book.labels("factors", named)
    if len(factors) != (needed := 1 if value_added is None else len(value_added)):
        raise InputError(
            f"value_added has {needed} rows, so factors must be a range of {needed} labels."
        )
    region = as_name("region", entries.get("region", "nation"))
    labels = Labels({"region": [region], "sector": industries, "factor": factors})
    log.found.append(
        f"supply and use tables of {products} products and {count} industries, "
        "converted to industries under industry technology."
    )
    return SupplyUse(labels, make.values, domestic, imported, taxes, levied, duties, value_added)


def _use(book: Book, name: str, table: dict[str, Any], make: Matrix) -> dict[str, Matrix]:
    count, industries = make.values.shape
    inputs = book.block(f"{name}.intermediate", table["intermediate"], industries, "industries")
    if len(inputs.rows) != count:
        refuse_totals([max(inputs, make, key=lambda block: len(block.rows)).transposed])
        raise InputError(
            f"{inputs.name} has {len(inputs.rows)} products, but make has {count}. Correct the "
            "ranges, and leave out labels and totals."
        )
    final = (key for key in table if key != "intermediate")
    return {"intermediate": inputs} | {k: book.block(f"{name}.{k}", table[k], count) for k in final}


def _pooled(use: dict[str, Matrix]) -> np.ndarray:
    """Return [product, industries + FINAL_USES]."""
    inputs = use["intermediate"].values
    final = [use[key].values.sum(axis=1) if key in use else 0 * inputs[:, 0] for key in FINAL_USES]
    return np.column_stack([inputs, *final])


def _oriented(make: Matrix, sold: np.ndarray, rows: Any) -> Matrix:
    """Turn a square make matrix so that its rows are the products, whose sales are `sold`."""
    if rows not in (None, "products", "industries"):
        raise InputError('make_rows must be "products" or "industries".')
    if len(make.rows) != len(make.columns):
        return make
    if rows is not None:
        return make if rows == "products" else make.transposed
    gaps = [np.abs(make.values.sum(axis=axis) - sold).sum() for axis in (1, 0)]
    both_fit = max(gaps) <= min(2 * min(gaps) + 1e-12 * sold.sum(), _MISREAD * sold.sum())
    if both_fit and not agree(make.values, make.values.T, 1e-9):
        raise InputError(
            'make is square, and fits the uses either way round. Add make_rows = "products" or '
            'make_rows = "industries".'
        )
    return make if gaps[0] <= gaps[1] else make.transposed


def _check_products(
    make: Matrix, sold: np.ndarray, uses: dict[str, dict[str, Matrix]], log: AdjustmentLog
) -> None:
    """Refuse a supply that is far from use. A smaller gap is left for the sales balance."""
    made = make.values.sum(axis=1)
    if not made.sum() > 0:
        raise InputError("make holds no output. Correct its range.")
    balanced = agree(made, sold)
    for name, use in uses.items():
        if not balanced or (name == "imported" and "domestic" in uses):
            refuse_totals(list(use.values()))
    if balanced and not sold[made == 0].any():
        return
    row = int(np.abs(made - sold).argmax())
    worst = (
        f"Output of the product in {make.rows[row]} is {made[row]:,.8g}, and the use of it is "
        f"{sold[row]:,.8g}."
    )
    if not agree(made, sold, _MISREAD):
        raise InputError(
            f"supply and use differ by {np.abs(made - sold).sum() / made.sum():.1%} of output. "
            f"{worst} Look for a range that is shifted, missing or given twice, and for products "
            "in another order. A use table at purchasers' prices needs margins and product_taxes."
        )
    if not balanced:
        log.found.append(f"supply and use differ by more than rounding. {worst}")
    if not agree(made, made + np.where(made == 0, sold, 0), 1e-12):
        log.dropped.append(
            f"domestic use of {sold[made == 0].sum():,.6g} is left out: no industry makes those "
            "products."
        )
