"""Conditions that the Ando-Meng model needs in order to have one solution."""

from collections.abc import Collection

import numpy as np

from scge_jax.core.checks import check_connected, refuse_first
from scge_jax.core.labels import REGION, REGION_SECTOR, TRANSPORT
from scge_jax.core.model import Model
from scge_jax.errors import InputError
from scge_jax.models.ando_meng import option_checks, options

_TECHNOLOGY = {
    "input_coefficient",
    "transport_input_share",
    "consumption_share",
    "labor_share",
    "capital_share",
    "import_share",
}
_ROUNDING = 2e-3
"""Shares this close to adding up to 1 are scaled to do so exactly."""


def check(model: Model, changed: Collection[str]) -> None:
    """Run the checks that the changed parameters bear on."""
    if TRANSPORT in model.labels["sector"]:
        raise InputError(
            f"a sector may not be called {TRANSPORT!r}: that is the name of the last activity, "
            "which makes no good. Rename the sector."
        )
    option_checks.check(model)
    traced = model.traced().keys()
    changed = set(changed) - traced
    needs_cost = not options.is_open(model) and "transport_cost" not in traced
    if (
        changed & {"transport_cost", "non_traded", "exports"}
        and needs_cost
        and not _has_cost(model)
    ):
        raise InputError(
            "transport_cost is 0 everywhere, so all prices would be 0. Give some route a cost.",
            parameter="transport_cost",
        )
    if changed & _TECHNOLOGY and traced.isdisjoint(_TECHNOLOGY):
        _check_shares(model)
        _check_productive(model)
    restricted = "preference" not in traced and (model.is_given("preference") or model.non_traded)
    if restricted and changed & {"preference", "non_traded", "exports"}:
        _check_sources(model)


def _has_cost(model: Model) -> bool:
    cost = model.array("transport_cost")
    return cost[options.open_routes(model)].any() if model.non_traded else cost.any()


def _check_sources(model: Model) -> None:
    accepted, traded = (model.array("preference") > 0), options.traded(model)
    accepted &= options.open_routes(model)
    refuse_first(
        model,
        "preference",
        REGION_SECTOR,
        ~accepted.any(axis=0),
        lambda place, cell: (
            f"preference is 0 for every origin at {place}. Allow it a source."
            if traded[cell[1]]
            else f"preference is 0 for the own, non_traded good at {place}. Make it positive."
        ),
    )
    if not options.is_open(model):  # There, each region's exports set its level.
        if not traded.any() and len(accepted) > 1:
            raise InputError(
                "every sector is non_traded, so nothing ties the regions' levels together. Let "
                "one be traded."
            )
        check_connected(model, "preference", accepted.any(axis=2))


def _check_shares(model: Model) -> None:
    consumption = model.array("consumption_share").sum(axis=1)
    refuse_first(
        model,
        "consumption_share",
        REGION,
        np.abs(consumption - 1) > _ROUNDING,
        lambda place, cell: (
            f"consumption_share adds up to {consumption[cell]:.6g} at {place}; it must add up "
            "to 1 over the sectors."
        ),
    )
    factors = model.array("labor_share") + model.array("capital_share")
    transport = model.array("transport_input_share").sum(axis=1) + factors[:, -1]
    refuse_first(
        model,
        "transport_input_share",
        REGION,
        np.abs(transport - 1) > _ROUNDING,
        lambda place, cell: (
            f"transport's costs add up to {transport[cell]:.6g} at {place}; its "
            "transport_input_share, labor_share and capital_share must add up to 1."
        ),
    )
    refuse_first(
        model,
        "labor_share",
        REGION_SECTOR,
        factors[:, :-1] >= 1,
        lambda place, cell: (
            f"labor_share and capital_share add up to {factors[cell]:.6g} at {place}; they must "
            "add up to less than 1, to leave a share for inputs."
        ),
    )


def _check_productive(model: Model) -> None:
    factors = model.array("labor_share") + model.array("capital_share")
    matrix = model.array("input_coefficient") / (1 - factors[:, None, :-1])
    columns = matrix.sum(axis=1)
    refuse_first(
        model,
        "input_coefficient",
        REGION_SECTOR,
        columns == 0,
        lambda place, _: (
            f"input_coefficient is 0 for every input at {place}, so its price would be 0. "
            "Give it an input."
        ),
    )
    if options.is_open(model):  # Only inputs from home pass their prices on.
        matrix = matrix * (1 - model.array("import_share"))[:, :, None]
        columns = matrix.sum(axis=1)
    radius = columns.max(axis=1)  # A bound, which spares most regions their eigenvalues.
    doubtful = radius >= 1 - 1e-12
    radius[doubtful] = np.abs(np.linalg.eigvals(matrix[doubtful])).max(axis=1)
    refuse_first(
        model,
        "input_coefficient",
        REGION,
        radius >= 1 - 1e-12,
        lambda place, cell: (
            f"input_coefficient is not productive at {place}: the spectral radius of "
            f"a / (1 − labor_share − capital_share) is {radius[cell]:.4g}, and must be below 1. "
            "Lower the coefficients or the factor shares there."
        ),
    )
