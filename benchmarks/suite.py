"""The models of the tables: random ones, and published data with a change in trade costs."""

import sys
import warnings
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path

import scge_jax as scge
from experiments import argentina, brazil, caliendo_parro, synthetic

PAPER, NAFTA = "Ando-Meng 3×2, the paper's case 9", "NAFTA 31×40"
FOLDERS = {
    "nafta": "caliendo-parro-2015",
    "argentina": "argentina-provinces-2016",
    "brazil": "brazil-national-2015",
    "gravity": "gravity-agtpa",
    "tntp": "tntp",
    "ossa": "ossa-2014",
    "germany": "germany-commuting",
}
_SIZES = ((3, 2), (10, 8), (47, 30), (200, 40))


def _nafta(folder: Path) -> scge.Applied:
    return caliendo_parro.load(folder).nafta


def _argentina(folder: Path) -> scge.Applied:
    """The tutorial's scenario: freight between Buenos Aires and three provinces is 20% cheaper."""
    ends = {"origin": "Buenos_Aires", "destination": ["Santa_Fe", "Cordoba", "Mendoza"]}
    cheaper = scge.Change("transport_cost", **ends, both_ways=True, times=0.8)
    return cheaper.apply(argentina.load(folder)[0])


def _brazil(folder: Path) -> scge.Applied:
    """The peers have one final buyer in each region, so the model does without its institutions."""
    off = ("government_demand", "investment_demand", "government_adjusts", "investment_adjusts")
    with warnings.catch_warnings(action="ignore", category=scge.ModelWarning):
        return brazil.corridor(folder).apply(brazil.build(folder).replace(**dict.fromkeys(off)))


def models(folders: Mapping[str, Path]) -> dict[str, Callable[[], scge.Model]]:
    """Return a builder of each model whose data are at hand. Each builds only once."""
    builders = {PAPER: partial(scge.load, "ando-meng-9")}
    builders |= {f"Ando-Meng {r}×{g}": partial(synthetic.ando_meng, r, g) for r, g in _SIZES}
    published = {
        NAFTA: ("nafta", _nafta),
        "Argentina 24×16": ("argentina", _argentina),
        "Brazil 27×67": ("brazil", _brazil),
    }
    for name, (data, build) in published.items():
        if has(folders, data):
            builders[name] = partial(build, folders[data])
    return {name: cache(build) for name, build in builders.items()}


def has(folders: Mapping[str, Path], data: str) -> bool:
    """Say whether a data set was given, and tell the user if it was not."""
    if data not in folders:
        print(f"Rows that need {FOLDERS[data]} are left out: see --data.", file=sys.stderr)
    return data in folders


def trade_cells(model: scge.Model) -> int:
    """Return origins × destinations × sectors."""
    return model.array("transport_cost").size
