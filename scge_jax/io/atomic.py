"""Writing that either completes or leaves what was there."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scge_jax.errors import InputError

SCRATCH = ".scge-"
"""The start of the name of a folder with a draft. A process that is killed leaves one behind."""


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
                for file in draft.iterdir():
                    os.replace(file, final / file.name)
            else:
                os.replace(draft, final)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror or error}. Close it if it is open in "
            "another program, or choose another place."
        ) from None
