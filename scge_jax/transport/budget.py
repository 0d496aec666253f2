"""`invest`: spend a budget on capacity where it does most good."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from scge_jax.analysis.equilibrium import NamedResults
from scge_jax.analysis.progress import progress_bar
from scge_jax.errors import InputError, note
from scge_jax.models.base import Model
from scge_jax.transport.network import Network, require_network
from scge_jax.transport.project import Project
from scge_jax.transport.study import State, Study, Weights
from scge_jax.transport.valuation import amount

if TYPE_CHECKING:
    import xarray

_CAPS = (0.1, 0.25, 0.5, 1.0, 2.0, np.inf)
"""The greedy rule is tried with each of these limits on a link's growth, and the best counts."""
_CLOSE, _CRUMB, _LEAST_STEP = 1e-4, 1e-5, 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Plan(NamedResults):
    """`spending` and added `capacity` by link, the largest first, and the yearly `benefit` by rule.

    The rules are "optimised", "by traffic" and "greedy".
    """

    results: "dict[str, xarray.DataArray]"
    project: Project
    """The plan, to appraise."""
    gap: float
    """What moving all the money to the best link would add at the margin, over the benefit."""
    evaluations: int

    def __repr__(self) -> str:
        return f"<Plan (gap: {self.gap:.1e}) with {', '.join(self.results)}>"


class Trial(NamedTuple):
    """A split of the budget, whose last share is left unspent, and its benefit."""

    shares: np.ndarray
    benefit: float
    state: State


class Budget:
    """The benefit of any split of a budget among the links that can be widened."""

    def __init__(self, study: Study, weights: Weights, chosen: np.ndarray, total: float) -> None:
        self.study, self.weights, self.chosen = study, weights, chosen
        self.links = study.network.roads("investing")
        self.per_share = total / self.links.capacity_cost[chosen]
        self.evaluations = 0

    def trial(self, shares: np.ndarray, near: Trial | None = None) -> Trial:
        """Solve both equilibria with the capacity that these shares buy."""
        capacity = self.links.capacity.copy()
        capacity[self.chosen] += shares[:-1] * self.per_share
        network = self.study.network.changed(links=self.links._replace(capacity=capacity))
        state = self.study.state(network, None if near is None else near.state)
        self.evaluations += 1
        return Trial(shares, self.study.benefit(state, self.weights), state)

    def slopes(self, trial: Trial) -> np.ndarray:
        """Return the benefit's derivative to each share."""
        returns = self.study.returns(trial.state, self.weights)
        return np.append(returns.capacity[self.chosen] * self.per_share, 0.0)

    def by_traffic(self) -> Trial:
        """Spend in proportion to each link's flow."""
        flow = self.study.base.flow[self.chosen]
        return self.trial(np.append(flow, not flow.any()) / (flow.sum() or 1.0))

    def greedy(self) -> Trial:
        """Widen links in the order of their first-order returns, while those are positive."""
        slopes = self.slopes(self.trial(np.append(np.zeros(len(self.per_share)), 1.0)))[:-1]
        order = np.argsort(-slopes)[: (slopes > 0).sum()]

        def filled(cap: float) -> Trial:
            room = cap * (self.links.capacity[self.chosen] / self.per_share)[order]
            shares = np.zeros(len(slopes))
            shares[order] = np.diff(np.minimum(np.cumsum(room), 1.0), prepend=0.0)
            return self.trial(np.append(shares, max(1 - shares.sum(), 0.0)))

        return max(map(filled, _CAPS), key=lambda trial: trial.benefit)


