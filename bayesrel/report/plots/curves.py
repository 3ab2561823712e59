"""Survival, density and hazard, against what the data alone say."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesrel.data.lifedata import LifeData
from bayesrel.decisions.objective import per_time
from bayesrel.inference.comparison import Comparison
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.intervals import quantiles
from bayesrel.report.plots.drawing import (
    GREY,
    axes,
    band,
    legend,
    percent_ticks,
    plain_ticks,
    text,
    with_unit,
)
from bayesrel.report.plots.series import Series, evenly, series_of

POINTS = 200
MAX_CLASSES = 20


def survival(life: Lifetime | Comparison, data: LifeData | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot reliability against age, with its 90% band and the Kaplan-Meier or Turnbull estimate.

    Parameters
    ----------
    life : Lifetime or Comparison
        A comparison stands for its average. A fit with conditions shows each set of them, up to six;
        beyond that, all units are carried to the middle set.
    data : LifeData, optional
        By default the data that `life` was fitted to.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> br.plot.survival(fit).get_xlabel()
    'Age (min)'
    """
    every, ax = series_of(life, data), axes(ax)
    lowest = 1.0
    for series in every:
        ages = np.linspace(0, last_age(series), POINTS)
        lowest = min(
            lowest, _curve(ax, series, Lifetime.reliability, ages)[0].min(), *series.steps["survival"][-1:]
        )
        _staircase(ax, series)
    # Field data may show one failure in a thousand, which a full axis would hide.
    bottom, margin = (0, 0.02) if lowest < 0.5 else (lowest, max(0.05 * (1 - lowest), 1e-6))
    ax.set(ylim=(max(bottom - margin, 0), 1 + margin), ylabel="Reliability")
    percent_ticks(ax.yaxis)
    return _finish(ax, every)


