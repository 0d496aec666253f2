"""Keep code between runs: all that XLA compiles, and for `solve` the traced program as well."""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import Any

import jax
import platformdirs

import scge_jax
from scge_jax.analysis import kernel
from scge_jax.analysis.equilibrium import (
    Equilibrium,
    accepted,
    equilibrium_of,
    unpacked,
    whole_solve,
)
from scge_jax.errors import InputError
from scge_jax.io.atomic import replacing
from scge_jax.models.base import Model

_DIGEST_BYTES = 32


def keep_compiled_code() -> None:
    """Keep compiled code in JAX_COMPILATION_CACHE_DIR, or else in the user's cache."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = platformdirs.user_cache_dir("scge-jax", ensure_exists=True)
        except OSError:
            return
        if not os.access(folder, os.W_OK):
            return
        jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def solve(model: Model) -> Equilibrium:
    """Solve a built-in kind of model. One of a shape that was seen before is not traced again."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    if not folder or "://" in folder:  # JAX also takes the address of a bucket.
        return scge_jax.solve(model)

    leaves, tree = jax.tree.flatten(model)

    def flat(*leaves: Any) -> Any:
        found, report = whole_solve(jax.tree.unflatten(tree, leaves))
        return report, found.results, found.converged, found.residual, found._unknowns

    path = Path(folder, f"solve-{_fingerprint(model)}.program")
    if not (program := _read(path)):
        program = bytes(jax.export.export(jax.jit(flat))(*leaves).serialize())
        with contextlib.suppress(InputError), replacing(path) as draft:
            draft.write_bytes(hashlib.sha256(program).digest() + program)
    call = jax.export.deserialize(bytearray(program)).call
    options = kernel.OPTIONS if kernel.suits(model) else None
    try:
        report, *found = jax.jit(call, compiler_options=options)(*leaves)
    except jax.errors.JaxRuntimeError:
        return scge_jax.solve(model)
    return accepted(model, equilibrium_of(model, *found), unpacked(report))


def _read(path: Path) -> bytes | None:
    """Return a stored program, unless it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, program = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return program if hashlib.sha256(program).digest() == digest else None


def _fingerprint(model: Model) -> str:
    """Digest all that the program depends on: the code, and the model but for its numbers."""
    shapes = [leaf if leaf is None else (leaf.shape, leaf.dtype) for leaf in model._leaves]
    frame = model.kind, dict(model.labels.sets), model._frame.settings, shapes
    digest = hashlib.sha256(repr((jax.__version__, jax.default_backend(), frame)).encode())
    for package in ("solver", "models", "analysis", "cli"):
        for file in sorted(Path(scge_jax.__file__).with_name(package).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()
