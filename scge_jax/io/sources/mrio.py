"""A pymrio IOSystem as a benchmark. The system itself is left as it is."""

import re
from typing import Any

import numpy as np

from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.flows import Flows, Sales, to_benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.errors import InputError, listing
from scge_jax.io.sources.factor_inputs import FactorInputs, primary_costs
from scge_jax.io.sources.frames import Industries, Pair, distinct, key, numbers, pairs_of
from scge_jax.io.sources.totals import aggregates, agree, is_called_total, totals_among
from scge_jax.models.labels import Labels
from scge_jax.models.parameters import check_size

_STOCKS = re.compile(r"inventor|stock|\binv(nt|en)\b|\bdisc\b|discrep|\bp\.?52\b|\bc42\b", re.I)
_EXPORTS = re.compile(r"\bexp(orts?)?\b", re.I)


def from_system(system: Any, journal: Journal) -> Benchmark:
    """Read Z (or A) and Y, and value added from the factor inputs if they fit."""
    name = "Z" if system.Z is not None else "A"
    square = getattr(system, name)
    if square is None or system.Y is None:
        raise InputError("the pymrio system needs Y, and Z or A.")
    units = set() if system.unit is None else set(map(str, system.unit.to_numpy().ravel()))
    if len(units) > 1:
        raise InputError(
            f"the system's flows are in several units ({listing(sorted(units))}). Use a monetary "
            "table in one currency."
        )
    industries = _industries(square, name, journal)
    regions, sectors = len(industries.regions), len(industries.sectors)
    journal.found.append(
        f"a pymrio system of {regions:,} regions and {sectors:,} sectors"
        + (f", in {listing(units)}." if units else ".")
    )
    flows = industries.arranged(industries.columns_of(square, name), square.index, name)
    columns, final = _final_uses(system.Y, industries, journal)
    if name == "A":
        flows = flows * _output(system, industries, flows, final)
    extension = FactorInputs.of(system, industries, units)
    counted = _counted(columns, final, flows, extension, industries, journal)
    sales = _sales([columns[n] for n in counted], final[:, counted], flows, industries, journal)
    output = flows.sum(axis=1) + final[:, counted].sum(axis=1)
    costs = primary_costs(extension, output, flows.sum(axis=0), journal)

    def bought(amounts: np.ndarray) -> Sales:
        lead = amounts.shape[:-1]
        none = np.zeros((*lead, regions))
        return Sales(amounts.reshape(*lead, regions, sectors), none, none, np.zeros(lead))

    sets = {"region": industries.regions, "sector": industries.sectors, "factor": costs.factors}
    table = Flows(
        Labels(sets),
        sales,
        costs.value_added.reshape(-1, regions, sectors).transpose(1, 0, 2),
        bought(costs.imports[None]) if costs.imports.any() else None,
        bought(costs.taxes),
    )
    return to_benchmark(table, journal)


def _industries(square: Any, name: str, journal: Journal) -> Industries:
    """Return the regions and sectors of the columns, without those that add up others."""
    rows, columns = pairs_of(square.index, name), pairs_of(square.columns, name)
    values, kept, totals = numbers(square, name), [], []
    for level in range(2):
        names = distinct(pair[level] for pair in (*columns, *rows))
        sellers, buyers = (_members(names, [p[level] for p in side]) for side in (rows, columns))
        merged = sellers @ values @ buyers.T
        merged[~sellers.any(axis=1)] = merged[:, ~buyers.any(axis=1)] = np.nan
        summed = [names[n] for n in aggregates(names, merged)] if name == "Z" else []
        if summed:
            journal.found.append(f"totals in Z, which are not counted: {listing(summed)}.")
        keys = set(map(key, summed))
        totals += [pair for pair in (*rows, *columns) if key(pair[level]) in keys]
        kept.append(distinct(pair[level] for pair in columns if key(pair[level]) not in keys))
    regions, sectors = kept
    check_size("trade", (len(regions), len(regions), len(sectors)))
    if len(regions) * len(sectors) > 2 * len(columns):
        raise InputError(
            f"the regions of {name} have different sectors, {len(sectors):,} in all. Rename or "
            "aggregate them in pymrio, so that one list of sectors serves every region."
        )
    return Industries(regions, sectors, totals)


def _members(names: list[str], labels: list[str]) -> np.ndarray:
    """Return [name, label]: 1 where they are the same."""
    return (np.array(list(map(key, names)))[:, None] == np.array(list(map(key, labels)))) * 1.0


