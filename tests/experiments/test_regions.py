import numpy as np
import pytest
from numpy.testing import assert_allclose

from experiments import brazil, regionalisation
from scge_jax.accounts.distances import DECAY
from tests.accounts.test_calibrate import calibrate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::scge_jax.ModelWarning")]


@pytest.fixture(scope="module")
def salvador(real_data):
    return regionalisation.salvador(real_data("brazil-salvador-2015").parent)


@pytest.fixture(scope="module")
def argentina(real_data):
    return regionalisation.argentina(real_data("argentina-provinces-2016").parent)


def test_brazils_states_add_up_to_ibges_totals(real_data):
    folder = real_data("brazil-national-2015")
    model, jobs = brazil.build(folder), brazil.formal_jobs(folder)
    assert model.array("trade").shape == (27, 27, 67)
    assert jobs.loc["São Paulo"].sum() == 13_694_890
    added = model.array("value_added").sum(axis=1)
    assert_allclose(added / added.sum(axis=0), jobs / jobs.sum(), rtol=1e-10)
    output = sum(model.array(name).sum() for name in ("trade", "freight", "exports"))
    totals = [output, *(model.array(name).sum() for name in ("value_added", "imports", "freight"))]
    assert_allclose(totals, [10_226_869, 5_155_601, 842_614, 73_092], rtol=1e-9)
    assert (
        brazil.corridor(folder).apply(model).array("transport_cost") < 1
    ).sum() == 2 * 9 * 4 * 67


def test_the_default_decay_is_the_estimate_from_trade_in_manufactures(real_data):
    assert round(regionalisation.default_decay(real_data("gravity-agtpa").parent), 1) == DECAY
    assert regionalisation.DECAY == DECAY


def test_salvador_is_rebuilt_with_the_errors_in_the_manual(salvador):
    truth, distance = salvador
    models = regionalisation.rebuilt(truth, distance, tune=False)
    errors = [regionalisation.flow_error(model, truth) for model in models.values()]
    assert_allclose(errors, [4.1, 6.0, 5.7, 0.8, 0.6], atol=0.05)
    for model in models.values():  # The baselines are held to the same accounts.
        sales = model.array("trade").sum(axis=1) + model.array("exports")
        assert_allclose(sales, truth.array("trade").sum(axis=1) + truth.array("exports"), rtol=1e-9)


@pytest.mark.parametrize(("study", "carrier", "goods"), [("salvador", 9, 5), ("argentina", 8, 4)])
def test_real_tables_give_freight_and_keep_their_output(request, study, carrier, goods):
    model, distance = request.getfixturevalue(study)
    table, _ = calibrate(model, distance=distance, transport_sector=carrier, shipped=range(goods))
    output = model.array("trade").sum(axis=1) + model.array("exports")
    assert_allclose(table.sales(), output, rtol=1e-10)
    assert_allclose(table["freight"].sum(), 0.15 * output[:, carrier].sum(), rtol=1e-10)
    assert min(table[name].min() for name in ("trade", "intermediate", "final_demand")) >= 0
    assert np.array_equal(
        table["freight"] > 0, (table["trade"] > 0) & (np.arange(len(output.T)) < goods)
    )
