"""RepairData: the failures and preventive work of assets that are repaired and go on running."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.data.cutting import repairs_until
from bayesrel.data.dates import Cutoff, Dates, paces
from bayesrel.data.gaps import END, EVENTS, FAILURE, LISTED, PREVENTIVE, START, Gaps, gaps_between
from bayesrel.data.grouping import is_blank
from bayesrel.data.lifedata import LifeData
from bayesrel.data.mean_cumulative import mean_cumulative
from bayesrel.data.records import AssetRecords, Columns
from bayesrel.data.renewals import lives_of
from bayesrel.data.repair_validation import asset_codes, check_events, check_watching, event_codes
from bayesrel.data.validation import as_column
from bayesrel.display import duration, jsonable, plural
from bayesrel.errors import DataError, non_negative, unknown

WATCH, PAST_UNKNOWN, RETIRED = "watch", "past unknown", "retired"  # a column of `to_frame`, and its words
MOSTLY_FIRST = 2 / 3  # of the failures
HISTORIES = ("unknown", "unfailed")
MAX_OPEN = 1 / 3  # of the failures; were more the last word on their assets, the rate would be far too high


class RepairData(AssetRecords):
    """The history of assets that are repaired: one row for each event.

    Parameters
    ----------
    asset : array_like
        Each row's asset.
    age : array_like
        The asset's age, or running time since new, at the event.
    event : array_like
        "failure"; "preventive", for an overhaul or a planned renewal; "end", where watching stopped; or
        "start", where it began. An asset with no "start" was watched from new. A "listed" row is no event,
        and says that the asset has the row's part.
    cost : array_like, optional
        Of each event; NaN where it is not known.
    columns : DataFrame or dict, optional
        Conditions, parts or causes: a value for each row.
    part : str, optional
        The column that names the part that each event renewed, by which `lives` goes.
    unit : str, optional
        The unit of time, used only in labels.
    history : {"unknown", "unfailed"}
        What happened to an asset before its "start": anything, or no failure and no overhaul.
    resolution : float, optional
        The period, such as a day, within which a failure is not timed and a second would not be recorded.
    retired : list, optional
        The assets that left service at their end. They are in no forecast, and are never due.
    dates : optional
        The rows' dates, which `read` supplies.

    Attributes
    ----------
    asset, age, event, cost : ndarray
        The rows, by asset and then by age.
    assets : list
        The assets' names, in the order of `starts` and `ends`, the ages between which each was watched.

    Examples
    --------
    >>> import bayesrel as br
    >>> events = ["failure", "failure", "end", "end"]
    >>> repairs = br.RepairData(["A", "A", "A", "B"], [400, 700, 1000, 900], events, unit="h")
    >>> repairs.n_assets, repairs.n_failures, repairs.lives().lower.tolist()
    (2, 2, [400.0, 300.0, 300.0, 900.0])
    """

    constructor = "RepairData"
    row_meaning = "Each row is an event, at the asset's age."
    usual_family = "renewal"

    def __init__(
        self,
        asset: ArrayLike,
        age: ArrayLike,
        event: ArrayLike,
        cost: ArrayLike | None = None,
        *,
        columns: Columns = None,
        part: str | None = None,
        unit: str | None = None,
        history: str = "unknown",
        resolution: float | None = None,
        retired: Iterable[Any] = (),
        dates: Dates | None = None,
    ) -> None:
        ages = as_column("age", age)
        index, self.assets = asset_codes(asset, ages.size)
        codes = event_codes(event, ages.size)
        costs = as_column("cost", np.full(ages.size, np.nan) if cost is None else cost)
        check_events(ages, costs)
        if not isinstance(history, str) or history not in HISTORIES:
            raise unknown("history", history, HISTORIES)
        order = np.lexsort((codes, ages, index))
        self.index, self.age, self.code, self.cost = index[order], ages[order], codes[order], costs[order]
        check_watching(self.assets, self.index, self.age, self.code)
        for array in (self.index, self.age, self.code, self.cost):
            array.flags.writeable = False
        self.keep_columns(columns, ages.size, order)
        self.dates = dates and dates.take(order)
        if part is not None and part not in self.columns:
            raise unknown("column of parts:", part, self.columns)
        self.part, self.history = part, history
        self.unit = str(unit) if unit else None
        self.resolution = non_negative("resolution", resolution or 0)
        gone = {str(name) for name in ([retired] if isinstance(retired, str) else retired)}
        self.is_retired = np.array([str(name) in gone for name in self.assets], bool)

    @property
    def retired(self) -> list[Any]:
        """The assets that are out of service."""
        return [self.assets[i] for i in np.flatnonzero(self.is_retired)]

    @cached_property
    def parts(self) -> list[Any]:
        """The parts that the rows name, if there is a column of them."""
        if self.part is None:
            return []
        names = self.columns[self.part]
        return names[~is_blank(names) & np.isin(self.code, (FAILURE, PREVENTIVE, LISTED))].unique().tolist()

    @property
    def renews_parts(self) -> bool:
        """Whether planned work is on one of several parts, and so overhauls no whole asset."""
        if self.part is None or len(self.parts) < 2:
            return False
        return bool(np.any((self.code == PREVENTIVE) & ~is_blank(self.columns[self.part])))

    def column_of_events(self, by: str) -> str | None:
        """Return the one column of a grouping that differs between an asset's events, as a part's does."""
        columns = self.label_columns(by)
        varying = [str(name) for name, x in columns.items() if x.groupby(self.index).nunique().max() > 1]
        return varying[0] if len(varying) == 1 else None

    @property
    def default_family(self) -> str | None:
        """A process cannot use a first failure after an unknown past, but a life distribution can."""
        gaps = self.gaps()
        return "average" if np.sum(gaps.failed & ~gaps.known) > MOSTLY_FIRST * self.n_failures else None

    @property
    def event(self) -> NDArray[Any]:
        return np.array(EVENTS, dtype=object)[self.code]

    @property
    def n_failures(self) -> int:
        """The number of failures of all the assets."""
        return int(np.sum(self.code == FAILURE))

    @property
    def n_preventive(self) -> int:
        """The number of overhauls and planned renewals."""
        return int(np.sum((self.code == PREVENTIVE) & (self.age >= self.starts[self.index])))

    @cached_property
    def _last_rows(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.append(np.diff(self.index), 1))

    @cached_property
    def late(self) -> NDArray[np.bool_]:
        """The assets that were in service before they were watched."""
        return np.bincount(self.index[self.code == START], minlength=self.n_assets) > 0

    @cached_property
    def starts(self) -> NDArray[Any]:
        rows = self.code == START
        return np.bincount(self.index[rows], self.age[rows], self.n_assets).astype(float)

    @cached_property
    def ends(self) -> NDArray[Any]:
        return self.age[self._last_rows]

    @property
    def age_span(self) -> tuple[float, float]:
        """The youngest and oldest ages at which any asset was watched."""
        return float(self.starts.min()), float(self.ends.max())

    @property
    def exposure(self) -> float:
        """The time for which the assets were watched, added up."""
        return float(np.sum(self.ends - self.starts))

    @property
    def ages_are_known(self) -> bool:
        """False if some ages count only from the start of the records."""
        return self.history == "unfailed" or not np.any(self.late[self.index] & (self.age == 0))

    @property
    def failure_rows(self) -> NDArray[np.bool_]:
        return self.code == FAILURE

    def _until(self, dates: Dates, cutoff: Cutoff) -> "RepairData":
        return repairs_until(self, dates, cutoff)

    def _rows_for_all(self) -> NDArray[np.bool_]:
        return self.code != FAILURE

    def gaps(self, rows: Any = True) -> Gaps:
        """Return the stretches between the events, or between those among `rows`."""
        rows = np.flatnonzero(rows & ((self.code == FAILURE) | (self.code == PREVENTIVE)))
        unknown_past = self.late & (self.history == "unknown")
        events = self.index[rows], self.age[rows], self.code[rows]
        return gaps_between(*events, rows, self.starts, self.ends, unknown_past, self._last_rows)

    def lives(self, part: str | bool | None = None) -> LifeData:
        """Return the times between renewals, taking every failure and preventive action as one.

        A life that ends in preventive work, or at the end of watching, is a suspension. One that began
        before the records has a late entry if the history is "unfailed". Otherwise its age is unknown, and
        it is among the `waits`, which a fit uses too.

        Parameters
        ----------
        part : str or False, optional
            The column of parts; by default that of the data. An event then renews only its own part, and
            preventive work that names none renews them all. False takes the asset as a whole.

        Examples
        --------
        >>> import bayesrel as br
        >>> parts = {"part": ["seal", "bearing", "seal", None]}
        >>> log = br.RepairData([1] * 4, [40, 70, 85, 100], ["failure"] * 3 + ["end"], columns=parts)
        >>> log.lives("part").lower.tolist()
        [70.0, 30.0, 40.0, 45.0, 15.0]
        """
        self.check_ends()
        column = self.part if part is None or part is True else part or None
        if column is not None and column not in self.columns:
            raise unknown("column of parts:", column, self.columns)
        return lives_of(self, column)

    def mean_cumulative(self, ages: ArrayLike | None = None, quantity: str = "failures") -> pd.DataFrame:
        """Return the mean cumulative function of an asset, with no model (Nelson's estimate).

        Parameters
        ----------
        ages : array_like, optional
            By default those of the events, or 1,000 spread among them.
        quantity : {"failures", "cost"}
            The cost is that of failures and preventive work.

        Returns
        -------
        DataFrame
            By age: the `mean`, its robust standard error `se`, the 90% band from `lower` to `upper`, and
            the assets `watched`.

        Examples
        --------
        >>> import bayesrel as br
        >>> log = br.RepairData([1, 1, 1, 2], [40, 70, 100, 50], ["failure", "failure", "end", "end"])
        >>> log.mean_cumulative()["mean"].tolist()
        [0.5, 1.5]
        """
        if quantity not in ("failures", "cost"):
            raise unknown("quantity", quantity, ("failures", "cost"))
        if quantity == "cost" and not self.mean_costs:
            raise DataError("These records have no costs. Name their column with cost.")
        amounts = np.nan_to_num(self.cost) if quantity == "cost" else 1.0 * (self.code == FAILURE)
        at = None if ages is None else as_column("ages", ages)
        return mean_cumulative(self.index, self.age, amounts, self.starts, self.ends, at)

    @cached_property
    def mean_costs(self) -> dict[str, float]:
        """The mean recorded `failure_cost` and `planned_cost`, as far as there are any."""
        known = ~np.isnan(self.cost)
        kinds = {"failure_cost": FAILURE, "planned_cost": PREVENTIVE}
        costs = {name: self.cost[known & (self.code == code)] for name, code in kinds.items()}
        return {name: float(each.mean()) for name, each in costs.items() if each.sum() > 0}

    @property
    def _open_failures(self) -> int:
        """The assets of which nothing is known after a failure."""
        return int(np.sum(self.code[self._last_rows] == FAILURE))

    def check_ends(self) -> None:
        """Refuse to go on where the unknown ends of watching would decide the answer."""
        if self._open_failures > max(MAX_OPEN * self.n_failures, 1):
            raise DataError(
                f"{self._open_failures:,} of the {self.n_failures:,} failures are the last that is known of "
                f"their assets, so the time that those ran since decides the answer. {_ADD_ENDS}"
            )

    @property
    def warnings(self) -> list[str]:
        """Warnings about the records and how they were read, one sentence each."""
        said = list(self.reading_warnings)
        if self._open_failures:
            said.append(
                f"Watching is taken to end at the last failure of {plural(self._open_failures, 'asset')}, "
                f"which overstates the failure rate if they ran on. {_ADD_ENDS}"
            )
        if at_zero := int(np.sum((self.code == FAILURE) & (self.age == 0) & ~self.late[self.index])):
            said.append(f"No rate can account for {plural(at_zero, 'failure')} at age 0; check the ages.")
        return said

    def arguments(self) -> dict[str, Any]:
        named: dict[str, Any] = {"asset": self.asset, "age": self.age, "event": self.event}
        if not np.isnan(self.cost).all():
            named["cost"] = self.cost
        optional = {"columns": dict(self.columns.items()), "part": self.part, "unit": self.unit}
        named |= {name: value for name, value in optional.items() if value}
        if self.history != "unknown":
            named["history"] = self.history
        if self.is_retired.any():
            named["retired"] = self.retired
        return named | ({"resolution": self.resolution} if self.resolution else {})

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a frame: asset, age, event, any cost, and the extra columns."""
        core = pd.DataFrame({"asset": self.asset, "age": self.age, "event": self.event})
        if not np.isnan(self.cost).all():
            core["cost"] = self.cost
        return pd.concat([core, self._remarks(), self.columns], axis=1)

    def _remarks(self) -> pd.DataFrame:
        """Return a column that says what a start at age 0 or an end would not, if there is any such."""
        is_unknown = (self.code == START) & (self.age == 0)
        is_retirement = (self.code == END) & self.is_retired[self.index]
        remarks = np.select([is_unknown, is_retirement], [PAST_UNKNOWN, RETIRED], "")
        return pd.DataFrame({WATCH: remarks} if any(remarks) and WATCH not in self.columns else {})

    def to_dict(self) -> dict[str, Any]:
        """Return the summary that ``--json`` prints as ``data``."""
        facts: dict[str, Any] = {
            "kind": "repairs",
            "source": self.source,
            "unit": self.unit,
            "rows": self.n_rows,
        }
        facts |= {"assets": self.n_assets, "failures": self.n_failures, "preventive": self.n_preventive}
        facts["retired"] = self.retired
        facts |= {"late_entries": self.late.sum(), "exposure": self.exposure, "oldest": self.age_span[1]}
        more = {"mean_costs": self.mean_costs, "columns": list(self.columns.columns), "notes": self.notes}
        return jsonable(facts | more)

    def in_service(
        self, rows: Any, renewal: bool, tag: str | None, unlike: str | None = None
    ) -> pd.DataFrame | None:
        if not isinstance(rows, slice):  # the assets under some conditions
            return None
        gaps = self.gaps(True if renewal else self.code == PREVENTIVE)
        last = gaps.take((gaps.closing == END) & ~self.is_retired[gaps.asset])
        names = pd.Index([str(self.assets[i]) for i in last.asset], name="asset")
        today = pd.DataFrame({"row": last.row, "age": last.end - last.begin, "count": 1}, names)
        if self.dates is None:
            return today
        dates = self.dates.take(last.row)
        return today.assign(date=dates.end, pace=paces(last.end, dates.start, dates.end))

    def outcome(self) -> str:
        counts = [plural(self.n_assets, "asset"), plural(self.n_failures, "failure")]
        if self.is_retired.any():
            counts[0] += f" ({len(self.retired):,} retired)"
        if self.n_preventive:
            counts.append(plural(self.n_preventive, "preventive action"))
        return f"{', '.join(counts)}, ages up to {duration(self.age_span[1], self.unit)}"

    def fingerprint(self) -> Sequence[NDArray[Any]]:
        return self.index, self.age, self.code, self.cost


_ADD_ENDS = (
    f"Give each asset a last row whose event is {EVENTS[END]!r}, or read the file with --as-of (as_of=): the "
    "age that all had reached, or 'last' if watching did stop at each last event."
)
