"""A network and an economy together: the benefit of a change, and its derivatives to every link."""

import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import scipy
from scipy.sparse.linalg import LinearOperator, gmres

from scge_jax.core.model import Model, require_model
from scge_jax.errors import InputError, SolveError, note
from scge_jax.transport.appraisal.economy import BaseEconomy, Counterfactual, require_economy
from scge_jax.transport.appraisal.regions import Averages
from scge_jax.transport.appraisal.trucks import FreightBill
from scge_jax.transport.assignment.assign import Assignment, reassign
from scge_jax.transport.assignment.sensitivity import Returns, Sensitivity
from scge_jax.transport.network.caveats import announced, from_files, of_economy, of_network
from scge_jax.transport.network.labelled import by_label
from scge_jax.transport.network.network import Network
from scge_jax.transport.network.valuation import amount

_AGREEMENT, _MOST_ROUNDS = 1e-9, 100


class State(NamedTuple):
    """Both equilibria on one network. Money is the model's, for a year."""

    network: Network
    """With the trips that it had before any feedback."""
    traffic: Assignment
    economy: Counterfactual
    travellers: np.ndarray
    """The rule of half for the trips that are not freight, by the zone where they start."""
    tolls: float
    """The rise in revenue, as far as its payers' cost is counted."""
    disagreement: float
    """The most by which the growth of freight differs between the roads and the economy."""


class Weights(NamedTuple):
    """How much each region's gain counts, and how much tolls and zones outside the model do."""

    regions: np.ndarray
    rest: float


