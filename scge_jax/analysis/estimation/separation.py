"""Estimates that do not exist, because the loss has no minimum.

A dummy that is 1 only where trade is 0 is the usual case: the larger its coefficient, the better
the fit. This is called separation. A search stops all the same, once it has little left to gain,
and the sandwich then gives a tight interval, since residuals and slopes vanish together.

The test needs no special form of loss or model. It takes each direction in which the information
matrix is nearly singular, and solves the model far along it on both sides. If the loss rises on
one side only, no finite point on that line is a minimum.
"""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from scge_jax.analysis.estimation.inference import Divergence, Information, sparse_basis
from scge_jax.analysis.estimation.problem import Problem
from scge_jax.xla.compiling import Workload, program

_VANISHING, _WEAK = 1e-5, 1e-1
"""In residual variances: a curvature that says nothing of a direction, and one that says little."""
_LEVEL, _RISE = 1e-6, 1e-4
"""In residual variances: a change in the loss that counts as none, and one that is a rise."""
_FAR = 4.0
_WAY_BACK = 1 - 0.5 ** np.arange(1, 8)
_NEGLIGIBLE = 1e-3
"""A number's part in a direction, against the largest part."""


@program(Workload.MANY_SOLVES)
def _evaluate(problem: Problem, values: Array, starts: Array) -> tuple[Array, list[Array]]:
    fitted = problem.fitted(values, starts)[0]
    return problem.distance(fitted), fitted


class _Surface(NamedTuple):
    """The loss around a fit, whatever the user's bounds.

    A number with a floor, such as an elasticity or a multiple, is measured by the log of its
    distance from that floor. Any other is measured in its unit.
    """

    found: Information
    floor: np.ndarray
    cut_short: bool
    """The search ran out of steps, so one sign of divergence is not enough."""

    @property
    def logged(self) -> np.ndarray:
        return np.isfinite(self.floor)

    @property
    def stretch(self) -> np.ndarray:
        """The slope of each value with respect to its coordinate."""
        return np.where(self.logged, self.found.values - self.floor, self.found.bounds.unit)

    @property
    def position(self) -> np.ndarray:
        """Its origin is an ordinary point: a coefficient of 0, a multiple of 1, or the start."""
        unit = self.found.bounds.unit
        logs = np.log(np.maximum(self.stretch / unit, 1e-300))
        return np.where(self.logged, logs, self.found.values / unit)

    def margin(self, variances: float) -> float:
        """Return so many residual variances as a loss, and no less than the solver's noise."""
        loss = float(self.found.loss)
        return variances * (2 * loss / self.found.used.sum() + 1e-3 * loss + 1e-10)

    def rise(self, move: np.ndarray) -> float:
        """Return the change in the loss, which is NaN where there is no equilibrium.

        Under a likelihood it is infinite if the move takes a cell that was observed above 0 toward
        0. The loss then has a minimum on the way, however small that cell is.
        """
        found = self.found
        with np.errstate(over="ignore"):
            values = found.values + self.stretch * np.where(self.logged, np.expm1(move), move)
        loss, fitted = jax.device_get(_evaluate(found.problem, values, found.ends))
        for data, before, after in zip(found.problem.data, found.fitted, fitted, strict=True):
            seen = (np.asarray(data.weight) > 0) & (np.asarray(data.values) > 0)
            if data.counts and (after[seen] < before[seen] / 100).any():
                return np.inf
        return float(loss - found.loss)

    def reach(self, direction: np.ndarray) -> float:
        """Return how far the fit lies from the origin along a direction, and at least `_FAR`."""
        return max(_FAR, abs(self.position @ direction) / (direction @ direction))

    def onward(self, direction: np.ndarray) -> np.ndarray:
        """Return a long move. In logs it is short enough that the model can still be solved."""
        return direction * (_FAR if self.logged[direction != 0].any() else self.reach(direction))

    def is_level(self, moves: list[np.ndarray]) -> bool | None:
        """Say whether no move raises the loss. It is None if none has an equilibrium."""
        level = None
        for move in moves:
            if (rise := self.rise(move)) > self.margin(_LEVEL):
                return False
            level = level if np.isnan(rise) else True
        return level

    def only_empties(self, direction: np.ndarray) -> bool:
        """Say whether a direction lowers the cells observed as 0, and the others do not resist.

        At a minimum the others would offset that gain. This goes by slopes, since further on a
        region can be so near autarky that its prices, and so the loss, are the solver's noise.
        """
        found = self.found
        zeros = [d.counts & (np.asarray(d.values) == 0).ravel() for d in found.problem.data]
        gains = -(self.stretch * direction) @ np.asarray(found.slopes) * np.asarray(found.errors)
        own = gains[np.concatenate(zeros)]
        all_fall = own.sum() > (1 - _NEGLIGIBLE) * np.abs(own).sum()
        if not (all_fall and gains.sum() > own.sum() / 10):
            return False
        return self.rise(self.onward(direction)) != np.inf

    def runs_away(self, direction: np.ndarray) -> bool:
        """Say whether the loss never rises along a direction, but does against it."""
        level = self.is_level([direction, self.onward(direction)])
        if level is None:  # The search went as far as the model can be solved, gaining ever less.
            is_far = self.position @ direction > _FAR
            level = is_far and 0 <= self.rise(-direction) < self.margin(_WEAK)
        if not (all if self.cut_short else any)([level, self.only_empties(direction)]):
            return False
        back = -direction * self.reach(direction)
        if not any(self.rise(times * back) > self.margin(_RISE) for times in (1, 4)):
            return False
        # A search that began far out stays on the plateau there, though it may have missed a dip.
        return not any(self.rise(part * back) < -self.margin(_RISE) for part in _WAY_BACK)


