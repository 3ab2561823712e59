"""Returns by month of shipment and month of the calendar, set against what the units' ages would give.

No law of life is assumed: each month of age has a rate of its own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, logsumexp, pdtr, pdtrc, xlogy

from bayesrel.data.batches import Floats, month_name
from bayesrel.data.dates import DAY, MONTH, month_numbers, month_starts
from bayesrel.data.lifedata import LifeData
from bayesrel.display import number

RARE = 0.02  # the chance of naming any month of a chart in which none is out of line
MATERIAL = 1.25  # a smaller ratio is not worth naming, however sure it is
MIN_EXPECTED = 3  # returns on each side of a step


@dataclass(frozen=True)
class Step:
    """The first `month` of the batches that differ from all earlier ones.

    `log_spread` is what the evidence pays for picking that month from the data, and `gain` the
    log-likelihood that the step gains after that price.
    """

    month: float
    log_spread: float = 0.0
    gain: float = np.inf


@dataclass(frozen=True)
class ReturnsTable:
    """The `returns` and the unit-months `watched`, as (months of shipment, months of age)."""

    months: Floats
    returns: Floats
    watched: Floats

    @classmethod
    def of(cls, data: LifeData) -> Self:
        assert data.dates is not None
        start, end = month_numbers(data.dates.start), month_numbers(data.dates.end)
        months, row = np.unique(start, return_inverse=True)
        age, failed = (end - start).astype(int), np.isfinite(data.upper)
        share = np.where(failed, 1, (data.dates.end + DAY - month_starts(end)) / MONTH).clip(0, 1)
        returns, leaving, last = np.zeros((3, months.size, age.max() + 1))
        for totals, weights in ((returns, failed), (leaving, 1), (last, share)):
            np.add.at(totals, (row, age), data.count * weights)
        return cls(months, returns, leaving.sum(axis=1, keepdims=True) - leaving.cumsum(axis=1) + last)

    def expected(self, groups: NDArray[Any]) -> Floats:
        """Return the cells under a rate for each age and a factor for each of these groups of the rows."""
        index, cells = groups.astype(int), self.watched
        for _ in range(40 if np.ptp(index) else 1):
            factors = np.bincount(index, self.returns.sum(axis=1)) / (
                np.bincount(index, cells.sum(axis=1)) + 1e-300
            )
            cells = cells * factors[index, None]
            cells = cells * self.returns.sum(axis=0) / (cells.sum(axis=0) + 1e-300)
        return cells

    @cached_property
    def alike(self) -> Floats:
        return self.expected(np.zeros(self.months.size))

    def _log_likelihood(self, cells: Floats) -> float:
        return float(xlogy(self.returns, cells + 1e-300).sum())

    @cached_property
    def step(self) -> Step | None:
        """The likeliest step between the batches."""
        before = np.cumsum(self.alike.sum(axis=1))
        tried = self.months[1:][np.minimum(before[:-1], before[-1] - before[:-1]) >= MIN_EXPECTED]
        if not tried.size:
            return None
        logs = np.array([self._log_likelihood(self.expected(self.months >= month)) for month in tried])
        mean = logsumexp(logs) - np.log(logs.size)
        # One odd batch among the last is no step, so a step must do better than that too.
        odd = [self._log_likelihood(self.expected(self.months == month)) for month in self.months]
        gain = mean - max(self._log_likelihood(self.alike), logsumexp(odd) - np.log(len(odd)))
        return Step(tried[logs.argmax()], round(mean - logs.max(), 6), round(gain, 6))

    @property
    def p_alike(self) -> float:
        """The chance of rows that differ as much as these, if the batches are alike."""
        seen, expected = self.returns.sum(axis=1), self.alike.sum(axis=1)
        rows = expected >= 1
        if rows.sum() < 2:
            return 1.0
        return float(chdtrc(rows.sum() - 1, np.sum((seen - expected)[rows] ** 2 / expected[rows])))

    def odd_shipment(self, step: float = np.inf) -> list[str]:
        """Name the month of shipment that is out of line with the others on its side of a step."""
        expected = self.expected(self.months >= step).sum(axis=1)
        odd = _odd_one(self.returns.sum(axis=1), expected)
        if odd is None:
            return []
        return [
            f"The units of {month_name(self.months[odd])} have had {self.returns[odd].sum():,.0f} returns, "
            f"where their ages would give {number(expected[odd], 2)}; find out what was different about that "
            "batch."
        ]

    def odd_month(self, has_delay: bool) -> list[str]:
        """Name the month of the calendar that is out of line, whatever the batches and ages are."""
        calendar = (self.months[:, None] - self.months[0] + np.arange(self.returns.shape[1])).astype(int)
        seen, expected, watched = (
            np.bincount(calendar.ravel(), cells.ravel())
            for cells in (self.returns, self.expected(np.arange(self.months.size)), self.watched)
        )
        last = int(np.flatnonzero(watched)[-1])
        kept = last - 2 if has_delay else last + 1  # the latest months are known to be short
        odd = _odd_one(seen[: max(kept, 0)], expected[: max(kept, 0)])
        if odd is None:
            return []
        advice = "look for a recall, a season or a backlog, which the forecast does not foresee"
        if odd >= last - 1 and seen[odd] < expected[odd]:
            advice = "if returns are reported late, the forecast is too low, so give --report-delay"
        return [
            f"{month_name(self.months[0] + odd)} has {seen[odd]:,.0f} returns, where the units' ages would "
            f"give {number(expected[odd], 2)}; {advice}."
        ]


def _odd_one(seen: NDArray[Any], expected: NDArray[Any]) -> int | None:
    """Return the place of the count that is least like a Poisson one, if that is beyond chance."""
    tested = expected >= 1
    if tested.sum() < 3:
        return None
    tails = 2 * np.minimum(pdtr(seen, expected), np.where(seen > 0, pdtrc(seen - 1, expected), 1))
    is_material = (seen > MATERIAL * expected) | (expected > MATERIAL * seen)
    tails = np.where(tested & is_material, tails, 1)
    return int(tails.argmin()) if tails.min() * tested.sum() < RARE else None
