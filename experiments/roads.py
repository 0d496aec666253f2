"""Rank links and spend a budget on real road networks, with an invented economy on each.

python -m experiments.roads PATH/TO/tntp [--network Anaheim]

The networks and trips are those of the Transportation Networks for Research Core Team, and are not
part of this project. The regions, the economy and every price are invented.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

import scge_jax as scge

REGIONS = 12
SETTINGS = {
    "SiouxFalls": {"time_unit": 0.01},
    "Anaheim": {},
    "Eastern-Massachusetts": {"time_unit": "hours"},
    "Chicago-Sketch": {"toll_weight": 0.02, "length_weight": 0.04},
}
"""What the publisher says of each network, and its files do not."""

_PRICES = {"value_of_time": 15, "periods_per_year": 1000, "money_unit": 1e6, "truck_share": 0.1}
_INCOME_PER_TRIP, _LANE_MINUTE = 0.08, 0.003
"""In millions: a year's income for each trip of the table, and the price of one more vehicle an
hour along a minute of road."""
_DECAY, _FREIGHT_RATE = np.array([1.1, 0.8, 1.0, 2.2, 1.8]), np.array([7, 10, 4, 0, 0]) / 1e4
"""For each of the demo's sectors: how fast trade falls with time, and freight for each minute."""


def network(data: Path, name: str) -> scge.Network:
    """Read one of the networks, as its publisher solves it."""
    return scge.load_network(data / name).replace(**SETTINGS[name])


def best_known(data: Path, name: str) -> np.ndarray:
    """Return the flows that the publisher gives."""
    return np.loadtxt(next((data / name).glob("*_flow.tntp")), skiprows=1, usecols=2)


def _economy(
    names: list[str], size: np.ndarray, specialisation: np.ndarray, distance: np.ndarray
) -> scge.Applied:
    """Give regions the technology and the tastes of the demo's capital, and trade by gravity."""
    demo = scge.load("demo")
    columns = ("intermediate", "value_added", "output_tax")
    costs = {name: demo.array(name)[0] for name in columns}
    output = sum(np.atleast_2d(cells).sum(axis=0) for cells in costs.values())
    basket = demo.array("final_demand")[0]
    final_demand = np.outer(size, basket / basket.sum())

    share = (size[:, None] * specialisation)[:, None] * distance[:, :, None] ** -_DECAY
    share /= share.sum(axis=0)
    rate = distance[:, :, None] * _FREIGHT_RATE
    sales = final_demand
    for _ in range(100):
        trade = share * ((sales / output) @ costs["intermediate"].T + final_demand) / (1 + rate)
        sales = trade.sum(axis=1)
        sales[:, -1] += (rate * trade).sum(axis=(1, 2))
    scale = sales / output
    return scge.Applied(
        regions=names,
        sectors=demo.labels["sector"],
        factors=demo.labels["factor"],
        transport_sector=demo.transport_sector,
        trade=trade,
        freight=rate * trade,
        final_demand=final_demand,
        **{name: np.einsum("...j,rj->r...j", cells, scale) for name, cells in costs.items()},
        **{name: demo.array(name)[0] for name in ("sigma", "sigma_top", "sigma_factor")},
    )


def with_economy(roads: scge.Network) -> tuple[scge.Applied, scge.Network]:
    """Group the zones by travel time, and give each group the demo's sectors, by its trips."""
    minutes = scge.assign(roads).cost * roads.valuation.hours * 60
    tree = hierarchy.linkage(squareform((minutes + minutes.T) / 2), "ward")
    group = hierarchy.cut_tree(tree, REGIONS)[:, 0]
    member = np.eye(REGIONS)[group].T
    names = [f"R{n + 1}" for n in range(REGIONS)]
    between = member @ minutes @ member.T / np.outer(*[member.sum(axis=1)] * 2)
    size = member @ (roads.trips.sum(axis=0) + roads.trips.sum(axis=1)) / 2 + 1
    specialisation = np.random.default_rng(0).lognormal(0, 0.4, (REGIONS, 5))
    model = _economy(names, _INCOME_PER_TRIP * size, specialisation, np.maximum(between, 5.0))
    links, nodes = roads.links, np.array(roads.nodes.names)
    table = {key: getattr(links, key) for key in ("time", "capacity", "length", "alpha", "beta")}
    table |= {"from": nodes[links.tail], "to": nodes[links.head], "toll": links.toll}
    table["capacity_cost"] = _LANE_MINUTE * links.time * roads.valuation.hours * 60
    zones = {"zone": roads.zones.names.names, "region": np.array(names)[group]}
    return model, roads.replace(links=table, zones=zones, **_PRICES)


def widened(name: str, capacity: float) -> scge.Project:
    """Return the project that adds so much capacity to one link."""
    return scge.Project(
        f"{name} {capacity:+g}", change=[{"link": name, "plus": {"capacity": capacity}}]
    )


class Check(NamedTuple):
    """Some links' returns on capacity, from the backward pass and from re-solving."""

    links: list[str]
    ranked: np.ndarray
    resolved: np.ndarray


def check(model: scge.Applied, roads: scge.Network, ranking, places: list[int]) -> Check:
    """Re-solve with the links at these places of the ranking 0.01% wider and narrower."""
    names = ranking.flow["link"].values[places].tolist()
    steps = 1e-4 * roads.links.capacity[[roads.link_names().index(name) for name in names]]
    projects = [widened(n, sign * h) for n, h in zip(names, steps, strict=True) for sign in (1, -1)]
    wider, narrower = scge.appraise(model, roads, *projects).benefit.values.reshape(-1, 2).T
    return Check(names, ranking.per_capacity.values[places], (wider - narrower) / (2 * steps))


def budget(roads: scge.Network) -> float:
    """Return what 2% more capacity on every link would cost."""
    return 0.02 * float(roads.links.capacity_cost @ roads.links.capacity)


def main() -> None:
    """Print each network's accuracy, its best and worst links, and the plan for its budget."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with a folder for each network")
    parser.add_argument("--network", choices=SETTINGS, action="append", help="only these")
    options = parser.parse_args()
    for name in options.network or SETTINGS:
        traffic = scge.assign(network(options.data, name))
        print(f"\n{name}: {len(traffic.flow):,} links, relative gap {traffic.gap:.0e}")
        if any((options.data / name).glob("*_flow.tntp")):
            gap = np.abs(traffic.flow - best_known(options.data, name)).max()
            print(f"Largest difference from the best known flows: {gap:.0e} vehicles")
        model, roads = with_economy(traffic.network)
        ranking = scge.rank_links(model, roads, by="capacity")
        found = check(model, roads, ranking, [0, 1, 2, -1])
        for link, ranked, resolved in zip(*found, strict=True):
            print(f"  {link}: {ranked:.6e} for a unit of capacity; by re-solving {resolved:.6e}")
        harmful = ranking.per_capacity < -1e-6 * ranking.per_capacity.max()
        print(f"Widening does harm on {int(harmful.sum())} links")
        plan = scge.invest(model, roads, budget(roads))
        rules = ", ".join(f"{rule} {b:.2f}" for rule, b in plan.benefit.to_pandas().items())
        print(
            f"Budget {budget(roads):.0f}, on {len(plan.project.change)} links after "
            f"{plan.evaluations} evaluations (gap {plan.gap:.0e}). Benefit: {rules}"
        )


if __name__ == "__main__":
    main()
