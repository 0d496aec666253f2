"""Checks of commuters and of agglomeration, against the tables and the other options."""

from collections.abc import Collection

import numpy as np

from scge_jax.core.checks import refuse_first
from scge_jax.core.labels import PAIR, REGION
from scge_jax.core.model import Model
from scge_jax.errors import InputError, listing, note
from scge_jax.models.applied import options
from scge_jax.models.applied.calibration import factor_payments
from scge_jax.models.applied.tables import AGGLOMERATION, COMMUTING

_WIDEST_WAGE_RATIO = 4
"""Among Germany's 401 counties the highest wage is 2.2 times the lowest, or 9 times if their
matrix is transposed."""
_DOUBT = (
    "The matrix may be incomplete or transposed. It counts all workers, those who work in their "
    "own region too, with the home as the origin and the workplace as the destination."
)


def check(model: Model, changed: Collection[str]) -> None:
    """Refuse what cannot be solved, and point to parameters that the model would not read."""
    for name in (*COMMUTING, *AGGLOMERATION):
        is_idle = name in changed and model.is_given(name) and not model.parameters[name].shock
        if is_idle and (reason := options.unused(model, name)):
            note(reason)
    if options.has_commuters(model) or options.has_agglomeration(model):
        options.require_labor(model)
    if options.has_commuters(model):
        _check_mobility(model)
        if _may_differ(model, changed, "commuters", "value_added"):
            _check_jobs(model)
        if "commuting_cost" in changed and not model.traced():
            shocked = model.array("commuting_cost") != 1
            if reason := on_empty_pairs(model, shocked):
                note(reason)
    elif model.residence == "fixed" and "residence" in changed:
        note('residence = "fixed" does nothing without commuters.')
    if model.is_given("generalised_cost") and _may_differ(model, changed, "generalised_cost"):
        refuse_first(
            model,
            "generalised_cost",
            PAIR,
            model.array("generalised_cost") == 0,
            lambda place, _: (
                f"there is no generalised_cost above 0 at {place}. Every pair needs one, a region "
                "with itself too. Where there is no route, give a very large cost."
            ),
        )


def on_empty_pairs(model: Model, cells: np.ndarray | None) -> str | None:
    """Say that a change to these cells of `commuting_cost` has no effect, if nobody bears it."""
    if cells is None or not cells.any() or "commuters" in model.traced():
        return None
    if (model.array("commuters") * cells).any():
        return None
    return (
        "commuting_cost changes only on pairs that have no commuters, so it has no effect: such a "
        "pair stays empty in every scenario. Give a new link a small flow in commuters."
    )


def _may_differ(model: Model, changed: Collection[str], *names: str) -> bool:
    is_known = model.traced().keys().isdisjoint(names)
    return is_known and not {*names, "labor_factor"}.isdisjoint(changed)


def _check_mobility(model: Model) -> None:
    kinds, is_labor = options.stated_mobility(model), options.is_labor(model)
    for name, kind, commutes in zip(model.labels["factor"], kinds, is_labor, strict=True):
        if kind == "migration" or (commutes and kind not in ("sectors", "fixed", "elastic")):
            raise InputError(
                f"commuters choose their home and their workplace, so {name} cannot also have the "
                f'mobility "{kind}". Give it "sectors", "fixed" or "elastic". For a short run in '
                'which nobody moves house, set residence = "fixed".'
            )
    if len({kinds[factor] == "elastic" for factor in options.labor(model)}) > 1:
        raise InputError(
            'with commuters, either every kind of labour has the mobility "elastic" or none has, '
            "since one matrix counts them all."
        )


def _check_jobs(model: Model) -> None:
    jobs = model.array("commuters").sum(axis=0)
    pay = factor_payments(model.array("value_added")) @ options.is_labor(model)
    refuse_first(
        model,
        "commuters",
        REGION,
        (jobs == 0) & (pay != 0),
        lambda place, cell: (
            f"labour earns {pay[cell]:,.8g} at {place}, but no commuters have it as their "
            "destination. The matrix counts all workers, those who work in their own region too."
        ),
    )
    refuse_first(
        model,
        "commuters",
        REGION,
        (jobs > 0) & (pay <= 0),
        lambda place, cell: (
            f"{jobs[cell]:,.8g} commuters work at {place}, but labour has no value_added there. In "
            "commuters, the origin is the home and the destination is the workplace."
        ),
    )
    if not jobs.any():
        raise InputError("commuters is 0 throughout. Leave it out.", parameter="commuters")
    _note_doubts(model, jobs, pay)


def _note_doubts(model: Model, jobs: np.ndarray, pay: np.ndarray) -> None:
    """Statistics often leave out the diagonal, and some have the workplaces in their rows."""
    commuters, regions = model.array("commuters"), np.array(model.labels["region"])
    doubts = []
    if (lacking := (commuters.diagonal() == 0) & (jobs + commuters.sum(axis=1) > 0)).any():
        doubts.append(f"nobody both lives and works in {listing(regions[lacking], 6)}")
    wage, places = pay[jobs > 0] / jobs[jobs > 0], regions[jobs > 0]
    if (ratio := wage.max() / wage.min()) > _WIDEST_WAGE_RATIO:
        doubts.append(
            f"the wage (labour income over jobs) in {places[wage.argmax()]} is {ratio:,.1f} times "
            f"that in {places[wage.argmin()]}"
        )
    if doubts:
        note(f"by the table of commuters, {', and '.join(doubts)}. {_DOUBT}")
