"""How many units must be tested, read from a study."""

import math

import numpy as np
import xarray as xr

from bayesrel.display import number, percent
from bayesrel.errors import DataError, positive, unknown
from bayesrel.studies.scores import factors_of
from bayesrel.studies.tables import require_study

MARGIN = 1.645  # standard errors: a target is met with 95% confidence
MAX_FAILED = 0.05


def units_needed(
    study: xr.Dataset,
    *,
    excess_cost: float | None = None,
    rmse: float | None = None,
    width: float | None = None,
    quantity: str = "B10",
    method: str | None = None,
) -> int:
    """Return the smallest size in a study from which on every target is met.

    A target is met when the figure is below it by 1.645 Monte Carlo errors. Since RMSE and width leave out
    failed fits, a size at which over 5% of samples give no value does not meet those.

    Parameters
    ----------
    study : xarray.Dataset
        What `study` returned.
    excess_cost : float, optional
        The most that the decision may cost above the true optimum, on average: 0.05 for 5%.
    rmse, width : float, optional
        The most that the error of `quantity`, or the width of its 90% interval, may be as a share of it.
    quantity : str
    method : str, optional
        By default the study's first.

    Raises
    ------
    DataError
        If no size in the study is enough. The message estimates the size that would be.

    Examples
    --------
    >>> import bayesrel as br
    >>> truth = br.known("exponential", rate=0.01)
    >>> result = br.study(truth, [5, 20, 80], methods="posterior", samples=40, seed=1)
    >>> br.units_needed(result, width=1.0)
    20
    """
    figures = _selected(require_study(study), quantity, method)
    given = {"excess_cost": excess_cost, "rmse": rmse, "width": width}
    targets = {name: positive(name, value) for name, value in given.items() if value is not None}
    if not targets:
        raise DataError("Give a target: excess_cost, rmse or width, such as excess_cost=0.05.")
    if "excess_cost" in targets and "excess_cost" not in figures:
        raise DataError("excess_cost needs a study made with planned_cost and failure_cost.")
    return max(_least_size(figures, name, target) for name, target in targets.items())


def _selected(study: xr.Dataset, quantity: str, method: str | None) -> xr.Dataset:
    if factors := factors_of(study):
        factor = factors[0]
        example = f"{factor}={study[factor].values.tolist()[0]!r}"
        raise DataError(f"The units needed depend on the {factor}. Study one level, or use .sel({example}).")
    chosen = {"quantity": quantity, "estimator": study["estimator"].values[0] if method is None else method}
    for dim, label in chosen.items():
        if label not in study[dim].values.tolist():
            raise unknown(dim, label, study[dim].values)
    return study.sel(chosen).sortby("size")


def _least_size(figures: xr.Dataset, name: str, target: float) -> int:
    sizes, values, errors = (figures[key].values for key in ("size", name, f"{name}_error"))
    lacking = figures["no_interval" if name == "width" else "failed"].values / figures.attrs["samples"]
    unfit = (lacking > MAX_FAILED) & (name != "excess_cost")
    short = np.flatnonzero(unfit | ~(values + MARGIN * errors <= target))
    if not short.size or short[-1] + 1 < sizes.size:
        return int(sizes[short[-1] + 1 if short.size else 0])
    size, value = int(sizes[-1]), float(values[-1])
    if unfit[-1] or not math.isfinite(value):
        why = f"it is not finite, or too many samples ({percent(lacking[-1])}) give none. Study larger sizes."
    elif value <= target:
        why = f"it is {number(value, 3)}, within Monte Carlo error of that. Use more samples or larger sizes."
    else:
        # In large samples, cost falls as 1/n, and error and width as its square root.
        guess = number(math.ceil(size * (value / target) ** (1 if name == "excess_cost" else 2)), 2)
        why = f"it is {number(value, 3)}. If failures grow in step with units, try about {guess}."
    raise DataError(f"No size in the study brings {name} down to {target:g}: with {size:,} units {why}")
