"""Appraisals with classes, against solves by hand, theory and differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.transport.appraisal.wider import wider_impacts
from tests.transport.test_appraisal import REGIONS, nudged, only

pytestmark = pytest.mark.slow

YEARLY = 2000 / 1e7
TIMES = 30 + 60 * (1 - np.eye(6))
ROAD = TIMES - 12 * np.isin(np.arange(36).reshape(6, 6), (2, 12))
"""Twelve minutes less between Capital and Plains."""


@pytest.fixture(scope="module")
def model():
    return scge.load("demo-commuters")


@pytest.fixture(scope="module")
def network():
    return scge.load_network("demo-commuters")


def skimmed(network, **changes):
    """The example's trips, by road alone, at fixed times."""
    keys = ("purpose", "trips", "value_of_time")
    classes = {each.name: {key: getattr(each, key) for key in keys} for each in network.classes}
    for name, own in changes.items():
        classes[name] |= own
    given = {"zones": REGIONS, "time_matrix": TIMES, "classes": classes}
    return network.replace(links=None, length_unit=None, **given)


def test_each_purpose_enters_the_economy_once_and_in_money(model, network):
    roads = skimmed(network)
    found = only(scge.appraise(model, roads, scge.Project(time_matrix=ROAD)))
    commuters, business, leisure, trucks = (
        each.trips * (TIMES - ROAD) / 60 * each.value_of_time * YEARLY for each in roads.classes
    )
    earnings = model.commuter_earnings()
    costs = (scge.solve(model).sales - model.output_tax).sum(axis=1)
    pooled = np.maximum(earnings + earnings.T, 1e-30)
    by_hand = scge.solve(
        model.replace(
            transport_cost=(1 - trucks / model.freight.sum(axis=2))[..., None],
            productivity=1 / (1 - (business.sum(0) + business.sum(1)) / 2 / costs)[:, None],
            commuting_cost=np.exp(-2 * commuters / pooled),
            generalised_cost_scale=ROAD / TIMES,
        )
    )
    assert_allclose(found.ev, by_hand.ev, rtol=1e-7)
    assert_allclose(found.benefit, by_hand.ev.sum() + leisure.sum(), rtol=1e-7)
    assert_allclose(found.jobs, (by_hand.jobs - 1) * model.commuters.sum(axis=0), rtol=1e-6)
    saved = [each.sum() for each in (commuters, business, leisure, trucks)]
    assert_allclose(found.user_benefit.sel(component="time"), saved)
    assert_allclose(found.user_benefit.sum() + found.tolls, found.rule_of_half)
    hours = [-(each.trips * (TIMES - ROAD)).sum() / 60 * 2000 for each in roads.classes]
    assert_allclose(found.vehicle_hours[:, 0], hours)
    assert (found.jobs.sum(), found.jobs.idxmax()) == (pytest.approx(0, abs=1e-6), "Plains")


def test_a_new_mode_is_worth_its_logsum(model, network):
    choice = {"modes": ["road", "rail"], "mode_sensitivity": 0.05, "demand_elasticity": -0.4}
    roads = skimmed(network, leisure=choice)
    rail = {"time_matrix": np.where(ROAD < TIMES, 60, np.inf), "toll_matrix": 2}
    found = only(scge.appraise(model, roads, scge.Project(modes={"rail": rail})))
    odds, trips = np.exp(0.05 * (90 - 60 - 20)), 2 * roads.classes[2].trips[0, 2]
    more = trips * np.exp(0.4 * np.log1p(odds) / 0.05 / 90)
    assert_allclose(found.time_saving, (more - trips) * 90 / 0.4 / 10 * YEARLY)
    assert_allclose(found.tolls, 2 * more * odds / (1 + odds) * YEARLY)
    assert_allclose(found.user_benefit.sel(component="user charges").sum(), -found.tolls)
    assert_allclose(found.trips.sum(), (more - trips) * 2000)


def undistorted(model):
    """Taxes become factor income, and each region spends what its residents earn."""
    paid = model.value_added + model.factor_use_tax
    paid *= (1 + model.output_tax / paid.sum(axis=1))[:, None]
    return model.replace(
        value_added=paid, factor_use_tax=0.0, output_tax=0.0, agglomeration_elasticity=0.0
    )


def test_without_distortions_there_are_no_wider_impacts(model, network):
    faster = [{"link": name, "times": {"time": 0.9999}} for name in network.link_names()]
    found = scge.appraise(undistorted(model), network, scge.Project(change=faster))
    assert (found.user_benefit.sum("component") > 1e-4).all()
    assert abs(wider_impacts(found)).max() < 1e-4 * found.benefit


