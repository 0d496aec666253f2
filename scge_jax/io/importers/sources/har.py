"""GTAP data in a HAR file, with the headers of version 6 or version 7 of its model."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.gtap import Gtap, commodity_shares, gtap_benchmark
from scge_jax.core.labels import Labels, spelling
from scge_jax.errors import InputError, listing, located
from scge_jax.io.importers.sources.headers import Headers
from scge_jax.io.text import as_path, read_toml


class _Version(NamedTuple):
    """One version's headers. In VDFB the letters after V are an origin, a buyer and a price."""

    number: int
    origins: str
    """Domestic and imported."""
    final: str
    """Households, the government and, in version 7, investment. Firms are F."""
    prices: str
    """Basic prices, and purchasers' prices."""
    factors: tuple[str, str]
    """With the taxes on their use, and without."""
    trade: tuple[str, str, str, str]
    """At the exporter's basic price, free on board, with freight, and with the tariff."""


_VERSIONS = {
    "VDFB": _Version(7, "DM", "PGI", "BP", ("EVFP", "EVFB"), ("VXSB", "VFOB", "VCIF", "VMSB")),
    "VDFM": _Version(6, "DI", "PG", "MA", ("EVFA", "VFM"), ("VXMD", "VXWD", "VIWS", "VIMS")),
}
_MOST_TAX = 0.2
"""Taxes on industries are what remains of output. More than this part of it is a misread."""
_ELASTICITIES = {"ESBD": "sigma_local", "ESBM": "sigma", "ESBV": "sigma_factor"}


def read_har(path: Path, layout: Path | None, log: AdjustmentLog) -> Benchmark:
    """Read the data, and the elasticities if there is a file of them."""
    file = _BaseData(path, log)
    data = file.values()
    if taxes := file.final_taxes():
        log.dropped.append(
            f"taxes of {taxes:,.2f} on final use are left out, so the values are at basic prices."
        )
    with located(file.path):
        benchmark = gtap_benchmark(data, log)
    if (taxes := abs(benchmark["output_tax"]).sum()) > _MOST_TAX * benchmark.sales().sum():
        raise InputError(
            f"{file.path}: sales and costs differ by {taxes:,.2f}, which is too much for taxes. "
            "Check that all headers come from one database, and are in one unit."
        )
    if not (source := parameter_file(file, layout)):
        log.found.append("there is no parameter file beside it, so no elasticities are read.")
        return benchmark
    sigmas = _elasticities(Headers(source), file, log)
    added = len(benchmark.labels["sector"]) - len(file.goods)  # Nothing depends on the carrier's.
    sigmas = {name: np.pad(sigma, [(0, 0), (0, added)], "edge") for name, sigma in sigmas.items()}
    return replace(benchmark, others={**benchmark.others, **sigmas})