def density(life: Lifetime | Comparison, data: LifeData | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the density of life, with its 90% band, over a histogram that allows for censoring.

    The parameters are those of `survival`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.plot.density(br.known("gamma", shape=3, scale=50, unit="h")).get_ylabel()
    'Density (per h)'
    """
    return _rate(series_of(life, data), axes(ax), "Density", Lifetime.density, np.asarray)


def hazard(life: Lifetime | Comparison, data: LifeData | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the failure rate, with its 90% band, over the rate seen in each class of age.

    The parameters are those of `survival`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.plot.hazard(br.known("gamma", shape=3, scale=50, unit="h")).get_ylabel()
    'Hazard (per h)'
    """
    return _rate(series_of(life, data), axes(ax), "Hazard", Lifetime.hazard, np.log)


def _rate(every: list[Series], ax: Axes, name: str, method: Any, level: Callable[[Array], Array]) -> Axes:
    """Plot a rate that is minus the slope of `level` of the survival."""
    tops = [0.0]
    for series in every:
        ages = np.linspace(0, last_age(series), POINTS)[1:]
        _, middle, high = _curve(ax, series, method, ages)
        # A rate can be infinite at age 0 and where life ends; neither may flatten the rest.
        seen = (ages <= series.ages_at([0.99])[0]) & np.isfinite(middle)
        seen[: min(POINTS // 40, np.count_nonzero(seen) // 2)] = False
        peak = middle[seen].max(initial=0)
        most = 2.5 * peak if len(series.steps) else 1000 * peak  # with no failures, the band is the result
        tops.append(min(high[seen].max(initial=0), most))
        if len(series.steps):
            tops.append(_histogram(ax, series, level, ages[-1]))
    ax.set(ylim=(0, 1.08 * max(tops) or None), ylabel=f"{name} ({text(per_time(unit_of(every)))})")
    plain_ticks(ax.yaxis)
    return _finish(ax, every)


def unit_of(every: list[Series]) -> str | None:
    return every[0].life.unit or (every[0].data.unit if every[0].data else None)


def last_age(series: Series) -> float:
    """Return the age to plot to: past the data, but not far into a thin tail or a guess."""
    ages = series.ages_at([1e-6, 0.001, 0.01, 0.1, 0.5, 0.9, 0.99])
    if series.data is None and series.life.curves.size > 1 and np.isfinite(ages[-2]):
        # With no data to go by, the axis must hold the band, and not the median's thin tail.
        late = quantiles(series.sample.quantile(0.9).values.ravel(), 0.9)
        return 1.1 * float(np.clip(late, ages[-2], 10 * ages[-2]))
    if series.data is None:
        return 1.1 * float(ages[np.isfinite(ages)].max(initial=0)) or 1.0
    oldest = series.data.age_span[1]
    most = max([2 * ages[-1], *(1.05 * series.steps["upper"][:1])])
    return float(min(max(1.05 * oldest, min(ages[-1], 1.5 * oldest)), most))


def _curve(ax: Axes, series: Series, method: Any, ages: Array) -> Array:
    low, middle, high = spread = series.spread(method, ages)
    ax.plot(ages, middle, color=series.colour, label=series.curve_label)
    if series.life.curves.size > 1:
        ceiling = 100 * spread[np.isfinite(spread)].max(initial=0)  # an infinite edge would leave a gap
        band(ax, ages, low, np.minimum(high, ceiling), series.colour, series.label("90% band"))
    return spread


def _staircase(ax: Axes, series: Series) -> None:
    if series.data is None:
        return
    steps = series.steps.iloc[evenly(-series.steps["survival"].to_numpy())]
    upper, levels = steps["upper"].to_numpy(), np.append(series.start[1], steps["survival"])
    style: dict[str, Any] = {"color": series.ink, "label": series.label(series.data_label)}
    if (steps["lower"] < steps["upper"]).any():
        # Inside a class the data do not say where the curve falls, so only its end is marked.
        ax.plot(upper, levels[1:], series.marker, markersize=5 if upper.size < 50 else 2, **style)
    else:
        ages = [series.start[0], *upper, series.data.age_span[1]]
        ax.step(ages, [*levels, levels[-1]], where="post", linewidth=1, **style)
    if (running := series.running).size:
        at = levels[np.searchsorted(upper, running, side="right")]
        ax.plot(
            running, at, "|", color=series.ink, markersize=9, alpha=0.6, label=series.label("suspensions")
        )


def _edges(series: Series, end: float) -> Array:
    assert series.data is not None
    steps = series.steps
    if len(steps) <= MAX_CLASSES and (steps["upper"] - steps["lower"]).min() >= end / 50:
        return np.unique(steps[["lower", "upper"]])
    classes = int(np.clip(np.sqrt(series.data.n_failures) + 1, 1, MAX_CLASSES))
    return np.linspace(series.start[0], min(series.data.age_span[1], end), classes + 1)


def _histogram(ax: Axes, series: Series, level: Callable[[Array], Array], end: float) -> float:
    """Draw the data's mean rate in each class, and return the highest."""
    steps, edges = series.steps, _edges(series, end)
    lower = np.minimum(steps["lower"], np.nextafter(steps["upper"], 0))
    corners = np.column_stack([lower, steps["upper"]]).ravel()
    left = np.interp(edges, corners, steps[["before", "survival"]].to_numpy().ravel())
    with limits_allowed():
        rates = -np.diff(level(left)) / np.diff(edges)
    # No hazard can be told for the class in which the last unit fails.
    rates = rates[np.isfinite(rates)]
    if rates.size:
        look: Any = (
            {"color": series.colour}
            if series.name
            else {"fill": True, "fc": "#dddddd", "ec": GREY, "lw": 0.8}
        )
        ax.stairs(rates, edges[: rates.size + 1], zorder=0.8, label=series.label(series.data_label), **look)
    return float(rates.max(initial=0))


def _finish(ax: Axes, every: list[Series]) -> Axes:
    ax.set(xlim=(0, max(map(last_age, every))), xlabel=with_unit("Age", unit_of(every)))
    plain_ticks(ax.xaxis)
    legend(ax)
    return ax
