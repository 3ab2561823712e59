"""A step in the failure rate on one date, at every age, as a change of reporting or of duty gives."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, xlogy

from bayesrel.data.dates import Cutoff, day_of, month_numbers, month_starts
from bayesrel.data.repairdata import RepairData
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.forms import FORMS
from bayesrel.models.repairs.stretches import stretches_of

MAX_DATES = 120
MIN_FAILURES = 5  # on each side of a date that is tried
SHAPES = np.geomspace(0.5, 4, 13)  # of a power law of age, which a step must explain more than


@dataclass(frozen=True)
class Change:
    """The date of a step.

    Attributes
    ----------
    ages : ndarray
        Each asset's age on that date.
    log_spread : float
        The logarithm of the mean likelihood over all the dates that were tried, over that of this one. It is
        what the evidence pays for having picked the date from the data.
    gain : float
        In the log-likelihood, after that price.
    """

    date: float
    ages: Array
    log_spread: float = 0.0
    gain: float = np.inf

    @property
    def day(self) -> str:
        return day_of(self.date)


def ages_on(data: RepairData, date: float) -> Array:
    """Return each asset's age on a date, between its rows around it. Beyond its rows, that of the nearest."""
    assert data.dates is not None
    dates, first = data.dates.end, np.searchsorted(data.index, np.arange(data.n_assets))
    last = np.append(first[1:], data.n_rows) - 1
    after = np.minimum(first + np.bincount(data.index, dates <= date).astype(int), last)
    before = np.maximum(after - 1, first)
    share = np.clip((date - dates[before]) / np.maximum(dates[after] - dates[before], 1e-3), 0, 1)
    ages = data.age[before] + share * (data.age[after] - data.age[before])
    is_new = (date < dates[first]) & (data.dates.start[first] < dates[first])
    when_new = (date - data.dates.start[first]) / np.maximum(dates[first] - data.dates.start[first], 1e-3)
    return np.where(is_new, data.age[first] * when_new.clip(0, 1), ages)


def is_dated(data: RepairData) -> bool:
    return data.dates is not None and not np.isnan(data.dates.end).any()


def likeliest_change(data: RepairData, with_age: bool) -> Change | None:
    """Try the start of each month under a Poisson process, whose rate is constant or `with_age` a power."""
    assert data.dates is not None
    found = stretches_of(data, FORMS["power_law"], from_first_event=False)
    found, unit = found.take(found.counted), data.exposure / data.n_failures
    months = month_numbers(np.array([data.dates.end.min(), data.dates.end.max()]))
    dates = month_starts(np.unique(np.linspace(months[0], months[1], MAX_DATES).round()))
    shapes, total = (SHAPES if with_age else np.ones(1))[:, None], found.failed.sum()
    of_ages = total * np.log(shapes[:, 0]) + (shapes[:, 0] - 1) * np.log(found.exit[found.failed]).sum()
    entered = np.sum(found.entry**shapes, axis=1)
    whole, logs = np.sum(found.exit**shapes, axis=1) - entered, {}
    for date in dates:
        split = found.at_ages(ages_on(data, date) / unit)
        count = np.sum(found.failed & (split >= found.exit))
        if MIN_FAILURES <= count <= total - MIN_FAILURES:
            earlier = np.clip(np.sum(split**shapes, axis=1) - entered, 1e-9 * whole, (1 - 1e-9) * whole)
            levels = xlogy(count, count / earlier) + xlogy(total - count, (total - count) / (whole - earlier))
            logs[date] = logsumexp(of_ages + levels)
    if not logs:
        return None
    date, mean = max(logs, key=logs.__getitem__), logsumexp(list(logs.values())) - np.log(len(logs))
    steady = logsumexp(of_ages + total * np.log(total / whole))
    return Change(date, ages_on(data, date), round(mean - logs[date], 6), round(mean - steady, 6))


def change_of(data: RepairData, asked: str | None, with_age: bool) -> Change | None:
    """Return the change that the option asks for: none, the likeliest ("find"), or that of a date."""
    if asked is None:
        return None
    if not is_dated(data):
        raise DataError("change needs the dates of the events, and these records have only ages.")
    if asked == "find":
        if found := likeliest_change(data, with_age):
            return found
        raise DataError("There are too few failures to find a change among them. Leave change out.")
    assert data.dates is not None
    date = Cutoff.of(asked).time
    if not data.dates.end.min() < date < data.dates.end.max():
        raise DataError(f"The change of {asked} is outside the records. Check the date, or leave it out.")
    return Change(date, ages_on(data, date))
