"""Two promises: the released names stay, and the files that the release stored still work.

`released/` was written by the release itself. Never edit it to make a test pass.
"""

import argparse
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.cli import main
from scge_jax.cli.arguments import build_parser
from scge_jax.io.fit import read_fit

RELEASED = Path(__file__).parent / "released"
SURFACE = json.loads((RELEASED / "surface.json").read_text())
RESULTS = json.loads((RELEASED / "results.json").read_text())
SIGMA = [2.0, 4.0, 8.0]


@pytest.mark.parametrize("name", SURFACE["arguments"])
def test_a_call_that_the_release_took_is_still_taken(name):
    public, released = getattr(scge, name), SURFACE["arguments"][name]
    assert name in scge.__all__
    if released:
        found = inspect.signature(public).parameters.values()
        by_position = [each.name for each in found if each.kind == each.POSITIONAL_OR_KEYWORD]
        in_order = [argument for argument in released if not argument.startswith("*")]
        assert by_position[: len(in_order)] == in_order
        assert {argument.lstrip("*") for argument in released} <= {each.name for each in found}


@pytest.mark.parametrize("kind", SURFACE["parameters"])
def test_a_model_keeps_its_parameters(kind):
    model = getattr(scge, kind)
    assert set(SURFACE["parameters"][kind]) <= {*model.parameters, *model.settings}


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_a_command_keeps_its_flags(command):
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    flags = {flag for each in commands.choices[command]._actions for flag in each.option_strings}
    # The list was taken from --help, where uncertainty mentions the --save of estimate.
    mentioned = {"--save"} if command == "uncertainty" else set()
    assert set(SURFACE["flags"][command]) <= flags | mentioned


@pytest.mark.filterwarnings("ignore::scge_jax.ModelWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_model_gives_its_results(name):
    found, released = scge.solve(scge.load(RELEASED / "models" / name)).results, RESULTS[name]
    for result, values in released.items():
        unique = np.equal(released.get(f"{result}_not_unique", [0] * len(values)), 0)
        ours, theirs = np.ravel(found[result])[unique], np.array(values, float)[unique]
        assert_allclose(ours, theirs, rtol=1e-7, atol=1e-7, err_msg=result)


def test_a_stored_sweep_loads_and_resumes(tmp_path):
    model, stored = scge.load("ando-meng-9"), scge.load_sweep(RELEASED / "sweep").to_dataset()
    assert stored.sigma.values.tolist() == SIGMA
    folder = shutil.copytree(RELEASED / "sweep", tmp_path / "sweep")
    finished = scge.sweep_to(folder, model, sigma=SIGMA, keep="income")
    xarray.testing.assert_identical(finished.to_dataset(), stored)
    (folder / "scenarios-0000000000.parquet").unlink()
    resumed = scge.sweep_to(folder, model, sigma=SIGMA, keep="income")
    xarray.testing.assert_allclose(resumed.to_dataset(), stored, rtol=1e-9, atol=1e-9)


def test_a_stored_sweep_goes_on_without_the_flags_that_it_lacks(tmp_path, capsys):
    folder = shutil.copytree(RELEASED / "sweep-applied", tmp_path / "sweep")
    stored = scge.load_sweep(folder).to_dataset().ev.values.ravel()
    (folder / "scenarios-0000000000.parquet").unlink()
    flags = ["--vary", "sigma=2,4,8", "--keep", "ev", "--store", str(folder), "--json"]
    assert main(["sweep", str(RELEASED / "models" / "demo"), *flags]) == 0
    printed = capsys.readouterr()
    results = json.loads(printed.out)["results"]
    assert_allclose([cell["value"] for cell in results["ev"]], stored, atol=1e-7)
    assert {cell["value"] for cell in results["negative_trade"]} == {None}
    assert "was begun without" in printed.err


def test_a_stored_sweep_whose_results_were_since_corrected_does_not_go_on(tmp_path):
    folder = shutil.copytree(RELEASED / "sweep-migration", tmp_path / "sweep")
    model = scge.load(RELEASED / "models" / "demo").replace(mobility="migration")
    with pytest.raises(scge.InputError, match="differs from this one in the model"):
        scge.sweep_to(folder, model, sigma=SIGMA, keep="ev")


def test_a_stored_fit_gives_its_estimates_and_their_covariance():
    stored = json.loads((RELEASED / "fit" / "fit.json").read_text())
    fit = read_fit(RELEASED / "fit", scge.load(RELEASED / "fit"))
    assert_allclose(fit.mean, stored["values"])
    assert_allclose(fit.covariance, stored["covariance"])


def test_a_stored_project_is_appraised_as_the_release_appraised_it(capsys):
    assert main(["appraise", str(RELEASED / "project"), "--keep", "bcr", "--json"]) == 0
    (ratio,) = json.loads(capsys.readouterr().out)["results"]["bcr"]
    assert ratio["value"] == pytest.approx(1.42100629, rel=1e-6)  # As the release printed it.


def test_methods_that_the_manual_leaves_out_keep_their_names_and_arguments():
    flag = scge.Result((), warning="it is up")
    assert flag.told(scge.load("demo").labels, "flag", 1.0) == "it is up"
    assert "gaps" in inspect.signature(scge.Network.matrix).parameters
