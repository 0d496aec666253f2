"""A pymrio IOSystem as a benchmark. The system itself is left as it is."""

from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.flows import to_benchmark
from scge_jax.accounts.transactions import Transactions
from scge_jax.accounts.words import is_total
from scge_jax.errors import InputError, listing
from scge_jax.io.importers.sources.factor_inputs import FactorInputs
from scge_jax.io.importers.sources.final_uses import FinalUses
from scge_jax.io.importers.sources.frames import Industries


def from_system(system: Any, log: AdjustmentLog) -> Benchmark:
    """Read Z (or A) and Y, and value added from the factor inputs if they fit."""
    name = "Z" if system.Z is not None else "A"
    square = getattr(system, name)
    if not (hasattr(square, "columns") and hasattr(system.Y, "columns")):
        raise InputError("the pymrio system needs Y, and Z or A, as data frames with their labels.")
    units = set() if system.unit is None else set(map(str, system.unit.to_numpy().ravel()))
    if len(units) > 1:
        raise InputError(
            f"the system's flows are in several units ({listing(sorted(units))}). Use a monetary "
            "table in one currency."
        )
    industries = Industries(square, name, log)
    regions, sectors = len(industries.regions), len(industries.sectors)
    log.found.append(
        f"a pymrio system of {regions:,} regions and {sectors:,} sectors"
        + (f", in {listing(units)}." if units else ".")
    )
    flows = industries.arranged(industries.columns_of(square, name), square.index, name)
    final = FinalUses(system.Y, industries, log)
    if name == "A":
        flows = flows * _output(system, industries, flows, final)
    costs = FactorInputs(system, industries, units)
    sold, inputs = flows.sum(axis=1), flows.sum(axis=0)
    if not costs.fit(sold + final.values.sum(axis=1), inputs):
        final.drop_totals(flows, log)  # Otherwise a category is a sum of others by chance.
    ledger = Transactions(industries.regions, industries.sectors)
    uses = final.post(ledger, log)
    costs.post(ledger, sold + final.values.sum(axis=1), inputs, uses, log)
    buyers = [ledger.buyers[region, n] for region in ledger.regions for n in range(sectors)]
    ledger.home[..., buyers] = flows.reshape(regions, sectors, -1)
    return to_benchmark(ledger.flows((), False, log), log)


def _output(system: Any, industries: Industries, shares: np.ndarray, final: FinalUses) -> Any:
    """Return the system's x, or else (I − A)⁻¹ y."""
    if system.x is not None:
        frame = system.x.to_frame() if system.x.ndim == 1 else system.x
        return industries.rows_of(frame, "x")[:, 0]
    if len(set(final.categories)) > 1 and (totals := [*filter(is_total, final.categories)]):
        raise InputError(f"without Z or x, output is not known if Y has {totals[0]}. Remove it.")
    try:
        return np.linalg.solve(np.eye(len(shares)) - shares, final.values.sum(axis=1))
    except np.linalg.LinAlgError:
        raise InputError("I − A has no inverse, so output is not known. Give Z or x.") from None
