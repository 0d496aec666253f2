"""Build an interregional benchmark where none is published, or add freight to one.

examples:
  scge calibrate nation --activity jobs.csv --distance regions.csv --out states
  scge calibrate north south isle --national nation --distance minutes.csv --out regions
  scge calibrate provinces --distance regions.csv --transport-sector I --shipped A,B,C,D --out roads
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from scge_jax.cli import flags
from scge_jax.errors import InputError, listing


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument(
        "models",
        nargs="+",
        metavar="MODEL",
        help="a model folder: a national table, a full interregional one, or one for each region",
    )
    flags.add_new_folder(parser)
    parser.add_argument(
        "--activity",
        type=Path,
        metavar="FILE",
        help="for a national table: output or jobs by region and sector, tidy or wide",
    )
    parser.add_argument(
        "--national",
        metavar="MODEL",
        help="for regional tables: the nation's, which tells how much of their trade is foreign, "
        "where they do not say so themselves",
    )
    parser.add_argument(
        "--distance",
        type=Path,
        metavar="FILE",
        help="distances or travel times (origin,destination,value, or a square table), or "
        "coordinates (region,lon,lat)",
    )
    parser.add_argument(
        "--decay",
        metavar="NUMBER|FILE",
        help="trade falls as distance to this power: one number, or a table sector,value "
        "(default: 1.8)",
    )
    parser.add_argument(
        "--non-traded",
        nargs="+",
        action="extend",
        metavar="SECTOR,...",
        help="sectors whose output stays in its region, besides those that the tables list",
    )
    parser.add_argument(
        "--transport-sector", metavar="SECTOR", help="split freight out of this sector's sales"
    )
    parser.add_argument(
        "--shipped",
        nargs="+",
        action="extend",
        metavar="SECTOR,...",
        help="the goods that pay freight (default: all other traded sectors, services too)",
    )
    parser.add_argument(
        "--freight-share",
        type=float,
        metavar="SHARE",
        help="the part of the transport sector's sales that is freight (default: 0.15)",
    )


def run(options: Namespace) -> int:
    """Run the command."""
    from scge_jax.accounts.adjustment_log import Journal
    from scge_jax.accounts.calibrate import calibrated
    from scge_jax.cli import show
    from scge_jax.io.atomic import require_empty
    from scge_jax.io.folder import load
    from scge_jax.io.geography import read_activity, read_decay, read_distances
    from scge_jax.io.save import write_folder

    require_empty(options.out)
    models, journal = [load(source) for source in options.models], Journal()
    labels = models[0].labels
    regions = labels["region"] if len(models) == 1 else _names(options.models, models)
    activity = options.activity and read_activity(options.activity, labels["sector"], journal)
    wanted = activity.rows if activity else regions
    model = calibrated(
        models[0] if len(models) == 1 else dict(zip(regions, models, strict=True)),
        journal,
        activity=activity,
        national=load(options.national) if options.national else None,
        distance=options.distance and read_distances(options.distance, wanted, journal),
        decay=None if options.decay is None else read_decay(options.decay, labels),
        transport_sector=options.transport_sector,
        shipped=options.shipped and _sectors(options.shipped, labels["sector"]),
        freight_share=options.freight_share,
        non_traded=options.non_traded and _sectors(options.non_traded, labels["sector"]),
    )
    write_folder(model, options.out)
    show.journal(journal)
    sys.stdout.flush()
    print(f"\nwrote {options.out}. Next, run: scge check {options.out}", file=sys.stderr)
    return 0


def _names(sources: list[str], models: list[Any]) -> list[str]:
    """Name the regions as their tables do, or as their folders if the tables use one name."""
    paths = [Path(source).resolve() for source in sources]
    folders = [(path.parent if path.is_file() else path).name for path in paths]
    own = [name for model in models for name in model.labels["region"]]
    for names in (own, folders):
        if len(set(names)) == len(names) == len(models):
            return names
    raise InputError(f"each region needs a folder with a name of its own, not {listing(folders)}.")


def _sectors(words: list[str], known: tuple[str, ...]) -> list[str]:
    """Split lists at their commas, but not a sector's own name."""
    from scge_jax.accounts.matching import overlap

    parts = ([word] if overlap([word], known) else word.split(",") for word in words)
    return [name.strip() for names in parts for name in names if name.strip()]
