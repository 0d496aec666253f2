"""A sweep in a folder: a Parquet file for each run of scenarios, written as it is solved."""

import itertools
import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scge_jax.analysis.batch import STATUSES, is_up, scenario_dataset
from scge_jax.analysis.chunks import Solved
from scge_jax.analysis.scenarios import check_size
from scge_jax.analysis.sweep import Sweep
from scge_jax.core.change import Change
from scge_jax.core.model import Model
from scge_jax.errors import InputError, note, note_flag, require_modules, unknown
from scge_jax.io.atomic import require_space, require_writable
from scge_jax.io.sweep_files import SweepFiles, begin, open_files

if TYPE_CHECKING:
    import xarray

_LEAST_SHARE = 0.8
"""Of the first file's size, which the others are taken to need at least."""


@dataclass(frozen=True, eq=False, repr=False)
class StoredSweep:
    """A finished sweep, which stays on disk until it is asked for."""

    folder: Path
    _files: SweepFiles

    @property
    def failed(self) -> int:
        """The number of scenarios that were not solved."""
        return sum(int(np.sum(r["status"] != "converged")) for r in self._files.read(["status"]))

    def to_dataset(
        self, keep: str | Sequence[str] | None = None, scenarios: slice = slice(None)
    ) -> "xarray.Dataset":
        """Return some results of some scenarios, as `Batch.to_dataset` does. The default is all."""
        about, labels = self._files.about, self._files.labels
        inputs, results = about["inputs"], about["results"]
        kept = list(results) if keep is None else [keep] if isinstance(keep, str) else list(keep)
        for name in (name for name in kept if name not in results):
            raise InputError(f"{self.folder}: {unknown('result', name, results)}")
        if not isinstance(scenarios, slice) or not (chosen := range(len(self))[scenarios]):
            raise InputError(f"scenarios must be a slice within the {len(self):,}, as slice(0, 9).")
        axes = inputs | {n: results[n] for n in kept}
        check_size(len(chosen), sum(self._files.widths[name] for name in axes))
        found = self._gathered([*axes, "status", "residual"], chosen)

        def shaped(names: Any) -> dict[str, Any]:
            return {
                n: (tuple(axes[n]), found[n].reshape(-1, *labels.shape(axes[n]))) for n in names
            }

        ending = found["status"].astype(str), found["residual"]
        dataset = scenario_dataset(labels, shaped(inputs), shaped(kept), *ending)
        if "numeraire" in about:
            dataset.attrs["numeraire"] = about["numeraire"]
        return dataset.assign_coords(scenario=np.array(chosen))

    def _gathered(self, names: list[str], chosen: range) -> dict[str, np.ndarray]:
        found: dict[str, np.ndarray] = {}
        low, high = sorted((chosen[0], chosen[-1]))
        length = self._files.firsts.step
        for run in self._files.read(names, range(low - low % length, high + 1, length)):
            place, left = np.divmod(run["scenario"] - chosen.start, chosen.step)
            wanted = (left == 0) & (place >= 0) & (place < len(chosen))
            for name in names:
                if name not in found:
                    found[name] = np.empty((len(chosen), *run[name].shape[1:]), run[name].dtype)
                found[name][place[wanted]] = run[name][wanted]
        return found

    def __len__(self) -> int:
        return self._files.firsts.stop

    def __repr__(self) -> str:
        results = ", ".join(self._files.about["results"])
        return f"<StoredSweep ({len(self):,} scenarios) with {results}>"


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
    files = begin(folder, planned)
    planned.run_length, planned.chunk = files.firsts.step, min(planned.chunk, files.firsts.step)
    files.verify(planned.columns)
    if runs := [files.rows(first) for first in files.lacking()]:
        require_writable(folder)
        planned.run(runs, _writer(files, planned, len(runs)), scheduler, progress)
    flags = [name for name in planned.model.flags() if name in files.about["results"]]
    stored, counts = StoredSweep(folder, files), Counter[str]()
    for run in files.read(["status", *flags]):
        counts["status"] += np.sum(run["status"] != "converged")
        for name in flags:
            counts[name] += is_up(run[name]).sum()
    for name, count in (+counts).items():
        some = f"{count:,} of {len(stored):,} scenarios"
        if name == "status":
            note(f"{some} were not solved, and their results are NaN.")
        else:
            note_flag(name, f"{some} have {name} at 1.")
    return stored


def read_into(stored: StoredSweep, solved: Solved) -> None:
    """Fill arrays for some results of all the scenarios. A flag that was not stored is NaN."""
    held = [name for name in solved.results if name in stored._files.about["results"]]
    for name in solved.results.keys() - held:
        solved.results[name].fill(np.nan)
    for run in stored._files.read(["status", "residual", *held]):
        rows = run["scenario"]
        solved.residual[rows] = run["residual"]
        solved.codes[rows] = (run["status"].astype(str)[:, None] == STATUSES).argmax(axis=1)
        for name in held:
            home = solved.results[name]
            home[rows] = run[name].reshape(-1, *home.shape[1:])


def load_sweep(folder: str | os.PathLike[str]) -> StoredSweep:
    """Open a finished sweep. It needs nothing but its folder."""
    require_modules("a stored sweep needs", "parquet", "pyarrow")
    folder = Path(folder)
    files = open_files(folder)
    if lacking := [files.path(first).name for first in itertools.islice(files.lacking(), 4)]:
        names = ", ".join(lacking[:3]) + " and more" * (len(lacking) > 3)
        raise InputError(
            f"{folder} is not finished: it lacks {names}. Run the same sweep again, and it goes on "
            "from there."
        )
    files.verify()
    return StoredSweep(folder, files)


def _writer(files: SweepFiles, planned: Sweep, runs: int) -> Callable[[slice, Solved], None]:
    """Return what writes each run. The first file's size shows whether the disk holds the rest."""
    written = itertools.count()

    def write(rows: slice, solved: Solved) -> None:
        ending = {"status": STATUSES[solved.codes], "residual": solved.residual}
        numbers = {"scenario": np.arange(rows.start, rows.stop)}
        inputs = {column.name: column.at(rows) for column in planned.columns}
        files.write(rows.start, numbers | ending | inputs | solved.results)
        if next(written) == 0:
            size = _LEAST_SHARE * files.path(rows.start).stat().st_size * (runs - 1)
            remedy = "Free some space and run the sweep again, or keep fewer results."
            require_space(files.folder, size, remedy)

    return write
