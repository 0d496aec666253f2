"""`scge aggregate`. The library is imported only when the command runs, so --help needs no JAX."""

from argparse import ArgumentParser, Namespace

NAME = "aggregate"
ABOUT = "Merge regions and sectors, or split a zone."
EXAMPLES = None


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""


def run(options: Namespace) -> int:
    """Run the command."""
    raise NotImplementedError
