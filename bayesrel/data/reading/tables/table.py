"""From a grid of cells, or a data frame, to a table: the header found, titles and totals set aside."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, check_shape, listed, quoted
from bayesrel.data.reading.tables.cells import (
    UNCALCULATED,
    Column,
    Floats,
    Mask,
    Texts,
    clean,
    filled,
    is_rule,
    is_value,
)
from bayesrel.data.reading.tables.headers import find_header, is_remark, two_row_header, upper_header
from bayesrel.data.vocabulary import (
    SECONDS,
    TOTALS,
    UNITS,
    fold,
    mentions_running,
    role_of,
)
from bayesrel.display import plural
from bayesrel.errors import DataError

HEAD = 100  # rows searched for the header


@dataclass
class Cells:
    """Cells as a file lays them out, with the number that the user's editor shows for each row."""

    cells: Texts
    lines: NDArray[np.int64]
    stored: Floats | None = None
    separator: str | None = None  # None in a sheet
    merged_columns: frozenset[int] = frozenset()  # those in which one cell spans several rows

    def row(self, i: int) -> list[str]:
        if self.stored is None:
            return [clean(cell) for cell in self.cells[i]]
        return [clean(c if np.isnan(x) else x) for c, x in zip(self.cells[i], self.stored[i], strict=True)]

    def place(self, i: int) -> str:
        return f"{'row' if self.separator is None else 'line'} {self.lines[i]}"

    def used_rows(self) -> NDArray[np.intp]:
        used = np.zeros(len(self.cells), bool)
        if self.stored is not None:
            used[:] = ~np.isnan(self.stored).all(axis=1)
        for column in self.cells.T:
            if used.all():
                break
            used[~used] = filled(column[~used])
        return np.flatnonzero(used)


@dataclass(eq=False)
class Table:
    """Named columns of equal length, and the faults found in their cells so far."""

    columns: list[Column]
    place: Callable[[int], str]
    options: Options
    separator: str | None = None
    has_header: bool = True
    title: str = ""
    faults: list[tuple[Mask, Callable[[int], str]]] = field(default_factory=list)
    stacked: Column | None = None  # the column that names the blocks or sheets that it was made from
    name: str = ""  # of its sheet or file
    listed: Mask | None = None  # the rows that come from a register, and are no events
    has_separate_failures: bool = False  # its failures came from a table of their own

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def fault(self, rows: Mask, column: Column, why: str) -> None:
        """Record unusable cells, to be reported with every other unusable row."""

        def describe(row: int) -> str:
            text = column.text(row)
            return f"{listed([text])} under {quoted(column.name)} {why_unusable(text, why)}"

        if rows.any():
            self.faults.append((rows, describe))


def why_unusable(text: str, otherwise: str) -> str:
    if text == UNCALCULATED:
        return "is a formula that was never calculated (open the file in a spreadsheet program, and save it)"
    return otherwise


def from_grid(grid: Cells, options: Options, may_be_words: bool = False) -> Table:
    """Find the table in a grid. One that `may_be_words` alone, as a register may, need hold no number."""
    rows = grid.used_rows()
    head = [grid.row(i) for i in rows[:HEAD]]
    at, first = find_header(head, options)
    if may_be_words and head and not any(is_value(cell) for row in head for cell in row):
        at = int(np.argmax([sum(map(bool, row)) for row in head]))
        first = at + 1
    header = head[at] if at is not None else [""] * grid.cells.shape[1]
    above = head[: first if at is None else at]
    labels = [""] * len(header)
    if at is not None and (upper := upper_header(head, at, first)) is not None:
        lower = max(at, upper + 1)
        header, labels = two_row_header(head[upper], head[lower])
        above, at, first = head[:upper], lower, max(first, lower + 1)
    _note_head(grid, rows, head, at, len(above), options)
    body, total = _without_footer(grid, rows[first:], header, options)
    if not body.size:
        raise DataError("The table has no rows of data. It needs at least one time, as a number.")
    check_shape(body.size)
    if (empty := body[-1] - body[0] + 1 - body.size) > 0:
        options.note(f"Skipped {plural(int(empty), 'empty row')}.")
    units = head[at + 1] if at is not None and first > at + 1 and not is_rule(head[at + 1]) else []
    if units:
        options.note(f"The units on {grid.place(rows[first - 1])} belong to the header.")
    columns = _columns(grid, body, header, labels, units, total)
    if at is not None:
        _check_width(grid, body, header)
    title = " ".join(cell for row in above for cell in row)
    return Table(columns, lambda i: grid.place(body[i]), options, grid.separator, at is not None, title)


