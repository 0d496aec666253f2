"""Solve many scenarios.

examples:
  scge sweep ando-meng --vary 'sigma=1:10:100' --vary 'transport_cost*=0.5:2:100'
  scge sweep demo --vary 'iceberg[origin=Hills,both_ways]*=0.8,0.9,1' --keep ev
  scge sweep demo --scenario new-road --vary 'sigma=uniform(2,8)' --draws 1000
"""

from argparse import ArgumentParser, Namespace
from typing import Any

import scge_jax as scge
from scge_jax.cli import flags
from scge_jax.cli.outputs import cells, check_room
from scge_jax.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("model", metavar="MODEL", help=flags.MODEL)
    flags.add_scenario(parser)
    flags.add_outputs(parser)
    flags.add_names(parser, "--keep", "the results to keep (default: all)")
    flags.add_report(parser)
    flags.add_sweep(parser)


def run(options: Namespace) -> int:
    """Solve many scenarios. All are reported, and the status is 3 if any of them failed."""
    from scge_jax.cli import show
    from scge_jax.cli.delivery import as_tables, check_targets, deliver, report
    from scge_jax.io.results import Output

    check_targets(options)
    model = scge.load(options.model, options.scenario)
    shown = options.keep or model.headline()
    wanted = options.keep if options.out or options.json else shown
    if (options.report or options.charts) and wanted and not options.keep:
        wanted = [*wanted, *({"household_ev"} & model.outputs.keys())]
    batch = solve_scenarios(model, options, options.keep, wanted)
    dataset = batch.to_dataset()
    names = [*batch.inputs, "status", "residual", *batch.results]
    failed = int((~batch.converged).sum())
    facts: dict[str, Any] = {"converged": not failed, "scenarios": len(batch), "failed": failed}
    facts |= {"numeraire": model.numeraire_name()}
    output = Output(facts, as_tables({name: dataset[name] for name in names}), by_scenario=True)
    deliver(output, options, lambda found: show.sweep(found, shown))
    report(options, batch)
    return 3 if failed else 0


def solve_scenarios(
    model: "scge.Model", options: Namespace, keep: list[str] | None, wanted: list[str] | None
) -> "scge.Batch":
    """Solve the scenarios that the flags lay out. Any store gets `keep`, and the batch `wanted`."""
    from scge_jax.analysis.scenarios import lay_out
    from scge_jax.analysis.sweep import Sweep
    from scge_jax.cli.delivery import wrote
    from scge_jax.cli.variations import read_batch, read_variation
    from scge_jax.io.stored import read_into, store

    changes = [read_variation(text, model) for text in options.vary]
    if options.table:
        changes += read_batch(options.table, model)
    if not changes:
        raise InputError("say what to sweep, with --vary or --table. See scge sweep --help.")
    grid = not (options.zip or options.table or options.draws is not None)
    layout = {"grid": grid, "draws": options.draws, "seed": options.seed}
    if getattr(options, "out", None):
        columns, count = lay_out(model, changes, **layout)
        inputs = [column.values[0].size for column in columns]
        results = cells(model, {*model.result_names(wanted), *model.flags()})
        check_room(options, [*inputs, 1, 1, *results], count)  # With status and residual.
    layout["memory"] = options.memory * 2**20
    if not options.store:
        return scge.sweep(model, *changes, keep=wanted, scheduler=options.scheduler, **layout)
    planned = Sweep(model, changes, {}, keep=keep, **layout)
    solved = planned.room(wanted)
    read_into(store(options.store, planned, options.scheduler, None), solved)
    wrote(options.store)
    return planned.batch(solved)
