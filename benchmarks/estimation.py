"""Fit each good's σ to noisy trade shares: `estimate` against scipy with finite differences.

The baselines solve only for prices, which is all that the shares need, each time from the last
prices. They are stopped at the first point whose loss is as low as ours.
"""

import contextlib
import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

import scge_jax as scge
from benchmarks import numpy_ando_meng
from benchmarks.methods import DENSE, METHODS, NotSolved, find_root, quietly
from benchmarks.timing import Job, once, screen, take_turns
from experiments import synthetic
from experiments.recovery import FREE, sample

_START = 2.0
_SAME_LOSS = 1e-8
"""Relative. With 66,000 cells that is about a fortieth of a standard error from the optimum."""
_STEP = 1e-6
"""Of a finite difference in log σ: far enough above the solver's tolerance."""


class Race(NamedTuple):
    """Times are in seconds."""

    ours: float
    first_call: float
    methods: dict[str, float | str]


class _Reached(Exception):
    pass


class _Deviance:
    """The multinomial deviance Σ (μ − y − y log(μ / y)) / Σ y, as a function of log σ."""

    def __init__(self, model, shares: np.ndarray, method, goal: float = 0.0):
        self.economy, self.method, self.goal = numpy_ando_meng.AndoMeng(model), method, goal
        self.first = self.log_price = np.asarray(model.start())[: model.sigma.size]
        self.shares = np.ascontiguousarray(shares.transpose(2, 1, 0))
        self.entropy = special.xlogy(self.shares, self.shares)

    def fitted(self, log_sigma: np.ndarray, deadline: float = np.inf) -> np.ndarray:
        economy = self.economy
        economy.exponent[:] = -np.exp(log_sigma)[:, None, None]
        self.log_price = find_root(self.method, economy.residual, self.log_price, None, deadline)
        return economy.weight / economy.total[:, :, None]

    def _cells(self, log_sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fitted = self.fitted(log_sigma)
        gaps = fitted - self.shares
        return (gaps + self.entropy - self.shares * np.log(fitted)) / fitted[..., 0].size, gaps

    def _watched(self, loss: float, log_sigma: np.ndarray) -> float:
        if loss <= self.goal:
            raise _Reached(np.exp(log_sigma))
        return loss

    def loss(self, log_sigma: np.ndarray) -> float:
        return self._watched(self._cells(log_sigma)[0].sum(), log_sigma)

    def residuals(self, log_sigma: np.ndarray) -> np.ndarray:
        """Return the deviance residuals, half of whose sum of squares is the loss."""
        cells, gaps = self._cells(log_sigma)
        self._watched(cells.sum(), log_sigma)
        return np.copysign(np.sqrt(2 * np.abs(cells)), gaps).ravel()


def _minimize(name: str, deviance: _Deviance, start: np.ndarray) -> None:
    options = {"eps": _STEP, "gtol": 0} | ({"ftol": 0} if name == "L-BFGS-B" else {})
    # In these units the first trial step has a sensible length.
    optimize.minimize(lambda z: len(z) * deviance.loss(z), start, method=name, options=options)


def _least_squares(deviance: _Deviance, start: np.ndarray) -> None:
    limits = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    optimize.least_squares(deviance.residuals, start, diff_step=_STEP, **limits)


FITTERS = {
    "L-BFGS-B": partial(_minimize, "L-BFGS-B"),
    "BFGS": partial(_minimize, "BFGS"),
    "least_squares": _least_squares,
}


def _fastest_first(model, shares: np.ndarray, start: np.ndarray) -> list:
    """Return the root finders, by their speed at the solves of a finite difference."""

    def difference(deviance, deadline):
        for shift in np.eye(len(start))[:4]:
            deviance.fitted(start + _STEP * shift, deadline)

    candidates = {
        name: [partial(difference, _Deviance(model, shares, method)) for method in settings]
        for name, settings in METHODS.items()
        if name not in DENSE
    }
    solved = [pair for pair in screen(candidates).values() if pair[0] is not None]
    return [run.args[0].method for run, _ in sorted(solved, key=lambda pair: pair[1])]


def prepare(regions: int, goods: int) -> tuple[Job, dict[str, Job], float]:
    """Return our fit, the baselines that reach it, and the seconds of our first call."""
    model = synthetic.ando_meng(regions, goods)
    truth = scge.solve(model.replace(sigma=np.linspace(1.5, 8, goods)))
    shares, model = sample(truth.trade_share, np.random.default_rng(0)), model.replace(sigma=_START)

    def ours():
        return scge.estimate(model, {"trade_share": shares}, FREE, progress=False)

    first_call, fit, start = once(ours), ours(), np.full(goods, np.log(_START))
    methods = _fastest_first(model, shares, start)
    loss = _Deviance(model, shares, methods[0]).loss(np.log(fit.estimates["sigma"]))
    if not fit.converged or not abs(loss / fit.loss - 1) <= _SAME_LOSS:
        raise AssertionError(f"our loss is {fit.loss}, and the baseline's there is {loss}")
    deviance = _Deviance(model, shares, None, loss * (1 + _SAME_LOSS))

    def theirs(fitter, method):
        deviance.log_price, deviance.method = deviance.first, method
        try:
            fitter(deviance, start)
        except _Reached as reached:
            return reached.args[0]
        raise NotSolved("fails")

    jobs = {}
    # A root finder's last digits can mislead a finite difference: then the next one is tried.
    for (name, fitter), method in itertools.product(FITTERS.items(), methods):
        if name in jobs:
            continue
        with contextlib.suppress(NotSolved), quietly():
            gap = (theirs(fitter, method) - fit.estimates["sigma"]) / fit.standard_errors["sigma"]
            if not np.abs(gap).max() < 0.1:
                raise AssertionError(f"{name} ends {np.abs(gap).max():.2f} errors from our fit")
            jobs[name] = partial(theirs, fitter, method)
    return ours, jobs, first_call


def race(regions: int, goods: int, rounds: int) -> Race:
    """Race one fit. Our time includes the standard errors, which the baselines do not give."""
    ours, jobs, first_call = prepare(regions, goods)
    times = take_turns({"ours": ours, **jobs}, rounds)
    methods = {name: times.get(name, "fails") for name in FITTERS}
    return Race(times["ours"], first_call, methods)
