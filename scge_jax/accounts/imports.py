"""Imports by product and buyer, from the several forms in which tables publish them.

Domestic sales, `home`, are [origin, product, region, buyer]. A region's buyers are its sectors
and then its final uses. All of this serves for the inflow from the rest of the country too.
"""

from typing import NamedTuple

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.ratios import ratio
from scge_jax.core.labels import Labels
from scge_jax.errors import InputError

_AGREE = 0.02
"""Two statements of the same imports may differ by this part."""
_TINY = 1e-300


class Lines(NamedTuple):
    """What a table says about its imports. Any of it may be 0."""

    kind: str
    rows: np.ndarray
    """[product, region, buyer], and last one row that names no product."""
    resold: np.ndarray
    """What those rows sell outside the table."""
    competing: np.ndarray
    """[region, product]: imports that the domestic rows include."""
    matrix: np.ndarray
    """[product, region, buyer], from a separate table."""
    matrix_resold: np.ndarray
    products: np.ndarray
    """[region, product], from a separate table."""


def by_product(
    lines: Lines,
    home: np.ndarray,
    exports: np.ndarray,
    gaps: np.ndarray,
    traded: np.ndarray,
    log: AdjustmentLog,
) -> tuple[np.ndarray, np.ndarray]:
    """Return imports [product, region, buyer] and re-exports, or one row if no product is known.

    Competing imports come out of `home` and `exports`. If the table has no line of imports, its
    `gaps` of sales less costs show whether its flows include those of the separate table.
    """
    named, pooled, competing = lines.rows[:-1], lines.rows[-1], lines.competing
    resold, given = lines.resold[:-1], lines.matrix.sum(axis=2).T + lines.products
    inputs = lines.matrix.sum(axis=0)[:, : len(traded)]
    if lines.rows.any() or competing.any():
        _compare(lines, given)
    elif inputs.any() and abs(gaps - inputs).sum() < abs(gaps - given).sum():
        named, resold = lines.matrix, lines.matrix_resold
    else:
        competing = given + lines.matrix_resold * (len(home) == 1)
    if competing.any():
        taken, beyond = _take_out(competing, home)
        named, resold = named + taken, resold + beyond.sum(axis=0)
        exports -= beyond
        log.moved.append(
            f"{competing.sum():,.2f} of {lines.kind} stand in the products' rows. Each product's "
            "are taken out of the purchases within the buying region, at one rate for all buyers."
        )
    if not (named.any() or given.any()):
        return pooled[None], lines.resold.sum(keepdims=True)
    if pooled.any():
        named = named + pooled * _mix(lines, named, home.sum(axis=0), traded)
        log.moved.append(
            f"{pooled.sum():,.2f} of {lines.kind} name no product, and are spread over products "
            "in the proportions of those that do."
        )
    weights = abs(lines.matrix_resold if lines.matrix_resold.any() else named.sum(axis=(1, 2)))
    return named, resold + lines.resold[-1] * weights / (weights.sum() + _TINY)


def _compare(lines: Lines, given: np.ndarray) -> None:
    """Hold imports from a separate table against the table's own, buyer by buyer if both can."""
    rows, sectors = lines.rows.sum(axis=0), given.shape[1]
    own, other = rows.sum(axis=1) + lines.competing.sum(axis=1), given.sum(axis=1)
    by_buyer = abs(rows - lines.matrix.sum(axis=0))[:, :sectors].sum(axis=1)
    has_buyers = np.asarray(lines.matrix.any(axis=(0, 2)) & ~lines.competing.any(axis=1))
    gaps = np.where(has_buyers, by_buyer, abs(own - other)) * (other != 0)
    for n in np.flatnonzero(gaps > _AGREE * abs(own))[:1]:
        raise InputError(
            f"{lines.kind}_by_product comes to {other[n]:,.2f} where the table's own line has "
            f"{own[n]:,.2f}, and they differ by {gaps[n]:,.2f}"
            f"{' industry by industry' * int(has_buyers[n])}. Give a table of the same region, "
            "year, prices and unit."
        )


def _take_out(imports: np.ndarray, home: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move imports out of each region's purchases from itself. Also return what nobody takes."""
    own = np.arange(len(imports))
    uses = home[own, :, own].clip(min=0)
    total = uses.sum(axis=2)
    taken = np.where(total > 0, np.minimum(imports, total), 0)
    moved = uses * ratio(taken, total)[..., None]
    home[own, :, own] -= moved
    return moved.swapaxes(0, 1), imports - taken


def _mix(lines: Lines, named: np.ndarray, domestic: np.ndarray, traded: np.ndarray) -> np.ndarray:
    """Return each product's share in each buyer's imports.

    They are those of the matrix, or of the rows by product, or else of domestic purchases. Given
    each product's total, biproportional scaling (RAS) fits them to it.
    """
    bought = domestic.clip(min=0)
    weights = (bought + 0.01 * bought.mean(axis=0) + _TINY) * traded[:, None, None]
    for region in np.flatnonzero(lines.products.any(axis=1)):
        cells, totals = weights[:, region], abs(lines.products[region])
        for _ in range(200):
            cells *= abs(lines.rows[-1, region]) / (cells.sum(axis=0) + _TINY)
            cells *= (totals / (cells.sum(axis=1) + _TINY))[:, None]
    for known in (named, lines.matrix):
        weights = np.where(known.any(axis=0), abs(known), weights)
    weights = weights + ~weights.any(axis=0)
    return weights / weights.sum(axis=0)


def link(home: np.ndarray, links: np.ndarray, inflow: np.ndarray, labels: Labels) -> None:
    """Move sales to a named region, [origin, product, destination], from its inflow to `home`."""
    sold, bought = links.sum(axis=0), np.broadcast_to(inflow.sum(axis=2), links.shape[1:])
    if (excess := sold - bought).clip(min=0).sum() > _AGREE * sold.sum():
        sector, region = np.unravel_index(excess.argmax(), excess.shape)
        raise InputError(
            f"the other regions sell {sold[sector, region]:,.6g} of {labels['sector'][sector]} to "
            f"{labels['region'][region]}, whose own inflow of it is {bought[sector, region]:,.6g}. "
            "Check the columns of outflow and the lines of inflow."
        )
    shares = ratio(links, bought)
    home += shares[..., None] * inflow
    left = 1 - shares.sum(axis=0)
    inflow *= (left * (abs(left) > 1e-9))[..., None]