def invest(
    model: Model,
    network: Network,
    budget: float,
    *,
    weights: Mapping[str, float] | None = None,
    feedback: bool = False,
    max_steps: int = 200,
    progress: bool | None = None,
) -> Plan:
    """Choose the capacity of every link that has a `capacity_cost`, to maximise the benefit.

    The search is local, and never ends below the two simple rules that it is compared with.

    Args:
        budget: The most to spend, in the model's money.
        weights: Count these regions' gains so many times, and the others once.
        feedback: As for `appraise`.
    """
    import xarray

    require_network(network)
    links, budget = network.roads("investing"), amount("the budget", budget, above=True)
    amount("max_steps", max_steps, 1)
    slows = links.congestible & network.trips.any()
    if not (chosen := slows & (links.capacity_cost > 0)).any():
        lack = "a capacity_cost" if slows.any() else "congestion, which takes trips and capacities"
        raise InputError(f"to spend a budget, the network needs {lack}.")
    study = Study(model, network, feedback)
    problem = Budget(study, study.weights(None, weights), chosen, budget)
    rules = {"by traffic": problem.by_traffic(), "greedy": problem.greedy()}
    best = max(rules.values(), key=lambda trial: trial.benefit)
    even = np.full(len(best.shares), 1 / len(best.shares))
    steps = _climb(problem, problem.trial(0.8 * best.shares + 0.2 * even, best))
    with progress_bar(max_steps, "steps", progress) as bar:
        for step, trial in enumerate(steps, 1):
            best = max(best, trial, key=lambda trial: trial.benefit)
            bar.update()
            if step >= max_steps:
                note(f"the plan was still improving after {max_steps} steps. Allow more.")
                break
    kept = np.where(best.shares > _CRUMB * best.shares.max(), best.shares, 0.0)
    best = max(problem.trial(kept / kept.sum(), best), *rules.values(), key=lambda t: t.benefit)

    spending, added = best.shares[:-1] * budget, best.shares[:-1] * problem.per_share
    order, names = np.argsort(-spending, kind="stable"), np.array(network.link_names())[chosen]
    benefits = {name: trial.benefit for name, trial in {"optimised": best, **rules}.items()}
    results = {
        "spending": xarray.DataArray(spending[order], {"link": names[order]}, "link"),
        "capacity": xarray.DataArray(added[order], {"link": names[order]}, "link"),
        "benefit": xarray.DataArray(list(benefits.values()), {"rule": list(benefits)}, "rule"),
    }
    changes = [
        {"link": str(names[n]), "plus": {"capacity": float(added[n])}} for n in order if added[n]
    ]
    project = Project("plan", change=changes, cost=float(spending.sum()))
    return Plan(results, project, _gap(best, problem.slopes(best)), problem.evaluations)


def _gap(trial: Trial, slopes: np.ndarray) -> float:
    promise = max(slopes.max() - slopes @ trial.shares, 0.0)
    return float(promise / max(abs(trial.benefit), promise, np.finfo(float).tiny))


def _climb(problem: Budget, trial: Trial) -> Iterator[Trial]:
    """Run optax's L-BFGS on z, where the shares are z² / Σ z²: any z is a plan within the budget.

    The benefit has a kink wherever a route comes into use. When no step helps, the memory is
    cleared, and the search ends if that does not help either.
    """
    import optax

    rule = optax.scale_by_lbfgs(memory_size=20)
    update: Callable[..., Any] = jax.jit(rule.update)
    point, fresh = np.sqrt(trial.shares), True
    memory, slopes = rule.init(point), problem.slopes(trial)
    scale = abs(slopes).max() or 1.0
    while _gap(trial, slopes) > _CLOSE:
        descent = -2 * point * (slopes - slopes @ trial.shares) / (point @ point * scale)
        direction, memory = update(descent, memory, point)
        direction, size = -np.asarray(direction), 1.0
        promise = -scale * descent @ direction
        while size >= _LEAST_STEP and promise > 0:
            moved = point + size * direction
            tried = problem.trial(moved**2 / (moved @ moved), trial)
            if tried.benefit - trial.benefit > max(
                1e-4 * size * promise, 1e-8 * abs(trial.benefit)
            ):
                point, trial, slopes, fresh = moved, tried, problem.slopes(tried), False
                yield trial
                break
            size /= 3
        else:
            if fresh:
                return
            memory, fresh = rule.init(point), True
