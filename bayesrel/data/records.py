"""What every kind of data gives to the reader, the command and the reports."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.data.dates import Cutoff, Dates
from bayesrel.data.grouping import Grouping, columns_named, grouping_name, joint_labels
from bayesrel.display import Result, plural
from bayesrel.errors import DataError

if TYPE_CHECKING:
    from bayesrel.data.lifedata import LifeData

Columns: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | None


@dataclass(frozen=True)
class Reading:
    """How records were read, so that a later export can be read alike.

    Attributes
    ----------
    options : dict
        Those given to `read`.
    date_unit : str
        Of ages from dates, where the options name no unit.
    warranty : float, optional
        The age at which the lives were then cut.
    digest : str, optional
        Of the file, if the options hold the date of its extract.
    shipments : tuple
        The units that a warranty chart lists for each of the months after its end.
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    date_unit: str = "days"
    warranty: float | None = None
    digest: str | None = None
    shipments: tuple[float, ...] = ()

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Reading:
        """Undo ``dataclasses.asdict``."""
        options = {name: tuple(x) if isinstance(x, list) else x for name, x in record["options"].items()}
        return cls(**{**record, "options": options, "shipments": tuple(record.get("shipments", ()))})


class Records(Result, ABC):
    """Rows of observations, with where they came from.

    Attributes
    ----------
    constructor : str
        The public name that builds them again from `arguments`.
    row_meaning : str
        One sentence on what a row of `to_frame` says.
    noun : str
        What `n_units` counts.
    usual_family : str
        The model whose parameters are shown beside an average.
    dates : Dates or None
        Of each row, if the table had dates.
    reading : Reading or None
        How they were read, if they came from a table.
    """

    _notice_code = "reading"
    constructor: ClassVar[str]
    row_meaning: ClassVar[str]
    noun: ClassVar[str]
    usual_family: ClassVar[str] = "weibull"

    columns: pd.DataFrame
    unit: str | None
    notes: tuple[str, ...] = ()
    source: str | None = None
    reading_warnings: tuple[str, ...] = ()
    path: str | None = None  # absolute, so that no output overwrites it
    dates: Dates | None = None
    reading: Reading | None = None

    def described(
        self,
        source: str | None,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        path: str | None = None,
    ) -> Self:
        """Record where newly built data came from and how they were read."""
        self.source, self.path = source, path
        self.notes, self.reading_warnings = tuple(notes), tuple(warnings)
        return self

    def described_like(self, other: Records, *notes: str) -> Self:
        """Record that newly built data came from `other`, with notes on what has changed."""
        self.reading = other.reading
        return self.described(other.source, [*other.notes, *notes], other.reading_warnings, other.path)

    def until(self, date: Any) -> Self:
        """Return the records as they stood at the end of a past date.

        Later events are left out, and what was then in service is running at its age on that date. A meter
        is interpolated between its readings.

        Parameters
        ----------
        date : str or date
            Such as ``"2024-06-30"``.

        Examples
        --------
        >>> import io, bayesrel as br
        >>> table = "installed,removed\\n2024-01-01,2024-02-10\\n2024-01-01,2024-09-01"
        >>> then = br.read(io.StringIO(table)).until("2024-03-01")
        >>> then.lower.tolist(), then.upper.tolist()
        ([40.0, 60.0], [40.0, inf])
        """
        cutoff = Cutoff.of(date)
        if self.dates is None:
            raise DataError("These records have no dates. Read a table that has them, with br.read.")
        note = f"The records are cut at {cutoff.text}; the notes before this are of the whole table."
        return self._until(self.dates, cutoff).described_like(self, note)

    @abstractmethod
    def _until(self, dates: Dates, cutoff: Cutoff) -> Self: ...

    def by(self, column: str | Sequence[str]) -> dict[Any, Self]:
        """Return the records of each value of a column, in order of first appearance.

        With several columns, a group is named by their values, as in "North / seal". In a log, each part
        keeps every asset's start and end, and any overhaul that names no part.

        Examples
        --------
        >>> import bayesrel as br
        >>> data = br.LifeData([410, 520, 95], columns={"part": ["seal", "seal", "lamp"]})
        >>> {part: each.n_units for part, each in data.by("part").items()}
        {'seal': 2, 'lamp': 1}
        """
        column = grouping_name(column)
        groups = self.grouping(column)
        if groups.names.hasnans:
            blank = groups.own_rows(int(groups.names.isna().argmax())).size
            raise DataError(
                f"The column {column!r} is blank on {blank:,} of the rows. Give each its group, or delete it."
            )
        return {name: self.group(column, name, groups.rows(i)) for i, name in enumerate(groups.names)}

    def grouping(self, column: str) -> Grouping:
        return Grouping(self.label_columns(column), self._rows_for_all())

    def group(self, column: str, name: Any, rows: NDArray[np.intp]) -> Self:
        """Return the records of one group, whose rows these are."""
        return self.take(rows)

    def labels(self, column: str) -> pd.Series:
        """Return the name of each row's group."""
        return joint_labels(self.label_columns(column))

    def label_columns(self, column: str) -> pd.DataFrame:
        """Return the one column, or the several, by which rows are grouped."""
        return columns_named(self.columns, column)

    def _rows_for_all(self) -> NDArray[np.bool_]:
        """Mask of the rows that belong to every group unless they name one."""
        return np.zeros(self.n_rows, bool)

    @abstractmethod
    def take(self, rows: NDArray[np.intp]) -> Self:
        """Return these rows as records of their own."""

    @property
    @abstractmethod
    def failure_rows(self) -> NDArray[np.bool_]:
        """Mask of the rows that record a failure."""

    @property
    @abstractmethod
    def exposure(self) -> float:
        """The time for which the units were watched, added up."""

    @property
    @abstractmethod
    def age_span(self) -> tuple[float, float]:
        """The youngest and oldest ages at which any unit was watched."""

    @property
    def title(self) -> str:
        return f"Data: {self.source}" if self.source else "Data"

    @property
    def mean_costs(self) -> dict[str, float]:
        """The mean recorded costs, under the names that policies give them."""
        return {}

    @property
    def default_family(self) -> str | None:
        """What is fitted if nothing is named, where these records do not suit the usual models."""
        return None

    @property
    def tells_models_apart(self) -> bool:
        """Without a failure, lives and repairs favour no model."""
        return self.n_failures > 0

    @property
    @abstractmethod
    def n_rows(self) -> int: ...

    @property
    @abstractmethod
    def n_failures(self) -> int: ...

    @property
    @abstractmethod
    def n_units(self) -> int: ...

    @abstractmethod
    def lives(self) -> LifeData:
        """Return the data as LifeData."""

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `from_arguments` that give these rows: arrays, dicts or scalars."""

    @classmethod
    @abstractmethod
    def from_arguments(cls, **arguments: Any) -> Self: ...

    @abstractmethod
    def to_frame(self) -> pd.DataFrame: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @abstractmethod
    def first_rows(self, count: int, extra_columns: int) -> pd.DataFrame:
        """Return the first rows as a report shows them."""

    def in_one_line(self) -> str:
        """Say what was read."""
        return f"Read{f' {self.source}' if self.source else ''}: {self.contents()}."

    def contents(self) -> str:
        return self.outcome()

    def in_service(
        self, rows: Any, renewal: bool, tag: str | None, unlike: str | None = None
    ) -> pd.DataFrame | None:
        """Return by tag the `row`, `age` and `count` of what is running, among these rows; None if unknown.

        An age counts from the last failure only if that was a `renewal`. Given the grouping `unlike`, each
        has its `group`, and tags come from another column. With dates, each has the `date` on which it had
        that age, and its `pace`: the age that it gains in a second.
        """
        return None

    @abstractmethod
    def outcome(self) -> str:
        """Say what a reading gives, in the figures by which a user can tell whether it is right."""

    @abstractmethod
    def fingerprint(self) -> Sequence[NDArray[Any]]:
        """Return arrays that differ between any two different readings of a table."""


class AssetRecords(Records):
    """Rows that each belong to an asset, at one of its ages."""

    noun = "asset"
    assets: list[Any]
    index: NDArray[Any]  # each row's place among the assets
    age: NDArray[Any]

    def keep_columns(self, columns: Columns, size: int, rows: NDArray[Any]) -> None:
        """Keep these rows of the extra columns, which were given with `size` rows."""
        frame = checked_columns(columns, size)
        self.columns = pd.DataFrame(index=pd.RangeIndex(rows.size))
        if frame is not None:
            self.columns = frame.iloc[rows].reset_index(drop=True)

    def label_columns(self, column: str) -> pd.DataFrame:
        if "asset" in self.columns or "asset" not in str(column):
            return super().label_columns(column)
        return columns_named(self.columns.assign(asset=self.asset), column)

    def take(self, rows: NDArray[np.intp]) -> Self:
        arguments = {
            name: x[rows] if isinstance(x, np.ndarray) else x for name, x in self.arguments().items()
        }
        arguments["columns"] = self.columns.iloc[rows]
        arguments["dates"] = self.dates and self.dates.take(rows)
        return self.from_arguments(**arguments).described_like(self)

    @property
    def asset(self) -> NDArray[Any]:
        return np.array(self.assets, dtype=object)[self.index]

    @property
    def n_rows(self) -> int:
        return self.age.size

    @property
    def n_assets(self) -> int:
        """The number of assets, with or without an event."""
        return len(self.assets)

    @property
    def n_units(self) -> int:
        return self.n_assets

    @classmethod
    def from_arguments(cls, **arguments: Any) -> Self:
        return cls(**arguments)

    def first_rows(self, count: int, extra_columns: int) -> pd.DataFrame:
        rows = self.to_frame().head(count)
        rows = rows.iloc[:, : rows.shape[1] - self.columns.shape[1] + extra_columns]
        rows = rows.set_axis(pd.RangeIndex(1, len(rows) + 1, name="row"))
        rows.isetitem(0, [str(name) for name in rows.iloc[:, 0]])
        rows.isetitem(1, [f"{age:.7g}" for age in rows.iloc[:, 1]])
        return rows.rename(columns={"age": f"age ({self.unit})"} if self.unit else {})


def checked_columns(columns: Columns, rows: int) -> pd.DataFrame | None:
    if columns is None:
        return None
    try:
        frame = pd.DataFrame(columns).reset_index(drop=True).rename(columns=str)
    except ValueError as error:
        raise DataError(f"columns must be a table with one value a row: {error}.") from None
    if frame.shape[1] == 0:
        return None
    if len(frame) != rows:
        raise DataError(f"columns has {plural(len(frame), 'row')}, but the data have {rows:,}.")
    return frame
