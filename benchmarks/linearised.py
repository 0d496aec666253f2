"""Second opinions on an applied model, from its whole Jacobian in NumPy.

They share the library's equations, but none of its solver and none of its stability test.
"""

import jax
import numpy as np
from scipy.optimize import root

import scge_jax as scge
from scge_jax.core.swaps import phased
from scge_jax.models.applied.calibration import Calibration, calibrate
from scge_jax.models.applied.closures import are_swapped, settled
from scge_jax.models.applied.numerics import flows_at, gaps_at

FOUND, BOUNDARY, TURNS_BACK, UNDECIDED = "found", "boundary", "turns back", "undecided"

_FAR = 25.0
"""A log ratio at which a price or a sector's sales count as 0."""
_STARTS = 10


def _partly_shocked(model: scge.Applied, part: jax.Array) -> Calibration:
    """Phase in all shocks together. The solver's path has a corner, where deficits have shrunk."""
    scale = 1 + part * (model.deficit_scale - 1)
    return calibrate(model).homotopy(part).replace(deficit_scale=scale)


@jax.jit
def _equations(model: scge.Applied, point: np.ndarray) -> tuple[jax.Array, jax.Array]:
    """Return the residual and its Jacobian. The point's last entry is the part of the shock."""

    def residual(at: jax.Array) -> tuple[jax.Array, jax.Array]:
        if are_swapped(model):
            return (phased(model, lambda _: at[-1]).residual(at[:-1]),) * 2
        return (gaps_at(_partly_shocked(model, at[-1]), at[:-1])[0],) * 2

    return jax.jacfwd(residual, has_aux=True)(point)[::-1]


@jax.jit
def _poorest(model: scge.Applied, point: np.ndarray) -> jax.Array:
    """Return the least that any buyer has left, or any market's demand, over the benchmark's."""
    base, unknowns = _partly_shocked(model, point[-1]), point[:-1]
    if are_swapped(model):
        plain, unknowns = settled(phased(model, lambda _: point[-1]), unknowns)
        base = calibrate(plain)
    flows = flows_at(base, unknowns)
    left = flows.baskets.supernumerary(flows.budget) / base.demand.budget
    return jax.numpy.minimum(jax.numpy.nanmin(left), (flows.demand / base.marketed).min())


def _at(model: scge.Applied, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gaps, slopes = _equations(model, point)
    return np.asarray(gaps), np.asarray(slopes)


def existence(model: scge.Applied) -> str:
    """Look for an equilibrium along the branch from the benchmark, and then from random starts."""
    size = model.start().size
    if (ending := _follow_branch(model, size)) == FOUND:
        return FOUND

    def whole_shock(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gaps, slopes = _at(model, np.append(unknowns, 1.0))
        return np.nan_to_num(gaps, nan=1e3), np.nan_to_num(slopes[:, :-1])

    for start in np.random.default_rng(0).normal(0, 0.5, (_STARTS, size)):
        if np.abs(root(whole_shock, start, jac=True).fun).max() < 1e-8:
            return FOUND
    return ending


def _follow_branch(model: scge.Applied, size: int) -> str:
    """Trace the equilibria of a growing shock by arc length, which goes round any fold."""
    point, direction, stride = np.zeros(size + 1), np.eye(size + 1)[-1], 0.02
    for _ in range(3000):
        bordered = np.vstack([_at(model, point)[1], direction])
        tangent = np.linalg.solve(bordered, np.eye(size + 1)[-1])
        tangent /= np.linalg.norm(tangent)
        while (onward := _corrected(model, point + stride * tangent, tangent, stride)) is None:
            if (stride := stride / 2) < 1e-9:
                return BOUNDARY if _poorest(model, point) < 1e-3 else UNDECIDED
        point, direction, stride = onward, tangent, min(1.5 * stride, 0.5)
        if point[-1] >= 1:
            return FOUND
        if point[-1] < 0:
            return TURNS_BACK
        if np.abs(point).max() > _FAR:
            return BOUNDARY
    return UNDECIDED


def _corrected(
    model: scge.Applied, guess: np.ndarray, tangent: np.ndarray, stride: float
) -> np.ndarray | None:
    """Return the nearby root across the tangent, without passing far beyond the whole shock."""
    point = guess
    for _ in range(8):
        gaps, slopes = _at(model, point)
        if not np.isfinite(slopes).all() or np.linalg.norm(point - guess) > stride + 1e-7:
            return None
        if np.abs(gaps).max() < 1e-9:
            return point
        if not np.isfinite(gaps).all():
            return None
        point = point - np.linalg.solve(np.vstack([slopes, tangent]), np.append(gaps, 0))
    return None


def slowest_rate(model: scge.Applied, unknowns: np.ndarray) -> float:
    """Return the least real part of all eigenvalues of both adjustments, without scale economies.

    Each adjustment's matrix is the Schur complement of the Jacobian in its slow variables.
    """
    model, unknowns = settled(model, unknowns)
    base = jax.eval_shape(calibrate, model)
    slopes = _at(model, np.append(unknowns, 1.0))[1][:, :-1].copy()
    place = jax.tree.map(np.asarray, model.unpack(np.arange(unknowns.size)))._asdict()
    prices = np.append(place["factor_price"], place.get("exchange_rate", [])).astype(int)
    supplies = np.ravel(place.get("supply", [])).astype(int)
    for column, factor in enumerate(base.factors.elastic):
        if base.factors.mobility[factor] != "migration":
            slopes[place["supply"][:, column]] *= -1

    def rates(slow: np.ndarray, held: np.ndarray) -> np.ndarray:
        fast = np.setdiff1d(np.arange(unknowns.size), np.append(slow, held))
        passed_on = np.linalg.solve(slopes[np.ix_(fast, fast)], slopes[np.ix_(fast, slow)])
        return slopes[np.ix_(slow, slow)] - slopes[np.ix_(slow, fast)] @ passed_on

    # Only relative prices matter, so measure each price and each gap against the last.
    relative = rates(prices, supplies)
    if "exchange_rate" in place:
        level = _price_level_slope(model, unknowns)[prices]
        relative[-1] += level
    relative = (relative - relative[-1])[:-1, :-1]
    matrices = [relative] + [rates(supplies, supplies[:0])] * (supplies.size > 0)
    return float(min(np.linalg.eigvals(matrix).real.min() for matrix in matrices))


@jax.jit
def _price_level_slope(model: scge.Applied, unknowns: np.ndarray) -> jax.Array:
    """The factor markets' gaps include the log of the price level, and the exchange rate's not."""
    return jax.grad(lambda at: jax.numpy.log(flows_at(calibrate(model), at).supply.price_level))(
        unknowns
    )
