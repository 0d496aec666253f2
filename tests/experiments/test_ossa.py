"""Ossa (2014), against the author's tariffs and against his model written again in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.optimization import Economy
from experiments import ossa
from experiments.caliendo_parro import rows

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study(real_data):
    return (folder := real_data("ossa-2014")), ossa.load(folder)


@pytest.mark.parametrize(("region", "gain"), [("Japan", 4.0350), ("US", 2.3182)])
def test_optimal_tariffs_are_the_authors_or_better(study, region, gain):
    folder, model = study
    n, found = model.labels.position("region", region), ossa.optimal(model, region)
    theirs = ossa.alone(model, ossa.by_route(folder, "optimal"), n)
    compared = ossa.compare(model, found, theirs, n)
    assert round(compared["welfare"], 4) == gain
    assert compared["welfare"] >= compared["at his tariffs"]
    assert compared["largest gap"] < 0.1
    economy = Economy(model, n)
    tariffs = found.model.array("tariff_rate").T[:, n, economy.foreign].ravel()
    assert_allclose(economy.welfare(tariffs), found.objective, rtol=1e-9)


def test_welfare_in_the_trade_war_rounds_to_the_authors_table(study):
    folder, model = study
    war = ossa.trade_war(model)
    published = [float(row["welfare"]) for row in rows(folder / "ref_table4.csv")[:7]]
    assert_allclose(np.round(100 * (war.equilibrium.real_income - 1), 1), published)
    assert max(war.deviation_gains.values()) < 1e-10
