"""A table that a model declares is carried by all that works on benchmarks, with no other code."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.accounts.stacking import stacked
from scge_jax.blocks.institutions import GOVERNMENT
from scge_jax.core.labels import REGION_SECTOR
from scge_jax.core.payments import COMMODITY
from scge_jax.core.tables import Table
from tests.accounts.tables import gaps, open_model

pytestmark = pytest.mark.filterwarnings("ignore::scge_jax.ModelWarning")

NATION = dict.fromkeys(("R1", "R2", "R3", "R4"), "Nation")


class Dutiable(scge.Applied):
    kind = "dutiable"
    parameters = {  # noqa: RUF012
        **scge.Applied.parameters,
        "duty": Table(REGION_SECTOR, payer=COMMODITY, payee=GOVERNMENT, levied_on=("imports",)),
        "duty_scale": scge.Parameter(REGION_SECTOR, default=1.0, shock=True, weight="duty"),
    }


@pytest.fixture(scope="module")
def model():
    plain, random = Benchmark.of(open_model(0)), np.random.default_rng(0)
    duty = random.uniform(0.1, 0.5, (4, 4)) * plain["imports"]
    tables = plain.money | {"duty": duty, "final_demand": plain["final_demand"] + duty}
    return Dutiable(**tables, **plain.others, duty_scale=random.uniform(1, 2, (4, 4)))


def assert_balanced(model):
    assert type(model) is Dutiable
    m = Benchmark.of(model)
    with_duty = m.with_money(imports=m["imports"] + m["duty"])
    assert_allclose(gaps(with_duty, m.carrier), 0, atol=1e-9)


def rate(model):
    return model.array("duty") / model.array("imports")


def test_the_checks_count_it(model):
    assert_balanced(model)
    with pytest.raises(scge.InputError, match=r"does not balance.*\n  Purchases at region"):
        model.replace(duty=2 * model.array("duty"))
    with pytest.raises(scge.InputError, match=r"duty is .* at region R1, .* on imports of 0"):
        model.replace(imports=0)


def test_balancing_a_folder_keeps_its_rate(model, tmp_path):
    scge.save(model, tmp_path / "m")
    text = (tmp_path / "m" / "model.toml").read_text()
    (tmp_path / "m" / "model.toml").write_text(text.replace('"final_demand.csv"', "90"))
    balanced = scge.load(tmp_path / "m", balance=True)
    assert_balanced(balanced)
    assert not np.allclose(balanced.array("duty"), model.array("duty"))
    assert_allclose(rate(balanced), rate(model))


def test_merging_adds_it_up_and_weights_by_it(model):
    nation, duty = scge.aggregate(model, regions=NATION), model.array("duty")
    assert_balanced(nation)
    assert_allclose(nation.array("duty")[0], duty.sum(axis=0))
    mean = np.average(model.array("duty_scale"), axis=0, weights=duty)
    assert_allclose(nation.array("duty_scale")[0], mean)


def test_splitting_and_regionalising_share_it_out(model):
    parts = scge.aggregate(model, split={"R1": {"a": {"S1": 3, "S2": 1}, "b": 1}})
    assert_balanced(parts)
    assert_allclose(rate(parts), rate(model)[[0, 0, 1, 2, 3]])
    nation = scge.aggregate(model, regions=NATION)
    data = {"distance": [[1, 2], [2, 1]], "transport_sector": "S4", "freight_share": 0.01}
    regions = scge.calibrate(nation, activity=[[1, 2, 3, 4], [4, 3, 2, 1]], **data)
    assert_balanced(regions)
    assert_allclose(rate(regions), rate(nation)[[0, 0]])


def test_stacking_keeps_each_regions_own(model):
    nation = scge.aggregate(model, regions=NATION)
    both = stacked(dict.fromkeys("AB", Benchmark.of(nation)), AdjustmentLog())
    assert_allclose(both["duty"], nation.array("duty")[[0, 0]])
