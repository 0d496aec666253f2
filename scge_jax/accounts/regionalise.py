"""Regional accounts and the trade between them, from a national table or from regional ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.accounts.benchmark import MONEY, Benchmark
from scge_jax.accounts.distances import deterrence, gravity
from scge_jax.accounts.journal import Journal
from scge_jax.accounts.matching import Matrix, positions
from scge_jax.accounts.scaling import ras
from scge_jax.errors import InputError, listing
from scge_jax.models.applied.model import Applied
from scge_jax.models.labels import ROUTE, SOURCE, Labels
from scge_jax.models.parameters import check_size


def part(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Divide, and give 0 where `bottom` is 0."""
    return np.where(bottom != 0, top, 0) / np.where(bottom != 0, bottom, 1)


def from_national(
    nation: Benchmark, activity: Matrix, distance: np.ndarray, decay: np.ndarray, journal: Journal
) -> Benchmark:
    """Case I. Every table of the result sums over its regions to the nation's.

    A sector's output, costs and exports follow its activity, and final demand follows value added.
    A good's inventory and imports follow its use. Gravity joins what is left of supply and demand.
    """
    labels = _with_regions(nation.labels, activity.rows)
    share = _output_shares(nation, activity, journal)
    money = {name: nation[name] * share[:, None] for name in ("intermediate", "value_added")}
    money |= {name: nation[name] * share for name in ("output_tax", "exports")}
    income = money["value_added"].sum(axis=(1, 2))
    if not (income > 0).all():
        raise InputError(
            f"{activity.name} leaves {listing(np.array(activity.rows)[income <= 0])} with no value "
            "added. Give each region some activity, or remove it from both tables."
        )
    size = income[:, None] / income.sum()
    money["final_demand"] = nation["final_demand"] * size

    use = money["intermediate"].sum(axis=2) + money["final_demand"]
    wanted = np.where((use > 0).any(axis=0), use.clip(min=0), size)
    buys = wanted / wanted.sum(axis=0)
    # A region's by-products can exceed its use of a good. It then stocks them, and buys none.
    stocked = np.where((use < 0).any(axis=0), use.sum(axis=0) * buys - use, 0)
    if stocked.any():
        journal.moved.append(
            f"negative uses of {stocked.clip(min=0).sum():,.6g} exceed their region's purchases. "
            "They go into its inventory, and come out of the other regions'."
        )
    money["inventory"] = nation["inventory"] * buys + stocked
    money["imports"] = nation["imports"] * buys
    home = nation["trade"][0]
    money["trade"] = gravity(home * share, home * buys, distance, decay)
    if nation["tariff"].any():
        money["tariff"] = money["trade"] * part(nation["tariff"], nation["trade"])
    return Benchmark(labels, money, nation.others)


def _with_regions(labels: Labels, regions: Sequence[str]) -> Labels:
    labels = Labels({**labels.sets, "region": regions})
    for name in MONEY:
        check_size(name, labels.shape(Applied.parameters[name].axes))
    return labels


def _output_shares(nation: Benchmark, activity: Matrix, journal: Journal) -> np.ndarray:
    """Return each region's part of each sector. One with no activity follows all the others."""
    amounts = np.where(np.isnan(activity.values), 0, activity.values)
    if (faulty := (amounts < 0) | np.isinf(amounts)).any():
        region, sector = np.argwhere(faulty)[0]
        raise InputError(
            f"{activity.name} has {amounts[region, sector]:g} at region {activity.rows[region]}, "
            f"sector {activity.columns[sector]}. It must be a finite number, 0 or more."
        )
    if (absent := np.isnan(activity.values)).any():
        region, sector = np.argwhere(absent)[0]
        journal.moved.append(
            f"{activity.name} has no number in {absent.sum():,} of its cells, which count as 0. "
            f"The first is region {activity.rows[region]}, sector {activity.columns[sector]}."
        )
    share = part(amounts, amounts.sum(axis=0))
    placed = share.any(axis=0)
    if (unplaced := ~placed & (nation.sales()[0] > 0)).any():
        journal.moved.append(
            f"{activity.name} is 0 everywhere for {listing(np.array(activity.columns)[unplaced])}. "
            "That output is spread over the regions as the other sectors' value added is."
        )
    size = share @ nation["value_added"][0].sum(axis=0)
    return np.where(placed, share, part(size, size.sum())[:, None])


