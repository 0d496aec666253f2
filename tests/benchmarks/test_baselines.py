"""The peers solve the same equations as the library. Nothing is timed here."""

import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from benchmarks import cases, estimation, numpy_ando_meng, peers
from benchmarks.methods import METHODS, quietly
from experiments import caliendo_parro
from tests.economies import assert_ando_meng_equilibrium


@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_ando_meng(method):
    model = cases.ando_meng(10, 8)
    baseline = peers.baseline_of(model)
    for baseline.linear_solve in numpy_ando_meng.LINEAR_SOLVES:
        with quietly():
            results = baseline.solve(baseline.FORMS[0], METHODS[method][0])
        assert_ando_meng_equilibrium(model, results)


def test_the_nafta_baseline_agrees_with_the_library(nafta_data):
    model = caliendo_parro.load(nafta_data).nafta
    baseline = peers.baseline_of(model)
    results = baseline.solve(baseline.FORMS[0], METHODS["fixed point"][0])
    assert_allclose(results["sales"], scge.solve(model).sales, rtol=1e-7)


def test_the_estimation_baselines_reach_our_fit():
    assert set(estimation.prepare(12, 3)[1]) == set(estimation.FITTERS)
