import gc
import os
import shutil
from pathlib import Path

import jax
import pytest

import scge_jax as scge
from scge_jax.xla.compiling import QUICK_FLAGS

INPUTS = Path(__file__).parent / "inputs"

# Compiling takes most of the suite's time. XLA_FLAGS= in the environment tests the tuned code.
os.environ.setdefault("XLA_FLAGS", QUICK_FLAGS)
# Tracing makes millions of lasting objects, which the collector would look through again and again.
gc.set_threshold(200_000, 50, 50)
# Only profilers read the lines of Python in compiled code, and writing them there is slow.
jax.config.update("jax_traceback_in_locations_limit", 0)
jax.config.update("jax_include_full_tracebacks_in_locations", False)


SLOW = (
    *("tests/benchmarks/", "tests/experiments/", "tests/test_own_model.py"),
    *(f"tests/analysis/test_{name}" for name in ("cluster", "estimate", "explain", "solve")),
    *(f"tests/cli/test_{name}" for name in ("analyses", "reporting", "tutorial")),
    *(f"tests/models/test_{name}" for name in ("ando_meng_", "dynamic", "flags", "homogeneous")),
    *(f"tests/models/test_{name}" for name in ("extensions", "institutions", "options")),
    "tests/transport/test_appraisal.py",
)
"""The starts of the paths whose tests compile many programs."""


def pytest_configure(config):
    """Plain `pytest` leaves out the slow tests. Naming a file runs all of its tests."""
    if not config.option.markexpr and config.args_source != config.ArgsSource.ARGS:
        config.option.markexpr = "not slow"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def compiled_code(tmp_path_factory):
    """Share compiled code between tests and workers, and keep it out of the user's own cache."""
    base = tmp_path_factory.getbasetemp()
    folder = str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "compiled")
    os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
    jax.config.update("jax_compilation_cache_dir", folder)


@pytest.fixture
def folder(tmp_path):
    """A small applied model to edit."""
    return Path(shutil.copytree(INPUTS / "clean", tmp_path / "clean"))


@pytest.fixture(scope="session")
def shocked():
    """That model with its scenario: freight, tariffs, taxes, inventories and deficits."""
    return scge.load(INPUTS / "clean", INPUTS / "clean" / "scenario.toml")


@pytest.fixture(scope="session")
def real_data():
    """Return a data set's folder by its name, or skip the test."""
    data = Path(os.environ.get("SCGE_DATA", Path(__file__).parents[2] / "shared" / "data"))

    def find(name):
        if not (data / name).is_dir():
            pytest.skip(f"needs {name} in SCGE_DATA: see docs/experiments.md")
        return data / name

    return find


@pytest.fixture(scope="session")
def nafta_data(real_data):
    return real_data("caliendo-parro-2015")
