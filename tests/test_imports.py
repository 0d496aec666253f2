"""The direction of imports, as docs/design.md draws it. Imports inside functions count too."""

import ast
import functools
from collections.abc import Iterator
from pathlib import Path

import pytest

import scge_jax
from scge_jax import blocks

ROOT = Path(__file__).parents[1]
LAYERS = (
    *("__main__", "cli", "__init__", "report", "io", "transport", "analysis", "accounts"),
    *("models", "blocks", "core", "solver", "xla", "errors", "late", "activity"),
)
"""Each may import those after it. `__init__` stands for the public names."""
FOLDERS = ("tests", "benchmarks", "experiments", "scge_jax")
JAX_INTERNALS = (
    *("jax._src", "jax.core", "jax.experimental", "jax.export", "jax.extend", "jax.interpreters"),
    *("jax.jit", "jaxlib"),
)


def names_in(source: str) -> Iterator[str]:
    """Yield the full name of all that is imported, or reached through an imported module."""
    nodes, modules = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            modules |= {alias.asname or alias.name: alias.name for alias in node.names}
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "Imports are absolute."
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in modules:
            yield f"{modules[node.value.id]}.{node.attr}"


@functools.cache
def imports(folder: str) -> list[tuple[str, str]]:
    """Return the pairs of a file and a name that it imports."""
    return [
        (file.relative_to(ROOT).as_posix(), name)
        for file in sorted((ROOT / folder).rglob("*.py"))
        for name in sorted(set(names_in(file.read_text(encoding="utf-8"))))
    ]


def under(name: str, *packages: str) -> bool:
    return f"{name}.".startswith(tuple(f"{package}." for package in packages))


def layer(file: str) -> str:
    return file.split("/")[1].removesuffix(".py")


def test_late_imports_and_attributes_are_seen():
    source = "import jax as j\ndef f():\n    from scge_jax import io\n    j.extend.core"
    assert set(names_in(source)) == {"jax", "scge_jax.io", "jax.extend"}


def test_imports_point_down_the_layers():
    upward = []
    for file, name in imports("scge_jax"):
        if under(name, "scge_jax") and name != "scge_jax.__version__":
            target = [*name.split("."), ""][1]
            if LAYERS.index(target if target in LAYERS else "__init__") < LAYERS.index(layer(file)):
                upward.append((file, name))
    assert upward == []


def test_only_xla_compiles_or_uses_the_parts_of_jax_that_change_with_its_version():
    files = {file for file, name in imports("scge_jax") if under(name, *JAX_INTERNALS)}
    assert {file for file in files if layer(file) != "xla"} == set()


def test_one_module_of_the_solver_imports_jaxopt():
    files = {file for file, name in imports("scge_jax") if under(name, "jaxopt")}
    assert [layer(file) for file in files] == ["solver"]


@pytest.mark.parametrize("folder", FOLDERS[1:])
def test_tests_benchmarks_experiments_and_the_package_import_in_that_order(folder):
    above = FOLDERS[: FOLDERS.index(folder)]
    assert [pair for pair in imports(folder) if under(pair[1], *above)] == []


def test_experiments_use_only_the_public_names():
    public = {"scge_jax", "scge_jax.blocks", *(f"scge_jax.{name}" for name in scge_jax.__all__)}
    public |= {f"scge_jax.blocks.{name}" for name in blocks.__all__}
    used = {pair for pair in imports("experiments") if under(pair[1], "scge_jax")}
    assert {pair for pair in used if pair[1] not in public} == set()
