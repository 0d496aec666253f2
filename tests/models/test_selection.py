"""Labels, positions and switches choose the same cells in every analysis."""

from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scge_jax as scge
from scge_jax.analysis.free import FreeParameters
from scge_jax.cli.brackets import read_keywords
from scge_jax.cli.free import read_goal
from scge_jax.core.labels import ROUTE
from scge_jax.core.selection import Selection


class Routes(scge.Model):
    """Each flow is the square of its route's cost."""

    kind = "routes"
    parameters: ClassVar = {"cost": scge.Parameter(ROUTE[:2], "positive")}
    outputs: ClassVar = {"flow": scge.Result(ROUTE[:2])}

    def start(self):
        return np.ones(9)

    def residual(self, unknowns):
        return unknowns - self.cost.ravel() ** 2

    def results(self, unknowns):
        return {"flow": unknowns.reshape(3, 3)}


COST = np.arange(1.0, 10).reshape(3, 3)
MODEL = Routes(cost=COST, regions=["A", "B", "C"])
KEYWORDS = {"origin": "B", "both_ways": True, "foreign": True}
CHOSEN = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], dtype=bool)


@pytest.mark.parametrize(
    "keywords",
    [
        KEYWORDS,
        KEYWORDS | {"origin": [1]},
        read_keywords(["Origin= b", "both_ways", "foreign"]),
        read_goal("flow[origin=B,both_ways,foreign]=1").keywords,
    ],
)
def test_a_change_and_a_free_parameter_take_the_same_cells(keywords):
    assert_array_equal(scge.Change("cost", times=2, **keywords).cells(MODEL), CHOSEN)
    (term,) = FreeParameters([MODEL], {"cost": scge.Free(**keywords)}).terms
    assert_array_equal(term.mask[0], CHOSEN)


def test_groups_follow_the_listed_labels_and_skip_those_without_cells():
    keywords = {"origin": ["C", "A"], "destination": ["C", "B"], "foreign": True}
    cells = Selection("cost", ROUTE[:2], MODEL.labels, keywords, ROUTE[:2])
    assert cells.names("x") == ["x[C, B]", "x[A, C]", "x[A, B]"]
    assert cells.numbers()[[2, 0, 0], [1, 2, 1]].tolist() == [0, 1, 2]
    assert_array_equal(cells.totals(COST), [[0, 8], [3, 2]])


def test_a_target_is_for_the_chosen_routes():
    goal = scge.Target("flow", 4 * np.sum(COST[CHOSEN] ** 2), **KEYWORDS)
    found = scge.target(MODEL, goal, {"cost": scge.Free(times=True)})
    assert_allclose(found.values["cost"], 2, rtol=1e-8)


def test_elasticities_move_and_report_the_chosen_routes():
    found = scge.elasticities(
        MODEL, "flow", "cost", of_at={"foreign": True}, wrt_at=KEYWORDS, uniform=True
    )
    assert_allclose(found, np.where(np.eye(3), np.nan, 2.0 * CHOSEN), atol=1e-9)
