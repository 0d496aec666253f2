"""Dropping the stray cells of sectors that are otherwise empty."""

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.diagnosis import largest
from scge_jax.core.balances import balances
from scge_jax.core.labels import REGION_SECTOR
from scge_jax.errors import listing

_NOISE = 1e-10


def stray_limit(balance: bool) -> float:
    """Return the largest size of an empty account's stray cells, as a share of an average one."""
    return 0.1 if balance else 0.01


def without_strays(benchmark: Benchmark, balance: bool, log: AdjustmentLog) -> Benchmark:
    """Empty the small sectors that have sales and no costs, or the reverse, and likewise goods.

    Where that would widen the gap of a trading partner, its output tax or inventory takes the
    amount, so that the rest of the table stays as it is.
    """
    before = balances(benchmark)
    sales = before[0].traded
    inputs = abs(benchmark["intermediate"])
    costs = inputs.sum(axis=1) + abs(benchmark["value_added"]).sum(axis=1)
    # A sector's own good is no cost that could set its price.
    active = (sales > 0) & (costs > np.einsum("rii->ri", inputs))
    average = sales.sum(axis=1, keepdims=True) / active.sum(axis=1, keepdims=True).clip(min=1)
    limit = stray_limit(balance) * average

    sector_size = np.maximum(sales, np.maximum(costs, abs(benchmark["output_tax"])))
    unmade = ~active & (sector_size > 0) & (sector_size <= limit)
    result = benchmark.scaled(costs=~unmade, sales=~unmade) if unmade.any() else benchmark

    purchases = balances(result)[1] if unmade.any() else before[1]
    uses = abs(result["intermediate"]).sum(axis=2)
    uses = np.maximum(uses + abs(result["final_demand"]), abs(result["inventory"]))
    good_size = np.maximum(purchases.traded, uses)
    one_sided = ((purchases.traded == 0) | (uses == 0)) & ((purchases.gap > 0) | unmade)
    unused = one_sided & (good_size <= limit)
    if not (unmade | unused).any():
        return benchmark
    result = result.scaled(purchases=~unused, uses=~unused)

    sizes = np.where(unmade, sector_size, good_size * unused)
    if cells := largest(sizes * (sizes > _NOISE * average), sizes.size):
        places = [f"{benchmark.labels.place(REGION_SECTOR, n)} ({sizes[n]:,.6g})" for n in cells]
        log.dropped.append(
            "these sectors are empty but for stray cells with no offsetting entry, which are "
            f"dropped (the absolute amount is in brackets): {listing(places, 6)}."
        )
    for old, new in zip(before, balances(result), strict=True):
        widened = (new.gap > old.gap) & (new.traded > 0)
        offset = widened * ((new.traded - new.booked) - (old.traded - old.booked))
        if (abs(offset) > _NOISE * average).any():
            result = result.with_money(**{new.residual: result[new.residual] + offset})
            log.moved.append(
                f"{abs(offset).sum():,.6g} of the stray cells stood in the accounts of other "
                f"sectors, where it counts as {new.residual}, so that they keep their totals."
            )
    return result.with_institutions(benchmark)
