"""GTAP data in a HAR file, with the headers of version 6 or version 7 of its model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.gtap import Gtap, gtap_benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.accounts.supply_use import ratio
from scge_jax.errors import InputError, listing, located
from scge_jax.io.sources.headers import Headers
from scge_jax.io.text import as_path, read_toml
from scge_jax.models.labels import Labels, spelling


class _Version(NamedTuple):
    """One version's names for the headers. A pair is domestic, then imported."""

    number: int
    firms: tuple[str, str]
    final: tuple[tuple[str, str], ...]
    """Households, the government and, in version 7, investment."""
    factors: tuple[str, str]
    """With the taxes on their use, and without."""
    trade: tuple[str, str, str, str]
    """At the exporter's basic price, free on board, with freight, and with the tariff."""


_VERSIONS = (
    _Version(
        7,
        ("VDFB", "VMFB"),
        (("VDPB", "VMPB"), ("VDGB", "VMGB"), ("VDIB", "VMIB")),
        ("EVFP", "EVFB"),
        ("VXSB", "VFOB", "VCIF", "VMSB"),
    ),
    _Version(
        6,
        ("VDFM", "VIFM"),
        (("VDPM", "VIPM"), ("VDGM", "VIGM")),
        ("EVFA", "VFM"),
        ("VXMD", "VXWD", "VIWS", "VIMS"),
    ),
)
_ELASTICITIES = {"ESBD": "sigma_local", "ESBM": "sigma", "ESBV": "sigma_factor"}


def read_har(path: Path, layout: Path | None, journal: Journal) -> Benchmark:
    """Read the data, and the elasticities if there is a file of them."""
    entries = read_toml(layout, ("kind", "about", "parameters")) if layout else {}
    file = Headers(path)
    version = next((each for each in _VERSIONS if each.firms[0] in file), None)
    if version is None:
        raise InputError(
            f"{file.path} has neither the header VDFB nor VDFM, so it is not GTAP's base data. "
            "That file is usually called basedata.har or gsdfdat.har."
        )
    _, (goods, users, regions) = file.read(version.firms[0], 3)
    journal.found.append(
        f"GTAP data with the headers of version {version.number}: {len(regions)} regions and "
        f"{len(goods)} commodities."
    )
    makes = _makes(file, goods, users, regions, journal)
    data = _data(file, version, (goods, users, regions), makes, journal)
    with located(file.path):
        benchmark = gtap_benchmark(data, journal)
    if layout and "parameters" in entries:
        with located(layout):
            name = as_path("parameters", entries["parameters"])
        parameters: Headers | None = Headers(path.parent / name)
    else:
        parameters = _parameters_beside(file)
    if parameters is None:
        journal.found.append("there is no parameter file beside it, so no elasticities are read.")
        return benchmark
    sigmas = _elasticities(parameters, (goods, users, regions), makes, journal)
    added = len(benchmark.labels["sector"]) - len(goods)  # Nothing depends on the carrier's.
    sigmas = {name: np.pad(sigma, [(0, 0), (0, added)], "edge") for name, sigma in sigmas.items()}
    return replace(benchmark, others={**benchmark.others, **sigmas})


def _makes(
    file: Headers, goods: list[str], users: list[str], regions: list[str], journal: Journal
) -> np.ndarray:
    """Return [commodity, user, region]: each commodity's share in an activity's output.

    Version 6 has a user that makes nothing, cgds, whose purchases are investment.
    """
    names = [spelling(user) for user in users]
    same = np.array([[spelling(good) == name for name in names] for good in goods], dtype=float)
    if "MAKB" in file:
        make = file.array("MAKB", goods, users, regions)
        if (make * (1 - same[:, :, None])).any():
            journal.moved.append(
                "each activity's costs are shared among the commodities that it makes, in "
                "proportion to their values (industry technology)."
            )
        return np.where(make.any(axis=0), ratio(make, make.sum(axis=0)), same[:, :, None])
    if sorted(set(names) - {"cgds"}) != sorted(map(spelling, goods)):
        raise InputError(
            f"{file.path}: the activities ({listing(users)}) are not the commodities "
            f"({listing(goods)}), and there is no header MAKB to say which makes which."
        )
    return np.repeat(same[:, :, None], len(regions), axis=2)


