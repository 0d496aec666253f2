"""Packed files, and the libraries that read other formats for us."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from scge_jax.errors import InputError


def is_gzipped(path: Path) -> bool:
    """Say whether a file's name ends in .gz."""
    return path.suffix.casefold() == ".gz"


def library(module: str, extra: str, path: Path) -> ModuleType:
    """Import a library that an extra brings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: reading this needs the extra '{extra}', which is under the GPL. Run "
            f'pip install ".[{extra}]" in the project\'s folder.'
        ) from None


@contextmanager
def parsing(path: Path, what: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into an input error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(
            f"{path} cannot be read as {what} ({cause:.200}). Use the publisher's file unchanged. "
            'If it is another kind of table, say so in a layout file, as in kind = "wide".'
        ) from None
