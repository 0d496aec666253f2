import json
import os
import subprocess
import sys
import uuid

import jax
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.cli import caching
from scge_jax.transport.compiling import compiled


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


@pytest.mark.parametrize("damage", ["cut", "emptied", "swapped"])
def test_a_damaged_entry_of_compiled_code_is_replaced(damage):
    unseen = uuid.uuid4().hex  # The folder outlasts a run of the tests.

    def twice(x):
        return 2 * x

    def thrice(x):
        return 3 * x

    def run(function):
        """Each call makes a new function, which JAX looks for on disk."""

        def named(x):
            return function(x)

        named.__name__ = f"{function.__name__}_{unseen}"
        found = jax.jit(named)(1.0)
        (entry,) = folder.glob(f"jit_{named.__name__}-*-cache")
        return found, entry

    caching.keep_compiled_code()
    folder = caching.Path(jax.config.values["jax_compilation_cache_dir"])
    entry, other = run(twice)[1], run(thrice)[1]
    bad = {"cut": entry.read_bytes()[:100], "emptied": b"", "swapped": other.read_bytes()}[damage]
    entry.write_bytes(bad)
    assert run(twice)[0] == 2
    assert entry.read_bytes() != bad
    os.utime(entry, (0, 0))
    assert run(twice)[0] == 2
    assert entry.stat().st_mtime == 0


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_entry_of_numbas_code_is_replaced(ending, tmp_path, monkeypatch):
    def twice(x):
        return 2 * x

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    compiled(twice)(1)
    (entry,) = tmp_path.rglob(f"*.{ending}")
    entry.write_bytes(entry.read_bytes()[:40])
    for hits in (0, 1):
        function = compiled(twice)
        assert function(21) == 42
        assert function.stats.cache_hits.total() == hits