def _data(
    file: Headers, version: _Version, axes: Sequence[list[str]], makes: np.ndarray, journal: Journal
) -> Gtap:
    goods, users, regions = axes
    firms = np.array([file.array(name, *axes) for name in version.firms])
    final = np.array([[file.array(n, goods, regions) for n in pair] for pair in version.final])
    investment = np.einsum("kiar,ar->ri", firms, ~makes.any(axis=0))
    paid = next((name for name in version.factors if name in file), version.factors[0])
    factors = file.read(paid, 3)[1][0]
    shipped, free_on_board, with_freight, with_tariff = (
        file.array(name, goods, regions, regions).transpose(1, 2, 0) for name in version.trade
    )
    _report_final_taxes(file, version, axes, journal)
    return Gtap(
        Labels({"region": regions, "sector": goods, "factor": factors}),
        (firms[0].sum(axis=1) + final[:, 0].sum(axis=0)).T,
        np.einsum("iar,jar->rij", firms.sum(axis=0), makes),
        final.sum(axis=(0, 1)).T + investment,
        np.einsum("far,jar->rfj", file.array(paid, factors, users, regions), makes),
        shipped,
        free_on_board,
        with_freight,
        with_tariff,
        _margin_supply(file, goods, regions),
        government=final[1].sum(axis=0).T,
        investment=final[2:].sum(axis=(0, 1)).T + investment,
    )


def _margin_supply(file: Headers, goods: list[str], regions: list[str]) -> np.ndarray:
    supply = np.zeros((len(regions), len(goods)))
    if "VST" in file:
        margins = file.read("VST", 2)[1][0]
        with located(f"{file.path}, header VST"):
            at = [Labels({"sector": goods}).position("sector", name) for name in margins]
        supply[:, at] = file.array("VST", margins, regions).T
    return supply


def _report_final_taxes(
    file: Headers, version: _Version, axes: Sequence[list[str]], journal: Journal
) -> None:
    """A header at purchasers' prices ends in P, or in A in version 6."""
    goods, users, regions = axes
    investing = [spelling(user) == "cgds" for user in users]
    taxes = 0.0
    for name in (*version.firms, *(name for pair in version.final for name in pair)):
        if (taxed := name[:3] + ("P" if version.number == 7 else "A")) in file:
            own = axes if name in version.firms else (goods, regions)
            paid = file.array(taxed, *own) - file.array(name, *own)
            taxes += (paid[:, investing] if name in version.firms else paid).sum()
    if taxes:
        journal.dropped.append(
            f"taxes of {taxes:,.2f} on final use are left out, so the values are at basic prices."
        )


def _parameters_beside(file: Headers) -> Headers | None:
    """Return the data file itself if it has elasticities, or else the one file of parameters."""
    if any(name in file for name in _ELASTICITIES):
        return file
    beside = {path.name.casefold(): path for path in sorted(file.path.parent.glob("*"))}
    names = [name for name in beside if name.endswith((".prm", "par.har", "parm.har"))]
    if len(names) > 1 and "default.prm" not in names:
        raise InputError(
            f"there are several parameter files beside {file.path}: {listing(names)}. Choose one "
            f'in a layout file, with kind = "har" and parameters = "{beside[names[0]].name}".'
        )
    return Headers(beside.get("default.prm") or beside[names[0]]) if names else None


def _elasticities(
    file: Headers, axes: Sequence[list[str]], makes: np.ndarray, journal: Journal
) -> dict[str, np.ndarray]:
    """Return [region, sector] for each header that is there. Version 6 has no axis for regions."""
    goods, users, regions = axes
    sigmas = {}
    for name in (name for name in _ELASTICITIES if name in file):
        values, found = file.read(name, 1, 2)
        by_activity = name == "ESBV" and sorted(map(spelling, found[0])) != sorted(
            map(spelling, goods)
        )
        wanted = [users if by_activity else goods, regions][: values.ndim]
        values = file.ordered(name, values, found, wanted).reshape(len(wanted[0]), -1)
        values = np.broadcast_to(values, (len(values), len(regions)))
        if by_activity:
            weights = makes + 1e-30  # A commodity that nobody makes gets the plain mean.
            values = (weights * values).sum(axis=1) / weights.sum(axis=1)
        sigmas[_ELASTICITIES[name]] = values.T
    if not sigmas:
        raise InputError(f"{file.path} has none of the headers {listing(_ELASTICITIES)}.")
    read = listing(f"{name} as {sigma}" for name, sigma in _ELASTICITIES.items() if name in file)
    journal.found.append(f"elasticities from {file.path.name}: {read}.")
    return sigmas
