"""User equilibrium, against published flows, closed forms and Wardrop's conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from experiments import roads
from scge_jax.transport.assignment import assign as assignment
from scge_jax.transport.assignment import congestion
from scge_jax.transport.assignment.sensitivity import Sensitivity


def linear(tail, head, time, slope):
    """A link that takes time + slope · flow."""
    return {"from": tail, "to": head, "time": time, "capacity": time, "alpha": slope, "beta": 1}


def braess(shortcut=True, **settings):
    """Braess's own network, whose six trips each take 83 without the shortcut and 92 with it."""
    links = [linear("A", "U", 1e-9, 10), linear("U", "B", 50, 1), linear("A", "V", 50, 1)]
    links += [linear("V", "B", 1e-9, 10), linear("B", "A", 80, 0)]
    links += [linear("U", "V", 10, 1)] * shortcut
    return scge.Network(links, **{"zones": ["A", "B"], "trips": [[0, 6], [0, 0]], **settings})


def random_network(seed):
    """A ring with chords. It has parallel links, loops, free links, tolls and closed zones."""
    rng = np.random.default_rng(seed)
    nodes, zones = rng.integers(5, 25), rng.integers(2, 7)
    ring, centroids = np.arange(nodes), 100 + np.arange(zones)
    homes = rng.integers(0, nodes, (2, zones))
    tail = np.r_[ring, rng.integers(0, nodes, 3 * nodes), centroids, centroids]
    head = np.r_[np.roll(ring, 1), rng.integers(0, nodes, 3 * nodes), *homes]
    count, connector = len(tail), tail >= 100
    links = {
        "from": tail,
        "to": head,
        "time": rng.uniform(1, 10, count) * (rng.random(count) > np.where(connector, 0.5, 0.05)),
        "capacity": rng.lognormal(4, 1, count),
        "beta": rng.choice([1, 2.5, 4, 6], count),
        "toll": rng.uniform(0, 3, count) * (rng.random(count) < 0.2),
        "both_ways": connector | (rng.random(count) < 0.3),
    }
    trips = rng.lognormal(3, 1.5, (zones, zones)) * (rng.random((zones, zones)) < 0.8)
    trips[0, 1] = 50
    closed = bool(seed % 2)
    return scge.Network(
        links, zones=centroids, trips=trips, toll_weight=0.7, through_zones=not closed
    )


def floyd_warshall(network, cost):
    least = np.full((len(network.nodes),) * 2, np.inf)
    np.minimum.at(least, (network.links.tail, network.links.head), cost)
    for node in np.flatnonzero(network.through):
        least = np.minimum(least, least[:, node, None] + least[node])
    np.fill_diagonal(least, 0)
    return least[np.ix_(network.zones.node, network.zones.node)]


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Chicago-Sketch"])
def test_flows_are_the_best_known(real_data, name):
    traffic = scge.assign(roads.network(real_data("tntp"), name))
    assert traffic.gap <= 1e-12
    assert_allclose(traffic.flow, roads.best_known(real_data("tntp"), name), atol=0.01)


def test_braess_shortcut_slows_everyone():
    assert_allclose(scge.assign(braess(shortcut=False)).cost[0, 1], 83)
    traffic = scge.assign(braess())
    assert_allclose(traffic.cost, [[0, 92], [80, 0]])
    assert_allclose(traffic.flow, [4, 2, 2, 4, 0, 2])


