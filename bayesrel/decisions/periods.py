"""The periods of a forecast: equal parts of its horizon, and where the records have dates, months too."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrel.data.dates import DAY, MONTH, day_of, days_of, month_numbers, month_starts
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime

MAX_MONTHS = 240
SLIVER = 2.5 * DAY  # by which a calendar month's end may differ from that of a month of average length


@dataclass(frozen=True)
class Periods:
    """A `horizon` in `count` equal periods, from the date `today`, at a `pace` of use in each second."""

    horizon: float
    count: int
    today: float | None = None
    pace: float = np.nan

    @classmethod
    def of(cls, life: Lifetime, horizon: float, count: int) -> "Periods":
        """Date the periods from the end of the life's records, at the usual pace of its units."""
        units = life.provenance.in_service and life.provenance.in_service(True, None)
        if units is None or "date" not in units or units.empty:
            return cls(horizon, count)
        pace = float(units["pace"].median())
        if not horizon / pace < MAX_MONTHS * MONTH:
            return cls(horizon, count)
        return cls(horizon, count, float(units["date"].max()) // DAY * DAY, pace)

    @property
    def is_dated(self) -> bool:
        return self.today is not None

    @cached_property
    def equal_ends(self) -> Array:
        return np.arange(1, self.count + 1) * self.horizon / self.count

    @cached_property
    def months(self) -> pd.Series:
        """The time from today to the end of each month. The last is cut at the horizon."""
        assert self.today is not None
        numbers = month_numbers(np.array([self.today + DAY])) + np.arange(MAX_MONTHS + 2)
        ends = (month_starts(numbers + 1) - DAY - self.today) * self.pace
        nearest = self.equal_ends[np.abs(ends[:, None] - self.equal_ends).argmin(axis=1)]
        is_monthly = math.isclose(self.pace * MONTH, 1, rel_tol=1e-3)  # the unit of time is a month
        ends = np.where(is_monthly & (np.abs(ends - nearest) < SLIVER * self.pace), nearest, ends)
        count = int(np.argmax(ends >= self.horizon)) + 1
        names = pd.Index([day_of(first)[:7] for first in month_starts(numbers[:count])], name="month")
        return pd.Series(np.minimum(ends[:count], self.horizon), names, name="end")

    @cached_property
    def ends(self) -> Array:
        """Every end of either kind, in order. A simulation counts its events between these."""
        return np.union1d(self.equal_ends, self.months) if self.is_dated else self.equal_ends

    def by_period(self, counts: Array) -> Array:
        """Add up counts, whose last axis runs over `ends`, by the equal periods."""
        return self._added(counts, self.equal_ends)

    def by_month(self, counts: Array) -> Array:
        return self._added(counts, self.months.to_numpy())

    def _added(self, counts: Array, ends: Array) -> Array:
        return np.add.reduceat(counts, np.append(0, np.searchsorted(self.ends, ends[:-1]) + 1), axis=-1)

    def frame(self) -> pd.DataFrame:
        """Return a row for each equal period, with its `end` and any `date` of that."""
        frame = pd.DataFrame({"end": self.equal_ends}, pd.RangeIndex(1, self.count + 1, name="period"))
        if self.today is None:
            return frame
        seconds = self.today + self.equal_ends / self.pace
        is_month_end = np.isin(self.equal_ends, self.months)
        last_days = month_starts(month_numbers(seconds - SLIVER - DAY) + 1) - DAY
        return frame.assign(
            date=days_of(np.where(is_month_end & (abs(last_days - seconds) < SLIVER), last_days, seconds))
        )