class Study:
    """The base network and the base economy, against which other networks are judged."""

    def __init__(self, model: Model, network: Network, feedback: bool) -> None:
        require_model(model)
        model = model.static_model()
        require_economy(model)
        self.model, self.network, self.feedback = model, network, feedback
        self.valuation = valuation = network.valuation
        self.trucks = valuation.truck_share or 0.0
        if feedback:
            network.roads("feedback")
            if not self.trucks or not network.trips.any():
                raise InputError(
                    "feedback needs trips, and their truck_share: the part that is freight."
                )
        hourly = 0.0
        if valuation.value_of_time is not None and network.trips.any():
            if valuation.truck_share is None:
                raise InputError(
                    "to count travellers' time, give the network a truck_share: the part of its "
                    "trips that is freight, which the economy counts already. It may be 0."
                )
            hourly = valuation.value_of_time * valuation.yearly("travellers' time")
        self.base = reassign(network, None)
        self.caveats = from_files(network) + announced(of_network(network))
        self.averages = Averages(self.base, model)
        self.economy = BaseEconomy(model, valuation, self.averages)
        self.caveats += of_economy(self.economy.baseline)
        self.freight_bill = FreightBill(self.base, self.averages, self.economy)
        self.caveats += announced(self.freight_bill.caveats())
        inside = self.averages.region >= 0
        self.time_value = (1 - self.trucks * np.outer(inside, inside)) * hourly * valuation.hours
        """Of one unit of time saved on one trip between two zones, the model's freight left out."""
        self._noted = False

    def per_toll(self) -> float:
        """Return the yearly benefit of one more unit of revenue in each period."""
        borne = self.valuation.borne(bool(self.economy.values_time.any()))
        if abs(borne - 1) > 1e-3 and not self._noted:
            self._noted = True
            note(
                f"toll revenue counts {borne:.3g} times, as its payers' cost does. To count it "
                "once, give the network a value_of_time and no toll_weight."
            )
        return borne * self.valuation.yearly("tolls")

    def weights(self, region: str | None, weights: Mapping[str, float] | None) -> Weights:
        """Return the weights of the nation, of one `region`, or a user's, with 1 for the rest."""
        weights = by_label("weights", weights)
        if not isinstance(weights, Mapping | None):
            raise InputError('weights must name their regions, as in {"Hills": 2}.')
        if region is not None and weights:
            raise InputError("give either a region or weights.")
        labels = self.model.labels
        found = np.full(len(labels["region"]), float(region is None))
        for name, weight in ((weights or {}) if region is None else {region: 1.0}).items():
            found[labels.position("region", name)] = amount(f"the weight of {name}", weight)
        return Weights(found, float(region is None))

    def state(self, network: Network, near: State | None = None) -> State:
        """Solve both equilibria, from the routes of a state that is `near` or else of the base."""
        traffic = self.base if near is None else near.traffic
        count = len(self.averages.regions)
        growth = np.zeros((count, count)) if near is None else near.economy.freight_growth
        response: Counterfactual

        def disagreement(log_ratio: np.ndarray) -> np.ndarray:
            nonlocal traffic, response
            trucks = self.trucks * self.averages.spread(np.expm1(log_ratio))
            loaded = network.changed(trips=network.trips * (1 + trucks))
            traffic = reassign(loaded, traffic)
            response = self.economy.respond(self.averages.changes(traffic))
            return _log_ratio(response.freight_growth) - log_ratio

        if self.feedback:
            gap = _fixed_point(disagreement, _log_ratio(growth))
        else:
            traffic = traffic if network is traffic.network else reassign(network, traffic)
            response, gap = self.economy.respond(self.averages.changes(traffic)), 0.0
        trips = self._mean_trips(network)
        before, after = (
            np.where(trips > 0, self.averages.whole(t), 0) for t in (self.base, traffic)
        )
        if np.isinf(before + after).any():
            raise InputError("the rule of half needs a route for every trip, before and after.")
        travellers = (self.time_value * trips * (before - after)).sum(axis=1)
        tolls = traffic.tolls - self.base.tolls
        tolls *= self.per_toll() if tolls else 0.0
        return State(network, traffic, response, travellers, tolls, gap)

    def _mean_trips(self, network: Network) -> np.ndarray:
        return (self.network.trips + network.trips) / 2

    def _of_zones(self, weights: Weights) -> np.ndarray:
        """Weigh travellers by their zone. Where a region has free time, its EV counts them."""
        counted = weights.regions * ~self.economy.values_time
        return np.append(counted, weights.rest)[self.averages.region]

    def benefit(self, state: State, weights: Weights) -> float:
        """Return EV, with the travellers' time that it leaves out, and tolls."""
        others = self._of_zones(weights) @ state.travellers + weights.rest * state.tolls
        return float(weights.regions @ state.economy.ev + others)

    def returns(self, state: State, weights: Weights) -> Returns:
        """Return the benefit's derivatives to every link, from one backward pass.

        With feedback, the derivative to freight's growth v solves v = own + (roads ∘ economy)ᵀ v.
        """
        roads, averages, trips = Sensitivity(state.traffic), self.averages, state.network.trips
        count = len(weights.regions)
        per_toll = self.per_toll() if roads.links.toll.any() and trips.any() else 0.0
        travellers = -self.time_value * self._mean_trips(state.network)
        travellers *= self._of_zones(weights)[:, None]

        def backward(own: float, to_growth: np.ndarray) -> Returns:
            to_ev, to_growth = own * weights.regions, to_growth.reshape(count, count)
            to_cost = averages.backward(*self.economy.backward(state.economy, to_ev, to_growth))
            return roads.backward(to_cost + own * travellers, own * weights.rest * per_toll)

        def to_growth(found: Returns) -> np.ndarray:
            return (
                self.trucks * averages.gather(trips * roads.trees.skim(found.per_vehicle)).ravel()
            )

        found = backward(1.0, np.zeros(count**2))
        if not self.feedback:
            return found
        loop = LinearOperator(
            (count**2,) * 2, lambda v: v - to_growth(backward(0.0, v)), dtype=float
        )
        through, failed = gmres(loop, to_growth(found), rtol=1e-8, restart=50, maxiter=4)
        if failed:
            raise SolveError("freight and congestion agree, but their derivatives were not found.")
        return backward(1.0, through)


def _log_ratio(growth: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(1 + growth, 1e-6))


def _fixed_point(disagreement: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> float:
    """Find the root by Anderson's method. It is the last point tried, and its gap is returned."""
    gaps: list[float] = []

    def watched(point: np.ndarray) -> np.ndarray:
        found = disagreement(point)
        gaps.append(float(np.abs(found).max()))
        return found

    try:
        with warnings.catch_warnings(), np.errstate(invalid="ignore"):  # scipy divides by |start|.
            warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
            limits = {"f_tol": _AGREEMENT, "maxiter": _MOST_ROUNDS}
            scipy.optimize.anderson(watched, start, alpha=0.5, M=10, line_search=None, **limits)
    except scipy.optimize.NoConvergence:
        raise SolveError(
            f"freight and congestion still differ by {gaps[-1]:.1e} after {_MOST_ROUNDS} rounds. "
            "Check the capacities and the truck_share, or appraise without feedback."
        ) from None
    return gaps[-1]
