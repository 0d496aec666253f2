"""Libraries that take long to import, and are imported when one of their names is first used.

`lazy_loader.load` would put a stand-in into `sys.modules`, where others take it for the library.
"""

import importlib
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