def test_the_wider_impacts_are_what_their_distortions_add(model, network):
    project = scge.Project(change=[{"link": "Capital → Market", "times": {"time": 0.99}}])
    found = scge.appraise(model, network, project, scge.Project("nothing"))
    impacts = wider_impacts(found)
    assert_allclose(impacts.sum("impact"), found.wider, atol=1e-12)
    assert abs(impacts.sel(impact="second-order effects")[0]) < 0.01 * found.wider[0]
    flat = scge.appraise(model.replace(agglomeration_elasticity=0.0), network, project)
    added = found.benefit[0] - flat.benefit[0]
    assert 0.85 * added < impacts.sel(impact="agglomeration")[0] < added


@pytest.mark.parametrize("feedback", [False, True])
def test_a_toll_that_no_one_can_avoid_is_a_transfer(model, network, feedback):
    classes = {n: own | {"demand_elasticity": 0} for n, own in network._given["classes"].items()}
    fixed = network.replace(classes=classes)
    into = [{"from": end, "to": "Hills", "plus": {"toll": 0.01}} for end in ("Pass", "Quarry")]
    plain = undistorted(model)
    found = only(scge.appraise(plain, fixed, scge.Project(change=into), feedback=feedback))
    vehicles = [
        np.delete(c.trips[:, 3], 3).sum() * c.toll_factor / c.occupancy for c in fixed.classes
    ]
    assert_allclose(found.user_benefit.sel(component="user charges").sum(), -found.tolls)
    if feedback:  # Fewer trips then leave the others a clearer road.
        assert 0 < found.benefit < 0.5 * found.tolls
    else:
        assert_allclose(found.tolls, 0.01 * sum(vehicles) * YEARLY, rtol=1e-8)
        assert abs(found.rule_of_half) < 1e-3 * found.tolls
        assert abs(found.benefit) < 1e-3 * found.tolls


def test_a_freight_line_helps_cars_only_through_the_trucks_that_leave(model, network):
    line = scge.load_project("freight-line", network)
    found = only(scge.appraise(model, network, line))
    new = found.class_flow.sel(link=found.base_flow.isnull())
    assert (new.sel(vehicle_class="trucks") > 0).all()
    assert not new.drop_sel(vehicle_class="trucks").any()
    assert found.vehicle_km.sel(vehicle_class="trucks", mode="road") < 0 < found.time_saving
    empty = network.replace(links=network._given["links"] | {"alpha": 0})
    gains = only(scge.appraise(model, empty, line)).user_benefit.sum("component")
    assert_allclose(gains.drop_sel(purpose="freight"), 0, atol=1e-12)


@pytest.mark.parametrize("feedback", [False, True])
def test_returns_match_re_solving(model, network, feedback):
    network = scge.load_project("freight-line", network).applied_to(network)
    nation = scge.rank_links(model, network, feedback=feedback)
    plains = scge.rank_links(model, network, region="Plains", feedback=feedback)
    for key, step, result, names in (
        ("capacity", 0.2, "per_capacity", ["Capital → Harbour", "Ford → Quarry"]),
        ("time", -0.02, "per_time", ["Harbour → Capital (2)", "Capital → Plains"]),
    ):
        names = names[: 2 - feedback]
        found = scge.appraise(model, network, *nudged(names, key, step), feedback=feedback)
        own = found.regional_benefit.sel(region="Plains")
        for ranking, benefit in ((nation, found.benefit), (plains, own)):
            slope = (benefit.values[::2] - benefit.values[1::2]) / abs(2 * step)
            assert_allclose(ranking.results[result].sel(link=names), slope, 1e-5, 3e-8)


def test_a_budget_s_plan_has_the_benefit_that_it_promises(model, network):
    plan = scge.invest(model, network, 20, steps=5)
    assert_allclose(scge.appraise(model, network, plan.project).benefit, plan.benefit.max())


def test_with_feedback_the_network_carries_the_economy_s_commuters(model, network):
    found = scge.appraise(model, network, scge.load_project("railway", network), feedback=True)
    before, trips = np.asarray(model.commuters), found.traffic["railway"].to_dataset().trips
    after = before + found.commuters.values[0]
    assert after[2, 0] > 1.1 * before[2, 0]
    expected = network.classes[0].trips * (after + after.T) / np.maximum(before + before.T, 1)
    assert_allclose(trips[0].sum("mode"), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda n: skimmed(n, commuters={"demand_elasticity": -1}), "would count twice"),
        (lambda n: skimmed(n, trucks={"demand_elasticity": -1}), "would count twice"),
        (lambda n: n.replace(iceberg_per_hour=0.01), "would count it twice"),
        (lambda n: n.replace(periods_per_year=None), "give the network periods_per_year"),
    ],
)
def test_what_would_miscount_is_refused(model, network, change, words):
    with pytest.raises(scge.InputError, match=words):
        scge.appraise(model, change(network), scge.Project())


