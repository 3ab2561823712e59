"""The delay in reporting and the lag before a sale, as they were stated or as a column of dates shows."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv

from bayesrel.data.batches import Batches
from bayesrel.data.dates import DAY, MONTH
from bayesrel.data.grouping import column_named, is_blank
from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.returns import Reporting
from bayesrel.models.returns.options import ReturnsOptions

SHAPE = 2  # of the gamma law that a mean delay stands for
LEVELS = (np.arange(20) + 0.5) / 20
MIN_DATES = 10


def reporting_of(data: LifeData, batches: Batches, options: ReturnsOptions) -> Reporting:
    parts: dict[str, Array] = {}
    if options.report_delay is not None:
        parts["delays"], parts["reported"] = _delays(data, batches, options.report_delay)
    if options.sales_lag is not None:
        parts["lags"] = _lags(data, batches, options.sales_lag, options.lag_spread)
    return Reporting(**parts)


def _delays(data: LifeData, batches: Batches, delay: Any) -> tuple[Array, Array]:
    if isinstance(delay, str):
        times, shares = _learnt_delays(data, delay)
        return times * batches.month_length, shares
    if isinstance(delay, list):  # each share holds for a whole month
        months = np.repeat(np.arange(len(delay) + 1.0), 2)[1:]
        return months * batches.month_length, np.append(np.repeat(delay, 2), 1)
    times = np.linspace(0, 12, 241)
    return times * delay, gammainc(SHAPE, SHAPE * times)


def _lags(data: LifeData, batches: Batches, lag: Any, spread: float) -> Array:
    if isinstance(lag, list):
        shares = np.concatenate([[0], lag, [1]])
        return np.interp(LEVELS, shares, np.arange(shares.size)) * batches.month_length
    if not isinstance(lag, str):
        return lag * (lags := gammaincinv(spread**-2, LEVELS)) / lags.mean()
    assert data.dates is not None
    months = _months_after(data, "sales_lag", lag, data.dates.start)
    known = ~np.isnan(months)
    # The newer batches have not yet had time for their slow sales.
    older = known & (batches.elapsed >= np.median(batches.elapsed[known]))
    lags = np.quantile(months[older], LEVELS, weights=data.count[older], method="inverted_cdf")
    return lags * batches.month_length


def _learnt_delays(data: LifeData, name: str) -> tuple[Array, Array]:
    """Return Lynden-Bell's estimate, which allows for the long delays of recent failures being unseen."""
    assert data.dates is not None
    months = _months_after(data, "report_delay", name, data.dates.end)
    known = ~np.isnan(months) & np.isfinite(data.upper)
    months, count = months[known], data.count[known]
    latest = np.maximum((data.dates.end.max() - data.dates.end[known]) / MONTH, months)
    times, place = np.unique(months, return_inverse=True)
    at_risk = np.array([count[(months <= time) & (time <= latest)].sum() for time in times])
    kept = 1 - np.bincount(place, count) / np.maximum(at_risk, 2)
    return times, np.append(np.cumprod(kept[:0:-1])[::-1], 1).clip(0.01)


def _months_after(data: LifeData, option: str, name: str, origin: Array) -> Array:
    """Return the months from each row's origin to its date in a column; NaN where it has none."""
    column = column_named(data.columns, option, name)
    dates = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce")
    if (bad := dates.isna() & ~is_blank(column)).any():
        raise DataError(f"{column[bad].iloc[0]!r} under {name!r} is no date. Write them as in 2024-06-30.")
    seconds = (dates - pd.Timestamp(0)).dt.total_seconds().to_numpy() - origin
    if np.any(seconds < -DAY):
        raise DataError(f"Some dates under {name!r} come before the event that they follow. Check them.")
    if np.sum(~np.isnan(seconds)) < MIN_DATES:
        raise DataError(f"{name!r} has too few dates to learn from. Give {option} as a mean time instead.")
    return np.maximum(seconds, 0) / MONTH
