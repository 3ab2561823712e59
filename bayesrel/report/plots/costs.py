"""What a choice costs: against the time of replacement, and over the coming periods."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayesrel.decisions.answer import PeriodForecast
from bayesrel.decisions.decision import Decision
from bayesrel.display import duration, number
from bayesrel.errors import unknown
from bayesrel.laws.maths import Array
from bayesrel.lifetime.intervals import quantiles
from bayesrel.report.plots.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    axes,
    band,
    legend,
    percent_ticks,
    plain_ticks,
    require,
    text,
    with_unit,
)


def cost_curve(decision: Decision, *, ax: Axes | None = None) -> Axes:
    """Plot the expected cost rate against the time of replacement.

    With it go its 90% band, the optimum, the choice that ignores uncertainty, the current practice if one
    was given, and the cost of running to failure.

    Parameters
    ----------
    decision : Decision
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=[2.0, 2.5, 3.0], scale=1000, unit="h")
    >>> br.plot.cost_curve(br.age_replacement(life, 1, 5)).get_ylabel()
    'Cost per h'
    """
    end = _last_time(require(decision, Decision, "decision", "br.age_replacement"))
    (times, mean, low, high), ax = _filled_in(decision, end), axes(ax)
    ax.plot(times, mean, color=BLUE, label=f"expected {decision.objective.noun}")
    if decision.is_uncertain:
        band(ax, times, low, high, BLUE, "90% band")
    _baseline(ax, decision)
    marks = _marks(ax, decision)
    ax.set_xlim(0, max([end, *(1.1 * time for time, _ in marks)]))
    _fit_height(ax, decision, [rate for _, rate in marks])
    heading = text(decision.objective.heading(decision.unit), 50)
    ax.set(xlabel=with_unit(decision.rule.time_name, decision.unit), ylabel=heading[0].upper() + heading[1:])
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis)
    if decision.objective.is_share:
        percent_ticks(ax.yaxis)
    legend(ax)
    return ax


def _last_time(decision: Decision) -> float:
    """Return the end of the axis. A vague life has a tail so long that it would squeeze out all else."""
    latest = 3.5 * decision.time
    if math.isinf(latest) and decision.rule.repair == "renewal":
        latest = 20 * float(
            np.median(decision.rule.curves.thinned(200).inverse_cumulative_hazard(np.ones(1)))
        )
    return min(decision.curve["time"].max(), latest)


def _filled_in(decision: Decision, end: float) -> Array:
    """Return the columns of the decision's curve, with more times wherever a gap would show as a kink."""
    known, even = decision.curve.to_numpy().T, np.linspace(0, end, 61)[1:]
    added = even[np.abs(even[:, None] - known[0]).min(axis=1) > even[0] / 2]
    rates = decision.rule.rates(added)
    columns = np.hstack([known, [added, rates.mean(axis=0), *quantiles(rates, [0.05, 0.95])]])
    columns = columns[:, columns[0] < 100 * end]  # a browser drops a band that reaches too far off the page
    return columns[:, np.argsort(columns[0])]


def _baseline(ax: Axes, decision: Decision) -> None:
    if math.isfinite(decision.run_to_failure_loss):
        words = decision.rule.words
        label = text(decision.baseline_name.replace(words.baseline, words.baseline_label, 1), 60)
        if math.isinf(decision.time):
            label += ": recommended"
        ax.axhline(decision.run_to_failure_loss, color=INK, linestyle="--", linewidth=1, label=label)


def _marks(ax: Axes, decision: Decision) -> list[tuple[float, float]]:
    """Mark each choice that has a finite time and cost, and return them."""
    hollow: dict[str, Any] = {"markerfacecolor": "none", "markeredgewidth": 1.4}
    choices: list[tuple[str, Any, Any, dict[str, Any]]] = [
        ("recommended", decision.time, decision.loss, {"marker": "o", "color": RED, "markersize": 7})
    ]
    if decision.is_uncertain:
        look = {"marker": "D", "color": INK, "markersize": 9, **hollow}
        choices.append(("ignoring uncertainty", decision.plug_in_time, decision.plug_in_loss, look))
    if decision.current is not None:
        look = {"marker": "s", "color": GREEN, "markersize": 7}
        choices.append(("current", decision.current, decision.current_loss, look))
    shown = [choice for choice in choices if math.isfinite(choice[1] + choice[2])]
    for name, time, rate, look in shown:
        label = f"{name}: {text(duration(time, decision.unit), 20)}"
        ax.plot([time], [rate], linestyle="none", zorder=3, label=label, **look)
    return [(time, rate) for _, time, rate, _ in shown]


