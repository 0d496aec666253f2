"""Handing a command's results over: to a file, as JSON, or to the terminal."""

import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from typing import Any

import scge_jax as scge
from scge_jax.cli import show
from scge_jax.errors import FLAGGED, InputError
from scge_jax.io.atomic import require_empty


def prepare(options: Namespace) -> None:
    """Refuse an unknown format, a folder that is taken or an unfit cluster, before any work.

    For a report, it also starts to record the files that are read.
    """
    from scge_jax.io.results import check_target
    from scge_jax.io.text import CHECKSUMS

    given = {flag: value for flag, value in vars(options).items() if value is not None}
    if layers := wants_layers(options):
        from scge_jax.io.gis.writing import check_geopackage

        check_geopackage(options.out)
    elif "out" in given and "json" in given:  # Other commands write a model or a matrix there.
        check_target(options.out)
    for flag in ["out"] if "new_folder" in given else given.keys() & {"save", "rebase"}:
        require_empty(given[flag])
    CHECKSUMS.set({} if "report" in given else None)
    for flag in ["title"] if layers else ["map", "title"]:
        if given.get(flag) and not given.keys() & {"report", "charts"}:
            raise InputError(f"--{flag} is for a report. Add --report FILE, or leave it out.")
    # A finished --store needs no cluster, and an estimate needs one only for --bootstrap.
    if "scheduler" in given and "store" not in given and getattr(options, "bootstrap", True):
        from scge_jax.analysis.cluster import check_cluster

        check_cluster(options.scheduler)


def wants_layers(options: Namespace) -> bool:
    """Say whether --out names a GeoPackage, for a command that writes one."""
    out = getattr(options, "out", None)
    return bool(out and getattr(options, "layers", False) and out.suffix.casefold() == ".gpkg")


def deliver(
    options: Namespace,
    model: "scge.Model | None",
    facts: dict[str, Any],
    arrays: Mapping[Any, Any],
    display: Callable[[], None],
    by_scenario: bool = False,
    **sources: Any,
) -> None:
    """Write --out, then print JSON or call `display`. That is done even if the file fails.

    For a GeoPackage, `sources` are the result as `found`, and any `network` and map's `shapes`.
    """
    from scge_jax.io.results import Output, as_table, dump_json, write

    facts = facts | ({} if model is None else {"numeraire": model.numeraire_name()})
    told = facts.pop("warnings", "")
    flagged = (text for text in (FLAGGED.get() or {}).values() if text not in told)
    if warnings := " ".join([told, *flagged]).strip():
        facts["warnings"] = warnings
    output = Output(facts, {name: as_table(a) for name, a in arrays.items()}, by_scenario)
    failure = None
    if options.out:
        try:
            if wants_layers(options):
                from scge_jax.io.gis.writing import Sources, write_layers

                write_layers(output, options.out, Sources(**sources))
            else:
                write(output, options.out)
            wrote(options.out)
        except InputError as error:
            failure = error
    if options.json:
        dump_json(output, sys.stdout)
    else:
        display()
        if model is not None:
            print(f"\nNumeraire: {show.text(model.numeraire_name())}.")
    if failure:
        raise failure


def parts(found: Any, *fields: str) -> dict[str, Any]:
    """Return the arrays of fields that each hold one for every result, as RESULT_FIELD."""
    return {f"{name}_{key}": a for key in fields for name, a in getattr(found, key).items()}


def wrote(path: object) -> None:
    """Say that a file was written, after all that has been printed."""
    sys.stdout.flush()
    print(f"wrote {path}", file=sys.stderr)
