"""Fit parameters to observed results, with standard errors.

examples:
  scge estimate my-model --scenario tariffs.toml --observed trade_share=shares.csv \\
      --free 'sigma[sector]' --plot fit.png --save fitted
  scge estimate gravity --observed trade=flows.csv --loss multinomial --cluster pair \\
      --covariate 'iceberg=log(distance.csv)' --covariate iceberg=border
"""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from scge_jax.cli import flags
from scge_jax.errors import InputError, SolveError, listing, printable


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument(
        "model", nargs="+", metavar="MODEL", help=f"{flags.MODEL}; one for each year"
    )
    repeated: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument(
        "--scenario", metavar="FILE", help="under which the data arose; repeatable", **repeated
    )
    for flag, about in (
        ("--observed", "a tidy table of data, with a column scenario if there are several"),
        ("--weights", "a tidy table of weights for those data"),
    ):
        parser.add_argument(flag, metavar="RESULT=FILE", help=about, **repeated)
    flags.add_free(parser)
    parser.add_argument(
        "--loss",
        metavar="[RESULT=]LOSS",
        help="multinomial (the default for trade_share), poisson (for trade), least_squares (for "
        "the rest) or log_squares",
        **repeated,
    )
    flags.add_names(parser, "--cluster", "axes, or pair, within which errors go together")
    parser.add_argument("--optimizer", default="lbfgs", choices=("lbfgs", "adam"))
    for flag, default, about in (
        ("--starts", 1, "the number of starting points"),
        ("--seed", 0, "seeds the starts and the bootstrap"),
        ("--max-steps", 2000, "the most evaluations from each start"),
    ):
        about += f" (default: {default})"
        parser.add_argument(flag, type=int, default=default, metavar="N", help=about)
    parser.add_argument("--bootstrap", type=int, metavar="N", help="add errors from N replications")
    flags.add_scheduler(parser, "the bootstrap")
    flags.add_plot(parser, "observed against fitted values")
    parser.add_argument(
        "--save", type=Path, metavar="FOLDER", help="write the fitted model, with its covariance"
    )
    flags.add_outputs(parser)
    flags.add_report(parser)


def run(options: Namespace) -> int:
    """Estimate, and report. A fit that did not converge is an error, and writes nothing."""
    import scge_jax as scge
    from scge_jax.cli import delivery
    from scge_jax.cli.free import read_free
    from scge_jax.io.fit import write_fit
    from scge_jax.io.observed import read_data, read_models
    from scge_jax.io.results import dump_json
    from scge_jax.report.images import write_image

    delivery.check_targets(options)
    if not options.observed or not (options.free or options.covariate):
        raise InputError("give --observed, and --free or --covariate. See scge estimate --help.")
    cases = read_models(options.model, options.scenario)
    observed, weights = read_data(cases, options.observed, options.weights)
    losses: dict[str, str] = {}
    for text in options.loss:
        name, _, loss = text.casefold().rpartition("=")
        losses |= dict.fromkeys([name] if name else observed, loss.replace("-", "_"))
    fit = scge.estimate(
        cases.models,
        observed,
        read_free(cases, options.free, options.covariate),
        loss=losses,
        weights=weights,
        cluster=options.cluster,
        optimizer=options.optimizer,
        starts=options.starts,
        seed=options.seed,
        max_steps=options.max_steps,
    )
    if not fit.converged:
        if options.json and fit.nonexistent:
            dump_json(_output(fit, options), sys.stdout)
        elif options.json:
            print(json.dumps({"converged": False, "loss": fit.loss}))
        if fit.nonexistent == fit.names:
            raise SolveError("no finite estimate exists, so there is no fit to report.")
        raise SolveError(f"the fit did not converge. Its loss came down to {fit.loss:.6g}.")
    output = _output(fit, options)
    if options.save:
        write_fit(fit, cases.plain, options.save)
        delivery.wrote(options.save)
    if options.plot:
        write_image(scge.plot(fit), options.plot)
        delivery.wrote(options.plot)
    delivery.deliver(output, options, lambda found: _show(found, fit))
    delivery.report(options, fit)
    return 0


def _output(fit: Any, options: Namespace) -> Any:
    import numpy as np

    from scge_jax.io.results import Output, Table

    statistics = ["estimate", "standard_error", "low", "high"]
    values = fit._statistics()
    facts = {"converged": fit.converged, "loss": fit.loss, "numeraire": fit._first.numeraire_name()}
    facts |= {"unidentified": " ".join(fit.unidentified), "nonexistent": "; ".join(fit.nonexistent)}
    if options.bootstrap is not None and fit.converged:
        found = fit.bootstrap(options.bootstrap, seed=options.seed, scheduler=options.scheduler)
        statistics.append("bootstrap_error")
        values = np.vstack([values, fit._free.joined(found.standard_errors)])
        facts |= {"replications": options.bootstrap, "failed": found.failed}
    diagnostics = fit.diagnostics
    measures = list(next(iter(diagnostics.values())))
    quality = np.array([list(row.values()) for row in diagnostics.values()])
    tables = {
        "estimates": Table({"name": fit.names, "statistic": statistics}, values.T),
        "covariance": Table({"name": fit.names, "other": fit.names}, fit.covariance),
        "diagnostics": Table({"observed": list(diagnostics), "measure": measures}, quality),
    }
    return Output(facts, tables)


def _show(output: Any, fit: Any) -> None:
    from scge_jax.cli import show

    ending = "Converged"
    if fit.nonexistent:
        ending = f"No finite estimate exists for {listing(fit.nonexistent)}. The others converged"
    print(printable(f"{ending} in {fit.evaluations:,} evaluations. The loss is {fit.loss:.6g}."))
    show.matrix("Estimates, with 95% intervals", output.tables["estimates"])
    rows = [(name, *row.values()) for name, row in fit.diagnostics.items()]
    show.print_table("Fit", ["observed", "cells", "zeros", "RMSE", "R²"], rows, len(rows))
    for sentence in fit.unidentified:
        print(printable(f"\nNot identified: {sentence}"))
