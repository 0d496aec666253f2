import functools
import importlib
import json
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax import analysis
from scge_jax.transport.assignment.compiling import compiled
from scge_jax.xla import caches, compiling


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    return tmp_path


def test_a_second_run_neither_traces_nor_imports_the_solver():
    script = "import sys; from scge_jax.cli import main; main(['solve', 'ando-meng', '--json'])"
    subprocess.check_output([sys.executable, "-c", script])
    script += "; assert not {'jaxopt', 'xarray', 'scipy.linalg'} & set(sys.modules)"
    printed = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    incomes = [cell["value"] for cell in printed["results"]["income"]]
    assert_allclose(incomes, scge.solve(scge.load("ando-meng")).income, rtol=1e-12)


def times(factor, module=__name__):
    """Return a new program, as a new process has it, from a function that always has one name."""

    def multiply(value):
        return factor * value

    multiply.__module__ = module
    return compiling.program()(multiply)


@pytest.mark.parametrize("module", ["scge_jax.analysis", __name__])
def test_a_closure_is_traced_again_and_so_never_gives_an_old_result(module, cache):
    assert [times(factor, module)(np.float64(1)) for factor in (2, 3, 2)] == [2, 3, 2]
    assert [file.name[:4] for file in cache.iterdir()] == ["code"] * 2


@pytest.mark.parametrize("damage", ["cut", "emptied", "swapped"])
def test_a_damaged_entry_of_compiled_code_is_replaced(damage, cache):
    times(2)(np.float64(1))
    (entry,) = cache.iterdir()
    times(3)(np.float64(1))
    (other,) = set(cache.iterdir()) - {entry}
    bad = {"cut": entry.read_bytes()[:100], "emptied": b"", "swapped": other.read_bytes()}[damage]
    entry.write_bytes(bad)
    assert times(2)(np.float64(1)) == 2
    assert entry.read_bytes() != bad
    file = entry.stat().st_ino
    assert times(2)(np.float64(4)) == 8
    assert entry.stat().st_ino == file


def test_the_cache_drops_what_has_gone_unused_for_longest_and_nothing_else(cache, monkeypatch):
    names = [f"code-{str(n) * 64}" for n in range(3)]
    (cache / "notes.txt").write_bytes(bytes(5000))
    monkeypatch.setattr(caches, "MOST_BYTES", 2500)
    for age, name in enumerate(names[:2]):
        caches.write(name, bytes(1000))
        os.utime(cache / name, (age, age))
    assert caches.read(names[0]) == bytes(1000)
    caches.write(names[2], bytes(1000))
    assert {file.name for file in cache.iterdir()} == {names[0], names[2], "notes.txt"}


def test_an_empty_setting_keeps_nothing(monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", "")
    assert caches.folder() is None
    assert times(5)(np.float64(1)) == 5


def by_price(price):
    return 1 / price


def test_a_call_is_filed_only_if_all_of_its_code_is_the_packages_own(monkeypatch):
    model = scge.load("ando-meng")
    for module in pkgutil.walk_packages(analysis.__path__, "scge_jax.analysis."):
        importlib.import_module(module.name)
    assert caches.fingerprint(jax.tree.structure(model))
    assert not caches.fingerprint(jax.tree.structure(model.replace(trade_form=by_price)))

    class Own(scge.AndoMeng):
        pass

    assert not caches.fingerprint(jax.tree.structure(Own._assemble(model._frame, model._leaves)))
    disguised = functools.wraps(scge.AndoMeng.results)(lambda *_: {})
    for patch in (by_price, disguised, property(by_price), jax.jit(by_price)):
        monkeypatch.setattr(scge.AndoMeng, "results", patch)
        assert not caches.fingerprint(jax.tree.structure(model))


@pytest.mark.parametrize("package", ["core", "blocks", "xla", "models/applied"])
def test_a_change_in_any_source_file_needs_a_new_program(package, monkeypatch):
    before, read = caches.fingerprint("key"), Path.read_bytes
    edited = Path(scge.__file__).parent / package / "__init__.py"
    monkeypatch.setattr(Path, "read_bytes", lambda file: read(file) + b"#" * (file == edited))
    monkeypatch.setattr(caches, "_SOURCE", caches.source_digest())
    assert caches.fingerprint("key") != before


@pytest.mark.parametrize(
    "change", [{"numeraire": "consumer_price"}, {"sigma_local": 2}, {"mobility": "fixed"}]
)
def test_a_setting_or_an_option_needs_a_program_of_its_own(shocked, change):
    frames = map(jax.tree.structure, (shocked, shocked.replace(**change)))
    assert len(set(map(caches.fingerprint, frames)) - {None}) == 2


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