def _note_head(
    grid: Cells, rows: NDArray[np.intp], head: list[list[str]], at: int | None, above: int, options: Options
) -> None:
    if above:
        texts = (" ".join(filter(None, row)) for row in head[:above])
        options.note(f"Skipped {plural(above, 'row')} above the table: {listed(texts, 3)}.")
    if at is None:
        options.note("The table has no header, so its columns are numbered from 1.")
        return
    options.note(f"The header is {grid.place(rows[at])}.")
    shapes = [[(bool(cell), is_value(cell)) for cell in row] for row in head]
    for i in range(above):
        if any(map(is_value, head[i])) and shapes[i] in shapes[at + 1 :]:
            options.warn(f"Check {grid.place(rows[i])}: it is above the header, so it was not read as data.")
            break


def _without_footer(
    grid: Cells, body: NDArray[np.intp], header: list[str], options: Options
) -> tuple[NDArray[np.intp], list[str]]:
    """Return the rows without closing comments and the total row, and that row's cells."""
    end = len(body) - _footnotes(grid, body)
    for i in body[end:]:
        text = " ".join(filter(None, grid.row(i)))
        # A note such as "3 more are still running" holds data that the table lacks.
        tell = options.warn if mentions_running(text) and re.search(r"\d", text) else options.note
        tell(f"Skipped the remark on {grid.place(i)}: {quoted(text)}.")
    body = body[:end]
    if body.size:
        row = grid.row(body[-1])
        words = [cell for cell in row if cell and not is_value(cell)]
        # Beside other words, Total may be a supplier; in the column of times it cannot.
        labels = words if len(words) == 1 else [c for j, c in enumerate(row) if role_of(header[j]) == "time"]
        if TOTALS.intersection(map(fold, labels)):
            options.note(f"The total on {grid.place(body[-1])} is not counted as data.")
            return body[:-1], [cell if is_value(cell) else "" for cell in row]
    return body, []


def _footnotes(grid: Cells, body: NDArray[np.intp]) -> int:
    """Count the last rows that are words alone: marked as notes, or a sentence set off from the table."""
    count = 0
    for back, i in enumerate(body[:0:-1][:HEAD], start=1):
        row = grid.row(i)
        cells = [cell for cell in row if cell]
        if any(map(is_value, row)) or not cells:
            break
        is_marked = (
            is_remark(row)
            or is_rule(row)
            or re.match(r"(?i)(?:notes?|nb|source|remarks?)\b|[*†]+ ?\w", cells[0])
        )
        is_set_off = grid.lines[i] - grid.lines[body[-back - 1]] > 1 and len(cells) == 1 and " " in cells[0]
        if is_marked or is_set_off:
            count = back
    return count


def _columns(
    grid: Cells,
    body: NDArray[np.intp],
    header: list[str],
    labels: list[str],
    units: list[str],
    total: list[str],
) -> list[Column]:
    rows: Any = slice(body[0], body[-1] + 1) if body[-1] - body[0] + 1 == body.size else body
    columns = []
    for j, name in enumerate(header):
        cells = grid.cells[rows, j]
        stored = None if grid.stored is None or np.isnan(grid.stored[rows, j]).all() else grid.stored[rows, j]
        if name or stored is not None or any(map(str.strip, cells)):
            unit = units[j].strip("()[]-: ") if units else ""
            column = Column(name, name, cells, stored, unit=UNITS.get(fold(unit), unit) or None)
            column.total = total[j] if total else ""
            column.above, column.is_merged = labels[j], j in grid.merged_columns
            columns.append(column)
    return _named(columns)