def divergences(found: Information, floor: np.ndarray, cut_short: bool) -> list[Divergence]:
    """Return the directions along which the estimates run off, from where a search has ended."""
    surface = _Surface(found, floor, cut_short)
    free = ~found.at_bound() | ((found.gradient > 0) & (found.bounds.lowest == floor))
    curvature = found.matrix * np.outer(surface.stretch, surface.stretch)
    running: list[Divergence] = []
    tested = 0
    # The flattest go first, or directions that are merely weak would be mixed into them.
    for flatness in (_VANISHING, 1e-2 * _WEAK, _WEAK):
        roots, vectors = np.linalg.eigh(curvature[np.ix_(free, free)])
        weak = np.zeros((len(free), np.count_nonzero(roots < surface.margin(flatness))))
        weak[free] = vectors[:, : weak.shape[1]]
        if weak.shape[1] > tested:
            ways = _divergences_within(surface, weak, vanishing=flatness == _VANISHING)
            running, tested = running + ways, weak.shape[1] - len(ways)
            free[[way.pivot for way in ways]] = False
    return running


def _divergences_within(surface: _Surface, weak: np.ndarray, vanishing: bool) -> list[Divergence]:
    """Test the space that these columns span, one small group of numbers at a time."""
    running, others = {}, {}
    for pivot, direction in zip(*sparse_basis(weak), strict=True):
        direction = _cleaned(direction)
        if np.count_nonzero(direction) == 1 and surface.found.at_bound()[pivot]:
            continue
        sides = (side for side in (direction, -direction) if surface.runs_away(side))
        if (side := next(sides, None)) is None:
            others[pivot] = direction
        else:
            running[pivot] = side
    if len(others) > 1:  # They may run off only together, and then the way that they have come.
        together = _cleaned(np.sum([surface.position[n] * way for n, way in others.items()], 0))
        pivot = max(others, key=lambda n: abs(together[n]))
        if together[pivot] and surface.runs_away(together):
            running[pivot] = together
            del others[pivot]
    ways = [Divergence(pivot, way, _ends_on_floor(surface, way)) for pivot, way in running.items()]
    if vanishing and running:  # What moves only the separated cells has no data left to fit.
        far = max(map(surface.reach, running.values()))
        for pivot, way in others.items():
            rises = [surface.rise(side * max(far, surface.reach(way))) for side in (way, -way)]
            if np.inf not in rises and not all(rise <= surface.margin(_LEVEL) for rise in rises):
                ways.append(Divergence(pivot, way, dependent=True))
    return ways


def _cleaned(direction: np.ndarray) -> np.ndarray:
    direction = direction / (np.abs(direction).max() or 1.0)
    return np.where(np.abs(direction) < _NEGLIGIBLE, 0.0, direction)


def _ends_on_floor(surface: _Surface, direction: np.ndarray) -> bool:
    return bool(np.all((direction == 0) | (surface.logged & (direction < 0))))
