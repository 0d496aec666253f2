"""The economy's side of an appraisal: travel costs go in, and gains and shipments come out."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from scge_jax.analysis.engine import SINGULAR
from scge_jax.analysis.equilibrium import Equilibrium, attempt, solve
from scge_jax.analysis.rebase import money_table
from scge_jax.core.model import Model, require_model
from scge_jax.core.parameters import namespace
from scge_jax.errors import InputError, SolveError
from scge_jax.models.dynamic.model import Dynamic
from scge_jax.models.dynamic.paths import applied_model
from scge_jax.transport.valuation import BY_SECTOR, Valuation


class Terms(NamedTuple):
    """What stays fixed while projects change: coefficients by sector, and the base equilibrium."""

    time_share: Any
    iceberg_per_time: Any
    iceberg_elasticity: Any
    per_route_cost: Any
    per_trip_cost: Any
    """One over the base network's mean costs, or 0 for a region that it does not reach."""
    income: Any
    real_income: Any
    per_quantity: Any
    """One over what arrives on each route, or 0 if nothing does."""
    load: Any
    """Each sector's part of the freight between two regions."""


def in_one_year(model: Model) -> Model:
    """Return a dynamic model's applied one, and any other model as it is."""
    return applied_model(model) if isinstance(model, Dynamic) else model


def require_economy(model: Model) -> None:
    """Refuse a model that cannot be appraised."""
    require_model(model)
    if model.gain != "ev" or "iceberg" not in model.parameters:
        raise InputError(
            f"an appraisal needs EV and a benchmark table, which the {model.kind} model does not "
            "have. Use the applied model."
        )


def ratios(terms: Terms, route_rise: Any, trip_rise: Any) -> dict[str, Any]:
    """Return the shocks for these rises in generalised cost g.

    transport_cost = 1 + time_share (g′/g − 1)
    iceberg = (g′/g)^iceberg_elasticity · exp(iceberg_per_hour (g′ − g))
    """
    rise, xp = (route_rise * terms.per_route_cost)[..., None], namespace(route_rise)
    melt = terms.iceberg_per_time * route_rise[..., None]
    return {
        "transport_cost": 1 + terms.time_share * rise,
        "iceberg": xp.exp(terms.iceberg_elasticity * xp.log1p(rise) + melt),
        "travel_time": 1 + trip_rise * terms.per_trip_cost,
    }


def _shocked(model: Model, shocks: dict[str, Any], names: tuple[str, ...]) -> Model:
    return model.replace(**{name: model.array(name) * shocks[name] for name in names})


def _arriving(model: Model, results: dict[str, Any]) -> Any:
    return results["trade"] / (results["price"][:, None, :] * model.array("iceberg"))


def _measures(terms: Terms, model: Model, results: dict[str, Any]) -> tuple[Any, Any, Any]:
    """Return EV at the base's prices, and the growth of shipments by sector and in all."""
    ev = terms.income * (results["real_income"] / terms.real_income - 1)
    growth = (_arriving(model, results) * terms.per_quantity - 1) * (terms.per_quantity != 0)
    return ev, growth, (terms.load * growth).sum(axis=2)


class Response(NamedTuple):
    """The economy after a change in travel costs."""

    rises: tuple[np.ndarray, np.ndarray]
    equilibrium: Equilibrium
    ev: np.ndarray
    growth: np.ndarray
    """Of what arrives on each route, by sector."""
    freight_growth: np.ndarray


class Economy:
    """A model, with any shocks of its own, as the base against which projects are judged."""

    def __init__(
        self, model: Model, valuation: Valuation, route_cost: np.ndarray, trip_cost: np.ndarray
    ) -> None:
        model = in_one_year(model)
        share, per_hour, elasticity = (valuation.by_sector(n, model.labels) for n in BY_SECTOR)
        self.values_time = np.zeros(len(trip_cost), dtype=bool)
        """Which regions' EV holds their travellers' time."""
        if "free_time" in model.parameters and not model.is_default("free_time"):
            self.values_time |= np.asarray(model.array("free_time")) > 0
        moves = {
            "transport_cost": share.any() and not model.cannot_change("transport_cost"),
            "iceberg": per_hour.any() or elasticity.any(),
            "travel_time": self.values_time.any(),
        }
        self.model, self.names = model, tuple(name for name in moves if moves[name])
        if not self.names:
            raise InputError(
                "travel times would not reach this economy, which has no freight that depends on "
                "them. Give the network an iceberg_per_hour or an iceberg_elasticity, or add "
                "freight with scge calibrate."
            )
        self.baseline = solve(model)
        results = jax.device_get(self.baseline.results)
        shocks = (name for name, parameter in model.parameters.items() if parameter.shock)
        plain = all(map(model.is_default, shocks))
        self.freight = np.asarray(
            model.array("freight") if plain else money_table(model, self.baseline)["freight"]
        )
        self.trade = np.asarray(results["trade"])
        load = np.where(self.freight.any(axis=2, keepdims=True), self.freight, self.trade)
        self.terms = Terms(
            share,
            per_hour * valuation.hours,
            elasticity,
            _inverse(route_cost),
            _inverse(trip_cost),
            results["income"],
            results["real_income"],
            _inverse(_arriving(model, results)),
            load * _inverse(load.sum(axis=2, keepdims=True)),
        )

    def respond(self, rises: tuple[np.ndarray, np.ndarray]) -> Response:
        """Solve for these rises in the cost between regions, and of each region's trips."""
        model = _shocked(self.model, ratios(self.terms, *rises), self.names)
        equilibrium = solve(model)
        results = jax.device_get(equilibrium.results)
        return Response(rises, equilibrium, *_measures(self.terms, model, results))

    def rule_of_half(self, response: Response) -> np.ndarray:
        """Return ½ (quantity + quantity′) (cost − cost′) at the base's prices, by buying region."""
        shocks = ratios(self.terms, *response.rises)
        saved = self.freight * (1 - shocks["transport_cost"]) + self.trade * (1 - shocks["iceberg"])
        return (saved * (1 + response.growth / 2)).sum(axis=(0, 2))

    def backward(
        self, response: Response, to_ev: np.ndarray, to_growth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the derivatives of to_ev · EV + to_growth · freight's growth to the two rises."""
        start, weights = response.equilibrium._unknowns, (to_ev, to_growth)
        found = _backward(self.model, self.terms, response.rises, start, weights, self.names)
        to_routes, to_trips = map(np.asarray, found)
        if not np.isfinite(to_routes.sum() + to_trips.sum()):
            raise SolveError(SINGULAR)
        return to_routes, to_trips


@partial(jax.jit, static_argnums=5)
def _backward(
    model: Model, terms: Terms, rises: Any, start: Any, weights: Any, names: tuple[str, ...]
) -> Any:
    def weighted(rises: Any) -> Any:
        shocked = _shocked(model, ratios(terms, *rises), names)
        ev, _, growth = _measures(terms, shocked, attempt(shocked, start)[0].results)
        return weights[0] @ ev + (weights[1] * growth).sum()

    return jax.grad(weighted)(rises)


def _inverse(values: np.ndarray) -> np.ndarray:
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values != 0)
