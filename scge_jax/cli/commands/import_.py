"""Turn a published table into a model folder.

examples:
  scge import table.xlsx --out my-model
  scge import table.csv --layout layout.toml --sigma 3 --balance --out my-model

A wide table's layout is detected, and checked against its totals. A layout file need say only
what is missed:
  format = 1
  sheet = "2015"
  exports = "DD"
  outflow = "DE"                        # to the rest of the country
  imports_by_product = "Imports"        # another sheet or file
  non_traded = ["Housing"]
  [factors]
  labor = "118:120"

A social accounting matrix's layout file names the accounts that are unclear:
  format = 1
  kind = "sam"
  [accounts]
  household = ["urban", "rural"]
"""

import contextlib
import io
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from scge_jax.cli import flags
from scge_jax.errors import printable

REPORT = "import-report.txt"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument(
        "table",
        type=Path,
        metavar="TABLE",
        help="an input-output table, a social accounting matrix, supply and use tables, bilateral "
        "flows or a .har file",
    )
    flags.add_new_folder(parser)
    parser.add_argument(
        "--layout", type=Path, metavar="FILE", help="a TOML file that says what stands where"
    )
    parser.add_argument(
        "--sigma",
        type=float,
        help="the elasticity of substitution between origins (default: the source's own, or 4)",
    )
    parser.add_argument(
        "--balance", action="store_true", help="close gaps that are more than rounding"
    )


def run(options: Namespace) -> int:
    """Import a table, and write the model with a report of what was done."""
    from scge_jax.accounts.adjustment_log import Journal
    from scge_jax.cli import show
    from scge_jax.io.atomic import require_empty
    from scge_jax.io.importing import GUESSED_SIGMA, imported
    from scge_jax.io.save import write_folder

    require_empty(options.out)
    journal = Journal()
    sigma = GUESSED_SIGMA if options.sigma is None else options.sigma
    model = imported(options.table, options.layout, sigma, options.balance, journal)
    # A file's name may hold bytes that are no text.
    about = printable(f"Imported from {options.table.name}.").encode(errors="replace").decode()
    with contextlib.redirect_stdout(io.StringIO()) as report:
        print(about)
        show.journal(journal)
    write_folder(
        model, options.out, about, further=[(REPORT, report.getvalue().encode(errors="replace"))]
    )
    print(report.getvalue(), end="", flush=True)
    print(f"wrote {options.out}. Next, run: scge check {options.out}", file=sys.stderr)
    return 0
