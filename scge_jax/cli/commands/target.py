"""Find the values of parameters that bring results to their targets.

examples:
  scge target demo --free 'transport_cost[origin=Hills,both_ways]*' --goal ev=2
  scge target my-model --scenario treaty.toml --free 'tariff_rate[destination=North]*' \\
      --goal 'tariff[destination=North]=benchmark'
  scge target demo --free 'productivity[region]' --goal 'real_income[region]=1.01'
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from scge_jax.cli import flags
from scge_jax.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("model", metavar="MODEL", help=flags.MODEL)
    flags.add_scenario(parser)
    parser.add_argument(
        "--goal",
        action="append",
        required=True,
        metavar="RESULT=VALUE",
        help="a number, or benchmark, for a result's sum. In brackets, AXIS=LABEL picks cells and "
        "an axis alone gives each of its labels the goal. Repeatable",
    )
    flags.add_free(parser)
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="write the model that meets it")
    flags.add_outputs(parser)


def run(options: Namespace) -> int:
    """Meet the goals, and report the values with the equilibrium."""
    import numpy as np

    import scge_jax as scge
    from scge_jax.cli import delivery, outputs, show
    from scge_jax.cli.free import read_free, read_goal
    from scge_jax.io.observed import read_models
    from scge_jax.io.results import Output, Table
    from scge_jax.io.save import write_folder

    delivery.check_targets(options)
    if not options.free and not options.covariate:
        raise InputError("say what may move, with --free. See scge target --help.")
    cases = read_models([options.model], [options.scenario] if options.scenario else [])
    free = read_free(cases, options.free, options.covariate)
    outputs.check_room(options, outputs.cells(cases.models[0], cases.models[0].outputs))
    found = scge.target(cases.models[0], [read_goal(text) for text in options.goal], free)
    values = np.concatenate([value.ravel() for value in found.values.values()])
    values = values[~np.isnan(values)]  # Labels whose cells are not free have no number.
    tables = {"values": Table({"name": found.names}, values)}
    results = delivery.as_tables(found.equilibrium.to_dataset()[list(found.model.outputs)])
    if options.save:
        write_folder(found.model, options.save)
        delivery.wrote(options.save)

    def display(_: Output) -> None:
        rows = list(zip(found.names, values.tolist(), strict=True))
        print(f"The goals are met to {found.gap:.1e}.")
        show.print_table("Values", ["name", "value"], rows, len(rows))
        show.by_region(results)

    facts = {"converged": True, "gap": found.gap, "numeraire": found.model.numeraire_name()}
    delivery.deliver(Output(facts, tables | results), options, display)
    return 0
