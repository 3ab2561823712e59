"""Warranty records say nothing of a unit once its cover has ended, though it stays in the chart."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.data.dates import Dates
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Reading
from bayesrel.display import duration, plural
from bayesrel.errors import DataError, real


def checked_warranty(warranty: Any) -> float:
    length = math.inf if warranty is None else real("warranty", warranty)
    if length <= 0:
        raise DataError(f"warranty must be above 0, not {length:g}. Leave it out if it has no end.")
    return length


def _outlived(data: LifeData, warranty: float) -> tuple[int, int]:
    """Return how many units ran beyond the warranty, and how many were returned beyond it."""
    running = np.isinf(data.upper)
    returned_late = ~running & (data.lower >= warranty) & (data.upper > warranty)
    return int(data.count[running & (data.lower > warranty)].sum()), int(data.count[returned_late].sum())


def within_warranty(data: LifeData, warranty: float) -> LifeData:
    """Return the data with every unit watched only to the end of its cover.

    Returns after that are left out too: where there are any, they are seldom all the failures.
    """
    if math.isinf(warranty):
        return data
    running, late = _outlived(data, warranty)
    cut = _cut(data, warranty, late) if running + late else data.changed()
    cut.reading = replace(data.reading or Reading(), warranty=warranty)
    return cut


def _cut(data: LifeData, warranty: float, late: int) -> LifeData:
    is_over = (data.lower >= warranty) & (data.upper > warranty)
    upper = np.where(is_over | np.isinf(data.upper), np.inf, np.minimum(data.upper, warranty))
    kept = np.flatnonzero(data.entry < warranty)
    cut = LifeData.from_intervals(
        np.minimum(data.lower, warranty)[kept],
        upper[kept],
        data.count[kept],
        data.entry[kept],
        right_truncation=data.right_truncation[kept],
        columns=data.columns.iloc[kept] if len(data.columns.columns) else None,
        unit=data.unit,
    )
    note = f"Units are counted only to the end of their warranty, at {duration(warranty, data.unit)}"
    note += f", which leaves out {plural(late, 'later return')}." if late else "."
    cut.dates = data.dates and _dates_within(data.dates, data.last_ages, warranty).take(kept)
    return cut.described_like(data, note)


def _dates_within(dates: Dates, ages: np.ndarray, warranty: float) -> Dates:
    """A unit that outlived its cover was last watched on the date at which that ended."""
    share = warranty / np.maximum(ages, warranty)
    return replace(dates, end=dates.start + share * (dates.end - dates.start))


def unwatched_warnings(data: LifeData, warranty: float) -> list[str]:
    """Warn of a fit that took the silence of units out of warranty for survival."""
    running, late = _outlived(data, warranty)
    if late or not running or data.lower.max() < 1.1 * warranty:
        return []
    return [
        f"The fit takes {plural(running, 'unit')} as running beyond the warranty, where no return is on "
        "record; if none would have been, fit with their ages cut at its end, as `bayesrel warranty` does."
    ]
