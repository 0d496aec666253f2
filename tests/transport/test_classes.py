"""Classes and modes in the assignment, against closed forms, Wardrop, differences and a peer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import scge_jax as scge
from benchmarks import assignment as benchmark
from scge_jax.transport.assignment.assign import reassign
from scge_jax.transport.assignment.multiclass import ClassSensitivity
from scge_jax.transport.network.scaling import scaled
from tests.transport.test_assignment import floyd_warshall, linear, random_network

ONE_WAY = np.array([[0, 1.0], [0, 0]])
BACK = {"from": "B", "to": "A", "time": 1, "alpha": 0}
TRAIN = {"from": "A", "to": "B", "time": 30, "toll": 5, "mode": "rail"}
CHOICE = {"modes": ["road", "rail"], "mode_sensitivity": 0.1, "mode_constant": {"rail": 4}}


def corridor(*links, **own):
    """A road that takes 10 + flow / 10, for 200 trips whose minute is worth 1."""
    cars = {"trips": 200 * ONE_WAY, "value_of_time": 60, **own}
    links = [linear("A", "B", 10, 0.1), BACK, *links]
    return scge.Network(links, zones=["A", "B"], classes={"cars": cars})


def by_mode(network):
    return scge.assign(network).to_dataset().trips.values[0, :, 0, 1]


def test_those_who_value_time_most_pay_the_toll():
    links = [linear("A", "B", 10, 0.1) | {"toll": 4}, linear("A", "B", 20, 0.1), BACK]
    classes = {
        "vans": {"trips": 30 * ONE_WAY, "value_of_time": 240, "pcu": 2, "toll_factor": 1.5},
        "cars": {"trips": 280 * ONE_WAY, "value_of_time": 30, "occupancy": 2},
    }
    traffic = scge.assign(scge.Network(links, zones=["A", "B"], classes=classes))
    # A car's toll is 4 minutes for each of its two trips: 10 + x / 10 + 4 = 20 + (200 − x) / 10.
    assert_allclose(traffic.flow[:2], [130, 70])
    found = traffic.to_dataset()
    assert_allclose(found.class_flow[:, :2], [[30, 0], [70, 70]], atol=1e-9)
    assert_allclose(found.class_cost[:, 0, 0, 1], [23 + 1.5, 27])
    assert traffic.tolls == pytest.approx(30 * 6 + 70 * 4)


def with_classes(seed, **cars):
    one, rng = random_network(seed), np.random.default_rng(seed)
    links = dict(one._given["links"])
    count, ring = len(links["time"]), len(one.nodes) - len(one.trips)
    chord = (np.arange(count) >= ring) & (links["from"] < 100)
    links["classes"] = np.where(chord, rng.choice(["", "cars", "TRUCKS"], count), "")
    links["length"] = rng.uniform(0, 5, count)
    links["toll_trucks"] = np.where(rng.random(count) < 0.1, rng.uniform(0, 9, count), np.nan)
    classes = {
        "cars": {"trips": one.trips / 4, "value_of_time": 40, "operating_cost": 0.1, **cars},
        "trucks": {"trips": one.trips.T / 20, "value_of_time": 90, "pcu": 2.5, "toll_factor": 2},
    }
    rail = {"time_matrix": rng.uniform(10, 30, one.trips.shape), "toll_matrix": 2.0}
    modes = {"rail": rail} if "modes" in cars else None
    return one.replace(links=links, classes=classes, modes=modes, trips=None, toll_weight=None)


@pytest.mark.parametrize("seed", range(12))
def test_each_class_keeps_to_its_cheapest_allowed_routes(seed):
    network = with_classes(seed)
    found, links = scge.assign(network).to_dataset(), network.links
    cars, trucks = found.class_flow.values
    assert_allclose(found.flow, cars + 2.5 * trucks, atol=1e-9)
    time = links.time * (1 + links.delay(cars + 2.5 * trucks))
    tolls = np.where(np.isnan(own := links.class_toll[:, 1]), 2 * links.toll, own)
    for flow, owner, cost, other in (
        (cars, network.classes[0], time + 1.5 * (links.toll + 0.1 * links.length), "trucks"),
        (trucks, network.classes[1], time + tolls / 1.5, "cars"),
    ):
        assert not flow[links.classes == other].any()
        least = floyd_warshall(network, np.where(links.classes == other, np.inf, cost))
        assert_allclose(cost @ flow, np.sum(least * owner.trips), rtol=1e-9)


def test_classes_that_are_alike_flow_as_one():
    one = random_network(3)
    classes = {name: {"share": share} for name, share in (("a", 0.7), ("b", 0.3))}
    split = one.replace(classes=classes, toll_weight=None, value_of_time=60 / 0.7)
    expected, found = scge.assign(one), scge.assign(split)
    assert_allclose(found.time, expected.time, rtol=1e-7)
    assert_allclose(found.cost, expected.cost, rtol=1e-7)
    assert_allclose(found.to_dataset().class_flow[1], 0.3 * found.flow, atol=1e-9)


@pytest.mark.parametrize("sensitivity", [0.1, 3.0])
def test_mode_choice_agrees_with_the_congestion_that_it_causes(sensitivity):
    def excess(cars):
        return 200 / (1 + np.exp(sensitivity * (10 + cars / 5 - 39))) - cars

    cars = brentq(excess, 0, 200, xtol=1e-13)
    choice = CHOICE | {"mode_sensitivity": sensitivity, "pcu": 2}
    assert_allclose(by_mode(corridor(TRAIN, **choice)), [cars, 200 - cars], rtol=1e-9)
    skims = {"rail": {"time_matrix": [[np.inf, 30], [np.inf] * 2], "toll_matrix": 5}}
    assert_allclose(by_mode(corridor(**choice).replace(modes=skims)), [cars, 200 - cars], rtol=1e-9)


def test_a_wider_road_induces_traffic():
    base = corridor(demand_elasticity=-0.6)
    assert_allclose(by_mode(base), [200])
    wider = scge.Project(change=[{"link": "A → B", "times": {"capacity": 2}}]).applied_to(base)
    trips = brentq(lambda x: 200 * np.exp(-0.6 * (10 + x / 20 - 30) / 30) - x, 200, 400)
    assert_allclose(by_mode(wider), [trips], rtol=1e-9)
    doubled, _ = scaled(wider, [], trips=2)
    trips = brentq(lambda x: 400 * np.exp(-0.6 * (10 + x / 20 - 50) / 50) - x, 400, 800)
    assert_allclose(by_mode(doubled), [trips], rtol=1e-9)


def test_observed_shares_are_kept_and_then_pivot():
    trips = {"road": 150 * ONE_WAY, "Rail": 50 * ONE_WAY}
    base = corridor(TRAIN, trips=trips, **CHOICE)
    assert_allclose(by_mode(base), [150, 50])
    assert_allclose(by_mode(scge.Project().applied_to(base)), [150, 50])
    faster = scge.Project(change=[{"link": "A → B (2)", "time": 22}])
    cars = brentq(lambda x: 200 / (1 + np.exp(0.1 * (8 + (x - 150) / 10)) / 3) - x, 0, 200)
    assert_allclose(by_mode(faster.applied_to(base)), [cars, 200 - cars], rtol=1e-9)
    assert_allclose(by_mode(faster.applied_to(corridor(TRAIN, trips=trips))), [150, 50])


def test_a_mode_that_is_new_gets_its_constant():
    base = corridor(trips={"road": 200 * ONE_WAY}, **CHOICE)
    built = scge.Project(add=[TRAIN]).applied_to(base)
    assert_allclose(by_mode(built), by_mode(corridor(TRAIN, **CHOICE)), rtol=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_derivatives_pass_through_routes_modes_and_trips(seed):
    network, rng = with_classes(seed, demand_elasticity=-0.5, **CHOICE), np.random.default_rng(seed)
    base, links = scge.assign(network), network.links
    weight, to_revenue = rng.normal(size=base.by_class.cost.shape), rng.normal(size=2)
    time, capacity = (rng.normal(size=x.shape) * x for x in (links.time, links.capacity))

    def value(step):
        moved = links._replace(
            time=links.time + step * time, capacity=links.capacity + step * capacity
        )
        found = reassign(network.changed(links=moved), base).by_class
        return (weight * found.cost).sum() + to_revenue @ found.revenue()

    by_pair = np.multiply.outer(to_revenue, np.ones(network.trips.shape))
    found, _ = ClassSensitivity(base.by_class, base._routes).backward(weight, by_pair)
    exact = found.time @ time + found.capacity @ capacity
    assert_allclose((value(1e-5) - value(-1e-5)) / 2e-5, exact, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_two_classes_agree_with_aequilibrae(real_data):
    network = benchmark.two_classes(real_data("tntp"), "SiouxFalls")
    flow, gap = benchmark.aequilibrae(network, 1e-6)
    assert gap <= 1e-6
    assert_allclose(scge.assign(network).flow, flow, rtol=2e-3)


@pytest.mark.parametrize(
    ("links", "own", "words"),
    [
        ([TRAIN], {}, "unknown mode 'rail'.*declared by the classes"),
        ([BACK | {"classes": "cars; lorries"}], {}, "unknown class 'lorries'"),
        ([BACK | {"toll_car": 1}], {}, "Did you mean 'toll_cars'"),
        ([], {"purpose": "comuting"}, "classes.cars: .*Did you mean 'commuting'"),
        ([], {"vot": 1}, "classes.cars: unknown key 'vot'"),
        ([], {"value_of_time": None}, "give it a value_of_time"),
        ([], {"share": 1}, "either trips, or a share"),
        ([], {"demand_elasticity": 0.3}, "0 or negative"),
        ([], {"modes": ["road", "rail"]}, "give it a mode_sensitivity"),
        ([], {"mode_constant": {"rail": 1}}, "unknown mode 'rail'"),
        ([], {"operating_cost": 1}, "from A to B has no length"),
        ([], {"trips": {"rail": ONE_WAY}}, "trips by rail from zone A to zone B, but no route"),
    ],
)
def test_faulty_classes_are_refused(links, own, words):
    with pytest.raises(scge.InputError, match=words):
        scge.assign(corridor(*links, **own))


@pytest.mark.parametrize(
    ("settings", "project", "words"),
    [
        ({"truck_share": 0.1}, {}, "no truck_share or toll_weight"),
        ({"trips": ONE_WAY}, {}, "every class a share"),
        ({"trips": ONE_WAY, "classes": {"a": {"share": 0.9, "value_of_time": 1}}}, {}, "0.9"),
        ({"modes": {"tram": {"time_matrix": 1}}}, {}, "Those are: rail"),
        ({"modes": {"rail": {"time_matrix": 1}}}, {"add": [TRAIN]}, "both links and a time_matrix"),
        ({"length_unit": "leagues"}, {}, "length_unit: unknown unit"),
        ({}, {"trips": ONE_WAY}, "each class has its own trips"),
        ({}, {"classes": {"vans": {"trips": ONE_WAY}}}, "unknown class 'vans'"),
        ({}, {"classes": {"cars": {"trips": ONE_WAY}}}, "would count twice"),
        ({}, {"change": [{"link": "A → B", "classes": "bus"}]}, "change 1: unknown class 'bus'"),
    ],
)
def test_networks_and_projects_that_do_not_fit_are_refused(settings, project, words):
    network = corridor(demand_elasticity=-1, **CHOICE)
    with pytest.raises(scge.InputError, match=words):
        scge.Project(**project).applied_to(network.replace(**settings))


def test_files_give_what_python_gives(tmp_path):
    files = {
        "links.csv": "From;To;Time;Capacity;Alpha;Beta;Mode;Classes;Toll;Toll_Cars\n"
        "A;B;10;10;0,1;1;Road;;9;0\nB;A;1;;0;;;CARS;;\n",
        "road.csv": "origin,destination,value\nA,B,150\nB,A,0\n",
        "rail.csv": "zone,B,A\nB,0,0\nA,50,0\n",
        "slow.csv": "origin,destination,value\nA,B,30\n",
        "fast.csv": "origin,destination,value\nA,B,22\n",
        "network.toml": 'format = 1\nlinks = "links.csv"\n[classes.cars]\nValue_of_time = 60\n'
        'trips = {road = "road.csv", rail = {file = "rail.csv"}}\nmode_sensitivity = 0.1\n'
        '[modes.Rail]\ntime_matrix = "slow.csv"\n',
        "faster.toml": 'format = 1\n[modes.rail]\ntime_matrix = "fast.csv"\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    network = scge.load_network(tmp_path)
    built = scge.load_project(tmp_path / "faster.toml", network).applied_to(network)
    cars = brentq(lambda x: 200 / (1 + np.exp(0.1 * (8 + (x - 150) / 10)) / 3) - x, 0, 200)
    assert_allclose(by_mode(built), [cars, 200 - cars], rtol=1e-9)
    reordered = scge.assign(built.replace(zones=["B", "A"])).to_dataset().trips
    assert_allclose(reordered.values[0, :, 1, 0], [cars, 200 - cars], rtol=1e-9)


def test_a_change_keeps_to_one_mode():
    base = corridor(TRAIN | {"both_ways": True}, **CHOICE)
    entry = {"from": "A", "to": "B", "both_ways": True, "time": 7}
    with pytest.raises(scge.InputError, match="several modes: rail, road"):
        scge.Project(change=[entry]).applied_to(base)
    for named in (entry | {"mode": "Rail"}, {"link": "A → B (2)", "both_ways": True, "time": 7}):
        links = scge.Project(change=[named]).applied_to(base).links
        assert (links.time.tolist(), links.mode.tolist()) == (
            [10, 1, 7, 7],
            ["", "", "rail", "rail"],
        )


def test_a_missing_length_does_not_pass_for_none():
    network = scge.load_network("demo-commuters")
    road = {"from": "Ford", "to": "Hills", "time": 135, "capacity": 1200}
    with pytest.raises(scge.InputError, match="add 1: the link from Ford to Hills has no length"):
        scge.Project(add=[road]).applied_to(network)
    with pytest.raises(scge.InputError, match="by road from A to B has no length"):
        scge.Network(zones=["A", "B"], time_matrix=5, length_unit="km")
