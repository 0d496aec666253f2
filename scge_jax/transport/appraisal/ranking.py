"""`rank_links`: what a little more of each link is worth, from one backward pass."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scge_jax.activity import announced_as
from scge_jax.analysis.equilibrium import NamedResults
from scge_jax.core.model import Model
from scge_jax.errors import InputError, unknown
from scge_jax.late import xarray
from scge_jax.transport.appraisal.study import Study
from scge_jax.transport.assignment.assign import Assignment
from scge_jax.transport.network.caveats import Caveat
from scge_jax.transport.network.network import Network, require_network

MEASURES = ("spending", "capacity", "time")


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(NamedResults):
    """Labelled arrays by link, the best first. Returns are the model's money for a year.

    `per_capacity` is the return on one more unit of capacity, `per_time` on one unit less of
    free-flow time, and `per_spending` on one unit of money spent on capacity. There is `flow` too.
    """

    results: "dict[str, xarray.DataArray]"
    by: str
    """The measure by which the links are sorted."""
    model: Model
    base: Assignment
    weights: "xarray.DataArray"
    """How much each region's gain counts."""
    caveats: tuple[Caveat, ...] = ()
    """As an appraisal's."""

    def to_dataset(self) -> "xarray.Dataset":
        """Return all the results together."""
        return xarray.Dataset(self.results, attrs={"numeraire": self.model.numeraire_name()})

    def __repr__(self) -> str:
        return f"<Ranking (by {self.by}) with {', '.join(self.results)}>"


@announced_as("Ranking the links")
def rank_links(
    model: Model,
    network: Network,
    *,
    by: str | None = None,
    region: str | None = None,
    weights: Mapping[str, float] | None = None,
    feedback: bool = False,
) -> Ranking:
    """Give every link's marginal benefit, with traffic and the economy both adjusting.

    Args:
        by: "spending", "capacity" or "time". The default is the first that the network allows.
        region: Count only this region's gain.
        weights: Count these regions' gains so many times, and the others once.
        feedback: As for `appraise`.
    """

    require_network(network)
    links = network.roads("ranking")
    slows = links.congestible & network.trips.any()
    priced = slows & (links.capacity_cost > 0)
    allowed = {"spending": priced.any(), "capacity": slows.any(), "time": True}
    by = next(name for name in MEASURES if allowed[name]) if by is None else by
    if by not in MEASURES:
        raise InputError(unknown("measure", by, MEASURES))
    if not allowed[by]:
        lack = "capacity_cost" if slows.any() else "congestion, which takes trips and capacities"
        raise InputError(f"to rank links by {by}, the network needs {lack}.")

    study = Study(model, network, feedback)
    counted = study.weights(region, weights)
    returns = study.returns(study.state(network), counted)
    price = np.where(priced, links.capacity_cost, np.nan)
    columns = {
        "per_spending": returns.capacity / price,
        "per_capacity": returns.capacity,
        "per_time": -returns.time,
    }
    columns = {name: values for name, values in columns.items() if allowed[name[4:]]}
    order = np.argsort(-columns[f"per_{by}"], kind="stable")
    names = {"link": np.array(network.link_names())[order]}
    results = {
        name: xarray.DataArray(values[order] + 0.0, names, "link")
        for name, values in (columns | {"flow": study.base.flow}).items()
    }
    regions = xarray.DataArray(counted.regions, {"region": list(model.labels["region"])}, "region")
    return Ranking(results, by, model, study.base.without_routes(), regions, study.caveats)
