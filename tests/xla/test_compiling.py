"""The compile policy: quick code first, tuned code when it repays, and a word on long waits."""

import threading
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax import activity
from scge_jax.xla import caches, compiling, kernel
from scge_jax.xla.arithmetic import own_routes, stored
from scge_jax.xla.hoisting import hoisted


@pytest.fixture
def compiles(monkeypatch, tmp_path):
    """List the options of each program that is traced, with an empty cache and the usual policy."""
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("SCGE_COMPILE", "auto")
    found, compiled = [], caches.compiled
    monkeypatch.setattr(caches, "compiled", lambda *a: found.append(a[1]) or compiled(*a))
    return found


def wait_for_tuning():
    for thread in threading.enumerate():
        if thread.name == compiling._TUNER:
            thread.join()


def test_quick_code_is_tuned_once_it_has_run_for_long_enough(compiles, monkeypatch):
    values, patient = np.linspace(1, 2, 7), compiling.program()(lambda x: jnp.log(x))
    patient(values)
    wait_for_tuning()
    assert compiles == [compiling.QUICK]

    monkeypatch.setattr(compiling, "_PATIENCE", 0.0)
    eager = compiling.program()(lambda x: jnp.exp(x))
    for _ in range(3):
        assert_allclose(eager(values), np.exp(values), rtol=1e-15)
        wait_for_tuning()
    assert compiles == [compiling.QUICK, compiling.QUICK, {}]


def test_long_work_on_large_arrays_starts_tuned(compiles):
    compiling.program(compiling.Workload.MANY_SOLVES)(lambda x: 2 * x)(np.ones(6000))
    assert compiles == [{}]


def test_an_unknown_policy_is_refused(monkeypatch):
    monkeypatch.setenv("SCGE_COMPILE", "fast")
    with pytest.raises(scge.InputError, match="SCGE_COMPILE 'fast'"):
        compiling.program()(lambda x: x)(np.ones(1))


def test_programs_that_differ_only_in_the_argument_they_read_stay_apart(compiles):
    one, two = np.float64(1), np.float64(2)
    assert compiling.program()(lambda a, b: 3 * a)(one, two) == 3
    assert compiling.program()(lambda a, b: 3 * b)(one, two) == 6


def test_if_one_kernel_cannot_be_built_the_program_goes_on_without(compiles, monkeypatch):
    def refuse(*_):
        refused.append(True)
        raise jax.errors.JaxRuntimeError("UNIMPLEMENTED")

    refused = []
    monkeypatch.setenv("SCGE_COMPILE", "tuned")
    monkeypatch.setattr(kernel, "in_one_kernel", refuse)
    square = compiling.program(one_kernel=True)(lambda x: x * x)
    assert [square(np.float64(x)) for x in (2, 3)] == [4, 9]
    assert len(refused) == 1


def test_new_labels_need_no_new_program(shocked, tmp_path, monkeypatch):
    scge.save(shocked, tmp_path / "renamed")
    old = [*shocked.labels["region"], *shocked.labels["sector"]]
    for file in (tmp_path / "renamed").iterdir():
        text = file.read_text("utf-8")
        for name in old:
            for mark in ',"':
                text = text.replace(name + mark, f"{name} 2{mark}")
        file.write_text(text, "utf-8")
    renamed, expected = scge.load(tmp_path / "renamed"), scge.solve(shocked)
    monkeypatch.delattr(compiling, "_Build")
    found = scge.solve(renamed).to_dataset()
    assert [*found.region.values, *found.sector.values] == [f"{name} 2" for name in old]
    assert_allclose(found.ev, expected.ev, rtol=1e-12)


def test_equations_for_a_special_case_give_no_result_outside_it(shocked):
    marked = shocked.replace(sigma=1)._specialised.replace(sigma=3)
    assert not np.isfinite(jax.jit(type(marked).residual)(marked, marked.start())).any()
    assert_allclose(scge.solve(marked).ev, scge.solve(shocked.replace(sigma=3)).ev, rtol=1e-12)


def test_work_that_takes_long_says_what_it_is(monkeypatch, capsys):
    monkeypatch.delenv("SCGE_QUIET")
    monkeypatch.setattr(activity, "_LOOK_EVERY", 0.001)
    with activity.doing("Quick work"):
        pass
    monkeypatch.setattr(activity, "_PATIENCE", 0.05)
    said, limit = "", time.monotonic() + 30
    with activity.doing("Running"), activity.doing("Reading the tables"):
        while not said.endswith("\n") and time.monotonic() < limit:
            time.sleep(0.01)
            said += capsys.readouterr().err
    assert said == "Reading the tables ...\n"


def test_hoisting_does_the_fixed_work_once():
    def solve(weights, x):
        step = hoisted(lambda at: jnp.exp(weights) @ jnp.sin(at), x)
        return step(step(x))

    weights, x = np.arange(4.0).reshape(2, 2) / 9, np.array([0.3, 0.7])
    assert str(jax.make_jaxpr(solve)(weights, x)).count(" exp ") == 1
    assert_allclose(solve(weights, x), np.exp(weights) @ np.sin(np.exp(weights) @ np.sin(x)))


@pytest.mark.parametrize("regions", [1, 4, 5])
def test_own_routes_are_the_diagonal(regions):
    routes = np.random.default_rng(0).random((3, regions, regions))
    assert_allclose(own_routes(routes), np.diagonal(routes, axis1=1, axis2=2))


@pytest.mark.parametrize("first", [0.0, 1.0])
def test_a_stored_array_keeps_its_values_and_derivatives(first):
    values = first + np.arange(200_000.0).reshape(2, -1)
    slope = jax.jit(jax.grad(lambda x: jnp.sum(stored(x.T) ** 2)))(values)
    assert_allclose(slope, 2 * values)
