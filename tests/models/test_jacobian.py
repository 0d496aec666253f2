"""The product that the solver uses is the slope of `residual`, under every option."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from experiments.synthetic import random_shocks, random_table, with_institutions
from scge_jax.blocks.institutions import CLOSURES
from scge_jax.models.applied.factors import MARKETS
from scge_jax.models.applied.options import DEFICITS
from scge_jax.models.applied.rest_of_world import SYSTEMS
from tests.models import policy_cases

CASES = {
    "plain": {"mobility": "sectors"},
    "nests and variety": {
        **{"sigma_local": 1.5, "sigma_import": 2, "sigma_export": 3, "markup": 0.1},
        **{"subsistence": 0.3, "free_time": 0.2, "mobility": {"labor": "migration"}},
        **{"migration_elasticity": 2, "rest_of_world": "armington"},
    },
    "fixed spending": {
        **{"government_adjusts": "tax", "investment_adjusts": "inflow", "rest_of_world": "open"},
        **{"government_scale": 1.1, "investment_scale": 0.9, "investment_elasticity": 0.5},
        **{"mobility": {"labor": "real_wage", "capital": "fixed"}, "deficits": "proportional"},
    },
    "fixed saving": {
        **{"government_adjusts": "spending", "investment_adjusts": "investment"},
        **{"income_tax_rise": 0.02, "transfer_scale": 1.2, "rest_of_world": "closed"},
        **{"mobility": {"labor": "migration", "capital": "regions"}, "deficits": "lump_sum"},
    },
    "commuters": {
        **{"commuters": [[9, 2, 0], [3, 8, 1], [0, 2, 7]], "commuting_cost": [0.9, 1, 1.1]},
        **{"commuting_elasticity": 4, "housing_share": 0.3, "housing_supply_elasticity": 0.5},
        **{"agglomeration_elasticity": 0.05, "generalised_cost": 3 - 2 * np.eye(3)},
        **{"generalised_cost_scale": [1, 0.9, 0.8], "distance_decay": [1, 1.5]},
        **{"residence": "mobile", "rent_deflator": "mean_wage", "mobility": {"labor": "elastic"}},
        **{"government_adjusts": "tax", "rest_of_world": "armington", "household_income": 1},
    },
    "no freight": {
        **{"government_adjusts": "saving", "investment_adjusts": "saving", "sigma_local": 2},
        **{"mobility": "everywhere", "scale_elasticity": 0.05, "freight": 0},
    },
}


def case(name):
    values = CASES[name]
    table = random_table(3, 3, 2, freight="freight" not in values, abroad="rest_of_world" in values)
    model = scge.Applied(**table, factors=["labor", "capital"], sigma=4)
    model = with_institutions(model) if "government_adjusts" in values else model
    return random_shocks(model.replace(**values), 3)


def test_the_cases_cover_every_option():
    models = [*map(case, CASES), *map(policy_cases.case, policy_cases.CASES)]
    models.append(scge.load("hosoe").replace(foreign_adjusts="exchange_rate", closure="short-run"))
    given = {name for model in models for name in model.parameters if model.is_given(name)}
    assert scge.Applied.parameters.keys() - given == {"outflow_share", "inflow_share"}
    choices = {"mobility": MARKETS, "rest_of_world": SYSTEMS, "deficits": DEFICITS, **CLOSURES}
    for setting, words in choices.items():
        chosen = [getattr(model, setting) for model in models]
        used = {w for each in chosen for w in (each.values() if type(each) is dict else [each])}
        assert used >= set(words), setting
    chosen = {name for model in models for name in model.chosen_settings()}
    no_equation = {"transport_sector", "labor_factor", "capital_factor", "non_traded", "numeraire"}
    assert scge.Applied.settings.keys() == chosen | no_equation


@pytest.mark.parametrize("name", [*CASES, pytest.param("by buyer", marks=pytest.mark.slow)])
def test_the_product_is_the_slope_of_the_residual(name):
    """tests/models/test_policy.py holds the other cases of policy to differences of solves."""
    model, size = case(name) if name in CASES else policy_cases.case(name), 1e-4
    point, step = np.random.default_rng(0).normal(0, 0.05, (2, model.start().size))

    @jax.jit
    def both(model):
        nearby = point + size * jnp.array([[1], [-1], [2], [-2]]) * step
        product = model.blocks()[0]().linearize(jnp.asarray(point)).jacobian()
        return product(jnp.asarray(step)), jax.lax.map(model.residual, nearby)

    found, gaps = both(model)
    expected = np.array([8, -8, -1, 1]) @ np.asarray(gaps) / (12 * size)
    assert np.isfinite(expected).all()
    assert_allclose(found, expected, atol=1e-9)
