"""How well things do: families against each other, and methods in a study."""

from collections.abc import Iterator
from itertools import cycle, product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayesrel.display import percent
from bayesrel.errors import DataError, unknown
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.predictive_scores import CLOSE
from bayesrel.laws.maths import Array
from bayesrel.report.plots.drawing import (
    BLUE,
    COLOURS,
    GREY,
    MARKERS,
    axes,
    legend,
    percent_ticks,
    require,
    text,
    tick,
)
from bayesrel.studies.scores import factors_of
from bayesrel.studies.tables import require_study

DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
# The label of each figure of a study, and the value that a sound method would give.
FIGURES = {
    "excess_cost": ("Mean cost above the true optimum", 0.0),
    "excess_cost_99": ("99th percentile of excess cost", 0.0),
    "bound_coverage": ("Coverage of the 95% bound on B10", 0.95),
    "coverage": ("Coverage of the 90% interval of {}", 0.90),
    "bias": ("Relative bias of {}", 0.0),
    "median_bias": ("Relative median bias of {}", 0.0),
    "rmse": ("Relative RMSE of {}", 0.0),
    "width": ("Relative width of the interval of {}", 0.0),
}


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

    Each estimator has a colour, and each level of censoring or prior a style of line.

    Parameters
    ----------
    study : Dataset
        From `bayesrel.study`.
    figure : {"excess_cost", "excess_cost_99", "bound_coverage", "coverage", "bias", "rmse", "width"}
        Or "median_bias". By default the excess cost, or without costs the coverage of the bound on B10.
    quantity : str
        What is estimated, for the figures that depend on it: "B10" or a parameter.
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
        for level, dashes, (value, error) in _lines(cells.sel(estimator=name), figure):
            style: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": dashes, "capsize": 2}
            ax.errorbar(sizes, value, 2 * error, label=", ".join([text(name), *level]), **style)
    ax.set(xscale="log", xlabel="Units on test", ylabel=label.format(text(quantity)))
    ax.set_xticks(sizes, map(tick, sizes))
    ax.minorticks_off()
    percent_ticks(ax.yaxis)
    if ideal:
        ax.set_ylim(top=min(ax.get_ylim()[1], 1.005))
    legend(ax, handlelength=3.5 if factors_of(cells) else 2)  # long enough to show the dashes
    return ax


def _lines(cells: xr.Dataset, figure: str) -> Iterator[tuple[list[str], Any, Array]]:
    """Yield an estimator's levels in words, a style of line, and the values with their errors."""
    factors = factors_of(cells)
    both = cells[[figure, f"{figure}_error"]].to_dataarray()
    both = both.where(np.isfinite(both))
    # A method that takes no prior is the same under each, so one line serves.
    ignores_prior = "prior" in factors and not (both.diff("prior").fillna(0) != 0).any()
    for levels, dashes in zip(product(*(both[name].values for name in factors)), cycle(DASHES)):
        chosen = dict(zip(factors, levels, strict=True))
        values = both.sel(chosen).values
        if ignores_prior and chosen.pop("prior") != both["prior"].values[0]:
            continue
        if np.isfinite(values[0]).any():
            yield [_level(name, level) for name, level in chosen.items()], dashes, values


def _level(factor: str, level: Any) -> str:
    return f"{percent(level)} censored" if factor == "censoring" else text(level, 20)


def _figures(study: xr.Dataset, figure: str, quantity: str) -> xr.Dataset:
    if figure not in FIGURES:
        raise unknown("figure", figure, FIGURES)
    if figure not in study:
        raise DataError(f"This study has no {figure}. Run it with planned_cost and failure_cost.")
    if quantity not in study["quantity"].values:
        raise unknown("quantity", quantity, study["quantity"].values)
    return study.sel(quantity=quantity)
