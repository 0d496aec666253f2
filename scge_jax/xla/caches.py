"""Keep code between runs: all that XLA compiles, and the traces of some programs as well."""

import contextlib
import hashlib
import io
import os
import pickle
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import jax
import platformdirs
from jax._src import compilation_cache
from jax._src.lru_cache import LRUCache

from scge_jax.errors import note

_DIGEST_BYTES = 32
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("jax", "jaxlib", "jaxopt", "numpy")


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
            if _with_digest(key, entry := stored[:-_DIGEST_BYTES]) == stored:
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


def stored_leaves(
    function: Callable[..., Any], arguments: Any, key: Any, options: dict[str, Any]
) -> list[Any] | None:
    """Return the arrays of a call, which is traced only if no run has stored it under `key`.

    It is None if there is no folder for it, or if the key refers to a user's own code.
    """
    folder = jax.config.values["jax_compilation_cache_dir"]
    if not folder or "://" in folder or not (name := fingerprint(key)):  # It may be a bucket.
        return None
    leaves, tree = jax.tree.flatten(arguments)
    cache = _CheckedCache(folder, max_size=-1)
    if not (entry := cache.get(name)):
        flat = jax.jit(lambda *given: jax.tree.leaves(function(*jax.tree.unflatten(tree, given))))
        cache.put(name, entry := bytes(jax.export.export(flat)(*leaves).serialize()))
    return jax.jit(jax.export.deserialize(bytearray(entry)).call, compiler_options=options)(*leaves)


class _KeyPickler(pickle.Pickler):
    """Refuses a class or a function whose code the fingerprint does not cover."""

    def reducer_override(self, value: Any) -> Any:
        """Look at each object that is not plain data, and leave the pickling to Python."""
        library = str(getattr(value, "__module__", None)).partition(".")[0]
        if callable(value) and library not in (_PACKAGE.name, "builtins", *_LIBRARIES):
            raise pickle.PicklingError
        return NotImplemented


def fingerprint(key: Any) -> str | None:
    """Digest a key, the package's source and its libraries' versions. None if it needs more."""
    pickler = _KeyPickler(written := io.BytesIO())
    pickler.fast = True  # Equal keys give equal bytes, whichever of their parts are one object.
    try:
        pickler.dump((key, jax.default_backend(), list(map(metadata.version, _LIBRARIES))))
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        return None
    digest = hashlib.sha256(written.getvalue())
    for file in sorted(_PACKAGE.rglob("*.py")):
        digest.update(file.read_bytes())
    return f"traced-{digest.hexdigest()}"


def _with_digest(name: str, content: bytes) -> bytes:
    """The digest covers the name too. It comes last, where JAX's own reader passes over it."""
    return content + hashlib.sha256(name.encode() + content).digest()