def _fit_height(ax: Axes, decision: Decision, marked: list[float]) -> None:
    rates = [2 * decision.loss, decision.loss_interval[1], decision.run_to_failure_loss, *marked]
    top = 1.2 * max(filter(math.isfinite, rates), default=0)
    if top > 12 * decision.loss > 0:  # a linear axis would flatten the dip
        ax.set(yscale="log", ylim=(decision.loss / 3, 1.3 * top))
    else:
        ax.set_ylim(0, top or None)


def forecast(forecast: PeriodForecast, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a forecast: each period's mean and 90% range, or with one period, the spread of the total.

    Parameters
    ----------
    forecast
        From `forecast`, `repair_forecast` or `warranty_forecast`.
    quantity : {"cost", "failures", "planned", "returns"}, optional
        By default the cost, the failures and the returns, in that order of functions.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=2.5, scale=1000)
    >>> future = br.forecast(life, 1, 5, horizon=2000, positions=10, periods=8, seed=1)
    >>> br.plot.forecast(future, "failures").get_ylabel()
    'Failures in each period'
    """
    require(forecast, PeriodForecast, "forecast", "br.forecast")
    offered = [name for name in forecast.quantities if name in forecast.by_period]
    quantity = offered[0] if quantity is None else quantity
    if quantity not in offered:
        raise unknown("quantity", quantity, offered)
    ax = axes(ax)
    draw = _total if len(forecast.by_period) == 1 and quantity in forecast.totals else _periods
    draw(ax, forecast, quantity)
    legend(ax)
    return ax


def _periods(ax: Axes, forecast: PeriodForecast, quantity: str) -> None:
    table = forecast.by_period
    edges, low, high = np.append(0, table["end"]), table[f"{quantity}_lower"], table[f"{quantity}_upper"]
    ax.stairs(table[quantity], edges, baseline=None, color=BLUE, linewidth=1.8, label="mean")
    ax.stairs(
        high, edges, baseline=low.to_numpy(), fill=True, color=BLUE, alpha=0.18, lw=0, label="90% range"
    )
    ax.set(xlim=(0, forecast.horizon), xlabel=with_unit("Time from now", forecast.lives[0].unit))
    ax.set(ylim=(0, 1.08 * max(high.max(), table[quantity].max()) or 1))
    ax.set_ylabel(f"{forecast.quantities[quantity]} in each period")
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis)


def _total(ax: Axes, forecast: PeriodForecast, quantity: str) -> None:
    totals = forecast.totals[quantity]
    values = np.unique(totals)
    # Totals lie on a lattice, and classes that cut across it would show false peaks.
    step = np.median(np.diff(values)) if values.size > 1 else values[0] / 20 or 1
    width = step * math.ceil((np.ptp(values) / step + 1) / 50)
    edges = np.arange(values[0] - step / 2, values[-1] + width, width)
    shares = np.histogram(totals, edges)[0] / totals.size
    ax.stairs(shares, edges, fill=True, facecolor="#cfe3f0", edgecolor=GREY, linewidth=0.8)
    mean, bound = totals.mean(), forecast.table["upper"][quantity]
    ax.axvline(mean, color=BLUE, label=f"mean: {number(mean)}")
    ax.axvline(bound, color=RED, linestyle="--", label=f"at most {number(bound)}, with 95% probability")
    horizon = text(duration(forecast.horizon, forecast.lives[0].unit))
    ax.set(xlabel=f"{forecast.quantities[quantity]} over {horizon}", ylabel="Probability")
    plain_ticks(ax.xaxis)
    if quantity != "cost":
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
