import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from experiments import synthetic, trade_forms
from tests.models.ando_meng_equations import weights

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def freight(real_data):
    return trade_forms.provinces(real_data("argentina-provinces-2016"))


def test_the_flows_have_the_published_totals(freight, real_data):
    assert freight.shipped.sum() == pytest.approx(421_240_905)
    trade = trade_forms.countries(real_data("gravity-agtpa")).shipped
    assert_allclose([trade.sum(), trade.trace()], [26_248_052.97, 18_663_942.86])


@pytest.mark.parametrize("form", ["ces", "exact_ces", "logit", "entropy", "potential", "gravity"])
def test_the_forms_that_are_fitted_are_the_models(form):
    model = synthetic.ando_meng(3, 1).replace(trade_form=form, sigma=2.5)
    theta = 0.7 if form in ("potential", "gravity") else 1.0
    model = model.replace(size_elasticity=theta)
    cost, output = model.array("transport_cost"), np.array([[1.0], [2.0], [5.0]])
    found = trade_forms.log_weights(form, cost[..., 0], output[:, 0], 2.5, theta)
    assert_allclose(np.exp(found), weights(model, np.ones((3, 1)), cost, output)[..., 0])


def test_each_pair_is_held_out_once_and_both_ways():
    masks = trade_forms.folds(9, seed=1)
    assert_array_equal(sum(masks), 1 - np.eye(9))
    assert all((mask == mask.T).all() for mask in masks)


def test_held_out_cells_do_not_reach_the_fit(freight):
    held_out = trade_forms.folds(24, seed=0)[0]
    spoilt = freight._replace(shipped=np.where(held_out, np.nan, freight.shipped))
    found = [trade_forms.predict("gravity", each, held_out, False) for each in (freight, spoilt)]
    assert np.isfinite(found[0]).all()
    assert_array_equal(*found)


def test_the_fit_meets_the_poisson_first_order_conditions(freight):
    held_out = trade_forms.folds(24, seed=0)[0]
    found = trade_forms.predict("gravity", freight, held_out, True) * ~held_out
    seen = freight.shipped * ~held_out
    for axis in (0, 1):
        assert_allclose(found.sum(axis), seen.sum(axis), rtol=1e-4)
    for covariate in (np.log(freight.distance), np.eye(24)):
        assert_allclose((found * covariate).sum(), (seen * covariate).sum(), rtol=1e-5)


def test_size_and_distance_together_beat_either_alone(freight):
    deviance = trade_forms.scores(freight, ("entropy", "gravity"))["deviance"]
    assert deviance["gravity", False] < 0.75
    assert deviance["entropy", False] > 1.3
    assert deviance["entropy", True] < 0.75 < deviance[trade_forms.NAIVE, True]
