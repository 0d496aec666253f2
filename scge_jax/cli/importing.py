"""`scge import`. The library is imported only when the command runs, so --help needs no JAX."""

from argparse import ArgumentParser, Namespace

NAME = "import"
ABOUT = "Turn a published table into a model folder."
EXAMPLES = None


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""


def run(options: Namespace) -> int:
    """Run the command."""
    raise NotImplementedError
