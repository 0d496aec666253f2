"""Flags that several commands share."""

from argparse import ArgumentParser
from pathlib import Path

MODEL = "a model folder, or a built-in model: demo, demo-years, ando-meng, isard-azis, ..."


def add_scenario(parser: ArgumentParser) -> None:
    """Add --scenario, for one file."""
    about = "a scenario to apply first; demo has new-road"
    parser.add_argument("--scenario", metavar="FILE", help=about)


def add_outputs(parser: ArgumentParser) -> None:
    """Add --out and --json."""
    parser.add_argument(
        "--out",
        type=Path,
        metavar="PATH",
        help="write a .json, .csv, .xlsx or .nc file, or with no ending a folder of CSV files",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_new_folder(parser: ArgumentParser) -> None:
    """Add --out, for a command that writes a model."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FOLDER", help="a new or empty folder"
    )


def add_names(parser: ArgumentParser, flag: str, about: str) -> None:
    """Add a flag that takes names with commas between them, and may be repeated."""
    parser.add_argument(flag, action="extend", type=names, metavar="NAME,...", help=about)


def add_plot(parser: ArgumentParser, what: str) -> None:
    """Add --plot."""
    about = f"draw {what} in a .png, .svg or .pdf file"
    parser.add_argument("--plot", type=Path, metavar="FILE", help=about)


def add_report(parser: ArgumentParser) -> None:
    """Add --report, and the flags that go with it."""
    parser.add_argument("--report", type=Path, metavar="FILE", help="write an .html report")
    add_drawing(parser)


def add_drawing(parser: ArgumentParser) -> None:
    """Add --map, --title, --charts and --chart-format."""
    about = "the report's map: GeoJSON, or a table region,lon,lat (default: map.geojson in MODEL)"
    parser.add_argument("--map", type=Path, metavar="FILE", help=about)
    parser.add_argument("--title", metavar="TEXT", help="the report's title")
    about = "write each of the report's charts as a file"
    parser.add_argument("--charts", type=Path, metavar="FOLDER", help=about)
    parser.add_argument(
        "--chart-format", default="svg", choices=("svg", "png", "pdf"), help="default: svg"
    )


def add_free(parser: ArgumentParser) -> None:
    """Add --free and --covariate."""
    parser.add_argument(
        "--free",
        action="append",
        default=[],
        metavar="PARAMETER",
        help="NAME is one number and NAME[AXIS,...] one for each label; AXIS=LABEL in the "
        "brackets picks cells; a * makes it a multiple; =LOW:HIGH bounds it. Repeatable",
    )
    parser.add_argument(
        "--covariate",
        action="append",
        default=[],
        metavar="PARAMETER=X",
        help="multiply the parameter by exp(b X), with b free. X is border, a table FILE or "
        "log(FILE). Brackets work as for --free. Repeatable",
    )


def add_scheduler(parser: ArgumentParser, work: str) -> None:
    """Add --scheduler."""
    about = f"run {work} on the workers of this Dask scheduler"
    parser.add_argument("--scheduler", metavar="ADDRESS", help=about)


def add_sweep(parser: ArgumentParser) -> None:
    """Add the flags that lay out a sweep's scenarios."""
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="CHANGE",
        help="NAME=VALUES sets a parameter and NAME*=VALUES multiplies it; NAME[AXIS=LABEL,...] "
        "picks cells, and foreign in the brackets leaves out each region's sales to itself. "
        "VALUES is a list, FROM:TO:COUNT, uniform(LOW,HIGH), normal(MEAN,SD), "
        "lognormal(MEDIAN,SD_OF_LOG) or triangular(LOW,MODE,HIGH). Several make a grid",
    )
    parser.add_argument("--zip", action="store_true", help="pair the values up; make no grid")
    parser.add_argument(
        "--table",
        type=Path,
        metavar="FILE",
        help="one scenario on each row, under headings such as sigma or transport_cost*",
    )
    parser.add_argument("--draws", type=int, metavar="N", help="the number of random scenarios")
    parser.add_argument("--seed", type=int, default=0, help="seeds the draws (default: 0)")
    parser.add_argument(
        "--memory", type=int, default=1024, metavar="MIB", help="working memory (default: 1024)"
    )
    add_scheduler(parser, "the sweep")
    about = "write the results to Parquet files as they come; run it again to resume"
    parser.add_argument("--store", type=Path, metavar="FOLDER", help=about)


def names(text: str) -> list[str]:
    """Split names at commas."""
    return [name.strip().casefold() for name in text.split(",")]
