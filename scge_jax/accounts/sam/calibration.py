"""From a balanced social accounting matrix to the applied model's benchmark."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.negatives import without_negatives
from scge_jax.accounts.sam.goods import goods_of
from scge_jax.accounts.sam.incomes import incomes_of
from scge_jax.accounts.sam.matrix import CAPITAL, PUBLIC, WORLD, Sam
from scge_jax.accounts.sam.outbound import sold_by_activities
from scge_jax.accounts.sam.regions import localised, regions_of, with_regions
from scge_jax.accounts.sam.rerouting import GOODS, rerouted, without_enterprises
from scge_jax.core.labels import EVERYONE, Labels
from scge_jax.core.tables import in_balances, of_option
from scge_jax.errors import listing
from scge_jax.models.applied.tables import INSTITUTIONS

_BUYERS = ("household", "government", "investment")
_NETTED = {
    "remittance": "what households get from other households and from other regions",
    "grant": "what governments get besides their own region's taxes",
    "foreign_income": "factors' income from abroad",
    "foreign_transfer": "what households get from abroad",
    "foreign_grant": "what governments get from abroad",
}


def to_benchmark(sam: Sam, log: AdjustmentLog, exports_bear_margins: bool = True) -> Benchmark:
    """Return the benchmark. It has institutions unless one household, `all`, stands for them."""
    sam = rerouted(with_regions(sam), log)
    log.before = _totals(sam)
    sam = sold_by_activities(without_enterprises(sam, log), exports_bear_margins, log)
    sam = localised(sam, log)
    goods = goods_of(sam, log)
    factors, households, tables = incomes_of(sam, goods, log)
    tables |= goods.tables
    sets = {"region": regions_of(sam), "sector": goods.sectors, "factor": factors}
    settings: dict[str, Any] = {"transport_sector": goods.carrier} if goods.carrier else {}
    if tables.keys() & {"import_margin", "product_margin"}:
        sets["margin"] = [str(goods.carrier)]
    if tuple(households) != EVERYONE:
        sets["household"] = households
    if "household" in sets or sam.are("government", "investment").any():
        settings |= _closures(sets["region"], tables, log)
        _report_institutions(sam, tables, log)
    else:
        of_institutions = of_option(Benchmark.kind, INSTITUTIONS)
        tables = {name: cells for name, cells in tables.items() if name not in of_institutions}
    benchmark = without_negatives(Benchmark(Labels(sets), tables, settings), log)
    demands = (f"{kind}_demand" for kind in _BUYERS)
    log.after = {name: float(benchmark[name].sum()) for name in demands if name in tables}
    declared = in_balances(benchmark.kind).items()
    incomes = (name for name, table in declared if table.payee.kind in ("factor", "government"))
    log.after["GDP"] = float(sum(benchmark[name].sum() for name in (*incomes, "export_tax")))
    return benchmark


def _totals(sam: Sam) -> dict[str, float]:
    """GDP is at market prices."""
    totals = {
        "GDP": sam.paid(GOODS, ("factor", *PUBLIC)).sum(),
        "output": sam.cells[sam.are("activity")].sum(),
        "value_added": sam.paid(GOODS, ["factor"]).sum(),
        "imports": sam.paid(GOODS, [WORLD]).sum(),
        "exports": sam.paid([WORLD], GOODS).sum(),
        "inventory": sam.paid(["inventory"], GOODS).sum(),
    }
    if sam.are("government", "investment").any():
        totals |= {f"{kind}_demand": sam.paid([kind], GOODS).sum() for kind in _BUYERS}
    return {name: float(total) for name, total in totals.items() if total}


def _closures(
    regions: Sequence[str], tables: dict[str, np.ndarray], log: AdjustmentLog
) -> dict[str, str]:
    """A budget that some region lacks cannot be what adjusts."""
    closures = {}
    for buyer, remedy in (("government", "tax"), ("investment", "saving")):
        buys = tables[f"{buyer}_demand"].any(axis=1)
        if buys.any() and not buys.all():
            closures[f"{buyer}_adjusts"] = remedy
            log.found.append(
                f"there is no {buyer}_demand in {listing(np.array(regions)[~buys])}, so "
                f'{buyer}_adjusts = "{remedy}".'
            )
    return closures


def _report_institutions(sam: Sam, tables: dict[str, np.ndarray], log: AdjustmentLog) -> None:
    for kind in ("government", *CAPITAL):
        names = [name for name in sam.names if name.kind == kind and name.item]
        if kind != "inventory" and len(names) > len({name.region for name in names}):
            merged = listing(dict.fromkeys(name.item for name in names))
            log.moved.append(f"a region has one {kind} account, so {merged} are merged.")
    if retained := tables["retained_earnings"].sum():
        log.found.append(
            f"{retained:,.6g} of factor income is saved before it reaches anyone, as "
            "retained_earnings."
        )
    others = sam.paid(["household"], ["household"]) + sam.paid(["government"], ["government"])
    ends = ("factor", "household", *PUBLIC)
    others += sam.paid(ends, [WORLD]) + sam.paid([WORLD], ends)
    if others.nnz:
        log.moved.append(
            f"transfers and factor incomes of {others.sum():,.6g}, to and from abroad and among "
            "households or governments, are netted for each institution."
        )
    for name, meaning in _NETTED.items():
        if (cells := tables[name]).any():
            log.found.append(
                f"{name} is {meaning}, net: {cells.clip(min=0).sum():,.6g} received and "
                f"{abs(cells.clip(max=0).sum()):,.6g} paid."
            )
