"""`cost_benefit`: whether each option is worth its costs over the years, and to whom."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scge_jax.activity import announced_as
from scge_jax.analysis.equilibrium import NamedResults
from scge_jax.core.model import Model
from scge_jax.late import xarray
from scge_jax.transport.appraisal.appraise import Appraisal, Arrays
from scge_jax.transport.cost_benefit import lines, omissions, rates, sensitivity
from scge_jax.transport.cost_benefit.discounting import rates_of_return, switching_values
from scge_jax.transport.cost_benefit.effects import Case, Effects, solve_years
from scge_jax.transport.cost_benefit.ledger import (
    COSTS,
    OTHERS,
    USERS,
    WIDER,
    Ledger,
    incidence,
    ledger_of,
    travel,
)
from scge_jax.transport.cost_benefit.terms import Terms, read_terms
from scge_jax.transport.network.caveats import Caveat, announced
from scge_jax.transport.network.network import Network


@dataclass(frozen=True, eq=False, repr=False)
class CostBenefit(NamedResults):
    """Labelled arrays whose first axis is `option`: `found.npv`, `found.incidence` and so on."""

    results: "dict[str, xarray.DataArray]"
    model: Model
    network: Network
    money: str
    """What the results are in, such as "million EUR at 2025 prices"."""
    rates_of_return: dict[str, list[float]]
    """All of each option's. `irr` holds one only where there is no other."""
    left_out: tuple[str, ...]
    caveats: tuple[Caveat, ...]
    """The reasons to doubt these results, each of which was given as a warning."""
    appraisals: dict[int, Appraisal]
    """What `appraise` returned for each modelled year, in the model's money."""
    _terms: Terms
    _groups: dict[str, str]
    _outcomes: list[sensitivity.Outcome]

    def to_dataset(self) -> "xarray.Dataset":
        """Return all the results together."""
        facts = {"money": self.money, "numeraire": self.model.numeraire_name()}
        return xarray.Dataset(self.results, attrs=facts)

    def __repr__(self) -> str:
        return f"<CostBenefit of {', '.join(self.rates_of_return)} with {', '.join(self.results)}>"


@announced_as("Appraising the options")
def cost_benefit(model: Model, network: Network, **keys: Any) -> CostBenefit:
    """Compare each option with doing nothing: npv = Σ (benefits − costs) · discount factor.

    The keywords are the keys of `appraisal.toml`, with a `Project`, a `Network` or a model where
    the file names one. `load_appraisal` reads them from such a file.

    Raises:
        SolveError: If the traffic or the economy has no equilibrium in some modelled year.
    """
    terms = read_terms(model, network, keys)
    effects = solve_years(terms, Case(), itemised=True)
    ledger, discount = ledger_of(terms, effects), terms.discount_factors()
    direct, wider, cost = (
        ledger.by_year(*g) @ discount for g in ((USERS, OTHERS), [WIDER], [COSTS])
    )
    cost, npv = 0.0 - cost, direct + wider + cost
    caveats = (
        *effects.caveats(),
        *announced(omissions.doubts_of_units(terms, direct, cost)),
    )
    returns = [rates_of_return(net) for net in ledger.values.sum(axis=(1, 2))]
    figures = {
        "present_benefit": direct + wider,
        "present_wider": wider,
        "present_cost": cost,
        "npv_without_wider": direct - cost,
        "npv": npv,
        "bcr_without_wider": _ratio(direct, cost),
        "bcr": _ratio(direct + wider, cost),
        "irr": [own[0] if len(own) == 1 else np.nan for own in returns],
    }
    results, labels = _by_line(terms, effects, ledger, np.stack([-cost, direct + wider, wider], 1))
    results = {name: ((), values) for name, values in figures.items()} | results
    if outcomes := list(sensitivity.outcomes(terms, ledger, caveats)):
        benefits, costs = (
            np.stack([getattr(o, n) for o in outcomes], 1) for n in ("benefit", "cost")
        )
        results["sensitivity_npv"] = ("case",), benefits - costs
        results["sensitivity_bcr"] = ("case",), _ratio(benefits, costs)
        labels["case"] = [outcome.case for outcome in outcomes]
    names = [option.name for option in terms.options]
    labels |= effects.labels | {"option": names, "year": terms.years.tolist()}
    results = {name: (("option", *axes), v) for name, (axes, v) in results.items()}
    results["discount_factor"] = ("year",), discount
    return CostBenefit(
        {
            name: xarray.DataArray(values, {axis: labels[axis] for axis in axes}, axes)
            for name, (axes, values) in results.items()
        },
        model.static_model(),
        network,
        str(terms.money),
        dict(zip(names, returns, strict=True)),
        tuple(omissions.left_out(terms, effects)),
        caveats,
        effects.appraisals,
        terms,
        ledger.groups,
        outcomes,
    )


def _ratio(benefit: np.ndarray, cost: np.ndarray) -> np.ndarray:
    return benefit / np.where(cost > 0, cost, np.nan)


def _by_line(
    terms: Terms, effects: Effects, ledger: Ledger, totals: np.ndarray
) -> tuple[Arrays, dict[str, Any]]:
    """Return the results that have more axes than `option`, and the labels of the new ones."""
    discount, own = terms.discount_factors(), effects.arrays
    by_year = ledger.values.sum(axis=2) + 0.0
    present = by_year @ discount
    names, items = list(ledger.groups), present.copy()
    items[:, names.index(lines.CAPITAL)] += present[:, names.index(lines.BIAS)]
    items = np.column_stack([totals, items])
    rents = own["landlord_ev"].sum(axis=2) @ discount if "landlord_ev" in own else None
    rows, table = incidence(ledger, discount, rents)
    results: Arrays = {
        "present_value": (("line",), present),
        "by_year": (("line", "year"), by_year),
        "switching_value": (("item",), switching_values(present.sum(axis=1), items)),
        "incidence": (("effect", "party"), table + 0.0),
        "regional_benefit": (("region",), discount @ own["regional_benefit"]),
    }
    results |= {name: (("year", "region"), own[name]) for name in ("gdp", "jobs") if name in own}
    results |= {n: (("year", *rates.AXES), own[n]) for n in rates.MEASURES.values() if n in own}
    if carbon := [rate for rate in terms.rates if rate.line == lines.CARBON]:
        tonnes = sum(rate.kilograms * travel(rate, effects).sum(axis=2) for rate in carbon) / 1000
        results["emissions"] = ("year",), tonnes
    return results, {
        "line": names,
        "item": [*lines.TOTALS, *names],
        "effect": list(rows),
        "party": list(lines.PARTIES),
    }
