"""The plots of an accelerated test and of a fleet."""

import numpy as np
from matplotlib.axes import Axes

from bayesrel.analysis.acceleration import Acceleration
from bayesrel.errors import DataError
from bayesrel.fleets.summary import FleetSummary
from bayesrel.laws.maths import Array
from bayesrel.lifetime.intervals import quantiles
from bayesrel.report.plots.drawing import (
    BLUE,
    GREY,
    INK,
    RED,
    axes,
    band,
    legend,
    plain_ticks,
    require,
    text,
    tick,
    with_unit,
)
from bayesrel.report.plots.series import evenly

STRESSES = 15
PARTS_SHOWN = 12


def life_stress(acceleration: Acceleration, *, ax: Axes | None = None) -> Axes:
    """Plot the median and B10 lives against stress, from the test's levels to the one in use.

    The stress is the first condition that is a number. Any others are held at their values in use.

    Parameters
    ----------
    acceleration
        From `acceleration`.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData([61, 75, 52, 17, 21, 15], columns={"v": [100] * 3 + [150] * 3})  # invented
    >>> fit = br.fit(data, "weibull", formula="inverse_power(v)", engine="auto", seed=1)
    >>> br.plot.life_stress(br.acceleration(fit, v=80)).get_xlabel()
    'v'
    """
    name = require(acceleration, Acceleration, "acceleration", "br.acceleration").stress
    if name is None:
        raise DataError("No condition of this test is a number, so there is no stress to plot.")
    use, ax = float(acceleration.use[name]), axes(ax)
    levels = np.append(acceleration.table.index.get_level_values(name), use)
    stresses = np.linspace(levels.min(), levels.max(), STRESSES)
    lives = np.array([_lives(acceleration, name, stress) for stress in stresses])
    for column, (label, colour, style) in enumerate((("median life", BLUE, "-"), ("B10 life", RED, "--"))):
        low, middle, high = lives[:, :, column].T
        ax.plot(stresses, middle, style, color=colour, label=label)
        band(ax, stresses, low, high, colour, "90% bands" if column else None)
    _test_results(ax, acceleration, name)
    ax.axvline(use, color=GREY, linestyle=":", label=f"in use: {tick(use)}")
    ax.set(yscale="log", xlabel=text(name), ylabel=with_unit("Life", acceleration.lives[0].unit))
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis, 8)
    legend(ax)
    return ax


def _lives(acceleration: Acceleration, name: str, stress: float) -> Array:
    curves = acceleration.fit.at(acceleration.use | {name: stress}).curves.thinned(1000)
    return quantiles(curves.inverse_cumulative_hazard(-np.log([0.5, 0.9])), [0.05, 0.5, 0.95])


def _test_results(ax: Axes, acceleration: Acceleration, name: str) -> None:
    """Mark the units, where each had one stress and nothing else tells them apart."""
    data = acceleration.fit.data.lives()
    if len(acceleration.use) > 1 or name not in data.columns:
        return
    stress, failed = data.columns[name].to_numpy(float), np.isfinite(data.upper)
    for rows, marker, label in ((failed, "o", "failures"), (~failed, "^", "suspensions")):
        rows = np.flatnonzero(rows & (data.count > 0) & (data.last_ages > 0))
        rows = rows[evenly(np.arange(rows.size))]
        if rows.size:
            face = INK if marker == "o" else "none"
            ax.plot(
                stress[rows], data.last_ages[rows], marker, color=INK, mfc=face, markersize=4, label=label
            )


def fleet(summary: FleetSummary, *, ax: Axes | None = None) -> Axes:
    """Plot the parts with the most money at stake.

    Parameters
    ----------
    summary
        From `fleet_summary`.
    ax : Axes, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData([410, 520, 580, 655], columns={"part": ["seal"] * 4}, unit="days")
    >>> table = br.fleet(data, "part", planned_cost=1, failure_cost=5, seed=1)
    >>> br.plot.fleet(br.fleet_summary(table, data)).get_xlabel()
    'Saving a year'
    """
    if "at_stake" not in require(summary, FleetSummary, "summary", "br.fleet_summary").table:
        raise DataError("This fleet has no costs, so no money is at stake.")
    savings, ax = summary.ranked["at_stake"].dropna().head(PARTS_SHOWN), axes(ax)
    ax.barh(
        np.arange(savings.size), savings, color=BLUE, tick_label=[text(part, 24) for part in savings.index]
    )
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    ax.set_xlabel(with_unit(f"Saving {text(summary.period)}", summary.usage.currency))
    plain_ticks(ax.xaxis)
    return ax
