"""A pymrio IOSystem as a benchmark. The system itself is left as it is."""

from typing import Any

import numpy as np

from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.flows import to_benchmark
from scge_jax.accounts.journal import Journal
from scge_jax.accounts.ledger import Ledger
from scge_jax.accounts.totals import aggregates
from scge_jax.errors import InputError, listing
from scge_jax.io.sources.factor_inputs import FactorInputs, primary_costs
from scge_jax.io.sources.final_uses import FinalUses
from scge_jax.io.sources.frames import Industries, distinct, key, members, numbers, pairs_of
from scge_jax.models.parameters import check_size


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
    final = FinalUses(system.Y, industries, journal)
    if name == "A":
        flows = flows * _output(system, industries, flows, final.values)
    extension = FactorInputs.of(system, industries, units)
    sold, inputs = flows.sum(axis=1), flows.sum(axis=0)
    balances = extension is not None and extension.fits(sold + final.values.sum(axis=1), inputs)
    if not balances:  # If it does, a category that equals the sum of others does so by chance.
        final.drop_totals(flows, journal)
    costs = primary_costs(extension, sold + final.values.sum(axis=1), inputs, journal)

    ledger = Ledger(industries.regions, industries.sectors)
    final.post(ledger, journal)
    if costs.imports.any() and ledger.rows["imports"].any():
        raise InputError("imports are both a column of Y and a row of factor inputs. Keep one.")
    buyers = [ledger.buyers[region, n] for region in ledger.regions for n in range(sectors)]
    ledger.home[..., buyers] = flows.reshape(regions, sectors, -1)
    ledger.rows["taxes"][-1, buyers] = costs.taxes
    ledger.rows["imports"][-1, buyers] = costs.imports
    for factor, amounts in zip(costs.factors, costs.value_added, strict=True):
        ledger.factors[factor][buyers] += amounts
    return to_benchmark(ledger.flows((), False, journal), journal)


def _industries(square: Any, name: str, journal: Journal) -> Industries:
    """Return the regions and sectors of the columns, without those that add up others."""
    rows, columns = pairs_of(square.index, name), pairs_of(square.columns, name)
    values, kept, totals = numbers(square, name), [], []
    for level in range(2):
        names = distinct(pair[level] for pair in (*columns.values(), *rows.values()))
        sellers, buyers = (members(names, [p[level] for p in side]) for side in (rows, columns))
        merged = sellers @ values @ buyers.T
        merged[~sellers.any(axis=1)] = merged[:, ~buyers.any(axis=1)] = np.nan
        summed = [names[n] for n in aggregates(names, merged)] if name == "Z" else []
        if summed:
            journal.found.append(f"totals in Z, which are not counted: {listing(summed)}.")
        keys = set(map(key, summed))
        totals += [pair for pair in (*rows, *columns) if pair[level] in keys]
        kept.append(distinct(columns[pair][level] for pair in columns if pair[level] not in keys))
    regions, sectors = kept
    check_size("trade", (len(regions), len(regions), len(sectors)))
    if len(regions) * len(sectors) > 2 * len(columns):
        raise InputError(
            f"the regions of {name} have different sectors, {len(sectors):,} in all. Rename or "
            "aggregate them in pymrio, so that one list of sectors serves every region."
        )
    return Industries(regions, sectors, totals)


def _output(system: Any, industries: Industries, shares: np.ndarray, final: np.ndarray) -> Any:
    """Return the system's x, or else (I − A)⁻¹ y."""
    if system.x is not None:
        frame = system.x.to_frame() if system.x.ndim == 1 else system.x
        return industries.rows_of(frame, "x")[:, 0]
    try:
        return np.linalg.solve(np.eye(len(shares)) - shares, final.sum(axis=1))
    except np.linalg.LinAlgError:
        raise InputError("I − A has no inverse, so output is not known. Give Z or x.") from None
