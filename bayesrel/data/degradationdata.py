"""DegradationData: readings of wear on assets that fail when it reaches a threshold."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.data.cutting import ENDS, readings_until
from bayesrel.data.dates import Cutoff, Dates, Floats, paces
from bayesrel.data.lifedata import LifeData
from bayesrel.data.readings import Readings
from bayesrel.data.records import AssetRecords, Columns
from bayesrel.data.repair_validation import asset_codes
from bayesrel.data.validation import as_column
from bayesrel.display import duration, jsonable, listed, number, plural
from bayesrel.errors import DataError, real

WORN = 0.05  # of the way from new to the threshold; an asset nearer than this to either is taken to be there
OF_ASSETS = (*ENDS, "found_failed")  # the arguments that have one value for each asset
ALIKE = 0.2  # of the usual wear
LEAP = 5  # times the usual wear between two readings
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
    removed_at, failed_at : array_like, optional
        The age at which each row's asset was taken out unfailed, or failed outright; NaN if it was not. A
        failure short of the threshold has another cause, which a fit adds to the wear.
    found_failed : array_like, optional
        For the first asset in each position: 1 if the part before it was found failed at the first visit,
        and 0 if not. It is NaN for the other assets.
    new_level : float, optional
        The reading of a new asset, if it is known.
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
        removed_at: ArrayLike | None = None,
        failed_at: ArrayLike | None = None,
        found_failed: ArrayLike | None = None,
        new_level: float | None = None,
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
        self.direction = direction_of(self.index, self.age, self.level, self.threshold)
        self.removed_at = self._end_ages("removed_at", _by_asset("removed_at", removed_at, index)[used])
        self.failed_at = self._end_ages("failed_at", _by_asset("failed_at", failed_at, index)[used])
        self.found_failed = _by_asset("found_failed", found_failed, index)[used]
        self.new_level = None if new_level is None else real("new_level", new_level)
        if self.new_level is not None and not self.direction * (self.threshold - self.new_level) > 0:
            raise DataError(f"new_level must be on the readings' side of the threshold, {self.threshold:g}.")

    def _end_ages(self, name: str, ages: Floats) -> Floats:
        last = self.age[self._last_rows]
        if (early := np.flatnonzero((ages < last * (1 - 1e-9)) | np.isinf(ages))).size:
            raise DataError(f"{name} must be no earlier than the last reading of {self.assets[early[0]]}.")
        return np.maximum(ages, last)

    def changed(self, **arguments: Any) -> "DegradationData":
        """Return a copy with these arguments in place of its own."""
        given = self.arguments() | {"dates": self.dates} | arguments
        return self.from_arguments(**given).described_like(self)

    def aged_from(self, level: float, note: Callable[[str], None]) -> "DegradationData":
        """Return the data with an age for each asset that was already worn at its age of 0.

        The age is the time that its own rate of wear would have taken from this new `level`.
        """
        found, new = self.readings, self.direction * (level - self.threshold)
        first = found.take(found.first)
        worn = first.wear - new
        is_worn = (first.age == 0) & (worn > max(3 * found.noise, -WORN * new))
        if not is_worn.any():
            return self
        usual = found.usual_rate
        is_telling = found.wear[found.last] - first.wear > 10 * found.noise
        rates = np.where(is_telling, np.nan_to_num(found.slopes, nan=usual).clip(usual / 4, 4 * usual), usual)
        earlier = np.where(is_worn, worn / rates, 0)[self.index]
        note(
            f"Already worn when first read: {plural(int(is_worn.sum()), 'asset')}. Each is given the age "
            f"that its own rate of wear implies, from {number(level)} when new."
        )
        ends = {name: getattr(self, name)[self.index] + earlier for name in ENDS}
        dates = self.dates and replace(self.dates, start=self.dates.start - earlier / self.paces[self.index])
        return self.changed(age=self.age + earlier, dates=dates, **ends)

    def with_new_level(self, level: float, note: Callable[[str], None]) -> "DegradationData":
        """Return the data as they are if every asset had this level when new."""
        return self.changed(new_level=level).aged_from(level, note)

    @cached_property
    def _last_rows(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.append(np.diff(self.index), 1))

    @cached_property
    def paces(self) -> Floats:
        """The age that each asset gains in a second; NaN without dates."""
        if self.dates is None:
            return np.full(self.n_assets, np.nan)
        last, first = self._last_rows, np.append(0, self._last_rows[:-1] + 1)
        return paces(self.age[last] - self.age[first], self.dates.end[first], self.dates.end[last])

    @property
    def end_ages(self) -> Floats:
        """The last age at which each asset is known to have run."""
        return np.fmax(np.fmax(self.failed_at, self.removed_at), self.age[self._last_rows])

    @property
    def end_dates(self) -> Floats:
        """The dates of those ages; NaN without dates."""
        if self.dates is None:
            return np.full(self.n_assets, np.nan)
        later = self.end_ages - self.age[self._last_rows]
        return self.dates.end[self._last_rows] + np.where(later > 0, later / self.paces, 0)

    @cached_property
    def readings(self) -> Readings:
        """The readings as wear, which rises to 0 at the threshold."""
        return Readings.of(self.index, self.age, self.direction * (self.level - self.threshold))

    @cached_property
    def worn_out(self) -> NDArray[np.bool_]:
        """The assets that have a reading at the threshold or beyond."""
        return np.bincount(self.readings.asset, self.readings.wear >= 0) > 0

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        """The assets that wore out, or failed outright."""
        return self.worn_out | ~np.isnan(self.failed_at)

    @cached_property
    def failed_suddenly(self) -> NDArray[np.bool_]:
        """The assets that failed by another cause: their wear was then well short of the threshold."""
        found = self.readings
        last = found.take(found.last)
        rates = np.fmax(found.slopes, np.nan_to_num(found.usual_rate, posinf=0))
        margin = max(3 * found.noise, -WORN * found.wear.min())
        return ~self.worn_out & (last.wear + rates * (self.failed_at - last.age) < -margin)

    @property
    def n_sudden_failures(self) -> int:
        """The failures by another cause than wear, with those found at the first visit."""
        return int(self.failed_suddenly.sum() + np.nansum(self.found_failed))

    @cached_property
    def is_running(self) -> NDArray[np.bool_]:
        """The assets that are in service."""
        return ~self.failed & np.isnan(self.removed_at)

    def in_service(
        self, rows: Any, renewal: bool, tag: str | None, unlike: str | None = None
    ) -> pd.DataFrame | None:
        if not isinstance(rows, slice):  # the assets under some conditions
            return None
        last = self._last_rows
        names = pd.Index([str(name) for name in self.assets], name="asset")
        today = pd.DataFrame({"row": last, "age": self.age[last], "count": 1}, names)
        if self.dates is not None:
            today = today.assign(date=self.dates.end[last], pace=self.paces)
        return today[self.is_running]

    @property
    def n_failures(self) -> int:
        """The number of assets that have reached the threshold, or failed outright."""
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
        lower, upper = self.end_ages, np.where(np.isnan(self.failed_at), np.inf, self.end_ages)
        beyond = np.flatnonzero(found.wear >= 0)
        assets, first = np.unique(found.asset[beyond], return_index=True)
        lower[assets], upper[assets] = found.before[beyond[first]], found.age[beyond[first]]
        columns = self.columns.groupby(self.index).first().reindex(range(self.n_assets))
        kept = np.flatnonzero((upper > 0) & ((lower > 0) | np.isfinite(upper)))
        columns = columns.assign(asset=self.assets).iloc[kept]
        lives = LifeData.from_intervals(lower[kept], upper[kept], columns=columns, unit=self.unit)
        note = "A life ends between the two readings on either side of the threshold."
        lives.reading, lives.removed = self.reading, (~self.failed & ~self.is_running)[kept]
        lives.dates = self._dates_at(kept, lives.last_ages)
        return lives.described(self.source, [*self.notes, note], self.warnings, self.path)

    def _dates_at(self, assets: NDArray[np.intp], ages: NDArray[Any]) -> Dates | None:
        """Return the dates on which these assets had these ages."""
        if self.dates is None or np.isnan(self.dates.start).any():
            return None
        start = self.dates.start[self._last_rows][assets]
        return Dates(start, start + np.round(ages / self.paces[assets]))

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
        return [
            *self.reading_warnings,
            *([said] if names else []),
            *self._meter_warnings(),
            *self._mid_life(),
            *self._leaps(),
        ]

    def _leaps(self) -> list[str]:
        """No later reading can undo a slip in an asset's last one, such as a 0 for one that was not made."""
        found = self.readings
        last = np.flatnonzero(found.last & ~found.first & ~np.roll(found.first, 1))
        rates = found.steps / np.maximum(found.age - found.before, 1e-300)
        expected = np.maximum(rates[last - 1], found.usual_rate) * (found.age - found.before)[last]
        least = np.maximum(LEAP * expected, max(2 * LEAP * found.noise, -ALIKE * found.wear.min()))
        if not (names := [str(self.assets[i]) for i in found.asset[last][found.steps[last] > least]]):
            return []
        return [f"The last reading of {listed(names)} leaps far ahead; mend or delete it if that is a slip."]

    def _mid_life(self) -> list[str]:
        """Assets whose levels at the age of 0 are far apart were hardly all new then."""
        first = self.readings.take(self.readings.first & (self.readings.age == 0))
        if self.dates is None or self.new_level is not None or first.age.size < 2:
            return []
        if np.ptp(first.wear) < max(-ALIKE * first.wear.min(), 6 * self.readings.noise):
            return []
        low, high = sorted(self.threshold + self.direction * np.array([first.wear.min(), first.wear.max()]))
        return [
            f"The first readings run from {number(low)} to {number(high)}, so some assets were in mid-life, "
            "and taking them as new makes a new one's life too short; give the level when new with "
            "--new-level (new_level= in Python), or the dates of installation with --start."
        ]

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
        own = {name: getattr(self, name) for name in OF_ASSETS}
        named |= {name: x[self.index] for name, x in own.items() if not np.isnan(x).all()}
        if self.new_level is not None:
            named["new_level"] = self.new_level
        return named | {name: value for name, value in optional.items() if value}

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a frame: asset, age, level, and the extra columns."""
        core = pd.DataFrame({"asset": self.asset, "age": self.age, "level": self.level})
        return pd.concat([core, self.columns], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Return the summary that ``--json`` prints as ``data``."""
        facts: dict[str, Any] = {"kind": "degradation", "source": self.source, "unit": self.unit}
        facts |= {"rows": self.n_rows, "assets": self.n_assets, "failures": self.n_failures}
        facts |= {"sudden_failures": self.n_sudden_failures, "in_service": self.is_running.sum()}
        facts |= {"threshold": self.threshold, "direction": self.direction, "oldest": self.age_span[1]}
        return jsonable(facts | {"columns": list(self.columns.columns), "notes": self.notes})

    def outcome(self) -> str:
        serving = (
            f" ({self.is_running.sum():,} in service)" if np.any(~self.worn_out & ~self.is_running) else ""
        )
        return (
            f"{plural(self.n_assets, 'asset')}{serving}, {plural(self.n_rows, 'reading')} from "
            f"{number(self.level.min())} to {number(self.level.max())}, ages up to "
            f"{duration(self.age_span[1], self.unit)}"
        )

    def fingerprint(self) -> Sequence[NDArray[Any]]:
        return self.index, self.age, self.level, np.array([self.threshold])


def _by_asset(name: str, given: ArrayLike | None, index: NDArray[Any]) -> Floats:
    """Return one value for each asset, from one for each row."""
    values = as_column(name, np.nan if given is None else given, index.size)
    return pd.Series(values).groupby(index).max().to_numpy()


def direction_of(index: NDArray[Any], age: Floats, level: Floats, threshold: float) -> int:
    """Return 1 if most assets' first readings are below the threshold, and otherwise -1."""
    order = np.argsort(age, kind="stable")
    first = pd.Series(level[order]).groupby(index[order]).first()
    return 1 if threshold >= first.median() else -1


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
