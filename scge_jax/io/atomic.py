"""Writing that either completes or leaves what was there."""

import errno
import os
import shutil
import stat
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from scge_jax.errors import InputError, byte_size, listing, note

SCRATCH = ".scge-"
"""The start of the name of a folder with a draft. A process that is killed leaves one behind."""

_FILES: ContextVar[tuple[set[Path], set[Path]] | None] = ContextVar("files", default=None)
"""What a command has read, and what it is going to write."""

_SCRATCH_FOLDERS: set[Path] = set()
_LOCK = threading.Lock()
"""Held while a scratch folder is made or removed, and while a draft is moved into its place."""

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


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


@contextmanager
def scratch_folder(home: Path, mode: int = 0o777) -> Iterator[Path]:
    """Yield a new hidden folder in `home`, and remove it afterwards.

    What is made in it gets the group and the access rights that `home` passes on. With
    `tempfile.mkdtemp`, Windows would keep it from everybody but its owner.
    """
    scratch = home / f"{SCRATCH}{os.urandom(6).hex()}"
    try:
        with _LOCK:
            _SCRATCH_FOLDERS.add(scratch)
            scratch.mkdir(mode)
        yield scratch
    finally:
        with _LOCK:
            shutil.rmtree(scratch, ignore_errors=True)
            _SCRATCH_FOLDERS.discard(scratch)


def abandon_drafts() -> None:
    """Remove every draft, in a process that is about to end. No other write completes after it."""
    _LOCK.acquire()
    if os.name == "nt":
        os.closerange(3, 8192)  # Windows does not remove a file that is open.
    for scratch in _SCRATCH_FOLDERS:
        with suppress(OSError):  # Under another name, no thread can add files to it.
            scratch = scratch.rename(f"{scratch}-abandoned")
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path at which to make a file or a folder, and move that onto `target` at the end."""
    with _drafting(target) as (draft, final):
        yield draft
        moves, older = {final: draft}, []
        if draft.is_dir() and final.is_dir():
            moves = {final / file.name: file for file in draft.iterdir()}
            endings = {file.suffix for file in moves}
            older = [f.name for f in final.iterdir() if f.suffix in endings and f not in moves]
        _spare(moves)
        for place, new in moves.items():
            if place.exists():
                _require_replaceable(place, target if place == final else target / place.name)
                _copy_permissions(place, new)
        with _LOCK:
            final.parent.mkdir(parents=True, exist_ok=True)
            for place, new in moves.items():
                os.replace(new, place)
    if older := sorted(name for name in older if not name.startswith(SCRATCH)):
        note(f"{final} also holds files that are not from this run: {listing(older)}.")


def require_empty(folder: Path, fault: str = "is not empty") -> None:
    """Refuse a place that holds anything besides the drafts of a process that was killed."""
    with _explaining(folder):
        if folder.exists() and not (
            folder.is_dir() and all(file.name.startswith(SCRATCH) for file in folder.iterdir())
        ):
            raise InputError(f"{folder} already exists and {fault}. Choose a new folder.")


def require_writable(target: Path) -> None:
    """Refuse a file or a folder that cannot be written, by trying a draft. It leaves no trace."""
    with _drafting(target) as (draft, _):
        draft.write_bytes(b"\0")


def require_space(target: Path, size: float, remedy: str) -> None:
    """Refuse to write so many bytes to a disk that has less room."""
    with _explaining(target):
        free = shutil.disk_usage(_nearest(Path(os.path.realpath(target)))).free
    # Some network drives report no free space at all. `require_writable` finds a disk that is full.
    if 0 < free < size:
        raise InputError(
            f"{target} needs at least {byte_size(size)}, but its disk has {byte_size(free)} free. "
            + remedy
        )


@contextmanager
def _drafting(target: Path) -> Iterator[tuple[Path, Path]]:
    """Yield the path of a draft, and the target's real path.

    The draft lies in the folder that will hold the new files, or the nearest that exists. So it is
    on the same disk, and missing folders are made only for a draft that is complete.
    """
    with _explaining(target):
        final = Path(os.path.realpath(target))
        home = _nearest(final)
        if home == final and not final.is_dir():
            _require_replaceable(final, target)
            home = final.parent
        if not home.is_dir():
            raise InputError(f"{target} cannot be written: {home} is a file. Choose another place.")
        with scratch_folder(home) as scratch:
            draft = scratch / (final.name if home == final else final.relative_to(home))
            draft.parent.mkdir(parents=True, exist_ok=True)
            yield draft, final


def _nearest(path: Path) -> Path:
    """Return the path itself if it exists, or else the nearest of its parents that does."""
    return next(filter(os.path.lexists, (path, *path.parents)), path.parent)


def _require_replaceable(file: Path, name: Path) -> None:
    """Renaming would also replace a device, or a file that its owner has made read-only."""
    with _explaining(name):
        if not stat.S_ISREG(file.stat().st_mode):
            raise InputError(f"{name} is not an ordinary file. Choose another name.")
        os.close(os.open(file, os.O_WRONLY))


def _copy_permissions(old: Path, new: Path) -> None:
    """Give a file the group, owner, mode and access list of the one it replaces, where allowed."""
    with suppress(OSError, AttributeError):  # Windows has no chown.
        os.chown(new, -1, old.stat().st_gid)  # A member of the group may do this much.
        os.chown(new, old.stat().st_uid, -1)
    with suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)


@contextmanager
def _explaining(target: Path) -> Iterator[None]:
    """Turn the system's refusal to write into one line with a remedy."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else " ".join(str(error).split())
        remedy = "Choose another place."
        if error.errno in NO_ROOM:
            remedy = "Free some space, or choose another place."
        elif isinstance(error, PermissionError):
            remedy = (
                "Check that neither it nor its folder is read-only, and that no other program has "
                "it open, or choose another place."
            )
        raise InputError(f"{target} cannot be written: {reason}. {remedy}") from None