def stacked(tables: Mapping[str, Benchmark]) -> Benchmark:
    """Put one-region tables side by side, with no trade between them yet."""
    (first_name, first), count = next(iter(tables.items())), len(tables)
    labels = _with_regions(first.labels, list(tables))
    orders = [
        {
            kind: positions(kind, table.labels[kind], name, labels[kind], first_name, spare=False)
            for kind in ("sector", "factor")
        }
        for name, table in tables.items()
    ]

    def join(name: str, arrays: Sequence[np.ndarray]) -> np.ndarray:
        kinds = [SOURCE[axis] for axis in Applied.parameters[name].axes]
        picks = [np.ix_(*(order.get(kind, [0]) for kind in kinds)) for order in orders]
        return np.concatenate([array[pick] for array, pick in zip(arrays, picks, strict=True)])

    money = {}
    for name in MONEY:
        if any(table[name].any() for table in tables.values()):
            cells = join(name, [table[name] for table in tables.values()])
            is_route = Applied.parameters[name].axes == ROUTE
            money[name] = cells * np.eye(count)[:, :, None] if is_route else cells

    others: dict[str, Any] = {}
    for name in dict.fromkeys(name for table in tables.values() for name in table.others):
        values = [table.others.get(name) for table in tables.values()]
        parameter = Applied.parameters.get(name)
        if parameter and parameter.default is not None:
            default = np.full(first.labels.shape(parameter.axes), parameter.default)
            values = [default if value is None else value for value in values]
        by_region = parameter and parameter.axes and SOURCE[parameter.axes[0]] == "region"
        if by_region and all(value is not None for value in values):
            others[name] = join(name, [np.asarray(value) for value in values])
        elif all(np.array_equal(np.asarray(value), np.asarray(values[0])) for value in values):
            others[name] = values[0]
        else:
            raise InputError(
                f"the regions' models differ in {name}. Give it alike in all, or none."
            )
    return Benchmark(labels, money, others)


def from_regional(
    regions: Benchmark,
    foreign: np.ndarray | None,
    distance: np.ndarray,
    decay: np.ndarray,
    journal: Journal,
) -> Benchmark:
    """Case II. Each region's exports and imports are split among the others and the world.

    `foreign` holds the nation's exports and imports by sector. The world is one more place in the
    gravity model, equally far from all, and no place trades with itself.
    """
    out, into = regions["exports"], regions["imports"]
    imports = _foreign_imports(out, into, foreign, regions.labels, journal)
    exports = (imports + out.sum(axis=0) - into.sum(axis=0)).clip(min=0)
    exports[exports < 1e-13 * out.sum(axis=0)] = 0
    supply, demand = np.vstack([out, imports]), np.vstack([into, exports])
    flows = np.empty((len(supply), len(supply), len(decay)))
    for n, each in enumerate(decay):
        seed = np.pad(deterrence(distance, each), (0, 1), constant_values=1)
        flows[:, :, n] = between_others(seed, supply[:, n], demand[:, n])
    journal.moved.append(
        f"{flows[:-1, :-1].sum():,.2f} of the regions' exports and imports is now trade between "
        f"them. Exports of {exports.sum():,.2f} and imports of {imports.sum():,.2f} stay foreign."
    )
    return regions.with_money(
        trade=regions["trade"] + flows[:-1, :-1], exports=flows[:-1, -1], imports=flows[-1, :-1]
    )


def between_others(seed: np.ndarray, supply: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """Scale a square table to its sums with 0 on its diagonal.

    If one place's supply and demand come to the total, every flow must start or end there.
    """
    allowed = ~np.eye(len(seed), dtype=bool)
    hub = np.arange(len(seed)) == (supply + demand).argmax()
    if (supply + demand).max() >= (1 - 1e-12) * supply.sum():
        return allowed * (np.outer(hub, demand) + np.outer(supply, hub))
    return ras(seed * allowed, supply, demand)


def _foreign_imports(
    out: np.ndarray, into: np.ndarray, foreign: np.ndarray | None, labels: Labels, journal: Journal
) -> np.ndarray:
    """Return the nation's imports. Its exports exceed them as the regions' own do.

    They are at least what the regions cannot supply to each other, and at most all that they buy.
    """
    sold, bought = out.sum(axis=0), into.sum(axis=0)
    least = np.maximum(bought - sold, (out + into).max(axis=0) - sold).clip(min=0)
    least[least < 1e-13 * bought] = 0
    if foreign is None:
        journal.moved.append(
            "with no national table, foreign trade is taken to be the least that the regions' "
            "tables allow. Give one (national) to keep its exports and imports."
        )
        return least
    exports, imports = foreign
    fitted = np.clip((exports + imports - sold + bought) / 2, least, bought)
    fitted[fitted < 1e-13 * bought] = 0
    gap = np.abs(fitted - imports) + np.abs(fitted + sold - bought - exports)
    if (gap > 1e-9 * (sold + bought)).any():
        journal.moved.append(
            "the regions' tables do not add up to the national one, and theirs are kept. Foreign "
            f"trade differs from the nation's by {gap.sum():,.6g}, most in "
            f"{labels['sector'][gap.argmax()]}."
        )
    return fitted
