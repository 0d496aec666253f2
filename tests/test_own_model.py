"""The manual's page on defining a model, run as it stands."""

import re
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from tests.economies import central_difference

PAGE = Path(__file__).parents[1] / "docs" / "own-model.md"


@pytest.fixture(scope="module")
def page():
    names = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    return names


def test_it_solves_differentiates_sweeps_and_estimates(page):
    model, wage = page["model"], np.ones(3)
    for _ in range(500):  # The damped iteration of the textbooks.
        weight = (model.array("trade_cost") * (wage / [1.2, 1, 1])[:, None]) ** -4
        pull = (wage * weight.sum(axis=0) ** 0.25) ** 1.5
        wage *= (weight / weight.sum(axis=0) @ (wage * pull) / (wage * pull)) ** 0.1
    assert_allclose(page["equilibrium"].population, pull / pull.sum(), rtol=1e-9)

    def log_population(step):
        change = scge.Change("trade_cost", origin="Port", destination="Peak", times=np.exp(step))
        return np.log(scge.solve(change.apply(model)).population)

    found = page["slopes"].sel(origin="Port", destination="Peak")
    assert_allclose(found, central_difference(log_population), rtol=1e-5)
    assert page["batch"].converged.all()
    assert_allclose(page["batch"].population[0], 1 / 3)
    assert_allclose(page["fit"].estimates["sigma"], 7, rtol=1e-6)


def test_it_is_saved_and_loaded(page, tmp_path):
    scge.save(page["model"], tmp_path / "cities")
    loaded = scge.load(tmp_path / "cities")
    assert_allclose(scge.solve(loaded).population, page["equilibrium"].population, rtol=1e-12)


class Modes(scge.Model):
    kind = "modes"
    parameters = {"cost": scge.Parameter(("mode",), "positive")}  # noqa: RUF012
    outputs = {"share": scge.Result(("mode",))}  # noqa: RUF012

    def start(self):
        return jnp.zeros(1)

    def residual(self, unknowns):
        return jnp.log(self.results(unknowns)["share"].sum(keepdims=True))

    def results(self, unknowns):
        return {"share": jnp.exp(unknowns) / self.cost}


def test_a_model_has_axes_of_its_own(tmp_path):
    scge.save(Modes(modes=["road", "rail"], cost=[1, 3]), tmp_path / "modes")
    found = scge.solve(scge.load(tmp_path / "modes")).to_dataset()
    assert_allclose(found.share.sel(mode="rail"), 0.25)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"residual": lambda self, unknowns: jnp.zeros(2)}, r"shape \(2,\), but start has \(1,\)"),
        ({"outputs": {"shares": scge.Result(("mode",))}}, "nothing for shares"),
        ({"outputs": {"share": scge.Result(())}}, r"share has shape \(2,\)"),
    ],
)
def test_slips_in_a_model_are_named(members, message):
    with pytest.raises(scge.InputError, match=message):
        scge.solve(type("Slip", (Modes,), members)(cost=[1, 3]))
