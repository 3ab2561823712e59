"""How well things do: a fit against its data, families against each other, methods in a study."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayesrel.display import number, percent
from bayesrel.errors import DataError, unknown
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.predictive_scores import CLOSE
from bayesrel.inference.result import Fit
from bayesrel.report.plots.drawing import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    MARKERS,
    axes,
    legend,
    percent_ticks,
    plain_ticks,
    require,
    text,
    tick,
    with_unit,
)
from bayesrel.studies.presentation import require_study

# The label of each figure of a study, and the value that a sound method would give.
FIGURES = {
    "excess_cost": ("Mean cost above the true optimum", 0.0),
    "excess_cost_99": ("99th percentile of excess cost", 0.0),
    "bound_coverage": ("Coverage of the 95% bound on B10", 0.95),
    "coverage": ("Coverage of the 90% interval of {}", 0.90),
    "bias": ("Relative bias of {}", 0.0),
    "rmse": ("Relative RMSE of {}", 0.0),
    "width": ("Relative width of the interval of {}", 0.0),
}


def predictive_check(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot the failures seen in each class of age against their 90% range in repeats of the study.

    Parameters
    ----------
    fit : Fit
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> br.plot.predictive_check(fit).get_yticklabels()[0].get_text()
    '0 to 75'
    """
    check = require(fit, Fit, "fit", "br.fit").check()
    if check.plot != "predictive_check":
        raise DataError(f"The check of this fit is shown by br.plot.{check.plot}.")
    ax = axes(ax)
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


def comparison(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot how far each family's elpd falls behind the best, with two standard errors either way.

    Beside each family is its share of the average, if it has any, and the largest shares come first.

    Parameters
    ----------
    comparison : Comparison
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> ranked = br.compare(br.load_dataset("drills"), ["weibull", "alpha"], seed=1)
    >>> [label.get_text() for label in br.plot.comparison(ranked).get_yticklabels()]
    ['alpha (100%)', 'weibull']
    """
    table = require(comparison, Comparison, "comparison", "br.compare").by_share
    ax, rows, plausible = axes(ax), np.arange(len(table)), table["plausible"].to_numpy(bool)
    ax.axvline(0, color=GREY, linewidth=0.8)
    for label, kept, colour, face in (
        ("plausible", plausible, BLUE, BLUE),
        ("ruled out", ~plausible, GREY, "w"),
    ):
        if kept.any():
            behind, error = table["elpd_diff"][kept], 2 * table["se_diff"][kept]
            ax.errorbar(behind, rows[kept], xerr=error, fmt="o", color=colour, mfc=face, label=label)
    shares = [f" ({percent(round(share, 2))})" if share >= 0.005 else "" for share in table["share"]]
    ax.set_yticks(rows, [text(name) + share for name, share in zip(table.index, shares, strict=True)])
    ax.set(xlabel="elpd against the best, ± 2 SE", ylim=(rows.size - 0.4, -0.6))
    if table["elpd_diff"].min() < -10 * CLOSE:  # a hopeless family would squeeze the close ones together
        ax.set_xscale("symlog", linthresh=10)
        ax.xaxis.set_major_formatter(tick)
        ax.autoscale(axis="x")
    legend(ax)
    return ax


def study(
    study: xr.Dataset, figure: str | None = None, quantity: str = "B10", *, ax: Axes | None = None
) -> Axes:
    """Plot one figure of a study against the sample size, with two Monte Carlo errors either way.

    Parameters
    ----------
    study : Dataset
        From `bayesrel.study`.
    figure : {"excess_cost", "excess_cost_99", "bound_coverage", "coverage", "bias", "rmse", "width"}
        By default the excess cost, or in a study without costs, the coverage of the bound on B10.
    quantity : str
        What is estimated, for the last four figures: "B10" or a parameter.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> result = br.study(br.known("weibull", shape=2.5, scale=1000), [5, 20], samples=10, seed=1)
    >>> br.plot.study(result, "bias", "shape").get_ylabel()
    'Relative bias of shape'
    """
    figure = figure or ("excess_cost" if "excess_cost" in require_study(study) else "bound_coverage")
    cells, ax = _figures(require_study(study), figure, quantity), axes(ax)
    (label, ideal), sizes = FIGURES[figure], cells["size"].values
    ax.axhline(ideal, color=GREY, linestyle="--", linewidth=1, label="nominal" if ideal else None)
    for name, colour, marker in zip(cells["estimator"].values, cycle(COLOURS), cycle(MARKERS)):
        value, error = (cells[key].sel(estimator=name).values for key in (figure, f"{figure}_error"))
        value, error = (np.where(np.isfinite(x), x, np.nan) for x in (value, error))
        ax.errorbar(sizes, value, 2 * error, color=colour, marker=marker, capsize=2, label=text(name))
    ax.set(xscale="log", xlabel="Units on test", ylabel=label.format(text(quantity)))
    ax.set_xticks(sizes, map(tick, sizes))
    ax.minorticks_off()
    percent_ticks(ax.yaxis)
    if ideal:
        ax.set_ylim(top=min(ax.get_ylim()[1], 1.005))
    legend(ax)
    return ax


def _figures(study: xr.Dataset, figure: str, quantity: str) -> xr.Dataset:
    if figure not in FIGURES:
        raise unknown("figure", figure, FIGURES)
    if figure not in study:
        raise DataError(f"This study has no {figure}. Run it with planned_cost and failure_cost.")
    if quantity not in study["quantity"].values:
        raise unknown("quantity", quantity, study["quantity"].values)
    return study.sel(quantity=quantity)
