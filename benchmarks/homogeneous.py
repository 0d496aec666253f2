"""A cold solve of the homogeneous-goods model, against three ways to do it with scipy.

The baselines get exact Jacobians, and our units and our start for nothing. They are written for
Cobb-Douglas factors only, find no flags, and stop at the first point that meets our tolerance.
"""

import time
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse

import scge_jax as scge
from benchmarks.methods import TOLERANCE, NotSolved, find_root
from benchmarks.timing import once, screen, take_turns
from scge_jax.analysis.equilibrium import equilibrate


def random_model(regions: int, goods: int, seed: int = 0, factors: int = 2) -> scge.Homogeneous:
    """Return regions scattered over a square, where all can make every good, some better."""
    random = np.random.default_rng(seed)
    places = random.random((regions, 2))
    size = random.lognormal(0, 0.7, (regions, 1))
    return scge.Homogeneous(
        endowment=size * random.lognormal(0, 0.5, (regions, factors)),
        factor_input=random.dirichlet(np.full(factors, 2), goods).T,
        productivity=random.lognormal(0, 0.3, (regions, goods)),
        input_coefficient=random.uniform(0, 0.6 / goods, (regions, goods, goods)),
        consumption_share=random.dirichlet(np.full(goods, 3), regions),
        distance=np.linalg.norm(places[:, None] - places, axis=2),
        weight=0.3 * random.lognormal(0, 1, goods),
        transport_input=1 / factors,
    )


