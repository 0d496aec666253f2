"""The parts of the benchmarks. Each runs alone, and prints its tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from benchmarks import (
    estimation,
    homogeneous,
    importing,
    limits,
    one_sector,
    peers,
    plot,
    races,
    ranking,
    scale,
    startup,
    suite,
    sweeps,
)
from benchmarks.memory import in_new_process
from benchmarks.tables import figure, header, memory, row, time, verdict
from experiments import synthetic

_SWEEPS = {suite.PAPER: (10_000, 100, 1000), "Ando-Meng 47×30": (1000, 10, 40)}
_SWEEPS |= {suite.NAFTA: (1000, 10, 40)}
"""The scenarios, the peers' sample of them, and the target."""
_GROWTH = (
    ("Applied with freight", synthetic.applied, (95, 300), 30),
    ("Applied with freight", synthetic.applied, (949, 3000), 1),
    ("Ando-Meng", synthetic.ando_meng, (63, 200), 40),
)
"""The second number of regions has ten times the trade cells of the first."""


@dataclass
class Run:
    """What the command line asked for."""

    folders: Mapping[str, Path]
    rounds: int
    plot: Path | None = None
    model: str = ""
    """Keeps the models that have it in their names."""

    @cached_property
    def models(self) -> dict[str, Callable]:
        """A builder of each model."""
        return {n: build for n, build in suite.models(self.folders).items() if self.model in n}

    @property
    def few_rounds(self) -> int:
        """For work that takes seconds."""
        return min(self.rounds, 5)


def _against(race: races.Race, in_jax: bool, target: float) -> list[str]:
    if (peer := race.fastest(in_jax)) is None:
        return ["none solves it", "", ""]
    ratio = race.peers[peer] / race.ours
    met = verdict(f"{target:,}×", ratio >= target)
    return [f"{time(race.peers[peer])}, {peer}", f"{figure(ratio)}×", met]


def _print_races(title: str, entries: Iterable[tuple[str, races.Race, int]]) -> dict:
    columns = "Ratio", "Target"
    header(title, races.OURS, "Fastest outside JAX", *columns, "Fastest in JAX", *columns)
    finished = {}
    for name, race, target in entries:
        row(name, time(race.ours), *_against(race, False, target), *_against(race, True, 2))
        finished[name] = race

    built = ("IPOPT", *peers.IN_JAX)
    header("Compiling", "Our first call", "Repaid after solves", *built, "Largest gap in results")
    for name, race in finished.items():
        repaid = race.solves_to_repay()
        theirs = (time(race.preparing[peer] or "") for peer in built)
        repaid = f"{repaid:,}" if repaid else "never"
        row(name, time(race.first_call), repaid, *theirs, f"{race.gap:.0e}")
    header("Every peer", *peers.NAMES)
    for name, race in finished.items():
        row(name, *(time(race.peers[peer]) for peer in peers.NAMES))
    return finished


def _solve(run: Run) -> None:
    entries = ((n, races.one_solve(build(), run.rounds), 20) for n, build in run.models.items())
    finished, families = _print_races("One solve", entries), {}
    for name in (name for name in finished if name != suite.PAPER):
        family = "Ando-Meng" if name.startswith("Ando-Meng") else "Argentina, NAFTA and Brazil"
        families.setdefault(family, {})[suite.trade_cells(run.models[name]())] = finished[name]
    if run.plot:
        plot.draw(families, run.plot)


def _gegravity(run: Run) -> None:
    if not suite.has(run.folders, "gravity"):
        return
    race = one_sector.race(run.folders["gravity"], run.rounds)
    header("One sector, 69 countries", "Time", "Ratio", "Target")
    row(f"scge-jax (first call: {time(race.first_call)})", time(race.ours), "", "")
    for title, seconds in (
        (f"gegravity's `simulate` (prices within {race.gap:.0e})", race.simulating),
        ("Its root finding alone", race.root_finding),
    ):
        ratio = seconds / race.ours
        row(title, time(seconds), f"{figure(ratio)}×", verdict("20×", ratio >= 20))


def _sweep(run: Run) -> None:
    entries = (
        (
            f"{name}: {count:,} scenarios, the peers a sample of {sample}",
            sweeps.race(
                run.models[name](), count, sample, min(run.rounds, 9 if sample > 10 else 3)
            ),
            target,
        )
        for name, (count, sample, target) in _SWEEPS.items()
        if name in run.models
    )
    _print_races("A sweep, for each scenario", entries)


def _gradient(run: Run) -> None:
    header("Gradient to all transport costs", "Solve", "Both", "In solves", "Target", "First call")
    for name, build in run.models.items():
        solve, both, first_call = races.gradient(build(), run.rounds)
        met = verdict("2", both <= 2 * solve)
        row(name, time(solve), time(both), f"{both / solve:.2f}", met, time(first_call))


def _limit(run: Run) -> None:
    columns = "Solve", "Residual", "Solve in residuals", "Steps", "Jacobian products"
    header("Distance to the limit", *columns, "Arrays", "One pass", "Residual in passes")
    for name, build in run.models.items():
        solve, residual, one_pass, size, steps, products = limits.measure(build(), run.few_rounds)
        work = time(solve), time(residual), figure(solve / residual), steps, products
        row(name, *work, memory(size), time(one_pass), figure(residual / one_pass))


