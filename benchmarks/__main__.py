"""Time scge-jax against NumPy and scipy, and print the tables of docs/benchmarks.md.

python -m benchmarks [--nafta PATH/TO/caliendo-parro-2015] [--tntp PATH/TO/tntp]
"""

import argparse
import os
import platform
import sys
from pathlib import Path

import jax
import numpy as np
import scipy

import scge_jax as scge
from benchmarks import cases, estimation, homogeneous, importing, races, ranking
from benchmarks.methods import METHODS
from experiments import caliendo_parro
from scge_jax.analysis.equilibrium import attempt

_SIZES = ((3, 2), (10, 8), (47, 30), (200, 40))
_PAPER = "Ando-Meng 3×2, the paper's case 9"
_PARTS = ("solve", "sweep", "gradient", "memory", "estimation", "homogeneous", "import", "ranking")


def _time(seconds: float | str) -> str:
    if isinstance(seconds, str):
        return seconds
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size or unit == "µs":
            return f"{seconds / size:.3g} {unit}"


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _header(*cells: str) -> None:
    print()
    _row(*cells)
    print("|" + "---|" * len(cells))


def _verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def main() -> None:
    """Run the benchmarks."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description=__doc__.splitlines()[0]
    )
    parser.add_argument("--nafta", type=Path, help="the folder with Caliendo and Parro's data")
    parser.add_argument("--tntp", type=Path, help="the folder with the Chicago-Sketch network")
    parser.add_argument("--rounds", type=int, default=15, help="turns that each rival gets")
    parser.add_argument("--only", choices=_PARTS, action="append", help="run only these parts")
    options = parser.parse_args()
    parts, rounds = options.only or _PARTS, options.rounds
    print(
        f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}, "
        f"JAX {jax.__version__}, NumPy {np.__version__}, scipy {scipy.__version__}"
    )
    models = {_PAPER: scge.load("ando-meng-9")}
    models |= {f"Ando-Meng {r}×{g}": cases.ando_meng(r, g) for r, g in _SIZES}
    if options.nafta:
        models["NAFTA 31×40"] = caliendo_parro.load(options.nafta).nafta
    else:
        print("NAFTA is left out: give its data with --nafta.", file=sys.stderr)

    entries = []
    for name, model in models.items() if "solve" in parts else ():
        entries.append(
            (name, races.nafta if model.kind == "applied" else races.ando_meng, (model,), 5)
        )
    if "sweep" in parts:
        arguments = (models[_PAPER], 10_000)
        entries.append(("Sweep of 10,000 at 3×2, each", races.sweep, arguments, 200))
    if entries:
        _print_races(entries, rounds)
    if "solve" in parts:
        _header("Our work", "Evaluations", "Jacobian products")
        for name, model in models.items():
            report = attempt(model)[1]
            _row(name, int(report.steps), int(report.products) or "LU")
    if "gradient" in parts:
        _print_gradients(models, rounds)
    if "memory" in parts:
        peak = races.peak_memory(*_SIZES[-1]) / 2**30
        _header("Work", "Peak memory", "Target")
        _row("Solve and gradient at 200×40", f"{peak:.2f} GiB", _verdict("2 GiB", peak < 2))
    if "estimation" in parts:
        _print_estimation(min(rounds, 5))
    if "homogeneous" in parts:
        _print_homogeneous(min(rounds, 5))
    if "import" in parts:
        _header("Import of 50×56 from", "File", "Time", "Peak memory", "Target")
        for kind, run in importing.measure().items():
            file, peak = (f"{size / 2**20:.0f} MiB" for size in (run.file_bytes, run.peak_bytes))
            _row(kind, file, _time(run.seconds), peak, _verdict("1 GiB", run.peak_bytes < 2**30))
    if "ranking" in parts and options.tntp:
        _print_ranking(options.tntp, min(rounds, 5))
    elif "ranking" in parts:
        print("Ranking links is left out: give its data with --tntp.", file=sys.stderr)


def _print_ranking(data: Path, rounds: int) -> None:
    race = ranking.race(data, rounds)
    ratio = race.resolving / race.whole
    _header("Returns on Chicago's links", "Time", "Ratio", "Target")
    _row("The base equilibria alone", _time(race.base), "", "")
    _row(f"`rank_links` (first call: {_time(race.first_call)})", _time(race.whole), "", "")
    title = f"Re-solving for {race.links:,} links (within {race.gap:.0e})"
    _row(title, _time(race.resolving), f"{ratio:.0f}×", _verdict("300×", ratio >= 300))


def _print_homogeneous(rounds: int) -> None:
    _header("Homogeneous goods", "scge-jax", *homogeneous.METHODS, "First call")
    for regions, goods in ((3, 3), (10, 5), (30, 5)):
        race = homogeneous.race(regions, goods, rounds)
        rivals = [
            _time(seconds) + ("" if isinstance(seconds, str) else f" ({seconds / race.ours:.1f}×)")
            for seconds in race.methods.values()
        ]
        _row(f"{regions}×{goods}", _time(race.ours), *rivals, _time(race.first_call))


def _print_estimation(rounds: int) -> None:
    race = estimation.race(47, 30, rounds)
    _header("30 elasticities at 47×30", "Time", "Ratio", "Target")
    _row(f"scge-jax (first call: {_time(race.first_call)})", _time(race.ours), "", "")
    for name, seconds in race.methods.items():
        ratio = np.nan if isinstance(seconds, str) else seconds / race.ours
        verdict = _verdict("30×", ratio >= 30) if name == race.winner else ""
        _row(name, _time(seconds), f"{ratio:.1f}×", verdict)


def _print_races(entries: list, rounds: int) -> None:
    _header("Work", "scge-jax", "Fastest baseline", "Ratio", "Target", "First call")
    finished = {}
    for name, run, arguments, target in entries:
        race = finished[name] = run(*arguments, rounds)
        ratio, baseline = race.baseline / race.ours, f"{_time(race.baseline)} ({race.winner})"
        verdict = _verdict(f"{target}×", ratio >= target)
        _row(name, _time(race.ours), baseline, f"{ratio:.1f}×", verdict, _time(race.first_call))
    _header("Baselines", *METHODS)
    for name, race in finished.items():
        _row(name, *(_time(race.methods[method]) for method in METHODS))


def _print_gradients(models: dict, rounds: int) -> None:
    _header("Gradient to all transport costs", "Time", "In solves", "Target", "First call")
    for name, model in models.items():
        applied = model.kind == "applied"
        names = ("iceberg", "real_income") if applied else ("transport_cost", "income")
        solve, gradient, first_call = races.gradient(model, *names, rounds)
        verdict = _verdict("3", gradient <= 3 * solve)
        _row(name, _time(gradient), f"{gradient / solve:.1f}", verdict, _time(first_call))


if __name__ == "__main__":
    main()
