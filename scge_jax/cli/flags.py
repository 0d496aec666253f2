"""The parser of one command, with the flags that several commands share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from types import NoneType
from typing import Any

from scge_jax.errors import printable

BUILT_IN = "a built-in model: demo, demo-years, ando-meng, isard-azis, ..."
OWN = "your own model in FILE.py, FILE.py:NAME or PACKAGE.MODULE:NAME"


class _Once(argparse.Action):
    """Keep a flag's last value, as usual, but say so if that drops an earlier one."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if flag and getattr(self, "last", value) != value:
            said = f"{flag} takes one value here, so only {value} counts, and not {self.last}."
            print(f"note: {printable(said)}", file=sys.stderr)
        self.last: Any = value
        setattr(options, self.dest, value)


class Parser(argparse.ArgumentParser):
    """Flags are declared as they stand in the usage line: `--gap N`, or the switch `--tidy`."""

    def add(self, usage: str, about: str, kind: Callable[[str], Any] = str, **more: Any) -> None:
        """Add an argument. `kind` converts its text, and its help ends with any default."""
        name, _, value = usage.partition(" ")
        if type(more.get("default")) not in (NoneType, list, bool):
            about += f" (default: {more['default']})"
        if value or "choices" in more:
            more = {"action": _Once, "type": kind, "metavar": value or None} | more
        self.add_argument(name, help=about, **{"action": "store_true"} | more)

    def add_repeated(self, usage: str, about: str, **more: Any) -> None:
        """Add a flag whose values are gathered in a list."""
        self.add(usage, f"{about}; repeatable", action="append", default=[], **more)

    def add_names(self, flag: str, about: str) -> None:
        """Add a flag that takes names with commas between them, and may be repeated."""
        self.add(f"{flag} NAME,...", about, names, action="extend")

    def add_model(self, remark: str = "", **more: Any) -> None:
        """Add MODEL and --module."""
        self.add("model MODEL", f"a model folder; {OWN}; or {BUILT_IN} {remark}", **more)
        about = "the FILE.py or PACKAGE.MODULE that defines a model folder's kind, if it is yours"
        self.add_repeated("--module MODULE", about)

    def add_scenario(self) -> None:
        """Add MODEL, and one scenario for it."""
        self.add_model()
        self.add("--scenario FILE", "a scenario to apply first; demo has new-road")

    def add_outputs(self, layers: bool = False) -> None:
        """Add --out and --json. With `layers`, --out may be a GeoPackage."""
        about = "write a .json, .csv, .xlsx, .nc or .har file, or with no ending a folder of CSVs"
        self.add("--out PATH", about + "; a .gpkg file has layers for QGIS" * layers, Path)
        self.set_defaults(layers=layers)
        self.add("--json", "print one JSON object")

    def add_new_folder(self) -> None:
        """Add --out, for a command that writes a model."""
        self.add("--out FOLDER", "a new or empty folder", Path, required=True)
        self.set_defaults(new_folder=True)

    def add_parquet(self) -> None:
        """Add --parquet, for a command that may write a large model."""
        self.add("--parquet", "write the model's tables as Parquet files, which load faster")

    def add_report(self, flag: str = "--report", **more: Any) -> None:
        """Add the flag that names a report, and those that go with it."""
        self.add(f"{flag} FILE", "write an .html report", Path, dest="report", **more)
        about = (
            "the regions' map: GeoJSON, FILE.gpkg[:LAYER], a shapefile or a table region,lon,lat"
        )
        self.add("--map FILE", f"{about} (default: map.geojson, .gpkg or .shp in MODEL)", Path)
        self.add("--title TEXT", "the report's title")
        self.add("--charts FOLDER", "write each of the report's charts as a file", Path)
        self.add("--chart-format", "of those files", default="svg", choices=("svg", "png", "pdf"))

    def add_free(self) -> None:
        """Add --free and --covariate."""
        self.add_repeated(
            "--free PARAMETER",
            "NAME is one number and NAME[AXIS,...] one for each label; AXIS=LABEL in the "
            "brackets picks cells; a * makes it a multiple; =LOW:HIGH bounds it",
        )
        self.add_repeated(
            "--covariate PARAMETER=X",
            "multiply the parameter by exp(b X), with b free. X is border, a table FILE or "
            "log(FILE). Brackets work as for --free",
        )

    def add_scheduler(self, work: str) -> None:
        """Add --scheduler."""
        self.add("--scheduler ADDRESS", f"run {work} on the workers of this Dask scheduler")


def names(text: str) -> list[str]:
    """Split names at commas."""
    return [name.strip().casefold() for name in text.split(",")]
