"""Balancing a benchmark by generalised RAS, which keeps signs and zeros."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from scge_jax.accounts.adjustment_log import Journal
from scge_jax.accounts.benchmark import MONEY, Benchmark
from scge_jax.accounts.diagnosis import accounts_of, describe, largest
from scge_jax.accounts.strays import without_strays
from scge_jax.core.labels import REGION_SECTOR
from scge_jax.errors import InputError
from scge_jax.models.applied.model import Applied

_TOLERANCE = 1e-13
_MOST_STEPS = 200
_MOST_LISTED = 5
_ROUTE_TABLES = ("trade", "freight", "tariff")


def balanced(benchmark: Benchmark, journal: Journal) -> Benchmark:
    """Return the nearest benchmark in which both balances hold, and record the largest changes.

    Each cell a becomes z · a, with the z > 0 that minimise Σ |a| (z log z − z + 1). A route's
    trade, freight and tariff share one z, so its freight and tariff rates stay as they are.
    """
    if benchmark.carrier is None and benchmark["freight"].any():
        raise InputError("freight needs a transport_sector: name the sector that earns it.")
    benchmark = without_strays(benchmark, True, journal)
    ledger = _Ledger(benchmark)
    if (dead := ledger.dead_ends()).any():
        journal.dropped.append(
            f"balancing set {dead.sum():,} of the cells to 0, {ledger.weight[dead].sum():,.6g} in "
            "all. They have no offsetting entry, and rounding explains them."
        )
        return balanced(ledger.scaled(1.0 * ~dead), journal)
    factors = ledger.factors()
    if (factors == 1).all():
        journal.found.append("the tables balance, so no cell was scaled.")
        return benchmark
    result = ledger.scaled(factors).with_institutions(benchmark)
    _record(benchmark, result, journal)
    return result


class _Ledger:
    """The cells that are not 0, as payments from one account to another.

    The accounts are sales [region, sector], then purchases [region, sector], and last one for all
    that need not balance: factors, taxes, final demand and the rest of the world.
    """

    def __init__(self, benchmark: Benchmark) -> None:
        self.benchmark = benchmark
        self.shape = (2, *benchmark.labels.shape(REGION_SECTOR))
        self.outside = int(np.prod(self.shape))
        self.cells: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        """For each table, which cells are not 0, and the position of the factor of each."""
        routes = np.any([benchmark[name] != 0 for name in _ROUTE_TABLES], axis=0)
        route_number = (np.cumsum(routes, dtype=np.int32) - 1).reshape(routes.shape)
        count, entries = int(routes.sum()), []
        for name, ends in self._ends().items():
            cells = benchmark[name] != 0
            if not (filled := int(cells.sum())):
                continue
            if name in _ROUTE_TABLES:
                unknowns = route_number[cells]
            else:
                unknowns, count = np.arange(count, count + filled, dtype=np.int32), count + filled
            self.cells[name] = cells, unknowns
            payer, payee = (np.broadcast_to(end, cells.shape)[cells] for end in ends)
            amounts = benchmark[name][cells]
            turned = np.where(amounts < 0, [payee, payer], [payer, payee])
            entries.append((*turned, abs(amounts), unknowns))
        if not entries:
            raise InputError("every table is 0, so there is nothing to balance.")
        self.payer, self.payee, self.amounts, self.unknowns = map(
            np.concatenate, zip(*entries, strict=True)
        )
        self.weight = np.bincount(self.unknowns, self.amounts)
        """For each factor, the sum of |a| over its cells."""

    def _ends(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Return each table's payers and payees, in shapes that broadcast over it."""
        sales, purchases = np.arange(self.outside, dtype=np.int32).reshape(self.shape)
        outside = np.array(self.outside, dtype=np.int32)
        return {
            "trade": (purchases, sales[:, None, :]),
            "freight": (purchases, sales[:, self.benchmark.carrier or 0, None, None]),
            "tariff": (purchases, outside),
            "imports": (purchases, outside),
            "exports": (outside, sales),
            "intermediate": (sales[:, None, :], purchases[:, :, None]),
            "value_added": (sales[:, None, :], outside),
            "output_tax": (sales, outside),
            "final_demand": (outside, purchases),
            "inventory": (outside, purchases),
        }

    def scaled(self, factors: np.ndarray) -> Benchmark:
        """Return the benchmark with each cell multiplied by its factor."""
        tables = {}
        for name, (cells, unknowns) in self.cells.items():
            tables[name] = np.zeros(cells.shape)
            tables[name][cells] = self.benchmark[name][cells] * factors[unknowns]
        return self.benchmark.with_money(**tables)

    def dead_ends(self) -> np.ndarray:
        """Mark the factors of payments that no chain of payments returns: only 0 balances those.

        They are refused, unless rounding explains them.
        """
        links = (np.ones(len(self.payer), dtype=bool), (self.payer, self.payee))
        graph = sparse.csr_array(links, shape=(self.outside + 1,) * 2)
        group = connected_components(graph, connection="strong")[1]
        stranded = group[self.payer] != group[self.payee]
        dead = np.zeros(len(self.weight), dtype=bool)
        if not stranded.any():
            return dead
        dead[unknowns := self.unknowns[stranded]] = True
        paid, received = (
            np.bincount(end[stranded], self.weight[unknowns], self.outside + 1)[:-1]
            for end in (self.payer, self.payee)
        )
        rounding = np.ravel([account.rounding for account in accounts_of(self.benchmark)])
        excess = np.maximum(paid + received - rounding, 0) * (group != group[-1])[:-1]
        if excess.any():
            one_sided = excess * ((paid == 0) | (received == 0))
            raise self._refusal(int((one_sided if one_sided.any() else excess).argmax()))
        return dead

    def factors(self) -> np.ndarray:
        """Return the factors that balance every account but the last."""
        part, shape = (
            self.amounts / self.weight[self.unknowns],
            (self.outside + 1, len(self.weight)),
        )
        paid, received = (
            sparse.csr_array((part, (end, self.unknowns)), shape)[:-1]
            for end in (self.payer, self.payee)
        )
        net, gross = paid - received, paid + received
        del paid, received
        return balancing_factors(net, gross, self.weight, self._refusal)

    def _refusal(self, position: int) -> InputError:
        side, *cell = map(int, np.unravel_index(position, self.shape))
        account = accounts_of(self.benchmark)[side]
        return InputError(
            "the tables cannot be balanced while their signs and zeros are kept. "
            f"{describe(account, self.benchmark.labels, tuple(cell))} Add the rows that this "
            "account lacks, or remove those that it has."
        )


