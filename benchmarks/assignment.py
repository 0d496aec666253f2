"""A two-class user equilibrium, beside AequilibraE's biconjugate Frank-Wolfe method.

Trucks are a tenth of the trips, count as two cars, have their own value of time and operating cost,
and pay three times the toll. Every tenth link has a toll, and a few are closed to trucks.
"""

import logging
import os
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import scge_jax as scge
from benchmarks.timing import once, take_turns
from experiments import roads

NETWORKS = ("SiouxFalls", "Anaheim", "Chicago-Sketch")
_MOST_ITERATIONS = 5000


def two_classes(data: Path, name: str) -> scge.Network:
    """Return one of the real networks, with invented classes and tolls."""
    one = roads.network(data, name)
    links, hours = one.links, one.valuation.hours
    per_hour = np.median(links.length[links.time > 0] / links.time[links.time > 0]) / hours
    number, zones = np.arange(len(links.time)), one.zones.node
    is_connector = np.isin(links.tail, zones) | np.isin(links.head, zones)
    ways_in, ways_out = np.bincount(links.head)[links.head], np.bincount(links.tail)[links.tail]
    closed = (number % 37 == 5) & (ways_in > 2) & (ways_out > 2)
    closed &= ~is_connector | (len(zones) == len(one.nodes))
    table = {key: getattr(links, key) for key in ("capacity", "length", "alpha", "beta")}
    table |= {
        "from": np.take(one.nodes.names, links.tail),
        "to": np.take(one.nodes.names, links.head),
        "time": np.maximum(links.time, 1e-6),  # AequilibraE takes no time of 0.
        "toll": (number % 10 == 0) * 5 * hours * links.time,
        "classes": np.where(closed, "cars", ""),
    }
    cars = {"share": 0.9, "value_of_time": 15, "operating_cost": 4 / per_hour}
    trucks = {"share": 0.1, "value_of_time": 40, "operating_cost": 30 / per_hour}
    trucks |= {"pcu": 2, "toll_factor": 3, "purpose": "freight"}
    classes = {"cars": cars, "trucks": trucks}
    return one.replace(links=table, classes=classes, toll_weight=None, length_weight=0.0)


def aequilibrae(network: scge.Network, gap: float, conjugacy: str = "approximate") -> tuple:
    """Return the flows in passenger-car units, and the relative gap that they have."""
    with mock.patch.dict(os.environ, AEQ_SHOW_PROGRESS="FALSE"):
        import pandas as pd
        from aequilibrae.matrix import AequilibraeMatrix
        from aequilibrae.routing.network import Network
        from aequilibrae.traffic import TrafficAssignment, TrafficClass, vdf
    logging.getLogger("aequilibrae").setLevel(logging.CRITICAL)

    links, zones = network.links, network.zones.node + 1
    table = {key: getattr(links, key) for key in ("time", "capacity", "alpha", "beta")}
    table |= {"a_node": links.tail + 1, "b_node": links.head + 1, "direction": 1}
    table |= {"link_id": np.arange(len(links.time)) + 1}
    table["modes"] = np.where(links.classes == "cars", "c", "ct")
    classes = []
    for each in network.classes:
        money = each.toll_factor * links.toll + each.operating_cost * links.length
        table[f"money_{each.name}"] = money
        demand = AequilibraeMatrix(index=zones)
        demand[each.name] = each.trips * ~np.eye(len(zones), dtype=bool)
        classes.append(
            TrafficClass(
                mode=each.name[0],
                cost="time",
                demand=demand,
                pce=each.pcu,
                vot=each.value_of_time * network.valuation.hours,
                fixed_cost_field=f"money_{each.name}",
                graph_options={"block_centroid_flows": not network.through[zones - 1].any()},
            )
        )
    problem = TrafficAssignment(
        network=Network(pd.DataFrame(table), centroids=zones),
        classes=classes,
        time_field="time",
        capacity_field="capacity",
        vdf=vdf.bpr,
        name_mapping={"alpha": "alpha", "beta": "beta"},
        algorithm="bfw",
    )
    found = problem.execute(max_iterations=_MOST_ITERATIONS, rgap=gap, bfw_conjugacy=conjugacy)
    return found["PCE_tot"].reindex(table["link_id"]).fillna(0).to_numpy(), problem.assignment.rgap


class Race(NamedTuple):
    """Seconds to one relative gap, and how far AequilibraE's flows are from the exact ones."""

    ours: float
    peer: float
    error: float
    """Σ |flow − exact flow| / Σ exact flow."""


def race(data: Path, name: str, gap: float, rounds: int) -> Race:
    """Race to a gap. AequilibraE has all cores, and the faster of its two ways to conjugate."""
    network = two_classes(data, name)
    exact = scge.assign(network).flow
    seconds = {c: once(lambda c=c: aequilibrae(network, gap, c)) for c in ("approximate", "exact")}
    best = min(seconds, key=seconds.get)
    flow, reached = aequilibrae(network, gap, best)
    if reached > gap:
        raise AssertionError(f"AequilibraE stopped at a gap of {reached:.1e}")
    jobs = {
        "ours": lambda: scge.assign(network, gap=gap),
        "peer": lambda: aequilibrae(network, gap, best),
    }
    times = take_turns(jobs, rounds)
    return Race(times["ours"], times["peer"], float(abs(flow - exact).sum() / exact.sum()))
