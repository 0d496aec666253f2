"""Biproportional scaling (RAS), by Newton's method on its dual."""

import numpy as np
from numpy.typing import ArrayLike

from scge_jax.accounts.ratios import ratio
from scge_jax.errors import InputError

_TOLERANCE = 1e-12
_SAME_TOTAL = 1e-9
_MOST_STEPS = 1000
_LONGEST_STEP = 30.0
_LEAST_DAMPING = 1e-14


def ras(seed: ArrayLike, row_sums: ArrayLike, column_sums: ArrayLike) -> np.ndarray:
    """Return x[…, i, j] = r[…, i] · seed[…, i, j] · s[…, j], with these sums to 1e-12 of each.

    The leading axes broadcast. Zeros stay 0, and so is a row or a column whose sum is 0. Grand
    totals that differ by less than 1e-9 are taken to be the rows'. The `cell` of an error is the
    place, along the leading axes, of a table that cannot be fitted.
    """
    cells, rows, columns = (np.asarray(a, dtype=float) for a in (seed, row_sums, column_sums))
    batch = np.broadcast_shapes(cells.shape[:-2], rows.shape[:-1], columns.shape[:-1])
    height, width = cells.shape[-2:]
    cells = np.broadcast_to(cells, (*batch, height, width))
    rows, columns = (
        np.broadcast_to(rows, (*batch, height)),
        np.broadcast_to(columns, (*batch, width)),
    )
    if not all(((a >= 0) & (a < np.inf)).all() for a in (cells, rows, columns)):
        raise InputError("scaling needs cells and sums that are finite, and 0 or more.")
    total, other = rows.sum(axis=-1, keepdims=True), columns.sum(axis=-1, keepdims=True)
    _refuse(abs(total - other) > _SAME_TOTAL * total, "the rows and the columns differ in total")
    used = (cells > 0) & (rows > 0)[..., None] & (columns > 0)[..., None, :]
    _refuse((rows > 0) & ~used.any(axis=-1), "a row has a sum, but no cell that can hold it")
    _refuse((columns > 0) & ~used.any(axis=-2), "a column has a sum, but no cell that can hold it")

    logs = np.log(cells, out=np.full(cells.shape, -np.inf), where=used).reshape(-1, height, width)
    rows, columns = ratio(rows, total).reshape(-1, height), ratio(columns, other).reshape(-1, width)
    if width <= height:
        fitted, failed = _fit(logs, rows, columns)
    else:
        turned, failed = _fit(logs.mT, columns, rows)
        fitted = turned.mT
    _refuse(failed.reshape(*batch, 1), "the cells that are 0 leave no way to meet the sums")
    return fitted.reshape(cells.shape) * total[..., None]


def _refuse(faulty: np.ndarray, reason: str) -> None:
    if faulty.any():
        cell = tuple(int(n) for n in np.argwhere(faulty)[0][:-1])
        raise InputError(f"the table cannot be scaled to its sums: {reason}.", cell=cell)


def _scaled(logs: np.ndarray, sums: np.ndarray, axis: int) -> np.ndarray:
    """Shift logs so that their exponentials have these sums along an axis."""
    logs = logs - np.nan_to_num(logs.max(axis=axis, keepdims=True), neginf=0)
    factor = ratio(np.expand_dims(sums, axis), np.exp(logs).sum(axis=axis, keepdims=True))
    return logs + np.log(np.where(factor > 0, factor, 1))


def _fit(logs: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a stack of tables whose totals are 1 or 0. Return them, and which of them failed."""
    fitted, failed = np.zeros(logs.shape), np.ones(len(logs), dtype=bool)
    damping = np.full(len(logs), 0.01)
    for _ in range(_MOST_STEPS):
        logs = _scaled(_scaled(logs, columns, 1), rows, 2)
        cells = np.exp(logs)
        done = (abs(cells.sum(axis=1) - columns) <= _TOLERANCE / 2 * columns).all(axis=1)
        finished = np.flatnonzero(failed)[done]
        fitted[finished], failed[finished] = cells[done], False
        if done.all():
            break
        logs, cells, rows, columns, damping = (
            each[~done] for each in (logs, cells, rows, columns, damping)
        )
        step, better = _newton_step(cells, rows, columns, damping)
        logs = _scaled(logs + (step * better[:, None])[:, None, :], rows, 2)
        damping = np.clip(damping * np.where(better, 0.2, 8), _LEAST_DAMPING, 1)
    return fitted, failed


def _newton_step(
    cells: np.ndarray, rows: np.ndarray, columns: np.ndarray, damping: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a step d in the columns' log factors, and whether it lowers the dual.

    With the rows at their sums, the dual is Σ_i row_i log Σ_j x_ij exp(d_j) − Σ_j column_j d_j.
    Its Hessian is a graph Laplacian, whose diagonal is summed from the rest to keep its digits.
    """
    shares, diagonal = ratio(cells, rows[..., None]), np.arange(cells.shape[2])
    size = np.where(columns > 0, columns, 1)
    hessian = -(cells / size[:, None, :]).mT @ shares
    hessian[:, diagonal, diagonal] = 0
    hessian[:, diagonal, diagonal] = damping[:, None] - hessian.sum(axis=2) * (1 + _LEAST_DAMPING)
    gap = (columns - cells.sum(axis=1)) / size
    step = np.linalg.solve(hessian, gap[..., None])[..., 0]
    step *= _LONGEST_STEP / np.maximum(abs(step).max(axis=1, keepdims=True), _LONGEST_STEP)
    growth = np.log1p((shares @ np.expm1(step)[..., None])[..., 0])
    change = (rows * growth).sum(axis=1) - (columns * step).sum(axis=1)
    return step, change <= 1e-15 * (columns * abs(step)).sum(axis=1)
