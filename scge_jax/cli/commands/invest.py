"""Spend a budget on the capacity of links, to the greatest benefit.

examples:
  scge invest demo --budget 50
  scge invest demo --budget 50 --weight Hills=2 --plan plan.toml
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from scge_jax.cli import flags, roads


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    roads.add_study(parser)
    about = "the most to spend, in the model's money"
    parser.add_argument("--budget", type=float, required=True, metavar="N", help=about)
    roads.add_weights(parser)
    about = "the steps of each of the two searches (default: 150)"
    parser.add_argument("--steps", type=int, default=150, metavar="N", help=about)
    about = "write the plan as a new project file, to appraise"
    parser.add_argument("--plan", type=Path, metavar="FILE", help=about)
    flags.add_outputs(parser)
    flags.add_report(parser)


def run(options: Namespace) -> int:
    """Find the best use of a budget."""
    import scge_jax as scge
    from scge_jax.cli import delivery, show
    from scge_jax.errors import InputError
    from scge_jax.io.networks.project import write_plan
    from scge_jax.io.results import Output

    delivery.check_targets(options)
    if options.plan and options.plan.exists():
        raise InputError(f"{options.plan} already exists. Choose a new name.")
    settings = {"weights": roads.weights(options), "steps": options.steps}
    model, network = roads.load(options)
    plan = scge.invest(model, network, options.budget, feedback=options.feedback, **settings)

    def display(output: Output) -> None:
        columns = (plan.spending["link"], plan.spending, plan.capacity)
        rows = [row for row in zip(*(c.values.tolist() for c in columns), strict=True) if row[1]]
        links = "1 link" if len(rows) == 1 else f"{len(rows):,} links"
        print(f"It spends {plan.project.cost:.6g} of {options.budget:.6g} on {links}.")
        if rows:
            show.print_table("The plan", ["link", "spending", "added capacity"], rows, len(rows))
        show.matrix("The benefit for a year, by rule", output.tables["benefit"])

    if options.plan:
        write_plan(plan.project, options.plan)
        delivery.wrote(options.plan)
    facts = {"budget": options.budget, "gap": plan.gap, "evaluations": plan.evaluations}
    facts |= roads.facts(model, plan)
    delivery.deliver(Output(facts, delivery.as_tables(plan.results)), options, display)
    delivery.report(options, plan, model=model, network=network)
    return 0
