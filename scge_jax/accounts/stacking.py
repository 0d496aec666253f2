"""Regions' own tables, side by side in one benchmark."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.matching import positions
from scge_jax.accounts.regionalise import with_regions
from scge_jax.blocks.institutions import CLOSURES
from scge_jax.core.labels import ROUTE, SOURCE
from scge_jax.core.tables import of_option, tables_of
from scge_jax.errors import InputError, listing
from scge_jax.models.applied.tables import INSTITUTIONS


def stacked(tables: Mapping[str, Benchmark], log: AdjustmentLog) -> Benchmark:
    """Put one-region tables side by side, with no trade between them yet.

    A sector is non-traded if any table says so. A table without institutions takes the closures
    of the others, and its households have all of its final demand.
    """
    (first_name, first), count = next(iter(tables.items())), len(tables)
    if any(table.kind is not first.kind for table in tables.values()):
        raise InputError("the regions' models differ in kind. Give them all the same one.")
    labels = with_regions(first, list(tables))
    orders = [
        {
            kind: positions(kind, table.labels[kind], name, labels[kind], first_name, spare=False)
            for kind in first.kind.label_sets()
            if kind != "region"
        }
        for name, table in tables.items()
    ]

    def join(name: str, arrays: Sequence[np.ndarray]) -> np.ndarray:
        kinds = [SOURCE[axis] for axis in first.kind.parameters[name].axes]
        picks = [np.ix_(*(order.get(kind, [0]) for kind in kinds)) for order in orders]
        return np.concatenate([array[pick] for array, pick in zip(arrays, picks, strict=True)])

    money = {}
    for name in tables_of(first.kind):
        if any(table.has(name) for table in tables.values()):
            cells = join(name, [table[name] for table in tables.values()])
            is_route = first.kind.parameters[name].axes == ROUTE
            money[name] = cells * np.eye(count)[:, :, None] if is_route else cells
    _note_missing_institutions(tables, log)

    budgets = of_option(first.kind, INSTITUTIONS)
    with_institutions = [t for t in tables.values() if any(map(t.has, budgets))]
    others: dict[str, Any] = {}
    for name in dict.fromkeys(name for table in tables.values() for name in table.others):
        relevant = with_institutions if name in CLOSURES else tables.values()
        values = [table.others.get(name) for table in relevant]
        parameter = first.kind.parameters.get(name)
        if parameter and parameter.default is not None:
            default = np.full(first.labels.shape(parameter.axes), parameter.default)
            values = [default if value is None else value for value in values]
        by_region = parameter and parameter.axes and SOURCE[parameter.axes[0]] == "region"
        if name == "non_traded":
            others[name] = tuple(sector for sectors in values for sector in sectors or ())
        elif by_region and all(value is not None for value in values):
            others[name] = join(name, [np.asarray(value) for value in values])
        elif all(np.all(value == values[0]) for value in values):
            others[name] = values[0]
        else:
            raise InputError(
                f"the regions' models differ in {name}. Give it alike in all, or none."
            )
    return Benchmark(labels, money, others, first.kind)


def _note_missing_institutions(tables: Mapping[str, Benchmark], log: AdjustmentLog) -> None:
    for name in ("government_demand", "investment_demand"):
        lacking = [region for region, table in tables.items() if not table[name].any()]
        if 0 < len(lacking) < len(tables):
            log.moved.append(
                f"there is no {name} in the table of {listing(lacking)}, though the other regions "
                "have it. There it counts as households' demand, so household_ev does not compare "
                "across the regions."
            )
