"""Give exact elasticities of results to parameters."""

from argparse import ArgumentParser, Namespace

import scge_jax as scge
from scge_jax.cli import flags
from scge_jax.cli.outputs import check_room


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("model", metavar="MODEL", help=flags.MODEL)
    flags.add_scenario(parser)
    flags.add_outputs(parser)
    flags.add_names(parser, "--of", "the results (default: price,income)")
    flags.add_names(parser, "--wrt", "the parameters (default: transport_cost,sigma)")
    for flag, about in (("--of-at", "report only these cells"), ("--wrt-at", "move only these")):
        parser.add_argument(
            flag, action="append", default=[], metavar="AXIS=LABEL", help=f"{about}; repeatable"
        )
    parser.add_argument(
        "--uniform",
        nargs="?",
        const=True,
        default=False,
        type=flags.names,
        metavar="AXIS,...",
        help="move the parameter's cells together: all of them, or along these axes",
    )
    parser.add_argument("--derivative", action="store_true", help="give plain derivatives")


def run(options: Namespace) -> int:
    """Differentiate one model."""
    from scge_jax.analysis.elasticities import table_sizes
    from scge_jax.cli import show
    from scge_jax.cli.brackets import read_keywords
    from scge_jax.cli.delivery import as_tables, check_targets, deliver
    from scge_jax.io.results import Output

    check_targets(options)
    model = scge.load(options.model, options.scenario)
    routes = "iceberg" if model.cannot_change("transport_cost") else "transport_cost"
    asked = {
        "of": options.of or ["price", "income" if "income" in model.outputs else "real_income"],
        "wrt": options.wrt or [routes, *({"sigma"} & model.parameters.keys())],
        "of_at": read_keywords(options.of_at),
        "wrt_at": read_keywords(options.wrt_at),
        "uniform": options.uniform,
    }
    check_room(options, table_sizes(model, **asked))
    found = scge.elasticities(model, **asked, log=not options.derivative)
    tables = as_tables({f"{of}_wrt_{wrt}": array for (of, wrt), array in found.items()})
    measure = "derivative" if options.derivative else "elasticity"
    facts = {"converged": True, "measure": measure, "numeraire": model.numeraire_name()}
    output = Output(facts, tables)
    pairs = [(of, wrt, len(model.outputs[of].axes)) for of, wrt in found]
    deliver(output, options, lambda found: show.elasticities(found, pairs))
    return 0
