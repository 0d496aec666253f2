"""`scge calibrate`. The library is imported only when the command runs, so --help needs no JAX."""

from argparse import ArgumentParser, Namespace

NAME = "calibrate"
ABOUT = "Build an interregional benchmark where none is published."
EXAMPLES = None


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""


def run(options: Namespace) -> int:
    """Run the command."""
    raise NotImplementedError
