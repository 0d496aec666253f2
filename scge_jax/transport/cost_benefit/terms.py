"""The terms of a cost-benefit analysis, as a file or a call gives them, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from scge_jax.core.model import Model, require_model
from scge_jax.errors import InputError, located
from scge_jax.transport.cost_benefit import money
from scge_jax.transport.cost_benefit.discounting import discount_factors, read_bands
from scge_jax.transport.cost_benefit.entries import (
    Span,
    calendar_year,
    fraction,
    keyed,
    listed,
    series,
    words,
)
from scge_jax.transport.cost_benefit.options import Option, read_option
from scge_jax.transport.cost_benefit.rates import Rate, read_rates
from scge_jax.transport.network.classes import each_matrix
from scge_jax.transport.network.network import Network, require_network
from scge_jax.transport.network.project import Project
from scge_jax.transport.network.valuation import amount

_REQUIRED = (*money.KEYS, "period", "discount_rate", "option")
KEYS = (
    *("about", *_REQUIRED, "discount_year", "benchmark_year", "price_index", "exchange_rates"),
    *("modelled_year", "growth_after", "value_of_time_growth", "feedback"),
    *("rate", "carbon_price", "sensitivity"),
)
MOST_OPTIONS, MOST_MODELLED_YEARS, _LONGEST_PERIOD = 50, 20, 200
_RANGES = {"value_of_time": (0.75, 1.25), "demand": (0.8, 1.2), "costs": (0.75, 1.25)}
_RANGES |= {"sigma": (0.75, 1.5)}
_MOST_VALUES = 6


class ModelledYear(NamedTuple):
    """A year for which the traffic and the economy are solved."""

    year: int
    model: Model
    network: Network
    demand: float
    """The multiple of the network's trips."""
    own: tuple[str, ...] = ()
    """Which of "network" and "scenario" it was given."""


@dataclass(frozen=True, eq=False)
class Terms:
    """All that is known before anything is solved."""

    about: str
    money: money.Money
    model_money: float
    """What one unit of the model's money is worth in the money of the analysis."""
    years: np.ndarray
    discount_year: int
    bands: list[Span]
    benchmark_year: int
    value_of_time_growth: float
    growth_after: float
    feedback: bool
    modelled: list[ModelledYear]
    options: list[Option]
    rates: list[Rate]
    carbon_price: np.ndarray | None
    sensitivity: dict[str, list[float]]

    def discount_factors(self, shift: float = 0.0) -> np.ndarray:
        """Return each year's factor, with every rate raised by `shift`."""
        return discount_factors(self.bands, self.years - self.discount_year, shift)

    def value_of_time(self, year: Any) -> Any:
        """Return a year's values of time, as a multiple of the network's own."""
        return (1 + self.value_of_time_growth) ** (year - self.benchmark_year)

    def weights(self, option: Option, stage: int) -> np.ndarray:
        """Return [year, modelled year]: how one stage's modelled results make up each year's."""
        known = [each.year for each in self.modelled]
        shares = np.stack([np.interp(self.years, known, one) for one in np.eye(len(known))], 1)
        openings = [each.opening for each in option.stages]
        is_latest = np.searchsorted(openings, self.years, side="right") == stage + 1
        growth = (1 + self.growth_after) ** np.maximum(self.years - known[-1], 0)
        growth *= (1.0 + option.growth) ** (self.years - openings[0])
        return shares * (growth * is_latest * option.in_use)[:, None]


def read_terms(model: Model, network: Network, given: Mapping[str, Any]) -> Terms:
    """Check the keys of an analysis."""
    require_model(model)
    require_network(network)
    given = keyed(given, KEYS, _REQUIRED)
    prices, years = money.Money.of(given), _period(given["period"])
    discount_year, benchmark_year = (
        calendar_year(key, given.get(key, prices.price_year))
        for key in ("discount_year", "benchmark_year")
    )
    with located("benchmark_year"):
        model_money = network.valuation.money_unit / prices.unit * prices.inflation(benchmark_year)
    if not isinstance(feedback := given.get("feedback", False), bool):
        raise InputError("feedback must be true or false, without quotes.")
    options: list[Option] = []
    for number, entry in listed("option", given["option"], MOST_OPTIONS) or [(1, {})]:
        with located(f"option {number}"):
            option = read_option(entry, years, prices, model_money)
            if any(option.name == other.name for other in options):
                raise InputError(f"another option is called {option.name}. Give each its own name.")
        options.append(option)
    bands = read_bands(given["discount_rate"], int(years[-1]) - discount_year)
    modelled = _modelled_years(given.get("modelled_year", []), model, network)
    opening = min(option.stages[0].opening for option in options)
    modelled = modelled or [ModelledYear(opening, model, network, 1.0)]
    in_use = np.any([option.in_use for option in options], axis=0)
    networks, carbon_price = [each.network for each in modelled], given.get("carbon_price")
    if carbon_price is not None:
        carbon_price = series("carbon_price", carbon_price, years, in_use, 0.0)
    with located("sensitivity"):
        sensitivity = _sensitivity(given.get("sensitivity", True), bands[0].value)
    terms = Terms(
        words("about", given["about"]) if given.get("about") else "",
        prices,
        model_money,
        years,
        discount_year,
        bands,
        benchmark_year,
        fraction("value_of_time_growth", given.get("value_of_time_growth", 0.0)),
        fraction("growth_after", given.get("growth_after", 0.0)),
        feedback,
        modelled,
        options,
        read_rates(given.get("rate", []), carbon_price, years, in_use, prices, networks),
        carbon_price,
        sensitivity,
    )
    for option in options:
        with located(f"option {option.name}"):
            _require_modelled(terms, option)
    return terms