class _BaseData(Headers):
    """A file of base data, with its version and its sets."""

    def __init__(self, path: Path, log: AdjustmentLog) -> None:
        super().__init__(path)
        if not (found := [name for name in _VERSIONS if name in self]):
            raise InputError(
                f"{self.path} has neither the header VDFB nor VDFM, so it is not GTAP's base data. "
                "That file is usually called basedata.har or gsdfdat.har."
            )
        self.version = _VERSIONS[found[0]]
        self.sets = self.goods, self.users, self.regions = self.read(found[0], 3)[1]
        log.found.append(
            f"GTAP data with the headers of version {self.version.number}: {len(self.regions)} "
            f"regions and {len(self.goods)} commodities."
        )
        make = self.array("MAKB", *self.sets) if "MAKB" in self else None
        with located(self.path):
            self.makes = commodity_shares(self.sets, make, log)

    def values(self) -> Gtap:
        """Return the flows, with the activities' costs shared among the commodities."""
        version, (goods, users, regions) = self.version, self.sets
        bought = (
            [self._bought(f"V{origin}{buyer}{version.prices[0]}") for origin in version.origins]
            for buyer in f"F{version.final}"
        )
        firms, final = np.array(next(bought)), np.array(list(bought))
        investment = np.einsum("kiar,ar->ri", firms, ~self.makes.any(axis=0))
        paid = next((name for name in version.factors if name in self), version.factors[0])
        factors = self.read(paid, 3)[1][0]
        shipped, free_on_board, with_freight, with_tariff = (
            self.array(name, goods, regions, regions).transpose(1, 2, 0) for name in version.trade
        )
        return Gtap(
            Labels({"region": regions, "sector": goods, "factor": factors}),
            (firms[0].sum(axis=1) + final[:, 0].sum(axis=0)).T,
            np.einsum("iar,jar->rij", firms.sum(axis=0), self.makes),
            final.sum(axis=(0, 1)).T + investment,
            np.einsum("far,jar->rfj", self.array(paid, factors, users, regions), self.makes),
            shipped,
            free_on_board,
            with_freight,
            with_tariff,
            self._margin_supply(),
            government=final[1].sum(axis=0).T,
            investment=final[2:].sum(axis=(0, 1)).T + investment,
        )

    def _margin_supply(self) -> np.ndarray:
        supply = np.zeros((len(self.regions), len(self.goods)))
        if "VST" in self:
            margins = self.read("VST", 2)[1][0]
            with located(f"{self.path}, header VST"):
                at = [Labels({"sector": self.goods}).position("sector", name) for name in margins]
            supply[:, at] = self.array("VST", margins, self.regions).T
        return supply

    def _bought(self, name: str) -> np.ndarray:
        return self.array(name, *(self.sets if name[2] == "F" else [self.goods, self.regions]))

    def final_taxes(self) -> float:
        """Add up the taxes on final use. In version 6 investment is one of the firms."""
        (basic, taxed), taxes = tuple(self.version.prices), 0.0
        investing = [spelling(user) == "cgds" for user in self.users]
        for origin, buyer in itertools.product(self.version.origins, f"F{self.version.final}"):
            if (stem := f"V{origin}{buyer}") + taxed in self:
                paid = self._bought(stem + taxed) - self._bought(stem + basic)
                taxes += (paid[:, investing] if buyer == "F" else paid).sum()
        return taxes


def parameter_file(file: Headers, layout: Path | None) -> Path | None:
    """Return the one that a layout names, the data file if it has elasticities, or one beside."""
    entries = read_toml(layout, ("kind", "about", "parameters")) if layout else {}
    if "parameters" in entries:
        with located(layout):
            return file.path.parent / as_path("parameters", entries["parameters"])
    if any(name in file for name in _ELASTICITIES):
        return file.path
    beside = {path.name.casefold(): path for path in sorted(file.path.parent.glob("*"))}
    names = [name for name in beside if name.endswith((".prm", "par.har", "parm.har"))]
    if len(names) > 1 and "default.prm" not in names:
        raise InputError(
            f"there are several parameter files beside {file.path}: {listing(names)}. Choose one "
            f'in a layout file, with kind = "har" and parameters = "{beside[names[0]].name}".'
        )
    return beside.get("default.prm", beside[names[0]]) if names else None


def _elasticities(file: Headers, data: _BaseData, log: AdjustmentLog) -> dict[str, np.ndarray]:
    """Return [region, sector] for each header that is there. Version 6 has no axis for regions."""
    sigmas, goods = {}, sorted(map(spelling, data.goods))
    for name in (name for name in _ELASTICITIES if name in file):
        found = file.read(name, 1, 2)[1]
        by_activity = name == "ESBV" and sorted(map(spelling, found[0])) != goods
        wanted = [data.users if by_activity else data.goods, data.regions][: len(found)]
        values = file.array(name, *wanted).reshape(len(wanted[0]), -1) * np.ones(len(data.regions))
        if by_activity:
            weights = data.makes + 1e-30  # A commodity that nobody makes gets the plain mean.
            values = (weights * values).sum(axis=1) / weights.sum(axis=1)
        sigmas[_ELASTICITIES[name]] = values.T
    if not sigmas:
        raise InputError(f"{file.path} has none of the headers {listing(_ELASTICITIES)}.")
    read = listing(f"{name} as {sigma}" for name, sigma in _ELASTICITIES.items() if name in file)
    log.found.append(f"elasticities from {file.path.name}: {read}.")
    return sigmas
