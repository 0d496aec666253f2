"""Splitting a region into parts that have its technology, its tastes and its trading partners."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.concordance import Concordance, Entry, first_spellings
from scge_jax.accounts.freight import without_margins
from scge_jax.accounts.ratios import ratio
from scge_jax.core.labels import SOURCE, Labels, spelling
from scge_jax.core.parameters import check_size
from scge_jax.core.swaps import Swapped
from scge_jax.errors import InputError, listing
from scge_jax.models.applied.outlets import secondary


class Split(NamedTuple):
    """The regions after a split. The parts stand where their region stood."""

    labels: Labels
    parent: np.ndarray
    """For each new region, the position of the old one."""
    weights: np.ndarray
    """[new region, sector]: its share of the old region's output."""

    def siblings(self, values: np.ndarray) -> np.ndarray:
        """Return, for each new region, the sum over all the parts of its old one."""
        starts = np.flatnonzero(np.diff(self.parent, prepend=-1))
        return np.add.reduceat(values, starts, axis=0)[self.parent]

    def shares(self, values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """Return each part's share of its old region's positive values, if there are any."""
        return ratio(values.clip(min=0), self.siblings(values.clip(min=0)), otherwise)


def split_of(weights: Concordance, benchmark: Benchmark) -> Split:
    """Check the rows of weights, and scale those of each region and sector to a sum of 1."""
    labels, made = benchmark.labels, benchmark.sales() > 0
    if not weights.entries:
        raise InputError(f"{weights.source} names no region to split.")
    spelt = first_spellings((entry.new for entry in weights.entries), labels["region"])
    parts: dict[int, dict[str, list[Entry]]] = {}
    for entry in weights.entries:
        region = entry.position(labels, "region", entry.old)
        if not entry.new:
            raise InputError(f"{entry.place}: a part of {entry.old!r} has no name. Give it one.")
        parts.setdefault(region, {}).setdefault(spelt[entry.new], []).append(entry)

    taken = {spelling(name): name for n, name in enumerate(labels["region"]) if n not in parts}
    names, parent, rows = list[str](), list[int](), []
    for region, whole in enumerate(labels["region"]):
        own = parts.get(region, {whole: []})
        table = np.array([_weights(entries, labels, made[region]) for entries in own.values()])
        for name, entries in own.items() if region in parts else ():
            if spelling(name) in taken:
                raise InputError(
                    f"{entries[0].place}: there is a region {taken[spelling(name)]!r} already. "
                    "Give the part a name of its own; a concordance of regions can then merge "
                    "the two."
                )
            taken[spelling(name)] = name
        if (unshared := made[region] & ~table.any(axis=0)).any():
            raise InputError(
                f"{weights.source}: {whole} makes {listing(np.array(labels['sector'])[unshared])}, "
                "but none of its parts has a weight above 0 there. Add one."
            )
        table = np.where(table.any(axis=0), table / table.max(), 1)
        names += own
        parent += [region] * len(own)
        rows.append(table / table.sum(axis=0))
    return Split(Labels(labels.sets | {"region": names}), np.array(parent), np.concatenate(rows))


def _weights(entries: list[Entry], labels: Labels, made: np.ndarray) -> np.ndarray:
    """Return one part's weight in each sector. With no rows it is a region that stays whole."""
    weights = np.full(len(made), 0.0 if entries else 1.0)
    given = np.full(len(made), -1)
    for row, entry in enumerate(entries):
        if not 0 <= entry.weight < math.inf:
            raise InputError(
                f"{entry.place}: the weight is {entry.weight:g}; it must be finite, and 0 or more."
            )
        at = slice(None) if entry.sector is None else entry.position(labels, "sector", entry.sector)
        if (earlier := int(given[at].max())) >= 0:
            raise InputError(
                f"{entry.place}: the part {entry.new!r} has a weight already, at "
                f"{entries[earlier].place}. Give it one weight, or one for each sector."
            )
        weights[at], given[at] = entry.weight, row
    if entries and not weights[made].any():
        raise InputError(
            f"{entries[0].place}: the part {entries[0].new!r} would make nothing. Give it a weight "
            "above 0, or leave it out."
        )
    return weights


def divided(benchmark: Benchmark, split: Split, log: AdjustmentLog) -> Benchmark:
    """Share out a balanced benchmark, so that both balances hold in every part.

    A part has its weight of each sector's costs and sales, and of final demand its share of value
    added. It buys each good from the same origins as the whole region did.
    """
    parameters = benchmark.kind.parameters
    if np.ptp(split.weights[:, benchmark.sales().any(axis=0)], axis=1).any():
        # A part would earn the margins on what it buys, whatever its weight in their sectors.
        benchmark = without_margins(benchmark, log)
        split = split._replace(
            labels=Labels(benchmark.labels.sets | {"region": split.labels["region"]})
        )
    for name, parameter in parameters.items():
        if not parameter.derived or name in (*benchmark.money, *benchmark.others):
            check_size(name, split.labels.shape(parameter.axes))

    def whole(name: str, values: Any) -> np.ndarray:
        """Give each part all of its old region's cells."""
        values = np.broadcast_to(values, benchmark.labels.shape(axes := parameters[name].axes))
        for position, axis in enumerate(axes):
            values = values.take(split.parent, position) if SOURCE[axis] == "region" else values
        return values

    money = {name: whole(name, cells) for name, cells in benchmark.money.items()}
    others = {
        name: whole(name, v) if name in parameters else v for name, v in benchmark.others.items()
    }
    copies = replace(benchmark, labels=split.labels, money=money, others=others)
    selling, making = _sellers(benchmark, split, log)
    earned = (copies["value_added"] * making[:, None]).clip(min=0).sum(axis=(1, 2))
    income = split.shares(earned, making.mean(axis=1))
    uses = copies.scaled(costs=making, uses=income[:, None]).total("uses", without="inventory")
    buying = split.shares(uses, income[:, None])
    # A part cannot buy less than nothing. Where its uses are negative, inventories make them up.
    shifted = buying * split.siblings(uses) - uses
    shifted[abs(shifted) <= 1e-13 * split.siblings(abs(uses))] = 0
    result = copies.scaled(costs=making, sales=selling, purchases=buying, uses=income[:, None])
    result = result.with_money(inventory=copies["inventory"] * buying + shifted)
    if "make" in money:
        result = result.with_money(make=money["make"] * making[:, None])
    if "commuters" in money:
        jobs = split.shares(result.wages(), income)
        result = result.with_money(commuters=money["commuters"] * np.outer(income, jobs))
        log.assumed.append(
            "the parts have their region's commuters in proportion to their value added at home, "
            "and to their wages at work, with no regard to distance."
        )

    _report(benchmark, split, income, shifted, log)
    if len(split.parent) > len(benchmark.labels["region"]) and others.pop("non_traded", None):
        log.moved.append("the parts trade every good with each other, non_traded ones too.")
    if isinstance(numeraire := others.get("numeraire"), Mapping) and "region" in numeraire:
        parts = split.parent == benchmark.labels.position("region", numeraire["region"])
        name = split.labels["region"][np.where(parts, income, -1).argmax()]
        others["numeraire"] = {**numeraire, "region": name}
        if parts.sum() > 1:
            log.moved.append(f"the numeraire is now in {name}, the largest part of its region.")
    if swaps := others.get("swaps"):
        others["swaps"] = [_in_parts(swap, benchmark.labels, split) for swap in swaps]
    return replace(result, others=others).with_institutions(benchmark, split.parent)


def _in_parts(swap: Swapped, old: Labels, split: Split) -> Swapped:
    """A swap in a region is one in each of its parts."""

    def parts(axis: str, label: str) -> Any:
        if SOURCE[axis] != "region":
            return label
        own = split.parent == old.position("region", label)
        return np.array(split.labels["region"])[own].tolist()

    return swap.renamed(parts)


def _sellers(
    benchmark: Benchmark, split: Split, log: AdjustmentLog
) -> tuple[np.ndarray, np.ndarray]:
    """Return the parts' shares of each good's sales, and of each sector's costs.

    They differ for the transport sector. A part earns the freight on its own goods, and takes as
    much of the sector's other sales as brings it to its weight.
    """
    if "make" in benchmark.money:  # A product's sellers are all the sectors that make it.
        rest = replace(benchmark, money={n: v for n, v in benchmark.money.items() if n != "make"})
        others, sold = secondary(benchmark["make"])[split.parent], rest.sales()[split.parent]
        by_others = np.einsum("rij,rj->ri", others, split.weights)
        supplied = ratio(by_others + (sold - others.sum(axis=2)) * split.weights, sold)
        supplied = np.where(sold > 0, supplied, split.weights)
        return _sellers(rest, split._replace(weights=supplied), log)[0], split.weights
    selling, making, carrier = split.weights.copy(), split.weights.copy(), benchmark.carrier
    if carrier is not None:
        freight = benchmark["freight"].sum(axis=1)[split.parent]
        direct = benchmark.total("sales", without="freight")[split.parent, carrier]
        direct += freight[:, carrier]
        freight[:, carrier] = 0
        earned, wanted = (freight * selling).sum(axis=1), split.weights[:, carrier]
        selling[:, carrier] = split.shares(wanted * (direct + freight.sum(axis=1)) - earned, wanted)
        making[:, carrier] = split.shares(earned + selling[:, carrier] * direct, wanted)
        for part in np.flatnonzero(making[:, carrier] > wanted + 1e-9):
            log.moved.append(
                f"{split.labels['region'][part]} has {making[part, carrier]:.1%} of its region's "
                f"{split.labels['sector'][carrier]}, and not {wanted[part]:.1%}, since it earns "
                "the freight on its own goods."
            )
    return selling, making


def _report(
    benchmark: Benchmark, split: Split, income: np.ndarray, shifted: np.ndarray, log: AdjustmentLog
) -> None:
    for region in np.flatnonzero(np.bincount(split.parent) > 1):
        parts = np.flatnonzero(split.parent == region)
        shares = listing(f"{split.labels['region'][n]} {income[n]:.1%}" for n in parts)
        log.found.append(
            f"{benchmark.labels['region'][region]} is split. Its value added and final demand go "
            f"to {shares}."
        )
    log.assumed.append(
        "the parts have their region's technology, tastes and trading partners. Trade between "
        "them is estimated in proportion to their size, with no regard to distance."
    )
    if shifted.any():
        log.moved.append(
            f"inventory of {shifted.clip(min=0).sum():,.6g} moves between parts, to make up for "
            "negative uses."
        )
    if "sigma_local" in benchmark.others:
        log.moved.append(
            "under sigma_local, the other parts of a split region now count as other regions."
        )
