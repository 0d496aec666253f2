import pytest
from numpy.testing import assert_allclose

from experiments import gravity

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def data(real_data):
    return real_data("gravity-agtpa")


def test_prices_agree_with_gegravity_on_the_observed_flows(data):
    gaps = gravity.against_gegravity(gravity.without_borders(gravity.load(data)))
    assert gaps["values fixed in both"] < 1e-6
    assert gaps["values adjust in both"] < 1e-6
    assert gaps["values adjust in ours alone"] > 1e-3


def test_no_borders_comes_as_close_to_the_book_as_an_exact_solution_can(data):
    ours, book = gravity.no_borders(gravity.load(data), data)
    # The book stops at a tolerance of 0.01. These are from a separate solution to 1e-13.
    exact = [54.4010, 24.4061, 45.9372, 10.6813]
    assert_allclose(ours.loc[["CAN", "DEU", "MEX", "USA"], "rGDP"], exact, rtol=0, atol=1e-4)
    gaps = (ours - book)["rGDP"].abs()
    assert gaps.median() < 0.09
    assert gaps.max() < 0.60
