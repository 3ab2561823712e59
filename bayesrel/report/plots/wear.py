"""Wear: each asset's readings with their forecast, and the residuals of a fit."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesrel.data.degradationdata import DegradationData
from bayesrel.display import number
from bayesrel.errors import DataError, unknown
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.degradation import FittedWear, WearFit
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import as_lifetime
from bayesrel.lifetime.degradation.simulation import future_wear
from bayesrel.models.degradation.check import WearCheck
from bayesrel.report.plots.drawing import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    axes,
    band,
    legend,
    plain_ticks,
    require,
    text,
    with_unit,
)

MAX_PATHS, MAX_FORECASTS = 100, 4
STEPS = 40


def paths(
    source: DegradationData | FittedWear | Comparison, assets: Any = None, *, ax: Axes | None = None
) -> Axes:
    """Plot each asset's readings and the threshold; with a fit, also forecasts with their 90% bands.

    Parameters
    ----------
    source : DegradationData, or a fit or comparison of them
    assets : str or list, optional
        Those to forecast. By default four, from the first that should fail to the last.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> wear = br.DegradationData([1, 1, 2, 2], [10, 20, 10, 20], [4, 7, 3, 6], threshold=10, quantity="Wear")
    >>> br.plot.paths(wear).get_ylabel()
    'Wear'
    """
    data, ax = getattr(source, "data", source), axes(ax)
    if not isinstance(data, DegradationData):
        raise DataError(f"This plot is of DegradationData or a fit to them, not of {type(data).__name__}.")
    process = None if source is data else require(as_lifetime(source), FittedWear, "source", "br.fit")
    chosen = _chosen(data, process, assets)
    others = np.setdiff1d(np.arange(data.n_assets), chosen)
    for i, asset in enumerate(others[:: -(-others.size // MAX_PATHS) or 1]):
        label = None if i else "others" if chosen else "readings"
        ax.plot(
            *_readings(data, asset),
            color=GREY,
            linewidth=0.7,
            marker=".",
            markersize=2,
            alpha=0.7,
            label=label,
        )
    end = data.age.max()
    for asset, colour in zip(chosen, cycle(COLOURS)):
        ax.plot(*_readings(data, asset), color=colour, marker=".", label=text(data.assets[asset], 14))
        if process is not None and not data.failed[asset]:
            end = max(end, _forecast(ax, process, asset, colour))
    ax.axhline(
        data.threshold, color=INK, linestyle="--", linewidth=1, label=f"threshold {number(data.threshold)}"
    )
    low, high = min(data.level.min(), data.threshold), max(data.level.max(), data.threshold)
    ax.set(xlim=(0, 1.02 * end or None), ylim=(low - 0.08 * (high - low), high + 0.08 * (high - low)))
    ax.set(xlabel=with_unit("Age", data.unit), ylabel=text(data.quantity or "Level"))
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis)
    legend(ax)
    return ax


def _readings(data: DegradationData, asset: int) -> tuple[Array, Array]:
    return data.age[data.index == asset], data.level[data.index == asset]


def _chosen(data: DegradationData, process: FittedWear | None, assets: Any) -> list[int]:
    places = {str(name): i for i, name in enumerate(data.assets)}
    if assets is None:
        table = None if process is None else process.assets()
        order = [] if table is None else (table["age"] + table["remaining"]).sort_values().index
        assets = [
            order[i]
            for i in np.unique(
                np.linspace(0, len(order) - 1, min(len(order), MAX_FORECASTS)).round().astype(int)
            )
        ]
    names = [str(name) for name in np.atleast_1d(np.array(assets, dtype=object))]
    for name in (name for name in names if name not in places):
        raise unknown("asset", name, places)
    return [places[name] for name in names]


def _forecast(ax: Axes, process: FittedWear, asset: int, colour: str) -> float:
    """Draw an asset's further wear, and return the age at which the forecast ends."""
    curves, data = process.from_last_reading(asset), process.data
    median, late = process.provenance.outlooks()[data.assets[asset]].quantiles([0.5, 0.95])
    times = np.linspace(0, min(1.05 * late, 2 * median, 20 * data.age.max()), STEPS)
    low, middle, high = np.quantile(
        curves.level_of(future_wear(curves, times, read=False)), [0.05, 0.5, 0.95], axis=0
    )
    ages = curves.age[0, 0] + times
    ax.plot(ages, middle, color=colour, linestyle=":", linewidth=1.2)
    band(ax, ages, low, high, colour, None)
    return float(ages[-1])


def residuals(fit: WearFit, *, ax: Axes | None = None) -> Axes:
    """Plot each reading less its asset's own fitted path. A bend that the assets share is a misfit.

    Parameters
    ----------
    fit : Fit
        Of wear readings.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> wear = br.DegradationData([1] * 3 + [2] * 3, [1, 2, 3] * 2, [2, 4.2, 6, 3, 5.8, 9], threshold=10)
    >>> br.plot.residuals(br.fit(wear, "linear", engine="quadrature", seed=1)).get_ylabel()
    'Residual'
    """
    check = require(fit, WearFit, "fit", "br.fit on wear readings").check()
    assert isinstance(check, WearCheck)
    table, ax = check.residuals, axes(ax)
    for _, own in list(table.groupby("asset"))[:MAX_PATHS]:
        ax.plot(own["age"], own["residual"], color=GREY, linewidth=0.6, marker=".", markersize=2, alpha=0.7)
    classes = table.groupby((table["age"].rank(method="dense", pct=True) * 12 - 1e-9).astype(int)).mean()
    ax.plot(classes["age"], classes["residual"], color=BLUE, linewidth=2, label="mean")
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set(xlabel=with_unit("Age", fit.data.unit), ylabel="Residual")
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis)
    legend(ax)
    return ax
