"""What an account's payments show about its kind. An unknown kind is empty text."""

import numpy as np
from scipy import sparse

from scge_jax.accounts.sam.matrix import PUBLIC, TAXES, WORLD, Cells
from scge_jax.io.sam.places import Label
from scge_jax.models.labels import spelling

_OWNERS = ("household", "enterprise")


def _initials(labels: list[Label]) -> np.ndarray:
    return np.array([spelling(label.item[:1]) for label in labels])


def is_transposed(cells: Cells, kinds: np.ndarray, labels: list[Label]) -> bool:
    """Factors pay their owners."""
    factors, owners = 1.0 * (kinds == "factor"), 1.0 * np.isin(kinds, _OWNERS)
    if not owners.any():
        owners = 1.0 * ((kinds == "") & (_initials(labels) == "h"))
    return bool(factors @ cells @ owners > owners @ cells @ factors)


def infer_kinds(cells: Cells, kinds: np.ndarray, labels: list[Label], fixed: np.ndarray) -> None:
    """Fill in the kinds that the payments leave in no doubt."""
    links = 1.0 * (cells != 0)
    links -= sparse.diags_array(links.diagonal())
    initial = _initials(labels)

    def pays(*wanted: str) -> np.ndarray:
        return np.isin(kinds, wanted) @ links

    def paid_by(*wanted: str) -> np.ndarray:
        return links @ np.isin(kinds, wanted)

    def pays_only(*wanted: str) -> np.ndarray:
        return (pays(*wanted) == links.sum(axis=0)) & (pays(*wanted) > 0)

    def paid_only_by(*wanted: str) -> np.ndarray:
        return (paid_by(*wanted) == links.sum(axis=1)) & (paid_by(*wanted) > 0)

    def settle(kind: str, fits: np.ndarray) -> None:
        kinds[fits & (kinds == "")] = kind

    # A sector may be called K, C-10 or ENT. It hires factors, and owns none.
    items = np.array([spelling(label.item) for label in labels])
    trades = pays("") + paid_by("household", "investment") > 0
    for n in np.flatnonzero((kinds == "factor") & (pays("factor") > 0) & trades & ~fixed):
        if ((kinds == "factor") & (items != items[n])) @ links[:, [n]].toarray().ravel():
            kinds[n] = ""
    hires = (pays("factor") > 0) & (paid_by("factor", *TAXES) == 0) & ~fixed
    kinds[hires & np.isin(kinds, ("commodity", "enterprise"))] = "activity"
    settle("household", (paid_by("factor") > 0) & (initial == "h"))
    settle(
        "factor",
        pays_only(*_OWNERS, *PUBLIC, "investment", WORLD)
        & (pays(*_OWNERS) > 0)
        & (paid_by("factor", *_OWNERS, *PUBLIC) == 0),
    )
    settle("activity", (pays("factor") > 0) & (paid_by("factor") == 0))
    settle("tax", pays_only("government") & (paid_by("factor") == 0))
    settle("commodity", (pays("activity") > 0) & (paid_by("factor") == 0) & _apart(cells, kinds))
    if "commodity" in kinds:
        settle(
            "commodity",
            pays_only(WORLD, "freight", *PUBLIC) & (pays(WORLD) > 0) & (paid_by("factor") == 0),
        )
        settle("commodity", (initial == "c") & (paid_by("factor") == 0) & (pays(WORLD) > 0))
        settle("freight", pays_only("commodity") & paid_only_by("commodity"))
        settle("activity", (initial == "a") & paid_only_by("commodity"))


def _apart(cells: Cells, kinds: np.ndarray) -> bool:
    """Say whether activities sell through commodities, and not straight to their buyers."""
    sales = (kinds == "activity") @ abs(cells)
    direct = sales[np.isin(kinds, ("activity", "household", "government", "investment"))].sum()
    return bool(direct < 0.5 * sales.sum() and "household" in kinds)
