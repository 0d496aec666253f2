"""Find a road network's traffic and travel times, at user equilibrium.

examples:
  scge assign demo --project new-road
  scge assign SiouxFalls_net.tntp --out flows.xlsx
"""

from argparse import ArgumentParser, Namespace
from typing import Any

from scge_jax.cli import flags, roads

_BUSIEST = 20


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("network", metavar="NETWORK", help=f"{roads.NETWORK}; or demo")
    parser.add_argument("--project", metavar="FILE", help="a project to apply first")
    about = "the relative gap to reach (default: 1e-12 if it can, and else 1e-6)"
    parser.add_argument("--gap", type=float, metavar="N", help=about)
    flags.add_outputs(parser)


def run(options: Namespace) -> int:
    """Assign a network's trips."""
    import scge_jax as scge
    from scge_jax.cli import delivery, outputs
    from scge_jax.io.networks.network import read_network
    from scge_jax.io.results import Output

    delivery.check_targets(options)
    network = read_network(options.network)
    if options.project:
        network = scge.load_project(options.project, network).applied_to(network)
    outputs.check_room(options, [len(network.zones.names.names) ** 2])
    traffic = scge.assign(network, gap=options.gap)
    output = Output(
        {"converged": True, "gap": traffic.gap}, delivery.as_tables(traffic.to_dataset())
    )
    delivery.deliver(output, options, lambda found: _show(traffic, found))
    return 0


def _show(traffic: Any, output: Any) -> None:
    from scge_jax.cli import show

    print(f"Converged. The relative gap is {traffic.gap:.1e}.")
    if (links := traffic.network.links) is not None and traffic.flow.any():
        names, load = traffic.network.link_names(), traffic.flow / links.capacity
        order = sorted(range(len(names)), key=lambda n: (-load[n], -traffic.flow[n]))
        columns = (traffic.flow, load, links.time, traffic.time)
        rows = ((names[n], *(float(column[n]) for column in columns)) for n in order[:_BUSIEST])
        header = ["link", "flow", "flow / capacity", "free-flow time", "time"]
        show.print_table("The busiest links", header, rows, len(names))
    show.matrix("Generalised cost, in units of time", output.tables["cost"])
