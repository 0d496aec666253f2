"""WIOD, OECD ICIO, EXIOBASE, Eora26 and folders saved by pymrio, through pymrio's own parsers."""

import json
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.errors import InputError, byte_size, listing, located, require_modules
from scge_jax.io.importers.sources.factor_inputs import EXTENSIONS
from scge_jax.io.importers.sources.mrio import from_system
from scge_jax.io.tables.workbook import refuse_errors, worksheet, worksheets
from scge_jax.io.text import existing, read_toml

MOST_UNPACKED = 2**33

_PARAMETERS = "file_parameters.json"
_NOT_PICKLES = (".txt", ".tsv", ".csv", ".parquet", ".par", ".parq")
_EORA = re.compile(r"Eora26_\d{4}_[bp]p_T\.txt")
_EXIOBASE = re.compile(r"mrIot.*\.txt")


def publisher(path: Path) -> str | None:
    """Return the kind that a file's name, or the contents of a folder or zip file, show."""
    name = path.name.casefold()
    if re.fullmatch(r"wiot\d\d(?!\d).*\.xlsx", name):
        return "wiod"
    if re.fullmatch(r"(icio\d{4}_\d{4}|\d{4}_sml)\.(csv|zip)", name):
        return "oecd"
    if re.fullmatch(r"\d{4}\.csv", name):
        with existing(path).open("rb") as file:
            return "oecd" if b"_hfce" in file.readline(2**18).lower() else None
    files = [file.name for file in _contents(path)]
    if _PARAMETERS in files:
        return "pymrio"
    if any(_EORA.fullmatch(each.replace(".zip", "_T.txt")) for each in [path.name, *files]):
        return "eora"
    return "exiobase" if any(map(_EXIOBASE.fullmatch, files)) else None


def read_published(kind: str, path: Path, layout: Path | None, log: AdjustmentLog) -> Benchmark:
    """Parse a publisher's files, and read the system that results."""
    if layout:
        read_toml(layout, ("kind", "about"))
    path = path if path.is_dir() else existing(path)
    _contents(path)  # This refuses a zip file that is too large.
    require_modules(f"{path}: pymrio, which is under the GPL, reads this. It is", "mrio", "pymrio")
    title, parse = PUBLISHERS[kind]
    log.found.append(f"{title}, read by pymrio.")
    with located(path):
        try:
            with warnings.catch_warnings(action="ignore"):
                import pymrio

                system = parse(pymrio, path, log)
        except InputError:
            raise
        except Exception as error:  # The parsers raise all kinds of error on a bad file.
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise InputError(
                f"this cannot be read as {title} ({cause:.200}). Use the publisher's file "
                'unchanged. If it is another kind of table, say so in a layout: kind = "wide".'
            ) from None
        return from_system(system, log)


def _contents(path: Path) -> list[Any]:
    """Return the files in a zip file, or in a folder and those right inside it."""
    if path.is_dir():
        patterns = ("*", "*/*", f"*/*/{_PARAMETERS}")
        return [file for pattern in patterns for file in sorted(path.glob(pattern))]
    if path.suffix.casefold() != ".zip" or not path.is_file():
        return []
    try:
        archive = zipfile.Path(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path} cannot be read as a zip file ({error}). Is it whole?") from None
    members = archive.root.infolist()
    if (size := sum(member.file_size for member in members)) > MOST_UNPACKED:
        raise InputError(
            f"{path} unpacks to {byte_size(size)}; the limit is {byte_size(MOST_UNPACKED)}. "
            "Parse it with pymrio, and pass the system to scge.import_table."
        )
    return [archive / member.filename for member in members]


def _wiod(pymrio: Any, path: Path, log: AdjustmentLog) -> Any:
    """pandas reads an error such as #REF! as NaN, so look for its cell if a table has one."""
    system = pymrio.parse_wiod(path, names=("isic", "full"))
    if any(table.isna().any(axis=None) for table in (system.Z, system.Y, system.factor_inputs.F)):
        refuse_errors(cell for row in worksheet(path, worksheets(path)[0]) for cell in row)
    return system


def _oecd(pymrio: Any, path: Path, log: AdjustmentLog) -> Any:
    """The parser gives the columns the rows' labels without comparing them, so do that here."""
    import pandas as pd

    system = pymrio.parse_oecd(path)
    columns = set(pd.read_csv(path, index_col=0, nrows=0).columns)
    if absent := [code for code in (f"{r}_{s}" for r, s in system.Z.index) if code not in columns]:
        raise InputError(
            f"there are rows but no columns for {listing(absent, 6)}. Use one code for each region "
            "and sector."
        )
    if parts := sorted({code[:3] for code in columns if re.match(r"(CN|MX)\d_", code)}):
        log.moved.append(f"pymrio adds {listing(parts)} to China and Mexico.")
    return system


