"""A history of repairs: its events, their mean cumulative function, and the growth of reliability."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesrel.data.gaps import FAILURE, PREVENTIVE
from bayesrel.data.repairdata import RepairData
from bayesrel.errors import DataError
from bayesrel.inference.comparison import Comparison
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Averaged, Lifetime
from bayesrel.lifetime.intervals import quantiles
from bayesrel.lifetime.repairs.expected import ExpectedFailures
from bayesrel.lifetime.repairs.process import RepairProcess, require_process
from bayesrel.report.plots.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    axes,
    band,
    legend,
    plain_ticks,
    text,
    with_unit,
)

MAX_ASSETS, NAMED_ASSETS = 150, 25
MAX_MARKS = 1500  # beyond this, they are drawn as one image
DRAWS = 1000
CLASSES, MIN_IN_CLASS = 10, 5  # of age, and failures in each


def _records(source: RepairData | Lifetime | Comparison) -> RepairData:
    data = getattr(source, "data", source)
    if not isinstance(data, RepairData):
        raise DataError(f"This plot is of RepairData or a fit to them, not of {type(data).__name__}.")
    return data


def _process(source: RepairData | Lifetime | Comparison) -> RepairProcess:
    return require_process(source.average() if isinstance(source, Averaged) else source)


def _finish(ax: Axes, unit: str | None, label: str, data: RepairData | None) -> Axes:
    age = "Age" if data is None or data.ages_are_known else "Time since the records began"
    ax.set(xlabel=with_unit(age, unit), ylabel=label)
    plain_ticks(ax.xaxis)
    legend(ax)
    return ax


def timeline(data: RepairData | Lifetime | Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot each asset's failures and preventive work, on a line that spans the ages at which it was watched.

    Parameters
    ----------
    data : RepairData, or a fit to them
        Of a large fleet, the 150 assets with the most failures are shown.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> log = br.RepairData(["A", "A", "B"], [400, 1000, 900], ["failure", "end", "end"])
    >>> [label.get_text() for label in br.plot.timeline(log).get_yticklabels()]
    ['A', 'B']
    """
    data, ax = _records(data), axes(ax)
    failures = np.bincount(data.index[data.code == FAILURE], minlength=data.n_assets)
    shown = np.argsort(-failures, kind="stable")[:MAX_ASSETS]
    row = np.full(data.n_assets, -1)
    row[shown] = np.arange(shown.size)
    size = float(np.clip(130 / shown.size, 2, 6))
    ax.hlines(
        row[shown], data.starts[shown], data.ends[shown], color="#bbbbbb", linewidth=size / 4, label="watched"
    )
    for code, label, marker, colour in (
        (FAILURE, "failure", "x", RED),
        (PREVENTIVE, "preventive", "o", GREEN),
    ):
        if (events := np.flatnonzero((data.code == code) & (row[data.index] >= 0))).size:
            crowded = np.bincount(data.index[events]).max() > 60
            look: dict[str, Any] = {
                "color": colour,
                "markersize": size,
                "rasterized": events.size > MAX_MARKS,
            }
            look |= (
                {"marker": "|", "markeredgewidth": 0.3} if crowded and code == FAILURE else {"marker": marker}
            )
            ax.plot(data.age[events], row[data.index[events]], linestyle="none", label=label, **look)
    named = shown if shown.size <= NAMED_ASSETS else shown[:0]
    ax.set_yticks(
        row[named], [text(data.assets[i], 16) for i in named], fontsize=8 if len(named) > 12 else None
    )
    ax.set(ylim=(shown.size - 0.3, -0.7), xlim=(0, None))
    ax.grid(False, axis="y")
    which = "Assets" if shown.size == data.n_assets else f"{shown.size} of {data.n_assets:,} assets"
    return _finish(ax, data.unit, f"{which}, most failures first" if shown.size > 1 else "Asset", data)


def _steps(ax: Axes, data: RepairData, quantity: str) -> None:
    """Draw Nelson's estimate from the youngest age watched to the oldest."""
    table = data.mean_cumulative(quantity=quantity)
    first, last = data.age_span
    ages = np.concatenate([[first], table.index, [last]])
    mean, low, high = (
        np.pad(np.append(0, table[name]), (0, 1), "edge") for name in ("mean", "lower", "upper")
    )
    ax.step(ages, mean, where="post", color=INK, linewidth=1.2, label="records")
    ax.fill_between(ages, low, high, step="post", color=GREY, alpha=0.2, linewidth=0, label="90% band")
    ax.set(xlim=(0, last or None), ylim=(0, None))


