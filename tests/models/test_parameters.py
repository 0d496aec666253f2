import jax
import numpy as np
import pandas
import pytest
import xarray
from numpy.testing import assert_array_equal

import scge_jax as scge
from scge_jax.analysis.scenarios import lay_out
from scge_jax.core.change import apply_all

MODEL = scge.load("ando-meng")


def test_values_broadcast_to_float64_of_full_shape():
    for value in (2, 2.0, [2, 2], np.float32(2), np.full((3, 1), 2)):
        sigma = MODEL.replace(sigma=value).sigma
        assert (sigma.shape, sigma.dtype) == ((3, 2), np.float64)
        assert (sigma == 2).all()


def test_routes_keep_the_users_order_of_axes():
    cost = np.arange(1.0, 19).reshape(3, 3, 2)
    model = MODEL.replace(transport_cost=cost)
    assert_array_equal(model.transport_cost, cost)
    assert_array_equal(jax.tree.map(lambda leaf: 2 * leaf, model).transport_cost, 2 * cost)


def test_a_labelled_array_is_matched_by_its_labels():
    sigma = xarray.DataArray([3, 1, 2], {"region": ["R3", "R1", "R2"]})
    assert_array_equal(MODEL.replace(sigma=sigma).sigma, [[1, 1], [2, 2], [3, 3]])


def test_a_model_is_frozen():
    sigma = np.full((3, 2), 2.0)
    model = MODEL.replace(sigma=sigma)
    sigma[:] = 9
    assert (model.sigma == 2).all()
    with pytest.raises(AttributeError, match="replace"):
        model.sigma = 3


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"sigam": 2}, "Did you mean 'sigma'"),
        ({"sigma": [1, 2, 3]}, r"needs \(3, 2\) for \(region, sector\)"),
        ({"sigma": [1, np.nan]}, "nan at region R1, sector G2"),
        ({"sigma": np.inf}, "finite"),
        ({"sigma": "2"}, "must be a number"),
        ({"sigma": [[1, 2], [3]]}, "rectangular"),
        ({"sigma": None}, "must be a number"),
        ({"anchor_region": "R11"}, "Did you mean 'R1'"),
    ],
)
def test_bad_values_are_refused(values, words):
    with pytest.raises(scge.InputError, match=words):
        MODEL.replace(**values)


def test_a_model_past_the_size_limit_is_refused_before_it_is_built():
    values = dict.fromkeys(MODEL.parameters, 0.2)
    with pytest.raises(scge.InputError, match="the limit is 50,000,000"):
        scge.AndoMeng(regions=range(20_000), sectors=range(50), **values)


def test_a_change_picks_routes_both_ways_once():
    change = scge.Change(
        "transport_cost", origin=["R1", "R2"], destination="r2", both_ways=True, times=2
    )
    ratio = change.apply(MODEL).transport_cost / MODEL.transport_cost
    assert_array_equal(ratio[:, :, 1], [[1, 2, 1], [2, 2, 1], [1, 1, 1]])


def test_pandas_values_are_matched_by_their_labels():
    assert_array_equal(MODEL.replace(sigma=pandas.Series({"G2": 5, "G1": 2})).sigma, [[2, 5]] * 3)
    frame = pandas.DataFrame({"G2": [6, 4, 5], "G1": [3, 1, 2]}, ["R3", "R1", "R2"])
    assert_array_equal(MODEL.replace(sigma=frame).sigma, [[1, 4], [2, 5], [3, 6]])
    with pytest.raises(scge.InputError, match="lacks R3"):
        MODEL.replace(sigma=pandas.Series({"R1": 5, "R2": 2}))


def test_a_sweeps_values_are_matched_by_their_labels():
    frame = pandas.DataFrame({"G2": [5, 6], "G1": [2, 3]})
    array = xarray.DataArray(frame.T.values, {"sector": ["G2", "G1"]}, ["sector", "run"])
    for values in (frame, array):
        (column,), _ = lay_out(MODEL, [scge.Change("sigma", set=values)], False, None, 0)
        assert_array_equal(column.values[:, 0], [[2, 5], [3, 6]])


def test_a_derived_parameter_follows_earlier_changes():
    changes = [
        scge.Change("sigma", set=8),
        scge.Change("sigma_local", sector=jax.numpy.array(0), set=2),
    ]
    assert_array_equal(apply_all(scge.load("demo"), changes).sigma_local[0], [2, 8, 8, 8, 8])


def test_tables_are_checked_though_another_parameter_is_traced():
    demo = scge.load("demo")
    with pytest.raises(scge.InputError, match="does not balance"):
        jax.jit(lambda sigma: demo.replace(sigma=sigma, trade=2 * demo.array("trade")))(4.0)
    with pytest.raises(scge.InputError, match="not productive"):
        jax.grad(lambda sigma: MODEL.replace(sigma=sigma, input_coefficient=1).anchor)(4.0)
