"""Libraries that are slow to import and that the usual command never needs. Each loads on first use."""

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
else:
    xr = _Deferred("xarray")

__all__ = ["xr"]