def _final_uses(
    frame: Any, industries: Industries, journal: Journal
) -> tuple[list[Pair], np.ndarray]:
    """Return Y's columns and values, without any region that stands for all the others."""
    if frame.columns.nlevels > 1:
        columns = pairs_of(frame.columns, "Y")
    elif len(industries.regions) == 1:
        columns = [(industries.regions[0], str(category)) for category in frame.columns]
    else:
        columns = [(str(region), "final demand") for region in frame.columns]
    final = industries.rows_of(frame, "Y")
    known = set(map(key, industries.regions))
    inside = {key(category) for region, category in columns if key(region) in known}
    repeats = [key(region) not in known and key(kind) in inside for region, kind in columns]
    buyers = distinct(region for region, _ in columns)
    lines = _members(buyers, [region for region, _ in columns]) @ final.T
    whole = lines[[key(buyer) in known for buyer in buyers]].sum(axis=0)
    summed = [
        buyer
        for buyer, line in zip(buyers, lines, strict=True)
        if key(buyer) not in known and (is_called_total(buyer) or agree(line, whole))
    ]
    totals = [again and column[0] in summed for column, again in zip(columns, repeats, strict=True)]
    if any(totals):
        left_out = distinct(column[0] for column, out in zip(columns, totals, strict=True) if out)
        journal.found.append(f"totals in Y, which are not counted: {listing(left_out)}.")
    kept = [n for n, total in enumerate(totals) if not total]
    return [columns[n] for n in kept], final[:, kept]


def _output(system: Any, industries: Industries, shares: np.ndarray, final: np.ndarray) -> Any:
    """Return the system's x, or else (I − A)⁻¹ y."""
    if system.x is not None:
        frame = system.x.to_frame() if system.x.ndim == 1 else system.x
        return industries.rows_of(frame, "x")[:, 0]
    try:
        return np.linalg.solve(np.eye(len(shares)) - shares, final.sum(axis=1))
    except np.linalg.LinAlgError:
        raise InputError("I − A has no inverse, so output is not known. Give Z or x.") from None


def _counted(
    columns: list[Pair],
    final: np.ndarray,
    flows: np.ndarray,
    extension: FactorInputs | None,
    industries: Industries,
    journal: Journal,
) -> list[int]:
    """Return the columns of Y that are no totals of others, nor of the sales to other regions."""
    categories = distinct(category for _, category in columns)
    members = _members(categories, [category for _, category in columns])
    lines, sold = members @ final.T, flows.sum(axis=1)
    totals = totals_among(categories, lines, sold)
    if extension and extension.fits(sold + final.sum(axis=1), flows.sum(axis=0)):
        totals[:] = False  # Sales equal costs, so a category equals the sum of others by chance.

    count, buyers = len(industries.regions), [region for region, _ in columns]
    exported = np.array([bool(_EXPORTS.search(category)) for category in categories])
    used = final * (~totals & ~exported).dot(members) @ _members(industries.regions, buyers).T
    used += flows.reshape(len(flows), count, -1).sum(axis=2)
    home = np.arange(len(flows)) // len(industries.sectors)
    abroad = used.sum(axis=1) - used[np.arange(len(flows)), home]
    totals |= [bool(line.any()) and agree(line, abroad, 0.01) for line in lines] & exported
    if totals.any():
        names = listing(categories[n] for n in np.flatnonzero(totals))
        journal.found.append(f"totals in Y, which are not counted: {names}.")
    return np.flatnonzero(~totals @ members).tolist()


def _sales(
    columns: list[Pair],
    final: np.ndarray,
    flows: np.ndarray,
    industries: Industries,
    journal: Journal,
) -> Sales:
    """Sort Y's columns by their categories' names. A discrepancy stays in the seller's region."""
    shape = regions, sectors = len(industries.regions), len(industries.sectors)
    buyers = _members(industries.regions, [region for region, _ in columns]).T
    stocks = np.array([bool(_STOCKS.search(category)) for _, category in columns], dtype=bool)
    exports = np.array([bool(_EXPORTS.search(category)) for _, category in columns]) & ~stocks
    nowhere = ~buyers.any(axis=1)
    if (strange := nowhere & ~stocks & ~exports).any():
        raise InputError(
            f"Y has the regions {listing(distinct(columns[n][0] for n in np.flatnonzero(strange)))}"
            f", but the industries' are {listing(industries.regions)}. Use one code for each "
            "region in all the tables."
        )
    inventory = (final @ (buyers * stocks[:, None])).reshape(*shape, regions)
    at_home = (final @ (stocks & nowhere)).reshape(shape)
    inventory[np.arange(regions), :, np.arange(regions)] += at_home
    for role, marked in (("inventory", stocks), ("exports to the rest of the world", exports)):
        if final[:, marked].any():
            names = distinct(columns[n][1] for n in np.flatnonzero(marked))
            journal.found.append(f"{role}: {listing(names)}.")
    return Sales(
        flows.reshape(*shape, regions, sectors),
        (final @ (buyers * ~(stocks | exports)[:, None])).reshape(*shape, regions),
        inventory,
        (final @ exports).reshape(shape),
    )
