"""Ossa's optimal tariffs: `optimize` against scipy with finite differences.

The baselines solve his model in its own 14 unknowns, not the applied model's 469, each time from
the last solution. They are stopped at the first point whose welfare agrees with ours to four
decimals, and whose tariffs that matter to 0.1 points. `optimize` goes on to seven digits in all
tariffs, and checks the second-order conditions.

The same differences through `scge.solve` would take minutes. So one gradient is timed, and scaled
to the fewest solves that any baseline needs.
"""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import scge_jax as scge
from benchmarks.methods import NotSolved, quietly
from benchmarks.timing import once, take_turns
from experiments import ossa

REGION = "US"
_SAME_WELFARE, _SAME_TARIFF = 5e-7, 1e-3
_STEP, _TOLERANCE = 1e-5, 1e-13
"""Of a finite difference, and of a solve. A looser solve hides the tariffs on small flows."""
_PATIENCE = 120.0


class Race(NamedTuple):
    """Times are in seconds. Each baseline has its number of solves too."""

    ours: float
    first_call: float
    methods: dict[str, tuple[float | str, int]]


class _Reached(Exception):
    pass


class Economy:
    """Ossa's model in NumPy, as a function of one importer's tariffs.

    The unknowns are the log changes in wages and in sales. Newton's steps keep their Jacobian for
    as long as it serves, so a finite difference takes two or three evaluations of the equations.
    """

    def __init__(self, model, importer: int):
        trade, rate = (model.array(name).T.copy() for name in ("trade", "tariff_rate"))
        spent = trade * (1 + rate)  # [sector, destination, origin]
        self.importer, self.count = importer, trade.shape[1]
        self.foreign = np.arange(self.count) != importer
        self.exponent = 1 - model.array("sigma")[0][:, None]
        self.spending, self.sales = spent.sum(axis=(0, 2)), trade.sum(axis=(0, 1))
        self.budget = spent.sum(axis=2) / self.spending
        self.wage_share = self.exponent / (self.exponent - 1)
        self.wages = (self.wage_share * trade.sum(axis=1)).sum(axis=0)
        self.share = spent / spent.sum(axis=2, keepdims=True)
        self.net_share = self.share / (1 + rate)
        self.old_share, self.old_power = self.share[:, importer].copy(), 1 + rate[:, importer]
        self.start = rate[:, importer, self.foreign].ravel()
        self.flows = trade[:, importer, self.foreign].ravel() / self.spending[importer]
        self.unknowns, self.inverse, self.solves = np.zeros(2 * self.count), None, 0

    def _gaps(self, unknowns: np.ndarray) -> np.ndarray:
        cost = np.exp(self.exponent * unknowns[: self.count])[..., None]
        wage, sales = np.exp(unknowns).reshape(2, -1)
        self.index = (self.share @ cost)[..., 0]
        demand = self.budget / self.index
        self.income = sales * self.sales / (demand * (self.net_share @ cost)[..., 0]).sum(axis=0)
        sold = cost[..., 0] * ((demand * self.income)[:, None] @ self.net_share)[:, 0]
        labour = (self.wage_share * sold).sum(axis=0) / (wage * self.wages)
        goods = sold.sum(axis=0) / (sales * self.sales)
        # By Walras' law one market is redundant, which leaves room for the numeraire.
        return np.log(np.concatenate([labour, goods * (wage @ self.wages / self.wages.sum())]))

    def welfare(self, tariffs: np.ndarray) -> float:
        """Return the importer's real income, over the benchmark's."""
        self.solves, power, n = self.solves + 1, self.old_power.copy(), self.importer
        power[:, self.foreign] = 1 + tariffs.reshape(len(power), -1)
        self.share[:, n] = self.old_share * (power / self.old_power) ** self.exponent
        self.net_share[:, n] = self.share[:, n] / power
        unknowns, last = self.unknowns, np.inf
        for _ in range(100):
            gaps = self._gaps(unknowns)
            if (largest := np.abs(gaps).max()) <= _TOLERANCE:
                self.unknowns = unknowns
                log_price = self.budget[:, n] @ (np.log(self.index[:, n]) / self.exponent[:, 0])
                return self.income[n] / self.spending[n] * np.exp(-log_price)
            if self.inverse is None or largest > max(1e-3 * last, 100 * _TOLERANCE):
                shifted = [self._gaps(unknowns + shift) for shift in 1e-7 * np.eye(len(gaps))]
                self.inverse = np.linalg.pinv((shifted - gaps).T / 1e-7)
            step = self.inverse @ gaps
            unknowns, last = unknowns - step / max(1, 4 * np.abs(step).max()), largest
        raise NotSolved("fails")