class Baseline:
    """The model in NumPy. Its unknowns are prices, then outputs, then shipments, all scaled."""

    def __init__(self, model: scge.Homogeneous) -> None:
        equations = model.blocks()[0]()
        kept = np.asarray(equations.exists.flat())
        self.unit, self.slack_unit, self.start = (
            np.asarray(vector)[kept]
            for vector in (equations.unit.flat(), equations.slack_unit.flat(), equations.start())
        )
        names = ("endowment", "factor_input", "input_coefficient", "consumption_share")
        self.endowment, self.share, self.inputs, self.basket = map(model.array, names)
        self.productivity = model.array("productivity")
        regions, factors, self.goods = self.share.shape
        self.shape, items = (regions, self.goods + factors), self.goods + factors
        self.markets, self.producers = regions * items, regions * self.goods

        good, end, origin = np.nonzero(np.asarray(equations.exists.route))
        haul = model.array("weight")[good] * model.array("distance")[origin, end]
        carriers = haul[:, None] * model.array("transport_input")[origin, end]
        hired = origin[:, None] * items + self.goods + np.arange(factors)
        rows = np.column_stack([end * items + good, origin * items + good, hired])
        cells = np.column_stack([np.ones_like(haul), -np.ones_like(haul), -carriers])
        route, shape = np.arange(len(haul)), (self.markets, len(haul))
        self.routes = sparse.csr_array(
            (cells.ravel(), (rows.ravel(), route.repeat(2 + factors))), shape
        )
        self.routes_back = self.routes.T.tocsr()
        pairs = (rows[:, :, None] * self.markets + rows[:, None]).ravel()
        products = (cells[:, :, None] * cells[:, None]).ravel()
        where = pairs, route.repeat((2 + factors) ** 2)
        self.squares = sparse.csc_array((products, where), (self.markets**2, len(haul)))

    def at(self, price: np.ndarray) -> None:
        """Work out the producers' net supplies and final demand at these prices."""
        self.price = price.reshape(self.shape)
        wage = self.price[:, self.goods :]
        self.cost = np.exp(np.einsum("rfg,rf->rg", self.share, np.log(wage))) / self.productivity
        self.use = self.share * self.cost[:, None] / wage[..., None]
        self.net = np.concatenate([np.eye(self.goods) - self.inputs, -self.use], axis=1)
        income = (wage * self.endowment).sum(axis=1)
        self.world, self.spending = income.sum(), income / income.sum()
        self.demand = self.basket * self.spending[:, None] / self.price[:, : self.goods]
        self.own = np.hstack([-self.demand, self.endowment]).ravel()

    def supply(self, levels: np.ndarray) -> np.ndarray:
        """Return the activities' net supply to each market."""
        made = self.net @ levels[: self.producers].reshape(-1, self.goods, 1)
        return made.ravel() + self.routes @ levels[self.producers :]

    def profit(self, price: np.ndarray) -> np.ndarray:
        """Return each activity's profit on a unit."""
        making = price.reshape(-1, 1, self.shape[1]) @ self.net
        return np.concatenate([making.ravel(), self.routes_back @ price])

    def slack(self, unknowns: np.ndarray) -> np.ndarray:
        """Return the scaled excess supplies and losses."""
        price, levels = np.split(self.unit * unknowns, [self.markets])
        self.at(price)
        return (
            np.concatenate([self.own + self.supply(levels), -self.profit(price)]) / self.slack_unit
        )

    def matrix(self, output: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return d excess supply / d price, if each level rises by `weights` times its profit."""
        goods, each = self.goods, np.arange(self.shape[0])
        output, making = (
            output.reshape(-1, 1, goods),
            weights[: self.producers].reshape(-1, 1, goods),
        )
        blocks = (self.net * making) @ self.net.swapaxes(1, 2)
        blocks[:, goods:, goods:] -= (self.use * output / self.cost[:, None]) @ self.use.swapaxes(
            1, 2
        )
        diagonal = np.hstack([self.demand, (self.use * output).sum(axis=2)]) / self.price
        matrix = (self.squares @ weights[self.producers :]).reshape(*self.shape, *self.shape)
        matrix[each, :, each] += blocks + diagonal[..., None] * np.eye(self.shape[1])
        shift = (
            (np.eye(len(each)) - self.spending[:, None])[..., None] * self.endowment / self.world
        )
        matrix[:, :goods, :, goods:] -= (self.basket / self.price[:, :goods])[
            ..., None, None
        ] * shift[:, None]
        return matrix.reshape(self.markets, -1)

    def residual(self, unknowns: np.ndarray) -> np.ndarray:
        """Return the Fischer-Burmeister residual."""
        slack = self.slack(unknowns)
        return unknowns + slack - np.hypot(unknowns, slack)


def _least_squares(model: Baseline, deadline: float) -> np.ndarray:
    """The whole Fischer-Burmeister system, with its sparse Jacobian."""

    def jacobian(unknowns: np.ndarray) -> sparse.csr_array:
        slack, levels = model.slack(unknowns), (model.unit * unknowns)[model.markets :]
        activities = sparse.hstack([sparse.block_diag(list(model.net)), model.routes])
        markets = sparse.csr_array(model.matrix(levels[: model.producers], 0 * levels))
        raw = sparse.block_array([[markets, activities], [-activities.T, None]])
        length = np.hypot(unknowns, slack)
        rows = sparse.diags_array((1 - slack / length) / model.slack_unit)
        return sparse.diags_array(1 - unknowns / length) + rows @ raw @ sparse.diags_array(
            model.unit
        )

    def method(residual, start, _):
        limits = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
        optimize.least_squares(residual, start, jacobian, (0, np.inf), **limits)

    return find_root(method, model.residual, model.start, None, deadline)


def _multipliers(name: str, growth: float, model: Baseline, deadline: float) -> np.ndarray:
    """An augmented Lagrangian: levels follow profits, and `root` clears the markets in prices."""
    markets, unit, size = model.markets, model.unit, model.slack_unit[: model.markets]
    log_price, levels = np.log(unit[:markets]), (unit * model.start)[markets:]
    weights = unit[markets:] / model.slack_unit[markets:]

    def following(log_price: np.ndarray) -> np.ndarray:
        model.at(np.exp(log_price))
        return np.maximum(levels + weights * model.profit(model.price.ravel()), 0)

    def excess(log_price: np.ndarray) -> np.ndarray:
        if time.perf_counter() > deadline:
            raise NotSolved("too slow")
        return (model.supply(following(log_price)) + model.own) / size

    def jacobian(log_price: np.ndarray) -> np.ndarray:
        new = following(log_price)
        matrix = model.matrix(new[: model.producers], weights * (new > 0))
        return matrix * model.price.ravel() / size[:, None]

    for turn in range(100):
        log_price = optimize.root(excess, log_price, jac=jacobian, method=name, tol=1e-13).x
        levels = following(log_price)
        unknowns = np.concatenate([np.exp(log_price), levels]) / unit
        if np.abs(model.residual(unknowns)).max() <= TOLERANCE:
            return unknowns
        weights = weights * (growth if growth**turn < 1e4 else 1)
    raise NotSolved("fails")


def _interior(model: Baseline, deadline: float) -> np.ndarray:
    """Our own interior path, in NumPy, with scipy's LU and sparse products."""
    markets, unit = model.markets, model.unit
    level, slack = model.start, np.ones_like(model.start)
    for _ in range(100):
        true_slack = model.slack(level)
        if np.abs(level + true_slack - np.sqrt(level**2 + true_slack**2)).max() <= TOLERANCE:
            return level
        gap = level @ slack / level.size
        own = (slack + max(1e-5 * gap**0.5, 1e-7) * level) / unit
        cross = level / model.slack_unit
        weights, output = (cross / own)[markets:], (unit * level)[markets:][: model.producers]
        matrix = cross[:markets, None] * model.matrix(output, weights) + np.diag(own[:markets])
        factors, aim = linalg.lu_factor(matrix, overwrite_a=True, check_finite=False), 0.0
        for _ in range(2):
            target = aim - level * true_slack
            free = target[markets:] / own[markets:]
            right = target[:markets] - cross[:markets] * model.supply(free)
            price = linalg.lu_solve(factors, right, check_finite=False)
            step = np.concatenate([price, free + weights * model.profit(price)]) / unit
            easing = (aim - slack * step) / level - slack
            room = 1 / max(-(step / level).min(), -(easing / slack).min(), 1e-9)
            reach = min(room, 1)
            left = (level + reach * step) @ (slack + reach * easing) / level.size / gap
            aim = gap * min(left, 1) ** 3 - min(1, 4 * reach) * step * easing
        length = min(1, np.clip(1 - gap**0.5, 0.9, 0.999) * room)
        level, slack = level + length * step, slack + length * easing
    raise NotSolved("fails")


METHODS = {
    "our path, in NumPy": [_interior],
    "augmented Lagrangian": [partial(_multipliers, m, g) for m in ("hybr", "lm") for g in (3, 10)],
    "least_squares": [_least_squares],
}
"""Each method, in every setting that is tried."""


class Race(NamedTuple):
    """Seconds, or why a method has none."""

    ours: float
    first_call: float
    methods: dict[str, float | str]


def race(regions: int, goods: int, rounds: int) -> Race:
    """Race from a cold start, once every baseline is found to reach our outputs."""
    model = random_model(regions, goods)
    baseline = Baseline(model)
    first_call, root = once(lambda: equilibrate(model)._report), equilibrate(model)._unknowns
    best = screen({name: [partial(m, baseline) for m in each] for name, each in METHODS.items()})
    jobs = {name: partial(run, np.inf) for name, (run, _) in best.items() if run}
    outputs = slice(baseline.markets, baseline.markets + baseline.producers)
    for name, job in jobs.items():
        if not np.allclose(job()[outputs], root[outputs], rtol=1e-6, atol=1e-7):
            raise AssertionError(f"{name} finds other outputs")
    times = take_turns({"ours": lambda: equilibrate(model)._report, **jobs}, rounds)
    return Race(times["ours"], first_call, {n: times.get(n, why) for n, (_, why) in best.items()})
