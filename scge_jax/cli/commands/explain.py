"""Split a scenario's effect exactly among its shocks, and EV among its sources.

examples:
  scge explain demo --scenario new-road
  scge explain my-model --scenario road.toml --scenario port.toml --of ev,tariff --cross
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from scge_jax.cli import flags


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("model", metavar="MODEL", help=flags.MODEL)
    parser.add_argument(
        "--scenario",
        action="append",
        required=True,
        metavar="FILE",
        help="with one file each change is a shock, and with several each file is",
    )
    flags.add_names(parser, "--of", "results or money tables (default: the results by region)")
    parser.add_argument(
        "--cross", action="store_true", help="also show how each pair of shocks interacts"
    )
    flags.add_outputs(parser)


def run(options: Namespace) -> int:
    """Explain a scenario."""
    import scge_jax as scge
    from scge_jax.analysis.distributions import numbered
    from scge_jax.analysis.response import chosen_names
    from scge_jax.cli import delivery, outputs
    from scge_jax.io.folder import read
    from scge_jax.io.results import Output

    delivery.check_targets(options)
    reading = read(options.model)
    model = reading.model()
    groups = [reading.changes(model, scenario) for scenario in options.scenario]
    names = numbered([Path(scenario).stem for scenario in options.scenario])
    scenario = dict(zip(names, groups, strict=True)) if groups[1:] else groups[0]
    copies = len(scenario) ** (2 if options.cross else 1)
    sizes = outputs.cells(model, chosen_names(model, options.of))
    outputs.check_room(options, [copies * size for size in sizes])
    found = scge.explain(model, scenario, options.of, cross=options.cross)
    arrays = {
        f"{name}_{part}": array
        for part in ("total", "parts", "alone", "interaction", "second_order")
        for name, array in getattr(found, part).items()
    }
    if found.sources is not None:
        arrays["sources"] = found.sources
    shown = options.of or [model.gain if model.gain in found.parts else next(iter(found.parts))]
    facts = {"converged": True, "gap": found.gap, "numeraire": model.numeraire_name()}
    output = Output(facts, delivery.as_tables(arrays))
    delivery.deliver(output, options, lambda _: _show(found, shown))
    return 0


def _show(found: Any, names: list[str]) -> None:
    import xarray

    from scge_jax.cli import show

    def with_total(parts: Any, axis: str) -> Any:
        total = parts.sum(axis).expand_dims({axis: ["total"]})
        return xarray.concat([parts, total], axis).transpose(..., axis)

    print(f"The parts add up to the totals to {found.gap:.1e}.")
    for name in names:
        show.labelled(f"The change in {name}, by shock", with_total(found.parts[name], "shock"))
        if found.interaction:
            pairs = found.interaction[name].stack(pair=("shock", "other"))
            count = found.parts[name].sizes["shock"]
            pairs = pairs.isel(pair=[n for n in range(count**2) if n // count < n % count])
            labels = [" with ".join(pair) for pair in pairs["pair"].values]
            pairs = pairs.drop_vars(["pair", "shock", "other"]).assign_coords(pair=labels)
            if labels:
                show.labelled(f"{name}: what two shocks add to their effects alone", pairs)
    if found.sources is not None:
        sources = found.sources.sum("shock")
        sources = sources.where(abs(sources) > 1e-12 * abs(sources).max(), 0.0)  # Rounding errors.
        show.labelled("The change in ev, by source", with_total(sources, "source"))
