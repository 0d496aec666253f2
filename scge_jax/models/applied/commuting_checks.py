"""Checks of commuters and of agglomeration, against the tables and the other options."""

from collections.abc import Collection

from scge_jax.core.checks import refuse_first
from scge_jax.core.labels import PAIR, REGION
from scge_jax.core.model import Model
from scge_jax.errors import InputError, note
from scge_jax.models.applied import options
from scge_jax.models.applied.calibration import factor_payments
from scge_jax.models.applied.tables import AGGLOMERATION, COMMUTING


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