def _named(columns: list[Column]) -> list[Column]:
    """Give each column a name of its own."""
    seen: set[str] = set()
    for number, column in enumerate(columns, start=1):
        column.name = column.header or f"column {number}"
        while column.name in seen:
            column.name += f" ({number})"
        seen.add(column.name)
    return columns


def _check_width(grid: Cells, body: NDArray[np.intp], header: list[str]) -> None:
    """Refuse cells past the header in a comma-separated file: an unquoted 1,120 would be read as 1."""
    width = max(j for j, name in enumerate(header) if name) + 1
    if grid.separator != "," or width == len(header):
        return
    beyond = np.logical_or.reduce([filled(column) for column in grid.cells[body, width:].T])
    if beyond.any():
        raise DataError(
            f"The table cannot be used: {grid.place(body[beyond.argmax()])} has more cells than the "
            "header has names. Name every column, put quotes around cells with commas, "
            f"or give {flag('separator')}."
        )


def from_frame(frame: pd.DataFrame, options: Options) -> Table:
    """Take the columns of a data frame, and any named levels of its index."""
    check_shape(*frame.shape)
    labels = frame.index
    has_header = not pd.api.types.is_integer_dtype(frame.columns)
    headers = [_frame_header(name) if has_header else "" for name in frame.columns]
    if any(map(is_value, headers)) and not any(map(role_of, headers)) and options.threshold is None:
        raise DataError(
            f"The frame's column names ({listed(headers)}) look like data. "
            "Load it with header=None, or give br.read the file itself."
        )
    series = [(header, frame.iloc[:, j]) for j, header in enumerate(headers)]
    for level, name in enumerate(labels.names):
        if name is not None and name not in frame.columns:
            series.append((str(name), labels.get_level_values(level).to_series()))
    rows = np.flatnonzero(frame.notna().any(axis=1).to_numpy())
    if not rows.size:
        raise DataError("The data frame has no rows of data.")
    if rows.size < len(frame):
        options.note(f"Skipped {plural(len(frame) - rows.size, 'empty row')}.")
    columns = [_frame_column(name, values.iloc[rows].reset_index(drop=True)) for name, values in series]
    return Table(
        _named(columns), lambda i: f"row {rows[i] + 1} (index {labels[rows[i]]})", options, None, has_header
    )


def _frame_header(name: Any) -> str:
    text = clean(str(name[-1] if isinstance(name, tuple) else name))
    return "" if re.fullmatch(r"Unnamed: \d+", text) else text


def _frame_column(name: str, values: pd.Series) -> Column:
    empty = np.full(len(values), "", dtype=object)
    if values.dtype.kind == "m":
        days = values.dt.total_seconds().to_numpy(float, na_value=np.nan) / SECONDS["days"]
        return Column(name, name, empty, days, values, unit="days")
    if values.dtype.kind in "iuf":
        return Column(name, name, empty, values.to_numpy(float, na_value=np.nan), values)
    known = values.notna().to_numpy()
    cells, stored = split_cells(values.to_numpy(object)[known])
    empty[known] = cells
    numbers = np.full(len(values), np.nan)
    numbers[known] = stored
    original = None if values.dtype == object or isinstance(values.dtype, pd.StringDtype) else values
    return Column(name, name, empty, None if np.isnan(numbers).all() else numbers, original)


def split_cells(values: Texts) -> tuple[Texts, Floats]:
    """Part a flat array of objects into text and stored numbers."""
    kinds = np.fromiter(map(type, values), object, len(values))
    is_number = (kinds == float) | (kinds == int)  # noqa: E721
    other = ~is_number & (kinds != str)  # noqa: E721
    cells, stored = np.where(is_number, "", values), np.full(len(values), np.nan)
    stored[is_number] = values[is_number]
    cells[other] = [str(value) for value in values[other]]
    return cells, stored
