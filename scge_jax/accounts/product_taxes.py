"""Placing an input-output table's duties and taxes on products."""

from typing import Any, NamedTuple, Self

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.ratios import ratio
from scge_jax.accounts.wedges import BY_BUYER
from scge_jax.core.parameters import check_size
from scge_jax.errors import InputError
from scge_jax.models.applied import taxes
from scge_jax.models.applied.tables import FINAL_TAXES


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


def report_taxes(benchmark: Benchmark, are_spread: bool, log: AdjustmentLog) -> None:
    """Say which tables hold the taxes on products."""
    names = filter(benchmark.has, ("import_tariff", "product_tax", "export_tax"))
    if amounts := "; ".join(f"{name} {benchmark[name].sum():,.2f}" for name in names):
        log.found.append(f"purchases are at buyers' prices, and the taxes in them are {amounts}.")
    if are_spread:
        log.moved.append(
            "the taxes on products name no product, so each buyer's are spread over all that it "
            "buys. Every product then has nearly the same rate."
        )


def unpooled(benchmark: Benchmark, log: AdjustmentLog) -> Benchmark:
    """Give each buyer its own origins and its own part of the product tax.

    A part that has no purchase to fall on stays in the pool.
    """
    if not (own := dict(benchmark.by_buyer)):
        raise InputError("this source does not give each buyer's origins. Leave out --by-buyer.")
    log.found.append("each sector keeps its own mix of origins, and so do the final buyers.")
    for name in own.keys() & BY_BUYER:
        check_size(name, own[name].shape)
    benchmark = benchmark.with_money(**{n: own.pop(n).clip(min=0) for n in own.keys() & BY_BUYER})
    for name, buyer in zip(FINAL_TAXES[1:], ("government", "investment"), strict=True):
        if own and not benchmark.has(f"{buyer}_demand"):  # Households buy for it.
            own[FINAL_TAXES[0]] = own[FINAL_TAXES[0]] + own.pop(name)
    for name, tax in own.items():
        paid = taxes.base_of(name, benchmark.__getitem__)
        tax = tax * (paid * (paid - tax) > 0)
        left = benchmark["product_tax"] - (tax.sum(axis=2) if tax.ndim == 3 else tax)
        left = np.where(np.abs(left) > 1e-12 * np.abs(benchmark["product_tax"]), left, 0.0)
        benchmark = benchmark.with_money(**{name: tax}, product_tax=left)
    return benchmark
