"""From a grid of cells, or a data frame, to a table: the header found, titles and totals set aside."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.reading.cells import (
    UNCALCULATED,
    Column,
    Floats,
    Mask,
    Texts,
    clean,
    filled,
    is_date,
    is_rule,
    is_value,
)
from bayesrel.data.reading.options import Options, check_shape, flag, listed, quoted
from bayesrel.data.reading.vocabulary import (
    FAILED,
    RUNNING,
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
class Grid:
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


@dataclass
class Table:
    """Named columns of equal length, and the faults found in their cells so far."""

    columns: list[Column]
    place: Callable[[int], str]
    options: Options
    separator: str | None = None
    has_header: bool = True
    title: str = ""
    faults: list[tuple[Mask, Callable[[int], str]]] = field(default_factory=list)
    stacked: Column | None = None  # the column that names the blocks, where they stood side by side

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


def from_grid(grid: Grid, options: Options) -> Table:
    """Find the table in a grid."""
    rows = grid.used_rows()
    head = [grid.row(i) for i in rows[:HEAD]]
    at, first = find_header(head, options)
    header = head[at] if at is not None else [""] * grid.cells.shape[1]
    above = head[: first if at is None else at]
    labels = [""] * len(header)
    if at is not None and (upper := _upper_header(head, at, first)) is not None:
        lower = max(at, upper + 1)
        header, labels = _two_row_header(head[upper], head[lower])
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


def find_header(rows: Sequence[list[str]], options: Options) -> tuple[int | None, int]:
    """Return the place of the header among the first rows, if there is one, and of the first row of data."""
    given = {fold(name) for name in options.named.values() if not name.isdigit()}
    best, best_score, run = None, (0, 0), 0
    for i, row in enumerate(rows):
        cells = [cell for cell in row if cell]
        below = rows[i + 1] if i + 1 < len(rows) else []
        if not run and _is_chart_header(row, below, options):
            return i, i + 1
        if not run and is_rule(below) and _is_ruled_header(cells, rows[i + 2 : i + 3]):
            best, best_score = i, (len(cells), len(cells))
            break
        if is_rule(row):
            continue
        names = [cell for cell in cells if role_of(cell) or fold(cell) in given]
        if _could_be_header(cells, names):
            score = (len(names), len(cells))
            # Below rows with values, only known names make a header; anything else is a bad row.
            if score >= best_score and (not run or score[0] > best_score[0]):
                best, best_score, run = i, score, 0
        elif not _is_remark(row):
            run += 1
            if is_value(cells[0]) or (best_score[0] and run > 1):
                break
    if best is None:
        return None, next((i for i, row in enumerate(rows) if not _is_remark(row)), len(rows))
    if best and _are_units(rows[best], rows[best - 1]):
        best -= 1
    has_units = best + 1 < len(rows) and _are_units(rows[best + 1], rows[best])
    return best, best + 1 + has_units


def _could_be_header(cells: list[str], names: list[str]) -> bool:
    if _is_remark(cells) and not (len(names) > 1 or (cells[0].startswith("#") and names)):
        return False
    values = [cell for cell in cells if is_value(cell)]
    if values:
        sure = [name for name in names if fold(name) not in FAILED | RUNNING and not re.search(r"\d", name)]
        return len([name for name in sure if role_of(name) not in ("name", "condition")]) > 1
    if len(names) > 1:
        return True
    is_gap = any(re.fullmatch(r"(?i)n/?a|nan|null|-?inf|#[A-Z/0]+[!?]|#N/A|[*?]", cell) for cell in cells)
    return not is_gap and not any(fold(cell) in ("f", "s") for cell in cells if not names)


def _is_ruled_header(cells: list[str], below: Sequence[list[str]]) -> bool:
    return not any(map(is_value, cells)) and any(is_value(cell) for row in below for cell in row)


def _is_chart_header(row: list[str], below: list[str], options: Options) -> bool:
    """Say whether a row has months, or the columns named as returns, over numbers that are not dates."""
    ends = {end.strip() for name in options.returns for end in name.split(":")}
    if ends and ends <= set(row) and not all(map(is_value, filter(None, row))):
        return True
    months = [j for j, cell in enumerate(row) if is_date(cell)]
    if len(months) < 2 or not below or months[0] < 2 or any(map(is_value, row[: months[0]])):
        return False
    has_shipment = any(is_date(cell) or cell.isdigit() for cell in below[: months[0]])
    return has_shipment and any(below[j] for j in months) and not any(is_date(below[j]) for j in months)


def _upper_header(rows: list[list[str]], at: int, first: int) -> int | None:
    """Return the place of the upper row, if the header at `at` is one of two rows."""

    def names(i: int) -> list[str]:
        return [cell for cell in rows[i] if cell] if 0 <= i < len(rows) else []

    def is_words(i: int) -> bool:
        return (
            bool(names(i))
            and not _is_remark(rows[i])
            and not is_rule(rows[i])
            and not any(map(is_value, names(i)))
        )

    # A gap in the upper row, or a name carried down, tells a lower row of names from a bad row of data.
    are_two = first == at + 1 and is_words(at) and is_words(first) and len(names(first)) > 1
    pairs = zip(rows[at], rows[first], strict=True) if are_two and not is_words(first + 1) else ()
    if any(low and high in ("", low) for high, low in pairs):
        return at
    # A lone cell above is a title, unless it is the name of a column that has no other.
    spans = is_words(at - 1) and (
        len(names(at - 1)) > 1
        or any(
            high and not low and j for j, (high, low) in enumerate(zip(rows[at - 1], rows[at], strict=True))
        )
    )
    is_fact = any(cell.endswith(":") for cell in names(at - 1))
    return at - 1 if spans and not is_fact and is_words(at) else None


def _two_row_header(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    """Return one name for each column, and what stands above it; an upper cell holds up to the next."""
    labels = list(accumulate(upper, lambda before, cell: str(cell or before)))
    names = []
    for own, label, name in zip(upper, labels, lower, strict=True):
        is_vague = role_of(name) is None or lower.count(name) > 1
        if not name or name == label:
            names.append(own)
        elif role_of(f"{label} {name}") in ("failures", "suspensions"):  # Number, over failed and suspended
            names.append(f"{label} {name}")
        elif (
            is_vague
            and role_of(label) in ("failures", "event", "suspensions", "censored")
            and fold(name) in UNITS
        ) or (role_of(name) is None and role_of(label) in ("time", "status") and labels.count(label) == 1):
            names.append(f"{label} ({name})")
        else:
            names.append(name)
    return names, labels


def _is_remark(row: Sequence[str]) -> bool:
    """Say whether a row is a comment or a code fence."""
    return bool(row) and row[0].startswith(("# ", "```"))


def _are_units(row: list[str], header: list[str]) -> bool:
    cells = [(cell, name) for cell, name in zip(row, header, strict=True) if cell]
    if is_rule(row):
        return True
    if _is_remark(header) or any(map(is_value, header)) or not all(name for _, name in cells):
        return False
    known = [
        bool((fold(cell) in UNITS and cell != "S") or re.fullmatch(r"[(\[]\D*[)\]]", cell))
        for cell, _ in cells
    ]
    others = (cell for (cell, _), is_unit in zip(cells, known, strict=True) if not is_unit)
    is_marked = any(known) or "-" in row
    return is_marked and all(re.fullmatch(r"-|%|°.|[$€£]|pcs|[kM]?(g|V|N|Pa)|mm|rpm", c) for c in others)


def _note_head(
    grid: Grid, rows: NDArray[np.intp], head: list[list[str]], at: int | None, above: int, options: Options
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
            options.caution(
                f"Check {grid.place(rows[i])}: it is above the header, so it was not read as data."
            )
            break


def _without_footer(
    grid: Grid, body: NDArray[np.intp], header: list[str], options: Options
) -> tuple[NDArray[np.intp], list[str]]:
    """Return the rows without closing comments and the total row, and that row's cells."""
    for i in body[len(body) - _footnotes(grid, body) :]:
        text = " ".join(filter(None, grid.row(i)))
        # A note such as "3 more are still running" holds data that the table lacks.
        tell = options.caution if mentions_running(text) and re.search(r"\d", text) else options.note
        tell(f"Skipped the remark on {grid.place(i)}: {quoted(text)}.")
    body = body[: len(body) - _footnotes(grid, body)]
    if body.size:
        row = grid.row(body[-1])
        words = [cell for cell in row if cell and not is_value(cell)]
        # Beside other words, Total may be a supplier; in the column of times it cannot.
        labels = words if len(words) == 1 else [c for j, c in enumerate(row) if role_of(header[j]) == "time"]
        if TOTALS.intersection(map(fold, labels)):
            options.note(f"The total on {grid.place(body[-1])} is not counted as data.")
            return body[:-1], [cell if is_value(cell) else "" for cell in row]
    return body, []


def _footnotes(grid: Grid, body: NDArray[np.intp]) -> int:
    """Count the last rows that are words alone: marked as notes, or a sentence set off from the table."""
    count = 0
    for back, i in enumerate(body[:0:-1][:HEAD], start=1):
        row = grid.row(i)
        cells = [cell for cell in row if cell]
        if any(map(is_value, row)) or not cells:
            break
        is_marked = (
            _is_remark(row)
            or is_rule(row)
            or re.match(r"(?i)(?:notes?|nb|source|remarks?)\b|[*†]+ ?\w", cells[0])
        )
        is_set_off = grid.lines[i] - grid.lines[body[-back - 1]] > 1 and len(cells) == 1 and " " in cells[0]
        if is_marked or is_set_off:
            count = back
    return count


def _columns(
    grid: Grid,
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


def _check_width(grid: Grid, body: NDArray[np.intp], header: list[str]) -> None:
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
    if any(map(is_value, headers)) and not any(map(role_of, headers)):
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
