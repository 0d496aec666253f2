"""What an analysis leaves out, and the reasons to doubt what it counts."""

from collections.abc import Iterator

import numpy as np

from scge_jax.errors import all_of
from scge_jax.transport.cost_benefit import lines, rates, sensitivity
from scge_jax.transport.cost_benefit.effects import Effects
from scge_jax.transport.cost_benefit.terms import Terms
from scge_jax.transport.network.caveats import Caveat

_UNMODELLED = ("noise", "air quality", "landscape", "reliability", "disruption during the works")
_MOST_RATIO = 200
"""No real project's benefits are so many times its costs, but costs in the wrong unit may be."""


def left_out(terms: Terms, effects: Effects) -> Iterator[str]:
    """Yield a phrase for each thing that the net present values do not count."""
    options = terms.options
    given = dict.fromkeys(line for option in options for line, _ in option.account)
    elsewhere = set(map(str.casefold, given))
    counted = elsewhere | {rate.line.casefold() for rate in terms.rates}
    hours = np.abs(effects.arrays.get("vehicle_hours", np.zeros((1, 1, 0, 0)))).max(axis=(0, 1))
    yield from rates.unrated(terms.rates, effects.labels, hours > 1e-9 * hours.sum(), elsewhere)
    yield from _uncounted_travel(terms, effects)
    if names := [name for name in _UNMODELLED if name not in counted]:
        yield f"{all_of(names)}, for which no value from elsewhere is given"
    for option in options:
        own = {
            line for (line, _), v in option.account.items() if v.any() or line not in lines.COSTS
        }
        own |= {lines.RESIDUAL} if option.life else set()
        if lacking := [line for line in given if line not in own]:
            yield f"{all_of(lacking)} for “{option.name}”, which gives none"
        if not option.in_use[-1]:
            last = terms.years[option.in_use][-1]
            yield f"the use of “{option.name}” after {last}, when its project file's years end"
    if "jobs" not in effects.arrays:
        yield "moves of jobs and homes, since the model has no commuters"
    if any(each.model.static_model() is not each.model for each in terms.modelled):
        yield "the dynamic model's growth of capital, since each modelled year is solved alone"
    if not terms.modelled[1:] and not (terms.growth_after or any(o.growth for o in options)):
        yield "growth of demand, since one modelled year stands for the whole period"
    if terms.value_of_time_growth and terms.modelled[-1].year < terms.years[-1]:
        yield (
            f"the effect of growing values of time after {terms.modelled[-1].year} on new and "
            "diverted trips and on the wider impacts"
        )
    yield "the cost of raising public funds, and any weights for the incomes of those who gain"


def _uncounted_travel(terms: Terms, effects: Effects) -> Iterator[str]:
    found = next(iter(effects.appraisals.values()))
    network = found.base.network
    if network.classes and all(each.purpose != "freight" for each in network.classes):
        yield "the costs of freight, since no class has that purpose"
    if "free_time" not in found.results:
        if not network.trips.any():
            yield "travellers' time, since the network has no trips"
        elif not sensitivity.applies(terms, "value_of_time"):
            yield "travellers' time, since the network has no value of time"


def doubts_of_units(terms: Terms, benefit: np.ndarray, cost: np.ndarray) -> Iterator[Caveat]:
    """Find the options whose costs are out of all proportion to their benefits or the economy."""
    economy = terms.model_money * np.sum(
        np.asarray(terms.modelled[0].model.benchmark_value_added())
    )
    advice = (
        f"Costs are read in {terms.money.name}, and one unit of the model's money as "
        f"{terms.model_money:.6g} of those. Check unit, and the network's money_unit."
    )
    for option, gain, spent in zip(terms.options, benefit, cost, strict=True):
        if spent > 2 * economy:
            fault = f"it costs {spent / economy:,.0f} times the whole economy's yearly value added."
            yield Caveat("Units", f"{fault} {advice}", option.name)
        elif 0 < _MOST_RATIO * spent < abs(gain):
            fault = f"its effects are worth {abs(gain) / spent:,.0f} times its costs."
            yield Caveat("Units", f"{fault} {advice}", option.name)
