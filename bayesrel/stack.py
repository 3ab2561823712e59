"""The one place that knows how PyMC 5 with ArviZ 0.23 differs from PyMC 6 with ArviZ 1."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesrel import caches
from bayesrel.deferred import xr


def versions() -> dict[str, str]:
    """Return the versions of the libraries on which a result depends."""
    names = ("bayesrel", "pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "xarray")
    return {name: version(name) for name in names}


def arviz() -> ModuleType:
    """Import ArviZ without the notice with which 0.23 advertises version 1."""
    caches.redirect_unwritable()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
        import arviz

    return arviz


@contextmanager
def without_blas_notice() -> Iterator[None]:
    """Hide PyMC 5's notice that its C back end has no BLAS; nutpie compiles with numba instead."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS", UserWarning)
        yield


def _has_datatree() -> bool:
    return not version("arviz").startswith("0.")


def inference_data(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> Any:
    """Return the groups in the container that the installed ArviZ takes.

    The `attrs` go on each group too, since a group is often passed on alone.
    """
    attrs = dict(attrs or {})
    groups = {name: group.assign_attrs(attrs) for name, group in groups.items()}
    if _has_datatree():
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})
    return arviz().InferenceData(attrs=attrs, **groups)


def group(idata: Any, name: str) -> xr.Dataset | None:
    """Return a group of an InferenceData or DataTree, or None if it has none."""
    found = getattr(idata, name, None)
    return found.to_dataset() if isinstance(found, xr.DataTree) else found


def chain_statistics(draws: NDArray[Any]) -> tuple[float, float, float, float]:
    """Return the worst R-hat, bulk ESS, tail ESS and relative MCSE of (chain, draw, parameter) draws."""
    from arviz_stats.base import array_stats

    axes = {"chain_axis": 0, "draw_axis": 1}
    r_hat = array_stats.rhat(draws, **axes).max() if len(draws) > 1 else np.nan
    bulk = array_stats.ess(draws, method="bulk", **axes).min()
    tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes).min()
    mcse = array_stats.ess(draws, method="mean", **axes).min() ** -0.5
    return float(r_hat), float(bulk), float(tail), float(mcse)


def draw_chains(kind: str, draws: NDArray[Any], ax: Any, colours: Sequence[str]) -> None:
    """Draw ArviZ's "trace" or "rank" plot of one parameter's (chain, draw) draws on Matplotlib axes."""
    coords = {"chain": np.arange(len(draws)), "draw": np.arange(draws.shape[1])}
    posterior = xr.Dataset({"x": (("chain", "draw"), draws)}, coords)
    draw = _draw_on_collection if _has_datatree() else _draw_on_axes
    with warnings.catch_warnings():
        # Two notices that xarray and Matplotlib give to ArviZ, on which a user cannot act.
        warnings.filterwarnings(
            "ignore", "Dataset.to_array is deprecated|Passing a dict or None as alias_mapping"
        )
        draw(kind, posterior, ax, [colours[i % len(colours)] for i in range(len(draws))])


_THIN = {"linewidth": 0.5, "alpha": 0.7}


def _draw_on_collection(kind: str, posterior: xr.Dataset, ax: Any, colours: list[str]) -> None:
    az, data = arviz(), inference_data({"posterior": posterior})
    places = xr.DataTree(xr.Dataset({"figure": np.array(ax.figure, object), "plot": np.array(ax, object)}))
    canvas = az.PlotCollection(
        posterior, places, aes={"color": ["chain"]}, backend="matplotlib", color=colours
    )
    if kind == "trace":
        az.plot_trace(data, plot_collection=canvas, visuals={"trace": _THIN, "title": False})
    else:
        az.plot_rank(data, plot_collection=canvas, visuals={"title": False})


def _draw_on_axes(kind: str, posterior: xr.Dataset, ax: Any, colours: list[str]) -> None:
    az, data = arviz(), inference_data({"posterior": posterior})
    if kind == "trace":
        # It always draws a density too, which goes on axes that nobody sees.
        pair = np.array([[type(ax.figure.figure)().add_subplot(), ax]])
        style = {"compact": False, "chain_prop": {"color": colours}, "trace_kwargs": _THIN}
        az.plot_trace(data, axes=pair, backend="matplotlib", show=False, **style)
    else:
        az.plot_rank(data, ax=ax, colors=colours, backend="matplotlib", show=False)
        ax.tick_params(labelsize="medium")
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize("medium")
