"""Probability paper: axes on which a law is a straight line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit, logit

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import unknown
from bayesrel.inference.comparison import Comparison
from bayesrel.laws.maths import Array
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.report.plots.curves import POINTS, last_age, unit_of
from bayesrel.report.plots.drawing import (
    axes,
    band,
    legend,
    log_paper,
    percent_ticks,
    plain_ticks,
    text,
    with_unit,
)
from bayesrel.report.plots.paper_notes import annotate
from bayesrel.report.plots.series import Series, evenly, series_of

# On these papers every law of the family is straight, whatever its parameters.
STANDARD = {
    "weibull": {"shape": 1.0, "scale": 1.0},
    "lognormal": {"mu": 0.0, "sigma": 1.0},
    "loglogistic": {"shape": 1.0, "scale": 1.0},
}
LOG_ODDS = np.linspace(-30, 30, 1201)
# In order of preference, since a crowded axis has no room for all.
TICKS = (
    0.5,
    0.1,
    0.9,
    0.01,
    0.99,
    *(10.0**-k for k in range(3, 10)),
    0.999,
    0.9999,
    0.05,
    0.2,
    0.3,
    0.7,
    0.8,
)
SMALL_TICKS = (0.95, 0.98, *(m * 10.0**-k for k in range(2, 8) for m in (2, 5)))


def probability(
    life: Lifetime | Comparison,
    data: LifeData | None = None,
    *,
    paper: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the fraction failed on probability paper, with its 90% band and the data.

    A failure is plotted halfway up its Kaplan-Meier step, and a class at its upper end. One set of data also
    gets its counts, the parameters, and the line of maximum likelihood.

    Parameters
    ----------
    life, data, ax
        As for `survival`.
    paper : {"weibull", "lognormal", "loglogistic"}, optional
        By default the family's own paper, on which the law at the posterior medians is straight. An
        average, a mixture or a system goes on Weibull paper.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> br.plot.probability(fit).get_ylabel()
    'Fraction failed (alpha paper)'
    """
    every = series_of(life, data)
    law, ax = _law(every[0].life, paper), axes(ax)
    points = [_points(series) for series in every]
    ages = _ages(every, points)
    forward, back = _scale(law)
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(forward, back))
    reach = [_draw(ax, series, ages, *own) for series, own in zip(every, points, strict=True)]
    low, high = _limits(np.concatenate([y for _, y in points]), *np.max(reach, axis=0))
    ax.set(xlim=ages[[0, -1]], ylim=(low, high), yticks=_ticks(forward, low, high))
    ax.set(xlabel=with_unit("Age", unit_of(every)), ylabel=f"Fraction failed ({text(law.family.name)} paper)")
    if len(every) == 1:
        annotate(ax, every[0], law.family, ages, getattr(life, "fits", {}))
    plain_ticks(ax.xaxis, 7 if ages[-1] > 7 * ages[0] else 5)
    log_paper(ax)
    percent_ticks(ax.yaxis)
    legend(ax)
    return ax


def _law(life: Lifetime, paper: str | None) -> FamilyCurves:
    """Return the one law whose quantiles rule the paper."""
    if paper is None and isinstance(life.curves, FamilyCurves):
        return life.curves.plug_in()
    if (name := "weibull" if paper is None else paper) not in STANDARD:
        raise unknown("paper", paper, STANDARD)
    return FamilyCurves(find_family(name), STANDARD[name])


def _scale(law: FamilyCurves) -> tuple[Any, Any]:
    """Return the map from a fraction to the logarithm of its quantile, and back."""
    ages = np.clip(law.inverse_cumulative_hazard(np.logaddexp(0, LOG_ODDS))[0], 1e-300, 1e300)
    # The tilt keeps the map invertible where a law has an end.
    heights = np.maximum.accumulate(np.log(ages)) + 1e-9 * LOG_ODDS
    return (
        lambda p: np.interp(logit(np.clip(p, 0, 1)), LOG_ODDS, heights),
        lambda height: expit(np.interp(height, heights, LOG_ODDS)),
    )


def _points(series: Series) -> tuple[Array, Array]:
    steps = series.steps
    left = np.where(
        steps["lower"] == steps["upper"], (steps["before"] + steps["survival"]) / 2, steps["survival"]
    )
    on_paper = (left > 1e-9) & (left < 1)
    ages, failed = steps["upper"].to_numpy()[on_paper], 1 - left[on_paper]
    shown = evenly(logit(failed))
    return ages[shown], failed[shown]


def _ages(every: list[Series], points: list[tuple[Array, Array]]) -> Array:
    bulk = np.concatenate([series.ages_at([0.01, 0.99]) for series in every] + [x for x, _ in points])
    if bulk.min() < bulk.max() < 2 * bulk.min():  # lives so alike that the usual margins would dwarf them
        margin = (bulk.max() / bulk.min()) ** 0.1
        return np.geomspace(bulk.min() / margin, bulk.max() * margin, POINTS)
    last = max(*map(last_age, every), *(1.1 * x.max(initial=0) for x, _ in points))
    firsts = [x[0] / 1.5 if x.size else s.ages_at([0.01])[0] for s, (x, _) in zip(every, points, strict=True)]
    unfailed = [s.data.age_span[1] / 10 for s in every if s.data and not s.data.n_failures]
    return np.geomspace(max(min(*firsts, *unfailed, last / 2), last * 1e-12), last, POINTS)


def _draw(ax: Axes, series: Series, ages: Array, x: Array, y: Array) -> tuple[float, float]:
    """Draw one series, and return the highest fractions that its curve and its band reach."""
    low, middle, high = -np.expm1(-series.spread(Lifetime.cumulative_hazard, ages))
    ax.plot(ages, middle, color=series.colour, label=series.label(series.curve_label))
    if series.life.curves.size > 1:
        band(ax, ages, low, high, series.colour, series.label("90% band"))
    if x.size or series.name:
        size = 4.5 if x.size < 60 else 2.5
        ax.plot(
            x, y, series.marker, color=series.ink, markersize=size, label=series.name or series.data_label
        )
    if (running := series.running).size:
        style: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "label": series.label("suspensions"),
        }
        ax.plot(
            running, np.full(running.size, 0.025), "|", color=series.ink, markersize=9, alpha=0.6, **style
        )
    return middle[-1], high[-1]


def _limits(fractions: Array, middle: float, reach: float) -> tuple[float, float]:
    high = max(np.clip(reach, 1e-6, 0.99), expit(logit(fractions.max(initial=0)) + 0.3))
    return float(min(0.01, high / 100, max(middle / 5, 1e-7), fractions.min(initial=1) / 1.5)), float(high)


def _ticks(forward: Any, low: float, high: float) -> list[float]:
    room, kept = (forward(high) - forward(low)) / 20, list[float]()
    for fraction in (*TICKS, *SMALL_TICKS):
        if low <= fraction <= high and all(abs(forward(fraction) - forward(other)) > room for other in kept):
            kept.append(fraction)
    return sorted(kept)
