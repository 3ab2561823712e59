"""A fit against its data: repeats of the study, and the P-P plot."""

import numpy as np
from matplotlib.axes import Axes

from bayesrel.data.lifedata import LifeData
from bayesrel.data.nonparametric import empirical_survival
from bayesrel.display import number
from bayesrel.errors import DataError, unknown
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.result import Fit
from bayesrel.lifetime.base import Lifetime
from bayesrel.models.check import Check
from bayesrel.models.draws import thinned
from bayesrel.models.life.base import LifeModel
from bayesrel.report.plots.drawing import (
    BLUE,
    GREY,
    INK,
    axes,
    legend,
    percent_ticks,
    plain_ticks,
    require,
    tick,
    with_unit,
)
from bayesrel.report.plots.series import Series, evenly, series_of

KINDS = ("classes", "survival")
CURVES = 60  # of repeats


def predictive_check(fit: Fit, kind: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the data against repeats of the study under the posterior.

    With ten failures or more it shows the failures in each class of age, against their 90% range. With
    fewer, or with ``kind="survival"``, it lays the data's Kaplan-Meier curve over those of the repeats.

    Parameters
    ----------
    fit : Fit
    kind : {"classes", "survival"}, optional
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> br.plot.predictive_check(fit).get_yticklabels()[0].get_text()
    '0 to 75'
    """
    check = require(fit, Fit, "fit", "br.fit").check()
    if not isinstance(check, Check):
        raise DataError(f"The check of this fit is shown by br.plot.{check.plot}.")
    if kind not in (None, *KINDS):
        raise unknown("kind", kind, KINDS)
    is_small = fit.data.n_failures < 10 or len(check.table) < 2
    if kind == "survival" or (kind is None and is_small):
        return _survival_curves(fit, axes(ax))
    return _classes(fit, check, axes(ax))


def _classes(fit: Fit, check: Check, ax: Axes) -> Axes:
    table, rows = check.table, np.arange(len(check.table))
    ax.barh(
        rows,
        table["upper"] - table["lower"],
        0.5,
        table["lower"],
        color=BLUE,
        alpha=0.25,
        label="90% of repeats",
    )
    ax.plot(table["expected"], rows, "|", color=BLUE, markersize=12, markeredgewidth=2, label="expected")
    ax.plot(table["observed"], rows, "o", color=INK, markersize=5, clip_on=False, label="observed")
    ends = [(tick(float(number(a))), b) for a, b in zip(table["from"], table["to"], strict=True)]
    ax.set_yticks(rows, [f"over {a}" if np.isinf(b) else f"{a} to {tick(float(number(b)))}" for a, b in ends])
    sampled = f" among {check.units:,} of the units" if check.units < fit.data.n_units else ""
    ax.set(xlabel=f"Failures{sampled}", ylabel=with_unit("Age", fit.data.unit), ylim=(rows.size - 0.4, -0.6))
    ax.set_xlim(0, 1.08 * max(table[["observed", "expected", "upper"]].max(axis=None), 1))
    plain_ticks(ax.xaxis)
    legend(ax)
    return ax


def _survival_curves(fit: Fit, ax: Axes) -> Axes:
    rng = np.random.default_rng(fit.seed)
    assert isinstance(fit.model, LifeModel)
    observed, *repeats = fit.model.with_repeats(thinned(fit.posterior.draws, CURVES), rng)
    lowest = [_staircase(ax, each, color=BLUE, alpha=0.25, linewidth=0.8) for each in repeats]
    ax.lines[-1].set_label(f"{len(repeats)} repeats of the study")
    own = _staircase(ax, observed, color=INK, linewidth=2, label="data")
    # Field data may show one failure in a thousand, which a full axis would hide.
    fall = max(1 - min(own, np.quantile(lowest, 0.05)), 1 / observed.n_units)
    end = min(1.3 * observed.age_span[1], max(each.age_span[1] for each in (observed, *repeats)))
    ax.set(xlim=(0, 1.02 * end), ylim=(max(1 - 1.1 * fall, -0.02), 1 + 0.03 * fall))
    ax.set(xlabel=with_unit("Age", fit.data.unit), ylabel="Share surviving")
    plain_ticks(ax.xaxis)
    percent_ticks(ax.yaxis)
    legend(ax)
    return ax


def _staircase(ax: Axes, data: LifeData, **style: object) -> float:
    """Draw the empirical survival curve, falling evenly across each class, and return its last level."""
    ends, levels = np.zeros((0, 2)), np.ones(1)
    if data.n_failures:
        steps = empirical_survival(data)
        ends, levels = steps[["lower", "upper"]].to_numpy(), np.append(1, steps["survival"])
    first, last = data.age_span
    ax.plot([first, *ends.ravel(), last], np.repeat(levels, 2), **style)  # type: ignore[arg-type]
    return float(levels[-1])


def pp(life: Lifetime | Comparison, data: LifeData | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the P-P plot: the share failed by each failure's age, in the data against under the distribution.

    A good fit lies along the diagonal. The data's share is the middle of each step of the Kaplan-Meier
    estimate, which is (i - 1/2) / n in a complete sample, or for classes its value at their ends. The bars
    are 90% intervals of the distribution's share. The parameters are those of `survival`.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("pressure-vessels"), "tsl", engine="quadrature", seed=1)
    >>> br.plot.pp(fit).get_ylabel()
    'Failed, in the data'
    """
    every = [series for series in series_of(life, data) if len(series.steps)]
    if not every:
        raise DataError("A P-P plot needs failures. Give data that have some.")
    ax = axes(ax)
    top = 1.05 * max(_pp_points(ax, series) for series in every)
    ax.axline((0, 0), slope=1, color=GREY, linewidth=1, zorder=1)
    ax.set(
        xlim=(0, top), ylim=(0, top), xlabel="Failed, under the distribution", ylabel="Failed, in the data"
    )
    percent_ticks(ax.xaxis)
    percent_ticks(ax.yaxis)
    legend(ax)
    return ax


def _pp_points(ax: Axes, series: Series) -> float:
    """Draw one series, and return its largest share."""
    steps = series.steps.iloc[evenly(-series.steps["survival"].to_numpy())]
    is_exact = steps["lower"] == steps["upper"]
    seen = 1 - np.where(is_exact, (steps["before"] + steps["survival"]) / 2, steps["survival"])
    high, middle, low = 1 - series.spread(Lifetime.reliability, steps["upper"].to_numpy())
    if series.life.curves.size > 1:
        ax.hlines(seen, low, high, color=series.colour, alpha=0.3, label=series.label("90% interval") or "")
    ax.plot(middle, seen, series.marker, color=series.colour, markersize=4, label=series.curve_label)
    return float(max(seen.max(), high.max()))
