"""Every peer's solves: tuned to the scenarios of a race, or in one general setting."""

import contextlib
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

import scge_jax as scge
from benchmarks import ipopt, jax_peers, numpy_ando_meng, numpy_applied
from benchmarks.jax_peers import FIXED_POINT, GAUSS_NEWTON
from benchmarks.methods import DAMPINGS, DENSE, METHODS, Baseline, Form, NotSolved, quietly
from benchmarks.timing import once, screen

IN_JAX = (FIXED_POINT, GAUSS_NEWTON)
NAMES = (*METHODS, ipopt.NAME, *IN_JAX)

_LARGEST_FACTORISED = 1000
"""Unknowns. Beyond, one factorisation outlasts a fixed point's solve, and cannot be stopped."""
_PATIENCE, _LONG_PATIENCE = 0.3, 4.0
"""Seconds that any method gets, and that IPOPT and the peers in JAX get."""

_QUICK = 0.15
"""Seconds of a solve up to which all of a method's forms and settings can be afforded."""
_PREPARED: dict[tuple, float] = {}

_start = jax.jit(lambda model: model.start())


class Peer(NamedTuple):
    """A peer in its best setting."""

    solve: Callable[[float], list[dict]] | None
    """From a deadline to each scenario's results. None if it has no time."""
    seconds: float | str
    """Or why it has none."""
    setting: tuple = ()
    """The form, and the method or the damping."""
    preparing: float = 0.0
    """Seconds of compiling or building."""


def baseline_of(model: scge.AndoMeng | scge.Applied, general: bool = False) -> Baseline:
    """Return the model's equations in NumPy, at our cold start."""
    if isinstance(model, scge.AndoMeng):
        return numpy_ando_meng.AndoMeng(model, _start(model), general)
    return numpy_applied.Applied(model, general)


def root_of(baseline: Baseline) -> np.ndarray:
    """Return a baseline's unknowns in equilibrium."""
    return baseline.root(baseline.FORMS[0], METHODS["accelerated fixed point"][0])


def in_turn(solves: list[Callable]) -> Callable[[float], list[dict]]:
    """Join the solves of several scenarios, under one deadline."""
    return lambda deadline: [solve(deadline) for solve in solves]


def _fastest_linear_solve(baseline: numpy_ando_meng.AndoMeng) -> str:
    root_of(baseline)
    jobs = {
        name: [lambda _, solve=solve: baseline.results(solve, baseline.sales_start)]
        for name, solve in numpy_ando_meng.LINEAR_SOLVES.items()
        if name != "LU" or baseline.sales_start.size <= _LARGEST_FACTORISED
    }
    times = {name: seconds for name, (run, seconds) in screen(jobs).items() if run}
    return min(times, key=times.get)


def _search(solver: Callable, forms, settings, patience: float, best: float) -> Peer:
    """Try every pair of a form and a setting, or for a slow method only those of its best form."""

    def fastest(choices):
        runs = {solver(*choice): choice for choice in choices}
        run, seconds = screen({"": list(runs)}, patience, best)[""]
        return Peer(run, seconds, runs.get(run, ()))

    if len(forms) > 1 and len(settings) > 1:
        found = fastest([(form, settings[0]) for form in forms])
        if not found.solve or found.seconds > min(3 * best, _QUICK):
            forms = found.setting[:1] or forms[:1]
    return fastest([(form, setting) for form in forms for setting in settings])


def _first_time(prepare: Callable, baseline: Baseline, *program: str) -> float:
    """Compile or build a program, and return what that took when its shape was first seen."""
    return _PREPARED.setdefault((type(baseline), baseline.start.size, *program), once(prepare))


