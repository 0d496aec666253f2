"""Libraries that take long to import, and are imported when one of their names is first used.

`lazy_loader.load` would put a stand-in into `sys.modules`, where others take it for the library.
"""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any


class _Late:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self._module), name)


if TYPE_CHECKING:
    import pandas as pandas
    import xarray as xarray
else:
    pandas, xarray = _Late("pandas"), _Late("xarray")

_expected = threading.Event()


def expect_xarray() -> None:
    """Say that the answer will be labelled, so that xarray can be imported while XLA works."""
    _expected.set()


@contextmanager
def importing_meanwhile() -> Iterator[None]:
    """Use the wait for work that needs no interpreter, and that itself imports nothing."""
    if "xarray" in sys.modules or not _expected.is_set():
        yield
        return

    def first_array() -> None:
        with suppress(Exception):  # The real use meets the same fault, and reports it.
            xarray.DataArray([0.0])

    (thread := threading.Thread(target=first_array)).start()
    try:
        yield
    finally:
        thread.join()
