"""Write an equilibrium as a social accounting matrix.

examples:
  scge sam demo-institutions --scenario new-road --out sam.xlsx
  scge sam my-model --tidy --out cells.csv

Rows receive and columns pay. scge import reads either form back as a model.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from scge_jax.cli import flags
from scge_jax.errors import printable


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("model", metavar="MODEL", help=flags.MODEL)
    flags.add_scenario(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="a .csv or .xlsx file"
    )
    parser.add_argument(
        "--tidy", action="store_true", help="list the cells that are not 0, in place of a square"
    )


def run(options: Namespace) -> int:
    """Solve a model, and write its matrix."""
    from scge_jax.analysis.sam import solved_matrix
    from scge_jax.cli.delivery import wrote
    from scge_jax.io.folder import load
    from scge_jax.io.results import check_target
    from scge_jax.io.sam.writing import ENDINGS, write_sam

    check_target(options.out, ENDINGS)
    model = load(options.model, options.scenario)
    matrix = solved_matrix(model, options.tidy)
    write_sam(matrix, options.out, options.tidy, model.numeraire_name())
    wrote(f"{options.out}: {len(matrix.names):,} accounts, {matrix.cells.nnz:,} payments")
    print(printable(f"Numeraire: {model.numeraire_name()}."), file=sys.stderr)
    return 0
