"""The Parquet files of a stored sweep: one for each run of scenarios, checked as it is read."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.analysis.batch import STATUSES
from scge_jax.errors import InputError, listing, note
from scge_jax.io.atomic import replacing
from scge_jax.models.labels import Labels

_ID = b"scge_sweep"
"""The key in a file's metadata under which it has its sweep's `id`, if the sweep has one."""


class RunFiles:
    """The files that a sweep's description, `about`, calls for. A run goes by its first number."""

    def __init__(self, folder: Path, about: Mapping[str, Any]) -> None:
        self.folder, self.id = folder, about.get("id", "").encode()
        self.firsts = range(0, about["count"], about["run_length"])
        labels = Labels(about["labels"])
        self.widths = dict.fromkeys(("scenario", "status", "residual"), 1) | {
            name: math.prod(labels.shape(axes))
            for name, axes in (about["inputs"] | about["results"]).items()
        }

    def path(self, first: int) -> Path:
        """Return the file of a run."""
        return self.folder / f"scenarios-{first:010d}.parquet"

    def rows(self, first: int) -> slice:
        """Return the scenarios of a run."""
        return slice(first, min(first + self.firsts.step, self.firsts.stop))

    def write(self, first: int, arrays: Mapping[str, np.ndarray]) -> None:
        """Write a run. An array's cells stand in one column, as a list in the order of its axes."""
        import pyarrow
        import pyarrow.parquet

        columns = {}
        for name, size in self.widths.items():
            flat = np.ravel(arrays[name])
            as_lists = pyarrow.FixedSizeListArray.from_arrays
            columns[name] = flat if size == 1 else as_lists(flat, size)
        table = pyarrow.table(columns, metadata={_ID: self.id})
        with replacing(self.path(first)) as draft:
            settings = {"use_dictionary": ["status"], "write_page_checksum": True}
            pyarrow.parquet.write_table(table, draft, **settings)
            flush(draft)

    def read(self, first: int, names: Iterable[str]) -> dict[str, np.ndarray]:
        """Return `scenario` and these columns of a run, or refuse a file that is not this run's."""
        try:
            return self._read(first, names)
        except _Damage as damage:
            raise self._refusal({first: damage}) from None

    def verify(
        self,
        firsts: Iterable[int],
        names: Iterable[str] = (),
        inputs: Callable[[slice], Mapping[str, np.ndarray]] = lambda _: {},
    ) -> None:
        """Name all the damaged files among these, by their layout and by some of their columns.

        `inputs` gives the values that some scenarios must have.
        """
        damaged = {}
        for first in firsts:
            try:
                run = self._read(first, names)
                for name, values in inputs(self.rows(first)).items():
                    if not np.array_equal(run[name].ravel(), values.ravel(), equal_nan=True):
                        raise _Damage(f"it holds other values of {name} than this sweep")
            except _Damage as damage:
                damaged[first] = damage
        if damaged:
            raise self._refusal(damaged)

    def lacking(self) -> Iterable[int]:
        """Yield the runs that have no file."""
        return itertools.filterfalse(lambda first: os.path.exists(self.path(first)), self.firsts)

    def note_strangers(self) -> None:
        """Name any other Parquet files, such as copies, which other programs would read as well."""
        strangers = [
            file.name for file in self.folder.glob("[!._]*.parquet") if not self._has(file)
        ]
        if strangers:
            note(
                f"{self.folder} also holds {listing(sorted(strangers), 3)}, which this sweep does "
                "not use. Remove such files before you read the folder with another program."
            )

    def _has(self, file: Path) -> bool:
        number = file.stem.rpartition("-")[2]
        return number.isdecimal() and int(number) in self.firsts and file == self.path(int(number))

    def _read(self, first: int, names: Iterable[str]) -> dict[str, np.ndarray]:
        import pyarrow
        import pyarrow.parquet

        path, rows = self.path(first), self.rows(first)
        try:
            with pyarrow.parquet.ParquetFile(path, page_checksum_verification=True) as file:
                self._check_layout(file.schema_arrow)
                table = file.read(list(dict.fromkeys(["scenario", *names])))
            run = {
                name: self._array(name, table[name].combine_chunks()) for name in table.schema.names
            }
        except PermissionError:
            raise InputError(f"{path} cannot be read: permission is denied.") from None
        except MemoryError:
            raise
        except (OSError, ValueError, pyarrow.ArrowException):
            raise _Damage("it is cut short or cannot be read") from None
        if not np.array_equal(run["scenario"], np.arange(rows.start, rows.stop)):
            raise _Damage(f"it does not hold the scenarios {rows.start:,} to {rows.stop - 1:,}")
        if "status" in run and not set(run["status"]) <= set(STATUSES):
            raise _Damage("it has an unknown status")
        return run

    def _check_layout(self, schema: Any) -> None:
        if sorted(schema.names) != sorted(self.widths):
            raise _Damage("it has other columns than this sweep")
        if (schema.metadata or {}).get(_ID, b"") != self.id:
            raise _Damage("it was written by another sweep or another program")
        for field in schema:
            width, kind = self.widths[field.name], getattr(field.type, "value_type", field.type)
            if field.name not in ("scenario", "status") and kind != "double":
                raise _Damage(f"its {field.name} is not in double precision")
            if getattr(field.type, "list_size", width if field.type.num_fields else 1) != width:
                raise _Damage(f"its {field.name} has the wrong number of cells")

    def _array(self, name: str, cells: Any) -> np.ndarray:
        if hasattr(cells, "flatten"):
            return np.asarray(cells.flatten()).reshape(len(cells), self.widths[name])
        return cells.to_numpy(zero_copy_only=False)

    def _refusal(self, damaged: Mapping[int, Exception]) -> InputError:
        first, *others = damaged
        also = f" Also damaged: {listing(self.path(other).name for other in others)}."
        if len(damaged) == len(self.firsts):
            also = " So are all the others: check first that _sweep.json belongs with them."
        return InputError(
            f"{self.path(first)} is damaged. Delete it, and run the sweep again to make it anew: "
            f"{damaged[first]}." + also * bool(others)
        )


class _Damage(Exception):
    """What is wrong with a file."""


def flush(file: Path) -> None:
    """A file that has its name must be whole, even after the machine has lost power."""
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())
