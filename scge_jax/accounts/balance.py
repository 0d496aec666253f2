"""Balancing a benchmark by generalised RAS, which keeps signs and zeros."""

from functools import partial

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.diagnosis import describe, largest
from scge_jax.accounts.gras import Gras
from scge_jax.accounts.strays import without_strays
from scge_jax.accounts.wedges import with_buyers_fitted
from scge_jax.core.balances import balances
from scge_jax.core.labels import REGION_SECTOR
from scge_jax.core.payments import ACTIVITY, COMMODITY, Account
from scge_jax.core.tables import Table, in_balances
from scge_jax.errors import InputError

_MOST_LISTED = 5
_BALANCED = (ACTIVITY.kind, COMMODITY.kind)


def balanced(benchmark: Benchmark, log: AdjustmentLog) -> Benchmark:
    """Return the nearest benchmark in which both balances hold, and record the largest changes.

    Each cell a becomes z · a, with the z > 0 that minimise Σ |a| (z log z − z + 1). A table
    shares the z of the one that it follows or is levied on, so freight and tax rates stay.
    """
    benchmark = without_strays(benchmark, True, log)
    unknowns = _unknowns(benchmark)
    gras = _payments(benchmark, unknowns)

    def scaled(factors: np.ndarray) -> Benchmark:
        return benchmark.with_money(**{n: benchmark[n] * factors[at] for n, at in unknowns.items()})

    dead = gras.dead_ends(lambda: np.ravel([each.rounding for each in balances(benchmark)]), log)
    if dead.any():
        return balanced(scaled(1.0 * ~dead), log)
    factors = gras.factors()
    if (factors == 1).all():
        log.found.append("the tables balance, so no cell was scaled.")
        return benchmark
    result = with_buyers_fitted(scaled(factors).with_institutions(benchmark))
    _record(benchmark, result, log)
    return result


def _unknowns(benchmark: Benchmark) -> dict[str, np.ndarray]:
    """Return the position of each cell's factor, in the tables that are not all 0."""
    sharing: dict[str, list[str]] = {}
    for name, table in in_balances(benchmark.kind).items():
        if benchmark.has(name):
            sharing.setdefault(table.base or name, []).append(name)
    if not sharing:
        raise InputError("every table is 0, so there is nothing to balance.")
    unknowns: dict[str, np.ndarray] = {}
    count = 0
    for names in sharing.values():
        cells = [benchmark[name] != 0 for name in names]
        by_margin = ["margin" in benchmark.kind.parameters[name].axes for name in names]
        pairs = zip(cells, by_margin, strict=True)
        filled = np.any([own.any(axis=-1) if more else own for own, more in pairs], axis=0)
        positions = np.cumsum(filled, dtype=np.int32).reshape(filled.shape) + (count - 1)
        for name, more in zip(names, by_margin, strict=True):
            unknowns[name] = positions[..., None] if more else positions
        count += int(filled.sum())
    return unknowns


def _payments(benchmark: Benchmark, unknowns: dict[str, np.ndarray]) -> Gras:
    """The accounts are the activities [region, sector], and then the commodities."""
    regions, sectors = benchmark.labels.shape(REGION_SECTOR)
    numbers = np.arange(2 * regions * sectors, dtype=np.int32).reshape(2, regions, sectors)

    def end(table: Table, account: Account) -> np.ndarray:
        if account.kind not in _BALANCED:
            return np.array(numbers.size, dtype=np.int32)
        own = numbers[_BALANCED.index(account.kind)]
        return table.spread(own[:, benchmark.sectors(account)], account.axes)

    entries = []
    for name, positions in unknowns.items():
        table, filled = in_balances(benchmark.kind)[name], benchmark[name] != 0
        columns = end(table, table.payer), end(table, table.payee), benchmark[name], positions
        entries.append([np.broadcast_to(each, filled.shape)[filled] for each in columns])
    payer, payee, amounts, positions = map(np.concatenate, zip(*entries, strict=True))
    return Gras(payer, payee, amounts, positions, numbers.size, partial(_refusal, benchmark))


def _refusal(benchmark: Benchmark, account: int) -> InputError:
    side, *cell = map(int, np.unravel_index(account, (2, *benchmark.labels.shape(REGION_SECTOR))))
    return InputError(
        "the tables cannot be balanced while their signs and zeros are kept. "
        f"{describe(balances(benchmark)[side], benchmark.labels, tuple(cell))} Add the rows that "
        "this account lacks, or remove those that it has."
    )


def _record(before: Benchmark, after: Benchmark, log: AdjustmentLog) -> None:
    """List the largest changes in money, and the largest in proportion."""
    by_amount, by_ratio, moved, total = [], [], 0.0, 0.0
    for name in filter(before.has, in_balances(before.kind)):
        old, new = before[name], after[name]
        change = abs(new - old)
        moved, total = moved + change.sum(), total + abs(old).sum()
        by_amount += [(change[cell], name, cell) for cell in largest(change, _MOST_LISTED)]
        ratio = change / np.where(change > 0, np.minimum(abs(old), abs(new)), 1)
        by_ratio += [(ratio[cell], name, cell) for cell in largest(ratio, 1)]

    def entry(name: str, cell: tuple[int, ...]) -> str:
        old, new, place = before[name][cell], after[name][cell], before.place(name, cell)
        return f"{name} at {place}, from {old:,.8g} to {new:,.8g} ({100 * (new / old - 1):+.3g}%)."

    log.moved.append(
        f"balancing changed the cells by {moved:,.6g} in all, {100 * moved / total:.3g}% of "
        "their sum. It kept signs, zeros, and freight and tariff rates."
    )
    for _, name, cell in sorted(by_amount, reverse=True)[:_MOST_LISTED]:
        log.moved.append(f"balancing changed {entry(name, cell)}")
    log.moved.append(f"the largest change in proportion is to {entry(*max(by_ratio)[1:])}")
