"""Supply and use tables, turned into a table of industries' sales under industry technology."""

from dataclasses import dataclass

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.flows import Flows, Sales
from scge_jax.accounts.ratios import ratio
from scge_jax.core.labels import Labels
from scge_jax.errors import InputError

FINAL_USES = ("final_demand", "household", "government", "investment", "inventory", "exports")
"""The columns of a use table after the industries'. The first two are both bought by households."""
COLUMNS = ("imports", "margins", "product_taxes", "import_duties")
"""What the supply table gives by product, beside a use table of both origins."""

_STOCKS, _EXPORTS = -2, -1


@dataclass(frozen=True)
class SupplyUse:
    """One nation's tables at basic prices. A use table is [product, industries + FINAL_USES]."""

    labels: Labels
    """The sectors are the industries."""
    make: np.ndarray
    """[product, industry]."""
    domestic: np.ndarray
    imported: np.ndarray
    taxes: np.ndarray
    """[industries + FINAL_USES]: taxes less subsidies on production."""
    product_taxes: np.ndarray
    duties: np.ndarray
    """Both are use tables."""
    value_added: np.ndarray | None
    """[factor, industry], or None if it is what remains of output."""


def to_flows(tables: SupplyUse, log: AdjustmentLog) -> Flows:
    """Give each product's sales to the industries that make it, by their market shares.

    With D[j, p] = make[p, j] / Σ_j make[p, j], industry j sells D · use. An industry has one input
    structure for all that it makes, so the coefficients are D · use / output.
    """
    made = tables.make.sum(axis=1)
    shares = ratio(tables.make, made[:, None]).T
    mix = (shares @ tables.imported).sum(axis=1).clip(min=0)
    mix = mix if mix.any() else tables.make.sum(axis=0)
    sold_by = shares + np.outer(mix / mix.sum(), made == 0)
    if (foreign := tables.imported[made == 0]).any():
        log.moved.append(
            f"imports of {foreign.sum():,.2f} are of products that no industry makes. They are "
            "spread over the sectors as the other imports are, or as output is if there are none."
        )
    value_added = tables.value_added
    if value_added is None:
        uses = tables.domestic + tables.imported + tables.product_taxes + tables.duties
        costs = uses.sum(axis=0) + tables.taxes
        value_added = (tables.make.sum(axis=0) - costs[: -len(FINAL_USES)])[None]
        log.found.append("value added is derived: output less inputs and taxes.")
    return Flows(
        tables.labels,
        _sales((shares @ tables.domestic)[None]),
        value_added[None],
        _sales(sold_by @ tables.imported),
        _sales(tables.taxes),
        product_taxes=_sales(sold_by @ tables.product_taxes)
        if tables.product_taxes.any()
        else None,
        duties=_sales(sold_by @ tables.duties) if tables.duties.any() else None,
    )


def _sales(use: np.ndarray) -> Sales:
    industries, other, household, government, investment, stocks, exports = np.split(
        use, range(-len(FINAL_USES), 0), axis=-1
    )
    final = other + household + government + investment
    return Sales(industries[..., None, :], final, stocks, exports[..., 0], government, investment)


def by_origin(tables: dict[str, np.ndarray], log: AdjustmentLog) -> tuple[np.ndarray, ...]:
    """Return the use of domestic and of imported products at basic prices, their taxes and duties.

    `tables` has "domestic" and maybe "taxes", or else "use" and any of the COLUMNS. It may have
    "imported".
    """
    if "domestic" in tables:
        domestic = tables["domestic"]
        return domestic, *(tables.get(key, 0 * domestic) for key in ("imported", "taxes", "duties"))
    use, taxes = tables["use"], 0 * tables["use"]
    imports, margins, levied, duty = (tables.get(key, 0 * use[:, :1]) for key in COLUMNS)
    if margins.any() or levied.any():
        use, taxes = at_basic_prices(use, margins, levied.sum(axis=1))
        log.moved.append(
            f"margins of {margins.clip(min=0).sum():,.2f} and product taxes of {levied.sum():,.2f} "
            "are taken out of purchasers' prices, at one rate for all buyers of a product."
        )
    if imports.any():
        log.moved.append(
            f"imports of {imports.sum():,.2f} are shared among each product's buyers in "
            "proportion to their purchases."
        )
    landed = imported_part(use, imports.sum(axis=1) + duty.sum(axis=1))
    weights = tables.get("imported", landed).clip(min=0)
    weights[:, _EXPORTS] *= ~weights[:, :_EXPORTS].any(axis=1)
    duties = weights * ratio(duty.sum(axis=1), weights.sum(axis=1))[:, None]
    imported = tables.get("imported", landed - duties)
    return use - imported - duties, imported, taxes, duties


def at_basic_prices(
    use: np.ndarray, margins: np.ndarray, taxes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Take margins and taxes out of a use table. Return it, and the taxes in a table like it.

    All buyers of a product pay one rate, but stocks pay none. A column of `margins` [product,
    kind] is positive where the margin is charged and negative where it is supplied.
    """
    paying = use.clip(min=0)
    paying[:, _STOCKS] *= ~np.delete(paying, _STOCKS, axis=1).any(axis=1)
    buyers = ratio(paying, paying.sum(axis=1, keepdims=True))
    charged, supplied = margins.clip(min=0), -margins.clip(max=0)
    if not np.allclose(charged.sum(axis=0), supplied.sum(axis=0), rtol=0.01, atol=0):
        raise InputError(
            "each column of margins must add up to 0, with the trade and transport products that "
            "supply it as negative cells."
        )
    services = ratio(supplied, supplied.sum(axis=0)) @ (charged.T @ buyers)
    return use - (charged.sum(axis=1) + taxes)[:, None] * buyers + services, taxes[:, None] * buyers


def imported_part(use: np.ndarray, imports: np.ndarray) -> np.ndarray:
    """Share each product's imports among its buyers, in proportion to their purchases.

    Stocks and exports take only what the other buyers cannot, in that order.
    """
    part, left = np.zeros_like(use), imports.copy()
    for buyers in (slice(_STOCKS), slice(_STOCKS, _EXPORTS), slice(_EXPORTS, None)):
        bought = use[:, buyers].clip(min=0)
        taken = np.minimum(left.clip(min=0), bought.sum(axis=1))
        part[:, buyers] = bought * ratio(taken, bought.sum(axis=1))[:, None]
        left -= taken
    part[:, _STOCKS] += left
    return part