def _eora(pymrio: Any, path: Path, log: AdjustmentLog) -> Any:
    """The labels may lie beside the tables or in indices.zip, so gather the files in one folder."""
    place = path.parent if _EORA.fullmatch(path.name) else path
    files = _contents(place)
    if place.is_dir() and not any(_EORA.fullmatch(file.name) for file in files):
        files += [file for archive in place.glob("Eora26_*.zip") for file in _contents(archive)]
    tables = sorted({file.name for file in files if _EORA.fullmatch(file.name)})
    tables = tables if place == path else [path.name]
    if len(basic := [name for name in tables if "_bp_" in name]) != 1:
        raise InputError(
            "expected one table at basic prices, with a name like Eora26_2015_bp_T.txt, and found "
            f"{listing(tables) or 'none'}. Name that file, or its zip file."
        )
    for folder in (place, place.parent):
        files += _contents(folder / "indices.zip")
        files += [*folder.glob("labels_*.txt"), *folder.glob("indices/labels_*.txt")]
    names = [basic[0].replace("T.txt", f"{part}.txt") for part in ("T", "FD", "VA", "Q", "QY")]
    names += [f"labels_{part}.txt" for part in ("T", "FD", "VA", "Q")]
    by_name = {file.name: file for file in reversed(files)}
    if absent := [name for name in names if name not in by_name]:
        raise InputError(
            f"{listing(absent)} cannot be found. Eora's labels come in indices.zip: put that "
            "beside the tables."
        )
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            with by_name[name].open("rb") as source, Path(scratch, name).open("wb") as copy:
                shutil.copyfileobj(source, copy)
        system = pymrio.parse_eora26(scratch, year=basic[0].split("_")[1], price="bp")
    if any("Remove Rest of the World" in entry for entry in system.meta.modification_history):
        log.dropped.append("pymrio leaves out ROW, which is Eora's statistical discrepancy.")
    return system


def _exiobase(pymrio: Any, path: Path, log: AdjustmentLog) -> Any:
    """Version 3 is in pymrio's own format."""
    if any(file.name == _PARAMETERS for file in _contents(path)):
        return _saved(pymrio, path, log)
    return pymrio.parse_exiobase2(path, charact=False, popvector=None)


def _saved(pymrio: Any, path: Path, log: AdjustmentLog) -> Any:
    """Load only the tables that are needed, having made sure that none of them is a pickle."""
    files = (file for file in _contents(path) if file.name == _PARAMETERS)
    found = {Path(str(file)).relative_to(path): json.loads(file.read_bytes()) for file in files}
    roots = [file for file, entries in found.items() if entries["systemtype"] == "IOSystem"]
    if len(roots) != 1:
        raise InputError(f"expected one system saved by pymrio, and found {len(roots)}.")

    def load(file: Path, flows: str, instead: list[str], others: list[str]) -> Any:
        tables = found[file]["files"]
        subset = ([flows] if flows in tables else instead) + others
        for name in (tables[key]["name"] for key in subset if key in tables):
            if Path(name).suffix.lower() not in _NOT_PICKLES:
                raise InputError(
                    f"{name} is neither text nor Parquet. Loading a pickle can run any code, so "
                    "it is refused. If you trust it, load it with pymrio and pass the system to "
                    "scge.import_table."
                )
        if path.is_dir():
            return pymrio.load(path / file.parent, subset=subset)
        return pymrio.load(path, path_in_arc=file.as_posix(), subset=subset)

    system = load(roots[0], "Z", ["A", "x"], ["Y", "unit"])
    for file in found:
        inside = file != roots[0] and file.parent.parent == roots[0].parent
        if inside and EXTENSIONS.fullmatch(file.parent.name):
            setattr(system, file.parent.name, load(file, "F", ["S"], ["F_Y", "FY", "unit"]))
    return system


PUBLISHERS: dict[str, tuple[str, Callable[[Any, Path, AdjustmentLog], Any]]] = {
    "wiod": ("a WIOD table of the 2013 release", _wiod),
    "oecd": ("an OECD ICIO table", _oecd),
    "exiobase": ("an EXIOBASE table", _exiobase),
    "eora": ("an Eora26 table", _eora),
    "pymrio": ("a system in pymrio's own format", _saved),
}
"""Each kind's title and parser."""