def test_money_in_another_unit_is_named(model, network):
    with pytest.warns(scge.ModelWarning, match="money_unit"):
        found = scge.appraise(model, network.replace(money_unit=1e5), scge.Project())
    assert {each.topic for each in found.caveats} == {"Freight bill", "Commuting"}


@pytest.mark.filterwarnings("ignore:no class has", "ignore:no zone is in", "ignore:the freight cl")
def test_what_the_economy_has_no_place_for_is_counted_beside_it():
    model = scge.load("demo")
    zones = {"zone": ["a", "b", "port"], "region": ["Capital", "Hills", ""]}
    trips = np.array([[0, 1, 1], [0, 0, 0], [0, 0, 0]])
    bill = 0.8 * float(model.freight[0, 3].sum())
    classes = {p: {"purpose": p, "trips": trips} for p in ("commuting", "business", "freight")}
    prices = {"value_of_time": 60 * bill, "periods_per_year": 1, "time_share": 0.8}
    roads = scge.Network(zones=zones, time_matrix=4, classes=classes, **prices)
    found = only(scge.appraise(model, roads, scge.Project(time_matrix=4 - 1e-4 * trips)))
    # The trucks to b cost four times the bill, and business trips to the port have one end inside.
    assert_allclose(found.time_saving / (1e-4 * bill), 2 + 0.5 + 1.75)
    assert_allclose(found.rule_of_half / (1e-4 * bill), 6, rtol=1e-5)


def with_ports(**classes):
    """Two zones outside the model have no route between them."""
    zones = {"zone": ["a", "b", "port", "quay"], "region": ["Capital", "Hills", "", ""]}
    times = np.full((4, 4), 60.0)
    times[2, 3] = times[3, 2] = np.inf
    trips = 100.0 * np.isfinite(times)
    classes = {p: {"purpose": p, "trips": trips, **own} for p, own in classes.items()}
    prices = {"value_of_time": 10, "periods_per_year": 2000, "money_unit": 1e6}
    return scge.Network(zones=zones, time_matrix=times, classes=classes, **prices)


@pytest.mark.filterwarnings("ignore:no zone is in", "ignore:the freight cl")
def test_tolls_and_trips_beyond_the_economy_leave_it_alone():
    model, network = scge.load("demo"), with_ports(freight={}, other={})
    toll = np.zeros((4, 4))
    toll[0, 2] = 5
    found = only(scge.appraise(model, network, scge.Project(toll_matrix=toll)))
    assert_allclose([found.tolls, found.benefit, *found.gdp], [2, *[0] * 7], atol=1e-9)

    faster = {"time_matrix": network.time_matrix - 6 * (np.arange(16).reshape(4, 4) == 1)}
    more = {"classes": {"freight": {"trips": 1.3 * network.classes[0].trips}}}
    found = scge.appraise(
        model, network, scge.Project("a", **faster), scge.Project(**faster, **more)
    )
    assert_allclose(found.ev[0], found.ev[1])
    opened = scge.Project(time_matrix=60, classes={"other": {"trips": 100}})
    with pytest.raises(scge.InputError, match="class other lacks one from port to quay"):
        scge.appraise(model, network, opened)


@pytest.mark.filterwarnings("ignore:no zone is in", "ignore:no class has")
def test_a_new_mode_that_would_mislead_is_named():
    def appraised(minutes, **own):
        network = with_ports(other={"modes": ["road", "rail"], **own})
        times = network.time_matrix / 60 * minutes
        return scge.appraise(
            scge.load("demo"), network, scge.Project(modes={"rail": {"time_matrix": times}})
        )

    with pytest.raises(scge.InputError, match="more to the class other than the whole trip costs"):
        appraised(60, mode_sensitivity=0.01)
    with pytest.warns(scge.ModelWarning, match="in the network's time_unit"):
        appraised(1, mode_sensitivity=1)
    with pytest.warns(scge.ModelWarning, match="has no trips by that mode"):
        appraised(50, trips={"road": np.eye(4)[::-1]})
