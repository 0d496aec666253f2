import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.flows import Flows, Sales, to_benchmark
from scge_jax.core.labels import Labels
from scge_jax.errors import ModelWarning
from tests.io.sources.reading import assert_balanced


def random_flows(seed, regions, sectors, products, stocks=1.0):
    """A table that balances, whose stock changes have both signs."""
    random = np.random.default_rng(seed)

    def sales(*lead):
        return Sales(
            random.random((*lead, regions, sectors)),
            random.uniform(-1, 9, (*lead, regions)),
            stocks * random.normal(size=(*lead, regions)),
            random.uniform(-0.2, 1, lead),
        )

    home, imported, taxes = sales(regions, sectors), sales(products), sales()
    output = home.intermediate.sum((2, 3)) + (home.final_demand + home.inventory).sum(2)
    costs = home.intermediate.sum((0, 1)) + imported.intermediate.sum(0) + taxes.intermediate
    labels = Labels({"region": range(regions), "sector": range(sectors), "factor": ["all"]})
    return Flows(labels, home, (output + home.exports - costs)[:, None], imported, taxes)


@pytest.mark.parametrize("seed", range(24))
def test_a_table_that_balances_still_does_and_has_no_negative_flow(seed):
    regions, sectors = 1 + seed % 3, 1 + seed % 4
    flows = random_flows(seed, regions, sectors, sectors if seed % 2 else 1, stocks=seed)
    table = to_benchmark(flows, AdjustmentLog())
    assert_balanced(table)
    assert all(table[name].min() >= 0 for name in ("trade", "imports", "exports", "final_demand"))
    assert_allclose(table["value_added"], flows.value_added)


def by_hand(stock_change):
    """Two regions, two sectors, and one row of imports."""
    inputs = np.zeros((2, 2, 2, 2))
    inputs[0, 0, 1, 0], inputs[1, 1, 1, 0] = 6, 2
    stocks = np.zeros((2, 2, 2))
    stocks[0, 1, 0] = stock_change
    home = Sales(inputs, np.full((2, 2, 2), 10.0), stocks, np.array([[0, 5.0], [0, 0]]))
    none = np.zeros((1, 2))
    imported = Sales(np.array([[[0, 3.0], [4, 0]]]), none, none, np.zeros(1))
    taxes = Sales(np.array([[0, 0], [1.0, 0]]), np.array([7.0, 0]), none[0], np.array(0.5))
    added = np.array([[[26, 22 + stock_change]], [[7, 22.0]]])
    labels = Labels({"region": "NS", "sector": "ab", "factor": ["all"]})
    log = AdjustmentLog()
    return to_benchmark(Flows(labels, home, added, imported, taxes), log), log


@pytest.mark.filterwarnings("ignore:.*nobody exports")
def test_pooling_imports_and_taxes_by_hand():
    table, log = by_hand(0)
    assert_balanced(table)
    assert table["trade"][0, 1, 0] == 16
    # S's sector a buys 6 and 2, so its 4 of imports split 3 to 1. N's sector b buys nothing.
    assert_allclose(table["imports"], [[0, 3], [3, 1]])
    assert_allclose(table["intermediate"][1, :, 0], [9, 3])
    assert_allclose(table["output_tax"], [[0, 0], [1, 0]])
    assert log.before["output"] == table.totals()["output"] == 93
    assert "7.00 are not given by product" in log.moved[0]
    assert "7.00 on final use" in log.dropped[0]
    assert "0.50 on exports" in log.dropped[1]


@pytest.mark.filterwarnings("ignore:.*nobody exports")
def test_a_negative_flow_keeps_its_sellers_output():
    table, log = by_hand(-13)
    assert_balanced(table)
    assert_allclose(table["trade"][0, :, 1], [0, 8])
    assert_allclose(table["exports"][0, 1], 4)
    assert "negative trade of -3 in 1 of its cells" in log.moved[-1]
    assert "origin N, destination N, sector b" in log.moved[-1]


def test_the_large_array_is_not_copied():
    flows = random_flows(0, 20, 60, 60)
    tracemalloc.start()
    to_benchmark(flows, AdjustmentLog())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < flows.domestic.intermediate.nbytes / 3


def with_buyers(government, investment, non_traded=()):
    """One region that exports only goods, and one row of imports: 8 for final buyers."""
    final, none = np.array([[[30.0], [10]]]), np.zeros((1, 2, 1))
    parts = (np.reshape(part, (1, 2, 1)) for part in (government, investment))
    home = Sales(np.zeros((1, 2, 1, 2)), final, none, np.array([[8.0, 0]]), *parts)
    imported = Sales(np.zeros((1, 1, 2)), np.array([[8.0]]), none[0, :1], np.zeros(1), 4.0)
    labels = Labels({"region": ["N"], "sector": ["goods", "housing"], "factor": ["all"]})
    return Flows(labels, home, np.array([[[38.0, 10]]]), imported, non_traded=non_traded)


def test_government_and_investment_are_kept_apart_and_imports_avoid_non_traded_products():
    table = to_benchmark(with_buyers([5, 1], [7, 0], non_traded=(1,)), AdjustmentLog())
    assert_allclose(table["imports"], [[8, 0]])
    assert_allclose(table["final_demand"], [[38, 10]])
    assert_allclose(table["government_demand"], [[9, 1]])
    assert_allclose(table["investment_demand"], [[7, 0]])


def test_negative_investment_is_set_against_the_other_buyers():
    table = to_benchmark(with_buyers([5, 3], [7, -2], non_traded=(1,)), AdjustmentLog())
    assert_allclose(table["final_demand"], [[38, 10]])
    assert_allclose(table["government_demand"], [[9, 10 * 3 / 12]])
    assert_allclose(table["investment_demand"], [[7, 0]])


def test_imports_of_a_product_that_nobody_exports_get_a_warning():
    with pytest.warns(ModelWarning, match=r"2.00 of them \(25.0%\).*nobody exports: 'housing'"):
        to_benchmark(with_buyers([5, 1], [7, 0]), AdjustmentLog())
