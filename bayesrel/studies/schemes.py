"""Schemes of observation for a study: periodic inspection, or the user's own, cut where the test stops."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DesignError
from bayesrel.laws.maths import Array

Scheme = Callable[[Array, np.random.Generator], LifeData]  # from the true lives to what is recorded of them


@dataclass(frozen=True)
class PeriodicInspection:
    """Each failure is found at the next of evenly spaced inspections."""

    interval: float

    def __call__(self, lives: Array, rng: np.random.Generator) -> LifeData:
        # A unit that never fails is still running at any age at which the test could stop.
        never_fails = np.isinf(lives)
        found = np.ceil(np.where(never_fails, 1e300, lives / self.interval))
        lower = np.where(never_fails, 1e300, (found - 1) * self.interval)
        return LifeData.from_intervals(lower, np.where(never_fails, np.inf, found * self.interval))


def recorded_by(scheme: Scheme, lives: Array, rng: np.random.Generator) -> LifeData:
    data = scheme(lives.copy(), rng)
    if not isinstance(data, LifeData):
        raise DesignError(f"observe must return a LifeData, not {type(data).__name__}.")
    return data


def age_of_finding(data: LifeData, failures: int) -> float:
    """Return the age by which so many failures are on record, or infinity if they never are."""
    order = np.argsort(data.upper)
    reached = np.cumsum(data.count[order]) >= failures
    return float(data.upper[order][reached].min(initial=math.inf))


def stopped(
    data: LifeData, lives: Array, stop: Array | float, columns: pd.DataFrame | None, rng: np.random.Generator
) -> LifeData:
    """Return the records as they would be if every unit were inspected at `stop`, and then left."""
    is_by_unit = _is_by_unit(data, lives)
    if not is_by_unit and (columns is not None or np.ndim(stop)):
        raise DesignError(
            "With conditions, modes or staggered entry, observe must return one row for each life, in order."
        )
    if columns is None and np.all(np.isinf(stop)):
        return data
    if data.is_right_truncated and np.isfinite(stop).any():
        raise DesignError("Right-truncated data have no running units, so they cannot be censored as well.")
    stop = np.broadcast_to(stop, data.n_rows)
    failed = np.where(data.upper <= stop, data.count, 0)
    for row in np.flatnonzero((data.lower < stop) & (stop < data.upper) & np.isfinite(data.upper)).tolist():
        failed[row] = lives[row] <= stop[row] if is_by_unit else _failed_by(data, row, lives, stop[row], rng)
    running = np.where(data.entry < stop, data.count - failed, 0)
    last_seen = np.where(np.isinf(data.upper), np.minimum(data.lower, stop), stop)
    rows = np.concatenate([np.flatnonzero(failed), np.flatnonzero(running)])
    has_failed = np.arange(rows.size) < np.count_nonzero(failed)
    table = (
        data.columns
        if columns is None
        else columns.join(data.columns.drop(columns=columns.columns, errors="ignore"))
    )
    return LifeData.from_intervals(
        np.where(has_failed, data.lower[rows], last_seen[rows]),
        np.where(has_failed, np.minimum(data.upper, stop)[rows], np.inf),
        np.where(has_failed, failed[rows], running[rows]),
        data.entry[rows],
        right_truncation=data.right_truncation[rows],
        columns=None if table.columns.empty else table.iloc[rows],
    )


def _is_by_unit(data: LifeData, lives: Array) -> bool:
    if data.n_rows != lives.size or np.any(data.count != 1):
        return False
    is_exact = data.lower == data.upper  # an age that was misread need not equal the life
    if np.any(is_exact & (data.lower != lives) & np.isin(data.lower, lives)):  # it is another unit's
        return False
    return bool(np.all(is_exact | ((data.lower <= lives) & (lives <= data.upper))))


def _failed_by(data: LifeData, row: int, lives: Array, stop: float, rng: np.random.Generator) -> int:
    """Return how many of a row's units failed by `stop`. They are some of the lives in its interval."""
    inside = lives[(data.lower[row] < lives) & (lives <= data.upper[row])]
    early = int(np.sum(inside <= stop))
    return int(rng.hypergeometric(early, inside.size - early, min(data.count[row], inside.size)))
