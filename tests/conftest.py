import gc
import os
import shutil
from pathlib import Path

import jax
import pytest

import scge_jax as scge
from scge_jax.solver.compiling import QUICK_FLAGS

INPUTS = Path(__file__).parent / "inputs"

# Compiling takes most of the suite's time. XLA_FLAGS= in the environment tests the tuned code.
os.environ.setdefault("XLA_FLAGS", QUICK_FLAGS)
# Tracing makes millions of lasting objects, which the collector would look through again and again.
gc.set_threshold(200_000, 50, 50)
# Only profilers read the lines of Python in compiled code, and writing them there is slow.
jax.config.update("jax_traceback_in_locations_limit", 0)
jax.config.update("jax_include_full_tracebacks_in_locations", False)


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
