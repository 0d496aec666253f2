"""Keep code between runs: all that XLA compiles, and for `solve` the traced program as well."""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import Any

import jax
import platformdirs
from jax._src import compilation_cache
from jax._src.lru_cache import LRUCache

import scge_jax
from scge_jax.analysis.equilibrium import (
    Equilibrium,
    accepted,
    equilibrium_of,
    unpacked,
    whole_solve,
)
from scge_jax.core.model import Model
from scge_jax.errors import InputError, note
from scge_jax.io.atomic import replacing
from scge_jax.xla import kernel

_DIGEST_BYTES = 32


class _CheckedCache(LRUCache):
    """JAX's cache of compiled code, with a digest after each entry.

    JAX writes an entry in place and never writes over one, so one that was cut short would be
    compiled anew in every run, and one under another's name would be run.
    """

    def get(self, key: str) -> bytes | None:
        """Return an entry, or remove it if it is damaged, so that it is written again."""
        with contextlib.suppress(OSError):
            if (stored := super().get(key)) is None:
                return None
            if (entry := _verified(key, stored)) is not None:
                return entry
        path = Path(self.path, f"{key}-cache")
        try:
            path.unlink(missing_ok=True)
        except OSError:
            note(f"the compiled code in {path} is damaged or unreadable. Delete it to save time.")
        return None

    def put(self, key: str, value: bytes) -> None:
        """Store an entry. A full or read-only disk costs only the time to compile it again."""
        with contextlib.suppress(OSError):
            super().put(key, _with_digest(key, value))


def keep_compiled_code() -> None:
    """Keep compiled code in JAX_COMPILATION_CACHE_DIR, or else in the user's cache."""
    chosen = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    folder = platformdirs.user_cache_dir("scge-jax") if chosen is None else chosen
    if folder and "://" not in folder:
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            if chosen:
                note(f"compiled code cannot be kept in {folder}: {error.strerror}.")
            folder = ""
    jax.config.update("jax_compilation_cache_dir", folder or None)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    if compilation_cache.LRUCache is not _CheckedCache:
        compilation_cache.LRUCache = _CheckedCache  # type: ignore[misc]
        compilation_cache.reset_cache()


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
            draft.write_bytes(_with_digest(path.name, program))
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
        return _verified(path.name, path.read_bytes())
    except OSError:
        return None


def _with_digest(name: str, content: bytes) -> bytes:
    """The digest covers the name too. It comes last, where JAX's own reader passes over it."""
    return content + hashlib.sha256(name.encode() + content).digest()


def _verified(name: str, stored: bytes) -> bytes | None:
    content = stored[:-_DIGEST_BYTES]
    return content if _with_digest(name, content) == stored else None


def _fingerprint(model: Model) -> str:
    """Digest all that the program depends on: the code, and the model but for its numbers."""
    shapes = [leaf if leaf is None else (leaf.shape, leaf.dtype) for leaf in model._leaves]
    frame = model.kind, dict(model.labels.sets), model._frame.settings, shapes
    digest = hashlib.sha256(repr((jax.__version__, jax.default_backend(), frame)).encode())
    for package in ("solver", "models", "analysis", "cli"):
        for file in sorted(Path(scge_jax.__file__).with_name(package).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()
