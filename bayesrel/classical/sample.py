"""Complete samples and frequency tables, which are all that the papers' estimators can use."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.classical.ascent import Array
from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.display import Result, Section, jsonable, number
from bayesrel.errors import DataError

OTHERWISE = "use br.classical.mle or br.fit, which take any censoring."


@dataclass(frozen=True)
class Sample:
    """Distinct times, or classes that do not overlap, in rising order."""

    lower: Array
    upper: Array
    count: Array
    doubts: tuple[str, ...]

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
    def doubts_of_middles(self) -> list[str]:
        if not (np.isinf(self.upper[-1]) and self.count[-1]):
            return list(self.doubts)
        guess = (
            f"The open class above {number(self.lower[-1])} is counted at {number(self.middles[-1])}, "
            "which is a guess; br.classical.mle needs none."
        )
        return [*self.doubts, guess]

    def moments(self, values: Array) -> tuple[float, float]:
        """Return the mean and the standard deviation, with divisor n, of a value for each row."""
        mean = float(np.average(values, weights=self.count))
        return mean, mean * math.sqrt(np.average((values / mean - 1) ** 2, weights=self.count))

    def ks_distance(self, cdf: Callable[[Array], Array]) -> float:
        """Return the Kolmogorov–Smirnov distance, which for classes is known only at their ends."""
        after = np.cumsum(self.count) / self.n
        gaps = after - cdf(self.upper), after - self.count / self.n - cdf(self.lower)
        return float(np.abs(gaps).max())


def sample_of(data: LifeData, *, exact: bool = False) -> Sample:
    """Return the data as a Sample, or say why they are not one."""
    if require_data(data).truncated.any():
        raise DataError(f"data has entry ages or right truncation, which this method cannot use; {OTHERWISE}")
    used = (data.count > 0) | ((data.lower < data.upper) & np.isfinite(data.upper))
    ends, row = np.unique(np.column_stack([data.lower, data.upper])[used], axis=0, return_inverse=True)
    lower, upper = ends.T
    count = np.bincount(row.ravel(), data.count[used])
    points = lower == upper
    if exact and not points.all():
        raise DataError(f"data must hold exact failure times only; {OTHERWISE}")
    if points.any() != points.all() or np.any(upper[:-1] > lower[1:] * (1 + 1e-9)):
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
    _doubts: tuple[str, ...]
    _mode_doubts: tuple[str, ...]

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return [*self._doubts, *self._mode_doubts]

    def _figures(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def to_dict(self) -> dict[str, Any]:
        """Return the statistics as plain containers, for strict JSON."""
        return jsonable({**self._figures(), "warnings": self.warnings})

    def sections(self) -> list[Section]:
        table = pd.Series(self._figures(), dtype=object).rename_axis("statistic").to_frame("value")
        return [Section("Descriptive statistics", table=table)]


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
    mean, deviation = sample.moments(sample.middles)
    if not sample.grouped:
        deviation *= math.sqrt(sample.n / (sample.n - 1))
    median = _median(sample)
    mode, mode_doubts = _mode(sample) if sample.grouped else (math.nan, ())
    spread = deviation * deviation, deviation, deviation / mean
    skewness = 3 * (mean - median) / deviation
    return Description(
        sample.n, mean, *spread, median, mode, skewness, (*sample.doubts_of_middles,), mode_doubts
    )


def _median(sample: Sample) -> float:
    """Return the life of rank (n + 1)/2."""
    rank, reached = (sample.n + 1) / 2, np.cumsum(sample.count)
    if not sample.grouped:
        return float(sample.lower[np.searchsorted(reached, [math.floor(rank), math.ceil(rank)])].mean())
    (lower, upper), i = sample.closed(), np.searchsorted(reached, rank)
    return float(upper[i] - (upper[i] - lower[i]) * (reached[i] - rank) / sample.count[i])


def _mode(sample: Sample) -> tuple[float, tuple[str, ...]]:
    """Return the textbook mode, from the counts, with a warning if the widths of the classes bend it."""
    lower, upper = sample.closed()
    by_count, by_density = (_peak(lower, upper, h) for h in (sample.count, sample.count / (upper - lower)))
    if math.isclose(by_count, by_density, rel_tol=1e-3):
        return by_count, ()
    return by_count, (
        f"The classes differ in width, and by density the mode is {number(by_density)}, "
        f"not {number(by_count)}; do not rest an estimate on it.",
    )


def _peak(lower: Array, upper: Array, heights: Array) -> float:
    i = int(np.argmax(heights >= heights.max() * (1 - 1e-9)))  # rounding must not choose between ties
    touching = np.isclose(upper[:-1], lower[1:], rtol=1e-9, atol=0)
    rise = heights[i] - (heights[i - 1] if i > 0 and touching[i - 1] else 0)
    fall = heights[i] - (heights[i + 1] if i < touching.size and touching[i] else 0)
    return float(lower[i] + (upper[i] - lower[i]) * rise / (rise + fall))
