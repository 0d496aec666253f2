"""Writing that either completes or leaves what was there."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from scge_jax.errors import InputError, listing, note

SCRATCH = ".scge-"
"""The start of the name of a folder with a draft. A process that is killed leaves one behind."""

_FILES: ContextVar[tuple[set[Path], set[Path]] | None] = ContextVar("files", default=None)
"""What a command has read, and what it is going to write."""


@contextmanager
def sparing_inputs(targets: Iterable[Path]) -> Iterator[None]:
    """Refuse, within this, to write over a file that was read, or to read one of the targets."""
    token = _FILES.set((set(), {Path(os.path.realpath(target)) for target in targets}))
    try:
        yield
    finally:
        _FILES.reset(token)


def mark_as_read(path: Path) -> None:
    """Tell `sparing_inputs` of a file."""
    if files := _FILES.get():
        files[0].add(path.resolve())
        _spare(files[1])


def _spare(targets: Iterable[Path]) -> None:
    for target in filter(os.path.isfile, targets):
        if any(map(target.samefile, filter(os.path.isfile, (_FILES.get() or [()])[0]))):
            raise InputError(f"{target} is an input of this command. Write to another place.")


def _merge(draft: Path, folder: Path) -> None:
    """Move a draft's files into a folder, and name the like files that stay from before."""
    names = {file.name for file in draft.iterdir()}
    _spare(folder / name for name in names)
    endings = {Path(name).suffix for name in names}
    older = sorted(f.name for f in folder.iterdir() if f.suffix in endings and f.name not in names)
    for name in names:
        os.replace(draft / name, folder / name)
    if older:
        note(f"{folder} also holds files that are not from this run: {listing(older)}.")


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path at which to make a file or a folder, and move that onto `target` at the end."""
    try:
        final = target.resolve()
        final.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=SCRATCH, dir=final.parent))
        try:
            draft = scratch / final.name
            yield draft
            if draft.is_dir() and final.is_dir():
                _merge(draft, final)
            else:
                _spare([final])
                os.replace(draft, final)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror or error}. Close it if it is open in "
            "another program, or choose another place."
        ) from None
