"""Readings in units of their own: age over the usual last age, and wear over the usual wear by then."""

from dataclasses import dataclass, replace

import numpy as np

from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.readings import Readings
from bayesrel.display import number
from bayesrel.errors import DataError
from bayesrel.parameters.scalars import rounded


def exact_start(data: DegradationData) -> float | None:
    """Return the level at age 0, if several assets have a reading then and all of those agree."""
    levels = data.level[data.age == 0]
    is_exact = np.unique(data.index[data.age == 0]).size >= min(data.n_assets, 2) and np.ptp(levels) == 0
    return float(levels[0]) if is_exact else None


def falls_back(data: DegradationData) -> bool:
    """Tell whether any reading is no higher than the one before it."""
    return not data.readings.rising(-np.inf).all()


@dataclass(frozen=True)
class Standardised:
    readings: Readings
    time: float  # the unit of age
    wear: float  # the unit of wear
    centre: float  # the level at which wear is 0
    exact_start: bool  # every asset starts at the centre

    def covered(self, data: DegradationData) -> float:
        """Return the share of the way to the threshold that the furthest reading has gone."""
        return float(1 + data.readings.wear.max() / abs(data.threshold - self.centre or 1))

    @classmethod
    def of(cls, data: DegradationData, fixed_start: float | None, is_free: bool) -> "Standardised":
        """`fixed_start` is a start that the user fixed, and `is_free` says that it is to be estimated."""
        found, start = data.readings, exact_start(data)
        time, wear = _units(data)
        if start is not None and not is_free and fixed_start in (None, start):
            found = found.take(found.age > 0)
        else:
            start = None if is_free or found.age.min() == 0 else fixed_start
        centre = (
            float(np.median(data.level[np.diff(data.index, prepend=-1) != 0])) if start is None else start
        )
        levels = (found.wear + data.direction * (data.threshold - centre)) / wear
        found = replace(found, age=rounded(found.age / time), wear=np.round(levels, 11))
        return cls(found, time, wear, centre, start is not None)


def _units(data: DegradationData) -> tuple[float, float]:
    found = data.readings
    first, last = found.take(found.first), found.take(found.last)
    watched, worn = np.sum(last.age - first.age), np.sum(last.wear - first.wear)
    if not watched:  # each asset was read once, as in a destructive test
        watched, worn = (
            np.var(found.age) * found.age.size,
            np.sum((found.age - found.age.mean()) * found.wear),
        )
    if not watched:
        raise DataError(
            "All the readings are at one age, so they show no rate. Add each asset's level when new."
        )
    if worn <= 0:
        start = number(np.median(data.direction * first.wear + data.threshold))
        cause = (
            f"The readings start near {start} and do not move towards the threshold of "
            f"{number(data.threshold)}. Check its sign and its unit."
        )
        raise DataError(" ".join([cause, *data.warnings]))
    time = float(last.age.mean())
    return time, float(worn / watched * time)
