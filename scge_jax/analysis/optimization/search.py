"""The search for a local optimum: sequential quadratic programming in a trust region.

A tariff on a small flow moves welfare by less than the error of a solve, so scipy's optimisers,
which watch the objective, stop long before it is right. Its derivatives are accurate all the same.
This search therefore stops by the size of the Newton step, in each instrument's own units.
"""

import enum
import itertools

import numpy as np

from scge_jax.analysis.optimization.problem import Point, Problem
from scge_jax.analysis.optimization.quadratic import (
    FLAT,
    Curvature,
    quadratic_step,
    reduced_curvature,
    way_down,
)
from scge_jax.errors import SolveError

TOLERANCE = 1e-7
"""Of the Newton step, over the instrument's size."""
NOISE = 1e-10
"""The error of a result, over its magnitude."""
NEGLIGIBLE, _NO_EFFECT = 1e-8, 1e-15
"""The effects of an instrument, likewise, below which it need not converge, and is not moved."""
_FEW_INSTRUMENTS, _PROBES = 24, 4
_MOST_STEPS, _PATIENCE = 200, 25
_FIRST_RADIUS, _LARGEST_RADIUS = 0.5, 4.0
FAR = 1e12
"""An instrument of this many times its unit is followed no further."""


class Ending(enum.Enum):
    """Why a search stopped."""

    CONVERGED = enum.auto()
    STALLED = enum.auto()
    NO_EQUILIBRIUM = enum.auto()
    NO_OPTIMUM = enum.auto()
    """The first-order conditions hold, but not the second-order ones."""


