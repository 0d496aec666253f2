"""Charts as image files."""

import importlib.util
from pathlib import Path
from typing import Any

from scge_jax.errors import InputError, unknown
from scge_jax.io.atomic import replacing

_ENDINGS = (".png", ".svg", ".pdf")


def require_extra(*modules: str) -> None:
    """Refuse to draw without the libraries for it."""
    if not all(map(importlib.util.find_spec, modules)):
        raise InputError('charts need an extra. In the project\'s folder: pip install ".[plot]"')


def check_image(path: Path) -> None:
    """Refuse an image that cannot be written, before any work is done for it."""
    if path.suffix.casefold() not in _ENDINGS:
        raise InputError(f"{path}: {unknown('file ending', path.suffix, _ENDINGS)}")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Choose another name.")
    require_extra("altair", "vl_convert")


def check_page(path: Path) -> None:
    """Refuse a report that cannot be written, before any work is done for it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as report.html.")
    if path.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .html.")
    _check_parents(path)
    require_extra("altair", "vl_convert", "jinja2")


def check_folder(path: Path) -> None:
    """Refuse a folder that cannot take charts, before any work is done for it."""
    if path.is_file():
        raise InputError(f"{path} is a file. Name a folder for the charts.")
    _check_parents(path)
    require_extra("altair", "vl_convert")


def _check_parents(path: Path) -> None:
    for parent in filter(Path.is_file, path.parents):
        raise InputError(f"{path} cannot be written: {parent} is a file. Choose another place.")


def write_image(chart: Any, path: Path) -> None:
    """Write an Altair chart, in the format that the file's ending names."""
    check_image(path)
    with replacing(path) as draft:
        chart.save(draft, format=path.suffix[1:].casefold(), scale_factor=2)
