"""What the user settled, what the reader chose, and the limits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bayesrel.data.reading.declared import ReadingOptions
from bayesrel.display import printable
from bayesrel.errors import DataError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 50_000_000
MAX_BYTES = 200_000_000


@dataclass
class Options(ReadingOptions):
    """The options of one reading, and the record of its choices and warnings."""

    named: dict[str, str] = field(default_factory=dict)  # role: the column given for it
    date_unit: str = "days"  # of ages from dates, where no unit is given
    dates_from_1904: bool = False  # how the workbook counts days
    is_one_of_several: bool = False  # the table may then be a register, which holds only words
    shipments: tuple[float, ...] = ()  # that a warranty chart lists for the months to come
    notes: list[str] = field(default_factory=list)
    warnings: dict[str, Sequence[dict[str, Any]]] = field(default_factory=dict)  # with options to try

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str, trials: Sequence[dict[str, Any]] = ()) -> None:
        self.warnings.setdefault(sentence, trials)

    def silent(self) -> "Options":
        """Return the same options with no notes or warnings, for a reading that may not be used."""
        return replace(self, notes=[], warnings={})

    def adopt(self, other: "Options") -> None:
        """Take over what a silent reading found."""
        self.dates_from_1904 |= other.dates_from_1904
        for sentence in other.notes:
            self.note(sentence)
        for sentence, trials in other.warnings.items():
            self.warn(sentence, trials)


def quoted(text: str) -> str:
    """Quote a user's text for a message, short and on one line."""
    return f"'{printable(text if len(text) <= 40 else text[:37] + '...')}'"


def listed(texts: Iterable[str], most: int = 6) -> str:
    """Quote the first few of some texts."""
    items = list(texts)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(quoted(item) if item else "an empty cell" for item in items[:most]) + more


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"The file is larger than the limit of {MAX_BYTES / 1e6:g} MB after unpacking. "
            "Leave out unused columns, or merge equal rows and give a count column."
        )


def check_shape(rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise DataError(
            f"The table has more than the limit of {MAX_ROWS:,} rows. "
            "Merge equal rows and give a count column."
        )
    check_area(rows, columns)


def check_area(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(
            f"The table spans {columns:,} columns, past the limit of {MAX_COLUMNS:,}. "
            "Give each unit a row, and leave out stray cells."
        )
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise DataError(
            f"The table has more than the limit of {MAX_CELLS:,} cells. Leave out unused columns and stray "
            "cells, or merge equal rows and give a count column."
        )
