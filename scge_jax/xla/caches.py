"""Keep compiled code between processes, in the user's cache folder.

Code is filed under a digest of what XLA was given, so it serves any call that traces to the same
program. A call that runs only the package's own code is filed as well, and is then not even traced.
"""

import contextlib
import hashlib
import io
import json
import math
import os
import pickle
import sys
import time
import uuid
from functools import cache, cached_property, partial
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import jax
import jaxlib
import numpy as np
import platformdirs
from jax._src import config
from jax.experimental import serialize_executable
from jaxlib import xla_client

from scge_jax.errors import note
from scge_jax.late import importing_meanwhile

MOST_BYTES = 2**30
"""Past this, the entries that have gone unused for longest are removed."""

_DIGEST_BYTES = 32
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("jax", "jaxlib", "jaxopt", "numpy", "optax", "scipy", "tqdm")
_TRUSTED = {_PACKAGE.name, *_LIBRARIES, *sys.stdlib_module_names}
_TRACED = tuple(
    f"{_PACKAGE.name}.{name}." for name in ("analysis", "models", "blocks", "core", "solver")
)
_JITTED = type(jax.jit(abs))


class Code(NamedTuple):
    """A compiled program, from flat arguments to flat results."""

    run: Any
    outputs: Any
    """The structure of its results."""
    seconds: float
    """That it took to compile."""


def load_call(call: Any, arguments: int) -> Code | None:
    """Return the code that was kept for a call, if there is any."""
    if not (name := fingerprint(call)) or not (entry := read(name)):
        return None
    code, outline = json.loads(entry)
    return _load(code, arguments, jax.tree.structure(_filled(outline)))


def compiled(lowered: Any, options: dict[str, Any], outputs: Any, call: Any) -> Code:
    """Return the code for a traced program: that which was kept, or else new code that is kept."""
    text, started = lowered.as_text(), time.perf_counter()
    name = _name("code", text.encode(), repr(sorted(options.items())).encode())
    if not (code := _load(name, lowered.in_tree.num_leaves, outputs)):
        # JAX need not keep it too.
        with config.persistent_cache_min_compile_time_secs(math.inf), importing_meanwhile():
            code = Code(lowered.compile(options), outputs, time.perf_counter() - started)
        if "callback" in text:  # It calls back into this process, as jax.debug.print does.
            return code
        with contextlib.suppress(ValueError, NotImplementedError, jax.errors.JaxRuntimeError):
            head = json.dumps([code.seconds, "lapack_" in text]).encode()
            write(name, head + b"\n" + serialize_executable.serialize(code.run)[0])
    with contextlib.suppress(TypeError):
        if own := fingerprint(call):
            write(own, json.dumps([name, _outline(outputs)]).encode())
    return code


def _load(name: str, arguments: int, outputs: Any) -> Code | None:
    if not (entry := read(name)):
        return None
    head, _, serialized = entry.partition(b"\n")
    seconds, needs_lapack = json.loads(head)
    if needs_lapack:  # JAX links LAPACK when it first lowers a call to it.
        jax.jit(jax.lax.linalg.lu).lower(np.eye(2))
    trees = map(jax.tree.structure, (((0,) * arguments, {}), [0] * outputs.num_leaves))
    return Code(serialize_executable.deserialize_and_load(serialized, *trees), outputs, seconds)


def _outline(tree: Any) -> Any:
    """Describe a structure of lists, tuples and dicts in JSON. Any other raises `TypeError`."""
    if tree.node_data() is None:
        return 0
    (kind, keys), parts = tree.node_data(), list(map(_outline, tree.children()))
    if kind not in (list, tuple, dict, type(None)) and not hasattr(kind, "_make"):
        raise TypeError
    return [kind.__module__, kind.__name__, keys if kind is dict else None, parts]


def _filled(outline: Any) -> Any:
    if outline == 0:
        return 0
    module, name, keys, inner = outline
    parts = list(map(_filled, inner))
    if module != "builtins":
        return getattr(sys.modules[module], name)._make(parts)
    return {
        "list": parts,
        "tuple": tuple(parts),
        "dict": dict(zip(keys or (), parts, strict=False)),
    }.get(name)


class _KeyPickler(pickle.Pickler):
    """Writes a key as bytes, and refuses a class or a function that is not a trusted library's."""

    def reducer_override(self, value: Any) -> Any:
        """Look at each object that is not plain data, and leave the pickling to Python."""
        if _is_foreign(value):
            raise pickle.PicklingError
        return NotImplemented


