"""Modules that load on first use: xarray, which is slow to import, and the views, which lie above results."""

import importlib
from typing import TYPE_CHECKING, Any


class _Deferred:
    """Stands for a module. Unlike a lazy module it stays out of sys.modules, where others would load it."""

    def __init__(self, name: str) -> None:
        self.module_name = name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # doctest and pickle probe for these
            raise AttributeError(name)
        return getattr(importlib.import_module(self.module_name), name)


if TYPE_CHECKING:
    import xarray as xr

    from bayesrel.report import showing
else:
    xr = _Deferred("xarray")
    showing = _Deferred("bayesrel.report.showing")

__all__ = ["showing", "xr"]
