"""What a modeller should know about a benchmark before trusting it."""

import numpy as np

from scge_jax.accounts.benchmark import MONEY, Benchmark
from scge_jax.models.applied.checks import Account, accounts


def accounts_of(benchmark: Benchmark) -> tuple[Account, Account]:
    """Return the sales balance and the purchases balance."""
    return accounts({name: benchmark[name] for name in MONEY}, benchmark.carrier)


def largest(sizes: np.ndarray, most: int) -> list[tuple[int, ...]]:
    """Return the cells with the largest sizes above 0, the largest first."""
    flat = sizes.ravel()
    top = np.flatnonzero(flat > 0)
    if len(top) > most:
        top = np.sort(top[np.argpartition(-flat[top], most)[:most]])
    top = top[np.argsort(-flat[top], kind="stable")]
    return [tuple(map(int, np.unravel_index(position, sizes.shape))) for position in top]
