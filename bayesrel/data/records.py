"""What every kind of data gives to the reader, the command and the reports."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import pandas as pd
from numpy.typing import NDArray

from bayesrel.display import Result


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
    """

    constructor: ClassVar[str]
    row_meaning: ClassVar[str]
    noun: ClassVar[str]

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
    @abstractmethod
    def n_rows(self) -> int: ...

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

    @abstractmethod
    def headline(self) -> str:
        """Return the counts that open a report, and the word for what was fitted to them."""

    @abstractmethod
    def outcome(self) -> str:
        """Say what a reading gives, in the figures by which a user can tell whether it is right."""

    @abstractmethod
    def fingerprint(self) -> Sequence[NDArray[Any]]:
        """Return arrays that differ between any two different readings of a table."""
