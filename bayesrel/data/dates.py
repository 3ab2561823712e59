"""The calendar dates behind the ages of records, as seconds since 1970."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.errors import DataError

DAY = 86_400.0
MONTH = 365.25 * DAY / 12
FAR_OFF = 100_000 * DAY  # the year 2243
MIN_PACED = 30 * DAY
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Cutoff:
    """The date at which records are cut. A bare date covers the events of its whole day."""

    time: float  # to which running units are aged
    last: float  # up to which events count
    text: str

    @classmethod
    def of(cls, date: Any) -> Self:
        moment = _timestamp(date)
        seconds = (moment - pd.Timestamp(0)).total_seconds()
        if seconds % DAY:
            return cls(seconds, seconds, str(moment))
        return cls(seconds, seconds + DAY - 1e-3, str(moment.date()))


def checked_change(name: str, value: Any) -> str:
    """Return the date of a change as text, or "find" for one that is to be found."""
    return "find" if value in (True, "find") else Cutoff.of(value).text


def _timestamp(date: Any) -> pd.Timestamp:
    """Only ISO dates are read, since 01/02/2024 could mean two things."""
    try:
        moment = pd.to_datetime(str(date), format="ISO8601")
    except ValueError:
        moment = pd.NaT
    if pd.isna(moment):
        raise DataError(f"The date must be written as in 2024-06-30, not {date!r}.")
    return moment.tz_localize(None)


@dataclass(frozen=True)
class Dates:
    """When each row's unit was new, and when it reached the row's last age.

    Attributes
    ----------
    start, end : ndarray
        One value a row. A `start` is NaN if it is not known.
    month_ages : ndarray, optional
        For a warranty chart, the age at the end of the month of shipment and of each month after it.
    """

    start: Floats
    end: Floats
    month_ages: Floats | None = None

    def take(self, rows: Any) -> "Dates":
        return replace(self, start=self.start[rows], end=self.end[rows])

    def joined(self, other: "Dates") -> "Dates | None":
        """Return the dates of both sets of rows; None for charts, whose months have ages of their own."""
        if self.month_ages is not None or other.month_ages is not None:
            return None
        return Dates(np.append(self.start, other.start), np.append(self.end, other.end))

    def ages_at(self, cutoff: Cutoff, last_ages: Floats) -> Floats:
        """Return each row's age at the cutoff, at most its last. Use is taken as even between its dates."""
        if self.month_ages is not None:
            whole_months = month_numbers(np.array([cutoff.last + 1])) - month_numbers(self.start)
            ages = np.append(0, self.month_ages)[whole_months.clip(0, self.month_ages.size).astype(int)]
            return np.minimum(ages, last_ages)
        share = (cutoff.time - self.start) / np.maximum(self.end - self.start, 1e-3)
        return last_ages * share.clip(0, 1)

    def paces(self, last_ages: Floats) -> Floats:
        """Return the age that each row's unit gains in a second."""
        if self.month_ages is not None:
            return np.full(last_ages.size, 1 / MONTH)
        return paces(last_ages, self.start, self.end)

    @property
    def last_day(self) -> str:
        return day_of(float(np.nanmax(self.end)))


def day_of(seconds: float) -> str:
    """Write a moment as its ISO date."""
    return str(np.datetime64(int(seconds // DAY), "D"))


def month_numbers(seconds: Floats) -> Floats:
    """Return the months since January 1970."""
    months = np.nan_to_num(seconds).astype("datetime64[s]").astype("datetime64[M]").astype(float)
    return np.where(np.isnan(seconds), np.nan, months)


def month_starts(months: Floats) -> Floats:
    """Undo `month_numbers`: return the first moment of each month."""
    return months.astype(int).astype("datetime64[M]").astype("datetime64[s]").astype(float)


def days_of(seconds: Floats) -> list[str | None]:
    """Write moments as ISO dates; None for one that never comes, or is centuries off."""
    return [day_of(x + DAY / 2) if abs(x) < FAR_OFF else None for x in seconds.tolist()]


def paces(ages: Floats, start: Floats, end: Floats) -> Floats:
    """Return each unit's use in a second of the calendar; the usual one where its own record is too short."""
    with np.errstate(divide="ignore", invalid="ignore"):
        own = ages / (end - start)
    is_known = (own > 0) & np.isfinite(own)
    usual = np.median(own[is_known]) if is_known.any() else np.nan
    return np.where(is_known & (end - start >= MIN_PACED), own, usual)


def dates_after(today: pd.DataFrame, times: Floats | float) -> list[str | None]:
    """Return the dates on which units in service, each with its `date` and `pace`, will have run so long."""
    with np.errstate(invalid="ignore"):
        later = np.where(np.equal(times, 0), 0, times / today["pace"].to_numpy())
    return days_of(today["date"].to_numpy() // DAY * DAY + later)
