"""Rank every link by what a small improvement of it is worth.

examples:
  scge rank demo
  scge rank demo --region Hills --by time --out links.csv
"""

from argparse import ArgumentParser, Namespace

from scge_jax.cli import flags, roads

_BEST, _WORST = 15, 5


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    roads.add_study(parser)
    parser.add_argument(
        "--by",
        type=str.casefold,
        metavar="MEASURE",
        help="spending on capacity, capacity, or time (default: the first that the network allows)",
    )
    parser.add_argument("--region", metavar="REGION", help="count only this region's gain")
    roads.add_weights(parser)
    flags.add_outputs(parser)
    flags.add_report(parser)


def run(options: Namespace) -> int:
    """Rank a network's links."""
    import scge_jax as scge
    from scge_jax.cli import delivery, show
    from scge_jax.io.results import Output

    delivery.check_targets(options)
    weights = roads.weights(options)
    model, network = roads.load(options)
    found = scge.rank_links(
        model,
        network,
        by=options.by,
        region=options.region,
        weights=weights,
        feedback=options.feedback,
    )

    def display(_: Output) -> None:
        columns = [found.flow["link"], *found.results.values()]
        rows = list(zip(*(column.values.tolist() for column in columns), strict=True))
        header, measure = ["link", *found.results], list(found.results).index(f"per_{found.by}") + 1
        print("Returns are the model's money for a year, on one more unit.")
        show.print_table(f"The best links, by {found.by}", header, rows[:_BEST], len(rows))
        if harmful := [row for row in rows[_BEST:] if row[measure] < 0][::-1]:
            show.print_table("Improving these does harm", header, harmful[:_WORST], len(harmful))

    facts = {"converged": True, "by": found.by, "gap": found.base.gap} | roads.facts(model, found)
    delivery.deliver(Output(facts, delivery.as_tables(found.results)), options, display)
    delivery.report(options, found)
    return 0