@pytest.mark.filterwarnings("ignore:small effects")
@pytest.mark.parametrize("seed", range(60))
def test_no_trip_has_a_cheaper_route(seed):
    network = random_network(seed)
    links, traffic = network.links, scge.assign(network)
    time = links.time * (1 + 0.15 * (traffic.flow / links.capacity) ** links.beta)
    cost = time + 0.7 * links.toll
    least = floyd_warshall(network, cost)
    assert_allclose(traffic.cost, least, rtol=1e-12)
    gap = 1 - (least * network.trips).sum() / total if (total := cost @ traffic.flow) else 0
    assert gap == pytest.approx(traffic.gap, abs=2e-12)
    assert gap < (1e-6 if (traffic.flow > 10 * links.capacity).any() else 2e-12)
    net = np.zeros(len(network.nodes))
    np.add.at(net, links.head, traffic.flow)
    np.subtract.at(net, links.tail, traffic.flow)
    net[network.zones.node] -= network.trips.sum(axis=0) - network.trips.sum(axis=1)
    assert traffic.flow.min() >= 0
    assert_allclose(net, 0, atol=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_derivatives_match_differences_from_a_warm_start(seed):
    network, rng = random_network(seed), np.random.default_rng(seed)
    network = network.replace(trips=network.trips / 3)
    links, base = network.links, scge.assign(network, gap=1e-14)
    weight = rng.normal(size=network.trips.shape)
    time, capacity, trips = (
        rng.normal(size=x.shape) * x for x in (links.time, links.capacity, network.trips)
    )

    def value(step):
        moved = links._replace(
            time=links.time + step * time, capacity=links.capacity + step * capacity
        )
        changed = network.changed(links=moved, trips=network.trips + step * trips)
        traffic = assignment.reassign(changed, base, 1e-14)
        return (weight * traffic.cost).sum()

    roads = Sensitivity(base._routes)
    found = roads.backward(weight[None])
    exact = found.time @ time + found.capacity @ capacity
    exact += (roads.trees[0].skim(found.per_vehicle) * trips).sum()
    assert_allclose((value(1e-5) - value(-1e-5)) / 2e-5, exact, rtol=1e-4, atol=1e-6)


def test_without_capacities_trips_take_the_shortest_path():
    links = {
        "from": ["007", 12, "x y", "007"],
        "to": [12, "X Y", "007", "x y"],
        "time": [1, 0, 5, 2],
    }
    traffic = scge.assign(scge.Network(links, zones=["007", "x y"], trips=[[3, 10], [4, 0]]))
    assert_allclose(traffic.cost, [[0, 1], [5, 0]])
    assert_allclose(traffic.flow, [10, 10, 4, 0])
    assert traffic.to_dataset().flow.sel(link="12 → X Y") == 10


ROAD = {"from": "A", "to": "B", "time": 1, "capacity": 5, "both_ways": True}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"links": [ROAD | {"capacity": 0}]}, "from A to B has no capacity"),
        ({"links": [ROAD | {"capacity": None}]}, "from A to B has no capacity"),
        ({"links": [ROAD | {"time": -1}]}, "time is -1"),
        ({"links": [ROAD | {"time": None}]}, "has no time"),
        ({"links": [ROAD | {"beta": 0.5}]}, "beta below 1"),
        ({"links": [ROAD | {"toll": 2}]}, "value_of_time or a toll_weight"),
        ({"links": [ROAD | {"capcity": 2}]}, "Did you mean 'capacity'"),
        ({"links": [ROAD | {"both_ways": False}]}, "zone B is disconnected from zone A"),
        ({"nodes": {"node": ["A"]}}, "unknown node 'B'"),
        ({"zones": ["A", "C"]}, "unknown node 'C'"),
        ({"zones": ["A", "a"]}, "zone a is given twice"),
        ({"zones": {"zone": [1, 2], "node": "A"}}, "two zones are on node A"),
        ({"zones": list("ABC"), "nodes": {"node": list("ABC")}, "trips": 0}, "zone C is disconn"),
        ({"trips": [[0, -1], [1, 0]]}, "trips from A to B is -1"),
        ({"trips": [1, 2]}, "2 × 2"),
        ({"zones": range(6000)}, "limits are 5,000 zones"),
        ({"time_unit": "minuets"}, "Did you mean 'minutes'"),
        ({"truck_share": 30}, "at most 1"),
    ],
)
def test_a_faulty_network_is_refused(arguments, words):
    with pytest.raises(scge.InputError, match=words):
        scge.assign(scge.Network(**{"links": [ROAD], "zones": ["A", "B"], "trips": 1} | arguments))


def test_an_assignment_that_stops_short_is_no_result(monkeypatch):
    monkeypatch.setattr(congestion, "MOST_ROUNDS", 1)
    with pytest.raises(scge.SolveError, match="relative gap is"):
        scge.assign(random_network(39))


def test_a_gap_that_only_just_does_is_told():
    with pytest.warns(scge.ModelWarning, match="times its capacity"):
        assert 1e-12 < scge.assign(random_network(39)).gap < 1e-6


def test_plain_python_and_compiled_code_assign_a_small_network_alike(monkeypatch):
    network, flows = scge.load_network("demo"), []
    for cells in (10**9, 0):
        monkeypatch.setattr(congestion._Kernels, "cells_left", cells)
        flows.append(scge.assign(network).flow)
    assert_allclose(*flows, rtol=1e-8, atol=1e-8)
