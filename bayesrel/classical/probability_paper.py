"""Straight lines on Weibull paper, through classes or through median ranks."""

import math

import numpy as np

from bayesrel.classical.estimate import Estimate
from bayesrel.classical.sample import OTHERWISE, ROUNDING, Sample, sample_of
from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array

MIN_CLASSES = 5  # the paper's floor on Sturges's rule


def group(data: LifeData) -> LifeData:
    """Put exact times in equal classes (eq. 10 to 15).

    Their number is the odd one nearest to 1 + 3.32 lg n, and at least 5.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.weibull.group(br.load_dataset("pressure-vessels")).count
    array([10,  2,  4,  2,  2])
    """
    sample = sample_of(data, exact=True)
    sturges = 1 + 3.32 * math.log10(sample.n)
    nearest_odd = 2 * math.floor(sturges / 2) + 1
    classes = max(MIN_CLASSES, nearest_odd)
    first, last = sample.lower[0], sample.lower[-1]
    edges = np.linspace(first, last, classes + 1)
    position = (sample.lower - first) / (last - first) * classes
    # A time on an edge belongs to the class below it, whichever way it was rounded.
    index = np.ceil(position - ROUNDING).clip(1).astype(int) - 1
    count = np.bincount(index, sample.count, classes)
    grouped = LifeData.from_intervals(edges[:-1], edges[1:], count, unit=data.unit)
    return grouped.described(data.source, data.notes, data.warnings)


def grouped_sample(data: LifeData) -> Sample:
    sample = sample_of(data)
    return sample if sample.grouped else sample_of(group(data))


def _axes(ages: Array, failed: Array) -> tuple[Array, Array]:
    """Return the points on Weibull paper, where the law is the line y = shape (x - ln scale)."""
    if np.unique(ages).size < 2 or np.unique(failed).size < 2:
        raise DataError(f"data gives too few points for a line; {OTHERWISE}")
    return np.log(ages), np.log(-np.log1p(-failed))


def _line(method: str, x: Array, y: Array, shape: float, warnings: list[str]) -> Estimate:
    """Return the law whose line has the slope `shape` and passes through the points' centre."""
    scale = np.exp(x.mean() - y.mean() / shape)
    return Estimate("weibull", method, {"shape": shape, "scale": scale}, warnings)


def least_squares(data: LifeData) -> Estimate:
    """Regress ln(-ln(1 - F)) on the logarithm of each class's upper end (eq. 2 and 3).

    Exact times are first put in classes by `group`. Ends with F of 0 or 1 lie off the paper and are left out.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.weibull.least_squares(br.load_dataset("drills")).parameters
    {'shape': 2.563..., 'scale': 181.9...}
    """
    sample = grouped_sample(data)
    failed = np.cumsum(sample.count) / sample.n
    shown = (failed > 0) & (failed < 1)
    x, y = _axes(sample.upper[shown], failed[shown])
    shape = np.cov(x, y)[0, 1] / x.var(ddof=1)
    return _line("least squares on classes", x, y, shape, list(sample.warnings))


def median_rank_regression(data: LifeData) -> Estimate:
    """Regress log-life on Benard's median ranks, with Johnson's adjustment for suspensions.

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData(failures=[30, 49, 82, 90, 96], suspensions=[10, 45, 100])
    >>> br.classical.weibull.median_rank_regression(data).parameters
    {'shape': 2.02..., 'scale': 94.9...}
    """
    running = np.isinf(require_data(data).upper)
    in_interval = ~running & (data.lower < data.upper)
    if np.any(data.truncated | in_interval):
        raise DataError(
            f"data must hold exact failures and suspensions, with no entry ages or truncation; {OTHERWISE}"
        )
    order = np.lexsort((running, data.lower))  # at a tie, the failure comes first
    count = data.count[order]
    n = int(data.count.sum())
    failures = np.where(running[order], 0, count)
    # The units at risk at each failure: those in its row and beyond, less the row's earlier failures.
    earlier = np.arange(failures.sum()) - np.repeat(np.cumsum(failures) - failures, failures)
    at_risk = np.repeat(n - np.cumsum(count) + count, failures) - earlier
    # Johnson's step leaves n + 1 - rank multiplied by at_risk/(at_risk + 1) at each failure.
    ranks = -(n + 1) * np.expm1(-np.cumsum(np.log1p(1 / at_risk)))
    median_ranks = (ranks - 0.3) / (n + 0.4)  # Benard's approximation
    x, y = _axes(np.repeat(data.lower[order], failures), median_ranks)
    shape = y.var(ddof=1) / np.cov(x, y)[0, 1]  # the reciprocal of the slope of x on y
    return _line("median-rank regression", x, y, shape, data.warnings)
