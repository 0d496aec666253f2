import json
import os
import subprocess
import sys
import uuid
from pathlib import Path

import jax
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.transport.assignment.compiling import compiled
from scge_jax.xla import caches
from scge_jax.xla.compiling import set_policy


@pytest.fixture
def stored(monkeypatch):
    """Store programs, as `scge solve` does, and list the files that are looked for."""
    files, fingerprint = [], caches.fingerprint

    def watched(key):
        name = fingerprint(key)
        files.append(name and Path(os.environ["JAX_COMPILATION_CACHE_DIR"], f"{name}-cache"))
        return name

    monkeypatch.setattr(caches, "fingerprint", watched)
    set_policy(store=True)
    yield files
    set_policy()


def test_a_second_run_neither_traces_nor_imports_the_solver(stored):
    model = scge.load("ando-meng")
    scge.solve(model)
    set_policy()
    script = (
        "import sys; from scge_jax.cli import main; main(['solve', 'ando-meng', '--json']);"
        "assert 'jaxopt' not in sys.modules"
    )
    printed = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    incomes = [cell["value"] for cell in printed["results"]["income"]]
    assert_allclose(incomes, scge.solve(model).income, rtol=1e-12)


def test_a_kept_program_takes_new_numbers_and_is_replaced_if_damaged(stored):
    model = scge.load("ando-meng")
    scge.solve(model)
    path, changed, incomes = stored[0], model.replace(sigma=7), []
    whole = path.read_bytes()
    for content in (whole, whole[:-100]):
        path.write_bytes(content)
        incomes.append(scge.solve(changed).income)
    assert stored == [path] * 3
    assert caches._CheckedCache(str(path.parent), max_size=-1).get(path.name[: -len("-cache")])
    set_policy()
    assert_allclose(incomes, [scge.solve(changed).income] * 2, rtol=1e-12)


def test_a_users_own_code_is_never_stored(stored):
    class Own(scge.Model):
        kind = "ando-meng"
        parameters = {"cost": scge.Parameter(("region",))}  # noqa: RUF012
        outputs = {"price": scge.Result(("region",))}  # noqa: RUF012
        unknowns = {"price": scge.Unknown(("region",), "zero profit")}  # noqa: RUF012

        def residual(self, unknowns):
            return unknowns - self.cost

        def results(self, unknowns):
            return {"price": unknowns}

    assert_allclose(scge.solve(Own(cost=[1.0, 1.5])).price, [1, 1.5])
    assert stored == [None]
    model = scge.load("ando-meng")
    assert caches.fingerprint(jax.tree.structure(model))
    assert not caches.fingerprint(jax.tree.structure(model.replace(trade_form=by_price)))


def by_price(price):
    return 1 / price


@pytest.mark.parametrize("package", ["core", "blocks", "xla", "models/applied"])
def test_a_change_in_any_source_file_needs_a_new_program(package, monkeypatch):
    before, read = caches.fingerprint("key"), Path.read_bytes
    edited = Path(scge.__file__).parent / package / "__init__.py"
    monkeypatch.setattr(Path, "read_bytes", lambda file: read(file) + b"#" * (file == edited))
    assert caches.fingerprint("key") != before


@pytest.mark.parametrize(
    "change", [{"numeraire": "consumer_price"}, {"sigma_local": 2}, {"mobility": "fixed"}]
)
def test_a_setting_or_an_option_needs_a_program_of_its_own(shocked, change):
    frames = map(jax.tree.structure, (shocked, shocked.replace(**change)))
    assert len(set(map(caches.fingerprint, frames)) - {None}) == 2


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

    caches.keep_compiled_code()
    folder = Path(jax.config.values["jax_compilation_cache_dir"])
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