def _scale(run: Run) -> None:
    columns = "Solve", "First call", "Memory added", "Solve and gradient", "Peak memory"
    header("In a new process", "Trade cells", *columns, "Target")
    pairs = {}
    for kind, build, sizes, sectors in _GROWTH:
        pair = pairs[f"{kind}, {sizes[0]:,}×{sectors} to {sizes[1]:,}×{sectors}"] = []
        for regions, large in zip(sizes, (False, True), strict=True):
            found = in_new_process(scale.solve, build, regions, sectors, large, run.few_rounds)
            solved = time(found.seconds), time(found.first_call), memory(found.added_bytes)
            both = time(found.gradient.with_gradient) if large else ""
            met = verdict("4 GiB", found.peak_bytes < 2**32) if large else ""
            title = f"{kind} {regions:,}×{sectors}"
            row(title, f"{found.cells:,}", *solved, both, memory(found.peak_bytes), met)
            pair.append((found.cells, found.seconds, found.added_bytes))
    header("Growth", "Trade cells", "Time", "Memory added", "Target")
    for name, (small, large) in pairs.items():
        cells, *costs = np.divide(large, small)
        met = verdict("12× for 10×", max(costs) <= 1.2 * cells)
        row(name, *(f"{ratio:.1f}×" for ratio in (cells, *costs)), met)


def _million(run: Run) -> None:
    header("A stored sweep at 3×2", "Time, compiling included", "Peak memory", "Target")
    seconds, fewer = in_new_process(scale.stored_sweep, 100_000)
    row("100,000 scenarios", time(seconds), memory(fewer), "")
    seconds, peak = in_new_process(scale.stored_sweep, 1_000_000)
    met = verdict("within 10% of that", peak <= 1.1 * fewer)
    row("1,000,000 scenarios", time(seconds), memory(peak), met)


def _startup(run: Run) -> None:
    found = startup.measure(run.few_rounds)
    ratio, light = found.solve / found.trivial, "jax" not in startup.imported_by("--help")
    header("A whole process", "Time", "Ratio", "Target")
    row("Import JAX and run a trivial jitted call", time(found.trivial), "", "")
    row("`scge solve ando-meng`, the first time", time(found.first_solve), "", "")
    met = verdict("1.5×", ratio <= 1.5)
    row("`scge solve ando-meng`, again", time(found.solve), f"{ratio:.2f}×", met)
    row("`scge --help`", time(found.help), "", verdict("imports no JAX", light))


def _estimation(run: Run) -> None:
    race = estimation.race(47, 30, run.few_rounds)
    header("30 elasticities at 47×30", "Time", "Ratio", "Target")
    row(f"scge-jax (first call: {time(race.first_call)})", time(race.ours), "", "")
    for name, seconds in race.methods.items():
        ratio = np.nan if isinstance(seconds, str) else seconds / race.ours
        met = verdict("30×", ratio >= 30) if name == race.winner else ""
        row(name, time(seconds), f"{ratio:.1f}×", met)


def _homogeneous(run: Run) -> None:
    header("Homogeneous goods", "scge-jax", *homogeneous.METHODS, "First call")
    for regions, goods in ((3, 3), (10, 5), (30, 5)):
        race = homogeneous.race(regions, goods, run.few_rounds)
        rivals = [
            time(seconds) + ("" if isinstance(seconds, str) else f", {seconds / race.ours:.1f}×")
            for seconds in race.methods.values()
        ]
        row(f"{regions}×{goods}", time(race.ours), *rivals, time(race.first_call))


def _import(run: Run) -> None:
    header("Import of 50×56 from", "File", "Time", "Peak memory", "Target")
    for kind, found in importing.measure().items():
        met = verdict("1 GiB", found.peak_bytes < 2**30)
        row(kind, memory(found.file_bytes), time(found.seconds), memory(found.peak_bytes), met)


def _ranking(run: Run) -> None:
    if not suite.has(run.folders, "tntp"):
        return
    race = ranking.race(run.folders["tntp"], run.few_rounds)
    ratio = race.resolving / race.whole
    header("Returns on Chicago's links", "Time", "Ratio", "Target")
    row("The base equilibria alone", time(race.base), "", "")
    row(f"`rank_links` (first call: {time(race.first_call)})", time(race.whole), "", "")
    title = f"Re-solving for {race.links:,} links (within {race.gap:.0e})"
    row(title, time(race.resolving), f"{ratio:.0f}×", verdict("300×", ratio >= 300))


PARTS: dict[str, Callable[[Run], None]] = {
    "solve": _solve,
    "gegravity": _gegravity,
    "sweep": _sweep,
    "gradient": _gradient,
    "limit": _limit,
    "scale": _scale,
    "million": _million,
    "startup": _startup,
    "estimation": _estimation,
    "homogeneous": _homogeneous,
    "import": _import,
    "ranking": _ranking,
}
