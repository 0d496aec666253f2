"""The economy's side of an appraisal: travel costs go in, and gains and shipments come out."""

from typing import Any, NamedTuple

import jax
import numpy as np

from scge_jax.accounts.ratios import ratio
from scge_jax.analysis.diagnostics import SINGULAR
from scge_jax.analysis.equilibrium import Equilibrium, at_root, differentiated, solve
from scge_jax.analysis.rebase import money_table
from scge_jax.core.model import Model
from scge_jax.core.parameters import namespace
from scge_jax.errors import InputError, SolveError
from scge_jax.late import expect_xarray
from scge_jax.transport.appraisal.regions import Averages
from scge_jax.transport.network.valuation import BY_SECTOR, Valuation
from scge_jax.xla.compiling import program

_WELFARE = ("ev", "cv", "household_ev")


class Coefficients(NamedTuple):
    """What stays fixed while projects change: coefficients by sector, and the base equilibrium."""

    time_share: Any
    iceberg_per_time: Any
    iceberg_elasticity: Any
    per_route_cost: Any
    per_trip_cost: Any
    """One over the base network's mean costs, or 0 for a region that it does not reach."""
    shocked_base: Any
    """The base's unknowns, if it is not the benchmark, against which the model's own EV stands."""
    per_quantity: Any
    """One over what arrives on each route, or 0 if nothing does."""
    load: Any
    """Each sector's part of the freight between two regions."""


def require_economy(model: Model) -> None:
    """Refuse a model that cannot be appraised."""
    if model.gain != "ev" or "iceberg" not in model.parameters:
        raise InputError(
            f"an appraisal needs EV and a benchmark table, which the {model.kind} model does not "
            "have. Use the applied model."
        )


def cost_shocks(coefficients: Coefficients, route_rise: Any, trip_rise: Any) -> dict[str, Any]:
    """Return the shocks for these rises in generalised cost g.

    transport_cost = 1 + time_share (g′/g − 1)
    iceberg = (g′/g)^iceberg_elasticity · exp(iceberg_per_hour (g′ − g))
    """
    rise, xp = (route_rise * coefficients.per_route_cost)[..., None], namespace(route_rise)
    melt = coefficients.iceberg_per_time * route_rise[..., None]
    return {
        "transport_cost": 1 + coefficients.time_share * rise,
        "iceberg": xp.exp(coefficients.iceberg_elasticity * xp.log1p(rise) + melt),
        "travel_time": 1 + trip_rise * coefficients.per_trip_cost,
    }


def _shocked(model: Model, shocks: dict[str, Any], names: tuple[str, ...]) -> Model:
    return model.replace(**{name: model.array(name) * shocks[name] for name in names})


def _arriving(model: Model, results: dict[str, Any]) -> Any:
    price = results.get("home_price", results["price"])
    return results["trade"] / (price[:, None, :] * model.array("iceberg"))


def _welfare(
    coefficients: Coefficients, base: Model, model: Model, found: Equilibrium
) -> dict[str, Any]:
    if coefficients.shocked_base is None:
        return {name: found.results[name] for name in _WELFARE if name in found.results}
    return _welfare_change(model, found._unknowns, base, coefficients.shocked_base)


@program()
def _welfare_change(model: Model, unknowns: Any, base: Model, base_unknowns: Any) -> dict[str, Any]:
    return model.welfare_change(unknowns, base, base_unknowns)


def _growth(coefficients: Coefficients, model: Model, results: dict[str, Any]) -> tuple[Any, Any]:
    """Return the growth of shipments, by sector and in all."""
    growth = (_arriving(model, results) * coefficients.per_quantity - 1) * (
        coefficients.per_quantity != 0
    )
    return growth, (coefficients.load * growth).sum(axis=2)


