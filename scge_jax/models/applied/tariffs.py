"""Tariffs that fall on a region's sales to itself, which a user seldom means."""

from collections.abc import Collection

import numpy as np

from scge_jax.core.labels import REGION_SECTOR
from scge_jax.core.model import Model
from scge_jax.errors import note_flag
from scge_jax.models.applied.options import has_rest_of_world

_TABLES = ("trade", "freight", "route_margin", "tariff")
_NOT_ON_IMPORTS = "To tax imports from the rest of the world, change import_tariff_rate."


def _at_home(routes: np.ndarray) -> np.ndarray:
    """Return each region's own route, [region, sector]."""
    return np.diagonal(routes).T


def warn_of_home_sales(model: Model) -> None:
    """Warn if `tariff_rate` puts a tax or a subsidy on home sales that is not the benchmark's."""
    if not model.traced().keys().isdisjoint(("tariff_rate", *_TABLES)):
        return
    rate, trade = (_at_home(model.array(name)) for name in ("tariff_rate", "trade"))
    usual = _at_home(model.array("tariff") != 0).any() and _at_home(model.derive("tariff_rate"))
    changed = (rate != 0) & ~np.isclose(rate, usual, rtol=1e-9, atol=0)
    if warning := _warning(model, changed & (trade > 0)):
        note_flag("tariff_rate", warning)


def on_home_sales(model: Model, cells: np.ndarray | None) -> str | None:
    """Return a warning if these cells of `tariff_rate` include a route with home sales."""
    if "trade" in model.traced():
        return None
    sold = _at_home(model.array("trade")) > 0
    return _warning(model, sold if cells is None else sold & _at_home(cells))


def _warning(model: Model, taxed: np.ndarray) -> str | None:
    if not len(cells := np.argwhere(taxed)):
        return None
    place = model.labels.place(REGION_SECTOR, cells[0])
    more = f" (and {len(cells) - 1:,} more)" * (len(cells) > 1)
    lines = [
        f"tariff_rate falls on home sales at {place}{more}, where it is a tax on the region's own "
        "goods and protects nothing."
    ]
    if len(taxed) > 1:
        lines.append(
            "To tax only goods from other regions, add foreign = true to the change (in Python, "
            "Change(..., foreign=True))."
        )
    return " ".join(lines + [_NOT_ON_IMPORTS] * has_rest_of_world(model))


def cannot_tax_imports(model: Model, axes: Collection[str]) -> str | None:
    """Return a refusal if a tariff can only be meant for imports, and would only tax home goods.

    A change that names both ends of the route, or a rate that the benchmark has, is a sales tax.
    """
    meant = {"origin", "destination"} <= set(axes) or model.array("tariff").any()
    if meant or len(model.labels["region"]) > 1 or not has_rest_of_world(model):
        return None
    name = model.labels["region"][0]
    return (
        "this table has one region, so tariff_rate would tax its home sales and not its imports. "
        f"{_NOT_ON_IMPORTS} For a tax on home sales, add origin = {name!r} and destination = "
        f"{name!r} to the change."
    )
