"""From the outcomes of single samples to a study's figures, each with its Monte Carlo standard error."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.intervals import quantiles
from bayesrel.studies.trial import Trial

Figure = tuple[float, float]  # a value and its standard error
# No dimension can be called "method": xarray keeps that word for an argument of `sel`.
CELL, QUANTITY = ("size", "estimator"), ("size", "estimator", "quantity")
FACTORS = ("censoring", "prior")
MEANINGS = {
    "failures": "mean number of failures in a sample",
    "failed": "samples with no usable fit",
    "no_interval": "samples with no interval, failed fits included",
    "bias": "mean relative error",
    "median_bias": "median relative error",
    "rmse": "root mean square relative error",
    "coverage": "coverage of the 90% interval",
    "width": "median relative width of the 90% interval",
    "bound_coverage": "coverage of the 95% lower bound on B10",
    "bound_coverage_fitted": "coverage of the 95% lower bound on B10, where there is one",
    "excess_cost": "mean cost above the true optimum",
    "excess_cost_99": "99th percentile of cost above the true optimum",
    "sample_truth": "the true value in the sample",
    "sample_estimate": "the sample's estimate",
    "sample_lower": "the lower end of the sample's 90% interval",
    "sample_upper": "the upper end of the sample's 90% interval",
    "sample_failures": "the number of failures in the sample",
    "sample_failed": "whether the sample had no usable fit",
    "sample_excess_cost": "the sample's cost above the true optimum",
}


class Outcomes:
    """What each sample gave, in arrays whose first axis is the sample."""

    def __init__(self, trial: Trial, samples: int) -> None:
        cells, quantities = (samples, len(trial.sizes), len(trial.methods)), len(trial.quantities)
        self.trial = trial
        self.truth = np.empty((samples, 1, 1, quantities))
        self.failures = np.empty(cells[:2])
        self.table = np.empty((*cells, quantities, 3))
        self.excess, self.failed = np.empty(cells), np.empty(cells, bool)
        self.first_reasons: dict[str, tuple[int, str]] = {}

    def keep(self, index: int, result: dict[str, Any]) -> None:
        self.truth[index], self.failures[index] = result["truth"], result["failures"]
        self.table[index], self.excess[index] = result["table"], result["excess"]
        self.failed[index] = [[bool(reason) for reason in row] for row in result["reason"]]
        for row in result["reason"]:
            for method, reason in zip(self.trial.methods, row, strict=True):
                if reason and index < self.first_reasons.get(method, (len(self.truth),))[0]:
                    self.first_reasons[method] = index, reason


def mean(values: Array) -> Figure:
    if values.size < 2:
        return values.mean() if values.size else np.nan, np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(values.size)


def root_mean_square(values: Array) -> Figure:
    square, error = mean(values**2)
    return np.sqrt(square), error / (2 * np.sqrt(square))


def share(hits: Array) -> Figure:
    """One hit and one miss are added for the error, so that a share of 0 or 1 does not pass for exact."""
    if not hits.size:
        return np.nan, np.nan
    smoothed = (hits.sum() + 1) / (hits.size + 2)
    return hits.mean(), np.sqrt(smoothed * (1 - smoothed) / hits.size)


def percentile(values: Array, level: float) -> Figure:
    """The error comes from the order statistics two binomial deviations away; NaN if there are none."""
    if not values.size:
        return np.nan, np.nan
    reach = 2 * np.sqrt(level * (1 - level) / values.size)
    low, value, high = quantiles(values, np.clip([level - reach, level, level + reach], 0, 1))
    return value, (high - low) / 4 if reach < min(level, 1 - level) else np.nan


def _figures(name: str, score: Callable[[Array], Figure], values: Array) -> dict[str, Any]:
    """Score each cell over the samples that have a value."""
    value, error = np.apply_along_axis(lambda x: np.array(score(x[~np.isnan(x)])), 0, values.astype(float))
    dims = QUANTITY[: value.ndim]
    return {name: (dims, value), f"{name}_error": (dims, error)}


def _estimation(outcomes: Outcomes) -> dict[str, Any]:
    (point, low, high), truth = np.moveaxis(outcomes.table, -1, 0), outcomes.truth
    logs = {p.name for law in outcomes.trial.recipe.spec.laws for p in law.parameters if p.log}
    # The error in a logarithm is already relative, and none can be relative to a truth of 0.
    unit = np.where([name in logs for name in outcomes.trial.quantities], 1, np.where(truth, truth, np.nan))
    b10 = outcomes.trial.quantities.index("B10")
    missing = np.isnan(low)
    unscored = _never_given(missing, outcomes.failed[..., None])
    covered = np.where(unscored, np.nan, (low <= truth) & (truth <= high))
    safe = np.where(unscored, np.nan, low <= truth)[..., b10]
    return {
        "no_interval": (QUANTITY, missing.sum(axis=0)),
        **_figures("bias", mean, (point - truth) / unit),
        **_figures("median_bias", lambda x: percentile(x, 0.5), (point - truth) / unit),
        **_figures("rmse", root_mean_square, (point - truth) / unit),
        **_figures("coverage", share, covered),
        **_figures("width", lambda x: percentile(x, 0.5), (high - low) / unit),
        **_figures("bound_coverage", share, safe),
        **_figures("bound_coverage_fitted", share, np.where(missing[..., b10], np.nan, safe)),
        "sample_truth": (("sample", "quantity"), truth[:, 0, 0]),
        "sample_estimate": (("sample", *QUANTITY), point),
        "sample_lower": (("sample", *QUANTITY), low),
        "sample_upper": (("sample", *QUANTITY), high),
    }


def _never_given(missing: Array, failed: Array) -> Array:
    """Mark the figures that a method does not give even when its fit works, at any size or in any sample."""
    worked = (~failed).any(axis=(0, 1))
    return np.asarray(worked & (missing | failed).all(axis=(0, 1)))


def _costs(outcomes: Outcomes) -> dict[str, Any]:
    # A method that gives no distribution makes no decision, so its failed fits alone must not be priced.
    excess = np.where(_never_given(np.isnan(outcomes.excess), outcomes.failed), np.nan, outcomes.excess)
    return {
        **_figures("excess_cost", mean, excess),
        **_figures("excess_cost_99", lambda x: percentile(x, 0.99), excess),
        "sample_excess_cost": (("sample", *CELL), excess),
    }


def summarise(outcomes: Outcomes) -> xr.Dataset:
    trial = outcomes.trial
    variables = {
        "failures": ("size", outcomes.failures.mean(axis=0)),
        "failed": (CELL, outcomes.failed.sum(axis=0)),
        "sample_failures": (("sample", "size"), outcomes.failures.astype(int)),
        "sample_failed": (("sample", *CELL), outcomes.failed),
    }
    with limits_allowed():
        variables |= _estimation(outcomes) | (_costs(outcomes) if trial.choice else {})
    coords = {"size": list(trial.sizes), "estimator": list(trial.methods), "quantity": trial.quantities}
    dataset = xr.Dataset(variables, coords)
    for name, variable in dataset.items():
        figure = str(name).removesuffix("_error")
        variable.attrs["long_name"] = (
            MEANINGS[figure] if figure == name else f"{MEANINGS[figure]}, Monte Carlo error"
        )
    return dataset


def crossed(results: list[xr.Dataset], factors: dict[str, list[Any]]) -> xr.Dataset:
    """Join the results of every combination of levels, with a dimension for each factor."""
    if not factors:
        return results[0]
    # A parameter that one prior fixes is not estimated under it.
    quantities = list(
        dict.fromkeys(name for result in results for name in result["quantity"].values.tolist())
    )
    results = [result.reindex(quantity=quantities) for result in results]
    for name, levels in reversed(factors.items()):
        runs = (results[start : start + len(levels)] for start in range(0, len(results), len(levels)))
        results = [xr.concat(run, name, data_vars="all").assign_coords({name: levels}) for run in runs]
    return results[0].transpose("sample", *factors, ...)


def factors_of(result: xr.Dataset) -> tuple[str, ...]:
    return tuple(name for name in FACTORS if name in result.dims)
