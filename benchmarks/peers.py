"""Every peer's solve of one model: tuned to that model for a race, or in one general setting."""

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

_LARGEST_DENSE = 1500
"""Unknowns, for a method that factorises the whole Jacobian."""
_MOST_IPOPT_CELLS = 100_000
_PATIENCE, _LONG_PATIENCE = 0.3, 3.0
"""Seconds that any method gets, and that IPOPT and the peers in JAX get."""

_start = jax.jit(lambda model: model.start())


class Peer(NamedTuple):
    """A peer in its best setting."""

    solve: Callable[[float], dict] | None
    """From a deadline to the results. None if it has no time."""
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


def _choose_linear_solve(baseline: numpy_ando_meng.AndoMeng, price: np.ndarray) -> None:
    baseline.residual(np.log(price).T.ravel())
    jobs = {
        name: [lambda _, solve=solve: baseline.results(solve, baseline.sales_start)]
        for name, solve in numpy_ando_meng.LINEAR_SOLVES.items()
        if name != "LU" or baseline.sales_start.size <= _LARGEST_DENSE
    }
    times = {name: seconds for name, (run, seconds) in screen(jobs).items() if run}
    baseline.linear_solve = min(times, key=times.get)


def _search(solver: Callable, forms, settings, patience: float, best: float) -> Peer:
    """Find the best form at the first setting that works, and then that form's best setting."""

    def fastest(choices):
        runs = {solver(*choice): choice for choice in choices}
        run, seconds = screen({"": list(runs)}, patience, best)[""]
        return Peer(run, seconds, runs.get(run, ()))

    if len(forms) > 1 and len(settings) > 1:
        found = fastest([(form, settings[0]) for form in forms])
        forms = found.setting[:1] or forms[:1]
    return fastest([(form, setting) for form in forms for setting in settings])


def in_numpy(baseline: Baseline, price: np.ndarray) -> dict[str, Peer]:
    """Tune each NumPy and scipy method. `price` is the answer, at which linear solves are tried."""
    if isinstance(baseline, numpy_ando_meng.AndoMeng):
        _choose_linear_solve(baseline, price)
    found, best = {}, np.inf
    for name, settings in METHODS.items():
        if name in DENSE and baseline.start.size > _LARGEST_DENSE:
            found[name] = Peer(None, "too large")
            continue
        forms = baseline.FORMS[:1] if name in DENSE else baseline.FORMS
        solver = partial(partial, baseline.solve)
        found[name] = peer = _search(solver, forms, settings, _PATIENCE, best)
        best = min(best, peer.seconds if peer.solve else np.inf)
    return found


def in_jax(baseline: Baseline) -> dict[str, Peer]:
    """Compile and tune the peers in JAX. The baseline must not have been run."""
    equations, found, best = jax_peers.in_jax(baseline), {}, np.inf
    plans = {FIXED_POINT: (baseline.FORMS, DAMPINGS), GAUSS_NEWTON: ([Form("residual")], [1.0])}
    for name, (forms, dampings) in plans.items():
        solver = partial(jax_peers.solver, name, equations)
        compiling = {
            gaps: once(partial(jax_peers.prepare, name, equations, gaps))
            for gaps in {form.gaps for form in forms}
        }
        peer = _search(solver, forms, dampings, _LONG_PATIENCE, best)
        found[name] = peer._replace(preparing=compiling[(peer.setting or forms)[0].gaps])
        best = peer.seconds if peer.solve else np.inf
    return found


def by_ipopt(baseline: Baseline, cells: int) -> Peer:
    """Build IPOPT's problem and try it."""
    if cells > _MOST_IPOPT_CELLS:
        return Peer(None, "too large")
    building = once(partial(ipopt.solver, baseline))
    solve, seconds = screen({"": [ipopt.solver(baseline)]}, _LONG_PATIENCE, 0.0)[""]
    return Peer(solve, seconds, (), building)


def tuned(model: scge.AndoMeng | scge.Applied, price: np.ndarray) -> dict[str, Peer]:
    """Return every peer in the setting that is fastest on this model."""
    baseline = baseline_of(model)
    found = in_jax(baseline) | in_numpy(baseline, price)
    found[ipopt.NAME] = by_ipopt(baseline, price.size * len(price))
    return {name: found[name] for name in NAMES}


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
