"""The user equilibrium's derivatives, by the implicit function theorem.

Two routes that one origin uses to the same place differ by a cycle. After a small change, flow
moves round such cycles, the columns of C, until they again cost nothing: Cᵀ (T dx + e) = 0, where
T is each link's slope and e the change in its cost at fixed flow. Routes are not unique, but the
span of C is, and so are the derivatives. Where a route is just about to be used or given up, they
are those of the side on which it is not.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from scge_jax.errors import SolveError
from scge_jax.transport.assignment.assign import Assignment

_TIED = 1e-6
"""A used link is on a cheapest route if it is this close, as a part of the mean trip's cost."""
_RIDGE, _REFINEMENTS, _REMAINDER = 1e-10, 50, 1e-9


class Returns(NamedTuple):
    """One number's derivatives to the network."""

    time: np.ndarray
    capacity: np.ndarray
    per_vehicle: np.ndarray
    """On each link. Its sum along a shortest path is the derivative to those trips."""


class Sensitivity:
    """Passes derivatives backwards through one assignment."""

    def __init__(self, traffic: Assignment) -> None:
        assert traffic._trees is not None
        self.traffic, self.trees = traffic, traffic._trees
        self.links = traffic.network.roads("a derivative")
        self.slope = self.links.slope(traffic.flow)
        cycles = self._cycles()
        size = np.sqrt(cycles.multiply(cycles) @ self.slope)
        self.cycles = sparse.diags_array(1 / size[size > 0]) @ cycles[size > 0]
        self.gram = self.cycles @ sparse.diags_array(self.slope) @ self.cycles.T
        # Cycles need not be independent, so the matrix gets a ridge, which refining takes out.
        ridged = sparse.csc_array(self.gram + _RIDGE * sparse.eye_array(self.gram.shape[0]))
        self.factors = splu(ridged, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    def _cycles(self) -> sparse.csr_array:
        """Return the cycle that each used link closes with its origin's tree, each cycle once."""
        traffic, trees, graph = self.traffic, self.trees, self.trees.graph
        count, network = len(graph.tail), traffic.network
        if (bushes := traffic._bushes) is None:
            return sparse.csr_array((0, count))
        bush, place = np.nonzero(bushes.flow)
        zone, link = bushes.origins[bush], bushes.links[place]
        cost = traffic.time + network.other_costs()
        excess = (
            trees.cost[zone, graph.tail[link]] + cost[link] - trees.cost[zone, graph.head[link]]
        )
        tied = excess <= _TIED * (cost @ traffic.flow) / network.trips.sum()
        closing = tied & (trees.last[zone, graph.head[link]] != link)
        zone, link = zone[closing], link[closing]
        steps = [(np.arange(len(link)), link, 1.0)]
        for ends, sign in ((graph.tail, 1.0), (graph.head, -1.0)):
            steps += [(*step, sign) for step in trees.walk(zone, ends[link])]
        signs = np.concatenate([np.full(len(rows), sign) for rows, _, sign in steps])
        cells = tuple(np.concatenate([step[axis] for step in steps]) for axis in (0, 1))
        cycles = sparse.csr_array((signs, cells), (len(link), count))
        cycles.eliminate_zeros()
        marks = np.random.default_rng(0).integers(1, 2**50, count)
        return cycles[np.unique(abs(cycles.astype(np.int64) @ marks), return_index=True)[1]]

    def _reroute(self, pressure: np.ndarray) -> np.ndarray:
        """Return C (Cᵀ T C)⁺ Cᵀ pressure."""
        right = self.cycles @ pressure
        limit = _REMAINDER * (abs(self.cycles) @ abs(pressure)).max(initial=0.0)
        moved, left = np.zeros_like(right), right
        for _ in range(_REFINEMENTS):
            if abs(left).max(initial=0.0) <= 1e-4 * limit:
                break
            moved += self.factors.solve(left)
            left = right - self.gram @ moved
        if not abs(left).max(initial=0.0) <= limit:
            raise SolveError(
                "the user equilibrium was found, but not its derivatives: traffic is split between "
                "routes that are hardly congested, so that the least change would move all of it."
            )
        return self.cycles.T @ moved

    def backward(self, to_cost: np.ndarray, to_tolls: float) -> Returns:
        """Return the derivatives of Σ to_cost · (cost between zones) + to_tolls · tolls paid.

        With p for `to_cost` loaded on the shortest paths and x̄ = to_tolls · toll, the derivative
        to each link's cost at fixed flow is y = p − C (Cᵀ T C)⁺ Cᵀ (T p + x̄).
        """
        links, flow = self.links, self.traffic.flow
        direct, to_flow = self.trees.load(to_cost), to_tolls * links.toll
        to_link = direct - self._reroute(self.slope * direct + to_flow)
        delay = links.delay(flow)
        return Returns(
            time=to_link * (1 + delay),
            capacity=-to_link * links.time * delay * links.beta / links.capacity,
            per_vehicle=self.slope * to_link + to_flow,
        )
