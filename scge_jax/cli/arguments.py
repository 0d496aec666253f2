"""The commands and their flags."""

import argparse
import sys
from pathlib import Path
from typing import Any

from scge_jax import __version__
from scge_jax.cli import (
    aggregating,
    appraising,
    assigning,
    calibrating,
    checking,
    doubting,
    estimating,
    explaining,
    flags,
    importing,
    investing,
    ranking,
    reporting,
    sam,
    targeting,
)
from scge_jax.errors import printable

_MODULES = (
    estimating,
    doubting,
    explaining,
    targeting,
    assigning,
    appraising,
    ranking,
    investing,
    importing,
    sam,
    checking,
    calibrating,
    aggregating,
    reporting,
)

_SWEEP_EXAMPLES = """examples:
  scge sweep ando-meng --vary 'sigma=1:10:100' --vary 'transport_cost*=0.5:2:100'
  scge sweep demo --vary 'iceberg[origin=Hills,both_ways]*=0.8,0.9,1' --keep ev
  scge sweep demo --scenario new-road --vary 'sigma=uniform(2,8)' --draws 1000
"""


class _Once(argparse.Action):
    """Keep a flag's last value, as usual, but say so if that drops an earlier one."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if flag and getattr(self, "last", value) != value:
            said = f"{flag} takes one value here, so only {value} counts, and not {self.last}."
            print(f"note: {printable(said)}", file=sys.stderr)
        self.last: Any = value
        setattr(options, self.dest, value)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. Abbreviated flags are off, so that new flags break no script."""
    parser = argparse.ArgumentParser(
        prog="scge",
        description="Solve, differentiate and sweep spatial general equilibrium models.",
        epilog="The exit status is 0, or 2 for bad input, or 3 for no convergence.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"scge-jax {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def bare(name: str, about: str, epilog: str | None) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name,
            help=about,
            description=about,
            epilog=epilog,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        added.register("action", None, _Once)
        return added

    def command(name: str, about: str, epilog: str | None = None) -> argparse.ArgumentParser:
        added = bare(name, about, epilog)
        added.add_argument("model", metavar="MODEL", help=flags.MODEL)
        return added

    solve = command("solve", "Find a model's equilibrium.")
    elasticities = command("elasticities", "Give exact elasticities of results to parameters.")
    sweep = command("sweep", "Solve many scenarios.", _SWEEP_EXAMPLES)
    for module in _MODULES:
        own = bare(module.NAME, module.ABOUT, module.EXAMPLES)
        own.set_defaults(run=module.run)
        module.add_arguments(own)
    new = command("new", "Write a built-in model out as a folder to edit.")
    new.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help="a new or empty folder")
    new.add_argument("--out", type=Path, metavar="FOLDER", help="the same, as a flag")

    for each in (solve, elasticities, sweep):
        flags.add_scenario(each)
        flags.add_outputs(each)
    for each in (solve, sweep):
        flags.add_names(each, "--keep", "the results to keep (default: all)")
        flags.add_report(each)
    solve.add_argument(
        "--rebase",
        type=Path,
        metavar="FOLDER",
        help="also write a model whose benchmark is this equilibrium, to chain scenarios",
    )
    _add_elasticity_flags(elasticities)
    flags.add_sweep(sweep)
    return parser


def _add_elasticity_flags(parser: argparse.ArgumentParser) -> None:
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
