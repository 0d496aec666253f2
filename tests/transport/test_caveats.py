"""Inputs that would make an appraisal misleading are named, and honest ones are not."""

import dataclasses

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import floyd_warshall

import scge_jax as scge
from scge_jax.report.page import gather
from scge_jax.report.parts import Context
from scge_jax.transport.network import caveats

POINTS = np.random.default_rng(3).uniform(0, 400, (8, 2))
ROADS = np.hypot(*(POINTS[:, None] - POINTS).T) * np.random.default_rng(4).uniform(1, 1.4, (8, 8))
BASE = floyd_warshall(ROADS).round(1)


def with_cells(matrix, *changes):
    """Set some pairs, in both directions."""
    matrix = matrix.copy()
    for one, other, value in changes:
        matrix[one, other] = matrix[other, one] = value
    return matrix


FASTER = floyd_warshall(with_cells(ROADS, (2, 5, 0.5 * ROADS[2, 5]))).round(1)
PAIR, SHORTER_PAIR = np.array([[10.0, 80], [80, 15]]), np.array([[10.0, 60], [60, 15]])
TRIO = np.array([[0.0, 60, 150], [60, 0, 90], [150, 90, 0]])
SWAP = [0, 1, 2, 6, 4, 5, 3, 7]


def found_in(base=BASE, base_trips=None, tolls=None, **project):
    zones = list("abcdefgh"[: len(base)])
    network = scge.Network(
        zones=zones, time_matrix=base, trips=base_trips, toll_matrix=tolls, toll_weight=1
    )
    project = scge.Project(**project)
    own = caveats.of_project(project, network, project.applied_to(network))
    return " ".join(map(str, [*caveats.of_network(network), *own]))


@pytest.mark.parametrize("code", [999, 9999, 99999, np.float32(999.99), 1e20, 99999 / 60, 7654.3])
def test_a_code_for_no_route_is_named_with_its_pair(code):
    assert "from b to e" in found_in(with_cells(BASE, (1, 4, code)), time_matrix=FASTER)
    assert "project: the time from b to e" in found_in(time_matrix=with_cells(FASTER, (1, 4, code)))


def test_codes_on_a_diagonal_for_an_island_in_tolls_and_on_links():
    assert "from a to a" in found_in(with_cells(BASE, (0, 0, 99999)))
    assert "14 such cells" in found_in(with_cells(BASE, *((7, n, 50000 + n) for n in range(7))))
    assert "the toll from b to e" in found_in(toll_matrix=with_cells(0 * BASE, (1, 4, 99999)))
    links = {"from": ["a", "a"], "to": ["b", "c"], "time": [5, 9999], "both_ways": True}
    with pytest.warns(scge.ModelWarning, match="a → c takes 9999"):
        scge.assign(scge.Network(links, zones=["a", "c"]))
    assert scge.assign(scge.Network(links, zones=["a", "b"])).cost[0, 1] == 5


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (FASTER / 60, "about 1/60 of the base's"),
        (FASTER * 100, "about 100 times the base's"),
        (FASTER / 1.609, "about 1/1.61 of"),
        (FASTER[::-1, ::-1], "another order"),
        (FASTER[np.ix_(SWAP, SWAP)], "d resembles the base's g, g resembles the base's d"),
        (FASTER.T, "transposed"),
    ],
)
def test_another_unit_or_order_is_named(times, words):
    assert words in found_in(time_matrix=times)


@pytest.mark.parametrize("code", [1000, 1440])
def test_a_round_ceiling_is_a_code_if_it_is_twice_any_other_time(code):
    assert "from a to b" in found_in(with_cells(TRIO, (0, 1, code)) + 250 * (TRIO == 150))
    assert not found_in(with_cells(6 * TRIO, (0, 1, code)))


@pytest.mark.parametrize(
    ("base", "times", "words"),
    [
        (PAIR, SHORTER_PAIR[::-1, ::-1], "a resembles the base's b"),
        (PAIR, SHORTER_PAIR / 1.609, "different units"),
        (PAIR, 10 * SHORTER_PAIR, "different units"),
        (TRIO, with_cells(TRIO, (0, 2, 120)) / 0.6, "about 1.67 times"),
        (TRIO, (0.9 * TRIO)[::-1, ::-1], "another order"),
        (PAIR, SHORTER_PAIR, ""),
        (PAIR, with_cells(PAIR, (0, 1, 20)), ""),
        (TRIO, with_cells(TRIO, (0, 2, 120), (1, 2, 60)), ""),
        (TRIO, with_cells(TRIO, (0, 2, 300), (1, 2, 180)), ""),
    ],
)
def test_two_or_three_zones_are_checked_too(base, times, words):
    found = found_in(base, time_matrix=times)
    assert words in found if words else not found


def test_trips_and_tolls_are_compared_too():
    trips = 1e5 / (BASE + 10)
    assert "different periods" in found_in(base_trips=trips, trips=10 * trips)
    assert "another order" in found_in(base_trips=trips, trips=trips[np.ix_(SWAP, SWAP)])
    assert "100 times" in found_in(tolls=BASE / 50, toll_matrix=2 * BASE)
    assert not found_in(base_trips=trips, trips=1.3 * trips, tolls=BASE, toll_matrix=2 * BASE.T)


