"""Handing a command's results over: to a file, as JSON, or to the terminal."""

import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scge_jax.analysis.cluster import check_cluster
from scge_jax.cli import roads, show
from scge_jax.errors import FLAGGED, InputError, note
from scge_jax.io.atomic import require_empty
from scge_jax.io.examples import DEMO
from scge_jax.io.results import Output, Table, check_target, dump_json, write
from scge_jax.io.text import CHECKSUMS
from scge_jax.models.builtin import BUILT_IN

_NOT_ASSUMPTIONS = {"command", "run", "out", "json", "plot", "save", "rebase", "plan", "memory"}
_NOT_ASSUMPTIONS |= {"report", "title", "charts", "chart_format", "keep", "scheduler", "store"}


def check_targets(options: Namespace) -> None:
    """Refuse an unknown format, a folder that is taken or an unfit cluster, before any work.

    For a report, it also starts to record the files that are read.
    """
    checks = {"out": check_target, "save": require_empty, "rebase": require_empty}
    for flag, check in checks.items():
        if path := getattr(options, flag, None):
            check(path)
    CHECKSUMS.set({} if getattr(options, "report", None) else None)
    for flag in ("map", "title"):
        if getattr(options, flag, None) and not _draws(options):
            raise InputError(f"--{flag} is for a report. Add --report FILE, or leave it out.")
    if source := getattr(options, "map", None):
        from scge_jax.io.shapes import read_features

        read_features(source)
    # A finished --store needs no cluster, and an estimate needs one only for --bootstrap.
    if getattr(options, "bootstrap", True) and not getattr(options, "store", None):
        check_cluster(getattr(options, "scheduler", None))


def _draws(options: Namespace) -> bool:
    return bool(getattr(options, "report", None) or getattr(options, "charts", None))


def _setting(options: Namespace, found: Any, given: dict[str, Any]) -> Any:
    """Use --map, or else any map in the model's folder, which need not fit since nobody asked."""
    from scge_jax.report.findings import setting_of

    model = options.model if isinstance(options.model, str) else options.model[0]
    if not options.map and (source := roads.beside(Namespace(model=model), "map.geojson")):
        try:
            return setting_of(found, source=source, **given)
        except InputError as error:
            note(f"the report does without the map. {error}")
    return setting_of(found, source=options.map, **given)


def check_map(options: Namespace, model: Any) -> None:
    """Refuse a map that is not of this model's regions, before any work is done."""
    from scge_jax.io.shapes import read_shapes

    if options.map:
        read_shapes(options.map, model.labels["region"])


def deliver(output: Output, options: Namespace, display: Callable[[Output], None]) -> None:
    """Write --out, then print JSON or tables. They are printed even if the file fails."""
    told = output.facts.get("warnings", "")
    if flagged := [text for text in (FLAGGED.get() or {}).values() if text not in told]:
        warnings = " ".join([told, *flagged]).strip()
        output = output._replace(facts=output.facts | {"warnings": warnings})
    try:
        if options.out:
            write(output, options.out)
            wrote(options.out)
    except InputError:
        _print(output, options, display)
        raise
    _print(output, options, display)


def _print(output: Output, options: Namespace, display: Callable[[Output], None]) -> None:
    if options.json:
        dump_json(output, sys.stdout)
    else:
        display(output)
        show.numeraire(output)


def report(options: Namespace, *found: Any, **given: Any) -> Any:
    """Write any --report and --charts, and return what they say.

    `given` holds the `model`, the `network` and the `draws`, as `write_report` takes them.
    """
    if not _draws(options):
        return None
    from scge_jax.report import page
    from scge_jax.report.parts import table

    setting = _setting(options, found, given)
    whole = page.gather(found, setting, options.title, (FLAGGED.get() or {}).items())
    whole.assumptions.append(table("The run", ["Setting", "Value"], _flags(options), words=2))
    if (name := str(options.model).casefold()) in BUILT_IN and not Path(options.model).is_dir():
        whole.source = f"{BUILT_IN[name].about}."
    if options.report:
        files = {_name(path): digest for path, digest in (CHECKSUMS.get() or {}).items()}
        CHECKSUMS.set(None)
        page.write_page(options.report, whole, setting, files)
        wrote(options.report)
    if options.charts:
        page.write_charts(options.charts, whole, options.chart_format)
        wrote(options.charts)
    return whole


def _name(path: Path) -> str:
    """Name a file as the user did. Where the package is installed is no reader's business."""
    return f"{path.name} (built in)" if path.parent == DEMO else path.as_posix()


def _flags(options: Namespace) -> list[list[str]]:
    """Return the flags that shape the results, as they were typed or by their defaults."""
    rows = [["command", f"scge {options.command}"]]
    for flag, values in vars(options).items():
        random = flag != "seed" or any(getattr(options, f, None) for f in ("draws", "starts"))
        if flag not in _NOT_ASSUMPTIONS and random:
            for value in values if isinstance(values, list) else [values]:
                if value is not None and value is not False:
                    rows.append([flag.replace("_", "-"), "yes" if value is True else str(value)])
    return rows


def wrote(path: object) -> None:
    """Say that a file was written."""
    print(f"wrote {path}", file=sys.stderr)


def as_tables(arrays: Any) -> dict[str, Table]:
    """Turn xarray's labelled arrays, by name, into tables."""
    return {
        name: Table({axis: array[axis].values.tolist() for axis in array.dims}, array.values)
        for name, array in arrays.items()
    }
