"""Solve thousands of hard random models with the default settings, and check every answer.

python -m benchmarks.stress [--cases 5010] [--peers 300]
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

import scge_jax as scge
from benchmarks import hard_cases
from benchmarks.reference import assert_ando_meng_equilibrium, assert_applied_equilibrium
from benchmarks.tables import header, row
from scge_jax.errors import without_notes

SOLVED, FAILED, WRONG = "solved", "failed", "wrong"
TARGET = 0.999

_ACCURACY = 1e-6
"""Of every equation in NumPy, relatively. At σ = 50 a gap of 1e-10 in a price grows on its way."""
_PEER_SECONDS = 1.0


class Trial(NamedTuple):
    """How one case ended."""

    seed: int
    family: str
    shock: str
    verdict: str
    reason: str


def flaw(model: scge.Model, results: dict) -> str:
    """Return the equation that these results break, by the model written again in NumPy."""
    check = assert_applied_equilibrium if model.kind == "applied" else assert_ando_meng_equilibrium
    try:
        with np.errstate(all="ignore"):
            if not all(np.isfinite(value).all() for value in results.values()):
                return "a result is not finite"
            check(model, results, _ACCURACY)
    except AssertionError as error:
        return " ".join(str(error).split())[:200]
    return ""


def trial(seed: int, solve: Callable = scge.solve) -> Trial:
    """Solve one case, and judge the answer."""
    case = hard_cases.case(seed)
    try:
        with without_notes():
            reason = flaw(case.model, solve(case.model).results)
    except scge.SolveError as error:
        return Trial(seed, case.family, case.shock, FAILED, str(error))
    return Trial(seed, case.family, case.shock, WRONG if reason else SOLVED, reason)


def peers_converged(seeds: Iterable[int]) -> dict[str, Counter]:
    """Count, by shock, the cases in which each peer meets its tolerance. They are not checked."""
    from benchmarks.peers import contenders

    counts: dict[str, Counter] = {}
    for case in map(hard_cases.case, seeds):
        found = {name: run(_PEER_SECONDS) for name, run in contenders(case.model).items()}
        converged = {name: results is not None for name, results in found.items()}
        for name, success in (converged | {"any of these": any(converged.values())}).items():
            counts.setdefault(name, Counter())[case.shock] += success
    return counts


def _summary(name: str, trials: list[Trial]) -> list[object]:
    count = Counter(each.verdict for each in trials)
    return [name, *(f"{n:,}" for n in (len(trials), count[SOLVED], count[FAILED], count[WRONG]))]


def main() -> int:
    """Print the tables of docs/convergence.md. The exit status is 1 if the target is missed."""
    parser = argparse.ArgumentParser("python -m benchmarks.stress", None, __doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=5010, help="how many models to solve")
    parser.add_argument("--peers", type=int, default=300, help="how many of them the peers get too")
    options = parser.parse_args()
    trials = [trial(seed) for seed in range(options.cases)]
    groups: dict[str, list[Trial]] = {}
    for each in trials:
        groups.setdefault(each.family, []).append(each)
    header("Models", "Cases", "Solved", "Failed", "Wrong")
    for group in (*groups.items(), ("All", trials)):
        row(*_summary(*group))
    for each in (each for each in trials if each.verdict != SOLVED):
        print(f"\nSeed {each.seed} ({each.family}, {each.shock}) {each.verdict}: {each.reason}")
    count = Counter(each.verdict for each in trials)
    met = count[SOLVED] >= TARGET * len(trials) and not count[WRONG]
    print(f"\nAt least {TARGET:.1%} solved, and none wrong: {'met' if met else '**missed**'}")

    if shared := trials[: options.peers]:
        sizes = Counter(each.shock for each in shared)
        counts = {"scge-jax": Counter(each.shock for each in shared if each.verdict == SOLVED)}
        counts |= peers_converged(each.seed for each in shared)
        header(f"Converged, of the first {len(shared):,}", *sizes, "all")
        for name, own in counts.items():
            rates = [*(own[shock] / sizes[shock] for shock in sizes), own.total() / len(shared)]
            row(name, *(f"{rate:.0%}" for rate in rates))
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