def mean_cumulative(source: RepairData | Lifetime | Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot the mean number of failures of an asset by each age, with its 90% band.

    Parameters
    ----------
    source : RepairData, RepairProcess or Comparison
        With a fit, the records are shown beside what it expects of the same assets and overhauls.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> br.plot.mean_cumulative(br.known("power_law", shape=2, scale=100)).get_ylabel()
    'Mean cumulative failures of an asset'
    """
    ax, label = axes(ax), "Mean cumulative failures of an asset"
    if isinstance(source, RepairData):
        _steps(ax, source, "failures")
    elif (data := getattr(process := _process(source), "data", None)) is None:
        ages = _ages(process)
        _draws(ax, ages, ExpectedFailures(process.curves.thinned(DRAWS))(ages), "new, and only repaired")  # type: ignore[arg-type]
        ax.set(xlim=(0, ages[-1]), ylim=(0, None))
        return _finish(ax, process.unit, label, None)
    else:
        fitted = process.fitted_mean_cumulative()  # type: ignore[attr-defined]
        ax.plot(fitted.index, fitted, color=BLUE, linewidth=1.8, label="fitted")
        _steps(ax, data, "failures")
    plain_ticks(ax.yaxis)
    return _finish(ax, _records(source).unit, label, _records(source))


def cumulative_cost(data: RepairData | Lifetime | Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot the mean recorded cost of an asset by each age, with its 90% band.

    Parameters
    ----------
    data : RepairData, or a fit to them
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> log = br.RepairData([1, 1, 1], [40, 70, 100], ["failure", "failure", "end"], cost=[5, 8, 0])
    >>> br.plot.cumulative_cost(log).get_ylabel()
    'Mean cumulative cost of an asset'
    """
    data, ax = _records(data), axes(ax)
    _steps(ax, data, "cost")
    plain_ticks(ax.yaxis)
    return _finish(ax, data.unit, "Mean cumulative cost of an asset", data)


def _ages(process: RepairProcess) -> Array:
    curves = process.typical_curves
    return np.linspace(0, curves.reach or 4 * np.median(curves.scale), 81)


def _draws(ax: Axes, ages: Array, values: Array, label: str) -> None:
    median, low, high = quantiles(values, [0.5, 0.05, 0.95])
    ax.plot(ages, median, color=BLUE, label=label)
    if len(values) > 1:
        band(ax, ages, low, high, BLUE, "90% band")


def _observed_mtbf(data: RepairData) -> pd.DataFrame:
    """Return the time watched over the failures, in classes of the age since new or an overhaul."""
    gaps = data.gaps()
    origin = gaps.begin[gaps.last_marked(np.roll(gaps.closing == PREVENTIVE, 1))]
    entry, end = gaps.entry - origin, gaps.end - origin
    ages = end[gaps.failed]
    classes = int(np.clip(ages.size // MIN_IN_CLASS, 1, CLASSES))
    edges = np.unique([entry.min(), *np.quantile(ages, np.arange(1, classes) / classes), end.max()])
    watched = np.diff([np.sum(np.clip(edge, entry, end) - entry) for edge in edges])
    counts = np.histogram(ages, edges)[0]
    table = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "mtbf": watched / np.maximum(counts, 1)})
    return table[counts > 0]


def reliability_growth(process: Lifetime | Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot the MTBF of an asset against its age since new or an overhaul, with its 90% band.

    Beside a fit go the records: the time watched over the failures, in classes of age.

    Parameters
    ----------
    process : RepairProcess or Comparison
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> br.plot.reliability_growth(br.known("power_law", shape=0.6, scale=10, unit="h")).get_ylabel()
    'MTBF (h)'
    """
    process, ax = _process(process), axes(ax)
    ages, data = _ages(process), getattr(process, "data", None)
    # Each rate is over a tenth of the axis, which evens out the noise of simulated counts.
    counts = ExpectedFailures(process.typical_curves.thinned(DRAWS))(ages)  # type: ignore[arg-type]
    mtbf = ages[8] / np.maximum(counts[:, 8:] - counts[:, :-8], 1e-12)
    _draws(ax, ages[4:-4], mtbf, "fitted" if data else "process")
    top = 2.2 * np.median(mtbf)
    if data is not None:
        seen = _observed_mtbf(data)
        ax.hlines(seen["mtbf"], seen["from"], seen["to"], color=INK, linewidth=1.5, label="records")
        top = max(top, 1.15 * seen["mtbf"].max())
    ax.set(xlim=(0, ages[-1]), ylim=(0, top))
    plain_ticks(ax.yaxis)
    _finish(ax, process.unit, with_unit("MTBF", process.unit), data)
    if data is not None and data.n_preventive:
        ax.set_xlabel(with_unit("Time since new or preventive work", process.unit))
    return ax
