"""The baselines solve the same equations as the library. Nothing is timed here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from benchmarks import cases, estimation, numpy_ando_meng, numpy_applied
from benchmarks.methods import METHODS, find_root, quietly
from experiments import caliendo_parro
from tests.economies import assert_ando_meng_equilibrium


@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_ando_meng(method):
    model = cases.ando_meng(10, 8)
    baseline, (log_price, sales) = (
        numpy_ando_meng.AndoMeng(model),
        np.split(np.asarray(model.start()), [80]),
    )
    for linear_solve in numpy_ando_meng.LINEAR_SOLVES.values():
        with quietly():
            find_root(METHODS[method][0], baseline.residual, log_price, baseline.jacobian)
        assert_ando_meng_equilibrium(model, baseline.results(linear_solve, sales))


def test_the_nafta_baseline_agrees_with_the_library(nafta_data):
    model = caliendo_parro.load(nafta_data).nafta
    baseline = numpy_applied.Applied(model)
    baseline.shock()
    root = find_root(METHODS["fixed point"][0], baseline.sweep, baseline.start)
    assert np.abs(baseline.residual(root)).max() < 1e-7
    assert_allclose(baseline.results(root)["sales"], scge.solve(model).sales, rtol=1e-7)


def test_the_estimation_baselines_reach_our_fit():
    assert set(estimation.prepare(12, 3)[1]) == set(estimation.FITTERS)
