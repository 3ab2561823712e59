"""Warranty records say nothing of a unit once its cover has ended, though it stays in the chart."""

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.display import duration, plural


def _outlived(data: LifeData, warranty: float) -> tuple[int, int]:
    """Return how many units ran beyond the warranty, and how many were returned beyond it."""
    running = np.isinf(data.upper)
    returned_late = ~running & (data.lower >= warranty) & (data.upper > warranty)
    return int(data.count[running & (data.lower > warranty)].sum()), int(data.count[returned_late].sum())


def within_warranty(data: LifeData, warranty: float) -> LifeData:
    """Return the data with every unit watched only to the end of its cover.

    Returns after that are left out too: where there are any, they are seldom all the failures.
    """
    running, late = _outlived(data, warranty)
    if not running + late:
        return data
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
    return cut.described(data.source, [*data.notes, note], data.reading_warnings, data.path)


def unwatched_warnings(data: LifeData, warranty: float) -> list[str]:
    """Warn of a fit that took the silence of units out of warranty for survival."""
    running, late = _outlived(data, warranty)
    if late or not running or data.lower.max() < 1.1 * warranty:
        return []
    return [
        f"The fit takes {plural(running, 'unit')} as running beyond the warranty, where no return is on "
        "record; if none would have been, fit with their ages cut at its end, as `bayesrel warranty` does."
    ]
