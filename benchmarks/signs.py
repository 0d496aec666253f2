"""The signs that theory fixes for small shocks, at a stable benchmark with elastic trade."""

from collections.abc import Iterator

import numpy as np

import scge_jax as scge
from scge_jax.errors import without_notes

_STEP = 1.001


def _effects(model: scge.Applied, change: scge.Change, before: dict) -> dict[str, np.ndarray]:
    """Return the change in each result. Of a path, take its last year."""
    after = scge.solve(change.apply(model)).results
    last = -1 if "year" in model.labels.sets else ...
    return {name: np.asarray(after[name] - before[name])[last] for name in before}


def expectations(model: scge.Applied) -> Iterator[tuple[str, bool]]:
    """Yield each statement of theory about this model, and whether the results bear it out."""
    names = model.labels["region"]
    with without_notes():
        before = scge.solve(model).results
        if np.any(before["unstable"]):
            return
        yield from _instruments(model, before)
        for region, name in enumerate(() if model.swaps else names):
            found = _effects(model, scge.Change("productivity", region=name, times=_STEP), before)
            lead = f"higher productivity in {name} raises"
            yield f"{lead} its welfare", found["ev"][region] > 0
            if not model.foreign_adjusts:  # Otherwise the gain may be lent abroad.
                yield f"{lead} total welfare", found["ev"].sum() > 0
            if "population" in found and len(names) > 1:
                yield f"{lead} its population", found["population"][region] > 0
            if "sales" in found:
                volume = np.vecdot(before["sales"], found["output"])
                yield f"{lead} its output", volume[region] > 0
            if "trade" in found and len(names) > 1:
                yield from _trade_costs(model, region, before)
        if not model.cannot_change("import_price") and not model.foreign_adjusts:
            lever = "export_price" if model.cannot_change("export_demand") else "export_demand"
            found = _effects(model, scge.Change(lever, times=_STEP), before)
            yield "more foreign demand raises total welfare", found["ev"].sum() > 0
            yield "more foreign demand strengthens the currency", found["exchange_rate"] < 0


def _instruments(model: scge.Applied, before: dict) -> Iterator[tuple[str, bool]]:
    """A tax lowers what it falls on. Only those that the model has are tried."""
    for tax, flow in (("import_tariff", "imports"), ("export_tax", "exports")):
        if model.is_given(tax) and not model.cannot_change(rate := f"{tax}_rate"):
            found = _effects(model, scge.Change(rate, set=model.array(rate) + _STEP - 1), before)
            volume = found["national"][model.labels["indicator"].index(flow)]
            yield f"a higher {tax} lowers {flow}", volume < 0
    if model.swaps:  # The suite's swap fixes the first region's real GDP.
        found = _effects(model, scge.Change("target_ratio", set=_STEP), before)
        yield "a higher target for real GDP raises welfare", found["ev"][0] > 0
    if "total_emissions" in before and not model.is_given("emission_cap"):
        found = _effects(model, scge.Change("emission_price", set=_STEP - 1), before)
        yield "a price on emissions lowers them", found["total_emissions"] < 0


def _trade_costs(model: scge.Applied, region: int, before: dict) -> Iterator[tuple[str, bool]]:
    """Dearer goods from other regions lose market share, whether by a cost or by a tariff."""
    name = model.labels["region"][region]
    others = [each for each in model.labels["region"] if each != name]
    outside = np.arange(len(others) + 1) != region
    routes = {"origin": others, "destination": name}
    dearer = {
        "trade costs": scge.Change("iceberg", **routes, times=_STEP),
        "tariffs": scge.Change(
            "tariff_rate", **routes, set=_STEP * (1 + model.array("tariff_rate")) - 1
        ),
    }
    spending = np.asarray(before["trade"])[:, region].sum(axis=0)
    for kind, change in dearer.items():
        share = _effects(model, change, before)["trade_share"][outside, region].sum(axis=0)
        yield f"higher {kind} into {name} lower its import share", spending @ share < 0
