"""Records as they stood at a past date."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.dates import Cutoff, Dates
from bayesrel.data.gaps import END, EVENTS, LISTED, START
from bayesrel.errors import DataError

if TYPE_CHECKING:
    from bayesrel.data.degradationdata import DegradationData
    from bayesrel.data.lifedata import LifeData
    from bayesrel.data.repairdata import RepairData


ENDS = ("removed_at", "failed_at")


def lives_until(data: LifeData, dates: Dates, cutoff: Cutoff) -> LifeData:
    """A life that ended after the cutoff becomes a running unit, and one that began after it is left out."""
    is_later = dates.end > cutoff.last
    age = dates.ages_at(cutoff, data.last_ages)
    lower = np.where(is_later, age, data.lower)
    upper = np.where(is_later, np.inf, data.upper)
    # A right-truncated unit was not on record until it failed.
    is_truncated = np.isfinite(data.right_truncation)
    rows = _required(~is_later | ((age > data.entry) & ~is_truncated), cutoff)
    cut = type(data).from_intervals(
        lower[rows],
        upper[rows],
        data.count[rows],
        data.entry[rows],
        right_truncation=_truncation_ages(data, dates, cutoff)[rows],
        columns=_without_outcomes(data.columns, np.isinf(data.upper), is_later).iloc[rows],
        unit=data.unit,
        waits=data.waits and data.waits.until(cutoff),
        part=data.part,
    )
    cut.removed = (data.removed & ~is_later)[rows]
    cut.assumed_step = data.assumed_step
    cut.dates = replace(dates, end=np.where(is_later, cutoff.time, dates.end)).take(rows)
    return cut


def _truncation_ages(data: LifeData, dates: Dates, cutoff: Cutoff) -> NDArray[Any]:
    """To be on record by the cutoff, a right-truncated unit had to fail by the age it would then have had."""
    share = (cutoff.last - dates.start) / np.maximum(dates.end - dates.start, 1e-3)
    by_cutoff = data.last_ages * np.maximum(share, 1)
    return np.where(np.isinf(data.right_truncation), np.inf, np.minimum(data.right_truncation, by_cutoff))


def _without_outcomes(columns: pd.DataFrame, was_running: Any, is_later: Any) -> pd.DataFrame:
    """Blank the later rows of each column that running units lack, such as the mode of failure."""
    columns = columns.copy()
    for name, values in columns.items():
        is_blank = values.isna() | (values.astype(str).str.strip() == "")
        if was_running.any() and is_blank[was_running].all():
            columns[name] = values.mask(is_later)
    return columns


def repairs_until(data: RepairData, dates: Dates, cutoff: Cutoff) -> RepairData:
    """An asset's first row after the cutoff becomes the end of its watch, at the age that it then had."""
    is_later = dates.end > cutoff.last
    is_first = np.append(True, np.diff(data.index) != 0)
    # The last point before each row: its asset's previous row, or the asset when new.
    date_before = np.where(is_first, dates.start, np.roll(dates.end, 1))
    age_before = np.where(is_first, 0.0, np.roll(data.age, 1))
    was_watched = np.where(
        is_first, (data.code != START) & (dates.start < cutoff.time), ~np.roll(is_later, 1)
    )
    is_end = is_later & was_watched
    share = ((cutoff.time - date_before) / np.maximum(dates.end - date_before, 1e-3)).clip(0, 1)
    age = np.where(is_end, age_before + share * (data.age - age_before), data.age)
    code = np.where(is_end, END, data.code)
    is_kept = ~is_later | is_end
    # An asset whose watch began at the cutoff has no history yet.
    watched = np.bincount(
        data.index, is_kept & ~np.isin(code, (START, LISTED)) & (age > data.starts[data.index])
    )
    rows = _required(is_kept & (watched[data.index] > 0), cutoff)
    arguments = data.arguments() | {
        "asset": data.asset[rows],
        "age": age[rows],
        "event": np.array(EVENTS, dtype=object)[code[rows]],
        "retired": np.setdiff1d(np.array(data.retired, dtype=object), data.asset[is_end]).tolist(),
        "cost": np.where(is_end, np.nan, data.cost)[rows],
        "columns": _without_outcomes(data.columns, data.code == END, is_end).iloc[rows],
        "dates": replace(dates, end=np.where(is_end, cutoff.time, dates.end)).take(rows),
    }
    return data.from_arguments(**arguments)


def readings_until(data: DegradationData, dates: Dates, cutoff: Cutoff) -> DegradationData:
    """A part that left service after the cutoff is still in it."""
    rows = _required(dates.end <= cutoff.last, cutoff)
    is_later = (data.end_dates > cutoff.last)[data.index]
    ends = {name: np.where(is_later, np.nan, getattr(data, name)[data.index]) for name in ENDS}
    return data.changed(**ends).take(rows)


def _required(is_kept: Any, cutoff: Cutoff) -> NDArray[np.intp]:
    if not is_kept.any():
        raise DataError(f"Nothing is on record by {cutoff.text}. Choose a later date.")
    return np.flatnonzero(is_kept)
