"""Whether the shape varies with the conditions, judged from the draws of a fit in which it does not.

Let the logarithm of each row's shape change by x'd. The evidence for d over that for 0 is the posterior mean
of the likelihood ratio, so it needs no new fit. Its first two derivatives at 0 give the best direction, and
twice its logarithm at the best step along that is a likelihood-ratio statistic. Draws reach the larger
changes poorly, which can only make the statistic too small.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtri, logsumexp

from bayesrel.data.lifedata import LifeData
from bayesrel.laws.likelihood import chunks, pointwise
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.models.draws import Draws, size_of, thinned

FALSE_ALARMS = 0.01  # the share of samples with a constant shape that may draw the warning
MIN_FAILURES = 8
STEP = 1e-3  # of the log-shape, in the difference quotients
LARGEST_CHANGE = 2.0  # of any row's log-shape
LENGTHS = (0.25, 0.5, 1.0)  # of the Newton step, at which the ratio is found
CELLS = 1_000_000  # draws times rows

CurvesOf = Callable[[Draws, Array, Array], Curves]  # of draws and rows, with each row's log-shape changed


def shape_varies(data: LifeData, x: Array, curves_of: CurvesOf, draws: Draws) -> bool:
    """Tell whether the shape plainly varies with `x`, the covariates of each row."""
    if data.n_failures < MIN_FAILURES:
        return False
    rows = np.flatnonzero(data.count)
    draws = thinned(draws, int(np.clip(CELLS / rows.size, 50, 1000)))
    weight = data.count * np.isfinite(data.upper)
    x = (x[rows] - weight @ x / weight.sum()) / x[rows].std(axis=0)

    def log_likelihood(change: Array) -> Array:
        return data.count[rows] * _changed(data, rows, change, curves_of, draws)

    with limits_allowed():
        same, up, down = (log_likelihood(np.full(rows.size, step)) for step in (0, STEP, -STEP))
        change = _newton_change(x, (up - down) / (2 * STEP), (up - 2 * same + down) / STEP**2)
        ratios = [(log_likelihood(length * change) - same).sum(axis=1) for length in LENGTHS]
        statistic = 2 * (logsumexp(np.nan_to_num(ratios, nan=-np.inf), axis=1).max() - np.log(size_of(draws)))
    return bool(statistic > chdtri(x.shape[1], FALSE_ALARMS))


def _newton_change(x: Array, slopes: Array, curvatures: Array) -> Array:
    """Return each row's change at the Newton step, from the derivatives of (draws, rows) log-likelihoods."""
    scores = np.nan_to_num(slopes, posinf=0, neginf=0) @ x
    complete = -(x.T * np.nan_to_num(curvatures, posinf=0, neginf=0).mean(axis=0)) @ x
    information = complete - np.atleast_2d(np.cov(scores.T))  # what is left once the rest are estimated
    sizes, axes = np.linalg.eigh(information)
    sizes = np.maximum(np.abs(sizes), 1e-3 * np.abs(complete).max() + 1e-12)
    change = x @ axes @ (scores.mean(axis=0) @ axes / sizes)
    return change * min(1, LARGEST_CHANGE / (np.abs(change).max() + 1e-12))


def _changed(data: LifeData, rows: Array, change: Array, curves_of: CurvesOf, draws: Draws) -> Array:
    """Return the log-likelihood of one unit of each row, with its log-shape changed."""

    def of_part(rows: Array, change: Array) -> Array:
        formulas = (
            lambda t, index: curves_of(draws, rows[index], change[index]).log_survival(t),
            lambda t, index: curves_of(draws, rows[index], change[index]).log_density(t),
        )
        lower, upper, entry, latest = (
            x[rows] for x in (data.lower, data.upper, data.entry, data.right_truncation)
        )
        return pointwise(formulas, lower, upper, entry, latest, size_of(draws))

    return np.hstack([of_part(rows[part], change[part]) for part in chunks(rows.size, size_of(draws))])
