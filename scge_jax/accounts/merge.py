"""Merging regions, sectors and factors: money adds up, and the rest is averaged."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.concordance import Groups
from scge_jax.accounts.ratios import ratio
from scge_jax.core.labels import ROUTE, SOURCE, Labels, spelling
from scge_jax.core.tables import SIDES, tables_of
from scge_jax.errors import InputError, all_of, listing
from scge_jax.models.applied import finances
from scge_jax.models.applied.tables import SHARES

_MOST_MEMBERS = 50

Merges = Mapping[str, Groups]
"""The groups of regions, of sectors or of factors. A set that is left out stays as it is."""


def merged(benchmark: Benchmark, merges: Merges, log: AdjustmentLog) -> Benchmark:
    """Add up each money table within the groups, which keeps both balances and every total."""
    old, benchmark = benchmark.labels, _in_money(benchmark)
    labels = Labels(old.sets | {kind: groups.names for kind, groups in merges.items()})
    for kind, groups in merges.items():
        log.found.append(f"{len(old[kind]):,} {kind}s become {len(groups.names):,}.")
        for n in np.flatnonzero(np.bincount(groups.of) > 1):
            members = listing(np.array(old[kind])[groups.of == n], _MOST_MEMBERS)
            log.found.append(f"the {kind} {groups.names[n]} merges {members}.")
    money = {
        name: _reduce(np.add, table, benchmark.kind.parameters[name].axes, merges)
        for name, table in benchmark.money.items()
    }
    others = _settings(benchmark, merges, log)
    for name, values in benchmark.others.items():
        if name in benchmark.kind.parameters:
            others[name] = _average(benchmark, name, values, merges, log)
    if "region" in merges:
        _report_inner_routes(benchmark, merges["region"], log)
    result = replace(benchmark, labels=labels, money=money, others=others)
    if "sector" in merges and (listed := benchmark.non_traded()).any():
        return result.with_non_traded(merges["sector"].reduce(np.logical_and, listed, 0))
    return result


def _in_money(benchmark: Benchmark) -> Benchmark:
    """Turn the households' weights into the money that they stand for, so that they add up."""
    if not benchmark.money.keys() & {"household_demand", "household_income"}:
        return benchmark
    bought = finances.purchases(
        benchmark.__getitem__, benchmark["final_demand"].clip(min=0)
    ).households
    earned = (benchmark["value_added"].sum(axis=2) - benchmark["factor_tax"]).clip(min=0)
    owned = finances.ownership(benchmark.__getitem__, bought.sum(axis=2))
    return benchmark.with_money(household_demand=bought, household_income=owned * earned[:, None])


def _reduce(operation: np.ufunc, values: Any, axes: tuple[str, ...], merges: Merges) -> np.ndarray:
    for position, axis in enumerate(axes):
        if SOURCE[axis] in merges:
            values = merges[SOURCE[axis]].reduce(operation, values, position)
    return values


def _average(
    benchmark: Benchmark, name: str, values: Any, merges: Merges, log: AdjustmentLog
) -> np.ndarray:
    """Return Σ weight · value / Σ weight, or the plain mean where a group has no weight."""
    axes = benchmark.kind.parameters[name].axes
    values = np.broadcast_to(values, benchmark.labels.shape(axes))
    lowest, highest = (_reduce(bound, values, axes, merges) for bound in (np.minimum, np.maximum))
    if (lowest == highest).all():
        return lowest
    means, basis = lowest, benchmark.kind.parameters[name].weight.split(" + ")
    sizes = sum((_weight(benchmark, each, axes) for each in basis if each), np.zeros(values.shape))
    for weight in (np.ones(values.shape), sizes.clip(min=0)):
        top, bottom = (_reduce(np.add, each, axes, merges) for each in (weight * values, weight))
        means = ratio(top, bottom, means)
    if name not in SHARES:  # Their average keeps the amounts that they stand for.
        weighted = f", weighted by {all_of(basis)}" * any(basis)
        log.moved.append(f"{name} is averaged where its merged cells differ{weighted}.")
    return means.clip(lowest, highest)  # So that equal values stay equal to the last digit.


def _weight(benchmark: Benchmark, basis: str, axes: tuple[str, ...]) -> np.ndarray:
    """Return a side of the balances or a table, over `axes`. A route counts at its destination."""
    if basis in SIDES:
        sizes = benchmark.total(basis)
    else:
        sizes = tables_of(benchmark.kind)[basis].summed(benchmark[basis], (*axes, "destination"))
    return np.expand_dims(sizes, tuple(range(sizes.ndim, len(axes))))


def _report_inner_routes(benchmark: Benchmark, regions: Groups, log: AdjustmentLog) -> None:
    inner = (regions.of[:, None] == regions.of) & ~np.eye(len(regions.of), dtype=bool)
    routes = (name for name, table in tables_of(benchmark.kind).items() if table.axes == ROUTE)
    sums = {name: benchmark[name].sum(axis=2)[inner].sum() for name in routes}
    if amounts := [f"{name} of {total:,.8g}" for name, total in sums.items() if total]:
        log.found.append(
            f"routes between merged regions now lie inside one, with their {listing(amounts)}."
        )


def _settings(benchmark: Benchmark, merges: Merges, log: AdjustmentLog) -> dict[str, Any]:
    """Return the settings, with the new labels in place of the old."""
    labels = benchmark.labels
    settings = {
        name: value for name, value in benchmark.others.items() if name in benchmark.kind.settings
    }

    def renamed(kind: str, label: Any) -> Any:
        groups = merges.get(kind)
        return groups.names[groups.of[labels.position(kind, label)]] if groups else label

    for name in labels["factor"] if "factor" in merges else ():
        if spelling(name) in ("labor", "labour") and renamed("factor", name) != name:
            settings.setdefault("labor_factor", name)  # It was known by its name alone.
        if spelling(name) == "capital" and renamed("factor", name) != name:
            settings.setdefault("capital_factor", name)
    for name in ("transport_sector", "labor_factor", "capital_factor"):
        if name in settings:
            kind = name.partition("_")[2]
            old, settings[name] = settings[name], renamed(kind, settings[name])
            members = [each for each in labels[kind] if renamed(kind, each) == settings[name]]
            if len(members) > 1:
                log.found.append(
                    f"{name} was {old}, and is now {settings[name]}: all of {listing(members)}."
                )
    if isinstance(numeraire := settings.get("numeraire"), Mapping):
        settings["numeraire"] = {key: renamed(key, label) for key, label in numeraire.items()}
    if isinstance(mobility := settings.get("mobility"), Mapping):
        settings["mobility"] = {renamed("factor", name): kind for name, kind in mobility.items()}
        first: dict[str, tuple[str, str]] = {}
        for name in labels["factor"]:
            kind = mobility.get(name, benchmark.kind.settings["mobility"])
            other, other_kind = first.setdefault(renamed("factor", name), (name, kind))
            if kind != other_kind:
                raise InputError(
                    f"the factors {other} and {name} cannot be merged: their mobility is "
                    f"{other_kind!r} and {kind!r}. Give them the same mobility, or keep them apart."
                )
    return settings
