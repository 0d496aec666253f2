"""An input-output table as publishers draw it: each seller's sales to each kind of buyer."""

from dataclasses import dataclass

import numpy as np

from scge_jax.models.labels import Labels


@dataclass(frozen=True)
class Sales:
    """What some sellers sell. The leading axes name the sellers; the buyers' axes follow."""

    intermediate: np.ndarray
    """[…, destination, using sector]."""
    final_demand: np.ndarray
    """[…, destination]: households, government and investment together."""
    inventory: np.ndarray
    """[…, destination]: changes in stocks, and statistical discrepancies."""
    exports: np.ndarray
    """[…]: to the rest of the world."""


@dataclass(frozen=True)
class Flows:
    """A table at basic prices, with no totals in it. A national table has one region."""

    labels: Labels
    domestic: Sales
    """Sellers are [origin, sector]."""
    value_added: np.ndarray
    """[region, factor, sector]."""
    imported: Sales | None = None
    """Sellers are [product], or [1] if the table does not say which products are imported."""
    taxes: Sales | None = None
    """Taxes less subsidies, and margins that no row supplies. There is no sellers' axis."""
