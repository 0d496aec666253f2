"""Germany's 401 counties, against the results of Ahlfeldt and Seidel's toolkit."""

import numpy as np
import pytest

import scge_jax as scge
from experiments import germany
from scge_jax.analysis.equilibrium import equilibrate
from tests.differences import central_difference

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def data(real_data):
    return real_data("germany-commuting")


@pytest.fixture(scope="module")
def model(data):
    """With a commuting cost, all scenarios share one program."""
    return germany.load(data).replace(commuting_cost=1.0)


@pytest.mark.parametrize("scenario", germany.SCENARIOS)
def test_the_counterfactuals_are_the_toolkits(model, data, scenario):
    shocked = germany.shocked(model, data, scenario)
    found = scge.solve(shocked)
    assert germany.largest_gap(germany.as_in_toolkit(shocked, found), data, scenario) < 1e-7
    assert found._report.steps < 70
    assert found._report.products == 0
    # One county grows 558-fold with faster travel, but its old residents gain no such multiple.
    earnings = model.commuter_earnings().sum(axis=1)
    assert (abs(found.worker_ev) < 5 * earnings).all()
    assert found.worker_ev.sum() / earnings.sum() == pytest.approx(
        float(found.welfare) - 1, abs=0.01
    )


def test_one_pass_ranks_every_link(model):
    links = germany.ranked_links(model)
    assert len(links) == 9894
    assert links.sum() == pytest.approx(-1)  # A rise in all costs alike moves nobody.
    between = links[[home != work for home, work in links.index]]
    for (home, work), elasticity in between.iloc[[0, 500]].items():

        def log_welfare(step, ends={"origin": home, "destination": work}):  # noqa: B006
            dearer = scge.Change("commuting_cost", **ends, times=np.exp(step)).apply(model)
            return np.log(equilibrate(dearer).welfare)

        assert central_difference(log_welfare, 0.01) == pytest.approx(elasticity, rel=1e-4)
