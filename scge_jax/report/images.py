"""Charts as image files."""

import functools
import os
import re
import subprocess
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from scge_jax.errors import InputError, byte_size, printable, require_modules, unknown
from scge_jax.io.atomic import require_writable

if TYPE_CHECKING:
    from scge_jax.report.parts import Figure, Spec

_ENDINGS = (".png", ".svg", ".pdf")
_BLANK = {"mark": "point"}


def check_image(path: Path) -> None:
    """Refuse an image that cannot be written, before any work is done for it."""
    if path.suffix.casefold() not in _ENDINGS:
        raise InputError(f"{path}: {unknown('file ending', path.suffix, _ENDINGS)}")
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Choose another name.")
    _check_drawing(path)


def check_page(path: Path) -> None:
    """Refuse a report that cannot be written, before any work is done for it."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name a file, such as report.html.")
    if path.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .html.")
    _check_drawing(path, "jinja2")


def check_folder(path: Path) -> None:
    """Refuse a folder that cannot take charts, before any work is done for it."""
    if os.path.isfile(path):
        raise InputError(f"{path} is a file. Name a folder for the charts.")
    _check_drawing(path)


def _check_drawing(path: Path, *modules: str) -> None:
    require_writable(path)
    require_modules("charts need", "plot", "altair", "vl_convert", *modules)
    if sys.platform == "linux":
        _start_under_address_limit()


@functools.cache
def _start_under_address_limit() -> None:
    """Under `ulimit -v`, start the chart renderer before the work, or refuse to draw.

    Its JavaScript engine reserves far more address space than it uses, and aborts the process if
    it cannot. So it is tried first in another process, which reserves as much as this one holds.
    """
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return
    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    trial = (
        "import mmap, resource, vl_convert; resource.setrlimit(resource.RLIMIT_CORE, (0, 0));"
        f"held = mmap.mmap(-1, {held}, mmap.MAP_PRIVATE, prot=0);"
        f"vl_convert.vegalite_to_svg({_BLANK}, allowed_base_urls=[])"
    )
    if subprocess.run([sys.executable, "-P", "-c", trial], capture_output=True).returncode:
        raise InputError(
            f"charts cannot be drawn with virtual memory limited to {byte_size(limit)} (ulimit -v)."
            " The renderer reserves about 64 GiB of addresses, though it uses little memory. Raise "
            "the limit to 70 GiB or more, or write the results without a report or charts."
        )
    rendered(_BLANK, ".svg")


def titled(figure: "Figure", numeraires: Sequence[str]) -> "Spec":
    """Return a report's chart with its title, caption and numeraire, to stand alone."""
    caption = " ".join([figure.caption, *(f"Numeraire: {name}." for name in numeraires)]).strip()
    title, caption = printable(figure.title), printable(caption)
    heading: Spec = {"text": textwrap.wrap(title, 50), "subtitle": textwrap.wrap(caption, 72)}
    heading |= {"anchor": "start", "frame": "bounds", "offset": 12}
    return figure.spec | {"title": heading, "padding": 8}


def rendered(spec: "Spec", ending: str) -> bytes:
    """Draw a Vega-Lite chart, in the format of a file's `ending`."""
    import vl_convert

    if ending.casefold() == ".png":
        return vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[])
    if ending.casefold() == ".pdf":
        return vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[])
    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()


def inline_svg(figure: "Figure", name: str) -> str:
    """Return a chart as markup for a page, on which its ids must differ from every other's."""
    root = ElementTree.fromstring(rendered(figure.spec, ".svg"))
    ids = {old: f"{name}-{n}" for n, e in enumerate(root.iter()) if (old := e.get("id"))}
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        for key, value in list(element.attrib.items()):
            if key == "id":
                element.set(key, ids[value])
            elif value.startswith("url(#"):
                element.set(key, f"url(#{ids[value[5:-1]]})")
            elif re.match("class$|role$|pointer-events$|aria-", key) or value == "translate(0,0)":
                del element.attrib[key]
            else:
                element.set(key, re.sub(r"(\.\d{3})\d+", r"\1", value))
    root.attrib |= {"id": f"chart-{name}", "role": "img", "aria-label": printable(figure.title)}
    return ElementTree.tostring(root, encoding="unicode")
