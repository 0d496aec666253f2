"""Check a model's tables, balance them if asked, and test its equilibrium.

examples:
  scge check my-model
  scge check my-model --balance --out my-model-balanced
"""

from argparse import Namespace
from pathlib import Path

from scge_jax.cli import delivery, flags, loading, show
from scge_jax.errors import InputError, note
from scge_jax.io.atomic import require_empty

_INVARIANT_TOLERANCE = 1e-8


def add_arguments(parser: flags.Parser) -> None:
    parser.add_scenario()
    parser.add("--balance", "balance the tables, keeping signs and zeros")
    parser.add("--out FOLDER", "a new or empty folder for the balanced model", Path)


def run(options: Namespace) -> int:
    from scge_jax.accounts.adjustment_log import AdjustmentLog
    from scge_jax.accounts.diagnosis import diagnose, implausible_elasticities
    from scge_jax.analysis.invariants import invariant_gaps
    from scge_jax.io.save import write_folder

    if options.out and not options.balance:
        raise InputError("--out is the folder for the balanced model. Add --balance.")
    if options.out:
        require_empty(options.out)
    reading, log = loading.read(options.model), AdjustmentLog()
    findings = diagnose(reading.draft)
    show.findings(findings)
    benchmark = reading.model(log if options.balance else None)
    show.adjustments(log)
    model = reading.with_scenario(benchmark, options.scenario)
    if options.scenario:  # It may set elasticities.
        show.findings(each for each in implausible_elasticities(model) if each not in findings)
    changed = log.moved or log.dropped
    if options.out:
        write_folder(benchmark, options.out, f"{reading.about} Balanced by scge check.".strip())
        delivery.wrote(options.out)
    elif changed:
        note("no file was changed. Add --out FOLDER to keep the balanced model.")
    show.description(model, "The balanced tables" if changed else "The files")
    gaps = invariant_gaps(model)
    show.invariants(gaps, _INVARIANT_TOLERANCE)
    return 0 if all(gap <= _INVARIANT_TOLERANCE for gap in gaps.values()) else 3
