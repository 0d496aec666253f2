"""Time scge-jax against its peers, and print the tables of docs/benchmarks.md.

python -m benchmarks [--data FOLDER] [--only PART] [--plot FILE.png]
"""

import argparse
import os
import platform
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

from benchmarks import suite
from benchmarks.parts import PARTS, Run
from benchmarks.timing import once
from scge_jax.analysis.workers import cores

_LIBRARIES = ("JAX", "jaxopt", "NumPy", "scipy", "CasADi", "gegravity", "AequilibraE")


def main() -> None:
    """Run the benchmarks."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description=__doc__.splitlines()[0]
    )
    known = ", ".join(suite.FOLDERS.values())
    parser.add_argument("--data", type=Path, help=f"the folder that holds any of {known}")
    parser.add_argument("--nafta", type=Path, help="the folder with Caliendo and Parro's data")
    parser.add_argument("--tntp", type=Path, help="the folder with the Chicago-Sketch network")
    parser.add_argument("--rounds", type=int, default=9, help="turns that each rival gets")
    parser.add_argument("--only", choices=PARTS, action="append", help="run only these parts")
    parser.add_argument("--model", default="", help="keep the models with this in their names")
    parser.add_argument("--plot", type=Path, help="draw the part `solve` in this PNG file")
    options = parser.parse_args()
    parts = [name for name in PARTS if name in (options.only or PARTS)]
    if options.rounds < 1:
        parser.error("--rounds must be at least 1.")
    if options.plot and ("solve" not in parts or options.plot.suffix != ".png"):
        parser.error("--plot needs the part `solve`, and a name that ends in .png.")
    for folder in (options.data, options.nafta, options.tntp, options.plot and options.plot.parent):
        if folder and not folder.is_dir():
            parser.error(f"{folder} is not a folder.")

    folders = {key: options.data / name for key, name in suite.FOLDERS.items() if options.data}
    folders |= {key: own for key in ("nafta", "tntp") if (own := getattr(options, key))}
    folders = {key: folder for key, folder in folders.items() if folder.is_dir()}
    run = Run(folders, options.rounds, options.plot, options.model)
    if options.model and not run.models:
        parser.error(f"no model has {options.model!r} in its name.")

    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    print(
        f"{cores()} cores ({platform.machine()}), Python {platform.python_version()}, {libraries}"
    )
    print("Times are medians, with the quartiles in brackets.")
    # Throughput is that of tuned code, and a first call compiles it. Whole jobs set their own.
    os.environ.update(SCGE_COMPILE="tuned", JAX_COMPILATION_CACHE_DIR="", SCGE_QUIET="1")
    for name in parts:
        seconds = once(partial(PARTS[name], run))
        print(f"The part {name} took {seconds:.0f} s.", file=sys.stderr)


if __name__ == "__main__":
    main()
