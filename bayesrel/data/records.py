"""What every kind of data gives to the reader, the command and the reports."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.display import Result, plural
from bayesrel.errors import DataError

Columns: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | None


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
        What is fitted to each part of a fleet, if no family is named.
    """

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

    @property
    def title(self) -> str:
        return f"Data: {self.source}" if self.source else "Data"

    @property
    def mean_costs(self) -> dict[str, float]:
        """The mean recorded costs, under the names that policies give them."""
        return {}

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
    def lives(self) -> Any:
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

        An age counts from the last failure only if that was a `renewal`. Tags are never the column `unlike`.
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
