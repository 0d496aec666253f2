import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from experiments.synthetic import ando_meng
from tests.conftest import INPUTS
from tests.differences import central_difference

MODEL = scge.load("ando-meng-9").replace(sigma=[1.0, 3.0])


@pytest.fixture(scope="module")
def table():
    return scge.elasticities(MODEL, ["price", "income"], ["transport_cost", "sigma"])


def test_axes_are_the_results_then_the_parameters(table):
    assert table["income", "transport_cost"].dims == ("region", "origin", "destination", "sector")
    assert table["price", "sigma"].dims == ("region", "sector", "wrt_region", "wrt_sector")


def test_a_prices_elasticities_to_all_transport_costs_add_up_to_one(table):
    assert_allclose(
        table["price", "transport_cost"].sum(["origin", "destination", "wrt_sector"]), 1
    )


@pytest.mark.parametrize(
    ("wrt", "cell"),
    [("transport_cost", (0, 2, 1)), ("transport_cost", (2, 0, 0)), ("sigma", (2, 0))],
)
def test_a_cell_matches_differences(table, wrt, cell):
    def log_income(step):
        change = scge.Change(
            wrt, times=np.exp(step), **dict(zip(MODEL.parameters[wrt].axes, cell, strict=True))
        )
        return np.log(scge.solve(change.apply(MODEL)).income)

    expected = central_difference(log_income, 1e-2)
    assert_allclose(table["income", wrt].values[(..., *cell)], expected, atol=1e-7)


def test_forward_slices_and_uniform_changes_are_parts_of_the_whole(table):
    routes = {"origin": ["R3", "R1"], "destination": "R2"}
    found = scge.elasticities(
        MODEL,
        "income",
        "transport_cost",
        of_at={"region": ["R2", "R1"]},
        wrt_at=routes,
        uniform="sector",
    )
    whole = table["income", "transport_cost"].sum("sector")
    expected = whole.sel(region=["R2", "R1"], origin=["R3", "R1"], destination=["R2"])
    assert found.coords.equals(expected.coords)
    assert_allclose(found, expected, rtol=1e-8)


def test_plain_derivatives():
    found = scge.elasticities(MODEL, "output", "sigma", uniform=True, log=False)
    expected = central_difference(
        lambda h: scge.solve(MODEL.replace(sigma=MODEL.sigma + h)).output, 1e-2
    )
    assert_allclose(found, expected, atol=1e-6)


def test_at_the_benchmark_sigma_does_nothing_and_zero_flows_stay_zero():
    model = scge.load(INPUTS / "empty-sector")
    with pytest.warns(scge.ModelWarning, match="Apply a scenario"):
        found = scge.elasticities(model, "trade", ["sigma", "iceberg"], uniform=True)
    assert_allclose(found["trade", "sigma"], 0, atol=1e-12)
    assert ((found["trade", "iceberg"].values == 0) == (model.array("trade") == 0)).all()


def test_sigma_still_moves_the_local_nest_when_both_are_asked_for(shocked):
    found = scge.elasticities(shocked, "income", ["sigma_local", "sigma"], uniform=True)
    expected = central_difference(
        lambda h: np.log(scge.solve(shocked.replace(sigma=4 * np.exp(h))).income), 1e-2
    )
    assert_allclose(found["income", "sigma"], expected, atol=1e-7)


def test_ev_has_no_elasticity(shocked):
    with pytest.raises(scge.InputError, match="log=False"):
        scge.elasticities(shocked, "ev", "iceberg")


def test_a_request_too_large_is_refused_with_its_size():
    with pytest.raises(scge.InputError, match=r"32\.7 GiB"):
        scge.elasticities(ando_meng(47, 30), "trade_share", "transport_cost")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"of": "incme"}, "'income'"),
        ({"wrt": "sigam"}, "'sigma'"),
        ({"wrt_at": {"region": "R22"}}, "'R2'"),
        ({"uniform": "origin"}, "unknown axis"),
    ],
)
def test_unknown_names_get_a_suggestion(arguments, words):
    with pytest.raises(scge.InputError, match=words):
        scge.elasticities(MODEL, **({"of": "income", "wrt": "sigma"} | arguments))


@pytest.mark.slow
def test_a_derivative_to_a_parameter_whose_option_is_off_comes_with_a_warning():
    model = scge.load("demo", "new-road")
    with pytest.warns(scge.ModelWarning, match="transfer (cannot change|is benchmark data)"):
        found = scge.elasticities(model, "price", "transfer", log=False, uniform=True)
    assert np.isfinite(found).all()
    assert found.sizes == {"region": 6, "sector": 5}
