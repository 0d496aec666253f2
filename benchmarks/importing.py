"""Time and memory of `scge import` on a generated world table, as CSV and as a workbook.

python -m benchmarks.importing
"""

import csv
import io
import tempfile
import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.memory import in_new_process, peak_bytes

_USES = ("Households", "Non-profits", "Government", "Investment", "Inventories")


class Import(NamedTuple):
    """One run of the command, from loading the library to writing the folder."""

    seconds: float
    peak_bytes: int
    """Of the whole process, with Python, JAX and the table in it."""
    file_bytes: int


def measure(regions: int = 50, sectors: int = 56) -> dict[str, Import]:
    """Import a dense table at full precision in a fresh process, for each kind of file."""
    found = {}
    with tempfile.TemporaryDirectory() as scratch:
        for kind, write in (("csv", _write_csv), ("xlsx", _write_xlsx)):
            table = Path(scratch, f"table.{kind}")
            write(table, _rows(regions, sectors))
            found[kind] = in_new_process(_import, table, Path(scratch, kind))
    return found


def _import(table: Path, folder: Path) -> Import:
    started = time.perf_counter()
    from scge_jax.cli import main

    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
        status = main(["import", str(table), "--out", str(folder)])
    if status:
        raise AssertionError(errors.getvalue())
    return Import(time.perf_counter() - started, peak_bytes(), table.stat().st_size)


def _rows(regions: int, sectors: int) -> Iterator[list]:
    """Yield a balanced table with a title, two-level headers and totals."""
    rng, count = np.random.default_rng(0), regions * sectors
    inputs = rng.lognormal(0, 2, (count, count))
    final = rng.lognormal(3, 1.5, (count, regions * len(_USES)))
    final *= (1.5 * inputs.sum(axis=0) / final.sum(axis=1))[:, None]
    sales = np.hstack([inputs, final])
    output = sales.sum(axis=1)
    industries = [(f"R{r}", f"S{s}") for r in range(regions) for s in range(sectors)]
    buyers = [*industries, *((f"R{r}", use) for r in range(regions) for use in _USES)]
    yield ["A generated world table"]
    yield ["", "", *(region for region, _ in buyers), ""]
    yield ["", "", *(buyer for _, buyer in buyers), "Total"]
    for labels, cells, total in zip(industries, sales, output.tolist(), strict=True):
        yield [*labels, *cells.tolist(), total]
    yield ["", "Total inputs", *sales.sum(axis=0).tolist()]
    yield ["", "Value added", *(output - inputs.sum(axis=0)).tolist()]
    yield ["", "Output", *output.tolist()]


def _write_csv(path: Path, rows: Iterable[list]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def _write_xlsx(path: Path, rows: Iterable[list]) -> None:
    """Put the cells into an empty workbook as XML, since openpyxl takes minutes over them."""
    import openpyxl

    empty, sheet = path.with_name("empty.xlsx"), "xl/worksheets/sheet1.xml"
    openpyxl.Workbook().save(empty)
    with (
        zipfile.ZipFile(empty) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in set(source.namelist()) - {sheet}:
            book.writestr(name, source.read(name))
        with book.open(sheet, "w") as file:
            file.write(b"<worksheet><sheetData>")
            for row in rows:
                file.write(f"<row>{''.join(map(_cell, row))}</row>".encode())
            file.write(b"</sheetData></worksheet>")


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
    return f"<c><v>{value!r}</v></c>"


if __name__ == "__main__":
    for kind, run in measure().items():
        print(
            f"{kind}: {run.seconds:.1f} s, peak {run.peak_bytes / 2**20:.0f} MiB, "
            f"file {run.file_bytes / 2**20:.0f} MiB"
        )
