import json
import subprocess
import sys

import jax
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.cli import caching


def test_a_second_run_neither_traces_nor_imports_the_solver():
    model = scge.load("ando-meng")
    caching.solve(model)
    script = (
        "import sys; from scge_jax.cli import main; main(['solve', 'ando-meng', '--json']);"
        "assert 'jaxopt' not in sys.modules"
    )
    printed = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    incomes = [cell["value"] for cell in printed["results"]["income"]]
    assert_allclose(incomes, scge.solve(model).income, rtol=1e-12)


def test_a_kept_program_takes_new_numbers_and_is_replaced_if_damaged():
    model = scge.load("ando-meng")
    caching.solve(model)
    folder = jax.config.values["jax_compilation_cache_dir"]
    path = caching.Path(folder, f"solve-{caching._fingerprint(model)}.program")
    whole = path.read_bytes()
    changed = model.replace(sigma=7)
    for stored in (whole, whole[:-100]):
        path.write_bytes(stored)
        assert_allclose(caching.solve(changed).income, scge.solve(changed).income, rtol=1e-12)
    assert caching._read(path)


@pytest.mark.parametrize(
    "change", [{"numeraire": "consumer_price"}, {"sigma_local": 2}, {"mobility": "fixed"}]
)
def test_a_setting_or_an_option_needs_a_program_of_its_own(shocked, change):
    assert caching._fingerprint(shocked.replace(**change)) != caching._fingerprint(shocked)
