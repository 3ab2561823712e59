"""Plots, pages and notebooks."""

import lazy_loader

# `plot` imports Matplotlib, so it waits until it is asked for.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["plot"])