def _baseline(model, best, method: str, options: dict, scaled: bool) -> int:
    """Run one of scipy's methods until it has our answer, and return its number of solves."""
    n, deadline = model.labels.position("region", REGION), time.perf_counter() + _PATIENCE
    economy = Economy(model, n)
    goal = best.model.array("tariff_rate").T[:, n, economy.foreign].ravel()
    matters = ossa.matters(best.equilibrium).T[:, n, economy.foreign].ravel()
    # Either way, the largest curvature is near 1, as the methods' first steps assume.
    scale = np.sqrt(economy.flows if scaled else np.full_like(goal, economy.flows.max()))

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        tariffs = point / scale
        level = economy.welfare(tariffs)
        near = np.abs(tariffs - goal)[matters].max() <= _SAME_TARIFF
        if near and abs(level - best.objective) <= _SAME_WELFARE:
            raise _Reached
        if time.perf_counter() > deadline:
            raise NotSolved(f"over {_PATIENCE:.0f} s")
        moved = np.array([economy.welfare(each) for each in tariffs + _STEP * np.eye(len(goal))])
        return 1 - level, (level - moved) / (_STEP * scale)

    bounds = optimize.Bounds(0 * scale, ossa.HIGHEST * scale)
    try:
        start = economy.start * scale
        optimize.minimize(loss, start, jac=True, method=method, bounds=bounds, options=options)
    except _Reached:
        return economy.solves
    raise NotSolved("stops short")


def _differences(best) -> None:
    """Solve the applied model once for each tariff, as a gradient by finite differences does."""
    rates, n = best.model.array("tariff_rate"), best.model.labels.position("region", REGION)
    for origin, sector in np.argwhere(~np.isnan(best.values["tariff_rate"])):
        moved = rates.copy()
        moved[origin, n, sector] += _STEP
        model = best.model.replace(tariff_rate=moved)
        float(scge.solve(model, start=best.equilibrium, tolerance=_TOLERANCE).real_income[n])


_NEVER_STOP = {"ftol": 0, "maxiter": 100_000}
METHODS = {
    "L-BFGS-B": _NEVER_STOP | {"gtol": 0, "maxfun": 100_000, "maxcor": 50},
    "SLSQP": _NEVER_STOP,
}


@threadpool_limits.wrap(1, "blas")  # More threads only slow the baselines down.
def race(folder: Path, rounds: int) -> Race:
    """Race each method as it comes, and with each tariff scaled by the square root of its flow."""
    model = ossa.load(folder)
    ours = partial(ossa.optimal, model, REGION)
    first_call, best = once(ours), ours()
    jobs, methods = {}, {}
    for scaled in (False, True):
        for method, options in METHODS.items():
            name = method + ", scaled by hand" * scaled
            job = partial(_baseline, model, best, method, options, scaled)
            try:
                with quietly():
                    methods[name], jobs[name] = ("", job()), job
            except NotSolved as failure:
                methods[name] = str(failure), 0
    times = take_turns({"ours": ours, "gradient": partial(_differences, best), **jobs}, rounds)
    methods = {name: (times.get(name, why), solves) for name, (why, solves) in methods.items()}
    if jobs:
        fewest = min(methods[name][1] for name in jobs)
        sampled = times["gradient"].each(len(best.names) / fewest)
        methods["The fewest of those solves, by `scge.solve`"] = sampled, fewest
    return Race(times["ours"], first_call, methods)


def whole_study(folder: Path) -> tuple[float, float]:
    """Return the seconds that the experiment takes in a new process: to its last line, and in all.

    Before it exits, a process finishes any tuned code that it has begun to compile.
    """
    command = [sys.executable, "-u", "-m", "experiments.ossa", str(folder)]
    settings = os.environ | {"SCGE_COMPILE": "auto", "JAX_COMPILATION_CACHE_DIR": ""}
    started = time.perf_counter()
    with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE) as process:
        printed = [time.perf_counter() for _ in process.stdout]
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return printed[-1] - started, time.perf_counter() - started