def in_numpy(
    scenarios: list[Baseline], methods: dict = METHODS, patience: float = _PATIENCE
) -> dict[str, Peer]:
    """Return each method in NumPy or scipy, in its fastest setting."""

    def solver(form, method):
        return in_turn([partial(scenario.solve, form, method) for scenario in scenarios])

    first, found, best = scenarios[0], {}, np.inf
    if isinstance(first, numpy_ando_meng.AndoMeng):
        linear_solve = _fastest_linear_solve(first)
        for scenario in scenarios:
            scenario.linear_solve = linear_solve
    for name, settings in methods.items():
        if name in DENSE and first.start.size > _LARGEST_FACTORISED:
            found[name] = Peer(None, "too large")
            continue
        forms = first.FORMS[:1] if name in DENSE else first.FORMS
        found[name] = peer = _search(solver, forms, settings, patience, best)
        best = min(best, peer.seconds if peer.solve else np.inf)
    return found


def _in_jax(scenarios: list[Baseline]) -> dict[str, Peer]:
    def solver(name, form, damping):
        return in_turn([jax_peers.solver(name, each, form, damping) for each in scenarios])

    first, found, best = scenarios[0], {}, np.inf
    plans = {FIXED_POINT: (first.FORMS, DAMPINGS), GAUSS_NEWTON: ([Form("residual")], [1.0])}
    for name, (forms, dampings) in plans.items():
        compiling = {
            gaps: _first_time(partial(jax_peers.prepare, name, first, gaps), first, name, gaps)
            for gaps in {form.gaps for form in forms}
        }
        peer = _search(partial(solver, name), forms, dampings, _LONG_PATIENCE, best)
        found[name] = peer._replace(preparing=compiling[(peer.setting or forms)[0].gaps])
        best = peer.seconds if peer.solve else np.inf
    return found


def _by_ipopt(scenarios: list[Baseline]) -> Peer:
    if scenarios[0].start.size > _LARGEST_FACTORISED:
        return Peer(None, "too large")
    building = _first_time(partial(ipopt.solver, scenarios[0]), scenarios[0], ipopt.NAME)
    solves = [in_turn([ipopt.solver(scenario) for scenario in scenarios])]
    return Peer(*screen({"": solves}, _LONG_PATIENCE, 0.0)[""], (), building)


def tuned(scenarios: list[Baseline], on_device: list[Baseline]) -> dict[str, Peer]:
    """Return every peer in the setting that solves all these scenarios fastest, one by one.

    `on_device` holds the same scenarios, as `jax_peers.in_jax` returns them.
    """
    return in_numpy(scenarios) | {ipopt.NAME: _by_ipopt(scenarios)} | _in_jax(on_device)


def contenders(
    model: scge.AndoMeng | scge.Applied,
) -> dict[str, Callable[[float], dict[str, np.ndarray] | None]]:
    """Return some peers' cold solves, each a function of a time limit in seconds.

    A solve returns the results, or None if it did not converge. It neither raises nor warns. All
    compiling and building is done here, the first time that a shape is seen.
    """
    with quietly():
        baseline = baseline_of(model, general=True)
        equations, form = jax_peers.in_jax(baseline), baseline.FORMS[0]
        jax_peers.prepare(GAUSS_NEWTON, equations, "residual")
        by_numpy = partial(partial, baseline.solve, form)
        solves = {
            "fixed point": [
                by_numpy(METHODS["fixed point"][DAMPINGS.index(d)]) for d in (0.7, 0.4)
            ],
            "accelerated fixed point": [by_numpy(METHODS["accelerated fixed point"][0])],
            "df-sane": [by_numpy(METHODS["df-sane"][0])],
            "hybr": [by_numpy(METHODS["hybr"][0])],
            ipopt.NAME: [ipopt.solver(baseline)],
            GAUSS_NEWTON: [jax_peers.solver(GAUSS_NEWTON, equations, Form("residual"))],
        }
    return {name: partial(_within, settings) for name, settings in solves.items()}


def _within(settings: list[Callable], seconds: float) -> dict[str, np.ndarray] | None:
    """Try each setting in turn, with an equal part of the time that is left."""
    end = time.perf_counter() + min(seconds, 1e9)
    for left, solve in zip(range(len(settings), 0, -1), settings, strict=True):
        now = time.perf_counter()
        with quietly(), contextlib.suppress(NotSolved):
            results = {name: np.array(v) for name, v in solve(now + (end - now) / left).items()}
            if all(np.isfinite(value).all() for value in results.values()):
                return results
    return None
