"""From text to cells: by the csv module, or for long and regular files by pandas."""

import csv
import io
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.reading import options as limits
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, check_area, check_cells, check_shape
from bayesrel.data.reading.tables.cells import Texts
from bayesrel.data.reading.tables.headers import find_header
from bayesrel.data.reading.tables.numbers import VOTES, evidence
from bayesrel.data.reading.tables.table import HEAD, Cells
from bayesrel.data.vocabulary import is_label, role_of
from bayesrel.errors import DataError

TAIL = 5  # last lines, which may hold a total or a remark
_NUMERIC_ROLES = ("time", "count", "entry", "lower", "upper", "failures", "suspensions")


def split(text: str, separator: str, options: Options) -> tuple[Cells, NDArray[np.int64]]:
    """Return every cell as text, and the number of cells in each row."""
    check_cells(text.count(separator))
    if '" ' in text:
        text = re.sub(f'" +(?=[{re.escape(separator)}\\n]|\\Z)', '"', text)
    # Through bytes, since StringIO would hold four for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode("utf-8", "replace")), "utf-8", newline="\n")
    # Strict, because a quote left open would swallow the rows below it.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    cells: list[str] = []
    widths, ends = [], [0]
    try:
        for row in reader:
            cells += row
            widths.append(len(row))
            ends.append(reader.line_num)
            if len(widths) > limits.MAX_ROWS + HEAD:
                check_shape(len(widths))
    except csv.Error:
        raise DataError(
            f"The table cannot be used: line {ends[-1] + 1} has a quotation mark that is not closed at "
            f"the end of its cell, or a very long cell. Mend it, or give {flag('separator')}."
        ) from None
    sizes, last = np.array(widths, np.int64), np.array(ends, np.int64)
    for i, stop in zip(tall := np.flatnonzero(np.diff(last) > 1), np.cumsum(sizes)[tall], strict=True):
        if any(
            "\n" in cell and cell.count(separator) >= widths[i] - 1 for cell in cells[stop - widths[i] : stop]
        ):
            options.warn(
                f"Quotation marks join lines {ends[i] + 1} to {ends[i + 1]} into one row; check them."
            )
            break
    return Cells(_padded(cells, sizes), last[:-1] + 1, separator=separator), sizes


def _padded(cells: list[str], widths: NDArray[np.int64]) -> Texts:
    width = max(int(widths.max(initial=0)), 1)
    check_area(widths.size, width)
    padded = np.full((widths.size, width), "", dtype=object)
    padded[np.arange(width) < widths[:, None]] = np.fromiter(cells, object, len(cells))
    return padded


def split_long(text: str, separator: str, options: Options) -> Cells | None:
    """Split both ends of a long text as usual, and have pandas convert the numbers in between.

    Return None at anything irregular, for `split` to read or report.
    """
    count = text.count("\n") + 1
    if count < 2 * VOTES:
        return None
    start, stop = 0, len(text)
    for _ in range(VOTES):
        start = text.index("\n", start) + 1
    for _ in range(TAIL):
        stop = text.rindex("\n", 0, stop)
    try:
        ends = split(text[:start] + text[stop + 1 :], separator, Options())[0]
    except DataError:
        return None
    if len(ends.cells) != VOTES + TAIL:
        return None
    shape = (count, ends.cells.shape[1])
    check_area(*shape)
    mark, typed = _numeric_columns(ends, options)
    middle = _middle(text[start : stop + 1], separator, mark, typed, shape[1])
    if middle is None or middle.shape != (count - VOTES - TAIL, shape[1]):
        return None
    cells, stored = np.full(shape, "", dtype=object, order="F"), np.full(shape, np.nan, order="F")
    cells[:VOTES], cells[-TAIL:] = ends.cells[:VOTES], ends.cells[VOTES:]
    for j in range(shape[1]):
        (stored if j in typed else cells)[VOTES:-TAIL, j] = middle[j].to_numpy()
    return Cells(cells, np.arange(1, count + 1), stored, separator)


def _numeric_columns(ends: Cells, options: Options) -> tuple[str, dict[int, str]]:
    """Return the decimal mark, and the kinds of number that each column has shown itself to hold."""
    head = [ends.row(i) for i in ends.used_rows()[:HEAD]]
    at = find_header(head, options)[0]
    columns = ["\n".join(cells) for cells in ends.cells[HEAD:VOTES].T]
    shown = [set(evidence(joined)[0]) for joined in columns]
    mark = options.decimal or ("," if {","} in shown else ".")
    typed = {}
    for j, joined in enumerate(columns):
        role = None if at is None else role_of(head[at][j])
        # Other whole numbers may be identifiers, whose leading zeros matter.
        is_measure = role in _NUMERIC_ROLES or (shown[j] and (at is None or not is_label(head[at][j])))
        if is_measure and not re.search(rf"[^-+\deE\n {mark}]", joined.replace("inf", "")):
            typed[j] = "if" if shown[j] == {mark} or options.decimal else "i"
    return mark, typed


def _middle(text: str, separator: str, mark: str, typed: dict[int, str], width: int) -> pd.DataFrame | None:
    if mark == separator:
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode("utf-8", "replace")),
            sep=separator,
            decimal=mark,
            header=None,
            dtype={j: object for j in range(width) if j not in typed},
            keep_default_na=False,
            na_values={j: [""] for j in typed},
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        return None
    if frame.shape[1] != width:
        return None
    # Empty cells turn whole numbers into floats, which is harmless where no 1.000 can be among them.
    allowed = {j: kinds if mark in text else "if" for j, kinds in typed.items()}
    return frame if all(frame[j].dtype.kind in kinds for j, kinds in allowed.items()) else None
