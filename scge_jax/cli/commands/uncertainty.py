"""Give bands for results, the chance that each region gains, and what drives the spread.

examples:
  scge uncertainty demo --scenario new-road --vary 'sigma[sector]*=lognormal(1,0.3)' \\
      --vary 'sigma_top=uniform(0.2,0.8)' --plot tornado.png
  scge uncertainty fitted --scenario road.toml --fit --baseline
"""

from argparse import ArgumentParser, Namespace
from typing import Any

from scge_jax.cli import flags
from scge_jax.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("model", metavar="MODEL", help=flags.MODEL)
    flags.add_scenario(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="CHANGE",
        help="a distribution, as for scge sweep. An axis alone in the brackets gives each of its "
        "labels a draw of its own. Repeatable",
    )
    for flag, about in (
        ("--fit", "use the covariance that scge estimate --save left in MODEL"),
        ("--baseline", "report changes from the model without the scenario, under the same draws"),
        ("--no-sobol", "leave out the Sobol indices, which take most of the solves"),
    ):
        parser.add_argument(flag, action="store_true", help=about)
    flags.add_names(parser, "--keep", "the results (default: those by region)")
    parser.add_argument("--draws", type=int, default=1024, metavar="N", help="default: 1024")
    parser.add_argument("--level", type=float, default=0.95, help="of the bands (default: 0.95)")
    parser.add_argument(
        "--order", type=int, default=2, choices=(1, 2), help="of the delta method (default: 2)"
    )
    parser.add_argument("--seed", type=int, default=0, help="seeds the draws (default: 0)")
    flags.add_scheduler(parser, "the draws")
    flags.add_plot(parser, "a tornado chart of the first result kept")
    flags.add_outputs(parser)
    flags.add_report(parser)


def run(options: Namespace) -> int:
    """Report all that was found. The status is 3 if any scenario failed."""
    import scge_jax as scge
    from scge_jax.analysis.response import chosen_names
    from scge_jax.cli import delivery, outputs
    from scge_jax.cli.variations import read_distribution
    from scge_jax.io.fit import read_fit
    from scge_jax.io.folder import read
    from scge_jax.io.results import Output
    from scge_jax.report.images import write_image

    delivery.check_targets(options)
    if not options.vary and not options.fit:
        raise InputError("say what is uncertain, with --vary or --fit.")
    if options.baseline and not options.scenario:
        raise InputError("--baseline needs a --scenario to compare with it.")
    reading = read(options.model)
    plain = reading.model()
    sources: list[Any] = [read_fit(options.model, plain)] if options.fit else []
    model = reading.with_scenario(plain, options.scenario)
    bands = 4 * (options.order + 1)  # Four statistics by each approach.
    sizes = outputs.cells(model, chosen_names(model, options.keep))
    outputs.check_room(options, [bands * size for size in sizes])
    found = scge.uncertainty(
        model,
        *sources,
        *(read_distribution(text, plain) for text in options.vary),
        baseline=plain if options.baseline else None,
        keep=options.keep,
        draws=options.draws,
        level=options.level,
        order=options.order,
        sobol=not options.no_sobol,
        seed=options.seed,
        scheduler=options.scheduler,
    )
    arrays = {
        f"{name}_{part}": array
        for part in ("central", "bands", "swings", "sobol")
        for name, array in getattr(found, part).items()
    }
    if found.gain_probability is not None:
        arrays["gain_probability"] = found.gain_probability
    facts: dict[str, Any] = {
        "converged": not found.failures,
        "draws": found.draws,
        "failed": found.failed,
    }
    facts |= {"level": options.level, **found.failures, "numeraire": model.numeraire_name()}
    shown = options.keep or [plain.gain if plain.gain in found.bands else next(iter(found.bands))]
    if options.plot:
        write_image(scge.plot(found, shown[0]), options.plot)
        delivery.wrote(options.plot)
    output = Output(facts, delivery.as_tables(arrays))
    delivery.deliver(output, options, lambda _: _show(found, shown, options.level, plain.gain))
    delivery.report(options, found, model=model)
    return 3 if found.failures else 0


def _show(found: Any, names: list[str], level: float, gain: str | None) -> None:
    from scge_jax.cli import show

    failures = "".join(f", {count:,} {status}" for status, count in found.failures.items())
    also = f" Unsolved in all scenarios:{failures[1:]}." if failures else ""
    print(f"{found.draws:,} draws, of which {found.failed:,} failed.{also}")
    for name in names:
        bands = found.bands[name].transpose(..., "approach", "statistic")
        show.labelled(f"{name}, with {level:.0%} bands", bands)
        if found.sobol:
            shares = found.sobol[name].sel(index="total", drop=True)
            show.labelled(f"{name}: each input's total share of the variance", shares)
    if found.gain_probability is not None:
        chance = found.gain_probability.T
        show.labelled(f"The chance of a gain in {gain}", chance if found.failed else chance[:, :1])