@pytest.mark.parametrize("seed", range(10))
def test_honest_projects_raise_no_alarm(seed):
    rng = np.random.default_rng(seed)
    a, b, c, d = rng.permutation(8)[:4]
    hub = np.where((np.arange(8) == a)[:, None] | (np.arange(8) == a), 0.6, 1.0)
    mixed = with_cells(ROADS, (a, b, 0.4 * ROADS[a, b]), (c, d, 3 * ROADS[c, d]))
    noisy = FASTER * rng.lognormal(0, 0.03, (8, 8))
    for times in (floyd_warshall(mixed), floyd_warshall(ROADS * hub), 0.7 * BASE, noisy):
        assert not found_in(time_matrix=times)


@pytest.fixture(scope="module")
def demo():
    return scge.load("demo"), scge.load_network("demo")


ROAD = {"from": "Ford", "to": "Hills", "time": 135, "capacity": 1200, "length": 175}


@pytest.mark.parametrize(
    ("project", "words"),
    [
        ({"add": [ROAD | {"time": 2.25}]}, "times the median speed"),
        ({"add": [ROAD | {"time": 8100}]}, "times the median speed"),
        ({"add": [ROAD], "name": "east-rail"}, "all traffic may use"),
        ({"add": [ROAD], "about": "A freight-only line to the quarry."}, "all traffic may use"),
        ({"add": [ROAD], "name": "rail crossing", "about": "It spans the railway line."}, ""),
        ({"change": [{"from": "Bridge", "to": "Cape", "times": {"time": 30}}]}, ""),
    ],
)
def test_links_in_other_units_and_railways_are_named(demo, project, words):
    project, network = scge.Project(**project), demo[1]
    texts = [c.text for c in caveats.of_project(project, network, project.applied_to(network))]
    assert [words in text for text in texts] == [True] * bool(words)


def test_a_link_cannot_be_added_for_one_mode(demo):
    with pytest.raises(scge.InputError, match="one class of vehicle"):
        scge.Project(add=[ROAD | {"mode": "rail"}]).applied_to(demo[1])


def test_a_toll_that_the_freight_bill_would_misstate_is_a_transfer(demo):
    model, network = demo
    toll = scge.Project(toll_matrix=np.full((6, 6), 0.01))
    times = scge.assign(network).cost + np.diag(network.zones.internal_time)
    network = network.replace(links=None, time_matrix=times, truck_share=0.1)
    with pytest.warns(scge.ModelWarning, match="charged what the trucks pay"):
        found = scge.appraise(model, network, toll)
    assert_allclose(found.tolls, 0.01 * network.trips.sum() * 2000 / 1e7)
    assert_allclose(found.freight_saving, -0.1 * found.tolls, rtol=1e-3)
    assert abs(found.benefit) < 3e-3 * found.tolls


def test_an_absurd_truck_hour_reaches_every_result_and_its_report(demo):
    model, network = demo[0], demo[1].replace(periods_per_year=200)
    times = scge.assign(network).cost + np.diag(network.zones.internal_time)
    hours = 0.3 * 200 * (network.trips * times).sum() / 60
    ratio = 0.8 * model.freight.sum() * 1e7 / hours / 10
    road = scge.Project(add=[ROAD], cost=1)
    for analyse in (
        lambda: scge.appraise(model, network, road),
        lambda: scge.rank_links(model, network),
        lambda: scge.invest(model, network, 5, steps=1),
    ):
        with pytest.warns(scge.ModelWarning, match=f"truck-hour .* {ratio:.3g} times"):
            report = gather([analyse()], Context(model, network))
        assert "should not be relied on" in report.summary
        assert "for itself" not in report.summary
        assert [check.what for check in report.checks if not check.passed] == ["Freight bill"]


def test_only_the_project_in_doubt_loses_its_verdict(demo):
    projects = scge.Project("road", add=[ROAD], cost=1), scge.Project("rail", add=[ROAD], cost=2)
    with pytest.warns(scge.ModelWarning, match="rail: it is described as a railway"):
        found = scge.appraise(*demo, *projects)
    assert "pays for itself" in gather([found], Context(*demo, project="road")).summary
    assert "for itself" not in gather([found], Context(*demo, project="rail")).summary


def test_the_report_says_so_when_households_lose_from_a_project_with_a_benefit(demo):
    found = scge.appraise(*demo, scge.Project(add=[ROAD], cost=1))
    losses = xr.full_like(found.ev, -0.5).expand_dims("household", axis=2)
    results = found.results | {"household_ev": losses, "consumption": 1 + losses / 100}
    summary = gather([dataclasses.replace(found, results=results)], Context(*demo)).summary
    assert found.ev.sum() > 0
    assert "households lose 3.00 a year" in summary
    assert "rises nowhere" in summary
