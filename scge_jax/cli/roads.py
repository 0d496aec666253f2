"""Flags and loading for the commands that take a network. The library is imported late."""

import os
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from scge_jax.cli import flags
from scge_jax.errors import InputError
from scge_jax.io.examples import DEMO, ISLANDS

NETWORK = "a network.toml, a file of links, or a folder of GMNS or TNTP files"
_SMALL_BYTES = 2**20
_TERMS = {
    "cost": (float, "what a project costs, in the model's money"),
    "discount_rate": (float, "as a fraction, such as 0.04"),
    "years": (int, "the years of use"),
}


def add_network(parser: ArgumentParser) -> None:
    """Add --network and --feedback."""
    about = f"{NETWORK} (default: network.toml in the model's folder)"
    parser.add_argument("--network", metavar="FILE", help=about)
    about = "let freight follow the economy into congestion, until both agree"
    parser.add_argument("--feedback", action="store_true", help=about)


def add_projects(parser: ArgumentParser) -> None:
    """Add --project, and the flags that override a project file's terms."""
    about = (
        "a project; repeat it to compare several (default: project.toml in the model's folder). "
        "demo has new-road, bypass and bridge-closed"
    )
    parser.add_argument("--project", action="append", default=[], metavar="FILE", help=about)
    for name, (kind, about) in _TERMS.items():
        flag = "--" + name.replace("_", "-")
        parser.add_argument(flag, type=kind, metavar="N", help=f"{about} (default: the file's)")


def add_study(parser: ArgumentParser) -> None:
    """Add the model, its scenario and its network."""
    parser.add_argument("model", metavar="MODEL", help=flags.MODEL)
    flags.add_scenario(parser)
    add_network(parser)


def add_weights(parser: ArgumentParser) -> None:
    """Add --weight."""
    about = "count a region's gain so many times, and the others once; repeatable"
    parser.add_argument("--weight", action="append", default=[], metavar="REGION=N", help=about)


def weights(options: Namespace) -> dict[str, float]:
    """Read --weight."""
    found = {}
    for pair in options.weight:
        region, _, weight = pair.rpartition("=")
        try:
            found[region] = float(weight if region else "")
        except ValueError:
            raise InputError(f"{pair!r} should be REGION=NUMBER, as in Hills=1.5.") from None
    return found


def beside(options: Namespace, name: str) -> Path | None:
    """Return a file in the model's folder, or one that comes with the demo."""
    folder = Path(options.model)
    if folder.suffix.casefold() == ".toml":
        folder = folder.parent
    elif options.model.casefold() in ISLANDS and not (folder / "model.toml").is_file():
        folder = DEMO
    return next((file for file in folder.glob("*") if file.name.casefold() == name), None)


def has_network(options: Namespace) -> bool:
    """Say whether there is a network to read."""
    return bool(options.network or beside(options, "network.toml"))


def compile_quickly(options: Namespace) -> None:
    """Turn XLA's optimiser off for a small model, which takes far longer to compile than to run.

    XLA reads its flags once, so this goes by the size of the files, before any is read.
    """
    from scge_jax.xla.compiling import QUICK_FLAGS

    folder = Path(options.model)
    folder = folder.parent if folder.suffix.casefold() == ".toml" else folder
    with suppress(OSError):  # Loading the model says what cannot be read.
        tables = (f for f in folder.glob("*.*") if f.suffix.casefold() in (".csv", ".xlsx"))
        if sum(file.stat().st_size for file in tables if file.is_file()) <= _SMALL_BYTES:
            os.environ.setdefault("XLA_FLAGS", QUICK_FLAGS)


def load(options: Namespace) -> tuple[Any, Any]:
    """Return the model and its network."""
    import scge_jax as scge

    compile_quickly(options)
    model = scge.load(options.model, options.scenario)
    if not (source := options.network or beside(options, "network.toml")):
        raise InputError(f"{options.model} has no network.toml. Name a network with --network.")
    from scge_jax.io.networks.network import read_network

    return model, read_network(source)


def facts(model: Any, found: Any) -> dict[str, Any]:
    """Return what every result file says: its numeraire, and any warnings about the inputs."""
    warnings = {"warnings": " ".join(map(str, found.caveats))} if found.caveats else {}
    return {"numeraire": model.numeraire_name(), **warnings}


def projects(options: Namespace, network: Any) -> list[Any]:
    """Return the projects, on the terms of the command line."""
    import dataclasses

    import scge_jax as scge

    if not all(sources := options.project or [beside(options, "project.toml")]):
        raise InputError(f"{options.model} has no project.toml. Name a project with --project.")
    terms = {name: value for name in _TERMS if (value := getattr(options, name)) is not None}
    return [dataclasses.replace(scge.load_project(source, network), **terms) for source in sources]
