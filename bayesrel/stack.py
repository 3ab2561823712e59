"""The one place that knows how PyMC 5 with ArviZ 0.23 differs from PyMC 6 with ArviZ 1."""

import warnings
from collections.abc import Mapping
from importlib.metadata import version
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray


def versions() -> dict[str, str]:
    """Return the versions of the libraries on which a result depends."""
    names = ("bayesrel", "pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "xarray")
    return {name: version(name) for name in names}


def arviz() -> ModuleType:
    """Import ArviZ without the notice with which 0.23 advertises version 1."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
        import arviz

    return arviz


def _has_datatree() -> bool:
    return not version("arviz").startswith("0.")


def inference_data(groups: Mapping[str, xr.Dataset]) -> Any:
    """Return the groups in the container that the installed ArviZ takes."""
    return xr.DataTree.from_dict(dict(groups)) if _has_datatree() else arviz().InferenceData(**groups)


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


def leave_out_weights(log_likelihood: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return Pareto-smoothed log-weights that undo each row of (rows, draws), and each Pareto k."""
    from arviz_stats.base import array_stats

    return array_stats.psislw(log_likelihood, axis=-1)
