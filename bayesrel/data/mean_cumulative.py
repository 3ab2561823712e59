"""Nelson's estimate of the mean cumulative function, with the robust variance of Lawless and Nadeau."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from bayesrel.errors import DataError

Floats = NDArray[Any]
MAX_AGES = 1000
MIN_ASSETS = 3  # with fewer, their spread says nothing, and the variance is a Poisson process's


def watched_at(ages: Floats, starts: Floats, ends: Floats) -> Floats:
    """Return how many assets were watched just before each age."""
    return np.searchsorted(np.sort(starts), ages) - np.searchsorted(np.sort(ends), ages)


def mean_cumulative(
    asset: Floats, age: Floats, amount: Floats, starts: Floats, ends: Floats, at: Floats | None
) -> pd.DataFrame:
    """Return the estimate at ages `at`, from events that each add an `amount`."""
    rows = np.flatnonzero((amount != 0) & (age > starts[asset]))
    rows = rows[np.argsort(age[rows], kind="stable")]
    asset, age = asset[rows], age[rows]
    at = _spread(age) if at is None else at
    if not np.all(at >= 0):
        raise DataError("ages must be 0 or more, and not missing.")
    watched = watched_at(age, starts, ends)
    steps, reached = amount[rows] / watched, np.searchsorted(age, at, side="right")
    mean = _running(steps)[reached]
    if starts.size < MIN_ASSETS:
        variance = _running(steps**2)[reached]
    else:
        first, last = (np.searchsorted(age, edge, side="right") for edge in (starts, ends))
        variance = _robust_variance(asset, steps, _running(steps / watched), first, last, reached)
    # The band is even in the logarithm, so that it stays above 0.
    factor = np.exp(np.minimum(ndtri(0.95) * np.sqrt(variance) / np.where(mean > 0, mean, np.inf), 50))
    columns = {"mean": mean, "se": np.sqrt(variance), "lower": mean / factor, "upper": mean * factor}
    table = pd.DataFrame(columns, pd.Index(at, name="age"))
    table[at > ends.max()] = np.nan  # nothing was watched there
    return table.assign(watched=watched_at(at, starts, ends))


def _running(values: Floats) -> Floats:
    return np.append(0, np.cumsum(values))


def _spread(ages: Floats) -> Floats:
    distinct = np.unique(ages)
    return distinct[np.linspace(0, distinct.size - 1, min(distinct.size, MAX_AGES)).round().astype(int)]


def _robust_variance(
    asset: Floats, steps: Floats, shares: Floats, first: Floats, last: Floats, reached: Floats
) -> Floats:
    """Add up the squares of each asset's own steps, less its share of all steps while it was watched."""
    own, done, variance = np.zeros(first.size), 0, np.empty(reached.size)
    for i in np.argsort(reached):
        count = reached[i]
        own += np.bincount(asset[done:count], steps[done:count], first.size)
        expected = shares[np.minimum(last, count)] - shares[np.minimum(first, count)]
        variance[i], done = np.sum((own - expected) ** 2), count
    return variance
