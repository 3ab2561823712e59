"""DegradationData: readings of wear on assets that fail when it reaches a threshold."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.data.cutting import readings_until
from bayesrel.data.dates import Cutoff, Dates
from bayesrel.data.lifedata import LifeData
from bayesrel.data.readings import Readings
from bayesrel.data.records import AssetRecords, Columns
from bayesrel.data.repair_validation import asset_codes
from bayesrel.data.validation import as_column
from bayesrel.display import duration, jsonable, listed, number, plural
from bayesrel.errors import DataError, real

ALIKE = 0.2  # of the usual wear
RENEWED = 0.5  # of the range of the readings; a larger step back is no noise


class DegradationData(AssetRecords):
    """Readings of wear: one row for each.

    Parameters
    ----------
    asset : array_like
        Each row's asset.
    age : array_like
        The asset's age, or running time since new, at the reading.
    level : array_like
        The reading, which may rise or fall with wear. A row with none (NaN) is left out.
    threshold : float
        The level at which an asset has failed.
    columns : DataFrame or dict, optional
        Conditions: a value for each row.
    unit, quantity : str, optional
        The unit of time and the name of what was read, used only in labels.
    dates : optional
        The rows' dates, which `read` supplies.

    Attributes
    ----------
    asset, age, level : ndarray
        The rows, by asset and then by age.
    assets : list
    direction : int
        1 if the level rises towards the threshold, and -1 if it falls.

    Examples
    --------
    >>> import bayesrel as br
    >>> pads = br.DegradationData(["A", "A", "B", "B"], [0, 50, 0, 50], [12, 8, 12, 2.5], threshold=3)
    >>> pads.direction, pads.n_failures
    (-1, 1)
    """

    constructor = "DegradationData"
    row_meaning = "Each row is a reading, at the asset's age."
    usual_family = "linear"

    def __init__(
        self,
        asset: ArrayLike,
        age: ArrayLike,
        level: ArrayLike,
        threshold: float,
        *,
        columns: Columns = None,
        unit: str | None = None,
        quantity: str | None = None,
        dates: Dates | None = None,
    ) -> None:
        ages, levels = checked_readings(age, level)
        self.threshold = real("threshold", threshold)
        if not math.isfinite(self.threshold):
            raise DataError("threshold must be finite: the level at which an asset has failed.")
        index, names = asset_codes(asset, ages.size)
        rows = np.flatnonzero(~np.isnan(levels))
        if not rows.size:
            raise DataError("There are no readings.")
        rows = rows[np.lexsort((ages[rows], index[rows]))]
        used, self.index = np.unique(index[rows], return_inverse=True)
        self.assets = [names[i] for i in used]
        self.age, self.level = ages[rows], levels[rows]
        for array in (self.index, self.age, self.level):
            array.flags.writeable = False
        self.keep_columns(columns, ages.size, rows)
        self.dates = dates and dates.take(rows)
        self.unit, self.quantity = (str(label) if label else None for label in (unit, quantity))
        first = self.level[np.append(True, np.diff(self.index) != 0)]
        self.direction = 1 if self.threshold >= np.median(first) else -1

    @cached_property
    def readings(self) -> Readings:
        """The readings as wear, which rises to 0 at the threshold."""
        return Readings.of(self.index, self.age, self.direction * (self.level - self.threshold))

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        """The assets that have a reading at the threshold or beyond."""
        return np.bincount(self.readings.asset, self.readings.wear >= 0) > 0

    @property
    def n_failures(self) -> int:
        """The number of assets that have reached the threshold."""
        return int(self.failed.sum())

    @property
    def tells_models_apart(self) -> bool:
        return True

    @property
    def age_span(self) -> tuple[float, float]:
        return 0.0, float(self.age.max())

    @property
    def exposure(self) -> float:
        return float(self.readings.age[self.readings.last].sum())

    @property
    def failure_rows(self) -> NDArray[np.bool_]:
        return self.direction * (self.level - self.threshold) >= 0

    def _until(self, dates: Dates, cutoff: Cutoff) -> "DegradationData":
        return readings_until(self, dates, cutoff)

    def lives(self) -> LifeData:
        """Return each asset's life, which ended between two readings or has not ended.

        Examples
        --------
        >>> import bayesrel as br
        >>> lives = br.DegradationData([1, 1, 2, 2], [10, 20, 10, 20], [4, 11, 3, 6], threshold=10).lives()
        >>> lives.lower.tolist(), lives.upper.tolist()
        ([10.0, 20.0], [20.0, inf])
        """
        found = self.readings
        lower, upper = found.age[found.last], np.full(self.n_assets, np.inf)
        beyond = np.flatnonzero(found.wear >= 0)
        assets, first = np.unique(found.asset[beyond], return_index=True)
        lower[assets], upper[assets] = found.before[beyond[first]], found.age[beyond[first]]
        columns = self.columns.groupby(self.index).first().reindex(range(self.n_assets))
        kept = np.flatnonzero((upper > 0) & ((lower > 0) | np.isfinite(upper)))
        columns = columns.assign(asset=self.assets).iloc[kept]
        lives = LifeData.from_intervals(lower[kept], upper[kept], columns=columns, unit=self.unit)
        note = "A life ends between the two readings on either side of the threshold."
        lives.reading = self.reading
        lives.dates = self._dates_at(kept, lives.last_ages)
        return lives.described(self.source, [*self.notes, note], self.warnings, self.path)

    def _dates_at(self, assets: NDArray[np.intp], ages: NDArray[Any]) -> Dates | None:
        """Return the dates of these assets' readings at these ages."""
        if self.dates is None:
            return None
        wanted = np.full(self.n_assets, np.nan)
        wanted[assets] = ages
        rows = np.flatnonzero(self.age == wanted[self.index])
        dates = self.dates.take(rows[np.unique(self.index[rows], return_index=True)[1]])
        return None if np.isnan(dates.start).any() else dates

    @property
    def warnings(self) -> list[str]:
        """Warnings about the readings and how they were read, one sentence each."""
        steps = self.direction * np.diff(self.level)
        steps = np.where(np.diff(self.age) == 0, -np.abs(steps), steps)
        jumps = (np.diff(self.index) == 0) & (steps < -RENEWED * np.ptp(self.level))
        names = [str(self.assets[i]) for i in np.unique(self.index[1:][jumps])]
        said = (
            f"The readings of {listed(names)} jump far back; mend them if that is a slip, and if the part "
            "was replaced, give the new one its own name and count its age from 0."
        )
        return [*self.reading_warnings, *([said] if names else []), *self._meter_warnings()]

    def _meter_warnings(self) -> list[str]:
        """Assets that are all as worn when first read, at very different ages, were probably new then."""
        first, last = self.readings.take(self.readings.first), self.readings.take(self.readings.last)
        watched, worn = np.median(last.age - first.age), np.median(last.wear - first.wear)
        if not (np.ptp(first.age) > watched > 0 and np.ptp(first.wear) < ALIKE * worn):
            return []
        return [
            "The assets are first read at very different ages but at one level, so the ages seem to be a "
            "machine's meter; count each from the fitting of the new part."
        ]

    def arguments(self) -> dict[str, Any]:
        named = {"asset": self.asset, "age": self.age, "level": self.level, "threshold": self.threshold}
        optional = {"columns": dict(self.columns.items()), "unit": self.unit, "quantity": self.quantity}
        return named | {name: value for name, value in optional.items() if value}

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a frame: asset, age, level, and the extra columns."""
        core = pd.DataFrame({"asset": self.asset, "age": self.age, "level": self.level})
        return pd.concat([core, self.columns], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Return the summary that ``--json`` prints as ``data``."""
        facts: dict[str, Any] = {"kind": "degradation", "source": self.source, "unit": self.unit}
        facts |= {"rows": self.n_rows, "assets": self.n_assets, "failures": self.n_failures}
        facts |= {"threshold": self.threshold, "direction": self.direction, "oldest": self.age_span[1]}
        return jsonable(facts | {"columns": list(self.columns.columns), "notes": self.notes})

    def outcome(self) -> str:
        return (
            f"{plural(self.n_assets, 'asset')}, {plural(self.n_rows, 'reading')} from "
            f"{number(self.level.min())} to {number(self.level.max())}, ages up to "
            f"{duration(self.age_span[1], self.unit)}"
        )

    def fingerprint(self) -> Sequence[NDArray[Any]]:
        return self.index, self.age, self.level, np.array([self.threshold])


def checked_readings(age: ArrayLike, level: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return ages and levels as arrays of one length; a level may be missing."""
    ages, levels = as_column("age", age), as_column("level", level)
    if ages.size != levels.size:
        raise DataError(f"level has {plural(levels.size, 'value')}, but age has {ages.size:,}.")
    if (bad := np.flatnonzero(~(np.isfinite(ages) & (ages >= 0)) & ~np.isnan(levels))).size:
        raise DataError(f"age must be a finite number, 0 or more, but row {bad[0] + 1} has {ages[bad[0]]:g}.")
    if (bad := np.flatnonzero(np.isinf(levels))).size:
        raise DataError(f"level must be finite, but row {bad[0] + 1} has {levels[bad[0]]:g}.")
    return ages, levels
