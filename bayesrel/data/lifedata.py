"""LifeData: every observation as (lower, upper, count, entry)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.data.cutting import lives_until
from bayesrel.data.dates import Cutoff, Dates, paces
from bayesrel.data.grouping import columns_named, joint_labels, names_in
from bayesrel.data.records import Columns, Records, checked_columns
from bayesrel.data.rounding import Rounding
from bayesrel.data.tags import tags_of
from bayesrel.data.validation import as_column, check_rows, refuse_flags
from bayesrel.data.waits import RUNNING, Waits
from bayesrel.display import jsonable, plural, rough, with_unit
from bayesrel.errors import DataError


class LifeData(Records):
    """Failure times and the ages of units that have not failed.

    A row stands for `count` units whose life lies in ``(lower, upper]``, watched from age `entry` on.
    ``lower == upper`` is an exact failure, and ``upper == inf`` is a unit still running.

    Parameters
    ----------
    failures, suspensions : array_like
        Ages at failure, and ages of units still running or removed unfailed.
    columns : DataFrame or dict, optional
        Conditions, groups or failure modes: a value for each failure, then for each suspension.
    unit : str, optional
        The unit of time, used only in labels.
    resolution : float, optional
        The step to which failure times were rounded. Each becomes an interval of that width.
    rounding : {"nearest", "up", "down"}, optional
        How they were rounded: "up" for a failure found at the next check, "down" for whole periods completed.
        If not given it is "nearest", and a fit warns where another would change the answer.

    Attributes
    ----------
    lower, upper, count, entry, right_truncation : ndarray
        One value a row, read-only.
    columns : DataFrame
        The extra columns.
    waits : Waits or None
        In the lives of a log, each position's wait for its first event, at an unknown age. They are no rows,
        but count among the units and failures, and a fit with no conditions or modes uses them.
    notes : tuple of str
        Each choice made in reading the table.
    source : str or None
        The file or data set that it came from.

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData(failures=[410, 655, 1120], suspensions=[1500, 1500], unit="h")
    >>> data.n_units, data.n_failures
    (5, 3)
    """

    constructor = "LifeData.from_intervals"
    row_meaning = "Each life lies between lower and upper; an infinite upper is a unit still running."
    noun = "unit"
    waits: Waits | None = None
    part: str | None = None
    is_summary = False
    assumed_step: float | None = None  # the resolution, if the user did not say how times were rounded

    def __init__(
        self,
        failures: ArrayLike = (),
        suspensions: ArrayLike = (),
        *,
        columns: Columns = None,
        unit: str | None = None,
        resolution: float | None = None,
        rounding: str | None = None,
    ) -> None:
        failed, running = as_column("failures", failures), as_column("suspensions", suspensions)
        refuse_flags(failed, suspensions)
        lower = np.concatenate([failed, running])
        upper = np.concatenate([failed, np.full(running.size, np.inf)])
        ones = np.ones(lower.size)

        def place(i: int) -> str:
            return f"failures[{i}]" if i < failed.size else f"suspensions[{i - failed.size}]"

        rounded = Rounding.checked(resolution, rounding)
        check_rows(lower, upper, ones, 0 * ones, np.inf * ones, place, rounded)
        self._fill(lower, upper, ones, 0 * ones, np.inf * ones, columns, unit, rounded)

    @classmethod
    def from_durations(
        cls,
        durations: ArrayLike,
        events: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        *,
        columns: Columns = None,
        unit: str | None = None,
        resolution: float | None = None,
        rounding: str | None = None,
    ) -> Self:
        """Build life data from an age and a flag for each row, in the order that lifelines takes them.

        Parameters
        ----------
        durations : array_like
        events : array_like
            1 or True where the unit failed at that age; 0 or False where it was still running.
        count, entry, columns, unit, resolution, rounding
            As for `from_intervals`.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.LifeData.from_durations([410, 1500, 655], [True, False, True]).n_failures
        2
        """
        ages, flags = as_column("durations", durations), as_column("events", events)
        if flags.size != ages.size:
            raise DataError(f"events has {plural(flags.size, 'value')}, but durations has {ages.size:,}.")
        if (bad := np.flatnonzero(~np.isin(flags, (0, 1)))).size:
            raise DataError(
                f"events[{bad[0]}] is {flags[bad[0]]:g}. Give 1 for a failure and 0 for a suspension."
            )
        upper = np.where(flags == 1, ages, np.inf)
        return cls.from_intervals(
            ages, upper, count, entry, columns=columns, unit=unit, resolution=resolution, rounding=rounding
        )

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        *,
        right_truncation: ArrayLike | None = None,
        columns: Columns = None,
        unit: str | None = None,
        resolution: float | None = None,
        rounding: str | None = None,
        waits: Any = None,
        part: str | None = None,
        is_summary: bool = False,
    ) -> Self:
        """Build life data with any kind of censoring.

        Parameters
        ----------
        lower, upper : array_like
            Each life lies in ``(lower, upper]``. Use ``lower=0`` for a unit found already failed.
        count : array_like, optional
            The units in each row; 1 by default.
        entry : array_like, optional
            The age from which each row was watched; 0 by default.
        right_truncation : array_like, optional
            The age by which each row had to fail to be recorded at all, as when only returns are known and
            not the number in service; ``inf`` by default.
        columns, unit, resolution, rounding
            As for `LifeData`.
        waits, part : optional
            The waits for a first event, and the column of parts, which `RepairData.lives` supplies.
        is_summary : bool
            The ages are only mean running times, so the data can give no more than a constant rate.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.LifeData.from_intervals([0, 100, 300], [100, 200, float("inf")], count=[2, 5, 12]).n_failures
        7
        """
        lows = as_column("lower", lower)
        highs = as_column("upper", upper, lows.size)
        counts = as_column("count", 1 if count is None else count, lows.size)
        entries = as_column("entry", 0 if entry is None else entry, lows.size)
        latest = as_column(
            "right_truncation", np.inf if right_truncation is None else right_truncation, lows.size
        )
        rounded = Rounding.checked(resolution, rounding)
        check_rows(lows, highs, counts, entries, latest, lambda i: f"row {i + 1}", rounded)
        data = cls.__new__(cls)
        data._fill(lows, highs, counts, entries, latest, columns, unit, rounded)  # noqa: SLF001
        data.waits, data.part, data.is_summary = Waits.checked(waits), part, bool(is_summary)
        return data

    def _fill(
        self,
        lower: NDArray[Any],
        upper: NDArray[Any],
        count: NDArray[Any],
        entry: NDArray[Any],
        latest: NDArray[Any],
        columns: Columns,
        unit: str | None,
        rounded: Rounding | None,
    ) -> None:
        if rounded is not None:
            lower, upper = rounded.intervals(lower, upper)
            self.assumed_step = None if rounded.direction else rounded.step
        # A unit was alive when it entered, and was recorded only because it failed by the latest age.
        self.lower = np.maximum(lower, entry)
        self.upper = np.minimum(upper, latest)
        self.count = count.astype(np.int64)
        self.entry = np.array(entry, dtype=float)
        self.right_truncation = np.array(latest, dtype=float)
        for array in (self.lower, self.upper, self.count, self.entry, self.right_truncation):
            array.flags.writeable = False
        self.removed = np.zeros(lower.size, bool)  # the suspensions that are known to be out of service
        self._columns = checked_columns(columns, lower.size)
        self.unit = str(unit) if unit else None

    def changed(self, rows: Any = slice(None), **arrays: NDArray[Any]) -> Self:
        """Return a copy with any of lower, upper, count and entry replaced; cut to `rows`, with no waits."""
        fields = {"lower": self.lower, "upper": self.upper, "count": self.count, "entry": self.entry} | arrays
        lower, upper, count, entry = (array[rows] for array in fields.values())
        columns = None if self._columns is None else self._columns.iloc[rows]
        data = type(self).from_intervals(
            lower,
            upper,
            count,
            entry,
            right_truncation=self.right_truncation[rows],
            columns=columns,
            unit=self.unit,
            waits=self.waits if isinstance(rows, slice) else None,
            part=self.part,
            is_summary=self.is_summary,
        )
        data.assumed_step, data.removed = self.assumed_step, self.removed[rows]
        data.dates = self.dates and self.dates.take(rows)
        return data.described_like(self)

    def take(self, rows: NDArray[np.intp]) -> Self:
        return self.changed(rows)

    def of_known_age(self) -> Self:
        """Return the data without their waits."""
        return self if self.waits is None else self.take(np.arange(self.n_rows))

    def group(self, column: str, name: Any, rows: NDArray[np.intp]) -> Self:
        data = self.take(rows)
        if self.waits is not None:
            data.waits = self.waits.take(self.wait_rows(column).get(name, []))
        return data

    def wait_rows(self, column: str) -> dict[Any, Any]:
        """Return the rows of the waits in each group."""
        if self.waits is None:
            return {}
        labels = joint_labels(columns_named(self.waits.columns, column))
        return labels.groupby(labels).indices

    def joined(self, later: "LifeData") -> Self:
        """Return these rows followed by those of `later`, whose source they then have."""
        arrays = [np.append(*pair) for pair in zip(self.fingerprint(), later.fingerprint(), strict=True)]
        lower, upper, count, entry, latest = arrays
        columns = pd.concat([self.columns, later.columns], ignore_index=True)
        data = type(self).from_intervals(
            lower, upper, count, entry, right_truncation=latest, columns=columns, unit=self.unit or later.unit
        )
        data.removed = np.append(self.removed, later.removed)
        data.waits = self.waits.joined(later.waits) if self.waits else later.waits
        data.part, data.is_summary = later.part, self.is_summary or later.is_summary
        if self.dates and later.dates:
            data.dates = self.dates.joined(later.dates)
        return data.described_like(later)

    @property
    def failure_rows(self) -> NDArray[np.bool_]:
        return np.isfinite(self.upper) & (self.count > 0)

    def _until(self, dates: Dates, cutoff: Cutoff) -> "LifeData":
        return lives_until(self, dates, cutoff)

    @property
    def exposure(self) -> float:
        waited = self.waits.length.sum() if self.waits else 0
        return float(self.count @ (middles(self.lower, self.upper) - self.entry) + waited)

    @property
    def default_family(self) -> str | None:
        return "exponential" if self.is_summary else None

    @property
    def columns(self) -> pd.DataFrame:
        """The extra columns, one row for each row of the data."""
        if self._columns is None:
            return pd.DataFrame(index=pd.RangeIndex(self.lower.size))
        return self._columns

    @property
    def n_rows(self) -> int:
        return self.count.size

    @property
    def n_units(self) -> int:
        """The number of units, failed or not."""
        return int(self.count.sum()) + (self.waits.size if self.waits else 0)

    @property
    def n_failures(self) -> int:
        """The number of units that failed, at a known time or inside an interval."""
        return int(self.count[np.isfinite(self.upper)].sum()) + (self.waits.n_failures if self.waits else 0)

    @property
    def warnings(self) -> list[str]:
        """Warnings about how the table was read, one sentence each."""
        empty = int((self.count == 0).sum())
        zero = f"{plural(empty, 'row')} with a count of 0 added no units; check that this is meant."
        # Empty classes are normal in a frequency table, and odd anywhere else.
        grouped = np.any((self.lower < self.upper) & np.isfinite(self.upper))
        return [*self.reading_warnings, *([zero] if empty and not grouped else [])]

    @property
    def age_span(self) -> tuple[float, float]:
        """The youngest and oldest ages at which any unit was watched."""
        used = self.count > 0
        return float(self.entry[used].min()), float(self.last_ages[used].max())

    @property
    def last_ages(self) -> np.ndarray:
        """The age at which each row was last looked at, failed or running."""
        return np.where(np.isfinite(self.upper), self.upper, self.lower)

    @property
    def is_right_truncated(self) -> bool:
        """Whether any row was recorded only because it failed in time."""
        return bool(np.isfinite(self.right_truncation).any())

    @property
    def truncated(self) -> NDArray[np.bool_]:
        """The rows that would be missing had their lives been shorter, or longer."""
        return (self.entry > 0) | np.isfinite(self.right_truncation)

    @property
    def running(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The ages of the rows that have not failed, and the units in each."""
        running = np.isinf(self.upper)
        return self.lower[running], self.count[running]

    def lives(self) -> Self:
        return self

    def arguments(self) -> dict[str, Any]:
        named: dict[str, Any] = {"lower": self.lower, "upper": self.upper}
        if np.any(self.count != 1):
            named["count"] = self.count
        if self.entry.any():
            named["entry"] = self.entry
        if self.is_right_truncated:
            named["right_truncation"] = self.right_truncation
        optional: dict[str, Any] = {
            "columns": dict(self.columns.items()),
            "unit": self.unit,
            "part": self.part,
        }
        optional |= {"waits": self.waits and dict(self.waits.frame.items()), "is_summary": self.is_summary}
        return named | {name: value for name, value in optional.items() if value}

    @classmethod
    def from_arguments(cls, **arguments: Any) -> Self:
        return cls.from_intervals(**arguments)

    def first_rows(self, count: int, extra_columns: int) -> pd.DataFrame:
        rows = self.to_frame().head(count)
        lower, upper, units, entry = rows.iloc[:, :4].to_numpy().T
        running, exact = np.isinf(upper), lower == upper
        ages = [
            f"{a:.7g}" if one else f"{a:.7g} to {b:.7g}"
            for a, b, one in zip(lower, upper, running | exact, strict=True)
        ]
        table = {
            f"age ({self.unit})" if self.unit else "age": ages,
            "state": np.where(running, "suspension", "failed"),
            **({"units": units.astype(int)} if np.any(self.count != 1) else {}),
            **({"watched from": entry} if self.entry.any() else {}),
        }
        return pd.concat([pd.DataFrame(table), rows.iloc[:, 4 : 4 + extra_columns]], axis=1)

    def contents(self) -> str:
        counts = (
            f"{plural(self.n_failures, 'failure')} and {plural(self.n_units - self.n_failures, 'suspension')}"
        )
        return (
            f"{plural(self.n_units, 'unit')}, {counts}, up to "
            f"{with_unit(rough(self.age_span[1], 6), self.unit)}"
        )

    def in_service(
        self, rows: Any, renewal: bool, tag: str | None, unlike: str | None = None
    ) -> pd.DataFrame:
        waiting = (
            self.waits.take(self.waits.ended(RUNNING)) if self.waits and isinstance(rows, slice) else None
        )
        rows = np.arange(self.n_rows)[rows]
        rows = rows[np.isinf(self.upper[rows]) & ~self.removed[rows] & (self.count[rows] > 0)]
        today = pd.DataFrame({"row": rows, "age": self.lower[rows], "count": self.count[rows]})
        if self.dates is not None:
            today = today.assign(date=self.dates.end[rows], pace=self.dates.paces(self.last_ages)[rows])
        columns = self.columns.iloc[rows]
        if waiting is not None:  # each is at least as old as its wait
            frame = waiting.frame
            more = pd.DataFrame({"row": -1, "age": waiting.length, "count": 1, "date": frame["wait_end"]})
            more["pace"] = paces(waiting.length, frame["wait_start"].to_numpy(), frame["wait_end"].to_numpy())
            today, columns = pd.concat([today, more[list(today)]]), pd.concat([columns, waiting.columns])
        if unlike is not None:
            today["group"] = joint_labels(columns_named(columns.reset_index(drop=True), unlike)).to_numpy()
        return today.set_axis(tags_of(columns, tag, names_in(unlike, columns) if unlike else []))

    def outcome(self) -> str:
        facts = self.to_dict()
        kinds = {
            "exact": "failed",
            "left_censored": "failed before inspection",
            "interval_censored": "failed between two ages",
            "failed_at_unknown_age": "failed at an unknown age",
            "running": "still running",
            "late_entries": "watched from an entry age",
            "right_truncated": "right-truncated",
        }
        counts = [f"{facts[key]:,} {words}" for key, words in kinds.items() if facts[key]]
        return ", ".join([plural(self.n_units, "unit"), *counts, f"ages up to {facts['oldest']:g}"])

    def fingerprint(self) -> Sequence[NDArray[Any]]:
        return self.lower, self.upper, self.count, self.entry, self.right_truncation

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a frame: lower, upper, count, entry, any right truncation, the extra columns."""
        core = pd.DataFrame(
            {"lower": self.lower, "upper": self.upper, "count": self.count, "entry": self.entry}
        )
        if self.is_right_truncated:
            core["right_truncation"] = self.right_truncation
        return pd.concat([core, self.columns], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Return the summary that ``--json`` prints as ``data``."""
        failed, exact = np.isfinite(self.upper), self.lower == self.upper
        left = failed & ~exact & (self.lower == self.entry)
        return jsonable(
            {
                "source": self.source,
                "unit": self.unit,
                "rows": self.lower.size,
                "units": self.n_units,
                "failures": self.n_failures,
                "exact": self.count[exact].sum(),
                "left_censored": self.count[left].sum(),
                "interval_censored": self.count[failed & ~exact & ~left].sum(),
                "failed_at_unknown_age": self.waits.n_failures if self.waits else 0,
                "running": self.n_units - self.n_failures,
                "late_entries": self.count[self.entry > 0].sum(),
                "right_truncated": self.count[np.isfinite(self.right_truncation)].sum(),
                "oldest": self.age_span[1],
                "columns": list(self.columns.columns),
                "notes": self.notes,
            }
        )


def middles(lower: NDArray[Any], upper: NDArray[Any]) -> NDArray[Any]:
    """Return one age for each row: its failure time, the middle of its interval, or its age so far."""
    return np.where(np.isfinite(upper), (lower + upper) / 2, lower)


def require_data(data: object) -> LifeData:
    """Return `data` if it is a LifeData, and otherwise say how to make one."""
    if isinstance(data, Records) and not isinstance(data, LifeData):
        raise DataError(f"This needs lives, and data is a {type(data).__name__}. Give data.lives() instead.")
    if not isinstance(data, LifeData):
        raise DataError(
            f"data must be a LifeData, not {type(data).__name__}. "
            "Use br.read(file or data frame), or br.LifeData(failures=[...], suspensions=[...])."
        )
    return data
