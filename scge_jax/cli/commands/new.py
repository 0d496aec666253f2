"""Write a built-in model out as a folder to edit."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from scge_jax.errors import InputError, unknown
from scge_jax.io.examples import example_files


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    about = "a built-in model: demo, demo-years, ando-meng, isard-azis, ..."
    parser.add_argument("model", metavar="MODEL", help=about)
    about = "a new or empty folder"
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help=about)
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="the same, as a flag")


def run(options: Namespace) -> int:
    """Write a built-in model out."""
    from scge_jax.io.save import write_folder
    from scge_jax.models.builtin import BUILT_IN

    name = options.model.casefold()
    if name not in BUILT_IN:
        raise InputError(unknown("built-in model", options.model, BUILT_IN))
    if options.folder and options.out:
        raise InputError("give the folder once: as FOLDER, or with --out.")
    folder, built_in = options.folder or options.out or Path(f"my-{name}"), BUILT_IN[name]
    scenario = next(iter(built_in.scenarios.values()), ())
    write_folder(built_in.build(), folder, built_in.about, scenario, example_files(name))
    flag = f" --scenario {folder / 'scenario.toml'}" if scenario else ""
    print(f"wrote {folder}. Edit its files, then run: scge solve {folder}{flag}", file=sys.stderr)
    return 0
