"""Complete samples and frequency tables, which are all that the papers' estimators can use."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.display import Result, jsonable, number
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array

OTHERWISE = "use br.classical.mle or br.fit, which take any censoring."
ROUNDING = 1e-9  # relative; ends of classes, or counts per width, that differ by less are equal
SAME_MODE = 1e-3  # relative; a smaller difference would hardly show in a printed mode


@dataclass(frozen=True)
class Sample:
    """Distinct times, or classes that do not overlap, in rising order."""

    lower: Array
    upper: Array
    count: Array
    warnings: tuple[str, ...]

    @property
    def n(self) -> int:
        return int(self.count.sum())

    @property
    def grouped(self) -> bool:
        return bool(np.any(self.lower < self.upper))

    def closed(self) -> tuple[Array, Array]:
        """Return the ends of the classes, with an open class at most as wide as its neighbour."""
        lower, upper = self.lower.copy(), self.upper.copy()
        if lower[0] == 0:
            lower[0] = max(0, upper[0] - (upper[1] - lower[1]))
        if np.isinf(upper[-1]):
            upper[-1] = lower[-1] + (upper[-2] - lower[-2])
        return lower, upper

    @property
    def middles(self) -> Array:
        lower, upper = self.closed()
        return (lower + upper) / 2

    @property
    def warnings_of_middles(self) -> list[str]:
        """The data's warnings, and one more if the middle of an open class has to be guessed."""
        if not (np.isinf(self.upper[-1]) and self.count[-1]):
            return list(self.warnings)
        guess = (
            f"The open class above {number(self.lower[-1])} is counted at {number(self.middles[-1])}, "
            "which is a guess; br.classical.mle needs none."
        )
        return [*self.warnings, guess]

    def moments(self, values: Array) -> tuple[float, float]:
        """Return the mean and the standard deviation, with divisor n, of a value for each row."""
        mean = float(np.average(values, weights=self.count))
        # Relative deviations cannot overflow when squared, whatever the unit.
        cv = math.sqrt(np.average((values / mean - 1) ** 2, weights=self.count))
        return mean, mean * cv

    def ks_distance(self, cdf: Callable[[Array], Array]) -> float:
        """Return the Kolmogorov–Smirnov distance, which for classes is known only at their ends."""
        after = np.cumsum(self.count) / self.n
        before = after - self.count / self.n
        gaps = after - cdf(self.upper), before - cdf(self.lower)
        return float(np.abs(gaps).max())


def sample_of(data: LifeData, *, exact: bool = False) -> Sample:
    """Return the data as a Sample, or say why they are not one."""
    if require_data(data).truncated.any():
        raise DataError(f"data has entry ages or right truncation, which this method cannot use; {OTHERWISE}")
    used = (data.count > 0) | ((data.lower < data.upper) & np.isfinite(data.upper))
    ends, row = np.unique(np.column_stack([data.lower, data.upper])[used], axis=0, return_inverse=True)
    lower, upper = ends.T
    count = np.bincount(row.ravel(), data.count[used])
    is_exact = lower == upper
    if exact and not is_exact.all():
        raise DataError(f"data must hold exact failure times only; {OTHERWISE}")
    mixed = is_exact.any() and not is_exact.all()
    overlapping = np.any(upper[:-1] > lower[1:] * (1 + ROUNDING))
    if mixed or overlapping:
        raise DataError(f"data must be a complete sample, or classes that do not overlap; {OTHERWISE}")
    if np.count_nonzero(count) < 2:
        raise DataError("data must hold at least two different times or classes, to show some scatter.")
    return Sample(lower, upper, count, tuple(data.warnings))


@dataclass(frozen=True, repr=False)
class Description(Result):
    """Descriptive statistics, made by `describe`. The mode is NaN for exact times."""

    n: int
    mean: float
    variance: float
    standard_deviation: float
    cv: float
    median: float
    mode: float
    skewness: float
    _warnings: tuple[str, ...]

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return list(self._warnings)

    def figures(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def to_dict(self) -> dict[str, Any]:
        """Return the statistics as plain containers, for strict JSON."""
        return jsonable({**self.figures(), "warnings": self.warnings})


def describe(data: LifeData) -> Description:
    """Return the descriptive statistics of a frequency table or a complete sample.

    A class counts at its middle, and an open class is as wide as its neighbour. The variance has divisor
    n for classes and n - 1 for exact times. The skewness is Pearson's, 3 (mean - median) / deviation.

    Returns
    -------
    Description
        With `n`, `mean`, `variance`, `standard_deviation`, `cv`, `median`, `mode`, `skewness`, `warnings`.

    Examples
    --------
    >>> import bayesrel as br
    >>> table = br.classical.alpha.describe(br.load_dataset("drills"))
    >>> round(table.mode, 2), round(table.median, 2), round(table.mean, 2)
    (132.14, 134.13, 155.59)
    """
    sample = sample_of(data)
    description = describe_without_mode(sample)
    if not sample.grouped:
        return description
    mode, mode_warnings = _mode(sample)
    return replace(description, mode=mode, _warnings=(*description.warnings, *mode_warnings))


def describe_without_mode(sample: Sample) -> Description:
    """Return the statistics for an estimator that does not use the mode, and so needs no warning about it."""
    mean, deviation = sample.moments(sample.middles)
    if not sample.grouped:
        deviation *= math.sqrt(sample.n / (sample.n - 1))
    median = _median(sample)
    return Description(
        n=sample.n,
        mean=mean,
        variance=deviation * deviation,  # overflows to infinity, where ** would raise
        standard_deviation=deviation,
        cv=deviation / mean,
        median=median,
        mode=math.nan,
        skewness=3 * (mean - median) / deviation,
        _warnings=tuple(sample.warnings_of_middles),
    )


def _median(sample: Sample) -> float:
    """Return the life of rank (n + 1)/2."""
    rank = (sample.n + 1) / 2
    cumulative = np.cumsum(sample.count)
    if not sample.grouped:
        neighbours = np.searchsorted(cumulative, [math.floor(rank), math.ceil(rank)])
        return float(sample.lower[neighbours].mean())
    lower, upper = sample.closed()
    i = np.searchsorted(cumulative, rank)
    return float(upper[i] - (upper[i] - lower[i]) * (cumulative[i] - rank) / sample.count[i])


def _mode(sample: Sample) -> tuple[float, tuple[str, ...]]:
    """Return the textbook mode, from the counts, with a warning if the widths of the classes bend it."""
    lower, upper = sample.closed()
    by_count = _interpolated_mode(lower, upper, sample.count)
    by_density = _interpolated_mode(lower, upper, sample.count / (upper - lower))
    if math.isclose(by_count, by_density, rel_tol=SAME_MODE):
        return by_count, ()
    warning = (
        f"The classes differ in width, and by density the mode is {number(by_density)}, "
        f"not {number(by_count)}; do not rest an estimate on it."
    )
    return by_count, (warning,)


def _interpolated_mode(lower: Array, upper: Array, frequencies: Array) -> float:
    """Divide the modal class in the ratio of its excesses over its neighbours."""
    highest = frequencies >= frequencies.max() * (1 - ROUNDING)  # rounding must not choose between ties
    i = int(np.argmax(highest))
    touching = np.isclose(upper[:-1], lower[1:], rtol=ROUNDING, atol=0)
    rise = fall = frequencies[i]
    if i > 0 and touching[i - 1]:
        rise = frequencies[i] - frequencies[i - 1]
    if i < touching.size and touching[i]:
        fall = frequencies[i] - frequencies[i + 1]
    return float(lower[i] + (upper[i] - lower[i]) * rise / (rise + fall))
