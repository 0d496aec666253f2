"""Exports, and sales to other commodity accounts: the model has both sold by activities."""

import numpy as np

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.ratios import ratio
from scge_jax.accounts.sam.matrix import PUBLIC, WORLD, Cells, Name, Sam, column_shares, scaled
from scge_jax.accounts.words import says, words

_COMMODITY = ("commodity",)
_ON_EXPORTS = words("export", "(?:trc|trnsc).?e trncstexp")
ON_IMPORTS = words("import", "(?:trc|trnsc).?m trncstimp")
ON_HOME_GOODS = words("domestic", "(?:trc|trnsc).?d trncstdom")


def sold_by_activities(sam: Sam, bear_margins: bool, log: AdjustmentLog) -> Sam:
    """Take what a commodity account sells outwards from its own activities, as far as they go."""
    sam = _exported(sam, bear_margins, log)
    if (rest := sam.paid([WORLD], _COMMODITY)).nnz:
        log.moved.append(
            f"exports of {rest.sum():,.6g} exceed what is made at home (the largest is "
            f"{sam.largest(rest)}). They stay in imports, and count as inventory."
        )
        sam = sam.through(rest, lambda _, good: Name(good.region, "inventory"))
    goods, onward = sam.paid(_COMMODITY, ["activity"]), sam.paid(_COMMODITY, _COMMODITY)
    if not onward.nnz:
        return sam
    log.found.append(
        f"commodities buy {onward.sum():,.6g} from other commodities. It is traced to the "
        "activities that make them."
    )
    direct = scaled(onward, ratio(goods.sum(axis=0), onward.sum(axis=1)).clip(0, 1))
    makers = column_shares(goods)
    return sam.plus(makers @ direct - direct - scaled(makers, columns=direct.sum(axis=1)))


def _exported(sam: Sam, bear_margins: bool, log: AdjustmentLog) -> Sam:
    """Exports bear the export taxes, their share of the margins, and other taxes only if need be.

    The exporting activities pay those, so that exports keep their value at the border. An account
    of margins whose label says which flow it is for falls on that flow alone.
    """
    orders, goods = sam.paid([WORLD], _COMMODITY), sam.paid(_COMMODITY, ["activity"])
    made = goods.sum(axis=0).clip(min=0)
    exports = orders.sum(axis=1) * (made > 0)
    if not exports.any():
        return sam
    duties = scaled(sam.paid(_COMMODITY, ["export tax"]), columns=exports > 0)
    taxes = sam.paid(_COMMODITY, ["tax", "output tax", "government"])
    supply = sam.paid(_COMMODITY, ["activity", "commodity", "freight", WORLD]).sum(axis=0)
    wanted = exports - duties.sum(axis=0)
    margins, labels = sam.paid(_COMMODITY, ["freight"]), margin_labels(sam)
    theirs = np.array([says(_ON_EXPORTS, label) for label in labels])
    others = np.array([says(ON_IMPORTS, n) or says(ON_HOME_GOODS, n) for n in labels])
    charges = duties + scaled(margins, theirs, exports > 0)
    charges += scaled(margins, ~(theirs | others) & bear_margins, _part(wanted, supply))
    charges += scaled(taxes, columns=_part((wanted - supply).clip(min=0), taxes.sum(axis=0)))
    no_other_use = (exports > 0) & (abs(sam.cells - orders).sum(axis=1) == 0)
    charges = scaled(charges, columns=~no_other_use)
    charges += scaled(sam.paid(_COMMODITY, ["freight", "commodity", *PUBLIC]), columns=no_other_use)
    taken = np.clip(exports - charges.sum(axis=0), 0, made)
    sold = scaled(orders, ratio(taken + charges.sum(axis=0), exports))
    makers: Cells = column_shares(goods)
    if charges.nnz:
        log.moved.append(
            f"taxes and margins of {charges.sum():,.6g} fall on exports. Export duties are "
            "export_tax, and the rest are costs of the activities that export."
        )
    change = makers @ sold - sold + charges @ makers.T - charges
    return sam.plus(change - scaled(makers, columns=taken))


def margin_labels(sam: Sam) -> list[str]:
    """Return each account's label. That of a lone account for home goods says nothing."""
    labels = [name.item * (name.kind == "freight") for name in sam.names]
    if len(named := set(labels) - {""}) == 1 and says(ON_HOME_GOODS, named.pop()):
        return [label and "margins" for label in labels]
    return labels


def _part(amount: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return ratio(amount, whole).clip(0, 1)