class Counterfactual(NamedTuple):
    """The economy after a change in travel costs."""

    rises: tuple[np.ndarray, np.ndarray]
    equilibrium: Equilibrium
    welfare: dict[str, np.ndarray]
    """The model's measures of it, such as `ev`, against the base."""
    growth: np.ndarray
    """Of what arrives on each route, by sector."""
    freight_growth: np.ndarray

    @property
    def ev(self) -> np.ndarray:
        """Each region's equivalent variation, at the base's prices."""
        return self.welfare["ev"]


class BaseEconomy:
    """A model, with any shocks of its own, as the base against which projects are judged."""

    def __init__(self, model: Model, valuation: Valuation, averages: Averages) -> None:
        share, per_hour, elasticity = (valuation.by_sector(n, model.labels) for n in BY_SECTOR)
        self.values_time = np.zeros(len(averages.regions), dtype=bool)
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
        expect_xarray()
        self.baseline = solve(model)
        results = jax.device_get(self.baseline.results)
        shocks = (name for name, parameter in model.parameters.items() if parameter.shock)
        plain = all(map(model.is_default, shocks))
        table = model.array if plain else money_table(model, self.baseline).__getitem__
        self.freight = np.asarray(table("freight"))
        if "route_margin" in model.parameters and model.is_given("route_margin"):
            self.freight = self.freight + np.sum(table("route_margin"), axis=3)
        self.trade = np.asarray(results["trade"])
        load = np.where(self.freight.any(axis=2, keepdims=True), self.freight, self.trade)
        self.coefficients = Coefficients(
            share,
            per_hour * valuation.hours,
            elasticity,
            ratio(1.0, averages.route_cost),
            ratio(1.0, averages.trip_cost),
            None if plain else self.baseline._unknowns,
            ratio(1.0, _arriving(model, results)),
            load * ratio(1.0, load.sum(axis=2, keepdims=True)),
        )

    def respond(self, rises: tuple[np.ndarray, np.ndarray]) -> Counterfactual:
        """Solve for these rises in the cost between regions, and of each region's trips."""
        model = _shocked(self.model, cost_shocks(self.coefficients, *rises), self.names)
        equilibrium = solve(model)
        welfare = jax.device_get(_welfare(self.coefficients, self.model, model, equilibrium))
        growth = _growth(self.coefficients, model, jax.device_get(equilibrium.results))
        return Counterfactual(rises, equilibrium, welfare, *growth)

    def rule_of_half(self, response: Counterfactual) -> np.ndarray:
        """Return ½ (quantity + quantity′) (cost − cost′) at the base's prices, by buying region."""
        shocks = cost_shocks(self.coefficients, *response.rises)
        saved = self.freight * (1 - shocks["transport_cost"]) + self.trade * (1 - shocks["iceberg"])
        return (saved * (1 + response.growth / 2)).sum(axis=(0, 2))

    def backward(
        self, response: Counterfactual, to_ev: np.ndarray, to_growth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the derivatives of to_ev · EV + to_growth · freight's growth to the two rises."""
        root, weights = response.equilibrium._unknowns, (to_ev, to_growth)
        given = self.coefficients, response.rises, root, weights
        found = differentiated(
            self.model, self.model, lambda model: _backward(model, *given, names=self.names)
        )
        to_routes, to_trips = map(np.asarray, found)
        if not np.isfinite(to_routes.sum() + to_trips.sum()):
            raise SolveError(SINGULAR)
        return to_routes, to_trips


@program(of="derivatives")
def _backward(
    model: Model,
    coefficients: Coefficients,
    rises: Any,
    root: Any,
    weights: Any,
    *,
    names: tuple[str, ...],
) -> Any:
    def weighted(rises: Any) -> Any:
        shocked = _shocked(model, cost_shocks(coefficients, *rises), names)
        found = at_root(shocked, root)
        ev = _welfare(coefficients, model, shocked, found)["ev"]
        _, growth = _growth(coefficients, shocked, found.results)
        return weights[0] @ ev + (weights[1] * growth).sum()

    return jax.grad(weighted)(rises)
