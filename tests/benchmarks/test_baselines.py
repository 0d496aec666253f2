"""The peers solve the same equations as the library. Nothing is timed here."""

import numpy as np
import pytest

import scge_jax as scge
from benchmarks import estimation, ipopt, jax_peers, numpy_ando_meng, peers, races, workers
from benchmarks.methods import METHODS, NotSolved, quietly
from benchmarks.reference import assert_ando_meng_equilibrium
from experiments import synthetic

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_ando_meng(method):
    model = synthetic.ando_meng(10, 8)
    baseline = peers.baseline_of(model)
    for baseline.linear_solve in numpy_ando_meng.LINEAR_SOLVES:
        with quietly():
            results = baseline.solve(baseline.FORMS[0], METHODS[method][0])
        assert_ando_meng_equilibrium(model, results)


def test_the_contenders_solve_ando_meng_and_keep_to_a_time_limit():
    model = synthetic.ando_meng(10, 8)
    for solve in peers.contenders(model).values():
        assert_ando_meng_equilibrium(model, solve(60))
        assert solve(0) is None


def test_the_applied_peers_agree_with_the_library(shocked):
    ours, baseline = scge.solve(shocked).results, peers.baseline_of(shocked)
    equations, form = jax_peers.in_jax(baseline), baseline.FORMS[-2]
    found = [baseline.solve(f, METHODS["accelerated fixed point"][0]) for f in baseline.FORMS]
    found += [
        ipopt.solver(baseline)(),
        jax_peers.solver(jax_peers.FIXED_POINT, equations, form, 0.7)(),
    ]
    for results in found:
        assert races.gap_to(ours, results, "a peer") < 1e-8
    with pytest.raises(AssertionError, match="price by a peer differs"):
        races.gap_to(ours, {"price": np.asarray(ours["price"]) * 1.00001}, "a peer")


def test_a_failure_in_a_worker_reaches_the_race():
    baseline = peers.baseline_of(synthetic.ando_meng(10, 8))
    baseline.start = np.nan * baseline.start
    with workers.on_every_core([baseline]) as solve, pytest.raises(NotSolved):
        solve(baseline.FORMS[0], METHODS["fixed point"][0])


def test_the_estimation_baselines_reach_our_fit():
    assert set(estimation.prepare(12, 3)[1]) == set(estimation.FITTERS)
