"""The user equilibrium's derivatives, by the implicit function theorem.

Two routes that one origin uses to the same place differ by a cycle. After a small change, flow
moves round such cycles, the columns of C, until they again cost nothing: Cᵀ (T dx + e) = 0, where
T is each link's slope and e the change in its cost at fixed flow. Routes are not unique, but the
span of C is, and so are the derivatives. Where a route is just about to be used or given up, they
are those of the side on which it is not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from scge_jax.errors import SolveError
from scge_jax.transport.assignment.routes import Routes
from scge_jax.transport.network.paths import Trees

_TIED = 1e-6
"""A used link is on a cheapest route if it is this close, as a part of the mean trip's cost."""
_RIDGE, _REFINEMENTS, _REMAINDER = 1e-10, 50, 1e-9


class Returns(NamedTuple):
    """One number's derivatives to the network."""

    time: np.ndarray
    capacity: np.ndarray
    per_vehicle: np.ndarray
    """On each link. With `to_flow`, its sum along a shortest path is the derivative to trips."""


class Sensitivity:
    """Passes derivatives backwards through one choice of routes."""

    def __init__(self, routes: Routes) -> None:
        self.routes, self.trees, self.links = routes, routes.trees, routes.links
        self.slope = self.links.slope(routes.flow)
        parts = [self._cycles(group) for group in range(len(self.trees))]
        cycles = sparse.vstack(parts, format="csr")
        marks = np.random.default_rng(0).integers(1, 2**50, len(self.slope))
        kept = np.unique(abs(cycles.astype(np.int64) @ marks), return_index=True)[1]
        size = np.sqrt(cycles[kept].multiply(cycles[kept]) @ self.slope)
        kept, size = kept[size > 0], size[size > 0]
        self.cycles = sparse.diags_array(1 / size) @ cycles[kept]
        self.groups = np.repeat(np.arange(len(parts)), [each.shape[0] for each in parts])[kept]
        """Whose each cycle is. One that several groups use is kept once."""
        self.gram = self.cycles @ sparse.diags_array(self.slope) @ self.cycles.T
        # Cycles need not be independent, so the matrix gets a ridge, which refining takes out.
        ridged = sparse.csc_array(self.gram + _RIDGE * sparse.eye_array(self.gram.shape[0]))
        self.factors = splu(ridged, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    def _cycles(self, group: int) -> sparse.csr_array:
        """Return the cycle that each link in a group's use closes with its origin's tree."""
        routes, trees = self.routes, self.trees[group]
        graph, count = trees.graph, len(routes.flow)
        if (bushes := routes.bushes) is None or not (own := bushes.groups == group).any():
            return sparse.csr_array((0, count))
        bush, place = np.nonzero(flows := bushes.flow[own])
        zone, link = bushes.origins[own][bush], bushes.links[place]
        cost, flow = (routes.time + routes.extra[group])[link], flows[bush, place]
        excess = trees.cost[zone, graph.tail[link]] + cost - trees.cost[zone, graph.head[link]]
        tied = excess <= _TIED * (cost @ flow) / flow[graph.tail[link] == graph.start[zone]].sum()
        closing = tied & (trees.last[zone, graph.head[link]] != link)
        zone, link = zone[closing], link[closing]
        steps = [(np.arange(len(link)), link, 1.0)]
        for ends, sign in ((graph.tail, 1.0), (graph.head, -1.0)):
            steps += [(*step, sign) for step in trees.walk(zone, ends[link])]
        signs = np.concatenate([np.full(len(rows), sign) for rows, _, sign in steps])
        cells = tuple(np.concatenate([step[axis] for step in steps]) for axis in (0, 1))
        cycles = sparse.csr_array((signs, cells), (len(link), count))
        cycles.eliminate_zeros()
        return cycles

    def _reroute(self, pressure: np.ndarray) -> np.ndarray:
        """Return C (Cᵀ T C)⁺ Cᵀ pressure, where each cycle takes its own group's row of that."""
        own = np.arange(len(self.groups)), self.groups
        right = (self.cycles @ pressure.T)[own]
        limit = _REMAINDER * (abs(self.cycles) @ abs(pressure.T))[own].max(initial=0.0)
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

    def backward(self, to_cost: np.ndarray, to_flow: np.ndarray | None = None) -> Returns:
        """Return the derivatives of Σ to_cost · (cost between zones) + Σ to_flow · flow, by group.

        With p for `to_cost` loaded on the shortest paths and x̄ for `to_flow`, the derivative to
        each link's time at fixed flow is y = p − C (Cᵀ T C)⁺ Cᵀ (T p + x̄).
        """
        links, direct = self.links, np.sum([*map(Trees.load, self.trees, to_cost)], axis=0)
        to_flow = np.zeros_like(self.routes.extra) if to_flow is None else to_flow
        to_link = direct - self._reroute(self.slope * direct + to_flow)
        delay = links.delay(self.routes.flow)
        return Returns(
            time=to_link * (1 + delay),
            capacity=-to_link * links.time * delay * links.beta / links.capacity,
            per_vehicle=self.slope * to_link,
        )


def solve_loop(
    again: Callable[[np.ndarray], np.ndarray], first: np.ndarray, tolerance: float
) -> tuple[np.ndarray, bool]:
    """Solve x = first + again(x) for a linear `again`, and say whether that failed."""
    loop = LinearOperator((len(first),) * 2, lambda x: x - again(x), dtype=float)
    found, failed = gmres(loop, first, rtol=tolerance, restart=60, maxiter=4)
    return found, bool(failed)