def balancing_factors(
    net: sparse.csr_array,
    gross: sparse.csr_array,
    weight: np.ndarray,
    refusal: Callable[[int], InputError],
) -> np.ndarray:
    """Return z = exp(Aᵀλ), at the λ that minimises the dual Σ |a| z, or refuse the worst account.

    A is `net`: what each account pays less what it receives, for each unit of the `weight` |a|. A
    Newton step whose largest change in log z is m is cut to log(1 + m), which lowers the dual.
    """
    weight, factors = weight / weight.max(), np.ones(len(weight))
    for _ in range(_MOST_STEPS):
        cells = weight * factors
        gap, size = net @ cells, gross @ cells
        relative = abs(gap) / np.where(size > 0, size, 1)
        if relative.max() <= _TOLERANCE:
            return factors
        step = _newton_step(net, cells, gap, size)
        longest = max(abs(step).max(), _TOLERANCE)
        factors = factors * np.exp(step * np.log1p(longest) / longest)
        if factors.min() < 1e-100:
            break
    raise refusal(int(relative.argmax()))


def _newton_step(
    net: sparse.csr_array, cells: np.ndarray, gap: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """Return Aᵀλ, where A diag(cells) Aᵀ λ = −gap, by conjugate gradients."""
    scale = 1 / np.sqrt(np.where(size > 0, size, 1))

    def curvature(vector: np.ndarray) -> np.ndarray:
        # The last term keeps the system regular when a group of accounts pays only itself.
        return scale * (net @ (cells * (net.T @ (scale * vector)))) + 1e-12 * vector

    hessian = LinearOperator((len(gap),) * 2, curvature, dtype=float)
    return net.T @ (scale * cg(hessian, -scale * gap, rtol=1e-8, maxiter=1000)[0])


def _record(before: Benchmark, after: Benchmark, journal: Journal) -> None:
    """List the largest changes in money, and the largest in proportion."""
    by_amount, by_ratio, moved, total = [], [], 0.0, 0.0
    for name in MONEY:
        old, new = before[name], after[name]
        change = abs(new - old)
        moved, total = moved + change.sum(), total + abs(old).sum()
        by_amount += [(change[cell], name, cell) for cell in largest(change, _MOST_LISTED)]
        ratio = change / np.where(change > 0, np.minimum(abs(old), abs(new)), 1)
        by_ratio += [(ratio[cell], name, cell) for cell in largest(ratio, 1)]

    def entry(name: str, cell: tuple[int, ...]) -> str:
        old, new = before[name][cell], after[name][cell]
        place = before.labels.place(Applied.parameters[name].axes, cell)
        return f"{name} at {place}, from {old:,.8g} to {new:,.8g} ({100 * (new / old - 1):+.3g}%)."

    journal.moved.append(
        f"balancing changed the cells by {moved:,.6g} in all, {100 * moved / total:.3g}% of "
        "their sum. It kept signs, zeros, and freight and tariff rates."
    )
    for _, name, cell in sorted(by_amount, reverse=True)[:_MOST_LISTED]:
        journal.moved.append(f"balancing changed {entry(name, cell)}")
    journal.moved.append(f"the largest change in proportion is to {entry(*max(by_ratio)[1:])}")
