import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.cli import main
from scge_jax.models.miyagi_honbu import non_survey
from scge_jax.models.miyagi_honbu.example import INPUTS

REFERENCE = json.loads((Path(__file__).parent / "miyagi_honbu_printed.json").read_text())


@pytest.fixture(scope="module")
def ours():
    fit = non_survey(**INPUTS)
    names = ("trade", "intermediate", "value_added", "final_demand")
    tables = {name: fit.model.array(name) for name in names}
    trade, income = tables["trade"], tables["value_added"].sum(axis=(1, 2))
    share, utility = trade / trade.sum(axis=0), income / fit.consumer_price
    halved = INPUTS["transport_rate"] * [1, 0.5, 1, 1]
    after = non_survey(**INPUTS | {"transport_rate": halved}).model
    return tables | {
        "spending": trade.sum(axis=0),
        "sales": trade.sum(axis=1),
        "price_ratio": fit.price[1],
        "purchase_price_ratio": fit.purchase_price[1],
        "trade_share": share,
        "trade_intermediate": share * tables["intermediate"].sum(axis=2),
        "trade_final": share * tables["final_demand"],
        "trade_total": trade.sum(axis=2),
        "income": income,
        "income_after": after.array("value_added").sum(axis=(1, 2)),
        "utility_ratio": utility[1] / utility[0],
    }


@pytest.mark.parametrize("name", REFERENCE["printed"])
def test_the_printed_tables_are_reproduced(ours, name):
    printed = REFERENCE["printed"][name]
    assert_allclose(ours[name], printed["value"], rtol=0, atol=printed["tolerance"])


def test_the_scenario_written_by_new_gives_the_separate_solution(tmp_path):
    assert main(["new", "miyagi-honbu", str(tmp_path)]) == 0
    solved = scge.solve(scge.load(tmp_path, tmp_path / "scenario.toml"))
    for name, expected in REFERENCE["solved"]["applied_model"].items():
        assert_allclose(solved.results[name], expected, rtol=0, atol=1e-8)


def test_the_scenario_at_fixed_factor_prices_gives_the_separate_solution(ours):
    iceberg = scge.load("miyagi-honbu", "half-rate").array("iceberg")
    rho, price = 1 - np.array(INPUTS["sigma"]), np.ones((2, 4))
    for _ in range(200):
        paid = (ours["trade_share"] * (price[:, None] * iceberg) ** rho).sum(axis=0) ** (1 / rho)
        costs = np.einsum("si,sij->sj", paid, ours["intermediate"])
        price = (costs + ours["value_added"].sum(axis=1)) / ours["sales"]
    index = ((ours["final_demand"] * paid**0.2).sum(axis=1) / ours["income"]) ** 5
    expected = REFERENCE["solved"]["fixed_factor_prices"]["real_income"]
    assert_allclose(1 / index, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_other_numbers_give_one_technology_and_the_national_table(seed):
    random = np.random.default_rng(seed)
    inputs = random.uniform(0, 1, (3, 3))
    jobs, wage = random.uniform(1, 3, (5, 3)), random.uniform(0.7, 1.4, (5, 2))
    jobs[0, 1] = 0
    added = np.stack([wage[:, 0] @ jobs, random.uniform(2, 9, 3)])
    final = inputs.sum(axis=0) + added.sum(axis=0) - inputs.sum(axis=1)
    rate, sigma = random.uniform(0, 0.5, (5, 5, 3)), np.array([0.5, 1, 6])
    fit = non_survey(
        intermediate=inputs,
        value_added=added,
        final_demand=final,
        employment=jobs,
        factor_price=wage,
        transport_rate=rate,
        sigma=sigma,
        sigma_factor=[1, 0, 2],
    )
    for name, table in (("intermediate", inputs), ("value_added", added), ("final_demand", final)):
        assert_allclose(fit.model.array(name).sum(axis=0), table, rtol=1e-11)
    trade = fit.model.array("trade")
    assert not trade[0, :, 1].any()
    assert np.isnan(fit.price[0, 1])
    # What is left of a share after prices is the origin's weight, the same for every destination.
    delivered = fit.price[1:, None] * (1 + rate[1:]) / fit.purchase_price
    weight = (trade / trade.sum(axis=0))[1:] / delivered ** (1 - sigma)
    assert_allclose(weight / weight[:, :1], 1, rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"final_demand": [6, 4, 7, 6]}, "does not balance at sector G4"),
        ({"employment": np.ones((2, 4))}, "at sector G1, wages times employment come to 1.8"),
        ({"factor_price": [[1, 0, 1], [1, 1, 1]]}, "factor_price is 0 at region R1, factor F2"),
        ({"sigma": [1, 2]}, "sigma has shape"),
    ],
)
def test_inputs_that_disagree_are_refused(change, message):
    with pytest.raises(scge.InputError, match=message):
        non_survey(**INPUTS | change)
