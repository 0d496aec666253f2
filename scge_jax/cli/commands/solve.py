"""Find a model's equilibrium."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

import scge_jax as scge
from scge_jax.cli import flags
from scge_jax.cli.outputs import cells, check_room
from scge_jax.errors import SolveError, note


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("model", metavar="MODEL", help=flags.MODEL)
    flags.add_scenario(parser)
    flags.add_outputs(parser)
    flags.add_names(parser, "--keep", "the results to keep (default: all)")
    flags.add_report(parser)
    about = "also write a model whose benchmark is this equilibrium, to chain scenarios"
    parser.add_argument("--rebase", type=Path, metavar="FOLDER", help=about)


def run(options: Namespace) -> int:
    """Solve one model."""
    import numpy as np

    from scge_jax.analysis.rebase import rebase_on, require_benchmark
    from scge_jax.cli import caching, show
    from scge_jax.cli.delivery import check_targets, deliver, report, wrote
    from scge_jax.io.results import Output, Table
    from scge_jax.io.save import write_folder

    check_targets(options)
    model = scge.load(options.model, options.scenario)
    names = model.result_names(options.keep)
    check_room(options, cells(model, names))
    if options.rebase:
        require_benchmark(model)
    try:
        equilibrium = caching.solve(model)
    except SolveError as error:
        if options.json:
            print(json.dumps({"converged": False, "error": str(error)}))
        raise
    tables = {
        name: Table(
            {axis: model.labels[axis] for axis in model.outputs[name].axes},
            np.asarray(equilibrium.results[name]),
        )
        for name in names
    }
    facts = {"converged": True, "residual": float(equilibrium.residual)}
    output = Output(facts | {"numeraire": model.numeraire_name()}, tables)
    if options.rebase:
        write_folder(rebase_on(model, equilibrium), options.rebase)
        wrote(options.rebase)
    plain = {name: table for name, table in tables.items() if name not in model.flags()}
    shown = Output(output.facts, tables if options.keep else plain)  # Flags have been warned of.
    deliver(output, options, lambda _: show.equilibrium(shown, everything=bool(options.keep)))
    report(options, equilibrium, model=model)
    if options.scenario is None and options.model == "demo":
        note("this is the benchmark. Add --scenario new-road to see a project's effects.")
    return 0
