"""What stands beside the curve on probability paper: the counts, the parameters, and maximum likelihood."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesrel.display import plural, rough
from bayesrel.errors import DataError, ReliabilityWarning
from bayesrel.laws.family import Family
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.report.plots.drawing import RED, text
from bayesrel.report.plots.series import Series

MAX_ROWS = 20_000  # beyond which maximum likelihood is slow, and would lie on the posterior anyway


def annotate(ax: Axes, series: Series, family: Family, ages: Array, fits: Mapping[str, Any]) -> None:
    """Add the notes for one series on this family's paper. An average goes by that one of its `fits`."""
    lines = []
    if data := series.data:
        lines.append(
            f"{plural(data.n_failures, 'failure')}, {plural(data.n_units - data.n_failures, 'suspension')}"
        )
    curves, own = series.life.curves, fits.get(family.name)
    if own is not None and not own.needs and not isinstance(curves, FamilyCurves):
        curves = own.curves
    if isinstance(curves, FamilyCurves):
        medians = {name: float(np.median(x)) for name, x in curves.values.items()}
        lines.append(
            f"{text(curves.family.name)} {'posterior' if curves.size > 1 else 'as given'}: "
            f"{_listed(curves.family, medians)}"
        )
        family = curves.family
    if (best := _maximum_likelihood(series, family)) is not None:
        failed = FamilyCurves(family, {name: np.array(x) for name, x in best.items()}).failed(ages)[0]
        ax.plot(ages, failed, "--", color=RED, linewidth=1.1, label=f"{text(family.name)} MLE")
        lines.append(f"{text(family.name)} MLE: {_listed(family, best)}")
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 2}
    ax.text(0.02, 0.98, "\n".join(lines), transform=ax.transAxes, va="top", fontsize="small", bbox=box)


def _listed(family: Family, values: dict[str, float]) -> str:
    return ", ".join(
        f"{text(p.alias or p.name)} {rough(values[p.name], 3)}" for p in family.estimated_parameters
    )


def _maximum_likelihood(series: Series, family: Family) -> dict[str, Any] | None:
    """Return the estimate, where there is one that needs no warning."""
    from bayesrel.classical.maximum_likelihood import mle

    data = series.data
    if (
        data is None
        or data.n_failures < 2
        or data.n_rows > MAX_ROWS
        or series.data_label.startswith("all data")
    ):
        return None
    with suppress(DataError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)  # it is then left out
        estimate = mle(data, family)
        return None if estimate.warnings else estimate.parameters
    return None