def _is_foreign(value: Any) -> bool:
    module = getattr(value, "__module__", None) if callable(value) else None
    if isinstance(value, FunctionType):  # functools.wraps gives a function another's module.
        module = value.__globals__.get("__name__")
    if not isinstance(module, str) or module.startswith("namedtuple_"):
        return False
    return module.partition(".")[0] not in _TRUSTED


def _is_patched() -> bool:
    """Say whether other code has been put in the place of some of the models' own."""
    modules = [each for name, each in list(sys.modules.items()) if name.startswith(_TRACED)]
    by_identity = {id(each): each for module in modules for each in list(vars(module).values())}
    members = list(by_identity.values())
    members += [each for kind in members if isinstance(kind, type) for each in vars(kind).values()]
    members += [each.fget for each in members if isinstance(each, property)]
    members += [each.func for each in members if isinstance(each, (partial, cached_property))]
    members += [each.__func__ for each in members if isinstance(each, (staticmethod, classmethod))]
    members += [vars(each).get("__wrapped__") for each in members if type(each) is _JITTED]
    return any(_is_foreign(each) for each in members if isinstance(each, FunctionType))


def fingerprint(key: Any) -> str | None:
    """Digest a key with the package's source. It is None if other code may run too."""
    if key is None:
        return None
    pickler = _KeyPickler(written := io.BytesIO())
    pickler.fast = True  # Equal keys give equal bytes, whichever of their parts are one object.
    try:
        pickler.dump((key, config.enable_x64.value, config.default_matmul_precision.value))
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        return None
    return None if _is_patched() else _name("call", written.getvalue(), _SOURCE)


def source_digest() -> bytes:
    """Digest every source file of the package, and the versions of the libraries that it traces."""
    digest = hashlib.sha256(np.__version__.encode())
    for file in sorted(_PACKAGE.rglob("*.py")):
        digest.update(file.read_bytes())
    for folder in sys.path:  # Importing them to ask would take longer than a solve.
        for pattern in ("jaxopt-*", "optax-*"):
            digest.update(
                repr(sorted(file.name for file in Path(folder).glob(pattern))).encode().strip(b"[]")
            )
    return digest.digest()


_SOURCE = source_digest()


@cache
def _machine() -> bytes:
    """Code holds for one version of XLA, with its flags, on one kind of processor."""
    processor = xla_client.get_topology_for_devices(jax.devices()).fingerprint()
    versions = jax.__version__, jaxlib.__version__, sys.version
    return repr((processor, versions, os.environ.get("XLA_FLAGS", ""))).encode()


def _name(kind: str, *parts: bytes) -> str:
    return f"{kind}-{hashlib.sha256(b''.join((_machine(), *parts))).hexdigest()}"


def folder() -> Path | None:
    """Return JAX_COMPILATION_CACHE_DIR, or else the user's cache, if the folder can be made."""
    chosen = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    if chosen == "" or "://" in (chosen or ""):  # It may be a bucket.
        return None
    place = Path(chosen or platformdirs.user_cache_dir("scge-jax"))
    try:
        place.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        if chosen:
            note(f"compiled code cannot be kept in {place}: {error.strerror}.")
        return None
    return place


def read(name: str) -> bytes | None:
    """Return an entry, unless it is missing or damaged."""
    if (place := folder()) is None:
        return None
    try:
        stored = (place / name).read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(place / name)
    return entry if _with_digest(name, entry := stored[:-_DIGEST_BYTES]) == stored else None


def write(name: str, entry: bytes) -> None:
    """Keep an entry. A full or read-only disk costs only the time to compile it again."""
    if (place := folder()) is None:
        return
    draft = place / f"{name}-{uuid.uuid4().hex}"
    with contextlib.suppress(OSError):
        try:
            draft.write_bytes(_with_digest(name, entry))
            draft.replace(place / name)
        finally:
            draft.unlink(missing_ok=True)
        room = MOST_BYTES
        files = [
            (file.stat(), file) for file in place.glob("c[oa][dl][el]-" + "[0-9a-f]" * 64 + "*")
        ]
        for status, file in sorted(files, key=lambda pair: -pair[0].st_mtime):
            if (room := room - status.st_size) < 0:
                file.unlink()


def _with_digest(name: str, content: bytes) -> bytes:
    return content + hashlib.sha256(name.encode() + content).digest()
