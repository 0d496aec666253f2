"""Each block's Jacobian is the slope of its residual, under every option that is declared."""

import contextlib

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import root

import scge_jax as scge
from experiments.synthetic import ando_meng
from scge_jax.models.ando_meng.options import CHOICES, DEFAULTS
from scge_jax.solver.system import System
from tests.differences import central_difference

PAPERS = ando_meng(3, 2, seed=1)
OPTIONAL = {name: each for name, each in PAPERS.parameters.items() if each.derived}
OPTIONS = {
    **{f"{name}={word}": {name: word} for name, words in CHOICES.items() for word in words},
    **{name: {name: each.default + np.array([0.1, 0.2])} for name, each in OPTIONAL.items()},
    "own form": {"trade_form": lambda price, cost, sigma: 1 / (1 + sigma * price * cost)},
    "non_traded": {"non_traded": "S2"},
    "anchor": {"anchor_region": "R2", "anchor_sector": "S2"},
}
PREREQUISITES = [
    {},
    {"exports": 1.0, "import_share": 0.1},
    {"transport_pricing": "unit_cost"},
    {"trade_form": "gravity"},
]


def with_option(values):
    for others in PREREQUISITES:
        with contextlib.suppress(scge.InputError):
            return PAPERS.replace(**others | values)
    pytest.fail(f"add what {values} needs to PREREQUISITES")


@jax.jit
def linearized(system, point, step):
    """Options that leave a block as it is share its program."""
    local = system.linearize(point)
    return local.residual, local.jacobian()(step), local.matrix and local.matrix() @ step


def test_every_setting_has_a_case():
    assert DEFAULTS.keys() <= {name for values in OPTIONS.values() for name in values}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_product_is_the_slope_of_the_residual(name):
    model, points = with_option(OPTIONS[name]), []
    for make in model.blocks():
        system = make(*points)
        point = np.asarray(system.start())

        def residual(at, system=system):
            return linearized(system, at, at)[0]

        if type(system).linearize is not System.linearize:  # Its own is exact only at a root.
            point = root(residual, point, tol=1e-14).x
        step = np.cos(np.arange(point.size)) * (point if system.linear else 1)
        expected = central_difference(lambda size, x=point, dx=step: residual(x + size * dx), 1e-7)
        _, product, by_matrix = linearized(system, point, step)
        assert_allclose(product, expected, atol=1e-6, equal_nan=False)
        assert by_matrix is None or np.allclose(by_matrix, product, rtol=0, atol=1e-12)
        points.append(point)
    if len(points) > 1:
        assert np.abs(model.residual(np.concatenate(points))).max() < 1e-10
