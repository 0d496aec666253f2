"""Flows between regions and nothing else, as a gravity model with one sector and one factor."""

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.core.labels import Labels
from scge_jax.errors import InputError, listing


def gravity_benchmark(names: list[str], flows: np.ndarray, log: AdjustmentLog) -> Benchmark:
    """A region's sales are its value added, and its purchases its final demand."""
    _check_regions(names, flows)
    if (absent := np.isnan(flows)).any():
        log.found.append(f"{absent.sum():,} of {flows.size:,} pairs are not given, and are 0.")
    log.found.append(f"a gravity model of {len(names):,} regions, one sector and one factor.")
    flows = np.nan_to_num(flows)
    money = {
        "trade": flows[:, :, None],
        "intermediate": np.zeros((len(names), 1, 1)),
        "value_added": flows.sum(axis=1)[:, None, None],
        "final_demand": flows.sum(axis=0)[:, None],
    }
    labels = Labels({"region": names, "sector": ["goods"], "factor": ["value added"]})
    return Benchmark(labels, money)


def _check_regions(names: list[str], flows: np.ndarray) -> None:
    def those(marked: np.ndarray) -> str:
        return listing(names[n] for n in np.flatnonzero(marked))

    never_sell, never_buy = np.isnan(flows).all(axis=1), np.isnan(flows).all(axis=0)
    if never_sell.any() or never_buy.any():
        sides = [("origins", those(never_buy)), ("destinations", those(never_sell))]
        raise InputError(
            "origins and destinations are not the same regions. "
            + "".join(f"Only among the {side}: {alone}. " for side, alone in sides if alone)
            + "Use one code for each region, and give each its sales at home. To leave some out, "
            'list the others in a layout file, with kind = "bilateral" and regions = ["A", "B"].'
        )
    if (missing := ~(flows.diagonal() > 0)).any():
        raise InputError(
            f"there is no domestic flow for {those(missing)}. A gravity model needs each region's "
            "sales at home, which trade statistics leave out. Add them as flows from a region to "
            "itself: gross output less exports, in the same unit."
        )
