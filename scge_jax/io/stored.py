"""A sweep in a folder: a Parquet file for each run of scenarios, written as it is solved."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scge_jax.analysis.batch import STATUSES, is_up, scenario_dataset, varying
from scge_jax.analysis.chunks import Solved
from scge_jax.analysis.scenarios import check_size
from scge_jax.analysis.sweep import Sweep
from scge_jax.errors import InputError, listing, note, require_modules, unknown
from scge_jax.io.atomic import SCRATCH, replacing
from scge_jax.io.text import FORMAT
from scge_jax.models.base import Model
from scge_jax.models.change import Change
from scge_jax.models.checksum import checksum, model_checksum
from scge_jax.models.labels import Labels

if TYPE_CHECKING:
    import xarray

_ABOUT = "_sweep.json"
"""Readers of Parquet pass over a name that starts with an underscore."""
_CHECKED = {"model": "the model", "scenarios": "the scenarios", "results": "the results to keep"}


@dataclass(frozen=True, eq=False, repr=False)
class StoredSweep:
    """A finished sweep, which stays on disk until it is asked for."""

    folder: Path
    _about: dict[str, Any]

    @property
    def failed(self) -> int:
        """The number of scenarios that were not solved."""
        return sum(int(np.sum(run["status"] != "converged")) for run in self._read(["status"]))

    def to_dataset(
        self, keep: str | Sequence[str] | None = None, scenarios: slice = slice(None)
    ) -> "xarray.Dataset":
        """Return some results of some scenarios, as `Batch.to_dataset` does. The default is all."""
        inputs, results = self._about["inputs"], self._about["results"]
        kept = list(results) if keep is None else [keep] if isinstance(keep, str) else list(keep)
        for name in (name for name in kept if name not in results):
            raise InputError(f"{self.folder}: {unknown('result', name, results)}")
        if not isinstance(scenarios, slice) or not (chosen := range(len(self))[scenarios]):
            raise InputError(f"scenarios must be a slice within the {len(self):,}, as slice(0, 9).")
        labels, axes = Labels(self._about["labels"]), inputs | {n: results[n] for n in kept}
        check_size(len(chosen), sum(math.prod(labels.shape(own)) for own in axes.values()))
        found = self._gathered([*axes, "status", "residual"], chosen)

        def shaped(names: Any) -> dict[str, Any]:
            return {
                n: (tuple(axes[n]), found[n].reshape(-1, *labels.shape(axes[n]))) for n in names
            }

        ending = found["status"].astype(str), found["residual"]
        dataset = scenario_dataset(labels, shaped(inputs), shaped(kept), *ending)
        return dataset.assign_coords(scenario=np.array(chosen))

    def _gathered(self, names: list[str], chosen: range) -> dict[str, np.ndarray]:
        found: dict[str, np.ndarray] = {}
        low, high = sorted((chosen[0], chosen[-1]))
        for run in self._read(["scenario", *names], low, high + 1):
            place, left = np.divmod(run["scenario"] - chosen.start, chosen.step)
            wanted = (left == 0) & (place >= 0) & (place < len(chosen))
            for name in names:
                if name not in found:
                    found[name] = np.empty((len(chosen), *run[name].shape[1:]), run[name].dtype)
                found[name][place[wanted]] = run[name][wanted]
        return found

    def _read(self, names: list[str], low: int = 0, high: int | None = None) -> Iterator[dict]:
        import pyarrow
        import pyarrow.parquet

        length = self._about["run_length"]
        for first in range(low - low % length, len(self) if high is None else high, length):
            file = _file(self.folder, first)
            try:
                table = pyarrow.parquet.ParquetFile(file, page_checksum_verification=True).read(
                    names
                )
                columns = {name: table[name].combine_chunks() for name in names}
            except (OSError, KeyError, pyarrow.ArrowException):
                raise InputError(
                    f"{file} is damaged. Delete it, and run the sweep again to make it anew."
                ) from None
            yield {
                name: np.asarray(cells.flatten()).reshape(len(cells), -1)
                if hasattr(cells, "flatten")
                else cells.to_numpy(zero_copy_only=False)
                for name, cells in columns.items()
            }

    def __len__(self) -> int:
        return self._about["count"]

    def __repr__(self) -> str:
        return f"<StoredSweep ({len(self):,} scenarios) with {', '.join(self._about['results'])}>"


def sweep_to(
    folder: str | os.PathLike[str],
    model: Model,
    *changes: Change,
    grid: bool = False,
    draws: int | None = None,
    seed: int = 0,
    keep: str | Sequence[str] | None = None,
    memory: int = 2**30,
    progress: bool | None = None,
    scheduler: Any = None,
    **values: Any,
) -> StoredSweep:
    """Do as `sweep` does, but write the results to a folder as they come, in constant memory.

    Called again after an interruption, it solves only what the folder lacks. It refuses a folder
    that was begun with another model, other scenarios or other results to keep.
    """
    planned = Sweep(model, changes, values, grid, draws, seed, keep, memory)
    return store(Path(folder), planned, scheduler, progress)


def store(folder: Path, planned: Sweep, scheduler: Any, progress: bool | None) -> StoredSweep:
    """Solve and write the runs of a sweep that the folder lacks."""
    require_modules("storing a sweep needs", "parquet", "pyarrow")
    about = _begin(folder, _describe(planned))
    planned.run_length, planned.chunk = about["run_length"], min(planned.chunk, about["run_length"])
    lacking = [rows for rows in planned.runs() if not _file(folder, rows.start).is_file()]
    if lacking:
        planned.run(lacking, lambda *run: _write(folder, planned, *run), scheduler, progress)
    stored, flags, counts = StoredSweep(folder, about), list(planned.model.flags()), Counter[str]()
    for run in stored._read(["status", *flags]):
        counts["were not solved, and their results are NaN"] += np.sum(run["status"] != "converged")
        for name in flags:
            counts[f"have {name} at 1"] += is_up(run[name]).sum()
    for what, count in (+counts).items():
        note(f"{count:,} of {len(stored):,} scenarios {what}.")
    return stored


def read_into(stored: StoredSweep, solved: Solved) -> None:
    """Fill arrays for some results of all the scenarios."""
    for run in stored._read(["scenario", "status", "residual", *solved.results]):
        rows = run["scenario"]
        solved.residual[rows] = run["residual"]
        solved.codes[rows] = (run["status"].astype(str)[:, None] == STATUSES).argmax(axis=1)
        for name, home in solved.results.items():
            home[rows] = run[name].reshape(-1, *home.shape[1:])


def load_sweep(folder: str | os.PathLike[str]) -> StoredSweep:
    """Open a finished sweep. It needs nothing but its folder."""
    require_modules("a stored sweep needs", "parquet", "pyarrow")
    folder = Path(folder)
    about = _read_about(folder)
    firsts = range(0, about["count"], about["run_length"])
    if lacking := [_file(folder, n).name for n in firsts if not _file(folder, n).is_file()]:
        raise InputError(
            f"{folder} is not finished: it lacks {listing(lacking, 3)}. Run the same sweep again, "
            "and it goes on from there."
        )
    return StoredSweep(folder, about)


def _file(folder: Path, first: int) -> Path:
    return folder / f"scenarios-{first:010d}.parquet"


def _describe(planned: Sweep) -> dict[str, Any]:
    model, columns = planned.model, planned.columns
    words = [(c.change.parameter, c.change.multiplies, c.stride, c.values.shape) for c in columns]
    masks = [() if column.chosen is None else column.chosen for column in columns]
    inputs = {c.name: varying(model.parameters[c.change.parameter].axes, c.values) for c in columns}
    return {
        "format": FORMAT,
        "count": planned.count,
        "run_length": planned.run_length,
        "labels": model.labels.sets,
        "inputs": {name: list(axes) for name, (axes, _) in inputs.items()},
        "results": {name: list(model.outputs[name].axes) for name in planned.keep},
        "model": model_checksum(model),
        "scenarios": checksum(words, [*masks, *(column.values for column in columns)]),
    }


def _begin(folder: Path, about: dict[str, Any]) -> dict[str, Any]:
    """Start a folder, or return what an earlier start of the same sweep wrote there."""
    if (folder / _ABOUT).is_file():
        earlier = _read_about(folder)
        if changed := [what for key, what in _CHECKED.items() if earlier[key] != about[key]]:
            raise InputError(
                f"{folder} holds a sweep that differs from this one in {' and '.join(changed)}, so "
                "it cannot go on. Run it as it was begun, or choose a new folder."
            )
        return earlier
    if folder.is_file() or any(not file.name.startswith(SCRATCH) for file in folder.glob("*")):
        raise InputError(f"{folder} already exists and holds no sweep. Choose a new folder.")
    with replacing(folder / _ABOUT) as draft:
        draft.write_text(json.dumps(about, ensure_ascii=False, indent=1), encoding="utf-8")
        _flush(draft)
    return about


def _read_about(folder: Path) -> dict[str, Any]:
    file = folder / _ABOUT
    try:
        about = json.loads(file.read_text(encoding="utf-8-sig"))
        if about["format"] != FORMAT:
            raise InputError(f"{file} has format {about['format']}. Upgrade scge-jax to read it.")
        counts = about["count"], about["run_length"]
        tables = about["labels"], about["inputs"], about["results"]
        if not all(type(n) is int and n > 0 for n in counts) or not about.keys() >= _CHECKED.keys():
            raise ValueError
        if not all(isinstance(names, list) for table in tables for names in table.values()):
            raise ValueError
    except InputError:
        raise
    except OSError:
        raise InputError(f"{folder} holds no sweep: it has no {_ABOUT}.") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{file} is damaged. Restore it, or sweep into a new folder.") from None
    return about


def _write(folder: Path, planned: Sweep, rows: slice, solved: Solved) -> None:
    """An array's cells stand in one column, as a list in the order of its axes."""
    import pyarrow
    import pyarrow.parquet

    columns: dict[str, Any] = {"scenario": np.arange(rows.start, rows.stop)}
    columns |= {"status": STATUSES[solved.codes], "residual": solved.residual}
    inputs = {column.name: column.at(rows) for column in planned.columns}
    for name, values in (inputs | solved.results).items():
        flat, size = np.ravel(values), values[0].size
        columns[name] = flat if size == 1 else pyarrow.FixedSizeListArray.from_arrays(flat, size)
    with replacing(_file(folder, rows.start)) as draft:
        settings = {"use_dictionary": ["status"], "write_page_checksum": True}
        pyarrow.parquet.write_table(pyarrow.table(columns), draft, **settings)
        _flush(draft)


def _flush(file: Path) -> None:
    """A file that has its name must be whole, even after the machine has lost power."""
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())
