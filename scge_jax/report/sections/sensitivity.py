"""The further solves behind two charts. They reuse the code that the results compiled."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from scge_jax.errors import InputError, SolveError
from scge_jax.transport.appraisal import Appraisal
from scge_jax.transport.economy import BaseEconomy
from scge_jax.transport.ranking import Ranking
from scge_jax.transport.regions import Averages

SPREAD = 2.0
"""Each sector's sigma is between this many times its value, and as many times less."""


def multiples(draws: int, sectors: int) -> np.ndarray:
    """Return a Latin hypercube of factors, uniform in their logarithm. It is always the same."""
    strata = np.tile((np.arange(draws)[:, None] + 0.5) / draws, sectors)
    return SPREAD ** (2 * np.random.default_rng(0).permuted(strata, axis=0) - 1)


def redrawn_ev(found: Appraisal, projects: Sequence[str], draws: int) -> np.ndarray:
    """Return EV as [project, draw, region], with NaN where a draw failed.

    Travel costs stay as they were appraised.
    """
    model, labels = found.model, found.model.labels
    averages = Averages(found.base, model)
    rises = [averages.changes(found.traffic[name]) for name in projects]
    costs = found.base.network.valuation, averages.route_cost, averages.trip_cost
    ev = np.full((len(projects), draws, len(labels["region"])), np.nan)
    for draw, factors in enumerate(multiples(draws, len(labels["sector"]))):
        with suppress(InputError, SolveError):
            economy = BaseEconomy(model.replace(sigma=model.array("sigma") * factors), *costs)
            for n, rise in enumerate(rises):
                with suppress(SolveError):
                    ev[n, draw] = economy.respond(rise).ev
    return ev


def travel_elasticities(found: Ranking, regions: np.ndarray) -> np.ndarray:
    """Return d log real income / d log travel cost, with a row and a column for each of `regions`.

    A column moves the cost of all travel to, from and within its region, and traffic stays put.
    """
    model, count = found.model, len(found.model.labels["region"])
    averages = Averages(found.base, model)
    economy = BaseEconomy(
        model, found.base.network.valuation, averages.route_cost, averages.trip_cost
    )
    response, rows = economy.respond(averages.changes(found.base)), []
    for to_ev in (np.eye(count) / np.asarray(economy.baseline.income))[regions]:
        to_routes, to_trips = economy.backward(response, to_ev, np.zeros((count, count)))
        routes = to_routes * averages.route_cost
        touching = routes.sum(axis=0) + routes.sum(axis=1) - routes.diagonal()
        rows.append((touching + to_trips * averages.trip_cost)[regions])
    return np.array(rows)
