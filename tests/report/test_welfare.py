"""Whose gain a report says it is, from results written by hand, so that nothing is compiled."""

import numpy as np
import pytest

import scge_jax as scge
from scge_jax.analysis.equilibrium import Equilibrium
from scge_jax.core.labels import Labels
from scge_jax.report import page
from scge_jax.report.images import titled
from scge_jax.report.parts import Context

INCOME = np.array([100.0, 50.0])


def described(results, kind=scge.Applied, **sets):
    labels = Labels({"region": ["A", "B"], "sector": ["x"], **sets})
    found = Equilibrium(results, np.True_, 0.0, None, labels, kind, (), "a unit")
    return page.gather([found], Context())


def static(ev, household_ev=None, **more):
    """Households have half of each region's final demand, in equal groups."""
    ev = np.array(ev, float)
    results = {"ev": ev, "cv": ev, "real_income": 1 + ev / INCOME, "income": INCOME}
    results |= {"consumer_price": np.ones(2), **{k: np.array(v) for k, v in more.items()}}
    results |= dict.fromkeys(("output", "purchase_price", "sales"), np.ones((2, 1)))
    if household_ev is None:
        return described(results)
    own = np.array(household_ev, float)
    results |= {"household_ev": own, "consumption": 1 + own / (INCOME[:, None] / 2 / own.shape[1])}
    return described(results, **({"household": ["poor", "rich"]} if own.shape[1] > 1 else {}))


def headlines(findings):
    return {line.label: line.value for line in findings.headlines}


def test_households_lose_while_final_demand_gains():
    found = static([2, 1], [[-1], [-0.5]])
    assert "households lose 1.50 a year" in found.summary
    assert "government and investment included, there is a gain of 3.00" in found.summary
    assert "rises nowhere" in found.summary
    assert headlines(found)["Households' loss (EV)"] == "1.50"
    assert headlines(found)["Regions that gain"] == "0 of 2"


def test_a_loss_is_called_one():
    found = static([-2, -0.5])
    assert "households lose 2.50 a year" in found.summary
    assert headlines(found)["Total loss (EV)"] == "2.50"
    assert "The loss in money" in [figure.title for figure in found.figures()]


def test_those_who_lose_are_named_beside_a_total_gain():
    assert "falls only in B (−2.00%)" in static([5, -1]).summary
    found = static([3, 1], [[-1, 4], [0.5, 0.5]])
    assert "households gain 4.00" in found.summary
    assert "falls only in A, poor (−4.00%)" in found.summary
    assert headlines(found)["Household groups that gain"] == "3 of 4"


def test_a_shift_that_leaves_final_demand_alone_is_reported():
    assert "households lose 1.00" in static([0, 0], [[-1], [0]]).summary
    found = static([0, 0], [[0.1 + 0.2, -0.3], [0, 0]])
    assert "households neither gain nor lose" in found.summary
    assert "falls only in A, rich" in found.summary


def test_newcomers_are_no_gain_to_residents():
    found = static([2, -3], population=[1.03, 0.96])
    assert "per head rises nowhere, and falls most in B (−2.08%)" in found.summary


def test_a_total_that_migration_alone_raises_is_no_gain_to_households():
    """Real income per head falls by 1% in both regions, whose incomes add up to 150."""
    found = static([8.9, -5.45], population=[1.1, 0.9])
    assert "households lose 1.50 a year" in found.summary
    assert "with migration, their EV is +3.45" in found.summary
    assert headlines(found)["Total loss (EV)"] == "1.50"
    groups = static([8.9, -5.45], [[4.45], [-2.725]], population=[1.1, 0.9])
    assert headlines(groups)["Households' loss (EV)"] == "0.750"


def test_years_in_which_households_lose_are_counted():
    own = np.array([[1.0, 1.0], [-1.0, -2.0], [-3.0, 1.0]])[..., None]
    results = {"present_ev": np.array([4.0, 2.0]), "ev": np.ones((3, 2)), "household_ev": own}
    results |= {"consumption": 1 + own / 100, "real_income": np.full((3, 2), 1.01)}
    found = described(results | {"capital": np.ones((3, 2))}, scge.Dynamic, year=range(2030, 2033))
    assert "gain in 1 year and lose in 2 years, and their EV in 2032 is −2.00" in found.summary
    assert "falls only in A (−3.00%)" in found.summary
    moved = {"capital": np.ones((3, 2)), "population": np.array([[1.03, 1], [1, 1], [1, 1]])}
    found = described(results | moved, scge.Dynamic, year=range(2030, 2033))
    assert "as a whole lose in 3 years" in found.summary


def test_a_chart_that_stands_alone_names_the_numeraire():
    found = static([2, 1])
    subtitle = titled(found.figures()[0], found.numeraires)["title"]["subtitle"]
    assert " ".join(subtitle).endswith("Numeraire: a unit.")


@pytest.mark.parametrize("keeps_households", [True, False])
def test_a_sweep_says_what_its_ev_covers(keeps_households):
    model, results = scge.load("demo-institutions"), {"ev": np.ones((3, 6))}
    if keeps_households:
        results["household_ev"] = np.array([-1.0, -0.5, 1.0])[:, None, None] * np.ones((6, 2))
    codes, inputs = np.zeros(3, np.int8), {"sigma": np.arange(3.0)}
    batch = scge.Batch(results, inputs, np.zeros(3), codes, model, {"sigma": ()})
    summary = page.gather([batch], Context(model)).summary
    assert "cover all final demand" in summary
    assert ("from −12.0 to 12.0" in summary and "in total in 2." in summary) == keeps_households
