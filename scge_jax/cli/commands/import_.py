"""Turn a published table into a model folder.

examples:
  scge import table.xlsx --out my-model
  scge import table.csv --layout layout.toml --sigma 3 --balance --out my-model
  scge import basedata.har --kind gtap --out my-gtap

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
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from scge_jax.cli import delivery, flags, show
from scge_jax.errors import InputError, located, printable


def add_arguments(parser: flags.Parser) -> None:
    about = "an input-output table, a social accounting matrix, supply and use tables"
    parser.add("table TABLE", f"{about}, bilateral flows or a .har file", Path)
    parser.add_new_folder()
    parser.add_parquet()
    about = "the model to write: gtap is the standard GTAP model, from a .har file"
    parser.add("--kind", about, str.casefold, default="applied", choices=("applied", "gtap"))
    parser.add("--layout FILE", "a TOML file that says what stands where", Path)
    about = "the elasticity of substitution between origins (default: the source's own, or 4)"
    parser.add("--sigma N", about, float)
    parser.add("--balance", "close gaps that are more than rounding")
    parser.add("--by-buyer", "keep each sector's own mix of origins, where the table gives it")
    parser.add("--typical-elasticities", "take GTAP's elasticities for each broad sector")
    about = "the same, with a table that gives sectors their broad sector"
    parser.add("--broad-sectors FILE", about, Path)


def run(options: Namespace) -> int:
    from scge_jax.accounts.adjustment_log import AdjustmentLog
    from scge_jax.io.importers.importing import GUESSED_SIGMA, imported, imported_gtap
    from scge_jax.io.save import write_folder

    log = AdjustmentLog()
    sigma = GUESSED_SIGMA if options.sigma is None else options.sigma
    typical = None
    if options.typical_elasticities or options.broad_sectors:
        if options.sigma is not None:
            raise InputError("typical elasticities include sigma. Leave out --sigma.")
        typical = partial(_typical, file=options.broad_sectors, log=log)
    if options.kind == "gtap":
        others = {"--sigma": options.sigma is not None, "--balance": options.balance}
        others |= {"--by-buyer": options.by_buyer, "typical elasticities": typical}
        model: Any = imported_gtap(options.table, options.layout, others, log)
    else:
        given = options.table, options.layout, sigma, options.balance
        model = imported(*given, log, options.by_buyer, typical)
    # A file's name may hold bytes that are no text.
    about = printable(f"Imported from {options.table.name}.").encode(errors="replace").decode()
    with contextlib.redirect_stdout(io.StringIO()) as report:
        print(about)
        show.adjustments(log)
    further = [("import-report.txt", report.getvalue().encode(errors="replace"))]
    write_folder(model, options.out, about, further=further, parquet=options.parquet)
    print(report.getvalue(), end="")
    delivery.wrote(f"{options.out}. Next, run: scge check {options.out}")
    return 0


def _typical(model: Any, file: Path | None, log: Any) -> Any:
    from scge_jax.accounts.typical import with_typical
    from scge_jax.io.concordance import read_concordance
    from scge_jax.io.tables.rows import Dialect

    if file is None:
        return with_typical(model, {}, log)
    entries = read_concordance(file, "sector", model.labels["sector"], Dialect()).entries
    with located(file):
        return with_typical(model, {entry.old: entry.new for entry in entries}, log)
