"""`scge check`. The library is imported only when the command runs, so --help needs no JAX."""

from argparse import ArgumentParser, Namespace

NAME = "check"
ABOUT = "Check a model's files, and test its equilibrium."
EXAMPLES = None

_INVARIANT_TOLERANCE = 1e-8


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("model", metavar="MODEL", help="a model folder, or a built-in model")
    parser.add_argument("--scenario", metavar="FILE", help="a scenario to apply first")


def run(options: Namespace) -> int:
    """Read a model, which checks its tables; then solve it and test what theory says must hold."""
    from scge_jax.analysis.invariants import invariant_gaps
    from scge_jax.cli import show
    from scge_jax.io.folder import load

    model = load(options.model, options.scenario)
    show.description(model)
    gaps = invariant_gaps(model)
    show.invariants(gaps, _INVARIANT_TOLERANCE)
    return 0 if all(gap <= _INVARIANT_TOLERANCE for gap in gaps.values()) else 3
