"""Each race: scge-jax against the fastest baseline, from the same start, with answers compared."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

import scge_jax as scge
from benchmarks import numpy_ando_meng, numpy_applied
from benchmarks.methods import DENSE, METHODS, find_root, quietly
from benchmarks.timing import once, screen, take_turns

_AGREEMENT = 1e-7
_LARGEST_DENSE = 1500
_SWEEP_SAMPLE = 40


class Race(NamedTuple):
    """Times are in seconds."""

    ours: float
    first_call: float
    baseline: float
    winner: str
    methods: dict[str, float | str]
    """Each method's time in its best setting, or why it has none."""


def _check_agreement(ours, theirs) -> None:
    for name, value in theirs.items():
        scale = np.abs(ours["income"] if name in ("ev", "cv") else value).max()
        gap = np.abs(ours[name] - value).max() / scale
        if not gap <= _AGREEMENT:
            raise AssertionError(f"the baseline's {name} differs from ours by {gap:.1e}")


def _race(ours: Callable, candidates, rounds: int, answer: Callable = dict) -> Race:
    first_call = once(ours)
    screened = screen(candidates)
    solved = sorted((s, name) for name, (run, s) in screened.items() if run is not None)
    finalists = {name: partial(screened[name][0], np.inf) for _, name in solved[:2]}
    times = take_turns({"ours": ours, **finalists}, rounds)
    winner = min(finalists, key=times.get)
    with quietly():
        _check_agreement(answer(ours().results), finalists[winner]())
    methods = {name: times.get(name, seconds) for name, (_, seconds) in screened.items()}
    return Race(times["ours"], first_call, times[winner], winner, methods)


def _candidates(solve: Callable, unknowns: int) -> dict[str, list[Callable]]:
    return {
        name: [partial(solve, method) for method in settings]
        if unknowns <= _LARGEST_DENSE or name not in DENSE
        else []
        for name, settings in METHODS.items()
    }


def _ando_meng_solver(baseline: numpy_ando_meng.AndoMeng, start: np.ndarray) -> Callable:
    """Return a whole solve by a given method, with the fastest linear solve for quantities."""
    log_price, sales = np.split(start, [baseline.sigma.size])

    def solve(method, deadline, linear_solve):
        find_root(method, baseline.residual, log_price, baseline.jacobian, deadline)
        return baseline.results(linear_solve, sales)

    return solve


def _fastest_linear_solve(model: scge.AndoMeng) -> Callable:
    baseline = numpy_ando_meng.AndoMeng(model)
    baseline.residual(np.log(np.asarray(scge.solve(model).price)).T.ravel())
    sales = np.asarray(model.start())[model.sigma.size :]
    jobs = {
        name: partial(baseline.results, linear_solve, sales)
        for name, linear_solve in numpy_ando_meng.LINEAR_SOLVES.items()
        if name != "LU" or sales.size <= _LARGEST_DENSE
    }
    times = take_turns(jobs, 3, 0.03)
    return numpy_ando_meng.LINEAR_SOLVES[min(times, key=times.get)]


def _solver(model) -> Callable:
    """`solve` reads the status, an output of the same program, so it returns when all is done."""
    return lambda: scge.solve(model)


def ando_meng(model: scge.AndoMeng, rounds: int) -> Race:
    """Race one solve. The baseline is handed our start, and we pay for working it out."""
    first_call = once(_solver(model))
    solve = _ando_meng_solver(numpy_ando_meng.AndoMeng(model), np.asarray(model.start()))
    solve = partial(solve, linear_solve=_fastest_linear_solve(model))
    race = _race(_solver(model), _candidates(solve, model.sigma.size), rounds)
    return race._replace(first_call=first_call)


def nafta(model: scge.Applied, rounds: int) -> Race:
    """Race one solve. Each method runs on the equations, and on Gauss-Seidel passes over them."""
    baseline = numpy_applied.Applied(model)

    def solve(equations, method, deadline):
        baseline.shock()
        return baseline.results(find_root(method, equations, baseline.start, None, deadline))

    passes, plain = (
        _candidates(partial(solve, equations), baseline.start.size)
        for equations in (baseline.sweep, baseline.residual)
    )
    return _race(_solver(model), {name: passes[name] + plain[name] for name in METHODS}, rounds)


def sweep(model: scge.AndoMeng, count: int, rounds: int) -> Race:
    """Race a sweep over σ and transport costs, for each scenario. The baseline solves a sample."""
    random = np.random.default_rng(0)
    sigma, scale = random.uniform(1, 8, count), random.uniform(0.5, 2, count)
    base, prices = scge.solve(model), model.sigma.size
    sales = np.column_stack([base.price * base.output, base.transport_sales]).ravel()
    shift = np.log(np.asarray(base.price)).T.ravel() - np.asarray(model.start())[:prices]
    linear_solve, solvers = _fastest_linear_solve(model), []
    for n in range(_SWEEP_SAMPLE):
        scenario = model.replace(sigma=sigma[n], transport_cost=scale[n] * model.transport_cost)
        start = np.r_[np.asarray(scenario.start())[:prices] + shift, sales / sales.sum()]
        solvers.append(_ando_meng_solver(numpy_ando_meng.AndoMeng(scenario), start))

    def theirs(method, deadline):
        found = [solve(method, deadline, linear_solve) for solve in solvers]
        return {"income": np.stack([results["income"] for results in found])}

    def ours():
        batch = scge.sweep(
            model, scge.Change("transport_cost", times=scale), sigma=sigma, progress=False
        )
        assert batch.converged.all()
        return batch

    def sample(results):
        return {"income": results["income"][:_SWEEP_SAMPLE]}

    race = _race(ours, _candidates(theirs, prices), rounds, sample)
    methods = {n: s if isinstance(s, str) else s / _SWEEP_SAMPLE for n, s in race.methods.items()}
    return race._replace(
        ours=race.ours / count, baseline=race.baseline / _SWEEP_SAMPLE, methods=methods
    )


def gradient(model, parameter: str, result: str, rounds: int) -> tuple[float, float, float]:
    """Return the seconds of a solve, of a gradient with its solve, and of its first call."""

    @jax.jit
    @jax.grad
    def slope(costs, model):
        return scge.solve(model.replace(**{parameter: costs})).results[result][0]

    costs = getattr(model, parameter)

    def job():
        return slope(costs, model).block_until_ready()

    first_call = once(job)
    assert np.isfinite(job()).all()
    times = take_turns({"solve": _solver(model), "gradient": job}, rounds)
    return times["solve"], times["gradient"], first_call


def peak_memory(regions: int, goods: int) -> int:
    """Return the peak bytes of a new process that builds, solves and differentiates a model."""
    script = (
        "import scge_jax as scge; from benchmarks import cases;"
        f"model = cases.ando_meng({regions}, {goods}); scge.solve(model);"
        "scge.elasticities(model, 'income', 'transport_cost', of_at={'region': 0});"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return 1024 * int(subprocess.check_output([sys.executable, "-c", script]))
