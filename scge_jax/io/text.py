"""Text files as people save them: in any common encoding, and TOML with a format version."""

import codecs
import hashlib
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from scge_jax.errors import InputError, byte_size, located, unknown
from scge_jax.io.atomic import mark_as_read

FORMAT = 1
"""The version of every file that this release writes."""

MOST_BYTES = 2**30

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE = "\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e"
_JAPANESE_WORD = re.compile(f"(?<![A-Za-z{_JAPANESE}])[{_JAPANESE}]+(?![A-Za-z{_JAPANESE}])")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[ƒ†‡ˆ‰˜¤¦¨¬¯¸]")

CHECKSUMS: ContextVar[dict[Path, str] | None] = ContextVar("checksums", default=None)
"""While this holds a dict, `existing` puts the SHA-256 of each file in it."""


class Unsettled(InputError):
    """A file reads in several ways, and a key of a TOML file can say which is meant."""

    def __init__(self, fault: str, remedy: str = "") -> None:
        super().__init__(f"{fault} {remedy}".rstrip())
        self.fault = fault
        """The message for a file that no TOML file goes with."""


@contextmanager
def without_toml() -> Iterator[None]:
    """Keep advice about a TOML file out of the errors of a table that stands alone."""
    try:
        yield
    except Unsettled as error:
        raise InputError(error.fault) from None


def existing(path: Path) -> Path:
    """Return a readable file's path. Letter case is forgiven, as it is on Windows."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not path.is_file():
            beside = [file for file in path.parent.glob("*") if file.is_file()]
            same = [file for file in beside if file.name.casefold() == path.name.casefold()]
            if len(same) != 1:
                names = [file.name for file in beside]
                folder = "" if path.parent == Path() else f"{path.parent}: "
                raise InputError(f"{folder}{unknown('file', path.name, names)}")
            path = same[0]
        with path.open("rb") as stream:
            size, checksums = path.stat().st_size, CHECKSUMS.get()
            if checksums is not None and size <= MOST_BYTES:
                checksums[path] = hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if size > MOST_BYTES:
        raise InputError(
            f"{path} takes {byte_size(size)}; the limit is {byte_size(MOST_BYTES)}. Leave out "
            "the rows that are 0, or pass arrays from Python."
        )
    mark_as_read(path)
    return path


def read_text(path: Path, encoding: str | None = None) -> str:
    """Decode Unicode, else `encoding`, else Shift-JIS or Windows-1252 if the text shows which."""
    data = path.read_bytes()
    marked = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not marked and b"\0" in data[:2]:
        marked = ["utf-16-le" if data[0] else "utf-16-be"]
    for name in marked or ["utf-8", *([encoding] if encoding else [])]:
        if (text := _decoded(data, name)) is not None:
            return text.lstrip("\ufeff").rstrip("\x1a")
    if not marked and b"\0" in data:
        raise InputError(f"{path} holds NUL bytes, so it is not plain text. Save it again as CSV.")
    if not marked and not encoding:
        japanese = _decoded(data, "cp932") or ""
        # Accented Latin letters can pass for kanji, but then they stand inside Latin words.
        in_words = sum(map(len, _JAPANESE_WORD.findall(japanese)))
        if 2 * in_words > len(re.findall(r"[^\x00-\x7f]", japanese)):
            return japanese
        western = _decoded(data, "cp1252")
        if western is not None and not _NOT_WESTERN.search(western):
            return western
    raise Unsettled(
        f"{path}: the text's encoding is not {encoding or 'one that can be told for sure'}. Save "
        "the file as UTF-8.",
        'Or put a line such as encoding = "gbk" at the top of the model, scenario or layout file.',
    )


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        text = data.decode(encoding)
    except UnicodeError:
        return None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}. Try cp932, cp1252 or gbk.") from None
    return None if "\0" in text else text


def read_toml(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """Read a TOML file of a known format version, with only these keys at its top."""
    text = read_text(path)
    with located(path):
        try:
            document = lower_keys(tomllib.loads(re.sub(r"\r\n?", "\n", text)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"this is not valid TOML: {error}. Put text in straight quotes, write numbers "
                "with a decimal point, and write paths with /."
            ) from None
        for key in document:
            if key not in ("format", *keys):
                raise InputError(unknown("key", key, ("format", *keys)))
        version = document.pop("format", None)
        if isinstance(version, int) and version > FORMAT:
            raise InputError(
                f"this is format {version}, and this release reads up to format {FORMAT}. "
                "Upgrade scge-jax."
            )
        if version != FORMAT or isinstance(version, bool):
            raise InputError(f"the first line must be format = {FORMAT}, without quotes.")
    return document


def lower_keys(table: Any) -> dict[str, Any]:
    """Return a TOML table with its keys in lower case."""
    if not isinstance(table, dict):
        raise InputError(f"expected lines of the form key = value, not {table!r:.40}.")
    lowered = {key.casefold(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("a key is given twice, in different letter case. Keep one.")
    return lowered


def as_number(key: str, value: Any) -> float:
    """Return a TOML value that has to be one number."""
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 10**308:
        raise InputError(f"{key} must be one finite number, without quotes, not {value!r:.40}.")
    return float(value)


def as_text(key: str, value: Any) -> str:
    """Return a TOML value that has to be text."""
    if not isinstance(value, str):
        raise InputError(f"{key} must be text in quotes, not {value!r:.40}.")
    return value


def as_path(key: str, value: Any) -> str:
    """Return a TOML value that has to name a file, with either kind of slash."""
    return as_text(key, value).replace("\\", "/")
