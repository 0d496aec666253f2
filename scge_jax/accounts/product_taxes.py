"""Placing an input-output table's duties and taxes on products."""

from typing import Any, NamedTuple, Self

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.ratios import ratio
from scge_jax.accounts.wedges import with_purchases_raised
from scge_jax.models.applied import taxes
from scge_jax.models.applied.tables import FINAL_TAXES, RATES


class Uses(NamedTuple):
    """Amounts by buyer and product."""

    inputs: np.ndarray
    """[region, product, sector]."""
    final: np.ndarray
    """[households, government and investment; region; product]."""
    stocks: np.ndarray

    @classmethod
    def of(cls, sales: Any) -> Self:
        """Turn `Sales` whose sellers are the products."""
        final = sales.final_uses().transpose(0, 2, 1)
        return cls(sales.intermediate.transpose(1, 0, 2), final, sales.inventory.T)

    def total(self) -> np.ndarray:
        """Return [region, product]."""
        return self.inputs.sum(axis=2) + self.final.sum(axis=0) + self.stocks


def spread(amounts: Any, first: Uses, otherwise: Uses) -> Uses:
    """Give `Sales` their products if they lack them, as the buyer's purchases in `first` have."""
    if len(amounts.exports) > 1:
        return Uses.of(amounts)
    parts = []
    for paid, *weights, axis in zip(Uses.of(amounts), first, otherwise, (1, 2, 1), strict=True):
        share: Any = 1 / weights[0].shape[axis]
        for weight in (each.clip(min=0) for each in reversed(weights)):
            share = ratio(weight, weight.sum(axis, keepdims=True), share + 0 * weight)
        parts.append(paid * share)
    return Uses(*parts)


def on_exports(amounts: np.ndarray, exports: np.ndarray) -> np.ndarray:
    """Share taxes among exports at one rate: for each product if they are by product."""
    exports = exports.clip(min=0)
    return exports * ratio(amounts, exports.sum(axis=0) if len(amounts) > 1 else exports.sum())


def with_buyers_taxes(benchmark: Benchmark, paid: Uses, log: AdjustmentLog) -> Benchmark:
    """Levy what each buyer pays at one rate on all that it buys."""
    by_final_buyer = dict(zip(FINAL_TAXES, paid.final, strict=True))
    for name, buyer in zip(
        FINAL_TAXES[1:], ("government_demand", "investment_demand"), strict=True
    ):
        if buyer not in benchmark.money:  # Households buy for it.
            by_final_buyer[FINAL_TAXES[0]] = by_final_buyer[FINAL_TAXES[0]] + by_final_buyer.pop(
                name
            )
    amounts, left = {}, paid.stocks.sum()
    for name, amount in {"input_tax": paid.inputs, **by_final_buyer}.items():
        base = taxes.base_of(name, benchmark.__getitem__).clip(min=0)
        rate = ratio(amount, base.sum(axis=1, keepdims=True))
        if (levied := base * rate * (rate > -1)).any():
            amounts[name] = levied
        left += 0.0 if name == "input_tax" else amount.sum() - levied.sum()
    if abs(left) > 1e-9 * abs(paid.final).sum():
        log.dropped.append(f"taxes of {left:,.2f} on inventories, or on no purchase, are left out.")
    # Whatever no input bears stays in the output tax, so that each sector keeps its costs.
    benchmark = benchmark.with_money(output_tax=benchmark["output_tax"] + paid.inputs[:, 0])
    return with_purchases_raised(benchmark, amounts)


def report_taxes(benchmark: Benchmark, log: AdjustmentLog) -> None:
    """Say which tables hold the taxes on products."""
    names = [name for name in RATES if name != "output_tax" and benchmark.has(name)]
    if amounts := "; ".join(f"{name} {benchmark[name].sum():,.2f}" for name in names):
        by_buyer = "input_tax" in names or not set(FINAL_TAXES).isdisjoint(names)
        log.found.append(
            f"the taxes on products are kept, so purchases are at buyers' prices: {amounts}."
            + " The table names no products for them, so each buyer pays one rate on all."
            * by_buyer
        )
