"""Sweeps and derivatives on a GPU, against the equations in NumPy and against differences."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from benchmarks import gpu
from benchmarks.reference import assert_applied_equilibrium

pytestmark = pytest.mark.skipif(jax.default_backend() != "gpu", reason="needs a GPU")


def test_a_sweep_meets_every_equation(shocked):
    sigma = np.linspace(1.5, 8, 5000)
    batch = scge.sweep(shocked, sigma=sigma)
    assert batch.converged.all()
    for row in (0, 2500, 4999):
        results = {name: values[row] for name, values in batch.results.items()}
        assert_applied_equilibrium(shocked.replace(sigma=sigma[row]), results)


def test_a_derivative_agrees_with_a_difference(shocked):
    slope = scge.elasticities(shocked.replace(sigma=4), "income", "sigma", uniform=True, log=False)
    low, high = (scge.solve(shocked.replace(sigma=4 + step)).income for step in (-0.01, 0.01))
    assert_allclose(slope, (high - low) / 0.02, rtol=1e-3)


def test_the_benchmark_gives_the_same_results_on_both_devices():
    assert gpu.race(3, 2, 1000, rounds=1).gap < 1e-7
