"""The gaps that rounding leaves between the two sides of a benchmark's accounts."""

from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.diagnosis import accounts_of
from scge_jax.accounts.journal import Journal


def without_gaps(benchmark: Benchmark, journal: Journal) -> Benchmark:
    """Book the gaps where the model counts them. In new accounts they might look too big."""
    tables = {}
    for home, account in zip(("output_tax", "inventory"), accounts_of(benchmark), strict=True):
        if (is_open := account.gap > 1e-12 * account.size).any():
            tables[home] = benchmark[home] + is_open * (account.traded - account.booked)
        if account.is_off.any():
            journal.moved.append(
                f"the rounding gaps in {account.name.lower()}, {account.gap.sum():,.6g} in "
                f"absolute sum, are now part of {home}, as which the model counted them."
            )
    return benchmark.with_money(**tables)
