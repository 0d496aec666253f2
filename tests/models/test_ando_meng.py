import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scge_jax as scge
from benchmarks.reference import assert_ando_meng_equilibrium
from experiments.synthetic import ando_meng

# Tables 3 to 5 of Ando and Meng (2014), with the right values of their misprints.
CASES = json.loads((Path(__file__).parent / "ando_meng_printed.json").read_text())


def built_in(number):
    return scge.load(f"ando-meng-{number}" if number else "ando-meng")


@pytest.mark.parametrize(("number", "cell"), [(c["case"], k) for c in CASES for k in c["printed"]])
def test_printed_value(number, cell):
    name, index = cell.rstrip("]").split("[")
    found = scge.solve(built_in(number)).results[name][tuple(map(int, index.split(",")))]
    expected = str(CASES[number]["misprints"].get(cell, CASES[number]["printed"][cell]))
    assert abs(found - float(expected)) <= 1.5 * 10.0 ** -len(expected.split(".")[1])


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["case"]))
def test_the_built_in_cases_have_the_papers_parameters(case):
    from_arrays = scge.AndoMeng(**(CASES[0]["parameters"] | case["parameters"]))
    for name in from_arrays.parameters:
        assert_array_equal(built_in(case["case"]).array(name), from_arrays.array(name), name)


def test_logit_shares_have_a_solution_though_the_paper_says_not():
    model = built_in(0).replace(trade_form="logit")
    assert_allclose(scge.solve(model).price, 0.82204, atol=5e-6)


@pytest.mark.parametrize(
    ("regions", "goods", "form"), [(1, 1, "ces"), (13, 9, "ces"), (13, 9, "logit")]
)
def test_random_models_meet_the_papers_equations(regions, goods, form):
    for seed in range(12):
        random = np.random.default_rng(seed)
        closed = (random.random((regions, regions, goods)) < 0.3) & ~np.eye(regions, dtype=bool)[
            ..., None
        ]
        preference = np.where(closed, 0, random.uniform(0.5, 2, closed.shape))
        model = ando_meng(regions, goods, seed).replace(preference=preference, trade_form=form)
        assert_ando_meng_equilibrium(model, scge.solve(model).results)


def test_prices_follow_the_unit_of_money_and_quantities_the_anchor():
    model = built_in(9).replace(sigma=30.0)
    base = scge.solve(model)
    for unit in (1e-12, 1e12):
        scaled = scge.solve(model.replace(transport_cost=unit * model.transport_cost, anchor=30))
        assert_allclose(scaled.price, unit * base.price, rtol=1e-8)
        assert_allclose(scaled.output, 3 * base.output, rtol=1e-8)


def test_the_anchor_can_move():
    model = built_in(9).replace(anchor_region="R3", anchor_sector=1, anchor=7)
    assert scge.solve(model).output[2, 1] == pytest.approx(7)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"input_coefficient": [[[0.25]], [[0.31]], [[0.25]]]}, "not productive at region R2"),
        ({"transport_cost": 0}, "0 everywhere"),
        ({"transport_cost": [0.1, -0.1]}, "-0.1 at origin R1, destination R1, sector G2"),
        ({"consumption_share": [[0.5], [0.5], [0.6]]}, "adds up to 1.2 at region R3"),
        ({"transport_input_share": 0.3}, "transport's costs add up to 1.1"),
        ({"labor_share": [0.8, 0.2, 0.25]}, "less than 1"),
        ({"input_coefficient": [0.25, 0]}, "0 for every input at region R1, sector G2"),
        ({"preference": [1, 0]}, "0 for every origin"),
        ({"preference": np.eye(3)[:, :, None]}, "no link between R1"),
        ({"trade_form": "logitt"}, "Did you mean 'logit'"),
    ],
)
def test_a_model_without_a_solution_is_refused(change, words):
    with pytest.raises(scge.InputError, match=words):
        built_in(0).replace(**change)