class Search:
    """A search from one start. It keeps what it has learnt of the curvature between runs.

    Steps, gradients and Hessians are in units of each instrument's size.
    """

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.origin = problem, point.values
        self.multipliers = self.penalties = np.zeros(len(problem.constraints))
        self.effects = self.largest_effects = np.zeros(len(point.values))
        """How much a move by its size changes the Lagrangian or its gradient: now, and at most."""
        self.ignored = np.zeros(len(point.values), dtype=bool)
        """The instruments that are left where they are, since they have next to no effect."""
        self.undetermined = self.ignored.copy()
        self.ending, self.steps, self.distance = Ending.STALLED, 0, np.inf
        self._estimate: tuple[np.ndarray, np.ndarray] | None = None
        self.resume(point)

    def resume(self, point: Point) -> None:
        """Go on from this point, of a problem in which other players may have moved."""
        self.point = self.first = point
        self.was_feasible = False
        self._exact: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def restarted(self, values: np.ndarray) -> "Search":
        """Return a search from there. Should it end here too, it needs no Hessian of its own."""
        other = Search(self.problem, self.problem.at(values))
        other._exact = self._exact
        return other

    def run(self, tolerance: float = TOLERANCE, verify: bool = True) -> bool:
        """Go to a local optimum, and say whether one was reached.

        An exact Hessian costs a pass for each instrument. With many, quasi-Newton steps come first,
        and without `verify` they will do.
        """
        count, self._settled = len(self.ignored), 0
        self.ignored[:] = False
        if count > _FEW_INSTRUMENTS:
            self.ending = self._descend(tolerance / (30 if verify else 1), exact=False)
            if self.ending is Ending.CONVERGED and not verify:
                return True
        self.ending = self._descend(tolerance, exact=True)
        return self.ending is Ending.CONVERGED

    @property
    def gradient(self) -> np.ndarray:
        """Of the Lagrangian, without the bounds, in the instruments' own units."""
        return np.append(1.0, self.multipliers) @ self.point.jacobian

    def bounds(self) -> np.ndarray:
        """Return −1 where the lower bound binds, 1 where the upper does, and 0 elsewhere."""
        free, values = self.problem.free, self.point.values
        side = 1 * (values >= free.highest) - 1 * (values <= free.lowest)
        return side * (
            side * self.gradient * self.problem.sizes(values) < -TOLERANCE * self.effects
        )

    def binding(self) -> np.ndarray:
        """Return the constraints that are equalities, or have a multiplier."""
        pull = np.abs(self.multipliers) * self.reach(self.point)
        return (self.problem.at_least == self.problem.at_most) | (pull > NOISE * self.effects.max())

    def missed(self, levels: np.ndarray | None = None) -> np.ndarray:
        """Return the constraints that these levels, or the present ones, do not meet."""
        allowed = NOISE * (10 * self.reach(self.point) + self.point.magnitudes[1:])
        return self.problem.violations(self.point.levels if levels is None else levels) > allowed

    def reach(self, point: Point) -> np.ndarray:
        """Return how far one instrument can move each constraint, which is that one's scale."""
        reach = np.abs(point.jacobian[1:] * self.problem.sizes(point.values)).max(axis=1)
        return np.maximum(reach, NEGLIGIBLE * point.magnitudes[1:])

    def _descend(self, tolerance: float, exact: bool) -> Ending:
        problem, radius, free = self.problem, _FIRST_RADIUS, self.problem.free
        for _ in range(_MOST_STEPS if exact else min(_MOST_STEPS, 2 * len(free.start))):
            point, before, self.steps = self.point, self.multipliers, self.steps + 1
            sizes = problem.sizes(point.values)
            self.was_feasible |= not self.missed().any()
            curvature = self._curvature() if exact else None
            hessian = self._quasi_newton() if curvature is None else curvature.convex
            step, multipliers = self._step(hessian, point.jacobian[0], point.levels, radius)
            expected = point.levels + point.jacobian @ (step * sizes)
            # Where the constraints are out of this step's reach, it only comes nearer to them.
            restoring = bool(self.missed(expected).any())
            if not restoring:
                self.multipliers, least = multipliers, 2 * np.abs(multipliers)
                self.penalties = np.maximum(least, (self.penalties + least) / 2)
            expected[0] += step @ hessian @ step / 2
            noise = self.noise(restoring)
            gain = self.merit(point.levels, restoring) - self.merit(expected, restoring)

            self.distance, values = np.abs(step).max(), self._moved(step)
            slight = self.effects < NEGLIGIBLE * point.magnitudes[0]
            self._settled += np.abs(step[~slight]).max(initial=0) < tolerance
            if self._settled > _PATIENCE:
                self.ignored |= slight & (np.abs(step) >= tolerance)
            lands = (values != point.values) & ((values == free.lowest) | (values == free.highest))
            if self.distance < min(tolerance, radius / 2) and not lands.any():
                if restoring:
                    return Ending.STALLED
                if curvature is None:
                    return Ending.CONVERGED
                if gain <= noise and not self.missed().any():
                    if self._differ(before, self.multipliers):
                        continue
                    if (ending := self._second_order(hessian, curvature)) is not None:
                        return ending
                    radius, self._settled, self.ignored[:] = _FIRST_RADIUS, 0, False
                    continue

            goal = self.merit(point.levels, restoring) - gain / 10 + noise
            try:
                self.point = self._tried(values, hessian, goal, restoring) or point
                failure = Ending.STALLED
            except SolveError:
                failure = Ending.NO_EQUILIBRIUM
            if self.point is point:
                if (radius := self.distance / 4) < 1e-2 * TOLERANCE:
                    return failure
            elif np.abs(values / problem.unit).max() > FAR:
                break
            else:
                radius = min(max(radius, 2 * self.distance), _LARGEST_RADIUS)
                if not exact:
                    self._update(point)
        return Ending.STALLED

    def _moved(self, step: np.ndarray) -> np.ndarray:
        """Return the instruments after a step. One that reaches a bound lands exactly on it."""
        free, values = self.problem.free, self.point.values
        sizes = self.problem.sizes(values)
        moved = np.where(step <= (free.lowest - values) / sizes, free.lowest, values + step * sizes)
        return np.where(step >= (free.highest - values) / sizes, free.highest, moved)

    def _step(
        self, hessian: np.ndarray, gradient: np.ndarray, levels: np.ndarray, radius: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best step of the quadratic approximation, and its multipliers."""
        problem, point, free = self.problem, self.point, self.problem.free
        sizes, reach, scale = problem.sizes(point.values), self.reach(point), self.effects.max()
        room = np.clip(([free.lowest, free.highest] - point.values) / sizes, -radius, radius)
        slack = ([problem.at_least, problem.at_most] - levels[1:]) / reach
        jacobian = point.jacobian[1:] * sizes / reach[:, None]
        limits = np.hstack([room * ~self._idle, slack])
        step, multipliers = quadratic_step(
            hessian / scale, gradient * sizes / scale, jacobian, limits
        )
        return step, multipliers * scale / reach

    def merit(self, levels: np.ndarray, restoring: bool = False) -> float:
        """Return the loss plus the penalties, or while `restoring` the violation alone."""
        return self._penalised(levels[0], self.problem.violations(levels), restoring)

    def noise(self, restoring: bool = False) -> float:
        """Return the error of the merit."""
        magnitudes = self.point.magnitudes
        return NOISE * self._penalised(magnitudes[0], magnitudes[1:], restoring)

    def _penalised(self, loss: float, violations: np.ndarray, restoring: bool) -> float:
        if restoring:
            return float(np.linalg.norm(violations / self.reach(self.point)))
        return float(loss + self.penalties @ violations)

    def _tried(
        self, values: np.ndarray, hessian: np.ndarray, goal: float, restoring: bool = False
    ) -> Point | None:
        """Return the point there if its merit meets the goal, or else that of a correction.

        The correction goes back to curved constraints, whose penalty may hide a good step.
        """
        point, trial = self.point, self.problem.at(values, self.point)
        if self.merit(trial.levels, restoring) > goal and self.missed(trial.levels).any():
            self.point = point._replace(values=values)
            values = self._moved(self._step(hessian, 0 * values, trial.levels, _FIRST_RADIUS)[0])
            self.point = point
            trial = self.problem.at(values, point)
        return trial if self.merit(trial.levels, restoring) <= goal else None

    def _set_effects(self, curvatures: np.ndarray) -> None:
        """Find each instrument's effect, given the length of its row of the Hessian."""
        point, magnitude = self.point, self.point.magnitudes
        slopes = np.abs(point.jacobian) * self.problem.sizes(point.values)
        effects = np.abs(np.append(1.0, self.multipliers)) @ slopes + curvatures
        # An instrument may move only the constraints, and those may have no multipliers yet.
        typical = max(effects.max(), NEGLIGIBLE * magnitude[0])
        through_constraints = (slopes[1:] / self.reach(point)[:, None]).max(axis=0, initial=0)
        effects = np.maximum(effects, 1e-4 * typical * through_constraints)
        floor = _NO_EFFECT * max(magnitude[0], typical)
        self._idle = self.ignored | (effects <= floor)
        self.effects = np.maximum(effects, floor)
        self.largest_effects = np.maximum(self.largest_effects, self.effects)

    def _differ(self, old: np.ndarray, new: np.ndarray) -> bool:
        """Say whether a Hessian for the old multipliers will not do for the new."""
        change = np.abs(new - old) * self.reach(self.point)
        return bool((change > 10 * TOLERANCE * self.effects.max()).any())

    def _curvature(self) -> Curvature:
        """Analyse the exact Hessian, which is taken anew unless next to nothing has moved."""
        point, sizes = self.point, self.problem.sizes(self.point.values)
        if (
            self._exact is None
            or np.abs((point.values - self._exact[0]) / sizes).max() > 10 * TOLERANCE
            or self._differ(self._exact[1], self.multipliers)
        ):
            hessian = self.problem.curvature(point, self.multipliers, np.diag(sizes)) * sizes
            self._exact = point.values, self.multipliers, hessian
        hessian = self._exact[2]
        self._set_effects(np.linalg.norm(hessian, axis=0))
        binding, loose = point.jacobian[1:][self.binding()] * sizes, self.bounds() == 0
        # Of two mirrored entries, that in the smaller instrument's gradient is the more accurate.
        hessian = np.where(self.effects[:, None] > self.effects, hessian, hessian.T)
        gradient = self.gradient * sizes
        return reduced_curvature(hessian, gradient, binding, loose & ~self._idle, self.effects)

    def _quasi_newton(self) -> np.ndarray:
        """Return the BFGS matrix. After a long way it starts anew from a diagonal one.

        A few products of the Hessian give the length of each of its rows, and so the scaling.
        """
        values, sizes = self.point.values, self.problem.sizes(self.point.values)
        if self._estimate is None or np.abs((values - self._estimate[0]) / sizes).max() > 0.1:
            signs = np.random.default_rng(0).choice([-1.0, 1.0], len(values))
            probes = np.eye(_PROBES)[:, np.arange(len(values)) % _PROBES] * signs * sizes
            products = self.problem.curvature(self.point, self.multipliers, probes) * sizes
            self._lengths = np.linalg.norm(products, axis=0)
            self._set_effects(self._lengths)
            diagonal = np.maximum(self._lengths, 1e-2 * self.effects)
            self._estimate = values, np.diag(diagonal / sizes**2)
        self._set_effects(self._lengths)
        return self._estimate[1] * np.outer(sizes, sizes)

    def _update(self, last: Point) -> None:
        """Correct the BFGS matrix by the last step, if the Lagrangian was convex along it."""
        assert self._estimate is not None
        step, matrix = self.point.values - last.values, self._estimate[1]
        change = self.gradient - np.append(1.0, self.multipliers) @ last.jacobian
        image = matrix @ step
        if step @ change > 1e-3 * (step @ image) > 0:
            matrix += np.outer(change, change / (step @ change))
            matrix -= np.outer(image, image / (step @ image))

    def _second_order(self, hessian: np.ndarray, curvature: Curvature) -> Ending | None:
        """Judge a stationary point. If a better one lies near, go there and return None."""
        point, free = self.point, self.problem.free
        doubtful = curvature.directions[curvature.eigenvalues < FLAT]
        doubtful = np.vstack([doubtful, np.eye(len(self._idle))[self._idle]])
        down = way_down(curvature, self._walls())
        mixed = np.random.default_rng(0).uniform(0.5, 1, len(doubtful)) @ doubtful
        goal = self.merit(point.levels) - 10 * self.noise()
        lengths = (0.3, 0.03, 3e-3, 3e-4) if down is not None else (0.3, 0.03)
        directions = [] if down is None else [down]
        directions += [*doubtful[:_PROBES], *[mixed] * (len(doubtful) > 1)]
        for direction, length, sign in itertools.product(directions, lengths, (1, -1)):
            values = self._moved(sign * length * direction / np.abs(direction).max())
            try:
                better = self._tried(values, hessian, goal)
            except SolveError:
                continue
            if better is not None and better.levels[0] < point.levels[0]:
                self.point = better
                return None
        flat = curvature.directions[np.abs(curvature.eigenvalues) < FLAT]
        on_bound = (point.values == free.lowest) | (point.values == free.highest)
        by_noise = on_bound & (self.effects < NOISE * point.magnitudes[0])
        self.undetermined = self._idle | by_noise | (np.abs(flat) > 1e-3).any(axis=0)
        return Ending.CONVERGED if down is None else Ending.NO_OPTIMUM

    def _walls(self) -> np.ndarray:
        """Return the inward normals of the bounds and constraints that are reached but slack."""
        problem, point, free = self.problem, self.point, self.problem.free
        inward = 1 * (point.values == free.lowest) - 1 * (point.values == free.highest)
        bounds = np.diag(inward * (self.bounds() == 0) * ~self._idle)
        gaps = np.abs([problem.at_least, problem.at_most] - point.levels[1:])
        inward = [1, -1] @ (gaps < 1e-6 * self.reach(point)) * ~self.binding()
        limits = inward[:, None] * point.jacobian[1:] * problem.sizes(point.values)
        walls = np.vstack([bounds, limits])
        return walls[walls.any(axis=1)]