def _period(value: Any) -> np.ndarray:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError("period must be its first and its last year, as in [2026, 2069].")
    first, last = (calendar_year("each end of the period", year) for year in value)
    if not 0 <= last - first < _LONGEST_PERIOD:
        raise InputError(f"period must run forward, for at most {_LONGEST_PERIOD} years.")
    return np.arange(first, last + 1)


def _modelled_years(entries: Any, model: Model, network: Network) -> list[ModelledYear]:
    found: dict[int, ModelledYear] = {}
    for number, entry in listed("modelled_year", entries, MOST_MODELLED_YEARS):
        with located(f"modelled_year {number}"):
            entry = keyed(entry, ("year", "network", "scenario", "demand"), ["year"])
            if (year := calendar_year("year", entry["year"])) in found:
                raise InputError(f"{year} is modelled twice. Keep one entry.")
            economy, roads = entry.get("scenario", model), entry.get("network", network)
            require_network(roads)
            if not isinstance(economy, Model) or economy.labels["region"] != model.labels["region"]:
                raise InputError("scenario must be the model as it is in that year.")
            if roads.valuation.money_unit != network.valuation.money_unit:
                raise InputError(
                    f"its network has the money_unit {roads.valuation.money_unit:,.15g}, and the "
                    f"main network {network.valuation.money_unit:,.15g}. Give both the same."
                )
            demand = amount("demand", entry.get("demand", 1.0), above=True)
            if not 0.25 <= demand <= 5:
                raise InputError(
                    "demand is a multiple of the network's trips, from 0.25 to 5: write 1.1 for "
                    "growth of 10%."
                )
            if demand != 1 and not roads.trips.any():
                raise InputError("demand multiplies the network's trips, and it has none.")
            own = tuple(key for key in ("network", "scenario") if key in entry)
            found[year] = ModelledYear(year, economy, roads, demand, own)
    return [found[year] for year in sorted(found)]


def _sensitivity(value: Any, rate: float) -> dict[str, list[float]]:
    """Return the values to try for each input: multiples, but for the discount rate itself."""
    ranges = _RANGES | {"discount_rate": (rate - 0.01, rate + 0.01)}
    if isinstance(value, bool):
        return {key: list(values) for key, values in ranges.items() if value}
    found = {}
    for key, values in (ranges | keyed(value, list(ranges))).items():
        if not isinstance(values, list | tuple) or len(values) > _MOST_VALUES:
            raise InputError(f"{key} must be a list of at most {_MOST_VALUES} numbers, or [].")
        read = (fraction(key, v) if key not in _RANGES else amount(key, v, 0, True) for v in values)
        found[key] = sorted(set(read))
    return found


def _matrices(project: Project) -> list[str]:
    places: list[str] = []
    each_matrix(vars(project), lambda kind, place, matrix: places.append(place))
    return places


def _require_modelled(terms: Terms, option: Option) -> None:
    """Refuse an option whose years of use the modelled years do not describe."""
    first, opening = terms.modelled[0].year, option.stages[0].opening
    if opening < first:
        raise InputError(
            f"it opens in {opening}, before the first modelled year, {first}. Add a "
            f"[[modelled_year]] for {opening} or earlier."
        )
    if option.growth and (terms.modelled[1:] or terms.growth_after or terms.value_of_time_growth):
        raise InputError(
            "its project file has a growth, and the analysis has growth of its own, so it would "
            "count twice. Give the option an opening year, which sets the file's growth aside."
        )
    for number, stage in enumerate(option.stages):
        later = range(number, len(option.stages))
        needed = np.any([terms.weights(option, n).any(axis=0) for n in later], axis=0)
        used = [each for each, is_needed in zip(terms.modelled, needed, strict=True) if is_needed]
        projects = [stage.project_in(each.year) for each in used]
        own = _matrices(stage.project)
        if own and not stage.by_year and len({id(each.network) for each in used}) > 1:
            raise InputError(
                f"{projects[0].name} has its own {own[0]}, which cannot go with the networks of "
                f"several years. Give it a version for each, as in project = "
                f'{{{used[0].year} = "FILE", {used[-1].year} = "FILE"}}.'
            )
